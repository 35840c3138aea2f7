"""What a rotation minimizes (Browne, 2001), and the conditions that hold at its minimum (Jennrich, 1973).

Leading axes are kept. Every function is analytic, so that a complex step gives its derivative.
"""

import numpy as np

from semsyntax.numerics.rotation.options import Rotation


def criterion(rotation: Rotation, loadings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value, and its gradient by the loadings."""
    if rotation.has_target:
        gaps = (loadings - rotation.target) * rotation.target_mask
        return (gaps * gaps).sum(axis=(-2, -1)), 2 * gaps
    if rotation.is_bifactor:  # Jennrich and Bentler (2011, 2012): the first factor is left out
        value, gradient = _complexity(rotation, rotation.method.removeprefix("bi"), loadings[..., 1:])
        return value, np.concatenate([np.zeros_like(loadings[..., :1]), gradient], axis=-1)
    return _complexity(rotation, rotation.method, loadings)


def _complexity(rotation: Rotation, method: str, loadings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n_items, n_factors = loadings.shape[-2:]
    squares = loadings * loadings
    if method == "geomin":
        squares += rotation.geomin_epsilon
        means = np.exp(np.log(squares) @ np.full((n_factors, 1), 1 / n_factors))
        return means.sum(axis=(-2, -1)), loadings / squares * (2 / n_factors * means)
    if method in ("oblimin", "quartimin"):
        slope = squares @ (1 - np.eye(n_factors))
        if rotation.oblimin_gamma:
            slope -= rotation.oblimin_gamma / n_items * slope.sum(axis=-2, keepdims=True)
    elif method.startswith("cf"):
        kappa = _kappa(rotation, n_items, n_factors)
        slope = (
            (1 - kappa) * squares.sum(axis=-1, keepdims=True) + kappa * squares.sum(axis=-2, keepdims=True) - squares
        )
    else:
        gamma = 0.0 if method == "quartimax" else rotation.orthomax_gamma
        slope = gamma * squares.mean(axis=-2, keepdims=True) - squares
    return (squares * slope).sum(axis=(-2, -1)) / 4, loadings * slope


def _kappa(rotation: Rotation, n_items: int, n_factors: int) -> float:
    """The weight of the factors' complexity against the items' in the family of Crawford and Ferguson (1970)."""
    return {
        "cf": rotation.cf_gamma,
        "cf.quartimax": 0.0,
        "cf.varimax": 1 / n_items,
        "cf.equamax": n_factors / (2 * n_items),
        "cf.parsimax": (n_factors - 1) / (n_items + n_factors - 2),
        "cf.facparsim": 1.0,
    }[rotation.method]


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
