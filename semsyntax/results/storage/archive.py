"""A document in one file: a zip archive of `fit.json` and an `.npy` file for each array."""

import io
import json
import math
import zipfile
from typing import IO, Any, cast

import numpy as np

from semsyntax.errors import DataWarning, listed, warn
from semsyntax.results.storage.labels import describe, rebuild

MANIFEST = "fit.json"


def to_archive(document: dict[str, Any]) -> bytes:
    """The same document always gives the same bytes."""
    arrays: dict[str, np.ndarray] = {}
    strangers: dict[str, None] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.number | np.bool_ | np.str_) and not isinstance(value, np.timedelta64):
            value = value.item()
        if value is None or type(value) in (bool, int, str) or (type(value) is float and math.isfinite(value)):
            return value
        if type(value) is float:
            return {"$float": repr(value)}
        if isinstance(value, list):
            return [encode(item) for item in value]
        if isinstance(value, dict):
            if all(type(key) is str and not key.startswith("$") for key in value):
                return {key: encode(item) for key, item in value.items()}
            return {"$pairs": [[encode(key), encode(item)] for key, item in value.items()]}
        if isinstance(value, np.ndarray) and value.dtype.kind in "biufmM":
            arrays[name := f"arrays/{len(arrays)}.npy"] = value
            return {"$array": name}
        if (described := describe(value)) is None:
            strangers[type(value).__name__] = None
            return str(value)
        return {f"${described[0]}": encode(described[1])}

    manifest, content = json.dumps(encode(document), allow_nan=False), io.BytesIO()
    if strangers:
        warn(f"Row labels or categories of the type {listed(strangers)} are saved as text.", DataWarning)
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(MANIFEST, "w", force_zip64=True) as stream:
            stream.write(manifest.encode())
        for name, array in arrays.items():
            with archive.open(name, "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)
    return content.getvalue()


def read_heading(stream: IO[bytes]) -> dict[str, Any] | None:
    """The manifest with nothing decoded, so that its version can be asked first. None if the archive has none."""
    with zipfile.ZipFile(stream) as archive:
        return json.loads(archive.read(MANIFEST)) if MANIFEST in archive.namelist() else None


def from_archive(stream: IO[bytes]) -> dict[str, Any]:
    """Each member is read to its end, which checks its checksum."""
    with zipfile.ZipFile(stream) as archive:

        def decode(fields: dict[str, Any]) -> Any:
            tag, value = next(iter(fields.items()), ("", cast(Any, None)))
            if tag == "$array":
                return np.load(io.BytesIO(archive.read(value)), allow_pickle=False)
            if tag in ("$float", "$pairs"):
                return float(value) if tag == "$float" else dict(value)
            return rebuild(tag[1:], value) if tag.startswith("$") else fields

        return json.loads(archive.read(MANIFEST), object_hook=decode)
