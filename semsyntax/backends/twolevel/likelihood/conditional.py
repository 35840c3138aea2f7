"""The clusters' effects given their data, from which the likelihood and its derivatives follow.

A cluster's covariance is V = diag(within) + Z B Z'. With A = Z'WZ for the rows' precision W, everything follows from
M = I + A B. An observed effect is the limit of an infinite element of A, in which its row of M becomes that of B.
B itself is never inverted or factored, so it may be singular or indefinite.
"""

from functools import cached_property

import numpy as np

from semsyntax.backends.twolevel.likelihood.space import LevelMoments, Space
from semsyntax.backends.twolevel.likelihood.statistics import Batch


class Conditional:
    """Of one batch. `precisions` are by pattern, and `between` is padded with zeros for the effects that are fixed."""

    def __init__(
        self, space: Space, batch: Batch, precisions: np.ndarray, between: np.ndarray, mean: np.ndarray
    ) -> None:
        self.batch, self.between, self.n_random = batch, between, space.n_random
        kinds, depth, p, width = batch.outcomes.shape
        identity = np.eye(len(mean))
        self.precisions = precisions.take(batch.pattern, 0)
        design = batch.design[:, :, None] * space.incidence
        self.weighted = (self.precisions @ design).reshape(kinds, depth * p, -1)  # W Z
        design = design.reshape(self.weighted.shape)
        self.unknown = 1 - batch.known[:, None]
        self.gram = design.mT @ self.weighted + identity * batch.known[:, None]
        self.system = self.gram @ between + identity * self.unknown
        self.inverse = np.linalg.inv(self.system)
        expected = mean[:, None] * batch.ones
        residuals = batch.outcomes.reshape(kinds, -1, width) - design @ expected
        pull = self.weighted.mT @ residuals + batch.values - batch.known[..., None] * expected
        self.solved = self.inverse @ pull  # Z' V^-1 (y - mean)
        self.effects = between @ self.solved  # their expected deviations from the mean
        self.errors = (residuals - design @ self.effects).reshape(batch.outcomes.shape)
        self.solved_errors = self.precisions @ self.errors  # V^-1 (y - mean)

    def deviance(self) -> float:
        """Less the constant and what belongs to the patterns alone."""
        signs, logs = np.linalg.slogdet(self.system)
        squares = np.vdot(self.errors, self.solved_errors) + np.vdot(self.solved, self.effects)
        return float(self.batch.counts @ logs + squares) if signs.min() > 0 else np.nan

    def margin(self) -> float:
        """The least ratio of a variance in V to that of the within level alone. V is positive definite if it is."""
        q = self.n_random
        gram, between, known = self.gram[:, :q, :q], self.between[:q, :q], self.batch.known[:, :q]
        # A lacks rank where a cluster says nothing of some effect.
        root = np.linalg.cholesky(gram + (1e-10 * gram + 1e-200) * np.eye(q))
        if known.any():
            root = root / np.sqrt(np.where(known > 0, between.diagonal(), 1.0))[:, None]
        return float(np.linalg.eigvalsh(root.mT @ between @ root + np.eye(q) * (1 - known[:, None])).min())

    @cached_property
    def precision(self) -> np.ndarray:
        """Z' V^-1 Z."""
        return self.inverse @ self.gram

    @cached_property
    def shrinkage(self) -> np.ndarray:
        """N, for which V^-1 Z = W Z N."""
        return (self.inverse * self.unknown).mT

    @cached_property
    def spread(self) -> np.ndarray:
        """W Z times the covariance of the random effects given the data."""
        q = self.n_random
        return self.weighted[..., :q] @ (self.shrinkage[:, :q, :q] @ self.between[:q, :q])

    def gradients(self) -> LevelMoments:
        """Of the negative log-likelihood, by kind, less what belongs to the patterns alone."""
        kinds, depth, p, _ = self.errors.shape
        q, counts = self.n_random, self.batch.counts[:, None, None]
        left, right = (
            np.concatenate([own.reshape(kinds, depth, p, q), self.solved_errors], axis=3).swapaxes(1, 2)
            for own in (counts * self.spread, self.weighted[..., :q])
        )
        within = -0.5 * left.reshape(kinds, p, -1) @ right.reshape(kinds, p, -1).mT
        solved = self.solved[:, :q]
        between = 0.5 * (counts * self.precision[:, :q, :q] - solved @ solved.mT)
        return LevelMoments(within, between, -(self.solved @ self.batch.ones.mT)[..., 0])
