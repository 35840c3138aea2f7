"""What both samplers return, and the verdict on their chains."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.numerics.chunks import thread_count
from semsyntax.numerics.mcmc.chains import Schedule
from semsyntax.numerics.mcmc.diagnostics import Diagnostics, diagnose
from semsyntax.numerics.solution import Solution

GOOD_RHAT, FAILED_RHAT = 1.01, 1.05
GOOD_ESS, FAILED_ESS = 400, 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior(Solution):
    """`parameters` and `row_values` are posterior means. All draws run by chain, then by draw."""

    row_draws: np.ndarray  # the last axis runs over the table's rows
    hyperparameters: Mapping[str, np.ndarray]  # sampled, but no row of the table
    statistics: Mapping[str, np.ndarray]  # of the sampler, under ArviZ's names
    diagnostics: Diagnostics  # by row, then by hyperparameter
    schedule: Schedule
    priors: tuple[tuple[str, str], ...]  # what each prior is on, and its text


def summarize_draws(
    problem: Problem,
    schedule: Schedule,
    row_draws: np.ndarray,
    *,
    algorithm: str,
    priors: Sequence[tuple[str, str]],
    hyperparameters: Mapping[str, np.ndarray] | None = None,
    statistics: Mapping[str, np.ndarray] | None = None,
    notes: Sequence[str] = (),
    failure: str = "",
) -> Posterior:
    """A subclass is made from the result as `Subclass(**vars(posterior), more=…)`."""
    table, extra = problem.table, dict(hyperparameters or {})
    row_draws = np.ascontiguousarray(row_draws)  # as a saved fit has them, so that sums round alike
    found = diagnose(
        np.dstack([row_draws, *extra.values()]) if extra else row_draws, thread_count(problem.settings.n_jobs)
    )
    verdict, doubts = _judge(found, [*(f"`{table.describe(row)}`" for row in table.rows), *extra], schedule)
    flat = row_draws.reshape(-1, len(table.rows))
    means = flat[0] + (flat - flat[0]).mean(axis=0)  # exact for a fixed row
    free = table.first_rows()
    centred = flat[:, free] - means[free]
    return Posterior(
        parameters=means[free],
        row_values=means,
        vcov=centred.T @ centred / (len(flat) - 1 or np.nan),
        n_parameters=table.n_free,
        estimator="Bayes",
        algorithm=algorithm,
        iterations=schedule.iterations,
        failure=("some draws are not finite" if not np.isfinite(means).all() else failure or verdict),
        se="posterior",
        notes=(*notes, *doubts),
        row_draws=row_draws,
        hyperparameters=extra,
        statistics=dict(statistics or {}),
        diagnostics=found,
        schedule=schedule,
        priors=tuple(priors),
    )


def well_mixed(found: Diagnostics) -> bool:
    return not ((found.rhat >= GOOD_RHAT) | (np.fmin(found.ess_bulk, found.ess_tail) < GOOD_ESS)).any()


def _judge(found: Diagnostics, names: Sequence[str], schedule: Schedule) -> tuple[str, list[str]]:
    """The reason why the chains failed, if they did, or else what casts doubt on them."""
    if schedule.draws < 4:
        return f"draws={schedule.draws} is too few to judge the chains; leave `draws` at its default", []
    if np.isnan(found.rhat).all():
        return "the chains never moved; raise `warmup`, and check the priors against the data's units", []
    sizes = np.fmin(found.ess_bulk, found.ess_tail)
    worst, least = int(np.nanargmax(found.rhat)), int(np.nanargmin(sizes))
    rhat, size = found.rhat[worst], sizes[least]
    faults = []
    if rhat >= GOOD_RHAT:
        faults.append(f"R-hat is {rhat:.3f} for {names[worst]} (it should be under {GOOD_RHAT})")
    if size < GOOD_ESS:
        faults.append(f"the effective sample size is {size:.0f} for {names[least]} (it should be over {GOOD_ESS})")
    if not faults:
        return "", []
    longer = schedule.draws * int(np.clip(np.ceil(2 * GOOD_ESS / size), 2, 20))
    thin = f", thin={schedule.thin}" if schedule.thin > 1 else ""
    advice = f"longer chains, such as draws={max(longer, 500)}{thin} and warmup={max(2 * schedule.warmup, 500)}"
    if rhat >= FAILED_RHAT or size < FAILED_ESS:
        return f"{' and '.join(faults)}; run {advice}, and if that fails, tighten the priors or simplify the model", []
    return "", [f"The chains mixed slowly: {' and '.join(faults)}. Run {advice}."]
