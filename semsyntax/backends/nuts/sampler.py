"""Chains of NUTS, and their warm-up."""

import math
from collections.abc import Sequence

import numpy as np

from semsyntax.backends.nuts.density import evaluate
from semsyntax.backends.nuts.metric import SMALL, Metric, compress, refine, widen
from semsyntax.backends.nuts.target import Target
from semsyntax.backends.nuts.tree_kernels import GRADIENT, POSITION, STATISTICS, transitions
from semsyntax.compiler.settings import Settings
from semsyntax.numerics.mcmc.chains import Schedule, chain_runner

_WINDOWS = (0.06, 0.2, 0.45, 0.8)  # shares of the warm-up; the metric is estimated between each two
_LEAST_WINDOW = 5


class StepSize:
    """Dual averaging (Hoffman and Gelman, 2014, section 3.2)."""

    def __init__(self, step: float, acceptance: float) -> None:
        self.step = self.average = step
        self.acceptance, self.anchor = acceptance, math.log(step)
        self.count, self.shortfall = 0, 0.0

    def update(self, acceptance: float) -> None:
        self.count += 1
        self.shortfall += (self.acceptance - acceptance - self.shortfall) / (self.count + 10)
        self.step = math.exp(min(max(self.anchor - math.sqrt(self.count) * self.shortfall / 0.15, -200.0), 3.0))
        self.average *= (self.step / self.average) ** (self.count**-0.75)


class Chain:
    def __init__(
        self,
        target: Target,
        start: np.ndarray,
        metric: Metric,
        schedule: Schedule,
        acceptance: float,
        rng: np.random.Generator,
    ) -> None:
        self.target, self.metric, self.schedule, self.rng = target, metric, schedule, rng
        size = len(start)
        self.density, gradient, values = evaluate(target, start)
        self.state = np.array([start, gradient, np.zeros(size), values[:size]])
        self.tuner = StepSize(size**-0.25, acceptance)
        self.window: list[np.ndarray] = []  # positions and gradients since the metric last changed
        self.draws, self.statistics = np.empty((schedule.draws, size)), np.empty((schedule.draws, len(STATISTICS)))
        self.divergences = 0  # after the warm-up, whether or not thinning keeps the draw
        self._move(0.0, 0)  # Numba compiles here, where Ctrl-C can stop it, and not on a worker's thread

    def warm_up(self, first: int, last: int) -> None:
        for _ in range(first, last):
            _, statistics = self._move(self.tuner.step, 1)
            self.tuner.update(statistics[0, STATISTICS.index("acceptance_rate")])
            self.window.append(self.state[[POSITION, GRADIENT]])

    def sample(self, first: int, last: int) -> None:
        draws, statistics = self._move(self.tuner.average, last - first)
        self.divergences += int(statistics[:, STATISTICS.index("diverging")].sum())
        number, within = np.divmod(np.arange(first, last) - self.schedule.warmup, self.schedule.thin)
        kept = within == self.schedule.thin - 1
        self.draws[number[kept]], self.statistics[number[kept]] = draws[kept], statistics[kept]

    def _move(self, step: float, count: int) -> tuple[np.ndarray, np.ndarray]:
        draws, statistics = np.empty((count, self.state.shape[1])), np.empty((count, len(STATISTICS)))
        transitions(self.target, *self.metric, step, self.rng, self.state, self.density, draws, statistics)
        self.density = float(statistics[-1, 0]) if count else self.density
        return draws, statistics


def sample(target: Target, centre: np.ndarray, root: np.ndarray, schedule: Schedule, settings: Settings) -> list[Chain]:
    """Starts the chains around `centre`, where the posterior's covariance is roughly root root'.

    The chains pool their draws for the metric, so they wait for each other at the end of each window.
    """
    metric, acceptance = compress(root), settings.target_accept or (0.9 if len(centre) <= SMALL else 0.8)
    chains = [
        Chain(target, _scatter(target, centre, root, rng), metric, schedule, acceptance, rng)
        for rng in schedule.generators()
    ]
    ends = [int(share * schedule.warmup) for share in _WINDOWS]
    with chain_runner(schedule, settings) as run:
        for first, last in zip([0, *ends], [*ends, schedule.warmup]):
            run([chain.warm_up for chain in chains], first, last)
            if first and last < schedule.warmup and last - first >= _LEAST_WINDOW:
                root = _adapt(chains, root)
            for chain in chains:
                chain.window.clear()
        run([chain.sample for chain in chains], schedule.warmup, schedule.iterations)
    return chains


def _adapt(chains: Sequence[Chain], root: np.ndarray) -> np.ndarray:
    window = np.array([chain.window for chain in chains])
    root = refine(root, window[:, :, 0], window[:, :, 1])
    spreads = chains[0].target.scalars["spread"]
    for slot in np.unique(spreads[spreads >= 0]):  # a sampled scale mixes slowest, and is but one direction of many
        root = widen(root, slot, 1.5 * window[:, :, 0, slot].var(axis=1).mean())
    metric = compress(root)
    for chain in chains:
        chain.metric, chain.tuner = metric, StepSize(chain.tuner.average, chain.tuner.acceptance)
    return root


def _scatter(target: Target, centre: np.ndarray, root: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Twice as wide as the posterior, so that R-hat can tell if the chains have forgotten their starts."""
    floor = evaluate(target, centre)[0] - 20 * len(centre)
    move = 2 * root @ rng.standard_normal(len(centre))
    while not evaluate(target, centre + move)[0] >= floor:
        move /= 2
    return centre + move
