"""The prior of every free parameter: the stated one, or else a weak default in the units of the data."""

from dataclasses import dataclass, replace

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.ir.distributions import canonical
from semsyntax.ir.priors import prior_class, stated_priors
from semsyntax.ir.table import Row
from semsyntax.syntax.nodes import Distribution

_LOADING, _REGRESSION, _INTERCEPT = 5.0, 10.0, 10.0  # default standard deviations, in the parameter's own unit


@dataclass(frozen=True)
class Prior:
    distribution: Distribution
    subject: str  # its class, or the row that states it
    unit: float  # the size of the parameter, or of its root if it is a variance, if the variables were standardized
    default: bool = False


def parameter_priors(problem: Problem, start_means: list[np.ndarray]) -> list[Prior]:
    """`start_means` are the rough means of all variables, by group."""
    table, stated = problem.table, stated_priors(problem.table)
    own = {row.index: row for row in reversed(table.rows) if row.prior is not None}
    units = _variable_units(problem)
    offsets = [_offsets(problem, k, means / units[k]) for k, means in enumerate(start_means)]
    priors = []
    for row in table.representatives():
        position, unit = problem.rams[row.group - 1].position, units[row.group - 1]
        source, target = (position[name] for name in (row.arrow if row.op != "~1" else (row.lhs, row.lhs)))
        size = float(unit[target] / unit[source] if row.op in ("=~", "~") else unit[target])
        if row.index in own:
            distribution = _with_scale(canonical(stated[row.index]), row)
            priors.append(Prior(distribution, table.describe(own[row.index]), size))
        elif row.index in stated:
            priors.append(Prior(canonical(stated[row.index]), prior_class(table, row), size))
        else:
            means = problem.sample.groups[row.group - 1].mean
            centre = float(means[target]) if target < len(means) else 0.0
            default = _default(row, size, centre, float(offsets[row.group - 1][target]))
            priors.append(Prior(default, prior_class(table, row), size, default=True))
    return priors


def _with_scale(distribution: Distribution, row: Row) -> Distribution:
    """As in blavaan, a bare gamma prior on a variance is on the precision."""
    if not row.is_variance or distribution.scale:
        return distribution
    return replace(distribution, scale="prec" if distribution.name == "gamma" else "sd")


def _default(row: Row, unit: float, centre: float, offset: float) -> Distribution:
    if row.op == "~~":
        return Distribution("half_cauchy", (unit,)) if row.is_variance else Distribution("lkj", (1.0,))
    if row.op == "~1":
        return Distribution("normal", (centre, _INTERCEPT * unit * (1 + offset)))
    return Distribution("normal", (0.0, (_LOADING if row.op == "=~" else _REGRESSION) * unit))


def _offsets(problem: Problem, group: int, standardized_means: np.ndarray) -> np.ndarray:
    """How far each intercept may lie from its variable's mean: a predictor far from zero moves it by as much."""
    ram, distances = problem.rams[group], np.abs(standardized_means)
    offsets = np.where(np.arange(len(distances)) < ram.n_observed, 0.0, distances)
    for _ in range(len(distances) if ram.depth is None else ram.depth):
        np.maximum.at(offsets, ram.directed.i, np.maximum(offsets, distances)[ram.directed.j])
    return offsets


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
