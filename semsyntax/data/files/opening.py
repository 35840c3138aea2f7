"""A path -> bytes that can be read more than once, from a plain file, a pipe or an archive."""

import os
import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO

from semsyntax.errors import DataError, SemsyntaxError, did_you_mean

_PACKERS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ"}
_ZIP = b"PK\x03\x04"
_CHUNK = 1 << 20


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"Expected the path of a file, not {type(path).__name__}.")
    text = os.fsdecode(path)
    if "\n" in text:
        raise DataError(f"Expected the path of a file, not lines of text: {text[:40]!r}.")
    if re.match(r"[a-z][a-z0-9]+://", text):
        raise DataError(f"{text} is an address, not a file. Download it first.")
    return Path(os.path.expanduser(text))


def open_file(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except FileNotFoundError:
        siblings = (sibling.name for sibling in path.parent.glob("*"))
        raise DataError(f"The file {path} does not exist.{did_you_mean(path.name, siblings)}") from None
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {str(path)[:200]!r}: {getattr(error, 'strerror', error)}.") from None


@contextmanager
def damage_reported(name: str, kind: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file, and lets built-in ones escape too."""
    try:
        yield
    except (SemsyntaxError, Warning, MemoryError):
        raise
    except Exception as error:
        raise DataError(
            f"Cannot read the {kind} file {name}; it may be damaged, cut short or protected by a password ({error})."
        ) from error


class Source:
    """The content of a file, or of the one file in a gzip, bzip2, xz or zip archive. `stack` removes any copy."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self.name, self._stack = path.name, stack
        with open_file(path) as stream:
            self._path = path if path.is_file() else self._copy(iter(partial(stream.read, _CHUNK), b""))
        with damage_reported(self.name, "compressed"):
            self._unpack = self._unpacker()
        self.start = next(self.chunks(4096), b"")

    def chunks(self, size: int = _CHUNK) -> Iterator[bytes]:
        kind = "compressed" if self._unpack else "data"
        with damage_reported(self.name, kind), self._unpack() if self._unpack else self._path.open("rb") as stream:
            while chunk := stream.read(size):
                yield chunk

    def on_disk(self) -> Path:
        """For the libraries that seek in a file."""
        if self._unpack:
            self._path, self._unpack = self._copy(self.chunks()), None
        return self._path

    def _unpacker(self) -> Callable[[], IO[bytes]] | None:
        with self._path.open("rb") as stream:
            start = stream.read(16)
        if not start.startswith(_ZIP):
            module = next((module for module, signature in _PACKERS.items() if re.match(signature, start)), None)
            return partial(import_module(module).open, self._path) if module else None
        archive = self._stack.enter_context(zipfile.ZipFile(self._path))
        members = [member for member in archive.namelist() if not member.endswith("/") and "__MACOSX" not in member]
        if "xl/workbook.xml" in members:
            return None
        for member, kind in (("content.xml", "an OpenDocument file"), ("xl/workbook.bin", "a binary Excel workbook")):
            if member in members:
                raise DataError(f"{self.name} is {kind}, which cannot be read. Save it as .xlsx or CSV.")
        if len(members) != 1:
            raise DataError(
                f"{self.name} is neither an Excel workbook nor an archive of one file. Unpack it, or save it as CSV."
            )
        return partial(archive.open, members[0])

    def _copy(self, chunks: Iterator[bytes]) -> Path:
        folder = self._stack.enter_context(tempfile.TemporaryDirectory())
        copy, room = Path(folder, "data"), shutil.disk_usage(folder).free // 2
        with copy.open("wb") as stream:
            for chunk in chunks:
                stream.write(chunk)
                if stream.tell() > room:
                    raise DataError(
                        f"{self.name} is too large to copy to the temporary folder: the limit is half of its free "
                        f"space, {room / 1e6:,.0f} MB. Save it as a plain file first."
                    )
        return copy
