"""Monte Carlo studies."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.backends.registry import Fit
from semsyntax.compiler.problem import Problem
from semsyntax.errors import ConvergenceWarning, DataError, SpecificationError, counted, did_you_mean, silenced, warn
from semsyntax.ir.idle import warn_of_idle_requests
from semsyntax.ir.options import require_count, require_level
from semsyntax.ir.table import parameter_key
from semsyntax.pipeline import estimate, prepare, prepare_again
from semsyntax.results.estimates import identity_columns, with_definitions
from semsyntax.results.parts import Parts
from semsyntax.syntax import parse, parse_parameter_name
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Block, DesignAnnotation, GroupAnnotation
from semsyntax.workflows.bootstrap import bootstrapped
from semsyntax.workflows.replicate import Each, Failure, replicate, seeds
from semsyntax.workflows.simulation.draw import ClusterSimulator, Simulator, make_simulator
from semsyntax.workflows.simulation.level_truth import two_level_truth
from semsyntax.workflows.simulation.population import Population, of_text
from semsyntax.workflows.simulation.truth import true_values

Draw = Callable[[np.random.Generator], pd.DataFrame]
_COLUMNS = ["est", "se", "ci_lower", "ci_upper"]
_IDENTITY = ["lhs", "op", "rhs", "group", "level"]


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """`parameters` sums up the replications that converged; `estimates` and `measures` hold each of them."""

    parameters: pd.DataFrame
    estimates: pd.DataFrame
    measures: pd.DataFrame
    failures: pd.Series  # the reason, by replication
    replications: int
    flagged: int  # converged with a note, such as an improper solution; these are kept

    def __repr__(self) -> str:
        counts = f"{counted(self.replications, 'replication')}: {len(self.failures)} failed"
        table = self.parameters.to_string(index=False, float_format="{:.3f}".format)
        return f"{counts}, {self.flagged} kept with a warning\n{table}"


def run_study(
    population: Any,
    model: Model | str,
    n: Any,
    replications: int,
    level: float,
    standardized: bool,
    measures: Sequence[str] | Callable[[Fit], Mapping[str, float]],
    truth: Any,
    simulation: Mapping[str, Any] | None,
    options: dict[str, Any],
) -> MonteCarlo:
    require_count("replications", replications)
    require_level(level)
    if options.get("std_ov") and truth is None and not standardized:
        raise SpecificationError("std_ov changes the units of the estimates. Pass standardized=True, or truth=.")
    model = parse(model)
    draw = _source(population, n, truth, simulation or {})
    names_groups = "group" in options or any(isinstance(s, GroupAnnotation) for s in model.statements)
    if isinstance(draw, Simulator) and len(draw.population.labels) > 1 and not names_groups:
        options["group"] = draw.group_column
    if isinstance(draw, ClusterSimulator):
        draw = _with_one_cluster_column(draw, model, options)
        if standardized and truth is None and any(group.marginals for group in draw.groups):
            raise SpecificationError("The standardized truth is not known for a two-level population with marginals.")
    jobs = seeds(options.get("seed"), replications)
    problem, pilot = _pilot(model, draw, jobs, options)
    shown, correlations = pilot.problem, pilot.on_correlation_scale
    true = _truth(truth, draw, simulation or {}, pilot, standardized or correlations)
    measure = measures if callable(measures) else _named_measures(measures, pilot)
    task = _Replication(problem, draw, level, standardized and not correlations, measure)
    batch = 1 if pilot.is_posterior or problem.settings.se == "bootstrap" else 20
    outcomes = replicate(Each(task), jobs, batch, "Replications", problem.settings.n_jobs, problem.settings.progress)
    failures = pd.Series({k: o.reason for k, o in enumerate(outcomes, 1) if isinstance(o, Failure)}, dtype=str)
    kept = {k: outcome for k, outcome in enumerate(outcomes, 1) if isinstance(outcome, _Outcome)}
    if len(failures):
        reason = Counter(failures).most_common(1)[0][0]
        if not kept:
            raise DataError(f"Every replication failed. Most often: {reason}")
        warn(f"{len(failures)} of {replications} replications failed and are left out. {reason}", ConvergenceWarning)
    estimates, parameters = _tabulate(shown, kept, true)
    measured = pd.DataFrame([outcome.measures for outcome in kept.values()], index=list(kept))
    return MonteCarlo(parameters, estimates, measured, failures, replications, sum(o.flagged for o in kept.values()))


def _with_one_cluster_column(draw: ClusterSimulator, model: Model, options: dict[str, Any]) -> ClusterSimulator:
    """A model without levels ignores the clusters unless it names them, which is a study of its own."""
    written = (s.column for s in model.statements if isinstance(s, DesignAnnotation) and s.kind == "cluster")
    if isinstance(named := options.get("cluster") or next(written, None), str):
        return replace(draw, named=named)
    if any(isinstance(s, Block) and s.kind == "level" for s in model.statements):
        options.setdefault("cluster", draw.cluster_column)
    return draw


def _named_measures(names: Sequence[str], pilot: Parts) -> Callable[[Fit], Mapping[str, float]]:
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in pilot.measures:
            raise SpecificationError(f"This kind of fit has no measure {name!r}.{did_you_mean(name, pilot.measures)}")
    return partial(_pick, names)


def _pick(names: Sequence[str], fit: Fit) -> dict[str, float]:
    measures = Parts(fit).measures if names else {}
    return {name: measures.get(name, np.nan) for name in names}


def _source(population: Any, n: Any, truth: Any, simulation: Mapping[str, Any]) -> Draw:
    if not callable(population):
        return make_simulator(population, n, **simulation)
    if truth is None:
        raise SpecificationError("A population that is a function needs truth: a model with values, or a dict of them.")
    return partial(population, n)


def _pilot(
    model: Model, draw: Draw, jobs: Sequence[np.random.SeedSequence], options: dict[str, Any]
) -> tuple[Problem, Parts]:
    """Compiles and fits the first data set that can be fitted, so that one unlucky draw does not stop the study."""
    attempts = list(jobs[:20])
    while True:
        try:
            with silenced():
                problem = prepare(model, draw(np.random.default_rng(attempts.pop(0))), options)
                if isinstance(draw, Simulator):
                    _require_all_levels(draw.population, problem)
                pilot = Parts(bootstrapped(estimate(problem)))
            warn_of_idle_requests(problem.table)
            return problem, pilot
        except DataError:
            if not attempts:
                raise


def _require_all_levels(population: Population, problem: Problem) -> None:
    """Truths go by name, and an empty level gives a threshold's or a dummy's name another meaning."""
    sample = problem.sample
    counts = {}
    if problem.table.specification.annotations.ordered:
        counts = {name: (len(own), population.table.categories.get(name, 0)) for name, own in sample.categories.items()}
    for name, dtype in population.sample.nominal.items() if population.sample else ():
        if name in sample.nominal or name in sample.names:
            counts[name] = (
                len(sample.nominal[name].categories) if name in sample.nominal else 2,
                len(dtype.categories),
            )
    for name, (found, wanted) in counts.items():
        if found < wanted:
            raise DataError(
                f"The data sets keep lacking a category: {name} has {found} of the population's {wanted}. "
                "Draw more rows, or merge the rare categories."
            )


@dataclass(frozen=True, eq=False)
class _Outcome:
    names: list[tuple[Any, ...]] | None  # of the rows of `values`; None if they are those of the compiled problem
    values: np.ndarray
    measures: dict[str, float]
    flagged: bool


@dataclass(frozen=True, eq=False)
class _Replication:
    problem: Problem
    draw: Draw
    level: float
    standardized: bool
    measure: Callable[[Fit], Mapping[str, float]]

    def __call__(self, job: np.random.SeedSequence) -> "_Outcome | Failure":
        rng = np.random.default_rng(job)
        problem = prepare_again(self.problem, self.draw(rng))
        settings = replace(problem.settings, seed=int(rng.integers(2**63)), n_jobs=1, progress=False)
        fit = bootstrapped(estimate(replace(problem, settings=settings)))
        parts = Parts(fit)
        if parts.solution.unusable and not parts.is_posterior:  # a sampler's doubtful draws are kept and counted
            return Failure(parts.solution.unusable)
        found, known = problem.sample.categories, self.problem.sample.categories
        if any(not np.array_equal(found[name], known[name]) for name in parts.problem.table.categories):
            return Failure("An ordinal variable has other categories than in the first replication.")
        table = fit.standardized_solution(level=self.level) if self.standardized else None
        columns = parts.estimate_columns(self.level) if table is None else table
        identity = None if parts.problem.table is self.problem.table else identity_columns(parts.problem.table)
        names = None if identity is None else list(zip(*(identity[name] for name in _IDENTITY if name in identity)))
        values = np.column_stack([columns[name] for name in _COLUMNS])
        return _Outcome(names, values, dict(self.measure(fit)), bool(parts.warnings) or not fit.converged)


def _truth(truth: Any, draw: Draw, simulation: Mapping[str, Any], pilot: Parts, standardized: bool) -> np.ndarray:
    problem = pilot.problem
    if isinstance(truth, Mapping):
        return _named_truth(truth, problem)
    if truth is None and isinstance(draw, Simulator):
        population = draw.population
    else:
        population = of_text(truth, len(problem.table.groups), bool(simulation.get("standardized")), {})
    if population.table.two_level or problem.table.two_level:
        return two_level_truth(population, pilot, standardized)
    return true_values(population, problem, standardized)


def _named_truth(truth: Mapping[str, Any], problem: Problem) -> np.ndarray:
    """Each value is a number, or a list with one for each group and level that estimates the parameter."""
    table = problem.table
    values = np.array([row.value for row in table.rows])
    defined = {}
    for text, value in truth.items():
        if text in {definition.name for definition in table.definitions}:
            defined[text] = value
            continue
        name = parse_parameter_name(text)
        rows = [k for k, row in enumerate(table.rows) if row.key == parameter_key(name.lhs, name.op, name.rhs)]
        rows = [k for k in rows if table.rows[k].free or not table.two_level]
        if np.size(value) == 1 and len({table.rows[k].level for k in rows}) > 1:
            raise SpecificationError(f"Both levels have {text!r}. Give truth a list: within, between, for each group.")
        if not rows or np.size(value) not in (1, len(rows)):
            raise SpecificationError(f"truth gives {text!r}, which does not match a parameter of the model.")
        values[rows] = value
    identity = identity_columns(table)
    pairs = zip(identity["lhs"], identity["op"], with_definitions(table, values))
    return np.array([defined.get(lhs, value) if op == ":=" else value for lhs, op, value in pairs], dtype=float)


def _tabulate(problem: Problem, kept: Mapping[int, _Outcome], truth: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
    identity = pd.DataFrame(identity_columns(problem.table)).assign(truth=truth)
    names = list(identity.filter(_IDENTITY).itertuples(index=False, name=None))
    shown = (identity["free"] | (identity["op"] == ":=")).to_numpy()
    blocks = []
    for outcome in kept.values():
        found = dict(zip(outcome.names or names, outcome.values))
        blocks.append([found.get(name, np.full(len(_COLUMNS), np.nan)) for name, show in zip(names, shown) if show])
    identity = identity[shown].drop(columns=["free", "rv"], errors="ignore").reset_index(drop=True)
    values = np.array(blocks).reshape(-1, len(_COLUMNS))
    estimates = pd.concat([identity] * len(kept)).assign(**dict(zip(_COLUMNS, values.T)))
    estimates.insert(0, "replication", np.repeat(list(kept), len(identity)))
    error = estimates["est"] - estimates["truth"]
    lower, upper = estimates["ci_lower"], estimates["ci_upper"]
    covered = (
        ((lower <= estimates["truth"]) & (estimates["truth"] <= upper)).astype(float).where((lower + error).notna())
    )
    rejected = ((lower > 0) | (upper < 0)).astype(float).where(lower.notna())
    means = estimates.assign(error=error, squared=error**2, covered=covered, rejected=rejected).groupby(level=0)
    bias = means["error"].mean()
    parameters = identity.assign(
        mean=means["est"].mean(),
        bias=bias,
        relative_bias=bias / identity["truth"].where(identity["truth"].abs() > 1e-12),
        sd=means["est"].std(),
        mean_se=means["se"].mean(),
        rmse=np.sqrt(means["squared"].mean()),
        coverage=means["covered"].mean(),
        power=means["rejected"].mean(),
    )
    return estimates.reset_index(drop=True), parameters
