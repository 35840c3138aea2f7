"""From a problem to estimates, their covariance, and what must be said about them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from semsyntax.backends.ecm.design import gradient_variance
from semsyntax.backends.ecm.information import information_matrix
from semsyntax.backends.ecm.likelihood import MixtureLikelihood
from semsyntax.backends.ecm.search import Maximum, maximize
from semsyntax.backends.ecm.tails import gain_over_normal
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.survey import errors_name
from semsyntax.errors import counted, listed
from semsyntax.numerics.covariance import count_parameters, invert_information
from semsyntax.numerics.normal.saturated import marginal_log_likelihood
from semsyntax.numerics.solution import Solution
from semsyntax.syntax.nodes import Distribution

_SUSPECT_INFLATION = 1e4  # of a variance, over what it would be if the other parameters were known


@dataclass(frozen=True, eq=False, kw_only=True)
class MixtureSolution(Solution):
    """`parameters` and `vcov` leave out the family's parameters; `n_parameters` counts those that were estimated."""

    family: Distribution  # with its arguments, given or estimated
    family_errors: np.ndarray  # NaN for an argument that was given, or that stopped at a bound
    n_estimated: int
    log_likelihood: float  # given the fixed covariates
    history: tuple[float, ...]  # of the log-likelihood
    unrotated: tuple[Problem, np.ndarray]  # a rotation replaces the problem and the parameters, but refits need these


def solve(problem: Problem) -> MixtureSolution:
    settings, n_free = problem.settings, problem.table.n_free
    likelihood = MixtureLikelihood(problem)
    maximum = maximize(likelihood)
    point, parameters = maximum.point, maximum.parameters[:n_free]
    kind = str(settings.information or "observed")
    vcov, errors = np.full((n_free, n_free), np.nan), np.full(len(point.family.values), np.nan)
    notes: tuple[str, ...] = ()
    robust = problem.sample.has_design and settings.se not in ("standard", "bootstrap", "none")
    if settings.se != "none" and not maximum.failure:
        information = information_matrix(kind, likelihood, maximum.parameters, point)
        vcov, errors, notes = _covariance(problem, maximum, information, gradient_variance(point) if robust else None)
    constrained = problem.constraints.equality.any()
    count = count_parameters(problem, parameters, point.information()) if constrained else n_free
    groups = zip(problem.sample.groups, likelihood.covariates)
    return MixtureSolution(
        parameters=parameters,
        row_values=problem.row_values(parameters),
        vcov=vcov,
        n_parameters=count + point.n_estimated,
        estimator="ML",
        algorithm="ecm",
        iterations=max(len(maximum.history) - 1, 0),
        failure=maximum.failure,
        unbounded=maximum.unbounded,
        objective=point.value - sum(marginal_log_likelihood(group, own.tolist()) for group, own in groups),
        information=kind,
        se=errors_name(problem, "sandwich") if robust else settings.se or "standard",
        active=maximum.active,
        notes=(
            *maximum.notes,
            *_floor_notes(problem, maximum),
            *_family_notes(maximum),
            *_stray_notes(maximum),
            *notes,
        ),
        family=point.family.distribution,
        family_errors=errors,
        n_estimated=point.n_estimated,
        log_likelihood=-point.value,
        history=maximum.history,
        unrotated=(problem, parameters),
    )


def _covariance(
    problem: Problem, maximum: Maximum, information: np.ndarray, meat: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """A parameter of the family counts as known if it is at a bound, or if the data leave it undetermined."""
    n_free, family = problem.table.n_free, maximum.point.family
    errors = np.full(len(family.values), np.nan)
    inside = np.flatnonzero(~family.at_bounds)[: maximum.point.n_estimated]
    if len(inside):
        kept = np.append(np.arange(n_free), n_free + inside)
        vcov, notes = _invert(problem, maximum, information[np.ix_(kept, kept)])
        if not notes:
            vcov = vcov if meat is None else vcov @ meat[np.ix_(kept, kept)] @ vcov
            errors[inside] = np.sqrt(vcov.diagonal()[n_free:]) * np.abs(family.slopes[inside])
            return vcov[:n_free, :n_free], errors, ()
    vcov, notes = _invert(problem, maximum, information[:n_free, :n_free])
    vcov = vcov if meat is None else vcov @ meat[:n_free, :n_free] @ vcov
    if len(inside) and not notes:
        notes = ("These data do not determine the parameters of the family. Standard errors take them as known.",)
    return vcov, errors, notes


def _invert(problem: Problem, maximum: Maximum, information: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
    """A variance on its floor is held there, as if the information about it were endless."""
    parameters, held = maximum.parameters[: problem.table.n_free], np.flatnonzero(maximum.floored)

    def inverse(matrix: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
        matrix = matrix.copy()
        matrix[held, held] = 1e30 * np.abs(matrix[held, held])
        return invert_information(problem, parameters, matrix, maximum.active)

    vcov, notes = inverse(information)
    # Along a flat ridge the Hessian is singular only to the optimizer's tolerance, but the normal information exactly.
    doubtful = (vcov.diagonal() * information.diagonal() > _SUSPECT_INFLATION).any()
    if doubtful and (notes := inverse(maximum.point.given_family.information())[1]):
        vcov[:] = np.nan
    if not notes:
        vcov[held] = vcov[:, held] = 0.0
    return vcov, notes


def _floor_notes(problem: Problem, maximum: Maximum) -> list[str]:
    if not maximum.floored.any():
        return []
    table = problem.table
    names = listed(table.describe(row) for row in table.rows if row.free and maximum.floored[row.index])
    return [
        f"The estimate of {names} is as near zero as the ecm backend allows: a Heywood case. "
        "Standard errors take it as fixed there."
    ]


def _stray_notes(maximum: Maximum) -> list[str]:
    """A weight never falls below gamma, so a row far beyond the wide component pulls as it would on a normal fit."""
    family = maximum.point.family
    if family.name != "contaminated" or maximum.failure:
        return []
    tails = np.concatenate([family.tail(own.distances, own.sizes) for own in maximum.point.terms])
    if not (count := int((tails < 1e-6 / len(tails)).sum())):
        return []
    return [
        f"The contaminated family cannot account for {counted(count, 'row')} (see `outliers()`), and does not limit "
        "the pull of such rows on the estimates. The t and slash families do."
    ]


def _family_notes(maximum: Maximum) -> list[str]:
    point, family = maximum.point, maximum.point.family
    if not point.n_estimated or maximum.failure:
        return []
    notes = [
        f"The estimate of {name} in the {family.name} family stopped at its bound of {value:g}. "
        "It has no standard error, and the others take it as known."
        for name, value, stopped in zip(family.ranges, family.values, family.at_bounds)
        if stopped
    ]
    if 2 * gain_over_normal(point.terms) < chdtri(point.n_estimated, 0.05):
        notes.append(f"The data show no heavy tails: the {family.name} family fits no better than the normal one.")
    return notes
