"""Tables for LaTeX's booktabs package."""

import re
import unicodedata

from semsyntax.ir.diagram.geometry import printable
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


def to_latex(columns: list[Column], caption: str) -> str:
    """A tabular, within a floating table if it has a caption."""
    heading = [_escaped(column.heading) for column in columns]
    rows = zip(*(map(_number if column.numeric else _escaped, column.cells) for column in columns))
    lines = [
        f"\\begin{{tabular}}{{{''.join('r' if column.numeric else 'l' for column in columns)}}}",
        r"\toprule",
        " & ".join(heading) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    if caption:
        lines = [
            r"\begin{table}",
            r"\centering",
            f"\\caption{{{_escaped(printable(caption))}}}",
            *lines,
            r"\end{table}",
        ]
    return "\n".join([*lines, ""])


def _escaped(text: str) -> str:
    """Two hyphens would be set as a dash."""
    return re.sub("-(?=-)", "-{}", text.translate(_ESCAPES))


def _number(text: str) -> str:
    return text.replace("-", "$-$").replace("<", "$<$").replace("inf", r"$\infty$").replace("$$", "")
