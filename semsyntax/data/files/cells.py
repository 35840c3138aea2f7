"""A column of text -> its values. It becomes numbers only if every cell is a number or missing."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from semsyntax.data.files.limits import Budget
from semsyntax.data.files.marks import Verdict
from semsyntax.data.files.spelling import AMBIGUOUS, plain_spelling
from semsyntax.data.files.values import as_number

# By value: the row in which it first stands, and any advice on reading it.
Oddities: TypeAlias = dict[str, tuple[int, str]]
_TRUTH = {"true": True, "false": False}
_PLACES_KEPT = 5
_STRING_BYTES = 50
_LONG = re.compile(r"[+-]?\d{16,}")


class Cells:
    """A column's distinct cells in order of appearance, and which of them each row has. A missing cell is empty."""

    def __init__(self, missing: Collection[str]) -> None:
        self._missing = missing
        self._numbers: dict[str, int] = {}
        self._parts: list[np.ndarray] = []

    def extend(self, texts: np.ndarray, budget: Budget | None = None) -> None:
        rows, distinct = pd.factorize(texts, use_na_sentinel=False)
        cells = [unicodedata.normalize("NFC", text.strip()) if isinstance(text, str) else "" for text in distinct]
        known = len(self._numbers)
        numbers = [self._numbers.setdefault("" if c in self._missing else c, len(self._numbers)) for c in cells]
        self._parts.append(np.array(numbers, dtype=np.int32)[rows])
        if budget:
            letters = np.array(list(map(len, cells)), dtype=np.int64)[rows].sum()
            budget.spend(int(letters) + _STRING_BYTES * (len(self._numbers) - known))

    @property
    def distinct(self) -> list[str]:
        return list(self._numbers)

    @property
    def rows(self) -> np.ndarray:
        if len(self._parts) != 1:
            self._parts = [np.concatenate([np.empty(0, np.int32), *self._parts])]
        return self._parts[0]

    def first_row(self, number: int) -> int:
        return int((self.rows == number).argmax())


def identifiers(cells: Cells) -> pd.Series:
    """Codes as they are written. Only where all end in .0, as whole numbers saved with gaps do, that is dropped."""
    texts = cells.distinct
    if all(re.fullmatch(r"-?(0|[1-9]\d*)[.,]0|", text) for text in texts):
        texts = [text[:-2] for text in texts]
    return _text(texts, cells.rows)


def values(cells: Cells, verdict: Verdict) -> tuple[Any, Oddities]:
    texts, advice = cells.distinct, dict[str, str]()
    numbers = _plain_numbers(texts) if verdict.mark == "." else None
    if numbers is None:
        texts, advice = _respell(texts, verdict)
        numbers = None if advice else _plain_numbers(texts)
    if numbers is None:
        return _words(texts, cells.rows), _oddities(texts, cells, advice)
    if loses_codes(texts, numbers, cells.rows):
        return _text(texts, cells.rows), {}
    return narrowed(numbers)[cells.rows], _oddities(texts, cells, advice) if np.isinf(numbers).any() else {}


def narrowed(numbers: np.ndarray) -> np.ndarray:
    whole = (np.abs(numbers) < 2**53).all() and (numbers == np.round(numbers)).all()
    return numbers.astype(np.int64) if whole else numbers


def loses_codes(texts: Sequence[str], numbers: np.ndarray, rows: np.ndarray) -> bool:
    """Whether numbers would merge what the file tells apart: 01 and 1, the classes 1.1 and 1.10, or long ids."""
    if (np.abs(numbers) >= 2**53).any() and all(text.lstrip("+-").isdigit() for text in texts if text):
        return any(_LONG.fullmatch(text) and int(text) != float(text) for text in texts if len(text) < 300)
    spellings = defaultdict(list)
    for position in np.flatnonzero(pd.Series(numbers).duplicated(keep=False) & np.isfinite(numbers)).tolist():
        spellings[numbers[position]].append(position)
    uses = np.bincount(rows, minlength=len(texts)) if spellings else rows
    for number, positions in spellings.items():
        if sum(texts[position].isdigit() for position in positions) > 1:
            return True
        # Measurements that were typed as 1.5 and 1.50 have many other values, and few repeats.
        repeated = sum(uses[k] > 1 and bool(re.fullmatch(r"\d+\.\d+", texts[k])) for k in positions)
        if number % 1 and repeated > 1 and 4 * len(texts) <= len(rows):
            return True
    return False


def _plain_numbers(cells: list[str]) -> np.ndarray | None:
    if "_" in "".join(cells):  # Python reads 1_2 as twelve.
        return None
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None


def _respell(cells: list[str], verdict: Verdict) -> tuple[list[str], dict[str, str]]:
    """The cells with numbers in Python's spelling, and advice on those whose mark is in doubt."""
    mark, spellings, advice = verdict.mark, [], {}
    for cell in cells:
        plain = plain_spelling(cell, mark or ".")
        if AMBIGUOUS.fullmatch(cell) and (mark is None or (mark not in cell and not verdict.grouping)):
            problem = "Its mark may set off decimals or thousands: read the file with `decimal` set to '.' or ','."
        elif plain is None and any(plain_spelling(cell, other) for other in ".,"):
            problem = f"The column is read with the decimal mark {mark!r}: correct the cell, or set `decimal`."
        else:
            spellings.append(plain or cell)
            continue
        # The question mark keeps a doubtful 1.234 from being taken for a number later on.
        spellings.append(cell if as_number(cell) is None else f"{cell}?")
        advice[spellings[-1]] = problem
    return spellings, advice


def _words(texts: list[str], rows: np.ndarray) -> Any:
    if all(text.lower() in _TRUTH for text in texts if text):
        truths = [_TRUTH.get(text.lower()) for text in texts]
        return (pd.array(truths, dtype="boolean") if None in truths else np.array(truths))[rows]
    return _text(texts, rows)


def _text(texts: list[str], rows: np.ndarray) -> pd.Series:
    return pd.Series([text or np.nan for text in texts]).take(rows).reset_index(drop=True)


def _oddities(texts: list[str], cells: Cells, advice: dict[str, str]) -> Oddities:
    found: Oddities = {}
    for position, text in enumerate(texts):
        number = as_number(text)
        if number is None or np.isinf(number):
            for spelling in {text, str(number or text)}:
                found.setdefault(spelling, (cells.first_row(position), advice.get(text, "")))
            if len(found) >= _PLACES_KEPT:
                break
    return found
