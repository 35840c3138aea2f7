"""Frames and files as users have them -> columns of numbers."""

from semsyntax.data.files.atomic import write_atomically
from semsyntax.data.files.columns import select_columns
from semsyntax.data.files.frames import as_frame
from semsyntax.data.files.labels import is_labelled
from semsyntax.data.files.reading import read_data, read_model
from semsyntax.data.files.suspect_codes import warn_of_missing_codes
from semsyntax.data.files.values import numeric_values

__all__ = [
    "as_frame",
    "is_labelled",
    "numeric_values",
    "read_data",
    "read_model",
    "select_columns",
    "warn_of_missing_codes",
    "write_atomically",
]
