"""Finds the maximum, and the covariance of the estimates."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from semsyntax.backends.twolevel.checks import cluster_notes
from semsyntax.backends.twolevel.edge import Cone, barred, minimize_within
from semsyntax.backends.twolevel.objective import Likelihood, TwoLevelPoint
from semsyntax.backends.twolevel.origins import FAR, carried_back, centred_problems, far_predictors
from semsyntax.backends.twolevel.starts import candidate_starts
from semsyntax.compiler.choices import Choices, choose
from semsyntax.compiler.problem import Problem
from semsyntax.errors import listed
from semsyntax.numerics.covariance import count_parameters, invert_information
from semsyntax.numerics.search.multistart import search
from semsyntax.numerics.search.optimizer import Optimum
from semsyntax.numerics.search.signs import settle_signs
from semsyntax.numerics.solution import Solution

_COLLAPSE = "the covariance of a cluster becomes singular, so that the likelihood grows without limit"
_STARTS_WITHIN = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoLevelSolution(Solution):
    on_edge: bool = False  # the matrices of level 2 had to be held positive semi-definite
    trace: float = np.nan  # of the bread times the meat, if the standard errors needed both


def choices_of(problem: Problem) -> Choices:
    return choose(problem.settings, "ML", fiml=True)


def solve(problem: Problem) -> TwoLevelSolution:
    if problem.settings.do_fit is False or not problem.table.n_free or not (far := far_predictors(problem)):
        return _solve(problem)
    for centred, shifts in centred_problems(problem):
        own = _solve(centred)
        if not own.failure and (back := carried_back(problem, centred, shifts, own.parameters, own.objective)):
            parameters, jacobian = back
            vcov, far = jacobian @ own.vcov @ jacobian.T, {name: far[name] for name in far if name not in shifts}
            own = replace(own, parameters=parameters, row_values=problem.row_values(parameters), vcov=vcov)
            break
    else:
        own = _solve(problem)
    sloped = any(row.random_slope and row.rhs in far for row in problem.table.rows)
    if not far or not (sloped or own.failure):
        return own
    note = (
        f"The mean of {listed(far)} is over {FAR:g} standard deviations from zero, and cannot be moved for the "
        "search. The estimates and their standard errors may lose accuracy. Subtract a typical value."
    )
    return replace(own, notes=(*own.notes, note))


def _solve(problem: Problem) -> TwoLevelSolution:
    likelihood, choices = Likelihood(problem), choices_of(problem)
    optimum, on_edge = _maximum(likelihood)
    point, parameters = optimum.point, optimum.parameters
    assert isinstance(point, TwoLevelPoint)
    notes = [*optimum.notes, *(_edge_note(likelihood, parameters) if on_edge else ())]
    vcov, trace, n_parameters = np.full((len(parameters),) * 2, np.nan), np.nan, len(parameters)
    if problem.constraints.equality.any():
        n_parameters = count_parameters(problem, parameters, point.information())
    if choices.se not in ("none", "bootstrap") and optimum.converged:
        vcov, remarks = bread(likelihood, parameters, point, optimum.active, choices.for_errors.kind, on_edge)
        notes += remarks
        if choices.se == "robust_huber_white":
            product = vcov @ point.first_order()
            vcov, trace = product @ vcov, float(product.trace())
    return TwoLevelSolution(
        parameters=parameters,
        row_values=problem.row_values(parameters),
        vcov=vcov,
        n_parameters=n_parameters,
        estimator=choices.estimator,
        algorithm="newton",
        iterations=optimum.iterations,
        failure=optimum.failure,
        unbounded=optimum.unbounded,
        objective=point.value,
        information=choices.for_errors.kind.replace("_", "."),
        se="sandwich" if choices.se == "robust_huber_white" else choices.se,
        active=optimum.active,
        notes=(*notes, *cluster_notes(problem, [own.clusters for own in likelihood.data], choices.se)),
        on_edge=on_edge,
        trace=trace,
    )


def bread(
    likelihood: Likelihood, parameters: np.ndarray, point: TwoLevelPoint, active: np.ndarray, kind: str, on_edge: bool
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The inverse of that kind of information, within the constraints."""
    with np.errstate(all="ignore"):
        if kind == "first_order":
            information = point.first_order()
        else:
            information = point.hessian(exact=True) if kind == "observed" else point.information(exact=True)
    if on_edge and (edge := barred(lambda _: point, _cones(likelihood.problem), parameters)):
        information = information + edge.curvature
    return invert_information(likelihood.problem, parameters, information, active)


def _maximum(likelihood: Likelihood) -> tuple[Optimum, bool]:
    problem = likelihood.problem
    optimum = search(problem, likelihood, candidate_starts(likelihood), degeneracy=_collapse)
    if optimum.failure != _COLLAPSE:
        return optimum, False
    cones, limit = _cones(problem), problem.settings.max_iterations
    for start in islice(candidate_starts(likelihood), _STARTS_WITHIN):
        found = minimize_within(likelihood, cones, start, problem.constraints, limit)
        if found and found.converged:
            found = replace(found, iterations=found.iterations + optimum.iterations)
            return settle_signs(replace(problem, start=start), likelihood, found, start), True
    return optimum, False


def _collapse(optimum: Optimum) -> str:
    assert isinstance(optimum.point, TwoLevelPoint)
    return _COLLAPSE if optimum.point.collapsed else ""


def _cones(problem: Problem) -> list[Cone]:
    """Each group's (residual) covariances of level 2, among the variables that have a free one."""
    cones = []
    for ram in problem.rams[1::2]:
        entries = ram.symmetric
        index, fixed = problem.row_index[entries.rows], np.zeros((len(ram.names),) * 2)
        fixed[entries.i, entries.j] = fixed[entries.j, entries.i] = np.nan_to_num(problem.fixed_values[entries.rows])
        free = index >= 0
        cones += [Cone.among(fixed, entries.i[free], entries.j[free], index[free])] if free.any() else []
    return cones


def _edge_note(likelihood: Likelihood, parameters: np.ndarray) -> list[str]:
    problem, point = likelihood.problem, barred(likelihood, _cones(likelihood.problem), parameters)
    assert point is not None
    stiff = point.curvature.diagonal() > point.inner.information().diagonal()
    held = [problem.table.describe(row) for row, flag in zip(problem.table.representatives(), stiff) if flag]
    return [
        "The likelihood has no maximum while variances of level 2 may be negative, so their matrix is held positive "
        f"semi-definite. It is singular: a variance is zero, or a correlation perfect, in {listed(held, 12)}. "
        "Standard errors take that as given."
    ] * bool(held)
