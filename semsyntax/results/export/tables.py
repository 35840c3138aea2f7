"""Any table -> one flat frame -> text in one of four formats."""

import csv
import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from semsyntax.data.files import write_atomically
from semsyntax.errors import SpecificationError, listed
from semsyntax.ir.options import require_choice, require_count, require_path
from semsyntax.results.export.cells import printed_columns
from semsyntax.results.export.documents import plain
from semsyntax.results.export.latex import to_latex
from semsyntax.results.export.markdown import to_markdown

_SUFFIXES = {".md": "markdown", ".markdown": "markdown", ".tex": "latex", ".csv": "csv", ".json": "json"}
_FORMULA_STARTS = ("=", "+", "-", "@")


def export_table(
    table: pd.DataFrame | pd.Series | Mapping[str, Any],
    path: str | os.PathLike[str] | None = None,
    *,
    format: Literal["markdown", "latex", "csv", "json"] | None = None,
    digits: int | None = None,
    caption: str | None = None,
) -> str:
    """A table as text for another program.

    Parameters
    ----------
    table : DataFrame, Series or dict
        Such as `fit.paper_table()` or `fit.measures()`.
    path : str or Path
        A file to replace with the text.
    format : {"markdown", "latex", "csv", "json"}
        By default it follows the file's suffix.
    digits : int
        The decimals to show. Markdown and LaTeX show 3 by default.
    caption : str
        For Markdown and LaTeX.

    Examples
    --------
    >>> import semsyntax as ss
    >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
    >>> "toprule" in ss.export_table(fit.paper_table(), format="latex")
    True
    """
    kind = _format(path, format)
    if digits is not None:
        require_count("digits", digits, 0)
    frame, n_keys = _flat(table)
    if kind in ("markdown", "latex"):
        columns = printed_columns(frame, n_keys, 3 if digits is None else digits)
        text = (to_markdown if kind == "markdown" else to_latex)(columns, "" if caption is None else str(caption))
    elif caption is not None:
        raise SpecificationError(f"{kind.upper()} has no place for a caption.")
    else:
        text = (_to_csv if kind == "csv" else _to_json)(frame if digits is None else frame.round(digits))
    if path is not None:
        # Without the byte-order mark, Excel reads UTF-8 as a Windows code page.
        write_atomically(path, "\ufeff" + text if kind == "csv" and not text.isascii() else text)
    return text


def _format(path: Any, format: str | None) -> str:
    if path is not None:
        require_path(path)
    formats = list(dict.fromkeys(_SUFFIXES.values()))
    if format is not None:
        require_choice("format", format, formats)
        return format
    if path is None:
        return "markdown"
    if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
        raise SpecificationError(
            f"The name {os.fspath(path)!r} does not tell the format. The suffixes are {listed(_SUFFIXES)}; "
            f"or give format=, one of {listed(map(repr, formats))}."
        )
    return _SUFFIXES[suffix]


def _flat(table: Any) -> tuple[pd.DataFrame, int]:
    """The index becomes the first columns, and their count is returned. Mere row numbers are dropped."""
    if isinstance(table, Mapping) and table and all(isinstance(t, pd.DataFrame | pd.Series) for t in table.values()):
        table = pd.concat(dict(table), names=["group"])
    if isinstance(table, pd.Series):
        table = table.to_frame("value" if table.name is None else table.name)
    if not isinstance(table, pd.DataFrame):
        raise SpecificationError(
            f"export_table takes a DataFrame, a Series or a dict of them, not {type(table).__name__}. "
            "Pass, for instance, fit.paper_table(), fit.estimates() or fit.residuals().cov."
        )
    index = pd.DataFrame({k: table.index.get_level_values(k) for k in range(table.index.nlevels)})
    index.columns = ["name" if name is None else name for name in table.index.names]
    # The rows of a table of parameters say what they are. Elsewhere, a number that is out of step names a case.
    if table.index.names == [None] and pd.api.types.is_integer_dtype(table.index):
        unneeded = table.index.equals(pd.RangeIndex(len(table))) or "lhs" in table.columns
        index = index.iloc[:, :0] if unneeded else index.set_axis(["row"], axis=1)
    names: list[str] = []
    for column in (*index.columns, *table.columns):
        name = " ".join(filter(None, map(str, column))) if isinstance(column, tuple) else str(column)
        while name in names:
            name += "_"
        names.append(name)
    flat = pd.DataFrame(
        dict(zip(names, (own for part in (index, table.reset_index(drop=True)) for _, own in part.items())))
    )
    return flat, index.shape[1]


def _to_csv(frame: pd.DataFrame) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(map(_inert, frame.columns))
    writer.writerows(map(_inert, row) for row in frame.itertuples(index=False, name=None))
    return stream.getvalue()


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, float) and value == value:
        return float(value)
    cell = plain(value)
    if isinstance(cell, int | float):
        return cell
    text = "" if cell is None else str(cell)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")) else text


def _to_json(frame: pd.DataFrame) -> str:
    return json.dumps(plain(frame), indent=2, allow_nan=False, ensure_ascii=False) + "\n"
