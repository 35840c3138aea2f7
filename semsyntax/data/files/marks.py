"""Whether 1.250 is a little over one, or over a thousand."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from semsyntax.data.files.spelling import AMBIGUOUS, count_marks, is_number

OTHER = {".": ",", ",": "."}
_MEASURED = re.compile(r"[+\-−]?\d+[.,]\d{2,}|[\-−]\d+[.,]\d")  # unlike the answers 1,2 and 2,5
_FEW_VALUES = 5
_HUNDREDS = re.compile(r"(?!777|888|99)[1-9]\d\d")  # Those are codes for missing values.


@dataclass(frozen=True)
class Dialect:
    """What is known of the decimal mark before a column's own cells are looked at."""

    given: str | None = None  # by the user
    usual: str | None = None  # with the file's separator
    firm: bool = False  # hardly a file with that separator has the usual mark between thousands
    weak: bool = False  # that separator is as common with the other mark
    shown: str | None = None  # by most of the columns that are read
    disputed: bool = False  # as many of them show the other mark as rest on the usual one

    @classmethod
    def of(cls, separator: str | None, given: str | None) -> "Dialect":
        usual = None if separator is None else "," if separator == ";" else "."
        return cls(given, usual, firm=separator in (",", " "), weak=separator in ("\t", "|"))


@dataclass(frozen=True)
class Verdict:
    mark: str | None  # None if it is in doubt
    grouping: bool  # whether the other mark is believed to stand between thousands
    ground: str  # "cells", "firm" (the separator, beyond ordinary doubt), "separator" or "columns"

    @property
    def is_settled(self) -> bool:
        return self.ground in ("cells", "firm")


def judge(cells: Sequence[str], dialect: Dialect) -> Verdict:
    """The decimal mark of one column, from its distinct cells."""
    if dialect.given:
        return Verdict(dialect.given, True, "cells")
    if sure := count_marks(cells):
        grouping = any(cell.count(".") + cell.count(",") > 1 and is_number(cell) for cell in cells)
        return Verdict(sure.most_common(1)[0][0], grouping, "cells")
    doubtful = [cell for cell in cells if AMBIGUOUS.fullmatch(cell)]
    marks = {cell[-4] for cell in doubtful}
    if not marks or (dialect.firm and marks == {dialect.usual}):
        return Verdict(dialect.usual or ".", False, "firm" if marks else "cells")
    mark = min(marks) if len(marks) == 1 else None
    grouped = seems_grouped(cells)
    if mark and grouped and mark != dialect.usual:
        return Verdict(OTHER[mark], True, "cells")
    if mark and not grouped and mark == dialect.usual and not dialect.disputed:
        return Verdict(mark, False, "separator")
    return Verdict(dialect.shown, True, "columns")


def seems_grouped(cells: Sequence[str]) -> bool:
    """A program that wrote the zeros of 2.500 as decimals would have written 900.000 too."""
    has_zeros = any(cell.endswith("0") and AMBIGUOUS.fullmatch(cell) for cell in cells)
    return has_zeros and any(map(_HUNDREDS.fullmatch, cells))


def holds_measurements(cells: Sequence[str], mark: str) -> bool:
    """Whether a column's distinct cells show that decimal mark so plainly that it is the file's own."""
    measured = [cell for cell in cells if mark in cell and _MEASURED.fullmatch(cell)]
    is_varied = len(measured) >= _FEW_VALUES and 2 * len(measured) > len(cells)
    return is_varied and set(count_marks(cells)) == {mark} and all(map(is_number, cells))


def questioned(dialect: Dialect, columns: Sequence[Sequence[str]]) -> Dialect:
    """No longer firm if as many columns are measured with the other mark as rest on the usual one."""
    if not dialect.firm or not (other := sum(holds_measurements(cells, ",") for cells in columns)):
        return dialect
    return replace(dialect, firm=other < sum(judge(cells, dialect).ground == "firm" for cells in columns))


def with_evidence(dialect: Dialect, columns: Iterable[Sequence[str]]) -> Dialect:
    """Adds the mark that columns of decimals agree on, if they hold measurements or are as many as leave it open."""
    shown, open_columns, usual_columns, is_plain = [], 0, 0, False
    for cells in () if dialect.given else columns:
        ground = judge(cells, dialect).ground
        open_columns += ground == "columns"
        usual_columns += ground == "separator"
        sure = count_marks(cells)
        if len(sure) == 1 and all(map(is_number, cells)):
            mark = next(iter(sure))
            shown += [mark] * (2 * sum(mark in cell for cell in cells) > len(cells))
            is_plain = is_plain or holds_measurements(cells, mark)
    if len(set(shown)) != 1:
        return dialect
    # It takes more to overrule the separator than to settle a doubt.
    disputed = shown[0] != dialect.usual and len(shown) >= usual_columns > 0
    needed = (0 if is_plain else open_columns) + (
        usual_columns + 1 if usual_columns and shown[0] != dialect.usual else 0
    )
    return replace(dialect, shown=shown[0] if len(shown) >= needed else None, disputed=disputed)
