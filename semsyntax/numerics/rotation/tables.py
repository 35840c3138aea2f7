"""The tables of a model before and after rotation, and the proof that both describe the same model."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from semsyntax.compiler.constraints import Constraints
from semsyntax.errors import counted
from semsyntax.ir.equalities import equal_word
from semsyntax.ir.table import ParameterTable, Row, partial_keys
from semsyntax.numerics.rotation.blocks import UNROTATED, Block, refusal, turn_rows
from semsyntax.syntax import print_statement


@dataclass(frozen=True, eq=False)
class Linked:
    """Blocks that share loadings, and so one rotation. It is that of the `anchor`, whose variances are fixed."""

    anchor: Block
    blocks: tuple[Block, ...]
    shared: tuple[int, ...]  # the positions of the anchor's items whose loadings all blocks have

    def zeros(self, pivots: Sequence[int]) -> list[int]:
        """The rows that settle the rotation: the correlations, and a triangle in the loadings of the `pivots`."""
        triangle = self.anchor.loadings[list(pivots)][np.triu_indices(len(pivots), 1)]
        return [*self.anchor.covariances, *triangle.tolist()]


def rotated_table(table: ParameterTable, blocks: Sequence[Block], oblique: bool) -> ParameterTable:
    """Frees the zeros that the defaults set only to settle the rotation."""
    rows = [replace(row) for row in table.rows]
    numbers = [number for block in blocks for number in block.loadings.ravel().tolist()]
    numbers += [number for block in blocks for number in block.covariances if oblique]
    zeros = [number for number in sorted(numbers) if not rows[number].free and not rows[number].explicit]
    first: dict[tuple[str, str, str], int] = {}
    for number in zeros:
        if not rows[number].label and _tied_across_groups(table, rows[number]):
            rows[number].label = f".p{first.setdefault(rows[number].key, number) + 1}."
    names = {_class_name(rows[number]) for number in zeros} - {_class_name(row) for row in rows if row.explicit}
    index = {name: table.n_free + k for k, name in enumerate(names)}
    for row in rows:
        if not row.free and _class_name(row) in index:
            row.release()
            row.index = index[_class_name(row)]
    return _renumbered(table, rows)


def _class_name(row: Row) -> str:
    return row.label or row.coefficient_name


def _tied_across_groups(table: ParameterTable, row: Row) -> bool:
    annotations = table.specification.annotations
    partial = row.key in partial_keys(table.specification)
    return equal_word(row, table.groups[row.group - 1].latent) in annotations.equal and not partial


def with_zeros(table: ParameterTable, zeros: Iterable[int], starts: dict[int, float] | None = None) -> ParameterTable:
    """A copy in which the rows `zeros`, and those held equal to them, are fixed at 0."""
    rows = [replace(row) for row in table.rows]
    fixed = {rows[number].index for number in zeros}
    for number, row in enumerate(rows):
        if row.free and row.index in fixed:
            row.fix(0.0)
        if starts and row.free and row.start is None:
            row.start = starts.get(number)
    return _renumbered(table, rows)


def _renumbered(table: ParameterTable, rows: list[Row]) -> ParameterTable:
    index: dict[int, int] = {}
    for row in rows:
        row.index = index.setdefault(row.index, len(index)) if row.free else -1
    return replace(table, rows=tuple(rows), n_free=len(index))


def link_blocks(table: ParameterTable, blocks: Sequence[Block]) -> list[Linked]:
    """`table` is the rotated one."""
    index = np.array([row.index for row in table.rows])
    sets: list[tuple[set[int], list[Block]]] = []
    for block in blocks:
        for row in (table.rows[number] for number in block.loadings.ravel()):
            if not row.free:
                raise refusal(table, row, f"it is fixed at {row.value:g}, and a rotation changes it")
        own = set(index[block.loadings].ravel().tolist())
        joined = [other for other in sets if other[0] & own]
        sets = [other for other in sets if not other[0] & own]
        sets.append((own.union(*(other[0] for other in joined)), [b for other in joined for b in other[1]] + [block]))
    return [_linked(table, members, index) for _, members in sets]


def _linked(table: ParameterTable, blocks: list[Block], index: np.ndarray) -> Linked:
    anchors = [block for block in blocks if (index[block.moments.diagonal()] < 0).all()]
    if not anchors:
        row = next(table.rows[number] for number in blocks[0].moments.diagonal() if index[number] >= 0)
        raise refusal(table, row, "it is free, but rotated factors have variances of 1")
    anchor, size = anchors[0], len(anchors[0].factors)
    lines = [set(map(tuple, index[block.loadings].tolist())) for block in blocks]
    shared = [k for k, line in enumerate(index[anchor.loadings].tolist()) if all(tuple(line) in own for own in lines)]
    if len(shared) < size:
        what = "items" if len(blocks) == 1 else "items whose loadings are all shared"
        message = f'The block "{anchor.name}" has {counted(size, "factor")}, so it needs at least {size} {what}.'
        raise table.specification.error(message, table.rows[anchor.moments[0, 0]].span, UNROTATED)
    return Linked(anchor, tuple(blocks), tuple(shared))


def require_invariance(table: ParameterTable, linked: Sequence[Linked], oblique: bool) -> None:
    """Rotates a random point at random, and refuses the first restriction of the rotated `table` that this breaks."""
    rng = np.random.default_rng(0)
    index = np.array([row.index for row in table.rows])
    parameters = np.append(rng.uniform(0.5, 1.5, table.n_free), 0.0)
    parameters[index[[number for own in linked for number in own.anchor.covariances]]] = 0.0
    before = np.where(index >= 0, parameters[index], np.nan_to_num([row.value for row in table.rows]))
    after = before.copy()
    for own in linked:
        axes = rng.standard_normal((len(own.anchor.factors),) * 2)
        axes = axes / np.linalg.norm(axes, axis=0) if oblique else np.linalg.qr(axes)[0]
        turn_rows(after, own.blocks, np.linalg.inv(axes).T)
    first: dict[int, int] = {}
    for number, (row, old, new) in enumerate(zip(table.rows, before.tolist(), after.tolist())):
        twin = first.setdefault(row.index, number)
        if row.free and abs(after[twin] - new) > 1e-7:
            other = table.describe(table.rows[twin])
            raise refusal(table, row, f"it is held equal to `{other}`, and a rotation changes the two differently")
        if abs(new - old) > 1e-7 and not row.free:
            raise refusal(table, row, f"it is fixed at {row.value:g}, and a rotation changes it")
        if abs(new - old) > 1e-7 and (row.lower, row.upper) != (-math.inf, math.inf):
            raise refusal(table, row, "it has a bound, which a rotation does not keep")
    _require_constraints_kept(table, before, after)


def _require_constraints_kept(table: ParameterTable, before: np.ndarray, after: np.ndarray) -> None:
    constraints, rows = Constraints(table), table.first_rows()
    with np.errstate(all="ignore"):
        kept = np.isclose(constraints(before[rows])[0], constraints(after[rows])[0], 1e-9, 1e-9, equal_nan=True)
    for constraint, fine in zip(table.constraints, kept):
        if not fine:
            message = f"`{print_statement(constraint)}` constrains a parameter that the rotation changes."
            raise table.specification.error(message, constraint.span, UNROTATED)
