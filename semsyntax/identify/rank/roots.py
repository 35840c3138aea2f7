"""A root of a polynomial in one variable modulo a prime, by the method of Cantor and Zassenhaus (1981).

A polynomial is the list of its coefficients, the constant first and the last not zero.
"""

from random import Random


def find_root(polynomial: list[int], prime: int, rng: Random) -> int | None:
    """A root that is not zero if there is one, else zero if that is a root, else None."""
    linear_factors = _gcd(polynomial, _less_one(_power([0, 1], prime - 1, polynomial, prime), prime), prime)
    if len(linear_factors) < 2:
        return None if polynomial[0] else 0
    while len(linear_factors) > 2:
        squares = _less_one(_power([rng.randrange(prime), 1], prime // 2, linear_factors, prime), prime)
        if len(part := _gcd(linear_factors, squares, prime)) > 1:
            linear_factors = part
    return -linear_factors[0] * pow(linear_factors[1], -1, prime) % prime


def _trimmed(polynomial: list[int]) -> list[int]:
    while polynomial and not polynomial[-1]:
        polynomial.pop()
    return polynomial


def _less_one(polynomial: list[int], prime: int) -> list[int]:
    return _trimmed([((polynomial[0] if polynomial else 0) - 1) % prime, *polynomial[1:]])


def _remainder(dividend: list[int], divisor: list[int], prime: int) -> list[int]:
    rest, inverse = _trimmed([c % prime for c in dividend]), pow(divisor[-1], -1, prime)
    while (shift := len(rest) - len(divisor)) >= 0:
        factor = rest[-1] * inverse
        rest[shift:] = [(a - factor * b) % prime for a, b in zip(rest[shift:], divisor)]
        _trimmed(rest)
    return rest


def _gcd(first: list[int], second: list[int], prime: int) -> list[int]:
    while second:
        first, second = second, _remainder(first, second, prime)
    return first


def _power(base: list[int], exponent: int, modulus: list[int], prime: int) -> list[int]:
    result = [1]
    for bit in f"{exponent:b}":
        for factor in (result, base) if bit == "1" else (result,):
            product = [0] * (len(result) + len(factor))
            for i, a in enumerate(result):
                for j, b in enumerate(factor):
                    product[i + j] += a * b
            result = _remainder(product, modulus, prime)
    return result
