"""A population's values in the units and origins that the fitted model gives its variables.

A population with a unit factor variance, fitted with a marker loading, has other true loadings than those written.
Comparing by name alone would report that as bias.
"""

from collections.abc import Mapping

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.errors import ModelWarning, SpecificationError, warn
from semsyntax.ir.coding import markers_of
from semsyntax.ir.table import ParameterTable, Row
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.nesting import fit_exactly
from semsyntax.numerics.standardize import standardize
from semsyntax.results.estimates import with_definitions
from semsyntax.workflows.simulation.population import Population, broken_constraints
from semsyntax.workflows.simulation.products import drawn_products


def true_values(population: Population, problem: Problem, standardized: bool) -> np.ndarray:
    """By row of the fit's estimates. A path that the population lacks is 0; a variable that it lacks gives NaN."""
    table = problem.table
    if population.on_correlation_scale and not standardized:
        raise SpecificationError("A copula fit's values are on the correlation scale. Pass standardized=True.")
    sources = matching_groups(population, problem, standardized)
    values: list[float] = []
    first = None
    for group, source in enumerate(sources, 1):
        rows = [row for row in table.rows if row.group == group]
        metric = Metric(population, source, rows, problem, first)
        first = first or metric
        values += [metric.value(row) for row in rows]
    truth = np.array(values)
    if not meets_equalities(table, truth):
        truth = _by_fitting(population, sources, problem, truth)
    return with_definitions(table, standardize(problem, truth)[1] if standardized else truth)


def matching_groups(population: Population, problem: Problem, standardized: bool) -> list[int]:
    """The population's group for each of the model's. Raises where no truth is known."""
    table = problem.table
    if standardized and (
        drawn := [name for k in range(len(population.labels)) for name in drawn_products(population, k)]
    ):
        raise SpecificationError(f"The standardized truth is not known for a population with the product {drawn[0]}.")
    if len(table.groups) != len(population.labels):
        if len(population.labels) > 1:
            raise SpecificationError("The population and the model have different groups, so pass the truth yourself.")
        sources = [0] * len(table.groups)
    else:
        labels = [group.label for group in problem.sample.groups]
        named = set(labels) == set(population.labels)
        sources = [population.labels.index(label) if named else k for k, label in enumerate(labels)]
    return sources


def meets_equalities(table: ParameterTable, values: np.ndarray) -> bool:
    first = {row.index: value for row, value in reversed(list(zip(table.rows, values)))}
    tied = all(np.isclose(first[row.index], v, equal_nan=True) for row, v in zip(table.rows, values) if row.free)
    return tied and not any(constraint.op == "==" for constraint in broken_constraints(table, values))


def _by_fitting(population: Population, sources: list[int], problem: Problem, named: np.ndarray) -> np.ndarray:
    """Labels and constraints can set a metric too, as in effects coding. An exact fit to the population finds it."""
    implied = [Implied(population.rams[source], population.values) for source in sources]
    known = all(name in own.ram.position for own, group in zip(implied, problem.sample.groups) for name in group.names)
    if known and not problem.table.specification.annotations.margins and problem.unrotated is None:
        exact = fit_exactly(problem, implied, population.table.meanstructure)
        if exact is not None:
            return exact
    warn_of_broken_equalities()
    return named


def warn_of_broken_equalities() -> None:
    warn(
        "The population's values break the model's equalities, and are taken as the truth all the same. If those "
        "equalities set a factor's scale or origin, the bias is not real: pass truth= in the model's metric.",
        ModelWarning,
    )


class Metric:
    """A variable v of the population is (v + origin) / unit in the fitted model."""

    def __init__(
        self,
        population: Population,
        source: int,
        rows: list[Row],
        problem: Problem,
        first: "Metric | None",
        units: Mapping[str, float] | None = None,
    ) -> None:
        """`source` is a block of the population. `units` are those that another level sets."""
        ram = population.rams[source]
        self.position, self.implied = ram.position, Implied(ram, population.values)
        self.products = set(drawn_products(population, population.table.blocks[source].group - 1))
        pairs = zip(population.table.rows, population.values)
        self.thresholds = {row.key: value for row, value in pairs if row.op == "|" and row.group == source + 1}
        self.intercepts = self.implied.intercepts.copy()
        if population.sample is not None and not population.table.meanstructure:
            means = np.pad(population.sample.groups[source].mean, (0, len(ram.names) - ram.n_observed))
            self.intercepts = means - self.implied.directed @ means
        variables = problem.table.variables_of(rows[0])
        margins = problem.table.specification.annotations.margins
        arbitrary = [name for name in (*variables.observed, *variables.latent) if name in self.position]
        arbitrary = [name for name in arbitrary if name in margins or name in variables.latent]
        fixed = [row for row in rows if not (row.free or row.exogenous or row.derived) and self._knows(row)]
        specification = problem.table.specification
        unconditional = specification.annotations.ordered and not specification.conditional_covariates(
            rows[0].group - 1
        )
        self.given = [
            self.position[name] for name in variables.covariates if name in self.position and not unconditional
        ]
        self.unit, self.origin = np.ones(len(ram.names)), np.zeros(len(ram.names))
        for name in arbitrary if first else ():  # a group without an anchor of its own borrows the first group's
            if first and name in first.position:
                self.unit[self.position[name]] = first.unit[first.position[name]]
                self.origin[self.position[name]] = first.origin[first.position[name]]
        for name, unit in (units or {}).items():
            self.unit[self.position[name]] = unit
        arbitrary = [name for name in arbitrary if name not in variables.slopes]
        for _ in range(ram.depth or 1):
            for name in arbitrary:
                self._set_unit(name, fixed, rows)
        anchors = {row.lhs: row for row in fixed if row.op == "~1" and row.lhs in arbitrary}
        if problem.table.specification.options.marker_int_zero:
            intercepts = {row.lhs: row for row in fixed if row.op == "~1"}
            markers = {factor: item for factor, item in markers_of(rows).items() if factor in arbitrary}
            anchors = {factor: intercepts[item] for factor, item in markers.items() if item in intercepts} | anchors
        self._set_origins(anchors)

    def _knows(self, row: Row) -> bool:
        return row.lhs in self.position and (row.op in ("~1", "|") or row.rhs in self.position)

    def _deviation(self, k: int) -> float:
        """Given the covariates, which is what a scale `~*~` refers to."""
        slopes = self.implied.total[k, self.given]
        explained = slopes @ self.implied.full_covariance[np.ix_(self.given, self.given)] @ slopes
        return float(np.sqrt(self.implied.full_covariance[k, k] - explained))

    def _set_unit(self, name: str, fixed: list[Row], rows: list[Row]) -> None:
        k, directed = self.position[name], self.implied.directed
        for row in (row for row in fixed if row.lhs == name and row.value != 0 and row.op == "=~"):
            if loading := directed[self.position[row.rhs], k]:
                self.unit[k] = row.value * self.unit[self.position[row.rhs]] / loading
                return
        for row in (row for row in fixed if row.lhs == name and row.value > 0):
            if row.op == "~*~":
                self.unit[k] = self._deviation(k) * row.value
            elif row.is_variance and self.implied.symmetric[k, k] > 0:
                items = [self.position[r.rhs] for r in rows if r.op == "=~" and r.lhs == name and self._knows(r)]
                leading = next((np.sign(directed[i, k] * self.unit[i]) for i in items if directed[i, k]), 1.0)
                self.unit[k] = leading * np.sqrt(self.implied.symmetric[k, k] / row.value)

    def _set_origins(self, anchors: dict[str, Row]) -> None:
        """By variable, the fixed intercept that sets its origin: its own, or its marker's."""
        moved = [self.position[name] for name in anchors]
        places = [self.position[row.lhs] for row in anchors.values()]
        effect = np.eye(len(self.unit)) - self.implied.directed
        wanted = np.array([row.value for row in anchors.values()]) * self.unit[places]
        if places:
            lacking = wanted - (self.intercepts + effect @ self.origin)[places]
            self.origin[moved] += np.linalg.lstsq(effect[np.ix_(places, moved)], lacking)[0]
        self.intercepts += effect @ self.origin

    def value(self, row: Row) -> float:
        if not self._knows(row) or row.nuisance or (row.op != "~" and self.products & {row.lhs, row.rhs}):
            return np.nan
        k = self.position[row.lhs]
        if row.op in ("=~", "~"):
            source, target = (self.position[name] for name in row.arrow)
            return self.implied.directed[target, source] * self.unit[source] / self.unit[target]
        if row.op == "~~":
            other = self.position[row.rhs]
            return self.implied.symmetric[k, other] / (self.unit[k] * self.unit[other])
        if row.op == "|":
            return (self.thresholds.get(row.key, np.nan) + self.origin[k]) / self.unit[k]
        return self.intercepts[k] / self.unit[k] if row.op == "~1" else self.unit[k] / self._deviation(k)
