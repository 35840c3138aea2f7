"""Empirical Bayes modal scores: the factors' most probable values, given a row's ordinal and continuous values."""

from collections.abc import Mapping

import numpy as np

from semsyntax.backends.wls.margins import category_probability
from semsyntax.backends.wls.normal_kernel import FAR
from semsyntax.errors import SpecificationError, listed
from semsyntax.numerics.implied import Implied


def posterior_modes(implied: Implied, values: np.ndarray, thresholds: Mapping[int, np.ndarray]) -> np.ndarray:
    """Rows by factors. The columns of `values` that have `thresholds` hold categories from 0; NaN is missing."""
    p, ordinal = implied.ram.n_observed, list(thresholds)
    limits = np.empty((len(values), len(ordinal), 2))
    for k, (column, cuts) in enumerate(thresholds.items()):
        edges, codes = np.concatenate([[-np.inf], cuts, [np.inf]]), values[:, column]
        limits[:, k, 0] = edges[np.nan_to_num(codes, nan=0).astype(int)]
        limits[:, k, 1] = edges[np.nan_to_num(codes, nan=len(cuts)).astype(int) + 1]
    continuous = np.setdiff1d(np.arange(p), ordinal)
    unknown = np.append(ordinal, np.arange(p, len(implied.ram.names))).astype(int)
    patterns, member = np.unique(~np.isnan(values[:, continuous]), axis=0, return_inverse=True)
    modes = np.empty((len(values), len(unknown) - len(ordinal)))
    for k, pattern in enumerate(patterns):
        rows, known = member.ravel() == k, continuous[pattern]
        across = implied.full_covariance[np.ix_(known, unknown)]
        slopes = np.linalg.solve(implied.full_covariance[np.ix_(known, known)], across)
        mean = implied.full_mean[unknown] + (values[np.ix_(rows, known)] - implied.full_mean[known]) @ slopes
        covariance = implied.full_covariance[np.ix_(unknown, unknown)] - across.T @ slopes
        root, loadings, deviation = _whiten(covariance, implied, unknown, len(ordinal))
        centred = (limits[rows] - mean[:, : len(ordinal), None]) / deviation[:, None]
        modes[rows] = mean[:, len(ordinal) :] + _maximize(centred, loadings / deviation[:, None]) @ root.T
    return modes


def _whiten(
    covariance: np.ndarray, implied: Implied, unknown: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Independent unit normals give the factors by `root`, and the first `count` variables by `loadings` and noise."""
    scale = np.sqrt(np.abs(implied.full_covariance.diagonal()[unknown[count:]]))
    scale[scale == 0] = 1.0
    roots, vectors = np.linalg.eigh(covariance[count:, count:] / np.outer(scale, scale))
    if roots[0] < -1e-8:
        raise SpecificationError("There are no factor scores: the factors' covariance matrix is not positive definite.")
    vectors, roots = vectors[:, roots > 1e-10], np.sqrt(roots[roots > 1e-10])
    loadings = covariance[:count, count:] / scale @ vectors / roots
    noise = covariance[:count, :count] - loadings @ loadings.T
    names = np.array(implied.ram.names)[unknown[:count]]
    if (improper := noise.diagonal() < 1e-10).any():
        raise SpecificationError(
            f"There are no factor scores: the residual variance of {listed(names[improper])} is not positive."
        )
    deviation = np.sqrt(noise.diagonal())
    if (linked := (np.abs(noise / np.outer(deviation, deviation) - np.eye(count)) > 1e-7).any(axis=0)).any():
        raise SpecificationError(
            f"Factor scores need ordinal variables to be independent given the factors, and {listed(names[linked])} "
            "are not. Express what they share as one more factor."
        )
    return scale[:, None] * vectors * roots, loadings, deviation


def _maximize(limits: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """Newton's method on all rows at once, halving the steps that lose. The log-posterior is concave."""

    def evaluate(position: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        shifted = np.clip(limits - (position @ loadings.T)[..., None], -FAR, FAR)
        probability = category_probability(shifted)
        return np.log(probability).sum(axis=1) - 0.5 * (position**2).sum(axis=1), shifted, probability

    position = np.zeros((len(limits), loadings.shape[1]))
    for _ in range(200):
        value, shifted, probability = evaluate(position)
        heights = np.exp(-0.5 * shifted**2) / (np.sqrt(2 * np.pi) * probability[..., None]) * [1.0, -1.0]
        slope = heights.sum(axis=2)
        weights = np.clip(slope**2 - (heights * shifted).sum(axis=2), 0, 1)
        curvature = np.eye(loadings.shape[1]) + (loadings.T * weights[:, None]) @ loadings
        step = np.linalg.solve(curvature, (slope @ loadings - position)[..., None])[..., 0]
        while (loses := evaluate(position + step)[0] < value - 1e-10).any():
            step[loses] /= 2
        position += step
        if np.abs(step).max(initial=0) < 1e-9:
            break
    return position
