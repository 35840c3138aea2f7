"""The target of a rotation, for one block in one group (Browne, 1972)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from semsyntax.errors import SpecificationError, counted, listed
from semsyntax.numerics.rotation.blocks import Block
from semsyntax.numerics.rotation.options import Rotation


def aimed(rotation: Rotation, block: Block, n_groups: int) -> Rotation:
    """With `target` and `target_mask` as arrays of the block's items by its factors."""
    if not rotation.has_target:
        return rotation
    target = _matrix("target", rotation.target, block, n_groups)
    if rotation.target_mask is not None:
        mask = _matrix("target_mask", rotation.target_mask, block, n_groups)
        if not np.isin(mask, (0, 1)).all():
            raise SpecificationError("target_mask holds 1 for the loadings that count, and 0 for the others.")
    else:
        mask = np.ones(target.shape) if rotation.method == "target.strict" else (target == 0).astype(float)
    mask = mask * ~np.isnan(target)
    size, counts = len(block.factors), mask.sum(axis=0)
    least = size * (size - 1) // 2
    if counts.sum() < least if rotation.orthogonal else counts.min() < size - 1:
        needed = f"{least} in all" if rotation.orthogonal else f"{size - 1} for each factor"
        hint = ' Only its zeros count, unless rotation="target.strict" or target_mask says more.'
        raise SpecificationError(
            f'The target of the block "{block.name}" sets too few loadings to settle the rotation: it needs {needed}.'
            + hint * bool((np.nan_to_num(target) * (1 - mask)).any())
        )
    return replace(rotation, target=np.nan_to_num(target) * mask, target_mask=mask)


def _matrix(name: str, given: Any, block: Block, n_groups: int) -> np.ndarray:
    """`given` is a matrix, a list of them by group, or a dict of either by block. A frame has become a dict by item."""
    what = f'{name} of the block "{block.name}"'
    if isinstance(given, Mapping) and block.name in given:
        given = given[block.name]
    if isinstance(given, list) and given and _is_matrix(given[0]):
        if len(given) != n_groups:
            raise SpecificationError(f"The {what} is a list of {len(given)}, for {counted(n_groups, 'group')}.")
        given = given[block.group - 1]
    if isinstance(given, Mapping):
        if lacking := [item for item in block.items if item not in given]:
            raise SpecificationError(f"The {what} has no row for {listed(lacking)}.")
        given = [_line(given[item], block) for item in block.items]
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise SpecificationError(f"The {what} is not a matrix of numbers.") from None
    if matrix.shape != block.loadings.shape or np.isinf(matrix).any():
        raise SpecificationError(
            f"The {what} needs finite numbers or NaN for {counted(len(block.items), 'item')} by "
            f"{counted(len(block.factors), 'factor')}. Its shape is {matrix.shape}."
        )
    return matrix


def _is_matrix(given: Any) -> bool:
    return isinstance(given, Mapping) or (isinstance(given, list) and any(isinstance(own, list) for own in given))


def _line(cells: Any, block: Block) -> Any:
    """Columns go by name if they have the factors' names, and else by position."""
    if not isinstance(cells, Mapping):
        return cells
    return [cells[factor] for factor in block.factors] if set(cells) == set(block.factors) else list(cells.values())
