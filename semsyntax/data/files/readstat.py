"""The files of SPSS, Stata and SAS, through pyreadstat."""

import re
import warnings
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import pandas as pd

from semsyntax.data.files import limits
from semsyntax.data.files.declared_codes import NaValues
from semsyntax.data.files.labels import with_labels
from semsyntax.data.files.opening import Source
from semsyntax.data.files.request import Wanted, select
from semsyntax.errors import DataWarning, counted, missing_extra, warn

READERS = {
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "Stata": "read_dta",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
_STRING_BYTES = 50
_LONG_STRING_BYTES = 32_767  # Stata's strL declares no width.
_PLAIN_FORMAT = re.compile(r"(F|N|E|COMMA|BEST|%-?)?[\d.,]*[efg]?c?")


def read_labelled(source: Source, kind: str, encoding: str | None, wanted: Wanted, na_values: NaValues) -> pd.DataFrame:
    """The file's own missing codes (SPSS's user-missing values, Stata's and SAS's .a to .z) become missing."""
    try:
        import pyreadstat
    except ImportError:
        raise missing_extra(f"Reading {kind} files", "pyreadstat", "files") from None

    read = partial(getattr(pyreadstat, READERS[kind]), str(source.on_disk()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            return _read(partial(read, encoding=encoding) if encoding else read, source.name, kind, wanted, na_values)
        except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
            is_text = isinstance(error, UnicodeDecodeError) or "convert string" in str(error)
            if encoding or not is_text or kind == "SPSS portable":
                raise
        frame = _read(partial(read, encoding="latin1"), source.name, kind, wanted, na_values)
    warn(
        f"{source.name} has text that is not in its declared encoding, and was read as latin1. "
        "If its labels look wrong, name its `encoding`.",
        DataWarning,
    )
    return frame


def _read(read: Callable[..., Any], name: str, kind: str, wanted: Wanted, na_values: NaValues) -> pd.DataFrame:
    _, meta = read(metadataonly=True)
    selection = select(meta.column_names, wanted, na_values)
    columns = [meta.column_names[position] for position in selection.positions]
    try:
        frame = _rows(read, meta, columns, name)
    except (OverflowError, ValueError) as error:
        if isinstance(error, UnicodeDecodeError):
            raise
        frame = _with_odd_dates(read, meta, columns, name, kind)
    for column in columns:
        if meta.readstat_variable_types[column] == "string":
            text = frame[column].map(str.strip, na_action="ignore")
            frame[column] = text.mask(text == "")
        elif frame[column].dtype == object and pd.api.types.infer_dtype(frame[column]) in ("integer", "empty"):
            frame[column] = frame[column].astype(float)
    frame = selection.finish(frame)
    for column in columns:
        if labels := meta.variable_value_labels.get(column):
            frame[column] = with_labels(frame[column], labels)
    return selection.finish(frame)  # Once more, for a code that is given by its label.


def _rows(read: Callable[..., Any], meta: Any, columns: list[str], name: str) -> pd.DataFrame:
    """In parts that would fit within the limit even if every text had its declared width."""
    texts = [column for column in columns if meta.readstat_variable_types[column] == "string"]
    widths = [meta.variable_storage_width[column] or _LONG_STRING_BYTES for column in texts]
    row_bytes, budget = limits.CELL_BYTES * max(len(columns), 1), limits.Budget(name)
    step = limits.MAX_HELD_BYTES // (row_bytes + sum(widths) + _STRING_BYTES * len(texts)) + 1
    budget.spend(row_bytes * (meta.number_rows or 0))
    parts: list[pd.DataFrame] = []
    while not parts or (len(parts[-1]) == step and step * len(parts) != meta.number_rows):
        is_whole = 0 < (meta.number_rows or 0) <= step
        parts.append(read(usecols=columns, row_offset=step * len(parts), row_limit=0 if is_whole else step)[0])
        budget.spend(0 if meta.number_rows else row_bytes * len(parts[-1]))
        budget.spend(sum(sum(map(len, parts[-1][column].dropna())) for column in texts))
    return parts[0] if len(parts) == 1 else pd.concat([part for part in parts if len(part)], ignore_index=True)


def _with_odd_dates(read: Callable[..., Any], meta: Any, columns: list[str], name: str, kind: str) -> pd.DataFrame:
    """pyreadstat gives up on a file at one date outside the years 1 to 9999."""
    frame = _rows(partial(read, disable_datetime_conversion=True), meta, columns, name)
    for column in columns:
        form = meta.original_variable_types[column] or ""
        if meta.readstat_variable_types[column] == "string" or _PLAIN_FORMAT.fullmatch(form):
            continue
        try:
            frame[column] = _rows(read, meta, [column], name)[column]
        except (OverflowError, ValueError):
            dates = pd.Series([_date(value, kind, form) for value in frame[column].tolist()], dtype=object)
            lost = counted(int((dates.isna() & frame[column].notna()).sum()), "date")
            warn(
                f"The column {column!r} of {name} has {lost} outside the years 1 to 9999, read as missing.", DataWarning
            )
            frame[column] = dates
    return frame


def _date(value: float, kind: str, form: str) -> datetime | None:
    if kind.startswith("SPSS"):
        origin, seconds = datetime(1582, 10, 14), 1.0
    elif kind == "Stata":
        origin, seconds = datetime(1960, 1, 1), 0.001 if form.lower().startswith("%tc") else 86400.0
    else:
        origin, seconds = datetime(1960, 1, 1), 1.0 if re.search("TIME|DT|DN|TM|AMPM|TOD|HH", form) else 86400.0
    try:
        return origin + timedelta(seconds=value * seconds)
    except (OverflowError, ValueError):
        return None
