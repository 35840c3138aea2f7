"""A path -> a frame, or a model's text. The format is told by the content, not by the file's name."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from semsyntax.data.files import limits
from semsyntax.data.files.cells import grid_frame
from semsyntax.data.files.declared_codes import NaValues, without_codes
from semsyntax.data.files.decoding import decode
from semsyntax.data.files.delimited import read_delimited
from semsyntax.errors import DataError, SemsyntaxError

_SIGNATURES = {
    "Excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "SPSS": rb"\$FL[23]",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "Parquet": rb"PAR1[\x00-\x1f]",
}
_OPTIONS = {
    "text": {"encoding", "separator", "decimal", "header_line"},
    "Excel": {"decimal", "header_line", "sheet"},
    "SPSS": {"encoding"},
    "Stata": {"encoding"},
    "Parquet": set(),
}


def read_data(
    path: str | os.PathLike[str],
    *,
    na_values: NaValues = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, SPSS, Stata or Parquet file of up to 256 MB and 25 million cells.

    `na_values` declares codes for missing values: one, a list, or a dict by column. The other options are
    detected unless given. `header_line` and a numbered `sheet` count from 1.
    """
    file = _as_path(path)
    name = file.name
    separator = "\t" if separator in ("tab", r"\t") else separator
    _check_values(encoding, separator, decimal, header_line)
    content = limits.read_bytes(file, limits.MAX_BYTES)
    if content is None:
        raise limits.too_many_bytes(name)
    with _damage_reported(name, "compressed"):
        content = limits.unpack(content, name)
    kind = next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, content)), "text")
    _check_options(
        kind, name, encoding=encoding, separator=separator, decimal=decimal, header_line=header_line, sheet=sheet
    )
    if kind == "text":
        grid, separator = read_delimited(decode(content, name, encoding), name, separator, header_line)
        # Semicolons are the custom where 1.234 is over a thousand, so there the point is not presumed.
        return without_codes(grid_frame(grid, na_values, decimal, None if separator == ";" else "."), na_values)

    from semsyntax.data.files import excel, typed

    with _damage_reported(name, kind):
        if kind in ("SPSS", "Stata"):
            return typed.read_labelled(content, name, kind, na_values, encoding)
        if kind == "Parquet":
            return without_codes(typed.read_parquet(content, name), na_values)
        grid = excel.read_workbook(content, name, sheet, header_line)
    return without_codes(grid_frame(grid, na_values, decimal, None), na_values)


def read_model(path: str | os.PathLike[str], *, encoding: str | None = None) -> str:
    """The text of a model file of up to 1 MB, in any encoding and with any line ends."""
    file = _as_path(path)
    content = limits.read_bytes(file, limits.MAX_MODEL_BYTES)
    if content is None:
        raise DataError(f"{file.name} is too large for a model: the limit is {limits.MAX_MODEL_BYTES / 1e6:g} MB.")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf", b"%PDF")):
        raise DataError(f"{file.name} is a formatted document. Save the model as plain text.")
    return decode(content, file.name, encoding)


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"Expected the path of a file, not {type(path).__name__}.")
    text = os.fsdecode(path)
    if "\n" in text:
        raise DataError(f"Expected the path of a file, not lines of text: {text[:40]!r}.")
    if re.match(r"[a-z][a-z0-9]+://", text):
        raise DataError(f"{text} is an address, not a file. Download it first.")
    return Path(os.path.expanduser(text))


def _check_values(encoding: object, separator: object, decimal: object, header_line: object) -> None:
    if encoding is not None and not isinstance(encoding, str):
        raise DataError(f"`encoding` must be a name such as 'cp1252', not {encoding!r}.")
    if separator is not None and (not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n'):
        raise DataError(f"`separator` must be one character, such as ',', ';' or ' ', or 'tab'; not {separator!r}.")
    if decimal not in (None, ".", ","):
        raise DataError(f"`decimal` must be '.' or ',', not {decimal!r}.")
    if header_line is not None and (not isinstance(header_line, int) or not 1 <= header_line <= limits.MAX_BYTES):
        raise DataError(f"`header_line` must be a line number, counted from 1; not {header_line!r}.")


def _check_options(kind: str, name: str, **options: object) -> None:
    for option, value in options.items():
        if value is not None and option not in _OPTIONS[kind]:
            raise DataError(f"`{option}` does not apply to {kind} files such as {name}.")


@contextmanager
def _damage_reported(name: str, kind: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file, and lets built-in ones escape too."""
    try:
        yield
    except (SemsyntaxError, Warning, MemoryError):
        raise
    except Exception as error:
        raise DataError(
            f"Cannot read the {kind} file {name}; it may be damaged, cut short or protected by a password ({error})."
        ) from error
