"""A two-level population's values in the fitted model's terms, which one level may set for the other."""

from dataclasses import replace

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.errors import SpecificationError
from semsyntax.ir.table import Row
from semsyntax.numerics.implied import Implied
from semsyntax.results.estimates import with_definitions
from semsyntax.results.parts import Parts
from semsyntax.workflows.simulation.population import Population
from semsyntax.workflows.simulation.truth import Metric, matching_groups, meets_equalities, warn_of_broken_equalities


def two_level_truth(population: Population, pilot: Parts, standardized: bool) -> np.ndarray:
    """By row of the fit's estimates."""
    problem, table = pilot.problem, pilot.problem.table
    if population.table.two_level != table.two_level:
        raise SpecificationError("The population and the model have different levels, so pass the truth yourself.")
    population = _at_mean_slopes(population)
    values: list[float] = []
    first: tuple[Metric | None, Metric | None] = (None, None)
    for group, source in enumerate(matching_groups(population, problem, standardized)):
        lower, upper = ([row for row in table.rows if row.block == 2 * group + k] for k in (0, 1))
        within = Metric(population, 2 * source, lower, problem, first[0])
        values += [0.0 if row.random_slope else within.value(row) for row in lower]
        # A slope is known by its path, whatever its name, and has the unit of its outcome.
        random = {row.key: row.random_slope for row in population.table.slopes(source + 1)}
        paths = {row.random_slope: row for row in reversed(table.slopes(group + 1))}
        names = {name: random.get(path.key, f" {name}") for name, path in paths.items()}
        units = {random[row.key]: within.unit[within.position[row.lhs]] for row in paths.values() if row.key in random}
        renamed = [replace(row, lhs=names.get(row.lhs, row.lhs), rhs=names.get(row.rhs, row.rhs)) for row in upper]
        tied = {row.index: value for row, value in zip(table.rows, values) if row.free}
        between = Metric(population, 2 * source + 1, _anchored(renamed, tied), problem, first[1], units)
        constant = {name: within.value(row) for name, row in paths.items() if row.key not in random}
        for row, own in zip(upper, renamed):
            if constant.keys().isdisjoint((row.lhs, row.rhs)):
                values.append(between.value(own))
            else:
                values.append(constant[row.lhs] if row.op == "~1" else 0.0)
        first = (first[0] or within, first[1] or between)
    truth = _with_means_above(problem, np.array(values))
    if not meets_equalities(table, truth):
        warn_of_broken_equalities()
    return with_definitions(table, pilot.standardized(truth) if standardized else truth)


def _at_mean_slopes(population: Population) -> Population:
    """What a model that fixes a random slope should find."""
    values = population.values.copy()
    for number, row in enumerate(population.table.rows):
        if row.random_slope:
            above = population.rams[row.block + 1]
            values[number] = Implied(above, population.values).full_mean[above.position[row.random_slope]]
    return replace(population, values=values)


def _anchored(rows: list[Row], tied: dict[int, float]) -> list[Row]:
    """A factor without a unit of its own takes it from the loadings that it shares with an earlier block."""
    scaled = {row.lhs for row in rows if (row.op == "=~" or row.is_variance) and not row.free and row.value != 0}
    return [
        replace(row, free=False, value=tied[row.index])
        if row.op == "=~" and row.lhs not in scaled and np.isfinite(tied.get(row.index, np.nan))
        else row
        for row in rows
    ]


def _with_means_above(problem: Problem, truth: np.ndarray) -> np.ndarray:
    """What the population has in the intercepts that the model fixes at level 1 goes to the free intercepts."""
    table, truth = problem.table, truth.copy()
    for group, variables in enumerate(table.groups, 1):
        rows = {k: row for k, row in enumerate(table.rows) if row.op == "~1" and row.group == group}
        fixed = [k for k, row in rows.items() if table.is_split(row) and not row.free]
        surplus = np.nan_to_num(truth[fixed] - [rows[k].value for k in fixed])
        if not surplus.any():
            continue
        implied = {
            block: Implied(problem.rams[block], np.nan_to_num(truth)) for block in (2 * group - 2, 2 * group - 1)
        }
        effects = {}
        for k, row in rows.items():
            own, position = implied[row.block], problem.rams[row.block].position
            effects[k] = [
                own.total[position[y], position[row.lhs]] if y in position else 0.0 for y in variables.observed
            ]
        free = [k for k, row in rows.items() if (row.free or row.exogenous) and row.lhs in variables.observed]
        free += [
            k for k, row in rows.items() if row.free and row.lhs in variables.latent and row.lhs not in variables.slopes
        ]
        if free:
            shift = surplus @ np.array([effects[k] for k in fixed])
            truth[free] += np.linalg.lstsq(np.array([effects[k] for k in free]).T, shift)[0]
        truth[fixed] = [rows[k].value for k in fixed]
    return truth
