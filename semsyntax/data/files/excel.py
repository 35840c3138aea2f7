"""Excel workbooks, old and new -> a grid of cells."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

from semsyntax.data.files.layout import HEAD_ROWS, Grid, Row, build_grid, filled_rows, header_row
from semsyntax.data.files.limits import check_cells
from semsyntax.data.files.spelling import is_number, neutral_spelling
from semsyntax.errors import DataError, DataWarning, did_you_mean, missing_extra, warn

# By name: whether the sheet is visible, and a function that reads its rows of values.
Sheets: TypeAlias = dict[str, tuple[bool, Callable[[], Iterator[Any]]]]
_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>|</c>)")


def read_workbook(content: bytes, name: str, sheet: str | int | None, header_line: int | None) -> Grid:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # It warns of styles, which hold no data.
        sheets = _xlsx_sheets(content) if content.startswith(b"PK") else _xls_sheets(content)
        title = _find_sheet(sheets, name) if sheet is None else _named_sheet(list(sheets), sheet, name)
        source = f"{name}, sheet {title!r}"
        rows = list(_text_rows(sheets[title][1](), source))
    start = header_line or header_row(rows[:HEAD_ROWS], source)[0]
    rows = [row for row in rows if row[0] >= start]
    if not rows:
        raise DataError(f"{source} has nothing in row {start} or below.")
    width = max(len(cells) for _, cells in rows)
    even = ((line, cells + [""] * (width - len(cells))) for line, cells in rows)
    return build_grid(next(even)[1], even, source, "row")


def _named_sheet(titles: list[str], sheet: str | int, name: str) -> str:
    if isinstance(sheet, str) and sheet in titles:
        return sheet
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise DataError(
        f"{name} has no sheet {sheet!r}.{did_you_mean(str(sheet), titles)} Its sheets, counted from 1, are {titles}."
    )


def _find_sheet(sheets: Sheets, name: str) -> str:
    """The first visible sheet with a table of numbers."""
    visible = [title for title, (shown, _) in sheets.items() if shown] or list(sheets)
    tables = []
    for title in visible:
        head = islice(_text_rows(sheets[title][1](), name), HEAD_ROWS)
        if sum(any(map(is_number, cells)) for _, cells in head) > 1:
            tables.append(title)
    if len(tables) > 1:
        message = f"{name} has data in the sheets {tables}, and {tables[0]!r} was read. Choose one with `sheet`."
        warn(message, DataWarning)
    return (tables or visible)[0]


def _text_rows(rows: Iterator[Any], source: str) -> Iterator[Row]:
    count = 0
    for line, values in enumerate(rows, 1):
        count += len(values)
        check_cells(count, source)
        yield from filled_rows([(line, [_text(value) for value in values])])


def _text(value: Any) -> str:
    if isinstance(value, float):
        return neutral_spelling(value)
    return "" if value is None else unicodedata.normalize("NFC", str(value))


def _xlsx_sheets(content: bytes) -> Sheets:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise missing_extra("Reading an Excel workbook", "openpyxl", "files") from None

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = (archive.read(part) for part in archive.namelist() if part.startswith("xl/worksheets/"))
        uncalculated = any(map(_UNCALCULATED.search, parts))
    formulas = load_workbook(io.BytesIO(content), read_only=True) if uncalculated else None
    return {s.title: (s.sheet_state == "visible", partial(_xlsx_rows, s, formulas)) for s in book.worksheets}


def _xlsx_rows(sheet: Any, formulas: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs declare too small a range.
    if formulas is None:
        yield from sheet.iter_rows(values_only=True)
        return
    # A formula that was never calculated is shown as its text; it would otherwise pass for a missing value.
    twin = formulas[sheet.title]
    twin.reset_dimensions()
    for cells, texts in zip(sheet.iter_rows(), twin.iter_rows(values_only=True)):
        yield [text if cell.value is None and cell.data_type == "n" else cell.value for cell, text in zip(cells, texts)]


def _xls_sheets(content: bytes) -> Sheets:
    try:
        import xlrd
    except ImportError:
        raise missing_extra("Reading an Excel 97-2003 workbook", "xlrd", "files") from None

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return cell.value

    def rows(sheet: Any) -> Iterator[Any]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: (not sheet.visibility, partial(rows, sheet)) for sheet in book.sheets()}
