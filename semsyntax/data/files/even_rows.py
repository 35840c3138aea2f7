"""The lines under a header -> blocks in which every row has the header's cells, and the line of each row."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from semsyntax.data.files import limits
from semsyntax.data.files.decoding import Decoder
from semsyntax.data.files.footers import FOOTER_ROWS, possible_footer
from semsyntax.data.files.layout import Layout, Row
from semsyntax.data.files.long_rows import LongRows
from semsyntax.data.files.records import Record, Splitter
from semsyntax.data.files.spelling import is_number
from semsyntax.errors import DataError, DataWarning, warn


@dataclass
class EvenRows:
    """One pass over a file. It notes what was amiss, and holds back a possible footer but for its first `cases`."""

    layout: Layout
    splitter: Splitter
    decoder: Decoder
    read: Collection[int]
    cases: int
    footer: list[Row] = field(default_factory=list)
    _short: int | None = None  # the first such line
    _n_short: int = 0
    _stray: int | None = None
    _doubtful: int | None = None
    _long: int | None = None

    @cached_property
    def _long_rows(self) -> LongRows:
        return LongRows(self.layout, self.read)

    def blocks(self, source: Iterator[bytes]) -> Iterator[tuple[bytes, np.ndarray]]:
        """`source` begins at the first row of data."""
        line, block = self.layout.head[0][0], next(source, None)
        while block is not None:
            following = next(source, None)
            text, lines, line, rest = self._evened(block, line, following is None)
            if len(lines):
                yield text, lines
            block = None if following is None else rest + following

    def announce(self) -> None:
        name = self.layout.source
        if self._n_short:
            warn(
                f"{name} has {self._n_short} row(s) with fewer cells than the header, first in line {self._short}. "
                "Their last columns were read as missing; check that no cell was left out or cut off.",
                DataWarning,
            )
        if self._long:
            warn(
                f"Line {self._long} of {name} has more cells than the header. The extra ones, there and in like rows, "
                "were taken for unquoted text of a column that is not read.",
                DataWarning,
            )
        if self._stray:
            warn(
                f"Line {self._stray} of {name} has a quotation mark that seems not to enclose a cell. It was read as "
                "a letter, and each line as a row; check the number of rows.",
                DataWarning,
            )
        if self._doubtful:
            warn(
                f"Line {self._doubtful + 1} of {name} was read as part of a quoted cell that begins in the line above. "
                "If it is a row of its own, remove the quotation marks.",
                DataWarning,
            )
        if self.decoder.has_nul:
            warn(f"{name} has NUL bytes in columns that were not read. It may be damaged.", DataWarning)

    def _evened(self, block: bytes, line: int, last: bool) -> tuple[bytes, np.ndarray, int, bytes]:
        """The rows and their lines; then the line and the text of a row that goes on in the next block."""
        width = len(self.layout.headers)
        bounds, empty, odd = self.splitter.survey(block, width)
        starts_row, mended, done, stop = ~empty, {}, 0, len(empty)
        for index in np.flatnonzero(odd).tolist():
            if index < done:
                continue
            start = int(bounds[index])
            if sound := self.splitter.sound_row(block, start, width):
                mended[index], done = sound, index + sound.count(b"\n")
                starts_row[index + 1 : done] = False
                continue
            record = self.splitter.record(block, start, width)
            if record.is_open and not last and len(block) - start < limits.MAX_ROW_BYTES:
                stop = index
                break
            done = index + block.count(b"\n", start, record.end)
            starts_row[index + 1 : done] = False
            if any(record.cells):
                mended[index] = self.splitter.written(self._fitted(record, line + index))
            else:
                starts_row[index] = False
        rows = np.flatnonzero(starts_row[:stop])
        if last:
            rows = rows[: len(rows) - self._hold_footer(block, bounds, rows, mended, line)]
        text = block if len(rows) == len(empty) and not mended else _joined(block, bounds, rows, mended)
        return text, line + rows, line + stop, block[bounds[stop] :]

    def _fitted(self, record: Record, line: int) -> list[str]:
        cells, width, name = record.cells, len(self.layout.headers), self.layout.source
        separator = self.splitter.separator.decode()
        if any(cells[width:]) and record.stray is None and (mended := self._long_rows.mended(cells)):
            cells, self._long = mended, self._long or line
        too_long = any(cells[width:])
        if record.is_doubtful:
            self._doubtful = self._doubtful or line
        if record.stray is not None:
            if too_long or (record.stray in self.read and is_number(cells[record.stray][1:])):
                raise DataError(f"Line {line} of {name} has a quotation mark that is not closed.")
            self._stray = self._stray or line
        if too_long or len(cells) < width:
            self.decoder.refuse_damage("".join(cells), line)
        if too_long or (separator == " " and len(cells) < width):
            raise DataError(
                f"Line {line} of {name} has {len(cells)} cells, but the header has {width}. Look for a stray "
                f"{separator!r} or an unquoted decimal comma, or set `separator` or `header_line`."
            )
        is_note = len(cells) == 1 and len(cells[0].split()) > 2
        if len(cells) < width and not is_note:
            self._short, self._n_short = self._short or line, self._n_short + 1
        return (cells + [""] * width)[:width]

    def _hold_footer(
        self, block: bytes, bounds: np.ndarray, rows: np.ndarray, mended: dict[int, bytes], line: int
    ) -> int:
        texts = {k: mended.get(k) or block[bounds[k] : bounds[k + 1]] for k in rows[-FOOTER_ROWS - 2 :].tolist()}
        tail = [(line + k, self.splitter.cells(text)) for k, text in texts.items()]
        self.footer = possible_footer(self.layout.head, tail)[self.cases :]
        return len(self.footer)


def _joined(block: bytes, bounds: np.ndarray, rows: np.ndarray, mended: dict[int, bytes]) -> bytes:
    """The text of `rows`. Runs of lines that need no mending are copied whole."""
    if not len(rows):
        return b""
    is_mended = np.isin(rows, list(mended))
    firsts = np.flatnonzero(np.append(True, (np.diff(rows) > 1) | is_mended[1:] | is_mended[:-1]))
    runs = zip(rows[firsts].tolist(), rows[np.append(firsts[1:], len(rows)) - 1].tolist())
    return b"".join(mended.get(first) or block[bounds[first] : bounds[last + 1]] for first, last in runs)
