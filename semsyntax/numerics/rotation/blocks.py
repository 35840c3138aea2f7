"""The rows of a table that a rotation moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.errors import SpecificationError, listed
from semsyntax.ir.table import ParameterTable, Row, parameter_key

UNROTATED = 'With rotation="none" the model is fitted as it stands.'


@dataclass(frozen=True, eq=False)
class Block:
    """An `efa()` block in one group. Each array holds positions of rows, with a column for each factor."""

    name: str
    group: int
    factors: tuple[str, ...]
    items: tuple[str, ...]
    loadings: np.ndarray
    moments: np.ndarray  # the factors' variances and covariances
    outgoing: np.ndarray  # all arrows that leave the factors, loadings included
    incoming: np.ndarray  # arrows into the factors, their means, and their covariances with other variables

    @property
    def covariances(self) -> list[int]:
        return self.moments[np.triu_indices(len(self.factors), 1)].tolist()

    @property
    def rows(self) -> list[int]:
        return np.concatenate([self.outgoing, self.incoming, self.moments]).ravel().tolist()


def find_blocks(table: ParameterTable) -> list[Block]:
    """Those of several factors. One factor has nothing to rotate."""
    members: dict[tuple[int, str], list[Row]] = {}
    owner: dict[tuple[int, str], str] = {}
    for row in table.rows:
        if row.efa:
            members.setdefault((row.group, row.efa), []).append(row)
            if owner.setdefault((row.group, row.lhs), row.efa) != row.efa:
                raise table.specification.error(f"{row.lhs} stands in two `efa()` blocks.", row.span)
    return [_block(table, rows) for rows in members.values() if len({row.lhs for row in rows}) > 1]


def _block(table: ParameterTable, loadings: list[Row]) -> Block:
    name, group = loadings[0].efa, loadings[0].group
    factors = tuple(dict.fromkeys(row.lhs for row in loadings))
    items = tuple(dict.fromkeys(row.rhs for row in loadings))
    for row in loadings:
        if row.rhs in table.groups[group - 1].latent:
            raise refusal(table, row, f"an `efa()` block is rotated on observed items, and {row.rhs} is a factor")
    position = {row.key: number for number, row in enumerate(table.rows) if row.group == group}
    lines: dict[tuple[str, str], dict[str, int]] = {}
    for number in position.values():
        row = table.rows[number]
        if row.lhs in factors and row.rhs in factors and row.op != "~~":
            raise refusal(table, row, "it joins two factors of one `efa()` block, which a rotation mixes")
        if (row.lhs in factors) != (row.rhs in factors):
            factor, other = (row.lhs, row.rhs) if row.lhs in factors else (row.rhs, row.lhs)
            kind = row.op if row.op in ("~~", "~1") else "out" if row.arrow[0] == factor else "in"
            lines.setdefault((kind, other), {})[factor] = number
    whole = {key: [own[name] for name in factors] for key, own in lines.items() if _is_whole(table, own, factors)}

    def stack(chosen: Sequence[Sequence[int]]) -> np.ndarray:
        return np.array(chosen, dtype=np.intp).reshape(-1, len(factors))

    items = tuple(item for item in items if ("out", item) in whole)
    return Block(
        name,
        group,
        factors,
        items,
        loadings=stack([whole["out", item] for item in items]),
        moments=stack([[position[parameter_key(first, "~~", second)] for second in factors] for first in factors]),
        outgoing=stack([line for (kind, _), line in whole.items() if kind == "out"]),
        incoming=stack([line for (kind, _), line in whole.items() if kind != "out"]),
    )


def _is_whole(table: ParameterTable, line: dict[str, int], factors: Sequence[str]) -> bool:
    """Whether every factor has this parameter. If only some have, theirs must be zero."""
    lacking = [factor for factor in factors if factor not in line]
    for row in (table.rows[number] for number in line.values() if lacking):
        if row.free or row.value != 0:
            reason = f"a rotation mixes the factors of a block, so the model needs the same path for {listed(lacking)}"
            raise refusal(table, row, reason)
    return not lacking


def refusal(table: ParameterTable, row: Row, reason: str) -> SpecificationError:
    return table.specification.error(f"`{table.describe(row)}` cannot be rotated: {reason}.", row.span, UNROTATED)


def turn_rows(values: np.ndarray, blocks: Sequence[Block], matrix: np.ndarray) -> None:
    """Rotates the rows of `blocks` in place, by a matrix that multiplies their loadings. Leading axes are kept."""
    inverse = np.linalg.inv(matrix)
    for block in blocks:
        values[..., block.outgoing] = values[..., block.outgoing] @ matrix
        values[..., block.incoming] = values[..., block.incoming] @ inverse.mT
        values[..., block.moments] = inverse @ values[..., block.moments] @ inverse.mT
