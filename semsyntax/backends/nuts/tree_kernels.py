"""The no-U-turn sampler (Hoffman and Gelman, 2014), with multinomial draws along the trajectory (Betancourt, 2017).

The inverse metric is diag(variances) + basis' diag(stretch - 1) basis. Each point carries its velocity, the inverse
metric times its momentum, so a leapfrog step applies the metric once.
"""

import math

import numpy as np

from semsyntax.backends.nuts.density import log_density
from semsyntax.backends.nuts.target import Target
from semsyntax.numerics.kernel import fast_kernel

MAX_DEPTH = 10
_DIVERGENCE = 1000.0  # an error in the energy

POSITION, GRADIENT, ACCELERATION, VALUES, MOMENTUM, VELOCITY = range(6)  # a point's rows; a draw has the first four
_SUM, _FIRST_MOMENTUM, _FIRST_VELOCITY, _LAST_MOMENTUM, _LAST_VELOCITY = range(5)  # a subtree's rows
STATISTICS = ("lp", "acceptance_rate", "energy", "n_steps", "tree_depth", "diverging")


@fast_kernel
def _apply_metric(
    variances: np.ndarray, basis: np.ndarray, stretch: np.ndarray, vector: np.ndarray, result: np.ndarray
) -> None:
    for j in range(len(vector)):
        result[j] = variances[j] * vector[j]
    for four in range(len(stretch) // 4):  # four directions share each pass over the vector
        k = 4 * four
        a = b = c = d = 0.0
        for j in range(len(vector)):
            a += basis[k, j] * vector[j]
            b += basis[k + 1, j] * vector[j]
            c += basis[k + 2, j] * vector[j]
            d += basis[k + 3, j] * vector[j]
        a, b, c, d = a * (stretch[k] - 1), b * (stretch[k + 1] - 1), c * (stretch[k + 2] - 1), d * (stretch[k + 3] - 1)
        for j in range(len(vector)):
            result[j] += a * basis[k, j] + b * basis[k + 1, j] + c * basis[k + 2, j] + d * basis[k + 3, j]


@fast_kernel
def _copy(source: np.ndarray, destination: np.ndarray) -> None:
    for j in range(len(destination)):
        destination[j] = source[j]


@fast_kernel
def _join(first: np.ndarray, second: np.ndarray) -> bool:
    """Appends one subtree to another. Tells if the whole turns back, or either half with the other's nearest point."""
    a = b = c = d = e = f = 0.0
    for j in range(first.shape[1]):
        whole = first[_SUM, j] + second[_SUM, j]
        early, late = first[_SUM, j] + second[_FIRST_MOMENTUM, j], second[_SUM, j] + first[_LAST_MOMENTUM, j]
        a += whole * first[_FIRST_VELOCITY, j]
        b += whole * second[_LAST_VELOCITY, j]
        c += early * first[_FIRST_VELOCITY, j]
        d += early * second[_FIRST_VELOCITY, j]
        e += late * first[_LAST_VELOCITY, j]
        f += late * second[_LAST_VELOCITY, j]
    for j in range(first.shape[1]):
        first[_SUM, j] += second[_SUM, j]
    _copy(second[_LAST_MOMENTUM], first[_LAST_MOMENTUM])
    _copy(second[_LAST_VELOCITY], first[_LAST_VELOCITY])
    return not (a > 0 and b > 0 and c > 0 and d > 0 and e > 0 and f > 0)


@fast_kernel
def _plant(point: np.ndarray, tree: np.ndarray) -> float:
    """Makes a subtree of one point, and returns its kinetic energy."""
    for row in range(5):
        _copy(point[VELOCITY if row in (_FIRST_VELOCITY, _LAST_VELOCITY) else MOMENTUM], tree[row])
    energy = 0.0
    for j in range(point.shape[1]):
        energy += point[MOMENTUM, j] * point[VELOCITY, j]
    return 0.5 * energy


@fast_kernel
def _kick(point: np.ndarray, step: float) -> None:
    for j in range(point.shape[1]):
        point[MOMENTUM, j] += step * point[GRADIENT, j]
    for j in range(point.shape[1]):
        point[VELOCITY, j] += step * point[ACCELERATION, j]


@fast_kernel
def _log_sum(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))


@fast_kernel
def transitions(
    target: Target,
    variances: np.ndarray,
    basis: np.ndarray,
    stretch: np.ndarray,
    step: float,
    rng: np.random.Generator,
    state: np.ndarray,
    density: float,
    draws: np.ndarray,
    statistics: np.ndarray,
) -> None:
    """Moves `state`, which has a draw's four rows, once for each row of `statistics`. `draws` takes the values."""
    size = state.shape[1]
    ends, trees, offered = np.empty((2, 6, size)), np.empty((MAX_DEPTH + 2, 5, size)), np.empty((4, size))
    values, noise, shrink = target.constants.copy(), np.empty(size), 1 / np.sqrt(stretch)
    for iteration in range(len(statistics)):
        for j in range(size):
            noise[j] = rng.standard_normal() / math.sqrt(variances[j])
        _apply_metric(variances, basis, shrink, noise, ends[0, MOMENTUM])
        for j in range(size):
            ends[0, MOMENTUM, j] /= variances[j]
        _apply_metric(variances, basis, stretch, ends[0, MOMENTUM], ends[0, VELOCITY])
        _apply_metric(variances, basis, stretch, state[GRADIENT], state[ACCELERATION])
        _copy(state.ravel(), ends[0, :4].ravel())
        _copy(ends[0].ravel(), ends[1].ravel())
        initial = energy = _plant(ends[0], trees[0]) - density
        weight, accepted, steps, depth, side = 0.0, 0.0, 0, 0, 0
        turned = diverged = False
        while depth < MAX_DEPTH and not turned:
            if rng.random() < 0.5:  # grow at the other end
                side = 1 - side
                for row in range(_FIRST_MOMENTUM, _LAST_MOMENTUM):
                    _copy(trees[0, row], noise)
                    _copy(trees[0, row + 2], trees[0, row])
                    _copy(noise, trees[0, row + 2])
            point, signed = ends[side], step if side else -step
            top, added, offered_density, offered_energy = 0, -np.inf, density, energy
            for leaf in range(1 << depth):
                _kick(point, 0.5 * signed)
                for j in range(size):
                    point[POSITION, j] += signed * point[VELOCITY, j]
                reached = log_density(target, point[POSITION], values, point[GRADIENT])
                _apply_metric(variances, basis, stretch, point[GRADIENT], point[ACCELERATION])
                _kick(point, 0.5 * signed)
                top, steps = top + 1, steps + 1
                error = _plant(point, trees[top]) - reached - initial
                if not abs(error) < np.inf or error > _DIVERGENCE:
                    turned = diverged = True
                    break
                accepted += math.exp(min(-error, 0.0))
                added = _log_sum(added, -error)
                if rng.random() < math.exp(-error - added):
                    _copy(point.ravel(), offered[:VALUES].ravel())
                    _copy(values, offered[VALUES])
                    offered_density, offered_energy = reached, initial + error
                finished = leaf
                while finished & 1 and not turned:
                    top, finished = top - 1, finished >> 1
                    turned = _join(trees[top], trees[top + 1])
                if turned:
                    break
            if turned:
                break
            if rng.random() < math.exp(added - weight):
                _copy(offered.ravel(), state.ravel())
                density, energy = offered_density, offered_energy
            weight, depth = _log_sum(weight, added), depth + 1
            turned = _join(trees[0], trees[1])
        _copy(state[VALUES], draws[iteration])
        own = statistics[iteration]
        own[0], own[1], own[2], own[3], own[4], own[5] = density, accepted / steps, energy, steps, depth, diverged
