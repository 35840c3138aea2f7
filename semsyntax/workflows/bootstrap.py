"""The nonparametric bootstrap within groups or strata, and the test of Bollen and Stine (1992)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from semsyntax.backends.registry import Fit
from semsyntax.compiler.problem import Problem
from semsyntax.errors import SpecificationError, listed
from semsyntax.numerics.solution import Solution
from semsyntax.results.estimates import with_definitions, written_definitions
from semsyntax.results.parts import Parts, amended
from semsyntax.results.resampling import Findings, Refit, Resampling, Selection
from semsyntax.workflows.design_resamples import count_units, drawn_units, units_without
from semsyntax.workflows.refit import Refitter
from semsyntax.workflows.replicate import Failure, replicate, seeds

REPLICATIONS = 1000
JACKKNIFE_BLOCKS = 1000  # with more rows than this, the jackknife leaves out blocks of them


def bootstrapped(fit: Fit) -> Fit:
    """The fit with the resampling that its settings ask for, which may be none."""
    parts = Parts(fit)
    settings, solution = parts.problem.settings, parts.solution
    tested = "bollen_stine" in settings.tests
    if settings.se != "bootstrap" and not tested:
        return fit
    _refuse_unsuitable(parts.problem)
    if not fit.converged:
        return fit
    remarks: list[str] = []
    resampling = None
    if settings.se == "bootstrap":
        solution, resampling = _errors(parts, remarks)
    measures = {"pvalue_bollen_stine": _test(parts, remarks)} if tested else {}
    return amended(fit, solution, Findings(resampling, measures, tuple(remarks)))


def resampling_of(problem: Problem, solution: Solution, draws: np.ndarray) -> Resampling:
    """`draws` runs over replications by the rows of the estimates."""
    free = np.append(
        [row.free and not row.nuisance for row in problem.table.rows],
        np.ones(len(problem.table.definitions), dtype=bool),
    )
    return Resampling(draws, free, partial(_jackknife, problem, solution.parameters))


def _refuse_unsuitable(problem: Problem) -> None:
    if not problem.sample.has_rows:
        raise SpecificationError("The bootstrap resamples rows, so it needs raw data, not sample_cov.")
    if "bollen_stine" in problem.settings.tests and not problem.sample.complete:
        raise SpecificationError('The Bollen-Stine test needs complete rows. missing="listwise" drops the others.')


def _errors(fit: Parts, remarks: list[str]) -> tuple[Solution, Resampling]:
    problem, solution = fit.problem, fit.solution
    table = problem.table
    refits = _resample(fit, problem, "bootstrap", remarks, tested=False)
    values = np.array([refit.row_values for refit in refits]).reshape(-1, len(table.rows))
    vcov = np.full_like(solution.vcov, np.nan)
    if len(refits) > 1:
        vcov[:] = np.cov(values[:, table.first_rows()].T)
    draws = with_definitions(table, values)
    undefined = (~np.isfinite(draws[:, len(table.rows) :])).sum(axis=0)
    if partial_names := [f"{d.name} ({count})" for d, count in zip(written_definitions(table), undefined) if count]:
        remarks.append(f"Bootstrap replications with no finite value are left out for {listed(partial_names)}.")
    solution = replace(solution, vcov=vcov, se=f"bootstrap ({len(refits)} draws)", information="")
    return solution, resampling_of(problem, solution, draws)


def _test(fit: Parts, remarks: list[str]) -> float:
    """Resamples data that are turned to fit the model exactly, and counts how often they fit worse than the real."""
    problem = fit.problem
    groups = []
    for group, sample, implied in zip(problem.sample.groups, fit.sample_moments(), fit.implied_moments()):
        unit = np.sqrt(group.covariance.diagonal())
        units = np.outer(unit, unit)
        turn = _power(sample.cov / units, -0.5) @ _power(implied.cov / units, 0.5)
        values = ((group.rows - group.mean) / unit) @ turn * unit + (
            group.mean if implied.mean is None else implied.mean
        )
        groups.append(group.with_rows(values))
    null = problem.with_sample(replace(problem.sample, groups=tuple(groups)))
    refits = _resample(fit, null, "Bollen-Stine", remarks, tested=True)
    plain = fit.tests["standard"]
    worse = [refit.chisq > plain.statistic for refit in refits]
    return float(np.mean(worse)) if worse and plain.df > 0 else np.nan


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    roots, vectors = np.linalg.eigh(matrix)
    return vectors * roots**exponent @ vectors.T


def _resample(fit: Parts, problem: Problem, name: str, remarks: list[str], tested: bool) -> list[Refit]:
    settings = problem.settings
    count = settings.bootstrap or REPLICATIONS
    sample = problem.sample
    select = partial(drawn_units, sample) if sample.has_design else partial(_draw_rows, _sizes(problem))
    task = Refitter(problem, fit.solution.parameters, select, tested)
    jobs = seeds(settings.seed, count, stream=1 + tested)
    outcomes = replicate(task, jobs, task.batch_size, name, settings.n_jobs, settings.progress)
    refits = [outcome for outcome in outcomes if isinstance(outcome, Refit)]
    if reasons := Counter(outcome.reason for outcome in outcomes if isinstance(outcome, Failure)):
        commonest = reasons.most_common(1)[0][0]
        remarks.append(f"{reasons.total()} of {count} {name} replications failed and are left out. {commonest}")
    if improper := sum(refit.improper for refit in refits):
        remarks.append(f"{improper} of {count} {name} replications gave improper solutions; they are kept.")
    return refits


def _sizes(problem: Problem) -> list[int]:
    """How many rows each group has to draw from; or, of a two-level model, how many clusters."""
    groups = problem.sample.groups
    return [len(np.unique(np.asarray(own.clusters))) if problem.table.two_level else own.n for own in groups]


def _draw_rows(sizes: Sequence[int], seed: np.random.SeedSequence) -> Selection:
    rng = np.random.default_rng(seed)
    return [rng.integers(size, size=size) for size in sizes]


def _jackknife(problem: Problem, start: np.ndarray) -> np.ndarray:
    sample, sizes = problem.sample, _sizes(problem)
    blocks = min(count_units(sample) if sample.has_design else sum(sizes), JACKKNIFE_BLOCKS)
    select = partial(units_without, sample, blocks) if sample.has_design else partial(_leave_out, sizes, blocks)
    task = Refitter(problem, start, select)
    settings = problem.settings
    outcomes = replicate(task, range(blocks), task.batch_size, "jackknife", settings.n_jobs, settings.progress)
    values = np.array([outcome.row_values for outcome in outcomes if isinstance(outcome, Refit)])
    return with_definitions(problem.table, values.reshape(-1, len(problem.table.rows)))


def _leave_out(sizes: Sequence[int], blocks: int, block: int) -> Selection:
    kept = np.arange(sum(sizes)) % blocks != block
    return [np.flatnonzero(own) for own in np.split(kept, np.cumsum(sizes)[:-1])]
