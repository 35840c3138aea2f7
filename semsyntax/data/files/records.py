"""Where the rows of a text file begin and end. Only the few that a parser could misread are split here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from semsyntax.data.files import bits
from semsyntax.data.files.spelling import is_number
from semsyntax.data.files.values import MISSING_WORDS

_LINE_END, _QUOTE = ord("\n"), ord('"')
_COMMENT_LINES = 10  # further ones, all like rows, that a quoted cell is believed to have
_JUDGED_BYTES = 1 << 16
_INSIDE = rb'"(?:[^"]++|"")*+'
_UNCLOSED = re.compile(rb" *" + _INSIDE)
_QUOTED = re.compile(_INSIDE + b'"')
_ESCAPING_CELL = rb'(?:"(?:[^"\\]|\\.)*+"|[^"\n%s]*+)'  # a cell in which a backslash escapes a quotation mark
_DOUBLING_CELL = rb'(?:"(?:[^"]|"")*+"|[^"%s]*+)'
_SPACES_OUTSIDE = re.compile(rb'(?<![^ \n])("[^"\n]*+(?:""[^"\n]*+)*+")(?=[ \n])|( ) +')


@dataclass(frozen=True)
class Record:
    cells: list[str]
    end: int  # where the next one begins
    stray: int | None = None  # the cell whose opening quotation mark was taken for a letter
    is_open: bool = False  # the block ends inside its quotation marks
    is_doubtful: bool = False  # a quoted cell's further lines could be rows


class Splitter:
    """For blocks of whole lines, whose separator is one byte."""

    def __init__(self, separator: bytes) -> None:
        self.separator = separator
        sep, pad = re.escape(separator), b"" if separator == b" " else b" *+"
        self._quoted = re.compile(pad + _INSIDE + b'"' + pad)
        cell = rb"(?>%s(?=[%s\n])|[^%s\n]*+)" % (self._quoted.pattern, sep, sep)
        self._cell = re.compile(rb"(%s)[%s\n]" % (cell, sep))
        self._record = re.compile(rb"%s(?:%s%s)*+\n" % (cell, sep, cell))
        self._quoted_in_line = re.compile(rb'(?<![^%s\n])"((?:[^"\n]|"")++)"(?=[%s\n])' % (sep, sep))
        self._empty = re.compile(rb'(?:[%s \t]|\xc2\xa0|" *")*+\n' % sep)
        self._escaping_line = re.compile(rb"^%s(?:%s%s)*+$" % (cell := _ESCAPING_CELL % sep, sep, cell), re.MULTILINE)
        self._doubling_line = re.compile(rb"%s(?:%s%s)*+" % (cell := _DOUBLING_CELL % sep, sep, cell))
        self._blank = np.isin(np.arange(256), list(separator + b'\n" \t\xc2\xa0'))

    def squeezed(self, block: bytes) -> bytes:
        """Where blanks separate, any run of them is one separator. R's `\\"` within a cell becomes the usual `""`."""
        if b'\\"' in block:
            block = self._escaping_line.sub(self._doubled, block)
        if self.separator != b" ":
            return block
        block = block.replace(b"\t", b" ")
        if b'"' in block:
            block = _SPACES_OUTSIDE.sub(rb"\1\2", block) if b"  " in block else block
        else:
            while b"  " in block:
                block = block.replace(b"  ", b" ")
        return block.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")

    def _doubled(self, line: re.Match[bytes]) -> bytes:
        """A line that is sound as it stands has a cell that merely ends in a backslash."""
        is_sound = self._doubling_line.fullmatch(line[0].partition(b"\n")[0]) or self._doubling_line.fullmatch(line[0])
        return line[0] if is_sound else line[0].replace(b'\\"', b'""')

    def rows(self, block: bytes, line: int) -> Iterator[tuple[int, list[str]]]:
        """The rows that are not empty, with their lines, for a table of unknown width."""
        start = 0
        while start < len(block):
            if empty := self._empty.match(block, start):
                end = empty.end()
            else:
                record = self.record(block, start, None)
                end = record.end
                if any(record.cells):
                    yield line, record.cells
            line, start = line + block.count(b"\n", start, end), end

    def survey(self, block: bytes, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each line's start and the block's end; which lines are empty; and which others are not one plain row."""
        data = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero(data == _LINE_END)
        bounds = np.append(0, ends + 1)
        separators, odd = bits.packed(data == self.separator[0]), np.zeros(len(ends), bool)
        if b'"' in block:
            quotes = bits.packed(data == _QUOTE)
            odd = np.diff(bits.count_before(quotes, bounds)) % 2 == 1
            inside = bits.enclosed(bits.toggled(quotes, ends[odd]))  # so that every line begins outside
            edges = bits.toggled(separators | quotes, ends)
            loose = quotes & (inside & ~bits.following(edges) | ~inside & ~bits.preceding(edges))
            odd |= np.diff(bits.count_before(loose, bounds)) > 0
            separators &= ~inside
        cells = np.diff(bits.count_before(separators, bounds)) + 1
        odd |= (cells != width) & ((cells != width + 1) | (data[ends - 1] != self.separator[0]))
        empty = bounds[:-1] == ends
        second = np.minimum(bounds[:-1] + 1, ends)
        maybe = ~empty & self._blank[data[bounds[:-1]]] & self._blank[data[second]] & self._blank[data[ends - 1]]
        empty[maybe] = [bool(self._empty.match(block, start)) for start in bounds[:-1][maybe].tolist()]
        return bounds, empty, odd & ~empty

    def cut(self, block: bytes, positions: list[int]) -> bytes:
        """Even rows with only the cells at `positions`. A parser would take far longer to pass over the rest."""
        data = np.frombuffer(block, np.uint8)
        row_ends = np.flatnonzero(data == _LINE_END)
        marks = bits.toggled(bits.packed(data == self.separator[0]), row_ends)
        if b'"' in block:
            marks &= ~bits.enclosed(bits.packed(data == _QUOTE))
            row_ends = row_ends[bits.count_before(marks, row_ends + 1) > bits.count_before(marks, row_ends)]
        cells = bits.count_before(marks, np.append(0, row_ends[:-1] + 1))[:, None] + positions
        before, after = bits.nth(marks, np.stack([np.maximum(cells - 1, 0), cells]))
        starts = np.column_stack([np.where(cells > 0, before + 1, 0), row_ends])
        ends = np.column_stack([after, row_ends]) + 1
        kept = data[_ranges(starts.ravel(), ends.ravel())]
        kept[np.cumsum(ends - starts).reshape(ends.shape)[:, -2] - 1] = self.separator[0]
        return kept.tobytes()

    def sound_row(self, block: bytes, start: int, width: int) -> bytes | None:
        """The row at `start`, if its only oddity is line breaks in quoted cells, and no further line could be a row."""
        end, separators = start, 0
        while (line_end := block.find(b"\n", end)) >= 0 and (opening := block.find(b'"', end, line_end)) >= 0:
            quoted = _QUOTED.match(block, opening)
            if not quoted or (opening > start and block[opening - 1] != self.separator[0]):
                return None
            if block[quoted.end()] not in (self.separator[0], _LINE_END):
                return None
            separators, end = separators + block.count(self.separator, end, opening), quoted.end()
        row = block[start : line_end + 1]
        if separators + block.count(self.separator, end, line_end) != width - 1 or self._empty.match(
            row.replace(b"\n", b"") + b"\n"
        ):
            return None
        return row if all(line.count(self.separator) < width - 1 for line in row.split(b"\n")[1:-1]) else None

    def record(self, block: bytes, start: int, width: int | None) -> Record:
        """The row that begins at `start`. Quotation marks hold a cell together unless that would swallow rows."""
        line_end = block.index(b"\n", start) + 1
        line = block[start : line_end - 1]
        if b'"' not in line:
            return Record(self._bare(line), line_end)
        end = self._record.match(block, start).end()  # type: ignore[union-attr]
        raw = self._cell.findall(block, start, end)
        cells, stray = self._values(raw)
        if stray is not None:
            opening = start + sum(map(len, raw[:stray])) + stray
            if _UNCLOSED.fullmatch(block, opening):
                return Record(cells, end, stray, is_open=True)
        if end > line_end:
            own, opening_cell = self._values(self._cell.findall(block, start, line_end))
            is_whole = width is not None and len(own) == width and len(cells) < width
            if is_whole or self._are_rows(own, block[line_end:end], width):
                is_sound = stray is None and len(cells) == (width or len(own))
                if is_sound and self._is_comment(block, line, block[line_end : end - 1]):
                    return Record(cells, end, is_doubtful=True)
                return Record(own, line_end, opening_cell)
        elif width is not None and len(cells) < width and len(bare := self._bare(line)) == width:
            return Record(bare, end, next((k for k, cell in enumerate(bare) if cell.startswith('"')), None))
        return Record(cells, end, stray)

    def cells(self, row: bytes) -> list[str]:
        """Of one row whose extent is settled."""
        return self._values(self._cell.findall(row))[0]

    def written(self, cells: list[str]) -> bytes:
        """A row that every parser reads alike."""
        quoted = ('"' + cell.replace('"', '""') + '"' for cell in cells)
        return (self.separator.decode().join(quoted) + "\n").encode()

    def _bare(self, line: bytes) -> list[str]:
        return list(map(str.strip, line.decode().split(self.separator.decode())))

    def _values(self, raw: list[bytes]) -> tuple[list[str], int | None]:
        """The cells without their quotation marks, and the first that opens one and never closes it."""
        cells, stray = list(map(bytes.decode, raw)), None
        for position in [position for position, cell in enumerate(cells) if '"' in cell]:
            if self._quoted.fullmatch(raw[position]):
                cells[position] = cells[position].strip(" ")[1:-1].replace('""', '"')
            elif stray is None and _UNCLOSED.fullmatch(raw[position]):
                stray = position
        return list(map(str.strip, cells)), stray

    def _is_comment(self, block: bytes, first: bytes, rest: bytes) -> bool:
        """A comment may list numbers. Its lines overrule sound quoting only in a file that was written without care."""
        if rest.count(b"\n") >= _COMMENT_LINES:
            return False
        lines = rest.split(b"\n")
        return 2 * sum(self._differ(first, line) for line in lines) > len(lines) or self._is_quoted_with_care(block)

    def _is_quoted_with_care(self, block: bytes) -> bool:
        """Whether its writer quotes by habit or where it must. Such a writer leaves no mark astray."""
        cells = self._quoted_in_line.findall(block, 0, _JUDGED_BYTES)
        habit = 2 * len(cells) > block.count(b"\n", 0, _JUDGED_BYTES)
        return habit or any(self.separator in cell or b'""' in cell for cell in cells)

    def _differ(self, first: bytes, second: bytes) -> bool:
        """Whether most numbers of one line have decimals, or padding, and their fellows in the other have not."""
        pairs = zip(*(line.decode().split(self.separator.decode()) for line in (first, second)))
        forms = [
            {(cell.startswith(" "), cell.strip(" -").isdigit()) for cell in pair}
            for pair in pairs
            if all(is_number(cell.strip()) for cell in pair)
        ]
        return 2 * sum(len(own) > 1 for own in forms) > len(forms)

    def _are_rows(self, first: list[str], rest: bytes, width: int | None) -> bool:
        """Whether the further lines of a quoted cell have the cells of a row, and numbers where `first` has them."""
        numeric = [position for position, cell in enumerate(first) if is_number(cell)]
        lines = [self.cells(line + b"\n") for line in rest.split(b"\n", 200)[:-1] if line]
        rows = sum(
            len(cells) == (width or len(first)) >= len(first)
            and 2 * sum(is_number(cells[k]) or cells[k] in MISSING_WORDS for k in numeric) >= len(numeric)
            and (not numeric or any(map(is_number, cells)))
            for cells in lines
        )
        if (width or len(first)) == 1:
            return False
        if numeric and len(first) == (width or len(first)):
            return 2 * rows > len(lines)
        # Without numbers to go by, prose with its commas must not pass for rows.
        is_rare = width == len(first) and self.separator in b"\t|"
        return 5 * rows > 4 * len(lines) and (rows > 2 or is_rare)


def _ranges(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """All the positions from each start up to its end."""
    lengths = ends - starts
    return np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths)
