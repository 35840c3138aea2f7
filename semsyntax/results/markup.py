"""The parts of a summary as HTML."""

from collections.abc import Sequence
from html import escape
from itertools import groupby

from semsyntax.results.sections import Section
from semsyntax.syntax.markup import element


def sections_html(sections: Sequence[Section]) -> str:
    """A small table for each, side by side as far as the page is wide."""
    return f'<div class="semsyntax-tables">{"".join(_table([section]) for section in sections)}</div>'


def parameters_html(sections: Sequence[Section]) -> str:
    """One table, so that its columns line up. A section without lines is a group's heading."""
    parts = []
    for has_lines, run in groupby(sections, key=lambda section: bool(section.lines)):
        own = list(run)
        parts += [_table(own)] if has_lines else [element("h3", section.title) for section in own]
    return "".join(parts)


def _table(sections: Sequence[Section]) -> str:
    width = max(len(line) for section in sections for line in (("", *section.headings), *section.lines))
    rows = []
    for section in sections:
        rows.append(_row("th", (section.title or "Overview", *section.headings), width))
        rows += [_row("td", line, width) for line in section.lines]
    return f'<div class="semsyntax-scroll"><table><tbody>{"".join(rows)}</tbody></table></div>'


def _row(tag: str, cells: Sequence[str], width: int) -> str:
    if len(cells) == 1:
        return f'<tr><{tag} colspan="{width}">{escape(cells[0])}</{tag}></tr>'
    return f"<tr>{''.join(element(tag, cell) for cell in (*cells, *[''] * (width - len(cells))))}</tr>"
