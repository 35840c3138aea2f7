"""Samples the posterior, and says what went wrong on the way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semsyntax.backends.nuts.model import BayesianModel
from semsyntax.backends.nuts.modes import find_modes, mode_notes
from semsyntax.backends.nuts.pull import pull_notes
from semsyntax.backends.nuts.sampler import Chain, sample
from semsyntax.backends.nuts.signs import align_signs
from semsyntax.backends.nuts.solution import NutsPosterior
from semsyntax.backends.nuts.start import Mode
from semsyntax.backends.nuts.tree_kernels import MAX_DEPTH, STATISTICS
from semsyntax.backends.nuts.wording import describe_priors, row_priors
from semsyntax.compiler.problem import Problem
from semsyntax.numerics.mcmc.chains import Schedule
from semsyntax.numerics.mcmc.posterior import summarize_draws, well_mixed

DRAWS, WARMUP = 2000, 400
_LONGER = 4
_MOST_STEPS = 200  # in a transition; beyond that, a second run would take long and hardly help
_FAILED_SHARE = 0.05  # of transitions that diverge
_ROUGH_RHAT = 1.2  # beyond this, the chains do not even tell roughly where the priors have put the estimates


def sample_posterior(problem: Problem) -> NutsPosterior:
    """If the user leaves the length of the chains open and the usual one falls short, they run again, longer."""
    _refuse_unsamplable(problem)
    model, settings = BayesianModel(problem), problem.settings
    modes = find_modes(model)
    centre, root = modes[0].x, modes[0].root
    schedule = Schedule.of(settings, DRAWS, WARMUP)
    posterior = _summarize(problem, model, modes, sample(model.target, centre, root, schedule, settings))
    open_ended = settings.draws is None and settings.thin is None
    if open_ended and not well_mixed(posterior.diagnostics) and posterior.statistics["n_steps"].mean() < _MOST_STEPS:
        schedule = replace(Schedule.of(settings, DRAWS, _LONGER * WARMUP, thin=_LONGER), seed=schedule.seed)
        posterior = _summarize(problem, model, modes, sample(model.target, centre, root, schedule, settings))
    return posterior


def _summarize(problem: Problem, model: BayesianModel, modes: Sequence[Mode], chains: Sequence[Chain]) -> NutsPosterior:
    table, schedule = problem.table, chains[0].schedule
    draws = np.array([chain.draws for chain in chains])
    flat = draws.reshape(-1, model.size)
    align_signs(model, flat)
    statistics = _statistics(chains)
    divergences = sum(chain.divergences for chain in chains)
    failure, notes = _judge(chains, divergences, statistics["tree_depth"])
    posterior = summarize_draws(
        problem,
        schedule,
        problem.row_values(model.origin.restore(draws[:, :, : table.n_free])),
        algorithm="NUTS",
        priors=describe_priors(model),
        hyperparameters={name: draws[:, :, slot].copy() for name, slot in model.hyperparameters.items()},
        statistics=statistics,
        notes=notes,
        failure=failure,
    )
    findings = mode_notes(model, modes, flat[:, : table.n_free])
    if np.fmax.reduce(posterior.diagnostics.rhat) < _ROUGH_RHAT:
        findings += pull_notes(model, flat)
    posterior = replace(posterior, notes=(*model.origin.notes[:1], *findings, *posterior.notes))
    return NutsPosterior(**vars(posterior), divergences=divergences, row_priors=row_priors(model))


def _refuse_unsamplable(problem: Problem) -> None:
    specification = problem.table.specification
    if not problem.table.n_free:
        raise specification.error("The model has no free parameter, so there is no posterior to sample.")
    for row in problem.table.rows:
        if row.free and row.lower == row.upper:
            raise specification.error(f"The bounds of `{row.name}` leave it one value.", row.span, "Fix it instead.")
        if row.free and row.op == "~~" and not row.is_variance and (row.lower > -np.inf or row.upper < np.inf):
            message = f"The bayes backend does not support bounds on a covariance, such as `{row.name}`."
            raise specification.error(message, row.span, 'Give its correlation a prior("beta(a, b)") instead.')
    first = problem.table.representatives()
    for row in problem.table.rows:
        other = first[row.index] if row.free else row
        if (row.op == "~~", row.is_variance) != (other.op == "~~", other.is_variance):
            message = f"`{other.name}` and `{row.name}` are held equal, but no one prior suits both kinds of parameter."
            raise specification.error(message, row.span or other.span)


def _statistics(chains: Sequence[Chain]) -> dict[str, np.ndarray]:
    kinds = {"n_steps": int, "tree_depth": int, "diverging": bool}
    stacked = np.array([chain.statistics for chain in chains])
    statistics: dict[str, np.ndarray] = {
        name: stacked[:, :, k].astype(kinds.get(name, float)) for k, name in enumerate(STATISTICS)
    }
    return statistics | {"step_size": np.array([np.full(len(chain.draws), chain.tuner.average) for chain in chains])}


def _judge(chains: Sequence[Chain], divergences: int, depths: np.ndarray) -> tuple[str, list[str]]:
    notes, count = [], depths.size * chains[0].schedule.thin
    if divergences:
        higher = 1 - (1 - chains[0].tuner.acceptance) / 5
        fault = f"{divergences:,} of {count:,} transitions diverged"
        advice = f"try target_accept={higher:.6g}, and if that fails, tighter priors or std_lv=True"
        if divergences > _FAILED_SHARE * count:
            return f"{fault}; {advice}", []
        notes.append(f"{fault}, so the sampler may have missed a narrow part of the posterior: {advice}.")
    if (share := (depths >= MAX_DEPTH).mean()) > 0.05:
        notes.append(
            f"{share:.0%} of the trajectories were cut off at {2**MAX_DEPTH:,} steps. The data say little about some "
            "parameters: tighten their priors."
        )
    return "", notes
