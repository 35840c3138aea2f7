"""R's .rds and .rda files, through rdata. They cannot be read in part, but only the wanted columns are converted."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.files.declared_codes import NaValues
from semsyntax.data.files.labels import with_labels
from semsyntax.data.files.limits import Budget
from semsyntax.data.files.opening import Source
from semsyntax.data.files.request import DataFile, Wanted, choose_table, select
from semsyntax.errors import DataError, DataWarning, missing_extra, warn

_ADVICE = "An R file is held whole: save fewer columns, or save it as CSV or Parquet."
# How a string begins in ASCII, in UTF-8 and when it is missing, and what rdata takes to hold one.
_STRING_STARTS, _STRING_BYTES = (b"\0\x04\0\x09", b"\0\0\x80\x09", b"\0\0\0\x09\xff"), 300


def read_r(source: Source, file: DataFile, wanted: Wanted, na_values: NaValues) -> pd.DataFrame:
    try:
        from rdata import conversion, parser
    except ImportError:
        raise missing_extra("Reading R files", "rdata", "files") from None

    name, budget, content = source.name, Budget(source.name, _ADVICE), bytearray()
    for chunk in source.chunks():
        budget.spend(3 * len(chunk) + _STRING_BYTES * sum(map(chunk.count, _STRING_STARTS)))
        content += chunk
    is_workspace = content.startswith(b"RD")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="rdata")  # It warns of each class that it leaves as a plain vector.
        warnings.filterwarnings("ignore", "Exception while decoding|Unknown encoding")
        try:
            parsed = parser.parse_data(bytes(content), extension=".rda" if is_workspace else ".rds")
        except (ValueError, NotImplementedError, RecursionError) as error:
            raise DataError(
                f"The R file {name} is damaged, or holds an object that cannot be read outside R ({error}). "
                "Save the data frame alone, with saveRDS."
            ) from None
        encoding = file.encoding or parsed.extra.encoding or "utf-8"
        plain = partial(conversion.convert, constructor_dict={}, default_encoding=encoding)
        objects = dict(_pairs(parsed.object, plain)) if is_workspace else {name: parsed.object}
        frames = {title: own for title, own in objects.items() if "data.frame" in _classes(own, plain)}
        table = frames[_choose(list(frames), file.sheet, name)]
        attributes = dict(_pairs(table.attributes, plain))
        selection = select([str(header) for header in plain(attributes["names"])], wanted, na_values)
        parts = {position: _column(table.value[position], plain) for position in selection.positions}
        row_names = plain(attributes["row.names"])
    frame = pd.DataFrame({position: values for position, (values, _) in parts.items()})
    frame.columns = pd.Index([selection.headers[position] for position in parts])
    if row_names.dtype.kind in "UO" and len(row_names) == len(frame):
        frame.index = pd.Index(row_names.tolist())
    frame = selection.finish(frame)
    for position, (_, labels) in enumerate(parts.values()):
        if labels:
            frame.isetitem(position, with_labels(frame.iloc[:, position], labels).array)
    return selection.finish(frame)  # Once more, for a code that is given by its label.


def _choose(titles: list[str], sheet: str | int | None, name: str) -> str:
    if not titles:
        raise DataError(f"{name} is an R file without a data frame. In R, save as.data.frame(x) with saveRDS.")
    if sheet is not None:
        return choose_table(titles, sheet, name, "data frame")
    if len(titles) > 1:
        warn(f"{name} has the data frames {titles}, and {titles[0]!r} was read. Choose one with `sheet`.", DataWarning)
    return titles[0]


def _pairs(node: Any, plain: Callable[[Any], Any]) -> Iterator[tuple[str, Any]]:
    """The members of a pairlist, which is how R stores a workspace and an object's attributes."""
    while node is not None and node.info.type.name == "LIST":
        yield str(plain(node.tag)), node.value[0]
        node = node.value[1]


def _classes(node: Any, plain: Callable[[Any], Any]) -> list[str]:
    classes = dict(_pairs(node.attributes, plain)).get("class")
    return [] if classes is None else plain(classes).tolist()


def _column(node: Any, plain: Callable[[Any], Any]) -> tuple[pd.Series, dict[float, str]]:
    """The values, and the value labels that the package haven keeps of an SPSS or Stata file."""
    attributes, classes = dict(_pairs(node.attributes, plain)), _classes(node, plain)
    kind = node.info.type.name
    if kind == "STR":
        texts = (plain(text) for text in node.value)
        return pd.Series([text.decode("latin1") if isinstance(text, bytes) else text for text in texts]), {}
    if kind not in ("LGL", "INT", "REAL") or ("dim" in attributes and np.prod(plain(attributes["dim"])[1:]) > 1):
        return pd.Series([], dtype=object), {}  # a list or a matrix, which is no variable
    missing, numbers = np.ma.getmaskarray(node.value), np.ma.getdata(node.value)
    numbers = numbers.astype(numbers.dtype.newbyteorder("="))
    if "factor" in classes:
        levels = pd.Series(plain(attributes["levels"]).tolist())
        numbered = np.append(-1, np.where(levels.isna(), -1, levels.notna().cumsum() - 1))  # NA may be a level.
        codes = numbered[np.where(missing, 0, numbers)]
        return pd.Series(pd.Categorical.from_codes(codes, levels.dropna(), ordered="ordered" in classes)), {}
    if "integer64" in classes:  # The bits of a double hold it, and the least value is NA.
        whole = numbers.view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)), {}
    if kind == "LGL":
        return pd.Series(pd.arrays.BooleanArray(numbers.astype(bool), missing) if missing.any() else numbers), {}
    if kind == "INT":
        values = pd.Series(np.where(missing, np.nan, numbers) if missing.any() else numbers.astype(np.int64))
    else:
        values = pd.Series(np.where(np.isnan(numbers), np.nan, numbers))  # R's NA is a NaN that signals.
    if "Date" in classes or "POSIXct" in classes:
        seconds = values * (86400.0 if "Date" in classes else 1.0)
        return pd.to_datetime(seconds.where(seconds.abs() < 9e9), unit="s"), {}
    if "na_values" in attributes:
        values = values.mask(values.isin(list(attributes["na_values"].value)))
    if "na_range" in attributes:
        values = values.mask(values.between(*attributes["na_range"].value))
    if (labels := attributes.get("labels")) is None or labels.info.type.name not in ("INT", "REAL"):
        return values, {}
    names = dict(_pairs(labels.attributes, plain)).get("names")
    return values, {} if names is None else dict(zip(labels.value.tolist(), map(str, plain(names))))
