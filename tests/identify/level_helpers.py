"""Random two-level models, and the moments of a whole cluster, which share no code with the checker."""

import random

import numpy as np

from semsyntax.errors import SpecificationError
from semsyntax.identify import check_table
from tests.identify.helpers import table_of

_ROWS = 7  # of the cluster: more than the predictors and their products that have a random coefficient


def _level(rng, factors, predictors):
    def modifier(rate, choices=("NA*", "1*", "0*", "a*", "b*")):
        return rng.choice(choices) if rng.random() < rate else ""

    rate, names = rng.choice([0, 0.1, 0.4]), [f"y{k}" for k in range(rng.randint(1, 4))]
    names += ["z"] * (rng.random() < 0.15 and factors[0] != "fw")
    lines = []
    for factor in factors[: rng.choice([0, 1, 1, 1, 2])]:
        items = sorted(rng.sample(names, rng.randint(1, len(names))))
        lines.append(f"{factor} =~ " + " + ".join(modifier(rate) + item for item in items))
        names = [*names, factor] if factor == factors[-1] else names
    everything = list(dict.fromkeys([*names, *(line.split()[0] for line in lines)]))
    for _ in range(rng.randint(0 if lines else 1, 3)):
        lhs, rhs = rng.choice(everything), rng.choice([*everything, *predictors * 2])
        lines.append(
            f"{lhs} {'~~' if lhs == rhs or (rhs in everything and rng.random() < 0.4) else '~'} {modifier(rate)}{rhs}"
        )
    lines += [f"{name} ~ {modifier(1, ('NA*', '0*', 'm*'))}1" for name in everything if rng.random() < rate / 2]
    return lines, everything


def random_report(seed):
    rng = random.Random(seed)
    while True:
        within, outcomes = _level(rng, ["fw", "gw"], ["x1", "x2", "x3"])
        between, above = _level(rng, [rng.choice(["fb", "fb", "fw"]), "gb"], ["w", "x3"])
        for slope in rng.choice([[], [], ["s"], ["s", "t"], ["s", "s"], ["s", "t", "u"]]):
            within.append(f'{rng.choice(outcomes)} ~ rv("{slope}")*{rng.choice(["x1", "x1", "x2"])}')
            extras = [
                f"{slope} ~ w",
                f"{slope} ~~ {rng.choice(above)}",
                f"{rng.choice(above)} ~ {slope}",
                f"{slope} ~~ s",
            ]
            between += [line for line in extras if rng.random() < 0.3]
            within += [f"{rng.choice(outcomes)} ~ x1:w"] * (
                rng.random() < 0.15 and any("w" in own.split() for own in between)
            )
        options = {"std_lv": rng.random() < 0.2, "int_lv_free": rng.random() < 0.1}
        if rng.random() < 0.2:
            options |= {
                "groups": 2,
                "group_equal": rng.sample(["loadings", "intercepts", "residuals"], rng.randint(0, 2)),
            }
        try:
            return check_table(table_of("\n".join(["level: 1", *within, "level: 2", *between]), **options))
        except SpecificationError:
            continue


def cluster_moments(table, values):
    """Of all rows of one cluster in each group, at fixed values of the predictors whose slopes are random."""
    return np.concatenate([_group_moments(table, values, group) for group in range(1, len(table.groups) + 1)])


def _group_moments(table, values, group):
    """One RAM model of the cluster: a copy of level 1 for each row, level 2, and their observed sums."""
    within, between = (block.variables for block in table.blocks if block.group == group)
    rng = np.random.default_rng(0)
    given = {row.rhs: rng.normal(size=_ROWS) for row in table.slopes(group)}
    product = "x1:w" if "x1" in given and "w" in between.observed else ""
    below = [name for name in (*within.observed, *within.latent) if name not in (*given, product)]
    count = _ROWS if given else 2
    nodes = [(name, -1) for name in (*between.observed, *between.latent)]
    at = {node: k for k, node in enumerate(nodes + [(name, i) for i in range(count) for name in below])}
    paths, residuals = np.zeros((2, len(at), len(at)), complex)
    intercepts = np.zeros(len(at), complex)
    for row, value in zip(table.rows, values):
        for i in () if row.group != group else [-1] if row.level == 2 else range(count):
            source, target = row.arrow
            if row.random_slope:
                paths[at[target, i], at[row.random_slope, -1]] += given[source][i]
            elif row.op == "~" and i >= 0 and source in given:
                intercepts[at[target, i]] += value * given[source][i]
            elif row.op == "~" and i >= 0 and source == product:
                paths[at[target, i], at["w", -1]] += value * given["x1"][i]
            elif row.op in ("~", "=~"):
                paths[at[target, i], at[source, i]] = value
            elif row.op == "~1" and (row.lhs, i) in at:
                intercepts[at[row.lhs, i]] += value
            elif (row.lhs, i) in at and (row.rhs, i) in at:
                residuals[at[row.lhs, i], at[row.rhs, i]] = residuals[at[row.rhs, i], at[row.lhs, i]] = value
    effects = np.linalg.inv(np.eye(len(at)) - paths)
    lines = [effects[at[name, -1]] for name in between.observed if name not in within.observed]
    lines += [
        effects[at[name, i]] + (effects[at[name, -1]] if name in between.observed else 0)
        for i in range(count)
        for name in within.observed
        if name in below
    ]
    reach = np.array(lines)
    return np.concatenate([(reach @ residuals @ reach.T)[np.triu_indices(len(reach))], reach @ intercepts])


def jacobian(table, extra=None):
    """By complex steps. `extra` is the position of a fixed row, whose derivative is the last column."""
    rng = np.random.default_rng(1)
    point = np.array([rng.uniform(0.2, 0.9) + 2 * row.is_variance for row in table.representatives()])
    known = [rng.uniform(0.2, 0.9) + 2 * row.is_variance if row.exogenous else row.value for row in table.rows]
    values = np.array([point[row.index] if row.free else value for row, value in zip(table.rows, known)])
    indices = np.array([row.index for row in table.rows])
    steps = [indices == k for k in range(table.n_free)] + [np.arange(len(values)) == extra] * (extra is not None)
    return np.array([cluster_moments(table, values + 1e-30j * step).imag / 1e-30 for step in steps]).T


def null_space(matrix):
    if not matrix.size:
        return np.zeros((0, 0))
    _, singular, right = np.linalg.svd(np.pad(matrix, ((0, matrix.shape[1]), (0, 0))), full_matrices=False)
    return right[singular < 1e-11 * max(singular[0], 1)].T
