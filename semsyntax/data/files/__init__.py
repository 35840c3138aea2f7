"""Frames and files as users have them -> columns of numbers."""

from semsyntax.data.files.atomic import file_identity, write_atomically
from semsyntax.data.files.columns import all_columns, select_columns
from semsyntax.data.files.frames import as_frame, can_read_again, is_file
from semsyntax.data.files.labels import is_labelled, label_codes
from semsyntax.data.files.reading import read_data, read_model
from semsyntax.data.files.request import DataFile, Wanted, read_names
from semsyntax.data.files.suspect_codes import warn_of_missing_codes
from semsyntax.data.files.values import numeric_values

__all__ = [
    "DataFile",
    "Wanted",
    "all_columns",
    "as_frame",
    "can_read_again",
    "file_identity",
    "is_file",
    "is_labelled",
    "label_codes",
    "numeric_values",
    "read_data",
    "read_model",
    "read_names",
    "select_columns",
    "warn_of_missing_codes",
    "write_atomically",
]
