"""Which factors can be turned upside down with no change to the fit, and which way up they are to stand.

A reflection is a set of factors, each in one group, held as the bits of an integer. A row changes sign if the set has
just one of its two variables. That changes nothing if no fixed value and no lopsided parameter changes sign, and
parameters that are tied change together: linear equations over GF(2).
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.ir.table import ParameterTable

Factor = tuple[int, str]  # the block, from 1, and the name; with one level a block is a group


@dataclass(frozen=True, eq=False)
class Reflection:
    factor: Factor  # the earliest that it turns; no other reflection of its basis turns this one
    flipped: np.ndarray  # the free parameters that change sign
    guides: np.ndarray  # those of them that say which way up the factor stands: its loadings, if it has free ones

    def align(self, draws: np.ndarray, wanted: np.ndarray, units: np.ndarray | None = None) -> None:
        """Turns each of the draws (by parameters) in place, so that all stand the same way up.

        A draw is judged along the guides' principal axis, so that one weak loading does not split the others in two.
        Then the guides vote: most of their means are to have the signs of `wanted`, where a zero abstains.
        """
        loadings = draws[:, self.guides] / (1.0 if units is None else units[self.guides])
        signs = np.ones(len(draws))
        if len(draws) > 1:
            signs[loadings @ np.linalg.eigh(loadings.T @ loadings)[1][:, -1] < 0] = -1.0
        if np.sign(signs @ loadings * wanted[self.guides]).sum() < 0:
            signs = -signs
        draws[:, self.flipped] *= signs[:, None]


def reflections(
    table: ParameterTable, lopsided: Collection[int] = (), ties: Iterable[Sequence[int]] = ()
) -> list[Reflection]:
    """A basis of the symmetries, lower orders first, since the loadings of a higher one depend on their signs.

    `lopsided` are the parameters whose bounds or prior tell the two signs apart. Each of `ties` lists parameters that
    can only change sign together, beyond those that the table holds equal.
    """
    bits = _factor_bits(table)
    equations, masks = set(), dict[int, int]()
    for row in table.rows:
        mask = bits.get((row.block + 1, row.lhs), 0) ^ bits.get((row.block + 1, row.rhs), 0)
        if row.random_slope:  # it turns with its outcome
            equations.add(mask ^ bits[row.block + 2, row.random_slope])
        elif row.free:
            equations.add(mask ^ masks.setdefault(row.index, mask))
        elif row.value != 0:
            equations.add(mask)
    equations |= {masks[k] for k in lopsided} | {masks[tie[0]] ^ masks[k] for tie in ties for k in tie}
    found, factors = [], {bit: factor for factor, bit in bits.items()}
    for bit, members in _solutions(equations, len(bits)).items():
        flipped = [k for k in sorted(masks) if (masks[k] & members).bit_count() % 2]
        own = (row for row in table.rows if row.op == "=~" and (row.block + 1, row.lhs) == factors[bit])
        guides = list(dict.fromkeys(row.index for row in own if row.free and not row.by_prior))
        if guides := [k for k in guides if k in flipped] or [k for k in flipped if masks[k] & bit]:
            found.append(Reflection(factors[bit], np.array(flipped), np.array(guides)))
    return found


def _factor_bits(table: ParameterTable) -> dict[Factor, int]:
    orders = {name: 0 for variables in table.groups for name in variables.latent}
    links = sorted({(row.lhs, row.rhs) for row in table.rows if row.op == "=~" and row.rhs in orders})
    for _ in range(len(orders) if links else 0):
        orders |= {factor: orders[item] + 1 for factor, item in links if orders[item] >= orders[factor]}
    factors = [(block, name) for block, own in enumerate(table.blocks, 1) for name in own.variables.latent]
    return {factor: 1 << k for k, factor in enumerate(sorted(factors, key=lambda factor: orders[factor[1]]))}


def _solutions(equations: set[int], count: int) -> dict[int, int]:
    """Each equation is a set of factors, of which a reflection must hold an even number. Gives a basis, by bit."""
    pivots: dict[int, int] = {}
    for equation in sorted(equations):
        for bit, other in pivots.items():
            equation ^= other if equation & bit else 0
        if equation:
            bit = 1 << (equation.bit_length() - 1)
            pivots = {key: other ^ equation if other & bit else other for key, other in pivots.items()}
            pivots[bit] = equation
    free = (1 << k for k in range(count) if 1 << k not in pivots)
    return {bit: bit + sum(pivot for pivot, equation in pivots.items() if equation & bit) for bit in free}
