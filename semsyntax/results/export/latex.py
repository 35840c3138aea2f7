"""Tables for LaTeX's booktabs package."""

import re
import unicodedata
from collections.abc import Iterable

from semsyntax.diagram.geometry import printable
from semsyntax.results.export.cells import Column

_GREEK = {letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεζηθικμνξπρστυφχψω"} | {"λ": "lambda"}
_SYMBOLS = _GREEK | {letter.upper(): _GREEK[letter].title() for letter in "γδθλξπσφψω"}
_SYMBOLS |= {"→": "rightarrow", "↔": "leftrightarrow", "≤": "leq", "≥": "geq", "~": "sim"}
_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {sign: f"$\\{name}$" for sign, name in _SYMBOLS.items()}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "<": r"\textless{}", ">": r"\textgreater{}"}
    | {"|": r"\textbar{}", '"': r"\texttt{\char34}", "'": r"\textquotesingle{}", "`": r"\textasciigrave{}", "−": "$-$"}
    # After the `\\` that ends the row before, LaTeX would take these for its own arguments.
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
)
_ROWS_ON_A_PAGE = 42


def to_latex(columns: list[Column], caption: str) -> str:
    """A tabular, which floats if it has a caption; or a longtable, where a page would cut the last rows off."""
    alignment = "".join("r" if column.numeric else "l" for column in columns)
    head = [r"\toprule", _row(_escaped(column.heading) for column in columns), r"\midrule"]
    body = list(map(_row, zip(*(map(_number if column.numeric else _escaped, column.cells) for column in columns))))
    title = f"\\caption{{{_escaped(printable(caption))}}}"
    if len(body) > _ROWS_ON_A_PAGE:
        first = [_row([title]), *head, r"\endfirsthead"] if caption else []
        lines = [f"\\begin{{longtable}}{{{alignment}}}", *first, *head, r"\endhead", *body, r"\bottomrule"]
        return "\n".join([*lines, r"\end{longtable}", ""])
    lines = [f"\\begin{{tabular}}{{{alignment}}}", *head, *body, r"\bottomrule", r"\end{tabular}"]
    return "\n".join([r"\begin{table}", r"\centering", title, *lines, r"\end{table}"] if caption else lines) + "\n"


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _escaped(text: str) -> str:
    """Two hyphens would be set as a dash."""
    return re.sub("-(?=-)", "-{}", text.translate(_ESCAPES))


def _number(text: str) -> str:
    return text.replace("-", "$-$").replace("<", "$<$").replace("inf", r"$\infty$").replace("$$", "")
