"""Draws from the prior alone."""

import numpy as np
from scipy.special import softmax

from semsyntax.backends.nuts.families import quantiles
from semsyntax.backends.nuts.model import BayesianModel
from semsyntax.backends.nuts.sampler import sample
from semsyntax.backends.nuts.scalar_kernels import terms_log_prior
from semsyntax.backends.nuts.target import JOINT, Target
from semsyntax.compiler.settings import Settings
from semsyntax.errors import SpecificationError
from semsyntax.numerics.mcmc.chains import Schedule

_MOST_ROUNDS, _POOL = 50, 2000


def draw_prior(model: BayesianModel, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws by rows of the table. Those that fixed or shared covariances make indefinite are drawn again."""
    problem, target, terms = model.origin.written, model.time_zero.drawn, model.time_zero.weights
    size, (constants, matrix) = problem.table.n_free, model.origin.partly_back(model.time_zero.exact)
    kept: list[np.ndarray] = []
    logs: list[float] = []
    for _ in range(_MOST_ROUNDS):
        values = _draw_values(target, max(count, _POOL * bool(len(terms)), 200 * bool(len(target.guards))), rng)
        for order, first in target.guards.tolist():
            matrices = values[:, target.guarded[first : first + order * order].reshape(order, order)]
            minors = [np.linalg.slogdet(matrices[:, :k, :k])[0] for k in range(1, order + 1)]
            values = values[np.min(minors, axis=0) > 0]
        if model.time_zero.exact:
            values[:, :size] = np.linalg.solve(matrix, (values[:, :size] - constants).T).T
        kept.extend(values[:, :size])
        if len(terms):  # importance resampling
            logs += [terms_log_prior(terms, target.sums, own, np.zeros(len(own))) for own in values]
            weights = softmax(np.nan_to_num(logs, nan=-np.inf))
            if count * weights @ weights <= 1:
                return problem.row_values(model.origin.restore(rng.choice(np.array(kept), count, p=weights)))
        elif len(kept) >= count:
            return problem.row_values(model.origin.restore(np.array(kept[:count])))
    if len(terms):
        raise SpecificationError("The priors about time 0 are too narrow to draw from. Count time from the first wave.")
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
