"""Files that declare the types of their columns: SPSS, Stata and Parquet."""

import io
import tempfile
import warnings
from pathlib import Path

import pandas as pd

from semsyntax.data.files.declared_codes import NaValues, without_codes
from semsyntax.data.files.labels import with_labels
from semsyntax.data.files.limits import MAX_CELLS, check_bytes, check_cells
from semsyntax.errors import missing_extra


def read_labelled(content: bytes, name: str, kind: str, na_values: NaValues, encoding: str | None) -> pd.DataFrame:
    """An SPSS or Stata file. Its own missing codes (SPSS's user-missing, Stata's .a to .z) become missing."""
    try:
        import pyreadstat
    except ImportError:
        raise missing_extra(f"Reading {kind} files", "pyreadstat", "files") from None

    read = pyreadstat.read_sav if kind == "SPSS" else pyreadstat.read_dta
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        # pyreadstat needs a path, and the content may have come from an archive or a pipe.
        copy = Path(folder, "data")
        copy.write_bytes(content)
        _, meta = read(str(copy), metadataonly=True, encoding=encoding)
        width = meta.number_columns or 1
        check_cells((meta.number_rows or 0) * width, name)
        # An SPSS file need not declare its length, so the reader is also stopped just past the limit.
        row_limit = 0 if meta.number_rows else MAX_CELLS // width + 1
        frame, meta = read(str(copy), encoding=encoding, row_limit=row_limit)
    check_cells(frame.size, name)
    for column, storage in meta.readstat_variable_types.items():
        if storage == "string":
            text = frame[column].map(str.strip, na_action="ignore")
            frame[column] = text.mask(text == "")
        elif frame[column].dtype == object and pd.api.types.infer_dtype(frame[column]) in ("integer", "empty"):
            frame[column] = frame[column].astype(float)
    frame = without_codes(frame, na_values)
    for column, labels in meta.variable_value_labels.items():
        frame[column] = with_labels(frame[column], labels)
    return without_codes(frame, na_values)  # Once more, for a code that is given by its label.


def read_parquet(content: bytes, name: str) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError:
        raise missing_extra("Reading Parquet files", "pyarrow", "files") from None

    file = parquet.ParquetFile(io.BytesIO(content))
    meta = file.metadata
    check_cells(meta.num_rows * meta.num_columns, name)
    check_bytes(sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups)), name)
    frame = file.read(use_threads=False).to_pandas(use_threads=False)
    # A named index is a variable like any other.
    return frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
