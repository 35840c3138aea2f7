"""Sandwich covariances for normal ML: Satorra and Bentler's (1994) for MLM, Huber and White's for MLR."""

from dataclasses import dataclass

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.numerics.solution import Solution


@dataclass(frozen=True, eq=False, kw_only=True)
class RobustSolution(Solution):
    trace: float  # of the inverse information times the scores' covariance: the model's share of the scaling factor


def with_sandwich(problem: Problem, normal: Solution) -> RobustSolution:
    estimator, bread = str(problem.settings.estimator), normal.vcov
    meat = np.zeros_like(bread)
    for k, (ram, group) in enumerate(zip(problem.rams, problem.sample.groups)):
        implied = Implied(ram, normal.row_values)
        if estimator == "MLM":
            scores = _moment_scores(group, implied, problem.fixed_columns[k])
        else:
            scores = _likelihood_scores(group, implied)
        ram.free.add_matrix(meat, scores.T @ scores)
    wanted = problem.settings.se != "none"
    changes = {
        "vcov": bread @ meat @ bread if wanted else np.full_like(bread, np.nan),
        "estimator": estimator,
        "se": {"MLM": "robust.sem", "MLR": "sandwich"}[estimator] if wanted else "none",
    }
    common = {name: getattr(normal, name) for name in Solution.__dataclass_fields__}
    return RobustSolution(**{**common, **changes}, trace=float(np.vdot(bread, meat)))


def centred_and_predicted(group: GroupSample, fixed: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The centred rows, and their regression on the fixed covariates, whose moments have no sampling variance."""
    centred = group.rows - group.mean
    slopes = precision_of(group.covariance[np.ix_(fixed, fixed)]) @ group.covariance[fixed]
    return centred, centred[:, fixed] @ slopes


def _moment_scores(group: GroupSample, implied: Implied, fixed: list[int]) -> np.ndarray:
    """Delta' W times each row's deviation from the sample moments; their cross-product is Delta' W Gamma W Delta."""
    precision, derivatives = precision_of(implied.covariance), implied.derivatives
    centred, predicted = centred_and_predicted(group, fixed)
    scores = derivatives.quadratic_scores(centred @ precision)
    if fixed:
        scores -= derivatives.quadratic_scores(predicted @ precision)
    return scores - scores.mean(axis=0)


def _likelihood_scores(group: GroupSample, implied: Implied) -> np.ndarray:
    derivatives = implied.derivatives
    if not group.complete:
        from semsyntax.numerics.normal.incomplete import IncompleteRows

        return IncompleteRows(group, implied.mean, implied.covariance).scores(derivatives)
    precision = precision_of(implied.covariance)
    residuals = group.rows - (implied.mean if derivatives.has_means else group.mean)
    return derivatives.quadratic_scores(residuals @ precision) - derivatives.pull_back(precision / 2)
