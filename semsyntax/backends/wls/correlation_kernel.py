"""Polychoric and polyserial correlations, given the margins (Olsson, 1979; Olsson, Drasgow and Dorans, 1982).

A case is a row of `boxes`. For two ordinal variables it holds the limits of both latent responses. For a polyserial
pair it holds the limits of the ordinal one, and then the standardized value of the other.
"""

import math

import numpy as np

from semsyntax.backends.wls.normal_kernel import FAR, TINY, density, interval, quadrature, rectangle
from semsyntax.numerics.kernel import exact_kernel

LIMIT = 0.999


@exact_kernel
def _polychoric(box: np.ndarray, rho: float, nodes: np.ndarray) -> tuple[float, float, float]:
    """The probability, and its first two derivatives by the correlation."""
    rest = 1 - rho * rho
    slope = curvature = 0.0
    for corner in range(4):
        h, k = box[corner // 2], box[2 + corner % 2]
        if abs(h) < FAR and abs(k) < FAR:
            distance = (h * h + k * k - 2 * rho * h * k) / rest
            height = math.exp(-0.5 * distance) / (2 * math.pi * math.sqrt(rest))
            height = height if corner == 0 or corner == 3 else -height
            slope += height
            curvature += height * (rho + h * k - rho * distance) / rest
    return rectangle(box, rho, nodes), slope, curvature


@exact_kernel
def _polyserial(box: np.ndarray, rho: float) -> tuple[float, float, float]:
    """The probability of the category given the other variable, and its first two derivatives by the correlation."""
    rest, z = 1 - rho * rho, box[2]
    root = math.sqrt(rest)
    slope = curvature = 0.0
    for side in range(2):
        limit = (box[side] - rho * z) / root
        speed = (rho * box[side] - z) / (rest * root)
        height = (2 * side - 1) * density(limit)
        slope += height * speed
        curvature += height * (box[side] / (rest * root) + 3 * rho * speed / rest - limit * speed * speed)
    return max(interval((box[0] - rho * z) / root, (box[1] - rho * z) / root), TINY), slope, curvature


@exact_kernel
def log_likelihood(boxes: np.ndarray, counts: np.ndarray, rho: float) -> tuple[float, float, float]:
    """With its first two derivatives."""
    nodes = quadrature(rho)
    value = slope = curvature = 0.0
    for case in range(len(boxes)):
        box = boxes[case]
        probability, first, second = _polychoric(box, rho, nodes) if len(box) == 4 else _polyserial(box, rho)
        if probability <= TINY:  # an observed case is impossible here, so the maximum lies nearer to zero
            return -math.inf, -rho, 0.0
        value += counts[case] * math.log(probability)
        slope += counts[case] * first / probability
        curvature += counts[case] * (second / probability - (first / probability) ** 2)
    return value, slope, curvature


@exact_kernel
def maximize(boxes: np.ndarray, counts: np.ndarray, start: float) -> tuple[float, bool]:
    """Newton's method inside a shrinking bracket. Also whether a correlation at the limit fits as well."""
    low, high, rho, value = -LIMIT, LIMIT, start, 0.0
    for _ in range(200):
        value, slope, curvature = log_likelihood(boxes, counts, rho)
        if slope > 0:
            low = rho
        else:
            high = rho
        newton = rho - slope / curvature if curvature < 0 else 2.0
        rho = newton if low <= newton <= high else 0.5 * (low + high)
        if (curvature < 0 and slope * slope < -1e-9 * curvature) or high - low < 1e-10:
            break
    flat = abs(rho) > 0.9 or curvature > -1.0
    return rho, flat and log_likelihood(boxes, counts, math.copysign(LIMIT, rho))[0] > value - 1e-6


@exact_kernel
def scores(boxes: np.ndarray, rho: float) -> np.ndarray:
    """Each case's derivatives of its log-probability: by the correlation, then by each column of `boxes`."""
    nodes, root = quadrature(rho), math.sqrt(1 - rho * rho)
    result = np.empty((boxes.shape[1] + 1, len(boxes)))
    for case in range(len(boxes)):
        box = boxes[case]
        probability, slope, _ = _polychoric(box, rho, nodes) if len(box) == 4 else _polyserial(box, rho)
        result[0, case] = slope / probability
        for side in range(4 if len(box) == 4 else 2):
            if len(box) == 4:
                other, shift = 2 - 2 * (side // 2), rho * box[side]
                edge = density(box[side]) * interval((box[other] - shift) / root, (box[other + 1] - shift) / root)
            else:
                edge = density((box[side] - rho * box[2]) / root) / root
            result[1 + side, case] = (2 * (side % 2) - 1) * edge / probability
        if len(box) == 3:
            result[3, case] = -rho * (result[1, case] + result[2, case])
    return result
