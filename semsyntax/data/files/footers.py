"""Totals and notes under a table. A word alone never removes a row: its numbers must not be a case's either."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from semsyntax.data.files.layout import Row, column_of
from semsyntax.data.files.spelling import is_number, readings

FOOTER_ROWS = 10
_RATINGS = 10
_SUMMARIES: dict[str, Callable[[np.ndarray], float]] = {
    r"(grand |sub)?totals?|sum|summe|gesamt": np.sum,
    r"means?|average": np.mean,
    r"median": np.median,
    r"sd": lambda values: float(np.std(values, ddof=1)) if len(values) > 1 else 0.0,
}


def possible_footer(head: Sequence[Row], tail: Sequence[Row]) -> list[Row]:
    """The closing rows of `tail` that are a sentence, or begin with a word such as Total. Two rows always stay."""
    seen = list(dict([*head, *tail]).items())
    count = 0
    while count < min(FOOTER_ROWS, len(tail), len(seen) - 2) and _is_footer(tail[-1 - count][1], seen):
        count += 1
    return list(tail[len(tail) - count :])


def count_cases(footer: Sequence[Row], columns: Mapping[int, np.ndarray]) -> int:
    """How many rows of a possible footer are data after all, by the numbers that were read above them."""
    return max((index + 1 for index, (_, cells) in enumerate(footer) if _is_case(cells, columns)), default=0)


def _summary(cells: list[str]) -> Callable[[np.ndarray], float] | None:
    first = next(filter(None, cells))
    return next((f for word, f in _SUMMARIES.items() if re.fullmatch(rf"({word})\s*:?", first, re.IGNORECASE)), None)


def _is_footer(cells: list[str], seen: list[Row]) -> bool:
    position, first = next((position, cell) for position, cell in enumerate(cells) if cell)
    if _summary(cells):
        # "SD" in a column of states is data, as is "average" in a column of answers.
        column = column_of(seen, position)
        is_label = is_number(column[0]) or (len(first) > 2 and first[0].isupper())
        return is_label and any(cells[position + 1 :]) and column.count(first) == 1
    is_sentence = ": " in first or len(first.split()) > 2
    return len(cells) > 1 and position == 0 and not any(cells[1:]) and is_sentence and not is_number(first)


def _is_case(cells: list[str], columns: Mapping[int, np.ndarray]) -> bool:
    summary = _summary(cells)
    if summary is None:
        return False
    verdicts = [
        _is_summary(readings(cells[position]), above, summary)
        for position, values in columns.items()
        if position < len(cells) and is_number(cells[position]) and len(above := values[np.isfinite(values)])
    ]
    return bool(verdicts) and 3 * sum(verdicts) < 2 * len(verdicts)


def _is_summary(numbers: list[float], above: np.ndarray, summary: Callable[[np.ndarray], float]) -> bool:
    """It is that statistic, as rounded, or else no value that a case could have."""
    low, high, expected = above.min(), above.max(), summary(above)
    number = min(numbers, key=lambda reading: abs(reading - expected))
    decimals = next((digits for digits in range(8) if round(number, digits) == number), 8)
    is_whole = bool((above == above.round()).all())
    # On a rating scale, many a respondent's answers are the means when those are rounded.
    is_rating = is_whole and not decimals and high - low <= _RATINGS
    if abs(number - expected) <= 0.51 * 10.0 ** -(8 if is_rating else decimals):
        return True
    return not 2 * low - high <= number <= 2 * high - low or (decimals > 0 and is_whole)
