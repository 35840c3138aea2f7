"""Geweke's (2004) joint test of each copula sampler: python -m tests.benchmarks.copula_joint [REPLICATIONS]

Parameters are drawn from the prior and responses from the model, by code that shares nothing with the kernels. The
responses' ranks are the data, so that state is an exact draw from its posterior, and must still be one after any
number of iterations. The replications are independent, so each statistic's change has a plain z test.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from semsyntax.backends.copula.arrays import FIXED, GDP_PRIOR
from semsyntax.backends.copula.defaults import default_equations, joint_moves
from semsyntax.backends.copula.priors import LEARNED_SCALE
from semsyntax.backends.copula.samplers import ConjugateSampler, ConstrainedSampler
from semsyntax.backends.copula.solver import make_plan
from semsyntax.backends.copula.ties import build_ties
from semsyntax.errors import silenced
from semsyntax.ir.priors import stated_priors
from semsyntax.pipeline import prepare

MARGINS = "@margin x1: binary\n@margin x2, x5: ordinal\n@margin x3: rank\n@margin x6: count\n"  # x4 is normal
TWO_FACTORS = "f =~ x1 + x2 + x3\ng =~ x4 + x5 + x6\n"
STRUCTURAL = "f =~ x1 + x2 + x3\ng =~ x4 + x5 + x3\nf ~ w + v\ng ~ f + x6\nx6 ~ w\nx2 ~~ x5\nx2 ~~ x4\nx1 ~ v\n"

# The model, the rows in each group, and whether the constrained sampler is forced on a model that has no need of it.
CASES = {
    "exploratory": ("f =~ x1 + x2 + x3 + x4 + x5 + x6\ng =~ x2 + x3 + x4 + x5 + x6\nf ~~ 0*g\n", 40, False),
    "normal prior": (
        TWO_FACTORS + "g =~ x3\n@prior loadings: normal(0, 1)\n@prior factor_correlations: lkj(2)\n",
        40,
        False,
    ),
    "G-Wishart": ("f =~ x1 + x2 + x3\ng =~ x4 + x5\nh =~ x6\n@prior precision: g_wishart\n", 40, False),
    "second order": ("f =~ x1 + x2\ng =~ x3 + x4\nh =~ x5 + x6\ntop =~ f + g + h\n", 40, False),
    "regressions": (STRUCTURAL, 40, False),
    "fewer rows than items": (TWO_FACTORS, 5, False),
    "as many rows as variables": (TWO_FACTORS, 8, False),
    "shared loadings": (TWO_FACTORS + "@group half\n@equal loadings\n", 30, False),
    "fixed and signed": ('f =~ 0.6*x1 + a*x2 + a*x3\ng =~ NA*x4 + prior("normal(1, 0.5)")*x5 + x6\n', 40, False),
    "regressions, constrained": (STRUCTURAL, 40, True),
    "written GDP": (TWO_FACTORS + "@prior loadings: gdp(3, 1)\n", 40, False),
    "separate groups": (TWO_FACTORS + "@group half\n", 20, False),
    "collinear, constrained": (TWO_FACTORS + "f ~ w + near + v\n", 40, True),
    "mirror images": (TWO_FACTORS + 'g ~ prior("normal(0.4, 0.6)")*f\n@prior loadings: normal(0.2, 1)\n', 40, False),
}


def template(n, rng):
    """It fixes only the size of each level, the missing cells and the covariates."""
    place = np.tile(np.arange(n), 2)
    frame = pd.DataFrame(
        {"x1": place < 0.4 * n, "x2": place * 3 // n, "x5": place % 4, "x6": np.maximum(place, n // 3)}
    )
    frame = frame.astype(float).assign(**{name: rng.normal(size=2 * n) for name in ("x3", "x4", "w", "v")})
    for offset, name in enumerate(("x2", "x3", "x4", "x6")):
        frame.loc[(place + offset) % 5 == 0, name] = np.nan
    return frame.assign(near=frame.w + 0.3 * frame.v**2, half=np.repeat(["a", "b"], n))


def draw_coefficient(prior, rng):
    kind, first, second = prior
    if kind == GDP_PRIOR:
        return rng.choice([-1, 1]) * second * rng.pareto(first)
    return rng.normal(first, second)


def draw_correlations(residual, shape, rng):
    """By rejection from the uniform distribution."""
    free = np.tril(shape > 0)
    while True:
        residual[free] = residual.T[free] = rng.uniform(-1, 1, free.sum())
        if np.linalg.eigvalsh(residual)[0] > 0 and rng.random() < np.linalg.det(residual) ** (max(shape.max(), 1) - 1):
            return


def draw_scales(plan, structure, prior, shared, rng):
    """Puts a scale for each factor into `prior`. In these cases, groups share all their loadings or none."""
    table = plan.scaled.problem.table
    stated = stated_priors(table)
    for (_, i, j), row in zip(structure.cells, (table.rows[number] for number in structure.rows)):
        if row.op == "=~" and row.free and row.index not in stated and not plan.wishart_dof:
            factor = row.lhs, 0 if plan.ties else row.group
            prior[i, j, 2] = shared.setdefault(factor, rng.gamma(LEARNED_SCALE[0], 1 / LEARNED_SCALE[1]))


def draw_prior(plan, structure, prior, shared, rng):
    """Unscaled coefficients and residual correlations. `shared` holds the coefficients that are already drawn."""
    graph, rows = structure.graph, plan.scaled.problem.table.rows
    size = len(graph.role)
    coefficients, residual, deviation = np.zeros((size, size)), np.eye(size), np.ones(size)
    if plan.wishart_dof:
        roots = np.flatnonzero(graph.n_parents == 0)
        root = rng.normal(size=(int(plan.wishart_dof) + len(roots) - 1, len(roots)))
        covariance = np.linalg.inv(root.T @ root)
        deviation[roots] = np.sqrt(covariance.diagonal())
        residual[np.ix_(roots, roots)] = covariance / np.outer(deviation[roots], deviation[roots])
    else:
        draw_correlations(residual, graph.shape, rng)
    for (arrow, i, j), row in zip(structure.cells, (rows[number] for number in structure.rows)):
        if arrow and plan.wishart_dof:
            coefficients[i, j] = rng.normal(0, deviation[j])
        elif arrow and row.free:
            coefficients[i, j] = shared.setdefault(row.index, draw_coefficient(prior[i, j], rng))
        elif arrow:
            coefficients[i, j] = row.value / np.sqrt(1 - row.value**2)
        elif i != j and not row.free:
            residual[i, j] = residual[j, i] = row.value
    return coefficients, residual


def implied_deviation(coefficients, residual):
    total = np.linalg.inv(np.eye(len(residual)) - coefficients)
    return np.sqrt((total @ residual @ total.T).diagonal())


def reset(sampler, missing, rng):
    """Puts a draw of parameters and responses into the sampler, and their ranks into its data."""
    plan, shared = sampler.plan, {}
    groups = zip(plan.structures, plan.layouts, sampler.states, sampler.priors, missing)
    for structure, layout, state, prior, absent in groups:
        draw_scales(plan, structure, prior, shared, rng)
        coefficients, residual = draw_prior(plan, structure, prior, shared, rng)
        errors = np.linalg.cholesky(residual) @ rng.normal(size=state.values.shape)
        fixed = structure.graph.role == FIXED
        errors[fixed] = state.values[fixed]
        values = np.linalg.solve(np.eye(len(residual)) - coefficients, errors)
        scale = np.ones(len(values)) if plan.ties is None else implied_deviation(coefficients, residual)
        state.values[:] = values / scale[:, None]
        state.coefficients[:] = coefficients * scale / scale[:, None]
        state.residual[:] = residual / np.outer(scale, scale)
        state.residual_precision[:] = np.linalg.inv(state.residual)
        layout.ranks.rows[:] = np.argsort(np.where(absent, np.inf, values[: len(absent)]))


def with_expected_factors(state, items):
    """The sampler keeps no factor scores, so their means given the responses stand in."""
    total = np.linalg.inv(np.eye(len(state.residual)) - state.coefficients)
    covariance = total @ state.residual @ total.T
    return covariance[:, :items] @ np.linalg.solve(covariance[:items, :items], state.values[:items])


def statistics(sampler):
    """Bounded or light-tailed functions of the parameters, of the responses, and of both."""
    found = []
    plan = sampler.plan
    for structure, layout, state, prior in zip(plan.structures, plan.layouts, sampler.states, sampler.priors):
        deviation = implied_deviation(state.coefficients, state.residual)
        arrow, i, j = structure.cells[[plan.scaled.problem.table.rows[k].free for k in structure.rows]].T
        scaled = np.where(arrow, state.coefficients[i, j] * deviation[j], state.residual[i, j] / deviation[j])
        scaled /= deviation[i]
        if (learned := prior[i, j, 2] != structure.graph.prior[i, j, 2]).any():
            logs = np.log(prior[i, j, 2] / structure.graph.prior[i, j, 2])[learned]
            found += [logs, logs**2, logs * abs(scaled[learned])]
        moving = structure.graph.role != FIXED
        values = with_expected_factors(state, len(layout.margins))
        errors = (values - state.coefficients @ values) / np.sqrt(state.residual.diagonal())[:, None]
        values /= deviation[:, None]
        found += [scaled, scaled**2, scaled * (values[i] * values[j]).mean(axis=1)]
        found += [(own[moving] ** power).mean(axis=1) for own in (values, errors) for power in (1, 2)]
        found.append(values[moving].mean(axis=1) ** 2)
        for item in np.flatnonzero(moving[: len(layout.margins)]):
            ordered = np.sort(values[item, layout.ranks.rows[item, : layout.margins[item].counts.sum()]])
            found.append(np.diff(ordered[np.linspace(0, len(ordered) - 1, 4).astype(int)]))
    return np.concatenate([*found, [own.mean() for own in found]])  # the means show a small fault that all share


def z_scores(name, replications, iterations=5, seed=1, tamper=None):
    """`tamper` changes the plan that the sampler follows, but not the one that the draws come from."""
    text, n, constrained = CASES[name]
    rng = np.random.default_rng(seed)
    frame = template(n, rng)
    with silenced():
        problem = prepare(text + MARGINS, frame if "@group" in text else frame[:n], {"check": False})
    plan = make_plan(problem)
    if constrained:
        table = plan.scaled.problem.table
        moves = joint_moves(default_equations(table, plan.structures, plan.layouts))
        plan = replace(plan, ties=build_ties(table, plan.structures, moves))
    sampler = (ConjugateSampler if plan.ties is None else ConstrainedSampler)(plan, 1, rng)
    missing = [np.isnan(group.rows[layout.order].T) for group, layout in zip(problem.sample.groups, plan.layouts)]
    changes = []
    for _ in range(replications):
        sampler.plan = plan
        reset(sampler, missing, rng)
        before = statistics(sampler)
        sampler.plan = tamper(plan) if tamper else plan
        sampler.run(np.full(iterations, -1), False)
        changes.append(statistics(sampler) - before)
    return np.mean(changes, axis=0) / stats.sem(changes)


def p_value(scores):
    """Of the largest, by Bonferroni's bound."""
    return min(1.0, 2 * len(scores) * stats.norm.sf(np.abs(scores).max()))


def main(replications=10000):
    print(f"{replications} replications of 10 iterations\n{'case':28}statistics  largest |z|  Bonferroni p")
    for name in CASES:
        scores = z_scores(name, replications, iterations=10, seed=2)
        print(f"{name:28}{len(scores):10}{np.abs(scores).max():13.2f}{p_value(scores):14.3f}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
