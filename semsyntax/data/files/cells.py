"""A grid of text -> a frame. A column becomes numbers only if every cell is a number or missing."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.files.declared_codes import NaValues, codes_by_column
from semsyntax.data.files.layout import HEAD_ROWS, Grid
from semsyntax.data.files.places import record_places
from semsyntax.data.files.spelling import AMBIGUOUS, count_marks, plain_spelling
from semsyntax.data.files.values import MISSING_WORDS, as_number

_TRUTH = {"true": True, "false": False}
_PLACES_KEPT = 5


def grid_frame(grid: Grid, na_values: NaValues, decimal: str | None, usual_mark: str | None) -> pd.DataFrame:
    """`usual_mark` is the decimal mark to assume if no cell of the file settles it."""
    kept = [index for index, header in enumerate(grid.headers) if header or (grid.cells[:, index] != "").any()]
    names = [grid.headers[index] or f"column {index + 1}" for index in kept]
    codes = codes_by_column(na_values, names)
    marks = count_marks(grid.cells[:HEAD_ROWS].ravel().tolist())
    file_mark = next(iter(marks)) if len(marks) == 1 else None if marks else usual_mark
    columns, places = {}, {}
    for position, index in enumerate(kept):
        declared = codes.get(position, set())
        missing = MISSING_WORDS | {code for code in declared if isinstance(code, str)}
        cells = ["" if cell in missing else cell for cell in grid.cells[:, index].tolist()]
        numbers = _plain_numbers(cells) if decimal is None and file_mark == "." or decimal == "." else None
        if numbers is None:
            cells, advice = _respell(cells, decimal, file_mark, trusted=bool(marks))
            numbers = None if advice else _plain_numbers(cells)
        else:
            advice = {}
        columns[position] = _words(cells) if numbers is None else _narrowed(numbers)
        if numbers is None or np.isinf(numbers).any():
            places[names[position]] = _odd_places(cells, grid, advice)
    frame = pd.DataFrame(columns).set_axis(names, axis="columns")
    record_places(frame, places)
    return frame


def _plain_numbers(cells: list[str]) -> np.ndarray | None:
    if "_" in "".join(cells):  # Python reads 1_2 as twelve.
        return None
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None


def _respell(
    cells: list[str], decimal: str | None, file_mark: str | None, trusted: bool
) -> tuple[list[str], dict[str, str]]:
    """The cells with numbers in Python's spelling, and advice on those whose mark is in doubt."""
    distinct = list(dict.fromkeys(cells))
    marks = Counter() if decimal else count_marks(distinct)
    mark = decimal or (marks.most_common(1)[0][0] if marks else file_mark)
    # A thousands mark is believed if the user, a cell like 1,234.5, or the rest of the file vouches for it.
    grouping = bool(decimal) or any("." in cell and "," in cell for cell in distinct) or (trusted and not marks)
    spellings, advice = {}, {}
    for cell in distinct:
        plain = plain_spelling(cell, mark or ".")
        if AMBIGUOUS.fullmatch(cell) and (mark is None or (mark not in cell and not grouping)):
            problem = "Its mark may set off decimals or thousands: set `decimal` to '.' or ','."
        elif plain is None and any(plain_spelling(cell, other) for other in ".,"):
            problem = f"The column is read with the decimal mark {mark!r}: correct the cell, or set `decimal`."
        else:
            spellings[cell] = plain or cell
            continue
        # The question mark keeps a doubtful 1.234 from being taken for a number later on.
        spellings[cell] = cell if as_number(cell) is None else f"{cell}?"
        advice[spellings[cell]] = problem
    return [spellings[cell] for cell in cells], advice


def _narrowed(numbers: np.ndarray) -> np.ndarray:
    whole = (np.abs(numbers) < 2**53).all() and (numbers == np.round(numbers)).all()
    return numbers.astype(np.int64) if whole else numbers


def _words(cells: list[str]) -> Any:
    if all(cell.lower() in _TRUTH for cell in cells if cell):
        truths = [_TRUTH.get(cell.lower()) for cell in cells]
        return pd.array(truths, dtype="boolean") if None in truths else np.array(truths)
    return pd.Series([cell or np.nan for cell in cells])


def _odd_places(cells: list[str], grid: Grid, advice: dict[str, str]) -> dict[str, tuple[str, str]]:
    places: dict[str, tuple[str, str]] = {}
    for row, cell in enumerate(cells):
        number = as_number(cell)
        if number is None or np.isinf(number):
            for spelling in {cell, str(number or cell)}:
                places.setdefault(spelling, (grid.place(row), advice.get(cell, "")))
            if len(places) >= _PLACES_KEPT:
                break
    return places
