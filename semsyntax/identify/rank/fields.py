"""The two arithmetics of the checker: integers modulo a prime, which are exact, and floating point."""

from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

# Below 2^31, so that a product fits an int64. They are far apart, so no fixed value vanishes in two of them.
PRIMES = (2147483629, 2013265967, 1879048201, 1829048083, 1779047971, 1729047857, 1679047763, 1629047659)
_LIMB = 16
_LIMB_MASK = (1 << _LIMB) - 1
_SMALL_PRODUCT = 20_000  # multiplications below which BLAS does not repay the conversion to floats


@lru_cache(maxsize=4096)
def rational(value: float) -> Fraction:
    """The number that the user meant: 0.1 + 0.2 is 3/10, and 1/3 is a third."""
    simple = Fraction(value).limit_denominator(10_000)
    return simple if abs(float(simple) - value) <= 4e-16 * abs(value) else Fraction(f"{value:.15g}")


class Reals:
    dtype: Any = np.float64

    def number(self, value: float) -> Any:
        return value

    def reciprocal(self, value: Any) -> Any:
        return 1 / float(value)

    def reduce(self, array: np.ndarray) -> np.ndarray:
        return array

    def matmul(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return left @ right

    def random(self, rng: np.random.Generator, shape: Any) -> np.ndarray:
        return rng.standard_normal(shape)


class PrimeField:
    """Arrays hold residues from 0 to `prime` - 1. The sum of two products still fits an int64."""

    dtype: Any = np.int64

    def __init__(self, prime: int) -> None:
        self.prime = prime

    def number(self, value: float) -> Any:
        if value in (0, 1):
            return int(value)
        fraction = rational(value)
        return fraction.numerator * self.reciprocal(fraction.denominator) % self.prime

    def reciprocal(self, value: Any) -> Any:
        if not value % self.prime:
            raise ZeroDivisionError
        return pow(int(value), -1, self.prime)

    def reduce(self, array: np.ndarray) -> np.ndarray:
        if array.size < 600:
            return array % self.prime
        multiple = array // self.prime  # NumPy vectorizes division by a constant, but not the remainder
        multiple *= self.prime
        return np.subtract(array, multiple, out=multiple)

    def matmul(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Factors are split into 16-bit limbs, whose products add up without rounding."""
        if left.size * right.shape[1] <= _SMALL_PRODUCT:
            return self.reduce((self.reduce(left @ (right >> _LIMB)) << _LIMB) + left @ (right & _LIMB_MASK))
        left_high, left_low = (left >> _LIMB).astype(float), (left & _LIMB_MASK).astype(float)
        right_high, right_low = (right >> _LIMB).astype(float), (right & _LIMB_MASK).astype(float)
        total = self.reduce((left_high @ right_high).astype(np.int64)) << _LIMB
        total += (left_high @ right_low + left_low @ right_high).astype(np.int64)
        total = self.reduce(total) << _LIMB
        total += (left_low @ right_low).astype(np.int64)
        return self.reduce(total)

    def random(self, rng: np.random.Generator, shape: Any) -> np.ndarray:
        return rng.integers(2, self.prime, shape)


Field = Reals | PrimeField
