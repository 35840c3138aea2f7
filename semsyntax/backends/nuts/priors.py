"""The prior of every free parameter: the stated one, or else a weak default in the units of the data."""

from dataclasses import dataclass, replace

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.ir.distributions import DIFFERENCES, canonical
from semsyntax.ir.priors import near_rows, prior_class, stated_priors
from semsyntax.ir.table import ParameterTable, Row
from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.syntax.nodes import Distribution

_LOADING, _REGRESSION, _INTERCEPT = 5.0, 10.0, 10.0  # default standard deviations, in the parameter's own unit


@dataclass(frozen=True)
class Prior:
    distribution: Distribution
    subject: str  # its class, or the row that states it
    unit: float  # the size of the parameter, or of its root if it is a variance, if the variables were standardized
    default: bool = False
    joint: bool = False  # the distribution is a margin of one multivariate Cauchy for all of this subject
    at_time_zero: bool = False  # while the parameter in its slot is that at the first wave


def parameter_priors(problem: Problem, start_means: list[np.ndarray]) -> list[Prior]:
    """`start_means` are the rough means of all variables, by group."""
    table, stated = problem.table, stated_priors(problem.table)
    own = {row.index: row for row in reversed(table.rows) if row.prior is not None}
    sizes, offsets = np.zeros(len(table.rows)), np.zeros(len(table.rows))
    for k, (ram, unit) in enumerate(zip(problem.rams, _variable_units(problem))):
        sizes[ram.directed.rows] = unit[ram.directed.i] / _own_spreads(problem, k, unit)
        for entries in (ram.symmetric, ram.intercepts):
            sizes[entries.rows] = unit[entries.i]
        offsets[ram.intercepts.rows] = _offsets(problem, k, sizes, start_means[k])[ram.intercepts.i]
    priors = []
    for number in table.first_rows():
        row, size = table.rows[number], float(sizes[number])
        if row.index in own:
            distribution = _with_scale(canonical(stated[row.index]), row)
            priors.append(Prior(distribution, table.describe(own[row.index]), size))
        elif row.index in stated:
            priors.append(Prior(canonical(stated[row.index]), prior_class(table, row), size))
        else:
            means, target = problem.sample.groups[row.group - 1].mean, problem.rams[row.group - 1].position[row.lhs]
            centre = float(means[target]) if target < len(means) else 0.0
            default = _default(row, size, centre, float(offsets[number]))
            priors.append(Prior(default, prior_class(table, row), size, default=True))
    return priors


def nearly_equal(table: ParameterTable) -> set[int]:
    """The parameters under a prior on differences between groups."""
    classes = [name for name in DIFFERENCES if name in table.specification.annotations.priors]
    return {row.index for name in classes for rows in near_rows(table, name) for row in rows if row.free}


def _with_scale(distribution: Distribution, row: Row) -> Distribution:
    """As in blavaan, a bare gamma prior on a variance is on the precision."""
    if not row.is_variance or distribution.scale:
        return distribution
    return replace(distribution, scale="prec" if distribution.name == "gamma" else "sd")


def _default(row: Row, unit: float, centre: float, offset: float) -> Distribution:
    if row.op == "~~":
        return Distribution("half_cauchy", (unit,)) if row.is_variance else Distribution("lkj", (1.0,))
    if row.op == "~1":
        return Distribution("normal", (centre, _INTERCEPT * (unit + offset)))
    return Distribution("normal", (0.0, (_LOADING if row.op == "=~" else _REGRESSION) * unit))


def _own_spreads(problem: Problem, group: int, units: np.ndarray) -> np.ndarray:
    """By arrow, its source's unit. That of a column is what the target's other observed predictors leave of it.

    No least-squares slope exceeds the target's standard deviation over that one, however collinear the predictors are.
    """
    ram, covariance = problem.rams[group], problem.sample.groups[group].covariance
    arrows, spreads = ram.directed, units[ram.directed.j]
    observed = (arrows.j < ram.n_observed) & (problem.row_index[arrows.rows] >= 0)
    for target in np.flatnonzero(np.bincount(arrows.i[observed]) > 1):
        own = observed & (arrows.i == target)
        partial = precision_of(covariance[np.ix_(arrows.j[own], arrows.j[own])]).diagonal() ** -0.5
        spreads[own] = np.fmin(spreads[own], partial)
    return spreads


def _offsets(problem: Problem, group: int, sizes: np.ndarray, means: np.ndarray) -> np.ndarray:
    """How far each intercept may lie from its prior's mean: by each predictor's mean times the size of its slope."""
    ram = problem.rams[group]
    arrows, latent = ram.directed, np.arange(len(ram.names)) >= ram.n_observed
    fixed = np.abs(problem.fixed_values[arrows.rows])
    slopes, distances = np.where(np.isnan(fixed), sizes[arrows.rows], fixed), np.abs(means)
    for _ in range(1 + (latent.sum() if ram.depth is None else ram.depth)):
        offsets = np.bincount(arrows.i, slopes * distances[arrows.j], len(means))
        distances = np.where(latent, np.maximum(offsets, np.abs(means)), distances)
    return np.where(latent, distances, offsets)


def _variable_units(problem: Problem) -> list[np.ndarray]:
    """By group: a column's standard deviation, and for a factor what its fixed loadings or its variance imply."""
    values = problem.fixed_values
    units = []
    for ram, group in zip(problem.rams, problem.sample.groups):
        unit = np.full(len(ram.names), np.nan)
        unit[: ram.n_observed] = np.sqrt(group.covariance.diagonal())
        for number, i, j in zip(ram.symmetric.rows, ram.symmetric.i, ram.symmetric.j):
            if i == j >= ram.n_observed and values[number] > 0:
                unit[i] = np.sqrt(values[number])
        arrows = [a for a in zip(np.abs(values[ram.directed.rows]), ram.directed.i, ram.directed.j) if a[0] > 0]
        for _ in range(len(ram.names) - ram.n_observed):
            if not np.isnan(unit).any():
                break
            implied = np.full(len(unit), np.nan)
            for weight, target, source in arrows:  # no factor varies more than any of its markers allows
                implied[source] = np.fmin(implied[source], unit[target] / weight)
            unit = np.where(np.isnan(unit), implied, unit)
        units.append(unit)
    # A factor whose scale comes from equal loadings takes its unit from the group that sets it.
    known: dict[str, float] = {}
    for ram, unit in zip(problem.rams, units):
        known = {name: size for name, size in zip(ram.names, unit) if size > 0} | known
    return [
        np.where(unit > 0, unit, [known.get(name, 1.0) for name in ram.names]) for ram, unit in zip(problem.rams, units)
    ]
