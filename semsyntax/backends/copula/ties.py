"""Equal and fixed parameters, for the sampler that works on the correlation scale."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from semsyntax.backends.copula.arrays import Ties
from semsyntax.backends.copula.priors import parameter_priors, prior_mean
from semsyntax.backends.copula.scale import Scaled, is_present
from semsyntax.backends.copula.structure import Structure, cells_by_parameter
from semsyntax.ir.table import ParameterTable, Row

Move = dict[int, float]  # the weight with which each free parameter follows one step


def constrained_rows(scaled: Scaled) -> list[Row]:
    """Those that the conjugate samplers cannot serve: tied, fixed off zero, or with a prior that has a sign."""
    table = scaled.problem.table
    uses, priors = Counter(row.index for row in table.rows), parameter_priors(table)

    def constrained(row: Row) -> bool:
        if row.free:
            return uses[row.index] > 1 or prior_mean(priors[row.index]) != 0
        if row.op == "=~":
            return (row.group, row.lhs) not in scaled.aliases
        return row.op == "~" or row.lhs not in scaled.fixed_covariates[row.group - 1]

    return [row for row in table.rows if is_present(row) and constrained(row)]


def build_ties(table: ParameterTable, structures: Sequence[Structure], joint: Sequence[Move] = ()) -> Ties:
    """Each parameter moves alone, and then come the `joint` moves."""
    cells = cells_by_parameter(table, structures)
    moves = [*({k: 1.0} for k in range(table.n_free)), *joint]
    moved = [[cell for k in move for cell in cells[k]] for move in moves]
    weights = np.array([weight for move in moves for k, weight in move.items() for _ in cells[k]])
    terms = []
    for own in moved:
        found = {(g, i if arrow and structures[g].graph.leaf[i] else -1) for g, arrow, i, _ in own}
        terms.append(sorted(term for term in found if term[1] < 0 or (term[0], -1) not in found))
    size = len(structures[0].graph.role)
    shares = np.zeros((2, len(structures), size, size))
    for own in cells:
        for g, arrow, i, j in own:
            shares[arrow, g, i, j] = 1 / len(own)
    powers = [_powers(structure, shares[1, g], shares[0, g]) for g, structure in enumerate(structures)]
    power, lkj_power = (np.array(own) for own in zip(*powers))
    return Ties(*ragged(moved, 4), weights, *ragged(terms, 2), shares[1], power, lkj_power)


def _powers(structure: Structure, arrows: np.ndarray, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Jacobian from unscaled coefficients and correlations, and the LKJ prior, as powers of variances.

    With residual variances d, an arrow b from k to j is b sqrt(d_k / d_j) unscaled, and the m arrows into j have
    the Jacobian d_j^(-m/2 - 1) times the parents' sqrt(d_k). The rows of one parameter share its prior equally.
    """
    links = links + links.T
    lkj_power = np.zeros(len(links))
    for block in np.unique(structure.blocks[links.any(axis=1)]):
        members = structure.blocks == block
        lkj_power[members] = (structure.graph.shape[members].max() - 1) * links[members].max()
    jacobian = (arrows.sum(axis=0) - arrows.sum(axis=1) - links.sum(axis=1)) / 2 - arrows.max(axis=1)
    return jacobian - lkj_power, lkj_power


def ragged(lists: Sequence[Sequence[tuple[int, ...]]], width: int) -> tuple[np.ndarray, np.ndarray]:
    flat = np.array([entry for own in lists for entry in own], dtype=np.int64).reshape(-1, width)
    return np.cumsum([0, *map(len, lists)]), flat
