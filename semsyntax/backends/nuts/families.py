"""The quantiles of the scalars' priors, for starts and for exact draws."""

from typing import Any

import numpy as np
from scipy import special

from semsyntax.backends.nuts.target import GAMMA, GDP, NORMAL, STUDENT


def quantiles(scalar: Any, probabilities: np.ndarray) -> np.ndarray:
    """Of a `SCALAR` record's prior within its bounds, without its centre and its spread; as a root, if a variance."""
    power = float(scalar["power"] or 1)
    with np.errstate(divide="ignore"):
        ends = (np.array([scalar["lower"], scalar["upper"]]) ** power - scalar["location"]) / scalar["scale"]
        side = -1 if scalar["family"] in (NORMAL, STUDENT, GDP) and ends[0] > 0 else 1  # lower tails are the exact ones
        low, high = _distribution(scalar, side * ends)
        standardized = side * _quantile(scalar, low + probabilities * (high - low))
        return np.clip(
            (scalar["location"] + scalar["scale"] * standardized) ** (1 / power), scalar["lower"], scalar["upper"]
        )


def _distribution(scalar: Any, t: np.ndarray) -> np.ndarray:
    family, shape = scalar["family"], scalar["shape"]
    if family == NORMAL:
        return special.ndtr(t)
    if family == STUDENT:
        return special.stdtr(shape, t)
    if family == GDP:
        tail = 0.5 * (1 + np.abs(t)) ** -shape
        return np.where(t < 0, tail, 1 - tail)
    return special.gammainc(shape, t) if family == GAMMA else special.betainc(shape, scalar["second_shape"], t)


def _quantile(scalar: Any, p: np.ndarray) -> np.ndarray:
    family, shape = scalar["family"], scalar["shape"]
    if family == NORMAL:
        return special.ndtri(p)
    if family == STUDENT:
        return special.stdtrit(shape, p)
    if family == GDP:
        return np.sign(p - 0.5) * ((2 * np.minimum(p, 1 - p)) ** (-1 / shape) - 1)
    return special.gammaincinv(shape, p) if family == GAMMA else special.betaincinv(shape, scalar["second_shape"], p)
