"""Weighs thresholds and intercepts where the covariates are at their means.

They are sampled where the covariates are zero, and covary with the slopes by that distance. Diagonal weights ignore
this, so a fit that restricts them would depend on the origin, and lose precision far from it.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from semsyntax.backends.wls.objective import SquaresPoint
from semsyntax.backends.wls.statistics import Layout, Statistics
from semsyntax.compiler.problem import Problem
from semsyntax.numerics.origins import covariate_means, moving_locations


def has_free_locations(problem: Problem, statistics: Sequence[Statistics]) -> bool:
    """Whether every threshold and intercept is fitted exactly, so that their weights change no other estimate."""
    return len(moving_locations(problem)) >= sum(len(own.layout.location) for own in statistics)


def central_weights(
    problem: Problem, statistics: Sequence[Statistics], weights: tuple[np.ndarray, ...], method: str
) -> tuple[np.ndarray, ...]:
    """The diagonal `weights` that centred covariates would give, as full ones at the user's origin."""
    if method not in ("DWLS", "ULS") or not any(own.layout.covariates for own in statistics):
        return weights
    if weights[0].ndim > 1 or not (means := covariate_means(problem)):
        return weights
    found = []
    for own, weight in zip(statistics, weights):
        move, diagonal = _to_means(own.layout, means), weight.copy()
        count, size = move.shape
        if method == "DWLS":
            diagonal[:count] = 1 / (move @ own.weighing[:size, :size] * move).sum(axis=1)
        matrix = np.diag(np.where(np.arange(len(weight)) < count, 0.0, diagonal))
        matrix[:size, :size] += move.T * diagonal[:count] @ move
        found.append(matrix)
    return tuple(found)


def central_parameters(point: SquaresPoint, parameters: np.ndarray) -> np.ndarray:
    """With free thresholds and intercepts fitted at the covariates' means. The moments are linear in those."""
    problem = point.objective.problem
    means, moving = covariate_means(problem), moving_locations(problem)
    moves = [_to_means(own.layout, means) for own in point.objective.statistics]
    design = np.vstack([move @ own.jacobian[: move.shape[1], moving] for move, own in zip(moves, point.implied)])
    lacking = np.concatenate([move @ own[: move.shape[1]] for move, own in zip(moves, point.residuals)])
    parameters = parameters.copy()
    parameters[moving] += np.linalg.lstsq(design, lacking)[0]
    return parameters


def central_jacobian(point: SquaresPoint) -> np.ndarray:
    """That of all groups' moments, with the locations at the covariates' means."""
    means, parts = covariate_means(point.objective.problem), []
    for statistics, implied in zip(point.objective.statistics, point.implied):
        parts.append(implied.jacobian.copy())
        if means and statistics.layout.covariates:
            move = _to_means(statistics.layout, means)
            parts[-1][: len(move)] = move @ implied.jacobian[: move.shape[1]]
    return np.vstack(parts)


def _to_means(layout: Layout, means: Mapping[str, float]) -> np.ndarray:
    """The locations at the `means`, by the locations at zero and the slopes. A threshold falls as a mean rises."""
    owners = np.eye(len(layout.names))[layout.location] * np.where(layout.threshold > 0, -1.0, 1.0)[:, None]
    return np.hstack([np.eye(len(owners)), np.kron(owners, [[means[name] for name in layout.covariates]])])
