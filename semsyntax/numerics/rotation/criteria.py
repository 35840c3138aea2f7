"""What a rotation minimizes (Browne, 2001), and the conditions that hold at its minimum (Jennrich, 1973).

Leading axes are kept. Every function is analytic, so that a complex step gives its derivative.
"""

import numpy as np

from semsyntax.numerics.rotation.options import Rotation


def criterion(rotation: Rotation, loadings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value, and its gradient by the loadings."""
    n_items, n_factors = loadings.shape[-2:]
    squares = loadings * loadings
    if rotation.method == "geomin":
        squares += rotation.geomin_epsilon
        means = np.exp(np.log(squares) @ np.full((n_factors, 1), 1 / n_factors))
        return means.sum(axis=(-2, -1)), loadings / squares * (2 / n_factors * means)
    if rotation.method == "oblimin":
        slope = squares @ (1 - np.eye(n_factors))
        if rotation.oblimin_gamma:
            slope -= rotation.oblimin_gamma / n_items * slope.sum(axis=-2, keepdims=True)
    else:
        slope = squares.mean(axis=-2, keepdims=True) - squares
    return (squares * slope).sum(axis=(-2, -1)) / 4, loadings * slope


def conditions(rotation: Rotation, unrotated: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """A square of equations that are zero where `unrotated @ matrix` is the rotated solution."""
    size = matrix.shape[-1]
    loadings, inverse_correlations = unrotated @ matrix, matrix.mT @ matrix
    identity = np.eye(size)
    if rotation.method == "none":
        return np.triu(loadings[..., :size, :], 1) + np.tril(inverse_correlations - identity)
    torque = loadings.mT @ criterion(rotation, loadings)[1]
    if rotation.searches_orthogonally:
        return np.triu(torque - torque.mT, 1) + np.tril(inverse_correlations - identity)
    return (torque @ inverse_correlations) * (1 - identity) + (np.linalg.inv(inverse_correlations) - 1) * identity
