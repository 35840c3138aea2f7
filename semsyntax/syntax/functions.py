"""The operators and functions of expressions, with their partial derivatives. All take numbers or arrays."""

from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np


class Function(NamedTuple):
    """`arity` is None where the number of operands varies. Outside its domain a function gives NaN, as in NumPy."""

    arity: int | None
    value: Callable[..., Any]
    partials: Callable[..., tuple[Any, ...]]


def _unary(value: Callable[[Any], Any], derivative: Callable[[Any], Any]) -> Function:
    return Function(1, value, lambda x: (derivative(np.asarray(x, dtype=float)),))


def _special(name: str) -> Callable[[Any], Any]:
    def value(x: Any) -> Any:
        from scipy import special  # slow to import, and few models need it

        return getattr(special, name)(x)

    return value


def _extreme(pairwise: Callable[[Any, Any], Any], position: Callable[..., Any]) -> Function:
    def partials(*operands: Any) -> tuple[Any, ...]:
        chosen = position(np.broadcast_arrays(*operands), axis=0)
        return tuple(1.0 * (chosen == index) for index in range(len(operands)))

    return Function(None, lambda *operands: reduce(pairwise, operands), partials)


def _product_partials(*factors: Any) -> tuple[Any, ...]:
    # Running products from both ends, as dividing the whole by one factor fails at zero.
    before = accumulate(factors[:-1], np.multiply, initial=1.0)
    after = list(accumulate(factors[:0:-1], np.multiply, initial=1.0))
    return tuple(left * right for left, right in zip(before, reversed(after)))


def _power_partials(base: Any, exponent: Any) -> tuple[Any, Any]:
    # Both partials are computed even for a^2 with a <= 0, where the second is undefined and unused.
    # It is given as 0 there, so that the chain rule's 0 * partial stays finite.
    by_base = exponent * np.float_power(base, np.where(np.equal(exponent, 0), 1, np.subtract(exponent, 1)))
    positive = np.where(np.greater(base, 0), base, 1.0)
    return by_base, np.float_power(positive, exponent) * np.log(positive)


def _dnorm(x: Any) -> Any:
    return np.exp(-0.5 * np.square(x)) / np.sqrt(2 * np.pi)


_qnorm, _plogis = _special("ndtri"), _special("expit")
_SUM = Function(None, lambda *terms: reduce(np.add, terms), lambda *terms: (1.0,) * len(terms))
_PRODUCT = Function(None, lambda *factors: reduce(np.multiply, factors), _product_partials)

FUNCTIONS: dict[str, Function] = {
    "+": _SUM,
    "-": Function(
        None,
        lambda x, y=None: np.negative(x) if y is None else np.subtract(x, y),
        lambda x, y=None: (-1.0,) if y is None else (1.0, -1.0),
    ),
    "*": _PRODUCT,
    "/": Function(2, np.divide, lambda x, y: (np.divide(1.0, y), -np.divide(x, np.square(y)))),
    "^": Function(2, np.float_power, _power_partials),
    "exp": _unary(np.exp, np.exp),
    "expm1": _unary(np.expm1, np.exp),
    "log": _unary(np.log, lambda x: 1 / x),
    "log1p": _unary(np.log1p, lambda x: 1 / (1 + x)),
    "log2": _unary(np.log2, lambda x: 1 / (x * np.log(2))),
    "log10": _unary(np.log10, lambda x: 1 / (x * np.log(10))),
    "sqrt": _unary(np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "abs": _unary(np.abs, np.sign),
    "sin": _unary(np.sin, np.cos),
    "cos": _unary(np.cos, lambda x: -np.sin(x)),
    "tan": _unary(np.tan, lambda x: 1 / np.cos(x) ** 2),
    "asin": _unary(np.arcsin, lambda x: 1 / np.sqrt(1 - x**2)),
    "acos": _unary(np.arccos, lambda x: -1 / np.sqrt(1 - x**2)),
    "atan": _unary(np.arctan, lambda x: 1 / (1 + x**2)),
    "sinh": _unary(np.sinh, np.cosh),
    "cosh": _unary(np.cosh, np.sinh),
    "tanh": _unary(np.tanh, lambda x: 1 - np.tanh(x) ** 2),
    "atanh": _unary(np.arctanh, lambda x: 1 / (1 - x**2)),
    "pnorm": _unary(_special("ndtr"), _dnorm),
    "qnorm": _unary(_qnorm, lambda p: 1 / _dnorm(_qnorm(p))),
    "dnorm": _unary(_dnorm, lambda x: -x * _dnorm(x)),
    "plogis": _unary(_plogis, lambda x: _plogis(x) * _plogis(-x)),
    "qlogis": _unary(_special("logit"), lambda p: 1 / (p * (1 - p))),
    "min": _extreme(np.minimum, np.argmin),
    "max": _extreme(np.maximum, np.argmax),
    "sum": _SUM,
    "prod": _PRODUCT,
    "mean": Function(None, lambda *xs: _SUM.value(*xs) / len(xs), lambda *xs: (1 / len(xs),) * len(xs)),
}
