"""Turns every draw's factors the same way up, wherever the posterior is the same upside down.

A reflection is a set of factors, each in one group, held as the bits of an integer. A row changes sign if the set has
just one of its two variables. That leaves the posterior as it is if no fixed value, bound or lopsided prior changes
sign, and rows that are held equal, or nearly so, change together: linear equations over GF(2).
"""

import numpy as np

from semsyntax.backends.bayes.nuts.model import BayesianModel
from semsyntax.ir.table import ParameterTable


def align_signs(model: BayesianModel, draws: np.ndarray) -> None:
    """In place, on draws by slots. A factor points the way that its first loading starts."""
    table = model.problem.table
    free, units = table.representatives(), np.array([prior.unit for prior in model.priors])
    bits = _factor_bits(table)
    masks = [bits.get((row.lhs, row.group), 0) ^ bits.get((row.rhs, row.group), 0) for row in table.rows]
    by_parameter = {row.index: mask for row, mask in zip(table.rows, masks) if row.free}
    for bit, reflection in _symmetries(_equations(model, masks), len(bits)).items():
        flipped = [k for k in range(len(free)) if (by_parameter[k] & reflection).bit_count() % 2]
        own = [row for row in table.rows if row.op == "=~" and bits[row.lhs, row.group] == bit and not row.by_prior]
        guides = list(dict.fromkeys(row.index for row in own if row.index in flipped))
        if guides := guides or [k for k in flipped if by_parameter[k] & bit]:
            wrong = _upside_down(draws[:, guides] / units[guides], model.start[guides[0]])
            draws[np.ix_(wrong, np.array(flipped))] *= -1


def _upside_down(loadings: np.ndarray, start: float) -> np.ndarray:
    """Judged along the loadings' principal axis, so that one weak loading does not decide."""
    axis = np.linalg.eigh(loadings.T @ loadings)[1][:, -1]
    return loadings @ (-axis if axis[0] * (start or 1.0) < 0 else axis) < 0


def _factor_bits(table: ParameterTable) -> dict[tuple[str, int], int]:
    """Lower orders first, since the loadings of a higher one depend on their signs."""
    links = {(row.lhs, row.rhs) for row in table.rows if row.op == "=~"}
    orders = {name: 0 for variables in table.groups for name in variables.latent}
    for _ in range(len(orders)):
        orders |= {factor: orders[item] + 1 for factor, item in sorted(links) if orders.get(item, -1) >= orders[factor]}
    factors = [(name, group) for group, variables in enumerate(table.groups, 1) for name in variables.latent]
    return {factor: 1 << k for k, factor in enumerate(sorted(factors, key=lambda factor: orders[factor[0]]))}


def _equations(model: BayesianModel, masks: list[int]) -> set[int]:
    """Each is a set of factors, of which a reflection must hold an even number."""
    scalars, pairs = model.target.scalars, model.target.pairs
    skewed = (scalars["location"] != 0) | (scalars["lower"] != -scalars["upper"])
    lopsided = {*scalars["slot"][skewed].tolist(), *pairs["slot"][pairs["a"] != pairs["b"]].tolist()}
    centres = {
        slot: centre for slot, centre in zip(scalars["slot"].tolist(), scalars["centre"].tolist()) if centre >= 0
    }
    first: dict[int, int] = {}
    equations = set()
    for row, mask in zip(model.problem.table.rows, masks):
        slot = centres.get(row.index, row.index)
        if row.free:
            equations.add(mask ^ first.setdefault(slot, mask))
        if slot in lopsided or not (row.free or row.value == 0):
            equations.add(mask)
    return equations


def _symmetries(equations: set[int], count: int) -> dict[int, int]:
    """A basis of the solutions, by the factor that each alone reflects, which is the earliest that it reflects."""
    pivots: dict[int, int] = {}
    for equation in sorted(equations):
        for bit, other in pivots.items():
            equation ^= other if equation & bit else 0
        if equation:
            bit = 1 << (equation.bit_length() - 1)
            pivots = {key: other ^ equation if other & bit else other for key, other in pivots.items()} | {
                bit: equation
            }
    free = (1 << k for k in range(count) if 1 << k not in pivots)
    return {bit: bit + sum(pivot for pivot, equation in pivots.items() if equation & bit) for bit in free}
