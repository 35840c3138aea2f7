"""Which of a model's columns are nominal, and which of their levels the usable rows have."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from semsyntax.data.files import numeric_values, select_columns
from semsyntax.data.files.columns import tidy
from semsyntax.data.files.values import as_number
from semsyntax.data.groups import Grouping
from semsyntax.data.levels import as_levels, declared_categories, is_missing, names_of
from semsyntax.data.rows import Needs, usable_positions
from semsyntax.errors import DataError, counted, listed
from semsyntax.ir.dummies import dummy_name, split_dummy
from semsyntax.syntax import print_name

MOST_WORDS = 60  # levels of a column that is not declared categorical; there are about that many states or provinces
MOST_LEVELS = 200
_FEW_LEVELS = 10
_DRESSED_NUMBER = re.compile(r"[<>~$€£¥]?\s?[-+−]?[.,]?\d[\d\s.,']*[%?$€£¥]?")
_DATE = re.compile(r"\d{1,4}[-/]\d{1,2}[-/]\d{1,4}(?:[ T].*)?")


@dataclass
class Coding:
    """The columns from which dummies are made. A level that no usable row has is missing here."""

    levels: dict[str, pd.Categorical] = field(default_factory=dict)
    expanded: list[str] = field(default_factory=list)  # those whose own name stands for their dummies
    written: dict[str, str] = field(default_factory=dict)  # the column of each dummy that the model names
    rows: Sequence[np.ndarray] = ()  # of each group, those that say something of the outcomes
    notes: list[str] = field(default_factory=list)


def model_columns(frame: pd.DataFrame, needs: Needs) -> dict[str, pd.Series]:
    """By name. A dummy that is not a column itself brings the column from which it is made."""
    if clashes := [name for name in needs.latent if name in frame.columns]:
        what = "is a factor in the model and also a column" if len(clashes) == 1 else "are factors and also columns"
        raise DataError(f"{listed(clashes)} {what} in the data. Rename the factor or the column.")
    return select_columns(frame, list(dict.fromkeys(_source(name, frame) for name in needs.names)), needs.latent)


def _source(name: str, frame: pd.DataFrame) -> str:
    if (parts := split_dummy(name)) is None:
        return name
    headers = {tidy(str(header)).casefold() for header in frame.columns}
    return parts[0] if tidy(name).casefold() not in headers and tidy(parts[0]).casefold() in headers else name


def code_levels(columns: Mapping[str, pd.Series], grouping: Grouping, needs: Needs) -> Coding:
    names = needs.names
    written = {name: parts[0] for name in names if name not in columns and (parts := split_dummy(name))}
    candidates = [name for name in names if name in columns and _has_no_order(name, columns[name], needs)]
    if not written and not candidates:
        return Coding()
    levels = {name: as_levels(columns[name]) for name in dict.fromkeys([*candidates, *written.values()])}
    values = {
        name: np.where(own.codes < 0, np.nan, 0.0)
        if (own := levels.get(written.get(name, name))) is not None
        else numeric_values(name, columns[name])
        for name in names
    }
    coding = Coding(written=written, rows=_informative(values, grouping, needs))
    rows = np.concatenate(coding.rows)
    for name, own in levels.items():
        counts = np.bincount(own.codes[rows] + 1, minlength=len(own.categories) + 1)[1:]
        # With no usable row at all, the checks of the rows say why.
        used = own.remove_categories(own.categories[counts == 0]) if len(rows) else own
        if name in candidates and _is_expanded(name, columns[name], used, needs, coding.notes):
            _require_few_levels(name, columns[name], len(used.categories), len(rows) or len(own))
            coding.expanded.append(name)
            coding.notes += _doubts(name, columns[name], own, counts)
        if name in coding.expanded or name in written.values():
            coding.levels[name] = used
    return coding


def _has_no_order(name: str, series: pd.Series, needs: Needs) -> bool:
    """An unordered categorical, or words. Text that mixes words with numbers is more likely spoilt than nominal."""
    if series.dtype.kind in "biufmM":
        return False
    if (declared := declared_categories(series)) is not None:
        return not declared.ordered
    cells = series.tolist()
    if not all(isinstance(cell, str) or is_missing(cell) for cell in cells):
        return False
    words = [cell for cell in dict.fromkeys(cell for cell in cells if isinstance(cell, str)) if not is_missing(cell)]
    numbers = [as_number(word) is not None for word in words]
    if all(numbers):
        return False
    dressed = [word for word in words if _DRESSED_NUMBER.fullmatch(word.strip()) or _DATE.fullmatch(word.strip())]
    if not any(numbers) and 2 * len(dressed) <= len(words):
        return True
    if name in needs.predictors:
        try:
            numeric_values(name, series)
        except DataError as error:
            start = (
                f"The column {name!r} has text that looks like numbers or dates, such as {dressed[0]!r}. "
                if dressed
                else ""
            )
            spoilt = (
                str(error) if any(numbers) or not start or "decimal" in str(error) else start + "Convert it to numbers."
            )
            raise DataError(f"{spoilt} If its values are categories, say so: {_as_category(name)}.") from None
    return False


def _as_category(name: str) -> str:
    return f'data[{name!r}] = data[{name!r}].astype("category")'


def _informative(values: Mapping[str, np.ndarray], grouping: Grouping, needs: Needs) -> list[np.ndarray]:
    """FIML keeps a row that has predictors only, but a level with none but such rows has no coefficient."""
    found = []
    for positions, names in zip(usable_positions(values, grouping, needs), needs.variables):
        observed = [~np.isnan(values[name][positions]) for name in names if name in needs.outcomes]
        found.append(positions[np.any(observed, axis=0)] if observed else positions)
    return found


def _is_expanded(name: str, series: pd.Series, used: pd.Categorical, needs: Needs, notes: list[str]) -> bool:
    levels = names_of(used.dtype)
    shown = listed(map(repr, levels))
    if all(as_number(level) is not None for level in used.categories):
        if name in needs.margins and name not in needs.outcomes and len(levels) > 2:
            notes.append(f"{name} is an unordered categorical, but its margin takes the levels {shown} in order.")
        if len(levels) <= 2 or name in needs.margins:
            return False
    if name in needs.margins and name in needs.predictors:
        raise DataError(
            f"The predictor {name} is nominal, with the levels {shown}, so it cannot be ordinal or have a margin. "
            "Name only the items in `ordered=` or `margins=`, or make it an ordered categorical."
        )
    if name in needs.margins or name in needs.outcomes:
        if name in needs.margins or len(levels) <= 2:
            return False  # reading it as numbers asks for the order of its words
        numeric = as_number(used.categories[0]) is not None
        order = (
            f"name it in `ordered=`, or take its codes as scores with data[{name!r}].astype(float)"
            if numeric
            else f"declare it with pd.Categorical(data[{name!r}], categories=[...], ordered=True) and `ordered=`"
        )
        raise DataError(
            f"The column {name!r} {'is an unordered categorical' if numeric else 'holds text'} with {len(levels)} "
            f"levels ({shown}), so it is nominal, and cannot be an outcome or an indicator. If they have an order, "
            f"{order}. If not, model one level against the rest, as {print_name(dummy_name(name, levels[-1]))}."
        )
    if len(levels) < 2:
        raise DataError(f"Column {name} is constant: every usable row has the level {shown}.")
    return True


def _require_few_levels(name: str, series: pd.Series, levels: int, rows: int) -> None:
    declared = declared_categories(series) is not None
    sparse = levels > _FEW_LEVELS and rows < levels * (2 if declared else 3)
    if sparse or levels > (MOST_LEVELS if declared else MOST_WORDS):
        allowed = not declared and levels <= MOST_LEVELS and rows >= 2 * levels
        raise DataError(
            f"The column {name!r} has {levels:,} levels in {rows:,} rows, like an identifier or free text, so it is "
            "not expanded into dummies. Leave it out, or merge its levels."
            + (f" To have a dummy for each all the same, declare it: {_as_category(name)}." if allowed else "")
        )


def _doubts(name: str, series: pd.Series, levels: pd.Categorical, counts: np.ndarray) -> Iterator[str]:
    names = names_of(levels.dtype)
    used = [level for level, count in zip(names, counts) if count]
    present = set(levels.codes.tolist())
    if not used:
        return
    if lost := [repr(level) for k, level in enumerate(names) if not counts[k] and (k in present or k == 0)]:
        moved = f" The reference level is {used[0]!r}." if not counts[0] else ""
        yield f"No usable row has {name} at the level {listed(lost)}, so the model leaves it out.{moved}"
    if len(used) > MOST_WORDS:
        yield f"{name} has {len(used)} levels, and is expanded into {len(used) - 1} dummies."
    elif single := [repr(level) for level, count in zip(names, counts) if count == 1]:
        yield (
            f"Only one row has {name} at the level {listed(single)}, and a dummy fits that row exactly. "
            "Correct it if it is a slip, or merge levels."
        )
    spellings = Counter(level.casefold() for level in used)
    if twins := [repr(level) for level in used if spellings[level.casefold()] > 1]:
        yield f"The levels {listed(twins)} of {name} differ only in case, and are taken as different levels."
    if words := _missing_words(series[levels.codes < 0].tolist()):
        yield f"In {name}, 'NA' is taken as missing in {counted(words, 'row')}. If it is a level, rename it."


def _missing_words(cells: Collection[object]) -> int:
    """NA is also North America and Namibia."""
    return sum(isinstance(cell, str) and cell.strip() == "NA" for cell in cells)
