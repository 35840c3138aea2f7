"""A row with too many cells, of which the cause is a separator in the prose of a column that is not read."""

from collections.abc import Collection

from semsyntax.data.files.layout import Layout, column_of
from semsyntax.data.files.spelling import is_number
from semsyntax.data.files.values import MISSING_WORDS


class LongRows:
    def __init__(self, layout: Layout, read: Collection[int]) -> None:
        self._width, self._read = len(layout.headers), sorted(read)
        even = [row for row in layout.head if len(row[1]) == self._width]
        self._seen = [set(column_of(even, position)) for position in range(self._width)]
        self._numeric = [bool(seen) and all(map(is_number, seen)) for seen in self._seen]

    def mended(self, cells: list[str]) -> list[str] | None:
        """The row with its prose as one cell. None unless all ways to join it give the same cells to read."""
        extra = len(cells) - self._width
        texts = (k for k in range(self._width) if not self._numeric[k] and k not in self._read)
        ways = {k: [*cells[:k], " ".join(cells[k : k + extra + 1]), *cells[k + extra + 1 :]] for k in texts}
        ways = {k: way for k, way in ways.items() if all(map(self._fits, range(self._width), way))}
        if len({tuple(way[k] for k in self._read) for way in ways.values()}) != 1:
            return None
        return next((way for k, way in ways.items() if _is_word(cells[k]) and _is_word(cells[k + extra])), None)

    def _fits(self, position: int, cell: str) -> bool:
        if cell in MISSING_WORDS or cell in self._seen[position]:
            return True
        # A word that a read column has not shown may be a piece of its own cell.
        return is_number(cell) if self._numeric[position] else position not in self._read


def _is_word(cell: str) -> bool:
    """A number or a gap could be another column's cell, pushed aside by a decimal comma."""
    return cell not in MISSING_WORDS and any(map(str.isalpha, cell)) and not is_number(cell)
