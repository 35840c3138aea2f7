"""From a frame to a sample: the model's columns as numbers, less the rows that cannot be used."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from semsyntax.data.files import is_labelled, numeric_values, warn_of_missing_codes
from semsyntax.data.files.values import as_number, category_values
from semsyntax.data.groups import Grouping
from semsyntax.data.levels import declared_categories
from semsyntax.data.products import Products, with_parts
from semsyntax.data.sample import GroupSample, Sample
from semsyntax.data.validate import check_columns, check_rank, in_group
from semsyntax.errors import DataError, counted, listed


@dataclass(frozen=True)
class Needs:
    """What a model and its estimator ask of the data."""

    variables: Sequence[tuple[str, ...]]  # of each group
    fixed_covariates: Sequence[tuple[str, ...]]  # of each group; a row must have them all
    required: Sequence[tuple[str, ...]]  # of each group, the dependent products; a row must have these too
    latent: Collection[str] = ()
    margins: Mapping[str, str] = field(default_factory=dict)  # those that are not normal
    listwise: bool = False
    full_rank: bool = True
    conditional: bool = False  # on the fixed covariates
    outcomes: Collection[str] = ()  # whatever an arrow points at, in any group
    predictors: Collection[str] = ()  # the others that something is regressed on

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for group in self.variables for name in group))

    def of_parts(self, products: Products) -> "Needs":
        """What is asked of the columns from which these products are made."""
        if not products:
            return self
        return replace(
            self,
            variables=[with_parts(names, products) for names in self.variables],
            fixed_covariates=[with_parts(names, products) for names in self.fixed_covariates],
            required=[with_parts(names, products) for names in self.required],
            predictors=set(with_parts(list(self.predictors), products)) - set(self.outcomes),
        )


_REASONS = {
    "empty": "with no observed value",
    "silent": "with no observed value but those of fixed predictors",
    "listwise": 'with missing values (missing="listwise")',
    "covariate": "with a missing value in a fixed predictor (fixed_x=False keeps such rows)",
    "product": "with a missing value in a part of a product whose parts are not all predictors",
}


def read_rows(series: Mapping[str, pd.Series], index: pd.Index, grouping: Grouping, needs: Needs) -> Sample:
    names = needs.names
    matrix = np.empty((len(index), len(names)), order="F")
    for position, name in enumerate(names):
        matrix[:, position] = numeric_values(name, series[name])
    warn_of_missing_codes(names, matrix)
    column = {name: position for position, name in enumerate(names)}
    dropped: Counter[str] = Counter()
    groups = []
    for k, ((label, positions), own) in enumerate(zip(grouping.members.items(), needs.variables)):
        whole = len(positions) == len(index) and list(own) == names
        values = matrix if whole else matrix[positions[:, None], [column[name] for name in own]]
        keep = _usable(values, k, needs, dropped)
        groups.append(_group(label, own, values, positions, keep, needs.full_rank))
    notes = [f"Dropped {counted(dropped[cause], 'row')} {text}." for cause, text in _REASONS.items() if dropped[cause]]
    categorical = {name: c.dtype for name in names if (c := declared_categories(series[name])) is not None}
    return Sample(
        tuple(groups),
        index,
        grouping.column,
        _categories(groups, needs.margins),
        categorical,
        has_gaps=any(dropped[cause] for cause in ("listwise", "covariate", "product"))
        or not all(group.complete for group in groups),
        notes=(
            *grouping.notes,
            *notes,
            *_thin_columns(groups),
            *_scored_as_numbers({name: series[name] for name in categorical}, categorical, needs),
        ),
    )


def usable_positions(values: Mapping[str, np.ndarray], grouping: Grouping, needs: Needs) -> list[np.ndarray]:
    """Of each group, the rows that `read_rows` would keep."""
    found = []
    for k, (positions, names) in enumerate(zip(grouping.members.values(), needs.variables)):
        matrix = np.column_stack([values[name][positions] for name in names])
        keep = _usable(matrix, k, needs, Counter())
        found.append(positions if keep is None else positions[keep])
    return found


def _usable(values: np.ndarray, group: int, needs: Needs, dropped: Counter[str]) -> np.ndarray | None:
    """The rows to keep; None for all."""
    missing = np.isnan(values)
    if not missing.any():
        return None
    names = needs.variables[group]
    fixed, required = ([names.index(name) for name in own[group]] for own in (needs.fixed_covariates, needs.required))
    empty = missing.all(axis=1)
    # The fixed covariates alone tell a conditional fit nothing. Estimators for other margins are conditional too.
    silent = np.delete(missing, fixed, axis=1).all(axis=1) & ~empty & (needs.conditional or bool(needs.margins))
    lacking = (missing if needs.listwise else missing[:, fixed]).any(axis=1) & ~empty & ~silent
    dropped["empty"] += int(empty.sum())
    dropped["silent"] += int(silent.sum())
    dropped["listwise" if needs.listwise else "covariate"] += int(lacking.sum())
    keep = ~(empty | silent | lacking)
    unmade = keep & missing[:, required].any(axis=1)
    dropped["product"] += int(unmade.sum())
    keep &= ~unmade
    return None if keep.all() else keep


def _group(
    label: str,
    names: tuple[str, ...],
    values: np.ndarray,
    positions: np.ndarray,
    keep: np.ndarray | None,
    full_rank: bool,
) -> GroupSample:
    kept = values if keep is None else values[keep]
    check_columns(label, names, values, kept, least_rows=len(names) + 1 if full_rank else 2)
    group = GroupSample.of_rows(label, names, kept, positions if keep is None else positions[keep])
    if full_rank:
        check_rank(group)
    return group


def _thin_columns(groups: Sequence[GroupSample]) -> list[str]:
    """The other variables can predict so few values exactly, which leaves the likelihood without a maximum."""
    thin = [
        f"{name}{in_group(group.label)} ({count:.0f})"
        for group in groups
        if not group.complete
        for name, count in zip(group.names, group.pair_counts.diagonal())
        if count <= min(len(group.names), 10)
    ]
    return [f"Very few values are observed of {listed(thin)}: perhaps too few to estimate."] if thin else []


def _categories(groups: Sequence[GroupSample], margins: Mapping[str, str]) -> dict[str, np.ndarray]:
    categories = {}
    for name, kind in margins.items():
        if kind in ("binary", "ordinal"):
            values = np.concatenate([g.rows[:, g.names.index(name)] for g in groups if name in g.names])
            categories[name] = found = np.unique(values[~np.isnan(values)])
            if kind == "binary" and len(found) > 2:
                raise DataError(
                    f"{name} has a binary margin, but {len(found)} values: {listed(f'{v:g}' for v in found)}. "
                    "Give it an ordinal margin, or recode it."
                )
    return categories


def _scored_as_numbers(
    columns: Mapping[str, pd.Series], dtypes: Mapping[str, pd.CategoricalDtype], needs: Needs
) -> list[str]:
    """lavaan would take an ordered factor as ordinal, and lm as nominal, so the difference must not pass in silence."""
    ordered = [name for name, dtype in dtypes.items() if dtype.ordered and name not in needs.margins]
    notes = []
    if names := [name for name in ordered if name not in needs.predictors and not is_labelled(columns[name])]:
        notes.append(
            f"Ordered categories were scored as numbers: {listed(names)}. `ordered=` or `@margin` makes them ordinal."
        )
    for name in (name for name in ordered if name in needs.predictors):
        levels, values = dtypes[name].categories.tolist(), category_values(name, dtypes[name])
        renumbered = any(
            as_number(level) not in (None, value) for level, value in zip(levels, values) if value == value
        )
        if columns[name].nunique() <= 2 and not renumbered:
            continue
        scores = listed((f"{str(level)!r} = {value:g}" for level, value in zip(levels, values) if value == value), 4)
        if is_labelled(columns[name]):
            finding = f"The codes of {name}, which have value labels, are used as a numeric predictor: {scores}."
        elif any(as_number(level) != value for level, value in zip(levels, values) if value == value):
            finding = f"The ordered categories of {name} are used as a numeric predictor: {scores}."
        else:
            continue
        notes.append(
            f"{finding} For dummy variables, make it an unordered categorical, as data[{name!r}].cat.as_unordered() "
            "does. A column of numbers is used without this warning."
        )
    return notes
