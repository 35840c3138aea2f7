"""Output files that are never left half written, and never replace an input."""

import os
import shutil
import stat
import uuid
from pathlib import Path

from semsyntax.errors import DataError

_inputs: set[tuple[int, ...] | str] = set()  # by identity, for links; and by path, for a file that was saved anew
_outputs: set[tuple[int, ...] | None] = set()


def file_identity(path: str | os.PathLike[str]) -> tuple[int, ...] | None:
    """The same for every spelling of a plain file's path and every link to it; None for anything else."""
    given = Path(os.path.expanduser(path))
    try:
        # realpath also sees through a folder that does not exist, as in absent/../data.csv, just as writing does.
        status = os.stat(given if given.exists() else os.path.realpath(given))
    except (OSError, ValueError):
        return None
    # The size and the time keep a later file from being mistaken for a deleted one whose number it took.
    return (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None


def protect(path: str | os.PathLike[str]) -> None:
    """From here on, `write_atomically` refuses to replace this file of data, unless it wrote the file itself."""
    if (identity := file_identity(path)) and identity not in _outputs:
        _inputs.update([identity, os.path.realpath(os.path.expanduser(path))])


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file in one step, keeping its permissions and any link to it. Text is written as UTF-8."""
    payload = content.encode() if isinstance(content, str) else content
    given, identity = Path(os.path.expanduser(path)), file_identity(path)
    if identity and identity not in _outputs and not _inputs.isdisjoint([identity, os.path.realpath(given)]):
        raise DataError(f"Writing to {os.fspath(path)} would overwrite data that were read. Choose another name.")
    if given.is_char_device() or given.is_fifo():
        given.write_bytes(payload)  # A rename would put a plain file in the place of the device or pipe.
        return
    target = Path(os.path.realpath(given))
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        with draft.open("xb") as stream:
            if target.is_file():
                shutil.copymode(target, draft)
            stream.write(payload)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
        _outputs.add(file_identity(target))
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()
