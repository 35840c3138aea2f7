"""One group's negative log-likelihood at given moments, with its derivatives by the packed moments."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from semsyntax.backends.twolevel.likelihood.conditional import Conditional
from semsyntax.backends.twolevel.likelihood.curvature import Curvature
from semsyntax.backends.twolevel.likelihood.space import LevelMoments
from semsyntax.backends.twolevel.likelihood.statistics import Batch, Statistics
from semsyntax.numerics.linear_algebra import cholesky, inverse_from, log_determinant

_COLLAPSED = 1e-5
_KEPT = 12  # batches; more are computed anew for second derivatives, which bounds the memory


def terms_at(statistics: Statistics, moments: LevelMoments) -> "Terms | None":
    """None unless the covariance of every cluster is positive definite."""
    try:
        terms = Terms(statistics, moments)
    except np.linalg.LinAlgError:
        return None
    return terms if math.isfinite(terms.value) and terms.margin > 0 else None


class Terms:
    def __init__(self, statistics: Statistics, moments: LevelMoments) -> None:
        self.statistics, self.moments, space = statistics, moments, statistics.space
        self.precisions, logs = _pattern_precisions(statistics, moments.within)
        self.between = np.zeros((len(moments.mean),) * 2)
        self.between[: space.n_random, : space.n_random] = moments.between
        self.margin = 1.0  # see `Conditional.margin`; it is computed only where it could be less
        self._kept: list[Conditional] = []
        self._sums: list[list[np.ndarray]] = []  # the gradients of batches that are not kept
        total = logs + np.vdot(self.precisions, statistics.scatter) + statistics.n_values * math.log(2 * math.pi)
        doubtful = cholesky(moments.between) is None
        for own in self.conditionals(statistics.batches):
            total += own.deviance()
            if doubtful:
                self.margin = min(own.margin(), self.margin)
            if len(statistics.batches) <= _KEPT:
                self._kept.append(own)
            else:
                self._sums.append(_summed_gradients(own))
        self.value = 0.5 * float(total)

    def conditionals(self, batches: Iterable[Batch]) -> Iterator[Conditional]:
        space, mean = self.statistics.space, self.moments.mean
        return (Conditional(space, batch, self.precisions, self.between, mean) for batch in batches)

    @cached_property
    def _solved_scatter(self) -> np.ndarray:
        return self.precisions @ self.statistics.scatter @ self.precisions

    @cached_property
    def gradients(self) -> LevelMoments:
        """By each element of the symmetric matrices."""
        within = 0.5 * (self.statistics.counts[:, None, None] * self.precisions - self._solved_scatter).sum(axis=0)
        between, mean = np.zeros_like(self.moments.between), np.zeros_like(self.moments.mean)
        for sums in self._sums or map(_summed_gradients, self._kept):
            for total, own in zip((within, between, mean), sums):
                total += own
        return LevelMoments(within, between, mean)

    def gradient(self) -> np.ndarray:
        """NaN once a cluster has collapsed, which stops a search that could only fall further."""
        space = self.statistics.space
        return space.pack(self.gradients) * (np.nan if self.collapsed else space.copies)

    @property
    def collapsed(self) -> bool:
        return self.margin < _COLLAPSED

    def mean_information(self) -> np.ndarray:
        """The block of the means alone, which costs far less than the whole."""
        conditionals = self._kept or self.conditionals(self.statistics.batches)
        return np.sum([np.tensordot(own.batch.counts, own.precision, 1) for own in conditionals], axis=0)

    @cached_property
    def information(self) -> np.ndarray:
        return self._curvature(observed=False)

    @cached_property
    def hessian(self) -> np.ndarray:
        return self._curvature(observed=True)

    def for_search(self, observed: bool) -> np.ndarray:
        """The Hessian or the information, or on large incomplete data something close to it."""
        if not self._kept and len(self.precisions) > 2:
            return self._curvature(observed, rough=True)
        return self.hessian if observed else self.information

    def _curvature(self, observed: bool, rough: bool = False) -> np.ndarray:
        curvature = Curvature(self.statistics.space, observed, rough)
        curvature.add_patterns(self.precisions, self.statistics.counts, self._solved_scatter)
        for own in self._kept or self.conditionals(self.statistics.batches):
            curvature.add(own)
        return curvature.packed()


def _summed_gradients(own: Conditional) -> list[np.ndarray]:
    return [by_kind.sum(axis=0) for by_kind in own.gradients()]


def _pattern_precisions(statistics: Statistics, within: np.ndarray) -> tuple[np.ndarray, float]:
    """With zeros for what a pattern lacks; and the sum of all rows' log determinants."""
    masks, counts = statistics.masks, statistics.counts
    if len(masks) == 2 and masks[0].all():
        if (factor := cholesky(within)) is None:
            raise np.linalg.LinAlgError
        precisions = np.zeros((2, *within.shape))
        precisions[0] = inverse_from(factor)
        return precisions, counts[0] * log_determinant(factor)
    observed = masks[:, :, None] & masks[:, None]
    factors = np.linalg.cholesky(np.where(observed, within, np.eye(len(within))))
    roots = np.linalg.inv(factors)
    return roots.mT @ roots * observed, 2 * float(counts @ np.log(np.linalg.diagonal(factors)).sum(axis=1))
