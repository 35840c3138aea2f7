"""The parts of the M step. Each moves `parameters` in place, and fills in their complete-data `information`."""

from collections.abc import Callable, Sequence

import numpy as np

from semsyntax.backends.fiml.expectation import Expectation, FactorMoments
from semsyntax.backends.fiml.factor_model import FactorModel
from semsyntax.numerics.linear_algebra import cholesky, solve_with, unit_scale
from semsyntax.numerics.normal.complete import CompleteTerms
from semsyntax.numerics.normal.likelihood import MomentPoint


class Measurement:
    """Regresses each item on the factors, then estimates the residual variances given the new coefficients."""

    def __init__(self, models: Sequence[FactorModel]) -> None:
        self._models = models
        self._free = [model.coefficients.free for model in models]
        self._pairs = [free[:, :, None] & free[:, None, :] for free in self._free]
        self._cells = np.concatenate([model.coefficients.index[free] for model, free in zip(models, self._free)])
        self._distinct = np.unique(self._cells)
        variances = np.concatenate([model.residual_variances.index for model in models])
        self._estimated = variances >= 0
        self._variances, self._variance_of = np.unique(variances[self._estimated], return_inverse=True)

    def maximize(
        self, parameters: np.ndarray, information: np.ndarray, expected: Sequence[Expectation]
    ) -> list[np.ndarray]:
        """Returns each group's `cross` at the new coefficients."""
        weights = [1 / model.residual_variances.at(parameters) for model in self._models]
        shared = len(self._distinct) < len(self._cells)
        steps = self._joint_steps(expected, weights) if shared else self._separate_steps(expected)
        diagonals, crosses, squares = [], [], []
        for own, free, weight, step in zip(expected, self._free, weights, steps):
            diagonals.append((own.products.diagonal(axis1=1, axis2=2) * weight[:, None])[free])
            crosses.append(own.cross - np.einsum("jab,jb->ja", own.products, step))
            squares.append(own.squares - np.einsum("ja,ja->j", own.cross + crosses[-1], step))
        parameters[self._cells] += np.concatenate([step[free] for step, free in zip(steps, self._free)])
        information += np.bincount(self._cells, np.concatenate(diagonals), len(parameters))
        counts = np.bincount(self._variance_of, np.concatenate([own.counts for own in expected])[self._estimated])
        information[self._variances] = counts / (2 * parameters[self._variances] ** 2)
        parameters[self._variances] = np.bincount(self._variance_of, np.concatenate(squares)[self._estimated]) / counts
        return crosses

    def _separate_steps(self, expected: Sequence[Expectation]) -> list[np.ndarray]:
        steps = []
        for own, free, pairs in zip(expected, self._free, self._pairs):
            normal = np.where(pairs, own.products, np.eye(free.shape[1]))
            steps.append(np.linalg.solve(normal, (own.cross * free)[:, :, None])[:, :, 0] * free)
        return steps

    def _joint_steps(self, expected: Sequence[Expectation], weights: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Shared coefficients tie the items' regressions into one, weighted by the residual precisions."""
        size = len(self._distinct)
        places = [np.searchsorted(self._distinct, model.coefficients.index) for model in self._models]
        normal, right = np.zeros(size * size), np.zeros(size)
        for own, free, pairs, weight, place in zip(expected, self._free, self._pairs, weights, places):
            flat = place[:, :, None] * size + place[:, None, :]
            np.add.at(normal, flat[pairs], (own.products * weight[:, None, None])[pairs])
            np.add.at(right, place[free], (own.cross * weight[:, None])[free])
        root = cholesky(normal.reshape(size, size))
        if root is None:
            raise np.linalg.LinAlgError("The factors are collinear.")
        step = solve_with(root, right)
        return [step[place] * free for place, free in zip(places, self._free)]


def improve_structure(
    parameters: np.ndarray,
    information: np.ndarray,
    structural: np.ndarray,
    expected: Sequence[Expectation],
    factors: list[FactorMoments],
    factors_at: Callable[[np.ndarray], list[FactorMoments]],
) -> list[FactorMoments]:
    """A scoring step on the factors' expected moments, halved until it does no harm. Returns the moments after it."""
    point = _structure_point(expected, factors)
    assert point is not None
    matrix, before = point.information(), parameters[structural]
    information[structural], scale = matrix.diagonal(), unit_scale(matrix)
    root = cholesky(matrix * scale * scale[:, None] + 1e-10 * np.eye(len(scale)))
    if root is None:
        raise np.linalg.LinAlgError("The factors' model has no finite information.")
    step = -scale * solve_with(root, scale * point.gradient())
    for halvings in range(20):
        parameters[structural] = before + step / 2**halvings
        moved = factors_at(parameters)
        trial = _structure_point(expected, moved)
        if trial is not None and trial.value <= point.value + 1e-13 * max(abs(point.value), expected[0].n):
            return moved
    raise np.linalg.LinAlgError("No step improves the factors' model.")


def _structure_point(expected: Sequence[Expectation], factors: Sequence[FactorMoments]) -> MomentPoint | None:
    terms = []
    for own, model in zip(expected, factors):
        if model.root is None:
            return None
        terms.append(CompleteTerms(model.root, own.n, own.factor_covariance, own.factor_mean - model.mean))
    return MomentPoint([model.implied for model in factors], terms)
