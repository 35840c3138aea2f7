"""Excel workbooks, old and new -> a frame."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from semsyntax.data.files.cells import Cells
from semsyntax.data.files.declared_codes import NaValues
from semsyntax.data.files.footers import FOOTER_ROWS, possible_footer
from semsyntax.data.files.layout import HEAD_ROWS, Layout, Row, find_layout
from semsyntax.data.files.limits import CELL_BYTES, Budget, check_row
from semsyntax.data.files.marks import Dialect
from semsyntax.data.files.opening import Source
from semsyntax.data.files.request import DataFile, Selection, Wanted, choose_table, select
from semsyntax.data.files.spelling import is_number, neutral_spelling
from semsyntax.data.files.table import Body, build_frame, missing_words
from semsyntax.errors import DataWarning, missing_extra, warn

# By name: whether the sheet is visible, and a function that reads its rows of values.
Sheets: TypeAlias = dict[str, tuple[bool, Callable[[], Iterator[Any]]]]
_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>|</c>)")
_ADVICE = "Save the sheet as CSV, which is read a little at a time."
# Bytes in memory for one byte of a part that is held whole, and for the shell that stays of each row.
_OBJECT_BYTES, _ROW_BYTES = 3, 100


def read_workbook(source: Source, file: DataFile, wanted: Wanted, na_values: NaValues) -> pd.DataFrame:
    name, path = source.name, source.on_disk()
    with warnings.catch_warnings(), ExitStack() as stack:
        warnings.filterwarnings("ignore", module="openpyxl")  # It warns of styles, which hold no data.
        sheets = _xlsx_sheets(path, name, stack) if source.start.startswith(b"PK") else _xls_sheets(path, name)
        title = _find_sheet(sheets, name) if file.sheet is None else choose_table([*sheets], file.sheet, name, "sheet")
        rows = sheets[title][1]
        head = list(islice(_text_rows(rows(), file.header_line or 1), HEAD_ROWS))
        width = max((len(cells) for _, cells in head), default=0)
        head = [(line, cells + [""] * (width - len(cells))) for line, cells in head]
        layout = find_layout(head, f"{name}, sheet {title!r}", "row", file.header_line, file.names, wanted.required)
        while True:
            selection = select(layout.names, wanted, na_values)
            try:
                read = partial(_body, rows, layout, selection, wanted.variables is None)
                return build_frame(layout, selection, Dialect.of(None, file.decimal), read)
            except _Wider as wider:
                layout = replace(layout, headers=layout.headers + [""] * (wider.args[0] - len(layout.headers)))


class _Wider(Exception):
    """Below the head there are cells to the right of the table, which make so many columns."""


def _body(rows: Callable[[], Iterator[Any]], layout: Layout, selection: Selection, whole: bool, cases: int) -> Body:
    budget, lines, width = Budget(layout.source), list[int](), len(layout.headers)
    columns = {position: Cells(missing_words(selection, position)) for position in selection.positions}

    def keep(block: Sequence[Row]) -> None:
        budget.spend(CELL_BYTES * len(block) * (len(columns) + 1))
        lines.extend(line for line, _ in block)
        for k, column in columns.items():
            column.extend(np.array([cells[k] if k < len(cells) else "" for _, cells in block], dtype=object), budget)

    held: deque[Row] = deque()
    size = 0
    for row in _text_rows(rows(), layout.head[0][0], selection.identifiers):
        held.append(row)
        width, size = max(width, len(row[1])), size + sum(map(len, row[1])) + 50 * len(row[1])
        if size > 10_000_000 and len(held) > FOOTER_ROWS + 2:
            keep([held.popleft() for _ in range(len(held) - FOOTER_ROWS - 2)])
            size = 0
    if whole and width > len(layout.headers):
        raise _Wider(width)
    last = list(held)
    tail = [(line, cells + [""] * (width - len(cells))) for line, cells in last[-FOOTER_ROWS - 2 :]]
    footer = possible_footer(layout.head, tail)[cases:]
    keep(last[: len(last) - len(footer)])
    return Body(dict(columns), np.array(lines), footer)


def _find_sheet(sheets: Sheets, name: str) -> str:
    """The first visible sheet with a table of numbers."""
    visible = [title for title, (shown, _) in sheets.items() if shown] or list(sheets)
    tables = []
    for title in visible if len(visible) > 1 else ():
        head = islice(_text_rows(sheets[title][1](), 1), HEAD_ROWS)
        if sum(any(map(is_number, cells)) for _, cells in head) > 1:
            tables.append(title)
    if len(tables) > 1:
        message = f"{name} has data in the sheets {tables}, and {tables[0]!r} was read. Choose one with `sheet`."
        warn(message, DataWarning)
    return (tables or visible)[0]


def _text_rows(rows: Iterator[Any], start: int, identifiers: Collection[int] = ()) -> Iterator[Row]:
    for line, values in dropwhile(lambda row: row[0] < start, enumerate(rows, 1)):
        cells = [_text(value, k in identifiers) for k, value in enumerate(_trimmed(values))]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _trimmed(values: Sequence[Any]) -> Sequence[Any]:
    """Without the empty cells at its end, of which formatting alone can make 16,000."""
    end = filled = len(values) - values.count(None)
    while (found := end - values[:end].count(None)) < filled:
        end += max(filled - found, end // 4)
    return values[:end]


def _text(value: Any, is_identifier: bool) -> str:
    if isinstance(value, float) and (value.is_integer() or not is_identifier):
        return neutral_spelling(value)
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()


def _xlsx_sheets(path: Path, name: str, stack: ExitStack) -> Sheets:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise missing_extra("Reading an Excel workbook", "openpyxl", "files") from None

    def load(data_only: bool) -> Any:
        return load_workbook(stack.enter_context(path.open("rb")), read_only=True, data_only=data_only)

    formulas = load(data_only=False) if _survey(path, name) else None
    sheets = load(data_only=True).worksheets
    return {sheet.title: (sheet.sheet_state == "visible", partial(_xlsx_rows, sheet, formulas)) for sheet in sheets}


def _survey(path: Path, name: str) -> bool:
    """Refuses what openpyxl could not hold, and tells whether any formula was never calculated."""
    budget, uncalculated = Budget(name, _ADVICE), False
    with zipfile.ZipFile(path) as archive:
        for part in archive.infolist():
            if not re.fullmatch(r"xl/worksheets/[^/]+", part.filename):
                if not re.match(r"xl/(media|pivotCache|embeddings|calcChain)", part.filename):
                    budget.spend(_OBJECT_BYTES * part.file_size)  # zipfile never gives more than the declared size.
                continue
            with archive.open(part) as stream:
                edge, row_bytes = b"", 0
                while chunk := stream.read(1 << 20):
                    uncalculated = uncalculated or bool(_UNCALCULATED.search(edge + chunk))
                    rows = chunk.count(b"row ") or chunk.count(b"row>")
                    edge, row_bytes = chunk[-16:], 0 if rows else row_bytes + len(chunk)
                    budget.spend(_ROW_BYTES * rows)
                    check_row(row_bytes, name)
    return uncalculated


def _xlsx_rows(sheet: Any, formulas: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs declare too small a range.
    if formulas is None:
        yield from sheet.iter_rows(values_only=True)
        return
    # A formula that was never calculated is shown as its text; it would otherwise pass for a missing value.
    twin = formulas[sheet.title]
    twin.reset_dimensions()
    for cells, texts in zip(sheet.iter_rows(), twin.iter_rows(values_only=True)):
        pairs = zip(cells, _trimmed(texts))
        yield [text if cell.value is None and cell.data_type == "n" else cell.value for cell, text in pairs]


def _xls_sheets(path: Path, name: str) -> Sheets:
    try:
        import xlrd
    except ImportError:
        raise missing_extra("Reading an Excel 97-2003 workbook", "xlrd", "files") from None

    Budget(name, _ADVICE).spend(_OBJECT_BYTES * path.stat().st_size)  # xlrd holds every sheet.
    book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            try:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            except (OverflowError, ValueError):
                return "#VALUE!"  # as openpyxl gives a date out of range
        return cell.value

    def rows(sheet: Any) -> Iterator[Any]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: (not sheet.visibility, partial(rows, sheet)) for sheet in book.sheets()}
