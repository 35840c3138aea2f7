"""From data and a number of factors to fitted models."""

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import pandas as pd

from semsyntax.backends.registry import Fit, backend_of, choose_backend
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.sampling import read_columns
from semsyntax.compiler.settings import Settings, read_options
from semsyntax.data.files import Wanted, all_columns
from semsyntax.data.groups import split_groups
from semsyntax.data.moments import covariances_by_group
from semsyntax.errors import DataError, IdentificationError, SpecificationError, counted, silenced
from semsyntax.ir.options import ModelOptions, require_count
from semsyntax.ir.specification import Specification, specify
from semsyntax.numerics.rotation.options import read_rotation
from semsyntax.pipeline import announce, estimate, prepare
from semsyntax.results.exploratory.comparison import ExploratoryFits
from semsyntax.results.exploratory.fit import ExploratoryFit
from semsyntax.results.parts import Parts
from semsyntax.syntax import parse
from semsyntax.syntax.vocabulary import DESIGN_OPTIONS
from semsyntax.workflows.bootstrap import bootstrapped
from semsyntax.workflows.efa import text


def explore(data: Any, factors: Any, items: Any, options: Mapping[str, Any]) -> ExploratoryFit | ExploratoryFits:
    several = isinstance(factors, Iterable) and not isinstance(factors, str)
    counts = _read_counts(list(factors) if several else [factors])
    model_options, settings = read_options(options)
    read_rotation(settings.rotation, settings.rotation_args, model_options.orthogonal)
    if not options.get("std_lv", True) or model_options.preset == "growth":
        raise SpecificationError("Exploratory factors have variances of 1, so std_lv=False and growth do not apply.")
    items = None if items is None else text.read_items(items)
    roles = {getattr(model_options, role): role for role in ("group", *DESIGN_OPTIONS.values())}
    roles.pop(None, None)
    weights = [name for name, role in roles.items() if role == "sampling_weights"]
    wanted = Wanted(items and [*items, *weights], [name for name in roles if name not in weights])
    frame = None if data is None else read_columns(data, wanted, settings)
    columns = _columns(frame, settings)
    names = items or text.read_items([name for name in columns if name not in roles])
    for name in roles.keys() & names:
        raise SpecificationError(f"{name} is the {roles[name]} column, so it cannot be an item too.")
    problems: dict[int, Problem] = {}
    for count in counts:  # all are checked before the first is fitted, and the data's warnings are given once
        with silenced() if problems else nullcontext():
            problems[count] = _prepare(frame, names, text.factor_names(count, columns), options)
    fits = {}
    for count, problem in problems.items():
        subject = f"With {counted(count, 'factor')}: " if several else ""
        fits[count] = ExploratoryFit(announce(_estimate(problem, frame, options), subject))
    return ExploratoryFits(fits) if several else fits[counts[0]]


def _read_counts(counts: list[Any]) -> list[int]:
    if not counts:
        raise SpecificationError("factors is empty. Give a number of factors, or several as in [2, 3, 4].")
    for count in counts:
        require_count("factors", count)
    return sorted(set(map(int, counts)))


def _columns(frame: pd.DataFrame | None, settings: Settings) -> list[Any]:
    if frame is not None:
        return all_columns(frame)
    if settings.sample_cov is None:
        raise DataError("There are no data: pass a data frame, or sample_cov with sample_nobs.")
    return list(next(iter(covariances_by_group(settings.sample_cov).values())).columns)


def _prepare(frame: pd.DataFrame | None, items: list[str], factors: list[str], options: Mapping[str, Any]) -> Problem:
    model_options, settings = read_options(options)
    model = text.block_text(items, factors)
    if _is_bayesian(specification := specify(parse(model), model_options), settings):
        model = text.triangle_text(items, factors) + _group_moments(specification, frame, factors, model_options)
        options = {**options, "std_lv": True, "orthogonal": True, "rotation": None, "rotation_args": None}
    try:
        return prepare(model, frame, options)
    except IdentificationError as error:
        if len(factors) <= (most := ledermann_bound(len(items))):
            raise
        raise IdentificationError(
            f"{counted(len(items), 'item')} can identify at most {counted(most, 'factor')} (Ledermann's bound), "
            f"not {len(factors)}: the model has more parameters than the items have variances and covariances.",
            error.report,
        ) from None


def ledermann_bound(n_items: int) -> int:
    """The most factors that leave no negative degrees of freedom."""
    return max(count for count in range(n_items + 1) if (n_items - count) ** 2 >= n_items + count)


def _is_bayesian(specification: Specification, settings: Settings) -> bool:
    if not choose_backend(specification, settings).samples_posterior:
        return False
    if str(settings.rotation or "none").lower() != "none" or settings.rotation_args:
        raise SpecificationError(
            f"The bayes backend does not support rotation={settings.rotation or 'geomin'!r}: rotated factors change "
            "places from draw to draw. Leave the rotation out for lower-triangular loadings."
        )
    return True


def _group_moments(
    specification: Specification, frame: pd.DataFrame | None, factors: list[str], options: ModelOptions
) -> str:
    annotations = specification.annotations
    if (
        frame is None
        or options.orthogonal
        or "loadings" not in annotations.equal
        or "lv.variances" in annotations.equal
    ):
        return ""
    return text.later_covariances_text(factors, len(split_groups(frame, annotations.group, annotations.levels).members))


def _estimate(problem: Problem, frame: pd.DataFrame | None, options: Mapping[str, Any]) -> Fit:
    """Like lavaan's `efa`, this keeps uniquenesses from going negative. The text shows the bounds where they matter."""
    table = problem.table
    items = [name for name in table.groups[0].observed if name not in table.categories]
    floor = backend_of(problem).uniqueness_floor(problem)
    if floor == "none" or not items:
        return bootstrapped(estimate(problem))
    floored = [row.is_variance and row.free and row.lhs in items for row in table.rows]
    if floor == "bound":
        rows = tuple(replace(row, lower=0.0) if flag else row for row, flag in zip(table.rows, floored))
        table = replace(table, rows=rows)
        problem = problem.with_table(table)
    fit = estimate(problem)
    if (Parts(fit).solution.row_values[floored] > 0).all():
        return bootstrapped(fit)
    with silenced():
        bounded = prepare(table.specification.model.source + text.floors_text(items), frame, options)
    return bootstrapped(estimate(bounded))
