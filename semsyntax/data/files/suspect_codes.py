"""Noticing a code for missing values that nobody declared."""

from collections.abc import Sequence

import numpy as np

from semsyntax.errors import DataWarning, warn

_NINES = frozenset(10.0**digits - 1 for digits in range(2, 10))
# 97, 98, 99, 77, 88 and their longer forms, which surveys use for "refused", "don't know" and the like.
_LONG = frozenset(code for n in _NINES for code in (n, n - 1, n - 2, n / 9 * 8, n / 9 * 7)) | {99.9, 99.99, 999.9}
_HIGH = _LONG | {8.0, 9.0}
_LOW = frozenset(-code for code in _LONG | {1.0, 2.0, 3.0, 7.0, 8.0, 9.0})


def warn_of_missing_codes(names: Sequence[str], values: np.ndarray) -> None:
    """Warn of columns of `values` (rows by variables) whose extreme is a customary code, far from the rest."""
    if not values.size:
        return
    lowest, highest = np.fmin.reduce(values).tolist(), np.fmax.reduce(values).tolist()
    suspects = {
        name: codes
        for position, name in enumerate(names)
        if (lowest[position] in _LOW or highest[position] in _HIGH) and (codes := _suspect_codes(values[:, position]))
    }
    if suspects:
        listed = "; ".join(f"{name!r} has {_spell(codes)}" for name, codes in suspects.items())
        name, codes = next(iter(suspects.items()))
        warn(
            f"Some values look like codes for missing data, yet are used as numbers: {listed}. "
            f"If they are codes, declare them, as in na_values={{{name!r}: [{_spell(codes)}]}}.",
            DataWarning,
        )


def _spell(codes: list[float]) -> str:
    return ", ".join(f"{code:.10g}" for code in codes)


def _suspect_codes(column: np.ndarray) -> list[float]:
    levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    # Codes at one end must not widen the range against which those at the other end are judged.
    plain = np.flatnonzero([level not in _LOW and level not in _HIGH for level in levels.tolist()])
    if not plain.size:
        return []
    first, last = int(plain[0]), int(plain[-1])
    while first > 0 and not _apart_below(levels[first - 1], levels[first : last + 1]):
        first -= 1
    while last + 1 < len(levels) and not _apart_above(
        levels[last + 1], counts[last + 1 :].sum(), levels[first : last + 1], counts[last]
    ):
        last += 1
    return [*levels[:first].tolist(), *levels[last + 1 :].tolist()]


def _apart_below(code: float, rest: np.ndarray) -> bool:
    if code > -7:
        # -1 beside a scale from 1, but neither effect coding nor a scale from -2 to 2 without its middle.
        return bool(code < 0 and rest[0] == 1 and 4 <= rest[-1] <= 11 and _whole(rest))
    return bool(rest[0] >= 0 or rest[0] - code > (rest[-1] - rest[0]) * (1 if _whole(rest) else 0.5))


def _apart_above(code: float, uses: int, rest: np.ndarray, top_uses: int) -> bool:
    gap, spread = code - rest[-1], rest[-1] - rest[0]
    if code < 8:
        return False
    if code > 9:
        return bool(gap > spread * (1 if code in _NINES or uses > 1 else 3))
    if not _whole(rest):
        return bool(gap > spread / 2 and uses > 2)
    # A count thins out towards its maximum; a rating scale ends abruptly, with a well-used top category.
    enough = 20 if rest[0] == 0 else 10
    return bool(len(rest) > 1 and gap >= 2 and (top_uses + 2 * (uses - 1)) * (gap - 1) >= 2 * enough)


def _whole(levels: np.ndarray) -> bool:
    return bool((levels == np.round(levels)).all())
