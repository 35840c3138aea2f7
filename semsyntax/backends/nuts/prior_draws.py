"""Draws from the prior alone."""

import numpy as np

from semsyntax.backends.nuts.families import quantiles
from semsyntax.backends.nuts.model import BayesianModel
from semsyntax.backends.nuts.sampler import sample
from semsyntax.backends.nuts.target import JOINT, Target
from semsyntax.compiler.settings import Settings
from semsyntax.errors import SpecificationError
from semsyntax.numerics.mcmc.chains import Schedule

_MOST_ROUNDS = 50


def draw_prior(model: BayesianModel, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws by rows of the table. Those that fixed or shared covariances make indefinite are drawn again."""
    problem, target = model.problem, model.target
    kept: list[np.ndarray] = []
    for _ in range(_MOST_ROUNDS):
        values = _draw_values(target, max(count, 200) if len(target.guards) else count, rng)
        for size, first in target.guards.tolist():
            matrices = values[:, target.guarded[first : first + size * size].reshape(size, size)]
            minors = [np.linalg.slogdet(matrices[:, :k, :k])[0] for k in range(1, size + 1)]
            values = values[np.min(minors, axis=0) > 0]
        kept.extend(values[:, : problem.table.n_free])
        if len(kept) >= count:
            return problem.row_values(model.origin.restore(np.array(kept[:count])))
    raise SpecificationError("Almost no draw from the priors fits the fixed or shared covariances. Tighten the priors.")


def _draw_values(target: Target, count: int, rng: np.random.Generator) -> np.ndarray:
    values = np.tile(target.constants, (count, 1))
    for scalar in target.scalars[target.scalars["family"] != JOINT]:
        drawn = quantiles(scalar, rng.random(count))
        if scalar["spread"] >= 0:
            drawn = scalar["location"] + (drawn - scalar["location"]) * values[:, scalar["spread"]]
        if scalar["centre"] >= 0:
            drawn += values[:, scalar["centre"]]
        values[:, scalar["slot"]] = drawn**2 if scalar["power"] else drawn
    for end in np.unique(target.ratios["end"]):
        run = target.ratios[target.ratios["end"] == end]
        values[:, run["slot"]] = rng.normal(0, run["scale"], (count, len(run))) / rng.standard_normal((count, 1))
    if len(target.pairs):
        values[:, target.pairs["slot"]] = _draw_correlations(target, count, rng)
    for size, first, begin, end in target.blocks.tolist():
        deviations, pairs = np.sqrt(values[:, target.members["slot"][first : first + size]]), target.pairs[begin:end]
        values[:, pairs["slot"]] *= deviations[:, pairs["i"]] * deviations[:, pairs["j"]]
    return values


def _draw_correlations(target: Target, count: int, rng: np.random.Generator) -> np.ndarray:
    """No direct method serves every pattern of zeros, but a thinned chain on the prior is as good as independent."""
    size, members, pairs = len(target.pairs), target.members.copy(), target.pairs.copy()
    members["slot"], pairs["slot"] = size, np.arange(size)
    alone = Target(
        np.append(np.zeros(size), 1.0), target.scalars[:0].copy(), blocks=target.blocks, members=members, pairs=pairs
    )
    schedule = Schedule(draws=count, warmup=300, chains=1, thin=10, seed=int(rng.integers(2**32)))
    (chain,) = sample(alone, np.zeros(size), 0.1 * np.eye(size), schedule, Settings(progress=False))
    return chain.draws
