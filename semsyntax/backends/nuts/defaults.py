"""Keeps the default priors weak where the likelihood shows that the variables' units are no guide."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from semsyntax.backends.nuts.priors import Prior, nearly_equal
from semsyntax.compiler.problem import Problem
from semsyntax.syntax.nodes import Distribution

_REACH = 2.0  # times the distance that the data put beyond doubt
_MOST_INFLATION = 0.5  # standard errors
_UNIDENTIFIED = 100.0  # as the standard error of a logarithm


def widen_defaults(priors: Sequence[Prior], estimates: np.ndarray, errors: np.ndarray) -> list[Prior]:
    """Each default also reaches past any distance from its centre that the data put beyond doubt.

    Units alone cannot foresee a factor that hardly varies, a weak marker, or groups that lie far apart. An estimate in
    doubt widens nothing, since there the prior is what keeps the posterior in bounds.
    """
    widened = []
    for prior, estimate, error in zip(priors, estimates.tolist(), errors.tolist()):
        name = prior.distribution.name
        arguments: Any = prior.distribution.arguments
        if prior.default and name == "normal":
            arguments = arguments[0], max(arguments[1], _REACH * (abs(estimate - arguments[0]) - 2 * error))
        elif prior.default and name == "half_cauchy":  # whose tail needs no more than to begin there
            arguments = (max(arguments[0], max(estimate - 2 * error, 0) ** 0.5),)
        widened.append(replace(prior, distribution=replace(prior.distribution, arguments=arguments)))
    return widened


def join_loadings(problem: Problem, priors: Sequence[Prior], estimates: np.ndarray, root: np.ndarray) -> list[Prior]:
    """Where wide independent priors would inflate a factor's loadings, they give way to one multivariate Cauchy.

    Flat priors on k loadings favour their common size s by the volume s^k. That moves log s by k times its variance,
    which is much for many items, few rows or a weak marker. The Cauchy's density falls as that volume grows.
    `root` is that of the covariance of the `estimates`.
    """
    table, joined = problem.table, list(priors)
    near = nearly_equal(table)
    factors: dict[str, list[int]] = {}
    for row, prior in zip(table.representatives(), priors):
        if row.op == "=~" and prior.default and row.lower == -row.upper == -np.inf and row.index not in near:
            factors.setdefault(row.lhs + f" in group {row.group}" * (row.group > 1), []).append(row.index)
    for factor, members in factors.items():
        slopes = estimates[members] / np.array([priors[k].unit for k in members]) ** 2
        error, size = np.linalg.norm(slopes @ root[members]), slopes @ estimates[members]  # their ratio is log s's
        if len(members) > 1 and _MOST_INFLATION / len(members) * size < error < _UNIDENTIFIED * size:
            for k in members:
                cauchy = Distribution("student_t", (1.0, 0.0, priors[k].unit))
                joined[k] = replace(
                    priors[k], distribution=cauchy, subject=f"loadings of {factor}, jointly", joint=True
                )
    return joined
