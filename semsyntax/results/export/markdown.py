"""Pipe tables, as GitHub and Pandoc read them."""

import re

from semsyntax.diagram.geometry import printable
from semsyntax.results.export.cells import Column

# Every Markdown knows entities, while the characters that a backslash escapes differ from one to the next.
_ESCAPES = str.maketrans(
    {"<": "&lt;", ">": "&gt;", "&": "&amp;", "\\": "&#92;"} | {sign: f"\\{sign}" for sign in "`*[]|$~^@"}
)
_OUTER_UNDERSCORE = re.compile(r"(?<![^\W_])_|_(?![^\W_])")


def to_markdown(columns: list[Column], caption: str) -> str:
    texts = []
    for column in columns:
        heading, *cells = _escaped(column.heading), *(c if column.numeric else _escaped(c) for c in column.cells)
        width = max(3, len(heading), *map(len, cells))
        rule = "-" * (width - 1) + (":" if column.numeric else "-")
        texts.append([(str.rjust if column.numeric else str.ljust)(text, width) for text in (heading, rule, *cells)])
    lines = [f"| {' | '.join(row)} |" for row in zip(*texts)]
    return "\n".join([*([f"Table: {_escaped(printable(caption))}", ""] if caption else []), *lines, ""])


def _escaped(text: str) -> str:
    """An underscore within a word marks nothing up, and stays as it is."""
    return _OUTER_UNDERSCORE.sub(r"\\_", text.translate(_ESCAPES))
