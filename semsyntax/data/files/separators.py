"""Which character separates the cells of a text file."""

from collections.abc import Sequence
from itertools import islice

from semsyntax.data.files.columns import match_columns
from semsyntax.data.files.layout import HEAD_ROWS, Row, find_header
from semsyntax.data.files.records import Splitter
from semsyntax.data.files.spelling import is_number

_SEPARATORS = "\t;,| "
_CELLS_SNIFFED = 20_000


def head_rows(text: bytes, line: int, separator: str, most_cells: int | None = None) -> list[Row]:
    """The first rows of `text`, which begins at `line`."""
    splitter, rows, cells = Splitter(separator.encode()), [], 0
    for row in islice(splitter.rows(splitter.squeezed(text), line), HEAD_ROWS):
        rows.append(row)
        cells += len(row[1])
        if most_cells and cells > most_cells and len(rows) >= 20:
            break
    return rows


def find_separator(text: bytes, is_placed: bool, names: Sequence[str] | None, known: Sequence[str]) -> str:
    """The one that splits the header, gives even rows and leaves the most whole numbers. One column has none.

    `is_placed` says that the text begins with the header, and `known` are names that it is expected to have.
    """
    heads = {sep: head_rows(text, 1, sep, _CELLS_SNIFFED) for sep in _SEPARATORS if sep.encode() in text}
    if names is not None:
        return _for_names(heads, len(names))
    scores = {}
    for separator, head in heads.items():
        index = (0 if is_placed else find_header(head, known)) if head else None
        if index is not None and len(header := head[index][1]) > 1:
            body = [cells for _, cells in head[index + 1 :]]
            if not body or any(len(cells) > 1 for cells in body):
                digits, even = _digits(body), sum(len(cells) == len(header) for cells in body)
                is_even = 5 * sum(len(cells) - len(header) in (0, 1) for cells in body) >= 4 * len(body)
                has_names = bool(known) and all(match_columns(header, known).values())
                # Spaces also split a title into what may pass for names, so they lose every tie.
                scores[separator] = (is_even and has_names, is_even and digits > 0, digits, separator != " ", even)
    if scores:
        return max(scores, key=scores.__getitem__)
    head = heads.get("\t") or head_rows(text, 1, "\t")
    if not head or (is_number(head[-1][1][0]) and find_header(head) is not None):
        return "\t"
    # Probably a table without names, which is reported once it is split.
    return next((separator for separator in _SEPARATORS if separator in head[-1][1][0]), "\t")


def _digits(rows: list[list[str]]) -> int:
    return sum(len(cell) for cells in rows for cell in cells if is_number(cell))


def _for_names(heads: dict[str, list[Row]], width: int) -> str:
    def score(separator: str) -> tuple[bool, int]:
        rows = [cells for _, cells in heads[separator]]
        fitting = sum(len(cells) >= width and not any(cells[width:]) for cells in rows)
        return 2 * fitting > len(rows), _digits(rows)

    if width == 1 and set(heads) <= {",", " "}:  # a decimal comma, or padding
        return "\t"
    return max(heads, key=score, default="\t")
