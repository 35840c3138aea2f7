"""Runs the chains of a copula model, and gathers their draws."""

from dataclasses import replace

import numpy as np

from semsyntax.backends.copula.defaults import (
    default_equations,
    factor_equations,
    joint_moves,
    learned_scales,
    widen_priors,
)
from semsyntax.backends.copula.margins import Layout
from semsyntax.backends.copula.mirrors import build_mirrors
from semsyntax.backends.copula.modes import search_modes
from semsyntax.backends.copula.priors import describe_priors, wishart_dof
from semsyntax.backends.copula.refusals import refuse
from semsyntax.backends.copula.review import review
from semsyntax.backends.copula.samplers import ConjugateSampler, ConstrainedSampler, Plan, Sampler
from semsyntax.backends.copula.scale import correlation_scale
from semsyntax.backends.copula.signs import align_signs, binding_markers
from semsyntax.backends.copula.solution import CopulaPosterior
from semsyntax.backends.copula.starts import starting_parameters
from semsyntax.backends.copula.structure import build_structures, wishart_fault
from semsyntax.backends.copula.surface import Surface
from semsyntax.backends.copula.ties import build_ties, constrained_rows
from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample
from semsyntax.data.validate import check_rank
from semsyntax.errors import SpecificationError
from semsyntax.numerics.mcmc.chains import Schedule, run_chains
from semsyntax.numerics.mcmc.posterior import summarize_draws

WARMUP = 300
SNAPSHOTS = 200  # draws, over all chains, whose margins are kept
FEWEST_PLUGGED_VALUES = 21  # as in the program of Cui et al.
_MOST_FORCED = 30
_SEARCH_SEED = 0  # the modes that are found do not depend on the fit's seed


def sample_posterior(problem: Problem) -> CopulaPosterior:
    plan = make_plan(problem)
    schedule = Schedule.of(problem.settings, draws=_default_draws(problem), warmup=WARMUP)
    scaled, rng = plan.scaled, np.random.default_rng(_SEARCH_SEED)
    correlations = [layout.correlation() for layout in plan.layouts]
    usual = starting_parameters(scaled, plan.structures, correlations, rng)
    surface = Surface(scaled.problem, plan.structures, correlations, with_priors=True)
    search = search_modes(surface, usual, plan.markers, rng)
    for mode in search.modes[:1]:
        widen_priors(scaled.problem.table, plan.structures, factor_equations(surface, mode.parameters))
    posterior, correlations = _sample(replace(plan, start=search.start), schedule)
    verdict = review(posterior, correlations, search.modes, usual)
    if verdict.restart is not None:
        posterior, correlations = _sample(replace(plan, start=verdict.restart), schedule)
        verdict = review(posterior, correlations, search.modes, usual)
    return replace(posterior, failure=posterior.failure or verdict.failure, notes=(*verdict.notes, *posterior.notes))


def _sample(plan: Plan, schedule: Schedule) -> tuple[CopulaPosterior, list[np.ndarray]]:
    """With the mean correlations of the responses that were drawn, by group."""
    scaled, table = plan.scaled, plan.scaled.problem.table
    count = min(-(-SNAPSHOTS // schedule.chains), schedule.draws)
    kept = np.arange(1, count + 1) * schedule.draws // count - 1
    kind = ConjugateSampler if plan.ties is None else ConstrainedSampler
    chains = [_Chain(kind(plan, schedule.draws, rng), schedule, kept) for rng in schedule.generators()]
    chains[0].sampler.run(np.empty(0, dtype=np.int64), False)  # compiles here, where Ctrl-C reaches
    run_chains([chain.advance for chain in chains], schedule, scaled.problem.settings)
    draws = _row_draws(plan, [chain.sampler for chain in chains])
    posterior = summarize_draws(
        scaled.problem, schedule, draws, algorithm=_algorithm(plan), priors=describe_priors(table)
    )
    shots = [shot for chain in chains for shot in chain.snapshots]
    margins = tuple(
        tuple(m.learned(*map(np.array, zip(*(shot[g][j] for shot in shots)))) for j, m in enumerate(layout.margins))
        for g, layout in enumerate(plan.layouts)
    )
    correlations = [np.sum(own, axis=0) / len(shots) for own in zip(*(chain.correlations for chain in chains))]
    solution = CopulaPosterior(
        **vars(posterior),
        problem=scaled.problem,
        structures=tuple(plan.structures),
        margins=margins,
        snapshots=(kept + schedule.draws * np.arange(schedule.chains)[:, None]).ravel(),
        plugged_in=plan.plugged_in,
    )
    return solution, correlations


def _row_draws(plan: Plan, samplers: list[Sampler]) -> np.ndarray:
    """By chain, draw and row of the table."""
    problem = plan.scaled.problem
    rows = problem.table.rows
    draws = np.tile(problem.fixed_values, (len(samplers), len(samplers[0].draws[0]), 1))
    for g, structure in enumerate(plan.structures):
        drawn = np.array([rows[number].free or rows[number].derived for number in structure.rows])
        for own, sampler in zip(draws, samplers):
            own[:, structure.rows[drawn]] = sampler.draws[g][:, drawn]
    parameters = draws.reshape(-1, len(rows))[:, problem.table.first_rows()]
    if np.isfinite(draws).all():
        align_signs(plan.scaled, parameters)
    free = problem.row_index >= 0  # rows that are held equal get one value; as sampled, they differ by rounding
    draws[:, :, free] = parameters[:, problem.row_index[free]].reshape(*draws.shape[:2], -1)
    return draws


def make_plan(problem: Problem) -> Plan:
    scaled = correlation_scale(problem)
    table, groups = scaled.problem.table, problem.sample.groups
    if not table.n_free:
        raise SpecificationError("On the correlation scale the model has no free parameter, so nothing is sampled.")
    margins, constrained = table.specification.annotations.margins, constrained_rows(scaled)
    if wishart_dof(table):
        refuse(table.specification, [wishart_fault("equal or fixed parameters", row) for row in constrained[:1]])
    plugged_in = _plugged_in(problem)
    structures = build_structures(scaled, plugged_in, stacked=bool(constrained))
    layouts = []
    for group, structure in zip(groups, structures):
        normal = [name not in margins for name in group.names]
        _refuse_collinear(group, normal)
        layouts.append(Layout.of(group.rows, structure.graph, normal))
    equations = default_equations(table, structures, layouts)
    widen_priors(table, structures, equations)
    ties = build_ties(table, structures, joint_moves(equations)) if constrained else None
    learned = [learned_scales(table, own) for own in ([structures] if constrained else zip(structures))]
    markers = binding_markers(problem.table, scaled)
    mirrors = build_mirrors(table, structures, markers)
    return Plan(scaled, structures, layouts, wishart_dof(table), ties, learned, mirrors, markers, plugged_in)


def _default_draws(problem: Problem) -> int:
    """Small samples have skewed posteriors, which need more draws, and there the draws are cheap."""
    cells = sum(group.rows.size for group in problem.sample.groups)
    return 5000 if cells <= 2000 else 2000 if cells <= 50_000 else 1000


def _plugged_in(problem: Problem) -> tuple[str, ...]:
    if not problem.settings.normal_scores:
        return ()
    names = []
    for name, margin in problem.table.specification.annotations.margins.items():
        columns = (group.rows[:, group.names.index(name)] for group in problem.sample.groups if name in group.names)
        distinct = min(len(np.unique(column[~np.isnan(column)])) for column in columns)
        if margin.kind in ("rank", "count") and distinct >= FEWEST_PLUGGED_VALUES:
            names.append(name)
    if not names:
        raise SpecificationError(
            f"normal_scores=True is for rank and count margins of over {FEWEST_PLUGGED_VALUES - 1} distinct values, "
            "and these data have none. Leave the option out."
        )
    return tuple(names)


def _refuse_collinear(group: GroupSample, normal: list[bool]) -> None:
    """Of the normal items only: a linear relation among codes says nothing of the responses behind them."""
    names = tuple(name for name, flag in zip(group.names, normal) if flag)
    if 1 < len(names) < group.n:
        check_rank(GroupSample.of_rows(group.label, names, group.rows[:, normal]))


def _algorithm(plan: Plan) -> str:
    if plan.ties is not None:
        return "slice within Gibbs"
    return "G-Wishart Gibbs" if plan.wishart_dof else "parameter-expanded Gibbs"


class _Chain:
    def __init__(self, sampler: Sampler, schedule: Schedule, kept: np.ndarray) -> None:
        self.sampler, self.schedule = sampler, schedule
        self.snapshots: list[list[list[tuple[np.ndarray, np.ndarray]]]] = []
        self.correlations = [np.zeros((len(own.margins),) * 2) for own in sampler.plan.layouts]  # summed over those
        self._forced = min(schedule.warmup // 2, _MOST_FORCED)
        self._pauses = {int(schedule.warmup + (draw + 1) * schedule.thin) for draw in kept}

    def advance(self, first: int, last: int) -> None:
        sampler, schedule = self.sampler, self.schedule
        for stop in sorted(stop for stop in {self._forced, last, *self._pauses} if first < stop <= last):
            draw, phase = np.divmod(np.arange(first, stop) - schedule.warmup, schedule.thin)
            sampler.run(np.where((draw >= 0) & (phase == schedule.thin - 1), draw, -1), first < self._forced)
            if stop in self._pauses:
                groups = zip(sampler.plan.layouts, sampler.values, sampler.deviations)
                self.snapshots.append([layout.snapshot(values, deviation) for layout, values, deviation in groups])
                for total, values in zip(self.correlations, sampler.values):
                    total += np.corrcoef(values[: len(total)])
            first = stop
