"""Gradient projection (Jennrich, 2001, 2002) from all starts at once, with the steps of Barzilai and Borwein."""

import numpy as np

from semsyntax.numerics.rotation.criteria import criterion
from semsyntax.numerics.rotation.options import Rotation

_LONGEST_MOVE = 0.5
_COLLAPSED = 1e-7  # the determinant of the axes, below which two factors have become one


def best_rotation(rotation: Rotation, unrotated: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, bool]:
    """The matrix that takes `unrotated` to the least criterion found, and whether that search converged."""
    size = unrotated.shape[1]
    # From the principal axes, no start depends on how the unrotated solution happened to lie.
    principal = np.linalg.svd(unrotated, full_matrices=False)[2].T
    principal *= np.where((unrotated @ principal).sum(axis=0) < 0, -1, 1)
    turns = _nearest_axes(rng.standard_normal((rotation.rstarts, size, size)), orthogonal=True)
    starts = [principal[None], principal @ turns]
    if rotation.has_target:  # few random starts have the target's order and signs, so one is its Procrustes rotation
        starts.append(_nearest_axes(unrotated.T @ (rotation.target + (1 - rotation.target_mask) / 2), True)[None])
    axes, values, converged = _descend(rotation, unrotated, np.concatenate(starts))
    least = values.min()
    best = int(np.argmax(2 * (values <= least + 1e-8 * abs(least)) + converged))
    return _matrix(rotation, axes[best]), bool(converged[best])


def _descend(rotation: Rotation, unrotated: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    values, slopes = _evaluate(rotation, unrotated, axes)
    # The tolerance is for standardized loadings. In other units it follows the size of the slopes.
    typical = float(np.median(_length(slopes)))
    tolerance = rotation.gpa_tol * (min(typical, 1.0) if rotation.std_ov else typical) + 1e-300
    steps = np.full(len(axes), np.inf)
    active = np.arange(len(axes))
    for _ in range(rotation.max_iter):
        lengths = _length(slopes[active])
        going = (lengths > tolerance) & (steps[active] * lengths > 1e-14)
        active, lengths = active[going], lengths[going]
        if not len(active):
            break
        step = np.minimum(steps[active], _LONGEST_MOVE / lengths)
        trial = _nearest_axes(axes[active] - step[:, None, None] * slopes[active], rotation.searches_orthogonally)
        collapsed = np.abs(np.linalg.det(trial)) < _COLLAPSED
        trial[collapsed] = axes[active[collapsed]]
        new_values, new_slopes = _evaluate(rotation, unrotated, trial)
        better = new_values < values[active] - 1e-4 * step * lengths**2
        change = new_slopes - slopes[active]
        curvature = np.abs(((trial - axes[active]) * change).sum(axis=(1, 2)))
        steps[active] = np.where(better, curvature / np.maximum(_length(change) ** 2, 1e-300), step / 3)
        moved = active[better]
        axes[moved], values[moved], slopes[moved] = trial[better], new_values[better], new_slopes[better]
    # A search may stall just short of the tolerance, where rounding hides any further descent.
    stalled = steps * _length(slopes) <= 1e-14
    return axes, values, _length(slopes) <= np.where(stalled, max(tolerance, 1e-5 * typical), tolerance)


def _evaluate(rotation: Rotation, unrotated: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The criterion, and its gradient projected on the directions in which the axes may move."""
    matrix = _matrix(rotation, axes)
    loadings = unrotated @ matrix
    values, gradient = criterion(rotation, loadings)
    torque = loadings.mT @ gradient
    if rotation.searches_orthogonally:
        return values, axes @ (torque - torque.mT) / 2
    slopes = -matrix @ torque.mT
    return values, slopes - axes * (axes * slopes).sum(axis=-2, keepdims=True)


def _matrix(rotation: Rotation, axes: np.ndarray) -> np.ndarray:
    return axes if rotation.searches_orthogonally else np.linalg.inv(axes).mT


def _nearest_axes(axes: np.ndarray, orthogonal: bool) -> np.ndarray:
    if not orthogonal:
        return axes / np.sqrt((axes * axes).sum(axis=-2, keepdims=True))
    left, _, right = np.linalg.svd(axes)
    return left @ right


def _length(slopes: np.ndarray) -> np.ndarray:
    return np.sqrt((slopes * slopes).sum(axis=(1, 2)))
