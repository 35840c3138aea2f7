"""Normal probabilities of intervals and rectangles.

By Plackett's (1954) identity, the derivative of the bivariate distribution function by the correlation is the
density. With the correlation written as the sine of an angle, that density is smooth enough for Gauss-Legendre panels.
"""

import math

import numpy as np

from semsyntax.numerics.kernel import exact_kernel

FAR = 37.0  # stands for an infinite threshold: the density there is 1e-298
TINY = 1e-300
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_OUTWARD = np.append(0.0, 2.5 ** np.arange(-7.0, 1.0))
_RIGHT_ANGLE = 0.5 * math.pi


@exact_kernel
def density(z: float) -> float:
    return math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)


@exact_kernel
def interval(lower: float, upper: float) -> float:
    """Taken from the nearer tail, so that it keeps its relative accuracy."""
    if lower + upper > 0:
        lower, upper = -upper, -lower
    return 0.5 * (math.erfc(-upper / math.sqrt(2)) - math.erfc(-lower / math.sqrt(2)))


@exact_kernel
def _nodes(edges: np.ndarray, sign: float) -> np.ndarray:
    """Sines, 1 / (2 cosines^2) and weights, for the panels between the angles `edges`."""
    nodes = np.empty((3, (len(edges) - 1) * len(_WEIGHTS)))
    for place in range(nodes.shape[1]):
        panel, k = divmod(place, len(_WEIGHTS))
        width = edges[panel + 1] - edges[panel]
        angle = edges[panel] + 0.5 * width * (1 + _ABSCISSAE[k])
        nodes[0, place] = sign * math.sin(angle)
        nodes[1, place] = 0.5 / math.cos(angle) ** 2
        nodes[2, place] = sign * _WEIGHTS[k] * width / (4 * math.pi)
    return nodes


@exact_kernel
def quadrature(correlation: float) -> np.ndarray:
    """From zero to the correlation. Each panel about halves the distance to the pole at a right angle."""
    left = 1 - math.asin(abs(correlation)) / _RIGHT_ANGLE
    edges = np.empty(2 + int(0.3 - math.log2(left)))
    for k in range(len(edges)):
        edges[k] = _RIGHT_ANGLE * (1 - left ** (k / (len(edges) - 1)))
    return _nodes(edges, math.copysign(1.0, correlation))


@exact_kernel
def _outward_quadrature(correlation: float) -> np.ndarray:
    """From the correlation to 1 or -1, for an integrand that dies out at once."""
    angle, edges = math.asin(abs(correlation)), np.empty(len(_OUTWARD))
    for k in range(len(edges)):
        edges[k] = angle + (_RIGHT_ANGLE - angle) * _OUTWARD[k]
    return _nodes(edges, math.copysign(1.0, correlation))


@exact_kernel
def _corner_integrals(box: np.ndarray, nodes: np.ndarray) -> float:
    total = 0.0
    for corner in range(4):
        h, k = box[corner // 2], box[2 + corner % 2]
        if abs(h) < FAR and abs(k) < FAR:
            integral = 0.0
            for m in range(nodes.shape[1]):
                integral += nodes[2, m] * math.exp((2 * h * k * nodes[0, m] - h * h - k * k) * nodes[1, m])
            total += integral if corner == 0 or corner == 3 else -integral
    return total


@exact_kernel
def rectangle(box: np.ndarray, correlation: float, nodes: np.ndarray) -> float:
    """`box` holds the lower and upper limit of one variable, then of the other. `nodes` lead up to the correlation."""
    independent = interval(box[0], box[1]) * interval(box[2], box[3])
    probability = independent + _corner_integrals(box, nodes)
    if probability < 1e-6 * independent:  # cancellation: start from the other end, where the rectangle has no mass
        probability = -_corner_integrals(box, _outward_quadrature(correlation))
    return max(probability, TINY)
