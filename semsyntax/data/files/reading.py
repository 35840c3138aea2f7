"""A path -> a frame, or a model's text. The format is told by the content, not by the file's name."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import fields

import pandas as pd

from semsyntax.data.files import limits
from semsyntax.data.files.arrow import read_arrow
from semsyntax.data.files.atomic import protect
from semsyntax.data.files.columns import column_positions, record_columns
from semsyntax.data.files.declared_codes import NaValues
from semsyntax.data.files.decoding import decode
from semsyntax.data.files.delimited import read_delimited
from semsyntax.data.files.excel import read_workbook
from semsyntax.data.files.formats import OPTIONS, format_of
from semsyntax.data.files.opening import Source, as_path, damage_reported, open_file
from semsyntax.data.files.r_files import read_r
from semsyntax.data.files.readstat import READERS, read_labelled
from semsyntax.data.files.request import DataFile, Wanted, read_names
from semsyntax.errors import DataError


def read_data(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    names: Sequence[str] | None = None,
    na_values: NaValues = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read a text, Excel, SPSS, Stata, SAS, R, Parquet or Feather file, which may be packed.

    The file may have any size, but the columns that are read may take 500 MB of memory.

    Parameters
    ----------
    path : str or Path
        The file. Its format is told by its content.
    columns : list of str
        The columns to read, in this order. By default, all.
    names : list of str
        The names of all columns of a text file or sheet that has no header. With `header_line`, they replace it.
    na_values : number, str, list or dict
        Codes for missing values: one, a list, or a dict by column.
    encoding : str
        Such as "cp1250", for text, SPSS, Stata, SAS and R files. By default it is detected.
    separator : str
        One character, or "tab". " " stands for any run of blanks. By default it is detected.
    decimal : {'.', ','}
        The decimal mark. By default each column's cells and the separator tell.
    header_line : int
        The line or row of the column names, from 1. By default it is searched for.
    sheet : str or int
        A workbook's sheet or an .rda file's data frame, by name or by number from 1. By default, the first with data.

    Returns
    -------
    DataFrame
        Numbers where every cell of a column is a number or missing. A column with value labels is categorical.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import semsyntax as ss
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pupils.dat")
    ...     _ = path.write_text("1  2.5  -99\\n2  3.25  4\\n")
    ...     ss.read_data(path, names=["id", "x1", "x2"], columns=["x1", "x2"], na_values=-99)
         x1   x2
    0  2.50  NaN
    1  3.25  4.0
    """
    file = DataFile(path, names, encoding, separator, decimal, header_line, sheet)
    if columns is None:
        return read_file(file, Wanted(), na_values)
    chosen = read_names("columns", columns)
    frame = read_file(file, Wanted(chosen), na_values)
    record_columns(frame, None)
    return frame.iloc[:, list(column_positions(frame.columns.tolist(), chosen).values())]


def read_file(file: DataFile, wanted: Wanted, na_values: NaValues) -> pd.DataFrame:
    with ExitStack() as stack:
        source = Source(as_path(file.path), stack)
        kind = format_of(source.start, source.name)
        protect(file.path)
        for option in (field.name for field in fields(file)[1:]):
            if getattr(file, option) is not None and option not in OPTIONS.get(kind, ()):
                raise DataError(f"`{option}` does not apply to {kind} files such as {source.name}.")
        if kind == "text":
            return read_delimited(source, file, wanted, na_values)
        with damage_reported(source.name, kind):
            if kind in READERS:
                return read_labelled(source, kind, file.encoding, wanted, na_values)
            if kind in ("Parquet", "Feather"):
                return read_arrow(source, kind, wanted, na_values)
            return (read_r if kind == "R" else read_workbook)(source, file, wanted, na_values)


def read_model(path: str | os.PathLike[str], *, encoding: str | None = None) -> str:
    """The text of a model file of up to 1 MB, in any encoding and with any line ends."""
    file = as_path(path)
    with open_file(file) as stream:
        content = stream.read(limits.MAX_MODEL_BYTES + 1)
    if len(content) > limits.MAX_MODEL_BYTES:
        raise DataError(f"{file.name} is too large for a model: the limit is {limits.MAX_MODEL_BYTES / 1e6:g} MB.")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf", b"%PDF")):
        raise DataError(f"{file.name} is a formatted document. Save the model as plain text.")
    return decode(content, file.name, encoding)
