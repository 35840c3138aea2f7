"""The columns under a layout -> a frame. Text files and workbooks share this."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.files import cells
from semsyntax.data.files.cells import Cells
from semsyntax.data.files.footers import count_cases
from semsyntax.data.files.layout import Layout, Row, column_of
from semsyntax.data.files.marks import OTHER, Dialect, Verdict, holds_measurements, judge, seems_grouped, with_evidence
from semsyntax.data.files.places import record_places
from semsyntax.data.files.request import Selection
from semsyntax.data.files.spelling import count_marks, is_number
from semsyntax.data.files.values import MISSING_WORDS
from semsyntax.errors import DataWarning, listed, warn


@dataclass(frozen=True)
class Body:
    columns: dict[int, Cells | np.ndarray]  # by position; an array if a parser has read plain numbers
    lines: np.ndarray
    footer: list[Row]  # the closing rows that were held back


def missing_words(selection: Selection, position: int) -> frozenset[str]:
    return MISSING_WORDS | {code for code in selection.codes.get(position, ()) if isinstance(code, str)}


def build_frame(layout: Layout, selection: Selection, dialect: Dialect, read: Callable[[int], Body]) -> pd.DataFrame:
    """`read` gives the body with so many rows of its possible footer included."""
    heads = {k: head_cells(layout, selection, k) for k in selection.positions if k not in selection.identifiers}
    body = read(0)
    # What the other columns show is worked out only if a column leaves its mark open.
    verdicts = {k: judge(_evidence(body.columns[k], heads[k]), dialect) for k in heads}
    if not all(verdict.is_settled for verdict in verdicts.values()):
        known = (_evidence(body.columns[k], heads[k]) for k in heads)
        dialect = with_evidence(dialect, known)
        verdicts = {k: judge(_evidence(body.columns[k], heads[k]), dialect) for k in heads}
    columns, places = _convert(layout, body, verdicts)
    numbers = {k: v for k, v in columns.items() if body.footer and isinstance(v, np.ndarray) and v.dtype.kind in "if"}
    if cases := count_cases(body.footer, numbers):
        line, row = body.footer[cases - 1]
        label = next(filter(None, row))
        warn(f"The row {label!r} in {layout.place(line)} was kept: its numbers are no such summary.", DataWarning)
        body = read(cases)
        verdicts = {k: judge(_evidence(body.columns[k], heads[k]), dialect) for k in heads}
        columns, places = _convert(layout, body, verdicts)
    if body.footer:
        line, row = body.footer[0]
        note = next(filter(None, row))[:40]
        message = (
            f"{layout.source} ends in totals or notes, which were left out: {note!r}, from {layout.unit} {line} on."
        )
        warn(message, DataWarning)
    _warn_of_marks(layout, verdicts, dialect)
    names = layout.names
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(body.lines)), copy=False)
    frame.columns = pd.Index([names[position] for position in columns])
    record_places(frame, places)
    frame = selection.finish(frame)
    if len(selection.positions) < len(names):
        return frame
    kept = [k for k, header in enumerate(layout.headers) if header or pd.notna(columns[k]).any()]
    return frame if len(kept) == len(names) else frame.iloc[:, kept]


def head_cells(layout: Layout, selection: Selection, position: int) -> list[str]:
    return list(set(column_of(layout.head, position)) - missing_words(selection, position))


def _evidence(column: Cells | np.ndarray, head: list[str]) -> list[str]:
    return list(filter(None, column.distinct) if isinstance(column, Cells) else filter(is_number, head))


def _convert(layout: Layout, body: Body, verdicts: dict[int, Verdict]) -> tuple[dict[int, Any], dict[str, Any]]:
    columns, places, names = {}, {}, layout.names
    for position, column in body.columns.items():
        if not isinstance(column, Cells):
            columns[position] = column
        elif position not in verdicts:
            columns[position] = cells.identifiers(column)
        else:
            columns[position], odd = cells.values(column, verdicts[position])
            if odd:
                places[names[position]] = {
                    text: (layout.place(body.lines[row]), advice) for text, (row, advice) in odd.items()
                }
    return columns, places


def _warn_of_marks(layout: Layout, verdicts: dict[int, Verdict], dialect: Dialect) -> None:
    """A column that is not read may raise a doubt, but never settles one."""
    names = layout.names
    if settled := [names[k] for k, verdict in verdicts.items() if verdict.ground == "columns" and verdict.mark]:
        warn(
            f"In {layout.source}, the cells of {listed(settled)} do not tell decimals from thousands. They were read "
            f"with the decimal mark {dialect.shown!r}, as the other columns are. To be sure, read with `decimal`.",
            DataWarning,
        )
    presumed = [names[k] for k, verdict in verdicts.items() if verdict.ground in ("separator", "firm")]
    if presumed and dialect.usual and dialect.shown is None and (doubt := _doubt(layout, dialect, dialect.usual)):
        warn(
            f"In {layout.source}, {listed(presumed)} had {dialect.usual!r} read as the decimal mark, though {doubt}. "
            "If it sets off thousands there, read the file with `decimal` set.",
            DataWarning,
        )


def _doubt(layout: Layout, dialect: Dialect, usual: str) -> str:
    """What the first rows of all columns have against the separator's usual mark."""
    rows, other = layout.head[: max(30, 6000 // len(layout.headers))], OTHER[usual]
    columns = [list(set(column_of(rows, k))) for k in range(min(len(layout.headers), 200))]
    if dialect.firm and not any(holds_measurements(column, other) for column in columns):
        return ""
    if with_evidence(dialect, (own for own in columns if judge(own, dialect).ground == "cells")).shown == other:
        return f"other columns have {other!r}"
    if dialect.firm or any(set(count_marks(own)) == {usual} for own in columns):
        return ""
    return "no cell shows that it is" if dialect.weak or any(map(seems_grouped, columns)) else ""
