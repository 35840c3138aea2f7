"""Finding a model's variables among a frame's columns."""

import json
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd

from semsyntax.errors import DataError, DataWarning, did_you_mean, warn

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_COLUMNS_SHOWN = 12
_KEY = "semsyntax_columns"


def select_columns(frame: pd.DataFrame, names: Sequence[str], factors: Iterable[str] = ()) -> dict[str, pd.Series]:
    """The column of each name: its exact header, or else the only one that differs in padding or case."""
    labels = all_columns(frame)
    return {name: frame[labels[position]] for name, position in column_positions(labels, names, factors).items()}


def all_columns(frame: pd.DataFrame) -> list[object]:
    """The columns of the data that `frame` was read from, with those that were left unread."""
    labels = frame.columns.tolist()
    if _KEY not in frame.attrs:
        return labels
    headers, own = json.loads(frame.attrs[_KEY]), {str(label): label for label in labels}
    return [*(own.get(header, header) for header in headers), *(own[name] for name in own.keys() - set(headers))]


def record_columns(frame: pd.DataFrame, headers: Sequence[object] | None) -> None:
    """As one string, because pandas copies attrs at every step. None forgets them."""
    if headers is None:
        frame.attrs.pop(_KEY, None)
    else:
        frame.attrs[_KEY] = json.dumps(list(map(str, headers)))


def column_positions(labels: Sequence[object], names: Sequence[str], factors: Iterable[str] = ()) -> dict[str, int]:
    """An absent name may be a misspelling of one of the model's `factors`."""
    headers = [str(label) for label in labels]
    matches = match_columns(headers, names)
    for name, positions in matches.items():
        if len(positions) > 1:
            places = " and ".join(f"{position + 1} ({headers[position]!r})" for position in positions)
            raise DataError(f"The column name {name!r} is duplicated: it matches columns {places}. Rename one.")
    if not all(matches.values()):
        raise _absence_error(headers, matches, factors)
    _warn_of_case(headers, matches)
    return {name: positions[0] for name, positions in matches.items()}


def match_columns(headers: list[str], names: Sequence[str]) -> dict[str, list[int]]:
    """The positions that each name may mean: none, one or several."""
    exact = defaultdict(list)
    for position, header in enumerate(headers):
        exact[header].append(position)
    matches = {name: exact.get(name, []) for name in names}
    if not all(matches.values()):
        _match_loosely(headers, matches)
    return matches


def tidy(text: str) -> str:
    """`text` without the differences that cannot be seen: padding, zero-width marks and Unicode form."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def _match_loosely(headers: list[str], matches: dict[str, list[int]]) -> None:
    for key in (tidy, lambda text: tidy(text).casefold()):
        taken = {position for positions in matches.values() for position in positions}
        free = defaultdict(list)
        for position, header in enumerate(headers):
            if position not in taken:
                free[key(header)].append(position)
        seekers = defaultdict(list)
        for name, positions in matches.items():
            if not positions:
                seekers[key(name)].append(name)
        matches.update({names[0]: free[wanted] for wanted, names in seekers.items() if len(names) == 1})


def _warn_of_case(headers: list[str], matches: dict[str, list[int]]) -> None:
    guesses = [
        f"{headers[position]!r} for {name!r}"
        for name, (position,) in matches.items()
        if headers[position] != name and tidy(headers[position]) != tidy(name)
    ]
    if guesses:
        message = f"Columns were matched to names that differ in case: {', '.join(guesses)}."
        warn(message, DataWarning)


def _absence_error(headers: list[str], matches: dict[str, list[int]], factors: Iterable[str]) -> DataError:
    taken = {position for positions in matches.values() for position in positions}
    unused = [header for position, header in enumerate(headers) if position not in taken] + list(factors)
    lines = [
        f"The variable {name!r} is not in the data.{did_you_mean(name, unused) or did_you_mean(name, headers)}"
        for name, positions in matches.items()
        if not positions
    ]
    shown = ", ".join(repr(header[:40]) for header in headers[:_COLUMNS_SHOWN])
    more = f" and {len(headers) - _COLUMNS_SHOWN} more" if len(headers) > _COLUMNS_SHOWN else ""
    return DataError("\n".join([*lines, f"The columns are {shown}{more}." if headers else "There are no columns."]))
