"""Arrow tables, and the files that hold them: Parquet and Feather."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.files.declared_codes import NaValues
from semsyntax.data.files.limits import CELL_BYTES, Budget
from semsyntax.data.files.opening import Source
from semsyntax.data.files.polars_frames import read_by_polars
from semsyntax.data.files.request import Wanted, select
from semsyntax.errors import DataWarning, listed, missing_extra, warn


def from_arrow(table: Any, wanted: Wanted, na_values: NaValues) -> pd.DataFrame:
    """A table or a record batch. Its index, if pandas gave it one, still labels the rows."""
    frame = _frame(table.schema, table.select, wanted, na_values)
    levels = [
        pd.Index(own if isinstance(own, range) else _series(table.column(own), None)).rename(name)
        for name, own in _index_levels(table.schema)
    ]
    if not levels or len(levels[0]) != len(frame):
        return frame
    return frame.set_axis(levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels))


def read_arrow(source: Source, kind: str, wanted: Wanted, na_values: NaValues) -> pd.DataFrame:
    try:
        from pyarrow import ipc, parquet
    except ImportError:
        raise missing_extra(f"Reading {kind} files", "pyarrow", "files") from None

    with source.on_disk().open("rb") as stream:
        try:
            file = ipc.open_file(stream) if kind == "Feather" else parquet.ParquetFile(stream)
        except (NotImplementedError, TypeError) as error:  # the second for categories that are intervals
            return read_by_polars(source, kind, wanted, na_values, error)
        if kind == "Feather":
            return _frame(file.schema, partial(_feather, stream, source.name), wanted, na_values)
        return _frame(file.schema_arrow, partial(_parquet, file, stream, source.name), wanted, na_values)


def _described(schema: Any) -> dict[str, dict[str, Any]]:
    """What pandas noted of each field."""
    return {own.get("field_name"): own for own in (schema.pandas_metadata or {}).get("columns", [])}


def _index_levels(schema: Any) -> list[tuple[Any, int | range]]:
    """Of a pandas index: each level's name, and its field or its range."""
    described, levels = _described(schema), list[tuple[Any, int | range]]()
    for level in (schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(level, dict):
            levels.append((level["name"], range(level["start"], level["stop"], level["step"])))
        elif level in schema.names:
            levels.append((described.get(level, {}).get("name"), schema.names.index(level)))
    return levels


def _frame(schema: Any, read: Callable[[list[int]], Any], wanted: Wanted, na_values: NaValues) -> pd.DataFrame:
    """A named index is a variable like any other, unless a column has its name."""
    described, levels, names = _described(schema), _index_levels(schema), schema.names
    indexed = [own for _, own in levels]
    plain: list[tuple[Any, int]] = [(name, field) for field, name in enumerate(names) if field not in indexed]
    if [own["numpy_type"] for own in (schema.pandas_metadata or {}).get("column_indexes", [])] == ["int64"]:
        plain = [(int(name) if name.isdecimal() else name, field) for name, field in plain]
    entries = [*(level for level in levels if level[0] is not None and level[0] not in dict(plain)), *plain]
    selection = select([name for name, _ in entries], wanted, na_values)
    chosen = [entries[position] for position in selection.positions]
    fields = sorted(field for _, field in chosen if isinstance(field, int))
    table = read(fields)
    columns = {}
    for position, (_, field) in zip(selection.positions, chosen):
        if isinstance(field, range):
            # The description outlives a filter on the table, after which it no longer fits the rows.
            columns[position] = pd.Series(field if len(field) == table.num_rows else np.full(table.num_rows, np.nan))
        else:
            own = described.get(names[field], {})
            columns[position] = _series(table.column(fields.index(field)), own.get("numpy_type"))
            if own.get("pandas_type") == "categorical":
                columns[position] = _as_categorical(columns[position], names[field], own["metadata"]["ordered"])
    frame = pd.DataFrame(columns, index=pd.RangeIndex(table.num_rows), copy=False)
    frame.columns = pd.Index([name for name, _ in chosen])
    return selection.finish(frame)


def _as_categorical(series: pd.Series, name: str, ordered: bool) -> pd.Series:
    """Parquet gives back categories that are not text as plain values, without their order."""
    if isinstance(series.dtype, pd.CategoricalDtype) or series.dtype.kind not in "iuf":
        return series
    if not ordered:
        return series.astype("category")
    warn(
        f"The file calls {name} ordered, but does not hold the order of categories that are numbers. They were read "
        "as numbers: if they do not ascend, give their order with pd.Categorical(..., categories=[...], ordered=True).",
        DataWarning,
    )
    return series


def _series(column: Any, saved_dtype: str | None) -> pd.Series:
    import pyarrow as pa

    try:
        dtype = pd.api.types.pandas_dtype(saved_dtype) if saved_dtype else None
    except (TypeError, ValueError, NotImplementedError):
        dtype = None
    try:
        if hasattr(dtype, "__from_arrow__"):
            return pd.Series(dtype.__from_arrow__(column))  # type: ignore[union-attr]
        series = column.to_pandas()
    except (ValueError, OverflowError, NotImplementedError, TypeError):
        # Such as a date beyond the year 9999. Arrow can hold what Python cannot.
        return pd.Series(pd.arrays.ArrowExtensionArray(column))
    if pa.types.is_integer(column.type) and column.null_count and series.abs().max() >= 2**53:
        return pd.Series(column.to_pylist(), dtype=object)  # As floats, long ids would merge.
    return series.rename(None)


def _feather(stream: Any, name: str, fields: list[int]) -> Any:
    import pyarrow as pa

    budget, columns = Budget(name), dict[int, Any]()
    # A few columns at a time, since a file may be one compressed batch.
    for start in range(0, len(fields), 8):
        options = pa.ipc.IpcReadOptions(included_fields=fields[start : start + 8], use_threads=False)
        file, batches = pa.ipc.open_file(stream, options=options), []
        for number in range(file.num_record_batches):
            batches.append(batch := file.get_batch(number))
            budget.spend(max(batch.nbytes, CELL_BYTES * batch.num_rows * batch.num_columns))
        columns |= dict(zip(fields[start:], pa.Table.from_batches(batches, file.schema).columns))
    return pa.table(list(columns.values()), names=list(map(str, columns)))


def _parquet(file: Any, stream: Any, name: str, fields: list[int]) -> Any:
    import pyarrow as pa

    schema, meta, budget = file.schema_arrow, file.metadata, Budget(name)
    first_leaf = np.cumsum([0, *(_count_leaves(field.type) for field in schema)]).tolist()
    leaves = {field: list(range(first_leaf[field], first_leaf[field + 1])) for field in fields}
    groups = [meta.row_group(group) for group in range(meta.num_row_groups)]
    chunks = {leaf: [group.column(leaf) for group in groups] for own in leaves.values() for leaf in own}
    for leaf, own in chunks.items():
        width = max(CELL_BYTES, file.schema.column(leaf).length or 0)
        budget.spend(sum(max(width * chunk.num_values, chunk.total_uncompressed_size) for chunk in own))
    # A text that is stored once may stand in every row, so its size is measured while it is still a dictionary.
    texts = [
        leaf
        for field, own in leaves.items()
        for leaf in own
        if not pa.types.is_dictionary(schema.field(field).type)
        and any(chunk.physical_type == "BYTE_ARRAY" and chunk.has_dictionary_page for chunk in chunks[leaf])
    ]
    if texts:
        paths = [file.schema.column(leaf).path for leaf in texts]
        packed = type(file)(stream, metadata=meta, read_dictionary=paths).reader
        for leaf in texts:
            budget.spend(sum(map(_text_bytes, packed.read_all([leaf], use_threads=False).column(0).chunks)))
    table = file.reader.read_all(list(chunks), use_threads=False)
    lost = []
    for position, field in enumerate(fields):
        column = table.column(position)
        if getattr(column.type, "ordered", False) and not _has_order(column, chunks[leaves[field][0]]):
            lost.append(schema.names[field])
            unordered = [pa.DictionaryArray.from_arrays(part.indices, part.dictionary) for part in column.chunks]
            table = table.set_column(position, lost[-1], pa.chunked_array(unordered))
    if lost:
        warn(
            f"{name} calls {listed(lost)} ordered, but does not hold the order of the categories. They were read "
            "without one: give it with pd.Categorical(..., categories=[...], ordered=True).",
            DataWarning,
        )
    return table


def _count_leaves(kind: Any) -> int:
    kind = getattr(kind, "storage_type", kind)
    return sum(_count_leaves(kind.field(k).type) for k in range(kind.num_fields)) or 1


def _text_bytes(array: Any) -> int:
    import pyarrow as pa
    from pyarrow import compute

    if pa.types.is_dictionary(array.type):
        return compute.sum(compute.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if pa.types.is_struct(array.type):
        return sum(map(_text_bytes, array.flatten()))
    return _text_bytes(array.values) if array.type.num_fields else array.nbytes


def _has_order(column: Any, stored: list[Any]) -> bool:
    """Only a dictionary holds the order. Without one, or with several that differ, Arrow goes by first appearance."""
    if not all(chunk.has_dictionary_page or not chunk.num_values for chunk in stored):
        return column.null_count == len(column)
    dictionaries = [part.dictionary.to_pylist() for part in column.chunks]
    merged = list(dict.fromkeys(level for own in dictionaries for level in own))
    # Two neighbours in the merged order are known to be so only if one dictionary has them side by side.
    steps = {step for own in dictionaries for step in pairwise(own)}
    rank = {level: k for k, level in enumerate(merged)}
    return steps >= set(pairwise(merged)) and all(rank[low] < rank[high] for low, high in steps)
