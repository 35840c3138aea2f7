"""CSV and its kin -> a frame. The head is sniffed here, and the body is left to pandas' parser, a block at a time."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.files import limits
from semsyntax.data.files.cells import Cells, loses_codes, narrowed
from semsyntax.data.files.declared_codes import NaValues
from semsyntax.data.files.decoding import Decoder, count_lines, is_damaged
from semsyntax.data.files.even_rows import EvenRows
from semsyntax.data.files.layout import HEAD_ROWS, Layout, find_layout
from semsyntax.data.files.marks import Dialect, judge, questioned
from semsyntax.data.files.opening import Source
from semsyntax.data.files.records import Splitter
from semsyntax.data.files.request import DataFile, Selection, Wanted, select
from semsyntax.data.files.separators import find_separator, head_rows
from semsyntax.data.files.table import Body, build_frame, head_cells, missing_words
from semsyntax.data.files.values import MISSING_WORDS
from semsyntax.errors import DataError

BLOCK_BYTES = 1 << 21
SAMPLE_CELLS = 50_000
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_OTHER_FORMAT = re.compile(r'\s*(<\?xml|<!doctype|<html|<table|\{\s*"|\[\s*[{\[]|%PDF|\{\\rtf)', re.IGNORECASE)
_STAND_IN = "\x1f"  # for a separator of several bytes
# Before 3.1, pandas' default parser may miss a number's last digit.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
_FEW = 16  # With one column in so many or fewer, their cells are cut out for the parser.


def read_delimited(source: Source, file: DataFile, wanted: Wanted, na_values: NaValues) -> pd.DataFrame:
    decoder = Decoder(source.name, file.encoding)
    text = _opening(_from_line(_lines(source, decoder), file.header_line or 1))
    start = (next(_lines(source, decoder)) if file.header_line else text)[:200].decode(errors="ignore")
    if _OTHER_FORMAT.match(start):
        raise DataError(f"{source.name} is not a table of separated values: it begins {start[:20]!r}. Save it as CSV.")
    separator = file.separator
    if declared := _DECLARATION.match(start):
        separator = separator or declared[1]
        text = text.removeprefix(declared[0].encode())
    known = wanted.required
    separator = separator or find_separator(text, bool(file.header_line), file.names, known)
    own = separator if separator.isascii() else _STAND_IN
    head = head_rows(text.replace(separator.encode(), own.encode()), file.header_line or 1, own)
    try:
        layout = find_layout(head, source.name, "line", file.header_line, file.names, known)
        if file.names is None and _has_row_names(layout):
            layout = replace(layout, headers=["", *layout.headers])
        selection = select(layout.names, wanted, na_values)
    except DataError:
        for line, cells in head[:2]:  # A file that is not text at all has neither a header nor the variables.
            decoder.refuse_damage("".join(cells), line)
        raise
    names_line = max(
        (line for line, cells in head if is_damaged("".join(cells)) and line < layout.head[0][0]), default=1
    )
    decoder.refuse_damage("".join(layout.headers[position] for position in selection.positions), names_line)
    dialect = Dialect.of(separator, file.decimal)
    if any("," in cells[k] for _, cells in layout.head for k in selection.positions if k < len(cells)):
        dialect = questioned(dialect, [head_cells(layout, selection, k) for k in selection.positions])
    parser = _Parser(source, decoder, separator, Splitter(own.encode()), layout, selection, dialect)
    return build_frame(layout, selection, dialect, parser.body)


def _lines(source: Source, decoder: Decoder) -> Iterator[bytes]:
    for block in decoder.blocks(source.chunks(BLOCK_BYTES)):
        yield block if block.endswith(b"\n") else block + b"\n"


def _from_line(blocks: Iterator[bytes], line: int) -> Iterator[bytes]:
    for block in blocks:
        if line > (count := count_lines(block)):
            line -= count
        else:
            return chain([block.split(b"\n", line - 1)[-1]], blocks)
    return iter(())


def _opening(blocks: Iterator[bytes]) -> bytes:
    """Enough lines to find the layout in."""
    text = b""
    for block in blocks:
        text += block
        if text.count(b"\n") > HEAD_ROWS or len(text) > limits.MAX_ROW_BYTES:
            break
    return text


def _padded(words: frozenset[str]) -> list[str]:
    """The parser takes a blank before a number, but not before a word for missing."""
    return [*words, *(f" {word}" for word in words)]


def _may_be_codes(values: np.ndarray) -> bool:
    """In a file that is sorted by class, the first rows do not show that there is a class 1.10 beside 1.1."""
    changes = np.flatnonzero(np.abs(np.diff(values)) > 0) if values.dtype.kind == "f" else ()
    return 0 < 20 * len(changes) < len(values) and bool((values[changes] % 1 > 0).any())


def _has_row_names(layout: Layout) -> bool:
    """R's write.table starts every row with its name, and gives that column no header."""
    head = layout.head
    return (
        len(head) > 1
        and all(len(cells) == len(layout.headers) + 1 for _, cells in head)
        and any(cells[-1] for _, cells in head)
        and len({cells[0] for _, cells in head}) == len(head)
    )


@dataclass
class _Parser:
    source: Source
    decoder: Decoder
    separator: str
    splitter: Splitter
    layout: Layout
    selection: Selection
    dialect: Dialect

    def body(self, cases: int) -> Body:
        """A column that stops being plain numbers further down is read again, as text."""
        rows, budget = self._rows(cases), limits.Budget(self.source.name)
        columns, lines = self._read(rows, self.selection.positions, budget, as_text=False)
        if again := [position for position in self.selection.positions if position not in columns]:
            columns |= self._read(self._rows(cases), again, budget, as_text=True)[0]
        for column in columns.values():
            for number, cell in enumerate(column.distinct if isinstance(column, Cells) else ()):
                if is_damaged(cell):
                    self.decoder.refuse_damage(cell, lines[column.first_row(number)])
        if not cases:
            rows.announce()
        return Body(dict(sorted(columns.items())), lines, rows.footer)

    def _rows(self, cases: int) -> EvenRows:
        return EvenRows(self.layout, self.splitter, self.decoder, set(self.selection.positions), cases)

    def _blocks(self) -> Iterator[bytes]:
        for block in _from_line(_lines(self.source, self.decoder), self.layout.head[0][0]):
            if not self.separator.isascii():
                block = block.replace(self.separator.encode(), self.splitter.separator)
            yield self.splitter.squeezed(block)

    def _read(
        self, rows: EvenRows, positions: list[int], budget: limits.Budget, as_text: bool
    ) -> tuple[dict[int, Any], np.ndarray]:
        marks: dict[int, str] | None = None
        texts: dict[int, Cells] = {}
        numbers: dict[int, list[np.ndarray]] = defaultdict(list)
        all_lines = [np.empty(0, np.int64)]
        for text, lines in rows.blocks(self._blocks()):
            if marks is None:
                marks = {} if as_text else self._plain_columns(text, positions)
                texts = {k: Cells(missing_words(self.selection, k)) for k in positions if k not in marks}
            if not as_text:
                budget.spend(limits.CELL_BYTES * len(lines) * (len(positions) + 1))
                all_lines.append(lines)
            for turn, mark in enumerate(sorted(set(marks.values())) or ["."]):
                own = [position for position in marks if marks[position] == mark]
                for position, values in self._parse(text, own, [] if turn else list(texts), mark).items():
                    if len(values) != len(lines):
                        raise DataError(f"Cannot tell the rows of {self.source.name} apart, from line {lines[0]} on.")
                    if position in texts:
                        texts[position].extend(values, budget)
                    elif values.dtype.kind in "if" and not (np.abs(values) >= 2**53).any():
                        numbers[position].append(values)
                    else:
                        del marks[position]
                        numbers.pop(position, None)
        columns: dict[int, Any] = dict(texts)
        for position in list(numbers):
            values = narrowed(np.concatenate(numbers.pop(position), dtype=float))
            if not self._may_be_grouped(position, values) and not _may_be_codes(values):
                columns[position] = values
        return columns, np.concatenate(all_lines)

    def _parse(
        self, text: bytes, numeric: list[int], words: list[int], mark: str, rows: int | None = None
    ) -> dict[int, np.ndarray]:
        if not numeric and not words:
            return {}
        positions = sorted(numeric + words)
        place = dict(zip(positions, positions))
        if _FEW * len(positions) <= len(self.layout.headers):
            text, place = self.splitter.cut(text, positions), dict(zip(positions, range(len(positions))))
        usual = _padded(MISSING_WORDS)
        declared = any(isinstance(code, str) for codes in self.selection.codes.values() for code in codes)
        missing = {place[k]: _padded(missing_words(self.selection, k)) for k in numeric} if declared else usual
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # Such a column is read again, as text.
            frame = pd.read_csv(
                io.BytesIO(text),
                sep=self.splitter.separator.decode(),
                decimal=mark,
                header=None,
                index_col=False,
                usecols=list(place.values()),
                dtype={place[position]: object for position in words} or None,
                na_values=missing,
                keep_default_na=False,
                skip_blank_lines=False,
                nrows=rows,
                **_EXACT,
            )
        return {position: frame[own].to_numpy() for position, own in place.items()}

    def _plain_columns(self, text: bytes, positions: list[int]) -> dict[int, str]:
        """The decimal mark of each column that begins with numbers which the parser can be left to read."""
        marks = {}
        candidates = [position for position in positions if position not in self.selection.identifiers]
        rows = max(HEAD_ROWS, SAMPLE_CELLS // max(len(candidates), 1))
        for position, texts in self._parse(text, [], candidates, ".", rows).items():
            sample = Cells(missing_words(self.selection, position))
            sample.extend(texts)
            verdict = judge(head_cells(self.layout, self.selection, position), self.dialect)
            if verdict.mark is None or not verdict.is_settled:
                continue
            plain = re.compile(rf"[+-]?\d*[{verdict.mark}]?\d*(?<=[\d.,])(?:[eE][+-]?\d+)?|", re.ASCII)
            if all(map(plain.fullmatch, sample.distinct)):
                spelt = [cell.replace(",", ".") for cell in sample.distinct]
                numbers = pd.to_numeric(pd.Series(spelt, dtype=object), errors="coerce").to_numpy(dtype=float)
                if not loses_codes(spelt, numbers, sample.rows):
                    marks[position] = verdict.mark
        return marks

    def _may_be_grouped(self, position: int, values: np.ndarray) -> bool:
        """Whether marks came only below the head, and may all stand before three digits. Then the text must tell."""
        if self.dialect.given or self.dialect.firm or values.dtype.kind == "i":
            return False
        head = (cells[position] for _, cells in self.layout.head if position < len(cells))
        if any(re.search(r"\d[.,]\d", cell) for cell in head):
            return False
        fractions = np.abs(values[values % 1 > 0])
        return bool(
            len(fractions) and ((fractions >= 1) & (fractions < 1000) & (fractions == fractions.round(3))).all()
        )
