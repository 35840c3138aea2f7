"""The information matrix, over the table's parameters and the family's coordinates."""

import numpy as np

from semsyntax.backends.ecm.expected import expected_information
from semsyntax.backends.ecm.likelihood import MixtureLikelihood, MixturePoint
from semsyntax.numerics.linear_algebra import unit_scale


def information_matrix(
    kind: str, likelihood: MixtureLikelihood, parameters: np.ndarray, point: MixturePoint
) -> np.ndarray:
    with np.errstate(all="ignore"):
        if kind == "empirical":
            return _empirical(point)
        if kind == "central_difference":
            return _central_difference(likelihood, parameters, point)
        return expected_information(likelihood, parameters, point) if kind == "expected" else point.hessian()


def _empirical(point: MixturePoint) -> np.ndarray:
    """The scatter of the rows' scores about their group's mean: Marques's (2.50), with its second term subtracted."""
    size = point.implied[0].ram.free.n_parameters + point.n_estimated
    information = np.zeros((size, size))
    for implied, terms in zip(point.implied, point.terms):
        scores, index = terms.row_scores(implied.derivatives), implied.ram.free.parameter
        if point.n_estimated:
            scores = np.column_stack([scores, terms.sensitivity.scores.T])
            index = np.append(index, np.arange(size - point.n_estimated, size))
        scores -= scores.mean(axis=0)
        np.add.at(information, (index[:, None], index), scores.T @ scores)
    return information


def _central_difference(likelihood: MixtureLikelihood, parameters: np.ndarray, point: MixturePoint) -> np.ndarray:
    """(2.54) and (2.55). A step is a thousandth of a standard error, since the thesis's 1e-4 depends on units."""
    n_free = likelihood.problem.table.n_free
    steps = np.append(1e-3 * unit_scale(point.given_family.information()), np.full(point.n_estimated, 1e-4))
    members = [set(ram.free.parameter.tolist()) for ram in likelihood.problem.rams]
    columns = np.full((len(parameters),) * 2, np.nan)
    for k, shift in enumerate(np.diag(steps)):
        groups = [number for number, own in enumerate(members) if k in own or k >= n_free]
        high, low = parameters + shift, parameters - shift
        above, below = likelihood(high, groups), likelihood(low, groups)
        if above is not None and below is not None:
            columns[k] = (above.gradient() - below.gradient()) / (high[k] - low[k])
    return (columns + columns.T) / 2
