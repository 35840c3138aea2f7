"""From coordinates to coefficients, standard deviations and hyperparameters, with their log priors."""

import math

import numpy as np

from semsyntax.backends.nuts.target import GAMMA, GDP, JOINT, NORMAL, STUDENT
from semsyntax.numerics.kernel import fast_kernel


@fast_kernel
def _log_prior(family: int, shape: float, second_shape: float, t: float) -> tuple[float, float]:
    """At the standardized value t, up to a constant, and its derivative."""
    if family == NORMAL:
        return -0.5 * t * t, -t
    if family == STUDENT:
        return -0.5 * (shape + 1) * math.log1p(t * t / shape), -(shape + 1) * t / (shape + t * t)
    if family == JOINT:
        return 0.0, 0.0
    if family == GDP:
        return -(shape + 1) * math.log1p(abs(t)), -math.copysign(shape + 1, t) / (1 + abs(t))
    if family == GAMMA:
        return (shape - 1) * math.log(t) - t, (shape - 1) / t - 1
    value = (shape - 1) * math.log(t) + (second_shape - 1) * math.log1p(-t)
    return value, (shape - 1) / t - (second_shape - 1) / (1 - t)


@fast_kernel
def _bounded(x: float, lower: float, upper: float, width: float) -> tuple[float, float, float]:
    """The value, its slope, and the derivative of the slope's logarithm.

    It is exponential near a bound and linear away from it. A plain logarithm would turn the likelihood of a small
    variance into a wall, on which trajectories diverge.
    """
    side = 1.0 if lower > -np.inf else -1.0
    small = math.exp(-abs(x))
    rising = (1.0 if side * x > 0 else small) / (1 + small)
    distance, slope = width * (max(side * x, 0.0) + math.log1p(small)), width * rising
    if side < 0:
        return upper - distance, slope, rising - 1
    if upper == np.inf:
        return lower + distance, slope, 1 - rising
    span = upper - lower
    return lower - span * math.expm1(-distance / span), slope * math.exp(-distance / span), 1 - rising - slope / span


@fast_kernel
def place_scalars(
    scalars: np.ndarray,
    products: np.ndarray,
    x: np.ndarray,
    values: np.ndarray,
    gradient: np.ndarray,
    slopes: np.ndarray,
) -> float:
    """Sets the values and the prior's gradient.

    `slopes` takes each value's derivative by x, and the value's and the prior's by its spread, divisor or shift.
    """
    total, jacobian, formed = 0.0, 1.0, False
    for k in range(len(scalars)):
        own = scalars[k]
        slot = own.slot
        if not 1e-100 < jacobian < 1e100:
            total, jacobian = total + math.log(jacobian), 1.0
        if own.lower > -np.inf or own.upper < np.inf:
            value, slope, bend = _bounded(x[slot], own.lower, own.upper, own.width)
            stated, rate = value, 1.0  # what the prior is on, and its derivative
            if abs(own.power) == 2:
                stated = value * value if own.power > 0 else 1 / (value * value)
                rate = own.power * stated / value
                bend += (own.power - 1) * slope / value
            density, pull = _log_prior(own.family, own.shape, own.second_shape, (stated - own.location) / own.scale)
            total, jacobian = total + density, jacobian * abs(slope * rate)
            gradient[slot] = pull * rate * slope / own.scale + bend
            values[slot] = value * value if own.power else value
            slopes[k, 0] = 2 * value * slope if own.power else slope
            continue
        # Under a prior whose scale is sampled, the step is that scale while it is small (non-centred), and `width`
        # once the data outweigh it (centred). Either alone makes a funnel at the other end.
        scale, step = own.scale, own.width
        if own.spread >= 0:
            scale *= values[own.spread]
            step = scale * own.width / math.sqrt(own.width * own.width + scale * scale)
        elif own.divisor >= 0:
            step /= math.sqrt(values[own.divisor])
        ratio = step / scale
        if own.shift >= 0 and not formed:
            formed = True
            for product in products:
                values[product.slot] = 0.0
            for product in products:
                values[product.slot] += values[product.left] * values[product.right]
        deviation = step * x[slot] - (values[own.shift] if own.shift >= 0 else 0.0)
        density, pull = _log_prior(own.family, own.shape, own.second_shape, deviation / scale)
        total += density
        gradient[slot] = pull * ratio
        values[slot] = own.location + deviation + (values[own.centre] if own.centre >= 0 else 0.0)
        slopes[k, 0] = step
        if own.spread >= 0:
            jacobian *= ratio
            slopes[k, 1] = own.scale * x[slot] * ratio * ratio * ratio
            slopes[k, 2] = -own.scale * (pull * x[slot] * ratio + 1) * step * ratio / (own.width * own.width)
        elif own.divisor >= 0:
            jacobian *= ratio
            slopes[k, 1] = -0.5 * step * x[slot] / values[own.divisor]
            slopes[k, 2] = -0.5 * (pull * x[slot] * ratio + 1) / values[own.divisor]
        elif own.shift >= 0:
            slopes[k, 1], slopes[k, 2] = -1.0, -pull / scale
    return total + math.log(jacobian)


@fast_kernel
def joint_log_prior(ratios: np.ndarray, values: np.ndarray, by_value: np.ndarray) -> float:
    """Up to a constant. Adds to `by_value`."""
    total, first = 0.0, 0
    while first < len(ratios):
        end, squares = ratios[first].end, 1.0
        for k in range(first, end):
            squares += (values[ratios[k].slot] / ratios[k].scale) ** 2
        total -= 0.5 * (end - first + 1) * math.log(squares)
        for k in range(first, end):
            by_value[ratios[k].slot] -= (end - first + 1) * values[ratios[k].slot] / (squares * ratios[k].scale ** 2)
        first = end
    return total


@fast_kernel
def terms_log_prior(terms: np.ndarray, sums: np.ndarray, values: np.ndarray, by_value: np.ndarray) -> float:
    """Up to a constant. Adds to `by_value`."""
    total = 0.0
    for part in sums:
        values[part.slot] = 0.0
    for part in sums:
        values[part.slot] += values[part.left] * values[part.right]
    for term in terms:
        value = values[term.slot]
        stated, rate = value, 1.0
        if term.power:
            stated = math.exp(0.5 * term.power * math.log(value))
            rate = 0.5 * term.power * stated / value
        elif term.left >= 0:
            rate = 1 / math.sqrt(values[term.left] * values[term.right])
            stated = value * rate
        density, pull = _log_prior(term.family, term.shape, term.second_shape, (stated - term.location) / term.scale)
        total += density
        by_value[term.slot] += pull * rate / term.scale
        if term.left >= 0:
            by_value[term.left] -= 0.5 * pull * stated / (term.scale * values[term.left])
            by_value[term.right] -= 0.5 * pull * stated / (term.scale * values[term.right])
        if term.exponent:
            total += term.exponent * math.log(value)
            by_value[term.slot] += term.exponent / value
    for part in sums:
        by_value[part.left] += by_value[part.slot] * values[part.right]
    return total


@fast_kernel
def pull_scalars(
    scalars: np.ndarray,
    products: np.ndarray,
    values: np.ndarray,
    by_value: np.ndarray,
    gradient: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Carries the gradient by the values back to the coordinates."""
    first_shifted = 0
    while first_shifted < len(scalars) and scalars[first_shifted].shift < 0:
        first_shifted += 1
    for k in range(len(scalars) - 1, -1, -1):
        own = scalars[k]
        gradient[own.slot] += by_value[own.slot] * slopes[k, 0]
        if own.centre >= 0:
            by_value[own.centre] += by_value[own.slot]
        other = max(own.spread, own.divisor, own.shift)  # it has at most one
        if other >= 0:
            by_value[other] += by_value[own.slot] * slopes[k, 1] + slopes[k, 2]
        if k == first_shifted:
            for term in range(len(products) - 1, -1, -1):
                product = products[term]
                by_value[product.left] += by_value[product.slot] * values[product.right]
                by_value[product.right] += by_value[product.slot] * values[product.left]
