"""A file's bytes, unpacked if it is compressed, within the limits on size."""

import io
import re
from importlib import import_module
from pathlib import Path
from typing import IO

from semsyntax.errors import DataError, did_you_mean

MAX_BYTES = 256_000_000
MAX_CELLS = 25_000_000
MAX_MODEL_BYTES = 1_000_000
_PACKERS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ"}
_ADVICE = "Save only the columns that the model uses, or load the file yourself and pass the frame, which has no limit."


def too_many_bytes(name: str) -> DataError:
    return DataError(f"{name} is too large: the limit is {MAX_BYTES / 1e6:g} MB, packed or unpacked. {_ADVICE}")


def check_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise too_many_bytes(name)


def check_cells(cells: int, name: str) -> None:
    if cells > MAX_CELLS:
        raise DataError(f"{name} is too large: the limit is {MAX_CELLS:,} cells. {_ADVICE}")


def read_bytes(path: Path, limit: int) -> bytes | None:
    """The content of a file or pipe; None if it is longer than `limit`."""
    try:
        if path.stat().st_size > limit:
            return None
        with path.open("rb") as stream:
            content = _read_past(stream, limit)
    except FileNotFoundError:
        siblings = (sibling.name for sibling in path.parent.glob("*"))
        raise DataError(f"The file {path} does not exist.{did_you_mean(path.name, siblings)}") from None
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {str(path)[:200]!r}: {getattr(error, 'strerror', error)}.") from None
    return content if len(content) <= limit else None


def unpack(content: bytes, name: str) -> bytes:
    """The one file inside a gzip, bzip2, xz or zip archive. A workbook, or a plain file, stays as it is."""
    if content.startswith(b"PK\x03\x04"):
        return _unzip(content, name)
    module = next((module for module, signature in _PACKERS.items() if re.match(signature, content)), None)
    if module is None:
        return content
    with import_module(module).open(io.BytesIO(content)) as stream:
        unpacked = _read_past(stream, MAX_BYTES)
    check_bytes(len(unpacked), name)
    return unpacked


def _unzip(content: bytes, name: str) -> bytes:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never returns more than a member's declared size.
        check_bytes(sum(member.file_size for member in archive.infolist()), name)
        members = [member for member in archive.namelist() if not member.endswith("/") and "__MACOSX" not in member]
        if "xl/workbook.xml" in members:
            return content
        if len(members) != 1:
            raise DataError(
                f"{name} is neither an Excel workbook nor an archive of one file. Unpack it, or save it as CSV."
            )
        return archive.read(members[0])


def _read_past(stream: IO[bytes], limit: int) -> bytes:
    """All of `stream`, or just enough to show that it is longer than `limit`."""
    buffer = io.BytesIO()
    while buffer.tell() <= limit and (block := stream.read(1 << 20)):
        buffer.write(block)
    return buffer.getvalue()
