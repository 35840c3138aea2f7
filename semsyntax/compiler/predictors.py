"""Puts dummies in place of nominal predictors, in the model and among the columns."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from semsyntax.data.files import numeric_values
from semsyntax.data.levels import dummy_columns, dummy_names, names_of
from semsyntax.data.nominal import Coding
from semsyntax.data.sample import Sample
from semsyntax.data.validate import in_group
from semsyntax.errors import DataError, did_you_mean, listed
from semsyntax.ir.dummies import split_dummy, with_dummies
from semsyntax.ir.specification import Specification


def expand(
    specification: Specification, columns: Mapping[str, pd.Series], coding: Coding, labels: Sequence[str]
) -> tuple[Specification, dict[str, pd.Series]]:
    """`labels` are those of the groups."""
    for name, column in coding.written.items():
        if name not in dummy_names(column, dtype := coding.levels[column].dtype):
            level, levels = (split_dummy(name) or ("", ""))[1], names_of(dtype)
            raise DataError(
                f"The model has the dummy {name}, but no usable row has {column} at the level {level!r}. "
                f"The levels are {listed(map(repr, levels))}.{did_you_mean(level, levels)}"
            )
    blocks = [_dummies(specification, coding, k, labels) for k in range(len(specification.blocks))]
    specification = with_dummies(specification, blocks, coding.expanded)
    wanted = {name for variables in specification.variables for name in variables.observed}
    wanted |= {part for parts in specification.products.values() for part in parts}
    found = {name: series for name, series in columns.items() if name in wanted}
    for column, levels in coding.levels.items():
        found |= {name: pd.Series(values, name=name) for name, values in dummy_columns(column, levels, wanted).items()}
    for (group, label), column in product(enumerate(labels), coding.levels):
        _check_group(specification, found, coding, column, group, label)
    return specification, found


def _dummies(specification: Specification, coding: Coding, block: int, labels: Sequence[str]) -> dict[str, list[str]]:
    """The first level is the reference. A block of its own has dummies only for the levels that its group has."""
    variables, dummies = specification.variables[block], {}
    observed = variables.observed
    if specification.two_level:  # a product's part may stand at the other level
        observed += tuple(part for parts in variables.products.values() for part in parts)
    group = block // len(specification.levels)
    for column, levels in coding.levels.items():
        names = dummy_names(column, levels.dtype)
        if column in coding.expanded and column in observed:
            present = set(levels.codes[coding.rows[group]].tolist()) if specification.headers else range(len(names))
            if not (own := [name for k, name in enumerate(names) if k and k in present]):
                raise DataError(f"Column {column}{in_group(labels[group])} is constant. Leave it out of that block.")
            dummies[column] = own
        elif own := [name for name in names if name in observed]:
            dummies[column] = own
    return dummies


def _check_group(
    specification: Specification, columns: Mapping[str, pd.Series], coding: Coding, column: str, group: int, label: str
) -> None:
    levels, variables, rows = coding.levels[column], specification.variables_of(group), coding.rows[group]
    names = dummy_names(column, levels.dtype)
    coded = np.isin(names, variables.observed)
    if not coded.any() or not len(rows):
        return
    shown = np.array([repr(level) for level in names_of(levels.dtype)])
    if coded.all():
        raise DataError(
            f"The model has a dummy for every level of {column}, so none is left as the reference. "
            f"{column} alone stands for all but the first level, {shown[0]}."
        )
    exogenous = [name for name, flag in zip(names, coded) if flag and name not in variables.endogenous]
    if len(exogenous) > 1 and (ranked := [name for name in exogenous if name in specification.annotations.margins]):
        raise specification.error(
            f"{listed(ranked)} cannot be ordinal or have a margin: the dummies of {column} exclude each other.",
            specification.annotations.margins[ranked[0]].span,
            "Name only the items in `ordered=` or `margins=`.",
        )

    def lacking(positions: np.ndarray) -> tuple[str, bool]:
        """The levels that these rows need and lack, and whether the reference is among them."""
        seen = np.isin(np.arange(len(names)), levels.codes[positions])
        unanchored = not seen[~coded].any()
        return listed(shown[~seen & (coded | unanchored)].tolist()), unanchored

    absent, unanchored = lacking(rows)
    if absent:
        remedy = "Merge levels, or write `group:` blocks, each of which has dummies for its own group's levels."
        if unanchored:
            remedy = f"Make a level that all groups have the first category of {column}, or merge levels."
        what = "the reference for its dummies is empty" if unanchored else "its dummy is constant"
        raise DataError(f"No usable row{in_group(label)} has {column} at the level {absent}, so {what} there. {remedy}")
    formulas = specification.formulas_of(group)
    regressed = (f.lhs for f in formulas if f.op == "~" and {term.name for term in f.rhs} >= set(exogenous or names))
    for outcome in dict.fromkeys(term.name for terms in regressed for term in terms if term.name in columns):
        if absent := lacking(rows[~np.isnan(numeric_values(outcome, columns[outcome])[rows])])[0]:
            raise DataError(
                f"{outcome} is missing in every row{in_group(label)} that has {column} at the level {absent}, so "
                f"`{outcome} ~ {column}` cannot be estimated. Merge levels, or leave out those rows."
            )


def require_known_levels(known: Sample, sample: Sample) -> None:
    """For a model that is fitted again: a new level would join the reference unseen."""
    for column, dtype in sample.nominal.items():
        if column not in known.nominal or not set(names_of(dtype)) <= set(names_of(known.nominal[column])):
            raise DataError(f"{column} has other levels than in the first data set.")
