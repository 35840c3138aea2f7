"""Output files that are never left half written."""

import os
import shutil
import uuid
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file in one step, keeping its permissions and any link to it. Text is written as UTF-8."""
    payload = content.encode() if isinstance(content, str) else content
    given = Path(path).expanduser()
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
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()
