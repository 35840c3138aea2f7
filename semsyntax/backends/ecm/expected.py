"""The expected information of an elliptical family.

With W a row's precision, the row carries a tr(W dS W dS) / 2 + (a - 1) tr(W dS) tr(W dS) / 4 + c dm' W dm.
"""

from typing import NamedTuple

import numpy as np

from semsyntax.backends.ecm.families import Mixture
from semsyntax.backends.ecm.likelihood import MixtureLikelihood, MixturePoint
from semsyntax.backends.ecm.terms import mixture_terms
from semsyntax.numerics.implied import Implied

_LOG_DISTANCES = np.arange(-60, 300, 0.02)  # even a t with 0.1 degrees of freedom has only 3e-7 beyond


class _Expectations(NamedTuple):
    of_scale: float  # a
    of_location: float  # c
    across: np.ndarray  # between the family's coordinates and half the log-determinant
    own: np.ndarray  # of the family's coordinates


def expected_information(likelihood: MixtureLikelihood, parameters: np.ndarray, point: MixturePoint) -> np.ndarray:
    """Slopes on fixed covariates move the location, though they stand in the joint scale matrix. Their share of the
    first term is linear in the covariates' covariance, so doubling that matrix tells the two shares apart.
    """
    problem, count = likelihood.problem, point.n_estimated
    n_free, values = problem.table.n_free, problem.row_values(parameters)
    doubled = values * [1 + (row.exogenous and row.op == "~~") for row in problem.table.rows]
    table, across, own = np.zeros((n_free, n_free)), np.zeros((count, n_free)), np.zeros((count, count))
    for k, (ram, terms, covariates) in enumerate(zip(problem.rams, point.terms, likelihood.covariates)):
        weighted = terms.group.weighted
        sizes, kind = np.unique(np.broadcast_to(terms.sizes, terms.n), return_inverse=True)
        known = [_expectations(point.family, size) for size in sizes.tolist()]
        a, c, mixed, squares = (np.array(part)[kind] for part in zip(*known))
        if len(covariates):
            by_cell = _normal_part(likelihood, point, k, values, 2 * a - c, c)
            by_cell += _normal_part(likelihood, point, k, doubled, c - a, 0 * c)
        else:
            by_cell = terms.rows.information(point.implied[k].derivatives, a, c)
        traces = terms.rows.determinant_gradients(point.implied[k].derivatives)
        traces = np.broadcast_to(traces, (terms.n, len(by_cell)))
        ram.free.add_matrix(table, by_cell + traces.T * weighted(a - 1) @ traces)
        if count:
            across += ram.free.by_parameter(weighted(mixed).T @ traces)
            own += weighted(squares).sum(axis=0)
    return np.block([[table, across.T], [across, own]])


def _normal_part(
    likelihood: MixtureLikelihood, point: MixturePoint, k: int, values: np.ndarray, a: np.ndarray, c: np.ndarray
) -> np.ndarray:
    group, implied = likelihood.problem.sample.groups[k], Implied(likelihood.problem.rams[k], values)
    terms = mixture_terms(group, implied.mean, implied.covariance, likelihood.covariates[k], point.family)
    if terms is None:
        return np.full((len(implied.ram.free.i),) * 2, np.nan)
    return terms.rows.information(implied.derivatives, a, c)


def _expectations(family: Mixture, size: int) -> _Expectations:
    """By the trapezoid rule on the log of the squared distance, whose density is smooth and vanishes at both ends."""
    count = len(family.values)
    if not size or not count:
        return _Expectations(1.0, 1.0, np.zeros(count), np.zeros((count, count)))
    distances = np.exp(_LOG_DISTANCES)
    log_mass = family.posterior(distances, size).log_density + size / 2 * _LOG_DISTANCES
    mass = np.exp(log_mass - log_mass.max())
    distances, mass = distances[mass > 1e-20], mass[mass > 1e-20] / mass.sum()
    weights, scores = family.posterior(distances, size).weight, family.sensitivity(distances, size).scores
    pulls = weights * distances / size
    return _Expectations(
        mass @ pulls**2 * size / (size + 2), mass @ (weights * pulls), scores @ (mass * pulls), scores * mass @ scores.T
    )
