"""CSV and its kin: text -> a grid of cells."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from semsyntax.data.files.layout import HEAD_ROWS, Grid, Row, build_grid, filled_rows, find_header, header_row
from semsyntax.data.files.spelling import is_number
from semsyntax.errors import DataError, DataWarning, warn

_SEPARATORS = "\t;,| "
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_OTHER_FORMAT = re.compile(r'\s*(<\?xml|<!doctype|<html|<table|\{\s*"|\[\s*[{\[]|%PDF|\{\\rtf)', re.IGNORECASE)


def read_delimited(text: str, name: str, separator: str | None, header_line: int | None) -> tuple[Grid, str]:
    """The grid, and the separator that it was read with."""
    if declared := _DECLARATION.match(text):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    if _OTHER_FORMAT.match(text):
        raise DataError(f"{name} is not a table of separated values: it begins {text[:20]!r}. Save it as CSV.")
    lines = re.findall(r".*\n|.+", text)
    separator = separator or _find_separator(lines, header_line or 1)
    start = header_line or header_row(_head(lines, separator, 1), name)[0]
    rows = filled_rows(_strict_rows(lines, separator, start, name))
    header = next(rows, None)
    if header is None:
        raise DataError(f"{name} has nothing in line {start} or below.")
    head = list(islice(rows, HEAD_ROWS))
    headers = ["", *header[1]] if _has_row_names(header[1], head) else header[1]
    return build_grid(headers, _even_rows(chain(head, rows), len(headers), separator, name), name, "line"), separator


def _rows(lines: list[str], separator: str, start: int, strict: bool) -> Iterator[Row]:
    source: Iterator[str] = islice(lines, start - 1, None)
    if separator == " ":
        source = (line.replace("\t", " ").strip() + "\n" for line in source)
    padding = re.compile(rf'" +(?={re.escape(separator)}|$)')
    source = (padding.sub('"', line) if '" ' in line and separator != " " else line for line in source)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=strict)
    line = start
    try:
        for cells in reader:
            yield line, cells
            line = start + reader.line_num
    except csv.Error:
        raise csv.Error(line) from None


def _strict_rows(lines: list[str], separator: str, start: int, name: str) -> Iterator[Row]:
    try:
        yield from _rows(lines, separator, start, strict=True)
    except csv.Error as error:
        raise DataError(
            f"Line {error} of {name} has a quotation mark that is not closed, or an endless cell."
        ) from None


def _head(lines: list[str], separator: str, start: int) -> list[Row]:
    head: list[Row] = []
    with suppress(csv.Error):  # The strict reading reports it, if this is the separator.
        head.extend(islice(filled_rows(_rows(lines, separator, start, strict=False)), HEAD_ROWS))
    return head


def _find_separator(lines: list[str], start: int) -> str:
    """The one that splits the header and leaves the most whole numbers; a file of one column has none."""
    scores = {}
    for separator in _SEPARATORS:
        head = _head(lines, separator, start)
        header = (head[0] if start > 1 else find_header(head)) if head else None
        if header and len(header[1]) > 1:
            body = [cells for line, cells in head if line > header[0]]
            if not body or any(len(cells) > 1 for cells in body):
                digits = sum(len(cell) for cells in body for cell in map(str.strip, cells) if is_number(cell))
                # Spaces also split a title into what may pass for names, so they lose every tie.
                scores[separator] = (digits, separator != " ", sum(len(cells) == len(header[1]) for cells in body))
    if scores:
        return max(scores, key=scores.__getitem__)
    head = _head(lines, "\t", start)
    if not head or (is_number(head[-1][1][0].strip()) and find_header(head)):
        return "\t"
    # Probably a table without names, which is reported once it is split.
    return next((separator for separator in _SEPARATORS if separator in head[-1][1][0]), "\t")


def _has_row_names(headers: list[str], head: list[Row]) -> bool:
    """R's write.table starts every row with its name, and gives that column no header."""
    return (
        len(head) > 1
        and all(len(cells) == len(headers) + 1 for _, cells in head)
        and any(cells[-1].strip() for _, cells in head)
        and len({cells[0] for _, cells in head}) == len(head)
    )


def _even_rows(rows: Iterator[Row], width: int, separator: str, name: str) -> Iterator[Row]:
    short = []
    for line, cells in rows:
        if len(cells) != width:
            is_note = len(cells) == 1 and len(cells[0].split()) > 2
            if any(map(str.strip, cells[width:])) or (separator == " " and len(cells) < width):
                raise DataError(
                    f"Line {line} of {name} has {len(cells)} cells, but the header has {width}. Look for a stray "
                    f"{separator!r} or an unquoted decimal comma, or set `separator` or `header_line`."
                )
            if len(cells) < width and not is_note:
                short.append(line)
            cells = (cells + [""] * width)[:width]
        yield line, cells
    if short:
        warn(
            f"{name} has {len(short)} row(s) with fewer cells than the header, first in line {short[0]}. "
            "Their last columns were read as missing; check that no cell was left out or cut off.",
            DataWarning,
        )
