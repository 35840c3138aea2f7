"""Where the table lies among a file's rows: under any title, and above any totals and notes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

import numpy as np

from semsyntax.data.files.columns import tidy
from semsyntax.data.files.limits import check_cells
from semsyntax.data.files.spelling import is_number
from semsyntax.data.files.values import MISSING_WORDS
from semsyntax.errors import DataError, DataWarning, warn

Row: TypeAlias = tuple[int, list[str]]  # The line in the file, from 1, and its cells.
HEAD_ROWS = 100
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|means?|average|median|sd)\s*:?", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """A table's cells as trimmed text, rows by columns."""

    headers: list[str]
    cells: np.ndarray
    lines: list[int]
    source: str
    unit: str

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]} of {self.source}"


def filled_rows(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if any(map(str.strip, row[1])))


def find_header(head: Sequence[Row]) -> Row | None:
    """The first of the fullest rows of words. A title has fewer cells, and a row of data has numbers."""
    rows = [[cell for cell in map(str.strip, cells) if cell not in MISSING_WORDS] for _, cells in head]
    fullest = max(map(len, rows), default=0)
    # A lone word is a title, unless the table has one column, or one beside unnamed row numbers.
    wide = [
        index
        for index, row in enumerate(rows)
        if 2 * len(row) >= fullest and (len(row) > 1 or fullest == 1 or not head[index][1][0].strip())
    ]
    worded = [index for index in wide if not any(map(is_number, rows[index]))]
    best = max(worded, key=lambda index: len(rows[index]), default=None)
    if best is not None and not any(_is_data(row, len(rows[best])) for row in rows[:best]):
        return head[best]
    # Some of the names may be numbers, such as years.
    return head[wide[0]] if wide and not all(map(is_number, rows[wide[0]])) else None


def _is_data(row: list[str], width: int) -> bool:
    numbers = sum(map(is_number, row))
    return (2 * numbers > len(row) and 2 * len(row) > width) or (numbers > 0 and len(row) >= max(width, 3))


def header_row(head: Sequence[Row], source: str) -> Row:
    if not head:
        raise DataError(f"{source} is empty.")
    header = find_header(head)
    if header is None:
        raise DataError(f"{source} has no row of column names. Add one, or say where it is with `header_line`.")
    return header


def build_grid(headers: list[str], rows: Iterator[Row], source: str, unit: str) -> Grid:
    """The grid of the rows under the header, each of which has as many cells as the header."""
    blocks, lines = [], []
    # Packed in blocks, since a Python string for every cell would take four times the memory.
    while block := list(islice(rows, 1 + 100_000 // len(headers))):
        lines += [line for line, _ in block]
        check_cells(len(lines) * len(headers), source)
        blocks.append(np.array([list(map(str.strip, cells)) for _, cells in block], dtype=np.dtypes.StringDType()))
    if not blocks:
        raise DataError(f"{source} has column names but no rows of data.")
    cells = np.concatenate(blocks)
    start, end = _qualtrics_rows(cells), len(cells) - _footer_rows(cells)
    if end < len(cells):
        note = next(cell for cell in cells[end] if cell)
        message = f"{source} ends in totals or notes, which were left out: {note[:40]!r}, from {unit} {lines[end]} on."
        warn(message, DataWarning)
    return Grid([tidy(header) for header in headers], cells[start:end], lines[start:end], source, unit)


def _qualtrics_rows(cells: np.ndarray) -> int:
    """Qualtrics puts each question's text and its import id under the names."""
    return 2 if len(cells) > 2 and cells[1, 0].startswith('{"ImportId"') else 0


def _footer_rows(cells: np.ndarray) -> int:
    count = 0
    while count < min(10, len(cells) - 2) and _is_footer(cells[len(cells) - 1 - count].tolist(), cells):
        count += 1
    return count


def _is_footer(row: list[str], cells: np.ndarray) -> bool:
    column, first = next((column, cell) for column, cell in enumerate(row) if cell)
    if _SUMMARY.fullmatch(first):
        # "SD" in a column of states is data, as is "average" in a column of answers.
        is_label = is_number(cells[0, column]) or (len(first) > 2 and first[0].isupper())
        return is_label and any(row[column + 1 :]) and int((cells[:, column] == first).sum()) == 1
    is_sentence = ": " in first or len(first.split()) > 2
    return len(row) > 1 and column == 0 and not any(row[1:]) and is_sentence and not is_number(first)
