"""Where a table begins among a file's rows: under any title, and under its names and their descriptions."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from semsyntax.data.files.columns import tidy
from semsyntax.data.files.spelling import is_number, readings
from semsyntax.data.files.values import MISSING_WORDS
from semsyntax.errors import DataError, DataWarning, counted, warn

Row: TypeAlias = tuple[int, list[str]]  # The line in the file, from 1, and its trimmed cells.
HEAD_ROWS = 100
_COLUMNS_JUDGED = 60
_QUALTRICS = {"startdate", "responseid", "recordeddate"}


@dataclass(frozen=True)
class Layout:
    headers: list[str]  # empty where a column has no name
    head: list[Row]  # the first rows of data
    source: str
    unit: str

    @property
    def names(self) -> list[str]:
        return [header or f"column {position + 1}" for position, header in enumerate(self.headers)]

    def place(self, line: int) -> str:
        return f"{self.unit} {line} of {self.source}"


def find_layout(
    head: list[Row], source: str, unit: str, header_line: int | None, names: Sequence[str] | None, known: Sequence[str]
) -> Layout:
    """`head` begins at `header_line` if that is given. `known` are names that the header is expected to have."""
    if not head:
        raise DataError(
            f"{source} has nothing in {unit} {header_line} or below." if header_line else f"{source} is empty."
        )
    if names is not None:
        headers, body = list(map(tidy, names)), head[1:] if header_line else _under_names(head, names, source, unit)
    else:
        index = 0 if header_line else _header_index(head, source, unit, known)
        headers, body = [tidy(cell) for cell in head[index][1]], head[index + 1 :]
    body = body[_description_rows(headers, body, source, unit) if names is None or header_line else 0 :]
    if not body:
        raise DataError(f"{source} has column names but no rows of data.")
    if names is not None:
        _check_count(names, body, source, unit)
    return Layout(headers, body, source, unit)


def column_of(rows: Sequence[Row], position: int) -> list[str]:
    """The cells of one column that are not missing."""
    return [cells[position] for _, cells in rows if position < len(cells) and cells[position] not in MISSING_WORDS]


def find_header(head: Sequence[Row], known: Sequence[str] = ()) -> int | None:
    """The index of the row of names. A title has fewer cells, and a row of data is like the rows below it."""
    expected = _folded(known)
    head = head if expected else _narrowed(head)
    if expected:
        named = [
            index
            for index, (_, cells) in enumerate(head[:30])
            if not all(map(is_number, expected)) and len(cells) >= len(expected) and expected <= _folded(set(cells))
        ]
        # A title or a row of groupings may mention the names too, but it has fewer cells.
        found = max(named, key=lambda index: _filled(head[index][1]), default=None)
        if found is not None and 2 * _filled(head[found][1]) >= _usual(head[found:]):
            return found
        head = _narrowed(head)
    rows = [[cell for cell in cells if cell not in MISSING_WORDS] for _, cells in head]
    fullest = max(map(len, rows), default=0)
    # NA is a name (negative affect) in a row of words.
    rows = [
        row if not row or any(map(is_number, row)) or index > 10 else [cell for cell in cells if cell not in ("", ".")]
        for index, (row, (_, cells)) in enumerate(zip(rows, head))
    ]
    # A lone word is a title, unless the table has one column, or one beside unnamed row numbers.
    wide = [
        index
        for index, row in enumerate(rows)
        if 2 * len(row) >= fullest and (len(row) > 1 or fullest == 1 or not head[index][1][0])
    ]
    best = None
    for index, row in enumerate(rows):
        if any(map(is_number, row)):
            later = max((len(rows[k]) for k in wide if k > index and not any(map(is_number, rows[k]))), default=None)
            if later is None or _is_data(row, later) or (best is not None and len(rows[best]) >= later):
                break
        elif index in wide and (best is None or len(row) + _stands_apart(head, index) > len(rows[best])):
            if _repeats_below(head, index):
                break
            if best is None or _is_better(head, index, best):
                best = index
    if best is not None:
        return best
    return wide[0] if wide and _has_numbers_as_names(head, wide[0]) else None


def _header_index(head: list[Row], source: str, unit: str, known: Sequence[str]) -> int:
    index = find_header(head, known)
    if index is None:
        raise DataError(
            f"{source} has no row of column names. Give them with `names`, or say where they are with `header_line`."
        )
    line, cells = head[index]
    numbers = [cell for cell in cells if is_number(cell)]
    if numbers and not known and not _words_over_numbers(head, index) and not _are_years(numbers):
        warn(
            f"The column names of {source} were taken from {unit} {line}, though it has numbers such as "
            f"{numbers[0]}. If it is a row of data, give the names with `names`.",
            DataWarning,
        )
    return index


def _folded(names: Collection[str]) -> set[str]:
    return {(name if name.isalnum() and name.isascii() else tidy(name)).casefold() for name in names}


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _usual(rows: Sequence[Row]) -> int:
    return sorted(_filled(cells) for _, cells in rows)[len(rows) // 2]


def _narrowed(head: Sequence[Row]) -> Sequence[Row]:
    """A wide table shows its layout in fewer rows."""
    return head[: max(30, 20_000 // max((len(cells) for _, cells in head), default=1))]


def _stands_apart(head: Sequence[Row], index: int) -> bool:
    """An empty line above and none below set a table off from a title that has as many cells."""
    lines = [line for line, _ in head[max(index - 1, 0) : index + 2]]
    is_single = not any("\n" in cell for cell in head[index - 1][1])
    return (
        len(lines) == 3
        and lines[1] - lines[0] > 1
        and lines[2] - lines[1] == 1
        and is_single
        and bool(_words_over_numbers(head, index))
    )


def _is_data(row: list[str], width: int) -> bool:
    numbers = sum(map(is_number, row))
    return (2 * numbers > len(row) and 2 * len(row) > width) or len(row) >= max(width, 3)


def _is_numeric(column: list[str]) -> bool:
    return 2 * sum(map(is_number, column)) > len(column)


def _words(cells: list[str]) -> list[tuple[int, str]]:
    found = ((k, cell) for k, cell in enumerate(cells) if cell not in MISSING_WORDS and not is_number(cell))
    return list(found)[:_COLUMNS_JUDGED]


def _words_over_numbers(head: Sequence[Row], index: int) -> list[str]:
    """The row's words that stand over a column of numbers, as names do."""
    return [
        cell
        for position, cell in _words(head[index][1])
        if any(map(str.isalpha, cell)) and _is_numeric(column_of(head[index + 1 :], position))
    ]


def _repeats_below(head: Sequence[Row], index: int) -> bool:
    """Whether most of the row's words are among the several answers in their columns."""
    cells = head[index][1]
    below = [row for row in head[index + 1 :] if row[1] != cells]  # Files that were joined repeat their header.
    columns = [(cell, set(column_of(below, position))) for position, cell in _words(cells)]
    return 2 * sum(cell in column and len(column) > 1 for cell, column in columns) > len(columns)


def _is_better(head: Sequence[Row], index: int, earlier: int) -> bool:
    """Whether a fuller row of words is the header, and the earlier one a title."""
    if over := _words_over_numbers(head, index):
        return 2 * len(set(over)) > len(over)
    # Among words alone, a header lacks only the names of row labels.
    cells, first = head[index][1], head[earlier][1]
    unnamed = next(position for position, cell in enumerate(first) if cell)
    is_whole = _filled(first) + max(unnamed, 1) >= _filled(cells) and _filled(first) > unnamed
    is_apart = head[index][0] - head[index - 1][0] > 1
    return (is_apart or not is_whole) and len(set(cells) - {""}) == _filled(cells)


def _are_years(cells: list[str]) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells) and len(set(cells)) == len(cells)


def _has_numbers_as_names(head: Sequence[Row], index: int) -> bool:
    """Years, doses or item numbers come in order, beside a name. Otherwise the row is data, with a word in it."""
    cells = head[index][1]
    texts = [cell for cell in cells if is_number(cell)]
    words = [cell for _, cell in _words(cells) if any(map(str.isalpha, cell))]
    if not texts or not words or _repeats_below(head, index):
        return False
    over = _words_over_numbers(head, index)
    if len(set(over)) >= len(texts):
        return True
    numbers = [readings(cell)[0] for cell in texts]
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    if _are_years(texts) and (len(texts) > 1 or over or cells[0] in ("", *words)):
        return True
    if cells[0] in over and all(step > 0 for step in steps):
        return True
    return cells[0] not in texts and len(steps) == 1 and min(steps) > 0 and all(map(str.isdigit, texts))


def _under_names(head: list[Row], names: Sequence[str], source: str, unit: str) -> list[Row]:
    """A file that has those very names after all is read too."""
    line, cells = head[0]
    if [tidy(cell).casefold() for cell in cells if cell] == [tidy(name).casefold() for name in names]:
        return head[1:]
    over = _words_over_numbers(head, 0)
    if len(set(over)) > 1 and not any(map(is_number, cells)):
        raise DataError(
            f"{unit.capitalize()} {line} of {source} seems to hold column names, such as {over[0]!r}. "
            f"Leave `names` out, or replace them by giving `header_line={line}` too."
        )
    return head


def _check_count(names: Sequence[str], body: list[Row], source: str, unit: str) -> None:
    """Names that are too few or too many would each land on another's column."""
    line, cells = max(body, key=lambda row: len(row[1]))
    if len(cells) < len(names) or all(any(cells[len(names) :]) for _, cells in body[:2]):
        raise DataError(
            f"`names` has {counted(len(names), 'name')}, but {unit} {line} of {source} has "
            f"{counted(len(cells), 'cell')}. Name every column, in the file's order."
        )


def _description_rows(headers: list[str], body: list[Row], source: str, unit: str) -> int:
    """Qualtrics puts each question's text under the names, or its import id, or both. Others put units there."""
    for index, (_, cells) in enumerate(body[:2]):
        if 2 * sum(cell.startswith('{"ImportId"') for cell in cells) > _filled(cells):
            return index + 1
    if len(body) < 3 or any(map(is_number, body[0][1])):
        return 0
    over = _words_over_numbers(body, 0)
    own = dict(zip(map(str.casefold, headers), body[0][1]))
    if any(own.get(name, "").replace(" ", "").casefold() == name for name in _QUALTRICS):
        return 1
    # A respondent who refuses every question repeats a word or two.
    if len(set(over)) < 2 or 2 * len(set(over)) <= len(over) or _repeats_below(body, 0):
        return 0
    warn(
        f"{unit.capitalize()} {body[0][0]} of {source} has words above columns of numbers, such as {over[0][:40]!r}. "
        "It was taken to describe the columns, and left out.",
        DataWarning,
    )
    return 1
