"""A model with a value for every parameter, taken from its text or from a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from semsyntax.compiler.ram import Ram, build_rams
from semsyntax.compiler.spellings import respelled
from semsyntax.data.sample import Sample
from semsyntax.errors import SpecificationError, listed
from semsyntax.ir.build import build_table
from semsyntax.ir.evaluate import evaluate, scope_at
from semsyntax.ir.options import MODEL_OPTIONS, ModelOptions, require_count
from semsyntax.ir.ordinal import threshold_number
from semsyntax.ir.specification import Specification, specify
from semsyntax.ir.table import ParameterTable
from semsyntax.numerics.implied import Implied
from semsyntax.results.fit import Fit
from semsyntax.results.parts import Parts
from semsyntax.syntax import parse
from semsyntax.syntax.diagnostics import Diagnostic, specification_error
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Constraint, Distribution

CATEGORIES = 5  # of an ordinal variable whose thresholds are not written


@dataclass(frozen=True, eq=False)
class Population:
    table: ParameterTable
    rams: tuple[Ram, ...]  # by block
    values: np.ndarray  # by row
    family: Distribution
    labels: tuple[str, ...]
    sample: Sample | None = None  # that a fit was made on
    on_correlation_scale: bool = False


def covariance_root(covariance: np.ndarray, deviation: np.ndarray, names: Sequence[str], where: str = "") -> np.ndarray:
    """The symmetric root on the correlation scale. It is unique, so a seed gives the same data on any machine."""
    if not np.isfinite(covariance).all():
        raise SpecificationError("The model's feedback loop has no equilibrium at these values.")
    unit = np.where(deviation > 0, deviation, 1.0)
    roots, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    if len(roots) and roots[0] < -1e-9:
        culprits = listed(name for name, share in zip(names, np.abs(vectors[:, 0])) if share > 0.1)
        raise SpecificationError(
            f"These values imply a covariance matrix of {culprits}{where} that is not positive definite."
        )
    return unit[:, None] * (vectors * np.sqrt(np.where(roots > 1e-12, roots, 0))) @ vectors.T


def of_fit(fit: Fit) -> Population:
    if not fit.converged:
        raise SpecificationError("The fit did not converge, so its estimates describe no population.")
    parts = Parts(fit)
    problem = parts.problem
    labels = tuple(group.label for group in problem.sample.groups)
    return Population(
        problem.table,
        problem.rams,
        parts.solution.row_values,
        parts.family,
        labels,
        problem.sample,
        parts.on_correlation_scale,
    )


def of_text(
    model: Model | str | Sequence[str], groups: int | None, standardized: bool, keywords: Mapping[str, Any]
) -> Population:
    """Variances that the text leaves open are 1, covariances and intercepts 0. Paths must have values."""
    keywords = respelled(keywords, MODEL_OPTIONS)
    if groups is not None:
        require_count("groups", groups)
    specification = specify(parse(model), ModelOptions(**keywords), population=True)
    annotations = specification.annotations
    if specification.two_level and annotations.family.name != "normal":
        raise specification.error("A two-level model cannot be simulated from a family.", annotations.family.span)
    if standardized and specification.slopes:
        raise SpecificationError("standardized=True does not support random slopes. State the variances.")
    if annotations.family.name != "normal" and not annotations.family.arguments:
        raise specification.error("To simulate from a family, give its arguments.", annotations.family.span)
    if annotations.family.name != "normal" and annotations.margins:
        raise specification.error("A family cannot be combined with non-normal margins.", annotations.family.span)
    if standardized and specification.products:
        product = next(iter(specification.products))
        raise SpecificationError(
            f"standardized=True does not support products, such as {product}. State the variances."
        )
    table = _population_table(specification, groups)
    for row in (row for row in table.rows if row.user and row.op in ("~~", "~1")):
        if not specification.products.keys().isdisjoint((row.lhs, row.rhs)):
            raise specification.error(f"A product is made from its parts, so `{row.name}` cannot be set.", row.span)
    rams = build_rams(table)
    values = _stated_values(table)
    delta = specification.options.parameterization == "delta"
    for block, ram in enumerate(rams):
        unit = ram.names if standardized else [name for name in ram.names if delta and name in annotations.margins]
        _solve_variances(table, block, ram, values, set(unit))
        _spread_thresholds(table, block, ram, values)
    _require_constraints(table, values)
    numbered = tuple(header.label for header in specification.headers) or tuple(
        str(k + 1) for k in range(len(table.groups))
    )
    return Population(table, rams, values, annotations.family, annotations.levels or numbered)


def _population_table(specification: Specification, groups: int | None) -> ParameterTable:
    """A population may state the residual variance of a variable without a metric, which only theta allows."""
    formulas = [formula for block in specification.blocks for formula in block]
    if not any(formula.op == "~*~" for formula in formulas):
        specification = replace(specification, options=replace(specification.options, parameterization="theta"))
    written = {term.name for formula in formulas if formula.op == "|" for term in formula.lhs}
    margins = specification.annotations.margins
    counts = {name: CATEGORIES for name, margin in margins.items() if margin.kind == "ordinal" and name not in written}
    return build_table(specification, groups, counts, needs_means=True)


def _stated_values(table: ParameterTable) -> np.ndarray:
    starts = {row.index: row.start for row in table.rows if row.free and row.start is not None}
    values = np.array([starts.get(row.index, row.value) for row in table.rows])
    faults = [
        Diagnostic(f"`{row.name}` has no value to simulate from.", row.span, f"Give it one, as in `0.7*{row.rhs}`.")
        for row, value in zip(table.rows, values)
        if row.op in ("=~", "~") and np.isnan(value) and not (row.by_prior or row.nuisance)
    ]
    if faults:
        raise specification_error(table.specification.model.source, faults)
    for number in np.flatnonzero(np.isnan(values)):
        row = table.rows[number]
        values[number] = np.nan if row.op == "|" else float(row.is_variance or row.op == "~*~")
    return values


def _require_constraints(table: ParameterTable, values: np.ndarray) -> None:
    if broken := broken_constraints(table, values):
        hint = "A population takes its values from modifiers only."
        faults = [Diagnostic("The population's values break this constraint.", own.span, hint) for own in broken]
        raise specification_error(table.specification.model.source, faults)


def broken_constraints(table: ParameterTable, values: np.ndarray) -> list[Constraint]:
    scope = scope_at(table, values, gradients=False)
    sides = [(own, evaluate(own.left, scope)[0], evaluate(own.right, scope)[0]) for own in table.constraints]
    return [
        own
        for own, left, right in sides
        if not (np.isclose(left, right, rtol=1e-6) or {"==": False, "<": left < right, ">": left > right}[own.op])
    ]


def _solve_variances(table: ParameterTable, block: int, ram: Ram, values: np.ndarray, names: set[str]) -> None:
    """Sets the unstated variances of `names` so that their total variances are 1, or what their scales ask."""
    own = [(number, row) for number, row in enumerate(table.rows) if row.block == block and row.lhs in names]
    scales = {row.lhs: values[number] for number, row in own if row.op == "~*~"}
    margins = table.specification.annotations.margins
    rows = [
        number
        for number, row in own
        if row.is_variance
        and not row.explicit
        and row.start is None
        and (row.free or row.exogenous or row.lhs in margins)
    ]
    if not rows:
        return
    places = [ram.position[table.rows[number].lhs] for number in rows]
    values[rows] = 0.0
    implied = Implied(ram, values)
    wanted = np.array([scales.get(ram.names[place], 1.0) ** -2 for place in places])
    lacking = wanted - implied.full_covariance.diagonal()[places]
    values[rows] = np.linalg.lstsq(np.nan_to_num(implied.total[np.ix_(places, places)] ** 2), lacking)[0]
    if excessive := [table.rows[number].lhs for number in rows if values[number] < -1e-12]:
        raise SpecificationError(
            f"The paths into {listed(excessive)} explain more than a total variance of 1. "
            "Make them smaller, or state the residual variances."
        )


def _spread_thresholds(table: ParameterTable, block: int, ram: Ram, values: np.ndarray) -> None:
    """Thresholds without values make the categories equally likely."""
    implied = Implied(ram, values)
    for number, row in enumerate(table.rows):
        if row.op == "|" and row.block == block and np.isnan(values[number]):
            k = ram.position[row.lhs]
            quantile = ndtri(threshold_number(row.rhs) / table.categories[row.lhs])
            values[number] = implied.mean[k] + np.sqrt(abs(implied.covariance[k, k])) * quantile
