"""From the sample to its statistics, the minimum, and the covariance of the estimates."""

from dataclasses import dataclass, replace

import numpy as np

from semsyntax.backends.wls.central import central_weights, has_free_locations
from semsyntax.backends.wls.continuous import continuous_statistics, with_chosen_gamma
from semsyntax.backends.wls.objective import LeastSquares, SquaresPoint
from semsyntax.backends.wls.regressions import regression_statistics
from semsyntax.backends.wls.starts import least_squares_starts
from semsyntax.backends.wls.statistics import Statistics
from semsyntax.backends.wls.weights import weight_matrix
from semsyntax.compiler.choices import Choices, choose
from semsyntax.compiler.estimators import MOMENT_ERRORS, RESIDUAL_TESTS
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.survey import errors_name
from semsyntax.data.validate import in_group
from semsyntax.errors import listed
from semsyntax.numerics.covariance import count_parameters, invert_information
from semsyntax.numerics.sandwich import Sandwich
from semsyntax.numerics.search.multistart import ridge_note, search
from semsyntax.numerics.search.optimizer import Optimum
from semsyntax.numerics.solution import Solution

_FEW_ROWS = 10
_LOST = 1e3  # a latent response's standard deviation, or its inverse


@dataclass(frozen=True, eq=False, kw_only=True)
class SquaresSolution(Solution):
    statistics: tuple[Statistics, ...]
    weights: tuple[np.ndarray, ...]


def choices_of(problem: Problem) -> Choices:
    return choose(
        problem.settings,
        "WLSMV",
        ordinal=bool(problem.table.categories),
        design=problem.table.specification.annotations,
    )


def solve(problem: Problem) -> SquaresSolution:
    choices = choices_of(problem)
    method, se = choices.method, choices.se
    needs = se in MOMENT_ERRORS or bool(choices.scaled) or any(name in RESIDUAL_TESTS for name in choices.tests)
    designed = problem.sample.has_design
    statistics = sample_statistics(problem, with_gamma=method not in ("ULS", "GLS") or needs or designed)
    if not problem.table.categories:
        statistics = tuple(
            with_chosen_gamma(own, group, choices) for own, group in zip(statistics, problem.sample.groups)
        )
    places = [in_group(group.label) for group in problem.sample.groups]
    weights = tuple(weight_matrix(method, own, where, choices.mplus) for own, where in zip(statistics, places))
    if problem.conditioned_on and not has_free_locations(problem, statistics):
        weights = central_weights(problem, statistics, weights, method)
    objective = LeastSquares(problem, statistics, weights)
    optimum = _minimize(objective, method)
    point = _point_at(objective, optimum.parameters)
    with np.errstate(all="ignore"):
        information = point.sampling_information()
        curvature = point.observed_information(optimum.parameters) if choices.for_errors.hessian else information
    vcov, notes = invert_information(problem, optimum.parameters, curvature, optimum.active)
    if notes and optimum.converged and not optimum.unbounded and (drift := _lost_scales(problem, point.row_values)):
        optimum = replace(optimum, unbounded=True, notes=(ridge_note(drift),))
    if se == "none" or optimum.failure:
        vcov = np.full_like(vcov, np.nan)
    elif se in MOMENT_ERRORS:
        factors = [own.n / (own.n - 1) for own in statistics] if choices.mplus and not designed else None
        vcov = Sandwich(vcov, point.weighted_moments()).covariance(factors)
    notes += (*(note for own in statistics for note in own.notes), *_thin_pairs(problem), *_requests(problem, choices))
    return SquaresSolution(
        parameters=optimum.parameters,
        row_values=point.row_values,
        vcov=vcov,
        n_parameters=count_parameters(problem, optimum.parameters, information),
        estimator=choices.estimator,
        algorithm="gauss-newton",
        iterations=optimum.iterations,
        failure=optimum.failure,
        unbounded=optimum.unbounded,
        objective=point.value,
        information=choices.for_errors.kind,
        se=errors_name(problem, se.replace("_", ".")),
        active=optimum.active,
        notes=(*optimum.notes, *notes),
        statistics=statistics,
        weights=weights,
    )


def sample_statistics(problem: Problem, with_gamma: bool = True) -> tuple[Statistics, ...]:
    return tuple(_group_statistics(problem, k, with_gamma) for k in range(len(problem.rams)))


def _group_statistics(problem: Problem, k: int, with_gamma: bool) -> Statistics:
    table, group = problem.table, problem.sample.groups[k]
    fixed, given = table.specification.fixed_covariates(k), table.specification.conditional_covariates(k)
    if not table.categories:
        if given:
            return regression_statistics(group, given, with_gamma)
        return continuous_statistics(group, table.meanstructure, fixed, with_gamma)
    from semsyntax.backends.wls.ordinal import holding_fixed, ordinal_statistics

    statistics = ordinal_statistics(problem.sample, group, table.categories, given)
    return holding_fixed(statistics, group, fixed) if fixed and not given else statistics


def _requests(problem: Problem, choices: Choices) -> list[str]:
    """What lavaan takes, though it cannot be had."""
    notes = []
    if problem.settings.likelihood == "normal":
        notes.append(f'{choices.estimator} has no likelihood, so likelihood="normal" changes nothing.')
    if problem.table.categories or not problem.sample.complete:
        data = "ordinal variables" if problem.table.categories else "pairwise moments"
        other = [name for name in choices.tests if name in RESIDUAL_TESTS[1:]]
        notes += [f"With {data} Browne's test has only its ADF form, which is given for {name}." for name in other]
    return notes


def _lost_scales(problem: Problem, row_values: np.ndarray) -> str:
    """Gauss-Newton steps can leap to the far end of a ridge, so that the optimizer sees no parameter drift."""
    names = [
        row.lhs + in_group(problem.sample.groups[row.group - 1].label)
        for row, value in zip(problem.table.rows, np.abs(row_values))
        if row.op == "~*~" and (row.free or row.derived) and not 1 / _LOST < value < _LOST
    ]
    return f"the variance of the latent response of {listed(names)} runs to zero or to infinity" if names else ""


def _thin_pairs(problem: Problem) -> list[str]:
    pairs = [
        f"{group.names[i]} with {group.names[j]}{in_group(group.label)}"
        for group in problem.sample.groups
        if not group.complete
        for i, j in np.argwhere(np.triu((group.pair_counts > 0) & (group.pair_counts < _FEW_ROWS), 1))
    ]
    if not pairs:
        return []
    return [f"Fewer than {_FEW_ROWS} rows show {listed(pairs)}, too few to say how much weight such a pair deserves."]


def _minimize(objective: LeastSquares, method: str) -> Optimum:
    if method == "ULS":  # its sum has the data's units, and the optimizer's tolerances have none
        variances = np.concatenate([own.moments.covariance.diagonal() for own in objective.statistics])
        weights = [weight / np.median(variances) ** 2 for weight in objective.weights]
        objective = LeastSquares(objective.problem, objective.statistics, weights)
    return search(
        objective.problem,
        objective,
        least_squares_starts(objective),
        lambda parameters: _point_at(objective, parameters).row_values,
    )


def _point_at(objective: LeastSquares, parameters: np.ndarray) -> SquaresPoint:
    point = objective(parameters)
    assert point is not None  # the optimizer never leaves the domain
    return point
