"""What is asked of a file or a frame: how to read it, and which of its columns."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from semsyntax.data.files.columns import column_positions, match_columns, record_columns
from semsyntax.data.files.declared_codes import NaValues, codes_by_column, without_codes
from semsyntax.errors import DataError, did_you_mean, listed, silenced


@dataclass(frozen=True)
class DataFile:
    """A path with the options of `read_data`. It can be passed as `data`, and is read when the columns are known."""

    path: str | os.PathLike[str]
    names: Sequence[str] | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        if self.separator in ("tab", r"\t"):
            object.__setattr__(self, "separator", "\t")
        if self.names is not None:
            object.__setattr__(self, "names", read_names("names", self.names))
        encoding, separator, line = self.encoding, self.separator, self.header_line
        if encoding is not None and not isinstance(encoding, str):
            raise DataError(f"`encoding` must be a name such as 'cp1252', not {encoding!r}.")
        if separator is not None and (not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n'):
            raise DataError(f"`separator` must be one character, such as ',', ';' or ' ', or 'tab'; not {separator!r}.")
        if self.decimal not in (None, ".", ","):
            raise DataError(f"`decimal` must be '.' or ',', not {self.decimal!r}.")
        if line is not None and (not isinstance(line, int) or line < 1):
            raise DataError(f"`header_line` must be a line number, counted from 1; not {line!r}.")


def read_names(option: str, given: Any) -> tuple[str, ...]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | set | frozenset)
    names = tuple(given) if is_list else ()
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise DataError(f"`{option}` takes a list of column names, such as ['x1', 'x2']; not {given!r}.")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise DataError(f"`{option}` lists {listed(twice)} more than once.")
    return tuple(map(str, names))


@dataclass(frozen=True)
class Wanted:
    """The columns that a call uses. No other is converted, so no other can change or stop it."""

    variables: Sequence[str] | None = None  # None for every column
    identifiers: Sequence[str] = ()  # of groups and the like, which are kept as written
    optional: Sequence[str] = ()  # read if they are there
    factors: Sequence[str] = ()  # a column of such a name is kept, so that the clash can be reported

    @property
    def required(self) -> list[str]:
        return [*(self.variables or ()), *self.identifiers]


@dataclass(frozen=True)
class Selection:
    """What is wanted, by position among a table's `headers`."""

    headers: Sequence[object]
    positions: list[int]
    identifiers: set[int]
    codes: dict[int, set[float | str]]

    def finish(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame of the columns at `positions`, with their declared codes missing."""
        own = {k: self.codes[position] for k, position in enumerate(self.positions) if position in self.codes}
        frame = without_codes(frame, own)
        if len(self.positions) < len(self.headers):
            record_columns(frame, self.headers)
        return frame


def select(headers: Sequence[object], wanted: Wanted, na_values: NaValues) -> Selection:
    """An absent variable is reported here, before a long file is read."""
    with silenced():  # A match that differs in case is announced where the column is used.
        identifiers = set(column_positions(headers, wanted.identifiers).values())
        if wanted.variables is None:
            positions = set(range(len(headers)))
        else:
            positions = set(column_positions(headers, wanted.variables, wanted.factors).values())
            identifiers -= positions
            matches = match_columns(list(map(str, headers)), [*wanted.variables, *wanted.optional])
            positions.update(position for found in matches.values() for position in found)
            positions.update(position for position, header in enumerate(headers) if str(header) in wanted.factors)
    return Selection(headers, sorted(positions | identifiers), identifiers, codes_by_column(na_values, headers))


def choose_table(titles: list[str], sheet: str | int, name: str, noun: str) -> str:
    """The one of a file's several tables that `sheet` names or counts."""
    if isinstance(sheet, str) and sheet in titles:
        return sheet
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise DataError(
        f"{name} has no {noun} {sheet!r}.{did_you_mean(str(sheet), titles)} Its {noun}s, counted from 1, are {titles}."
    )
