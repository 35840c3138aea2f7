"""Truncated normal draws by rejection (Robert, 1995), which stay exact however far out the interval lies.

Every test is written so that NaN ends the loop.
"""

import math

import numpy as np

from semsyntax.numerics.kernel import kernel


@kernel
def draw_truncated(
    out: np.ndarray,
    mean: np.ndarray,
    deviation: float,
    edges: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    ordered: bool | np.bool_,
    rng: np.random.Generator,
) -> None:
    """Draws out[edges[l]:edges[l + 1]] between lower[l] and upper[l].

    If `ordered`, each level must also lie above the new values of the level before it.
    """
    inverse = 1 / deviation
    highest = -math.inf
    for level in range(len(edges) - 1):
        floor, ceiling = highest if ordered else lower[level], upper[level]
        for i in range(edges[level], edges[level + 1]):
            left, right = (floor - mean[i]) * inverse, (ceiling - mean[i]) * inverse
            # Reflected, so that the interval lies mostly above zero.
            a, b = max(left, -right), max(right, -left)
            step = -deviation if left < -right else deviation
            nearest = max(a, 0.0)
            if b * b - nearest * nearest < 3.5:
                while True:
                    x = a + (b - a) * rng.random()
                    drop, u = 0.5 * (x * x - nearest * nearest), rng.random()
                    if u < 1 - drop or not u > math.exp(-drop):
                        break
            elif a < 0.4:
                while True:
                    x = rng.standard_normal()
                    x = abs(x) if a >= 0 else x
                    if not (x < a or x > b):
                        break
            else:
                rate = 0.5 * (a + math.sqrt(a * a + 4))
                while True:
                    x = a + rng.standard_exponential() / rate
                    if not (x > b or 2 * rng.standard_exponential() < (x - rate) ** 2):
                        break
            out[i] = value = min(max(mean[i] + step * x, floor), ceiling)
            highest = max(highest, value)
