"""The one tree of errors and warnings."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any


class SemsyntaxError(Exception):
    """Base of every error that semsyntax raises for bad input."""


class _ModelError(SemsyntaxError):
    """A fault in a model. `line` and `column` count from 1 and place the first of its `diagnostics`."""

    def __init__(
        self, message: str, line: int | None = None, column: int | None = None, diagnostics: Iterable[Any] = ()
    ) -> None:
        super().__init__(message)
        self.line = line
        self.column = column
        self.diagnostics = tuple(diagnostics)


class ModelSyntaxError(_ModelError):
    """The text is not a model."""


class SpecificationError(_ModelError):
    """The model or its options contradict themselves, or ask for what no backend can do."""


class IdentificationError(SemsyntaxError):
    """The model is not identified. `report` says why."""

    def __init__(self, message: str, report: Any = None) -> None:
        super().__init__(message)
        self.report = report


class DataError(SemsyntaxError):
    """The data cannot be read, or cannot support the model."""


class MissingExtraError(SemsyntaxError, ImportError):
    """An optional dependency is not installed."""


class SemsyntaxWarning(UserWarning):
    """Base of every warning that semsyntax gives."""


class ModelWarning(SemsyntaxWarning):
    """The model was read with a guess, or may not mean what its author intends."""


class DataWarning(SemsyntaxWarning):
    """Rows were dropped, or the data look suspect."""


class ConvergenceWarning(SemsyntaxWarning):
    """An optimizer or a sampler did not converge."""


class EstimationWarning(SemsyntaxWarning):
    """The solution is improper, or a result could not be computed."""


_silent = ContextVar("silent", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """For replications, which count what is amiss and report it once. Unlike a filter, it binds one thread only."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def warn(message: str, category: type[SemsyntaxWarning]) -> None:
    """Warns at the line of the caller's own code, however deep in the package the cause was found."""
    if _silent.get():
        return
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(names: Iterable[str], most: int = 8) -> str:
    """`a, b and c`, cut short after `most`."""
    items = list(names)
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, with a leading space; empty if none is near."""
    folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), folded, n=1, cutoff=0.5)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def missing_extra(purpose: str, package: str, extra: str) -> MissingExtraError:
    return MissingExtraError(
        f"{purpose} needs {package}, which is not installed. "
        f'Run `pip install {package}`, or `pip install ".[{extra}]"` in the semsyntax checkout.'
    )
