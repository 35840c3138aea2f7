"""Opens saved fits. It stands here since a bootstrapped fit refits its model when it is asked for BCa intervals."""

import bz2
import gzip
import lzma
import os
from pathlib import Path
from typing import IO, Any

from semsyntax.backends.registry import backend_named, is_known
from semsyntax.errors import DataError
from semsyntax.ir.options import require_path
from semsyntax.results.exploratory.fit import ExploratoryFit
from semsyntax.results.fit import Fit
from semsyntax.results.parts import Parts
from semsyntax.results.resampling import Findings
from semsyntax.results.storage.archive import from_archive, read_heading
from semsyntax.results.storage.document import FORMAT, VERSION, Document, read_problem, read_specification
from semsyntax.results.storage.records import UnknownField
from semsyntax.results.storage.released_pickles import unpickle
from semsyntax.workflows.bootstrap import resampling_of

_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_UPGRADE = "Upgrade semsyntax to open it."


class _Newer(DataError):
    """Its message follows the name of the file."""


def load_file(path: str | os.PathLike[str], allow_pickle: bool) -> Any:
    require_path(path)
    name = os.fspath(path)
    try:
        stream = Path(path).expanduser().open("rb")
    except OSError as error:
        raise DataError(f"{name} cannot be opened: {error.strerror}.") from None
    with stream:
        start = stream.read(8)
        stream.seek(0)
        codec = next((module for magic, module in _COMPRESSED.items() if start.startswith(magic)), None)
        if start.startswith(b"PK"):
            return _load_archive(stream, name)
        if allow_pickle:
            return _load_pickle(stream if codec is None else codec.open(stream), name)
    if codec is None and not start.startswith((b"\x80", b"ccopy")):
        raise DataError(f"{name} is {'not a saved fit, or is damaged' if start else 'empty'}.")
    raise DataError(
        f"{name} was not written by `fit.save`. If it is a pickled fit that you trust, pass allow_pickle=True: "
        "opening a pickle can run any code."
    )


def _load_archive(stream: IO[bytes], name: str) -> Any:
    try:
        heading = read_heading(stream)
        if isinstance(heading, dict) and heading.get("format") == FORMAT:
            _require_known(heading)
            return restore(from_archive(stream))
    except _Newer as error:
        raise DataError(f"{name}: {error}") from None
    except Exception as error:  # zip, zlib, JSON, NumPy and the records each have their own
        raise DataError(f"{name} is damaged, and cannot be opened ({_reason(error)}).") from error
    raise DataError(f"{name} is a zip archive, but not a saved fit.")


def _load_pickle(stream: IO[bytes], name: str) -> Any:
    try:
        return unpickle(stream, restore)
    except _Newer as error:
        raise DataError(f"{name}: {error}") from None
    except Exception as error:  # a damaged pickle can raise anything
        raise DataError(f"{name} is not a pickled fit, or is damaged ({_reason(error)}).") from error


def _reason(error: Exception) -> str:
    return f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0] or type(error).__name__


def _require_known(document: Document) -> None:
    if document["version"] > VERSION:
        raise _Newer(f"The fit is saved in format {document['version']}, and {VERSION} is the latest here. {_UPGRADE}")
    if not is_known(document["backend"]):
        raise _Newer(f"The fit needs the backend {document['backend']!r}, which is newer than this package. {_UPGRADE}")


def restore(document: Document) -> Fit | ExploratoryFit:
    """Pickles name this function, so it must keep its name and its place."""
    _require_known(document)
    try:
        specification = read_specification(document)
        backend = backend_named(document["backend"], specification)
        problem, stored = read_problem(document, backend.adapt(specification, document["options"]))
        solution = backend.read_solution(problem, stored)
    except UnknownField as error:
        raise _Newer(f"The fit has the field {str(error)!r}, which is newer than this package. {_UPGRADE}") from None
    resampling = None if document["bootstrap"] is None else resampling_of(problem, solution, document["bootstrap"])
    findings = Findings(resampling, document["measures"], tuple(document["remarks"]))
    fit = backend.fit_class(problem, solution)(problem, solution, findings)
    table = Parts(fit).problem.table
    if solution.row_values.shape != (len(table.rows),) or solution.vcov.shape != (table.n_free,) * 2:
        raise ValueError("the estimates do not match the parameter table")
    return ExploratoryFit(fit) if document["kind"] == "exploratory" else fit
