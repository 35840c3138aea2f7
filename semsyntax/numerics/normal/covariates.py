"""Fixed covariates with missing values, whose moments are held at those of the saturated model."""

from dataclasses import replace

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample
from semsyntax.data.validate import in_group
from semsyntax.errors import DataError
from semsyntax.numerics.linear_algebra import cholesky
from semsyntax.numerics.normal.saturated import fit_saturated


def with_covariate_moments(problem: Problem) -> Problem:
    """Available cases would not do: they are biased where the other variables tell who is missing."""
    if problem.settings.missing != "fiml.x":
        return problem
    groups = tuple(map(_estimated, problem.sample.groups, problem.fixed_columns))
    return replace(problem, sample=replace(problem.sample, groups=groups))


def as_in_baseline(group: GroupSample, covariates: list[int]) -> GroupSample:
    """lavaan's baseline holds the covariates at their available cases' moments, where those are positive definite."""
    if group.unrestricted is None:
        return group
    covariance = group.pairwise_covariance * (group.size - 1) / group.size
    if cholesky(covariance[np.ix_(covariates, covariates)]) is None:
        return group
    return replace(group, unrestricted=np.vstack([np.zeros(len(covariance)), covariance]))


def _estimated(group: GroupSample, fixed: list[int]) -> GroupSample:
    if group.complete or group.unrestricted is not None or not np.isnan(group.rows[:, fixed]).any():
        return group
    saturated = fit_saturated(group)
    if saturated.failure:
        raise DataError(
            'missing="fiml.x" takes the moments of the predictors from the saturated model, which cannot be fitted'
            f"{in_group(group.label)}: {saturated.failure}. fixed_x=False keeps the same rows, and does without it."
        )
    return replace(group, unrestricted=np.vstack([saturated.mean - group.mean, saturated.covariance]))
