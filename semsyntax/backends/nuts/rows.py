"""What each draw says of each row of data."""

from collections.abc import Iterator, Sequence

import numpy as np

from semsyntax.compiler.ram import Ram
from semsyntax.data.patterns import Patterns, find_patterns
from semsyntax.numerics.normal.complete import LOG_TWO_PI
from semsyntax.results.posterior.moments import DrawnMoments, moment_batches


class Residuals:
    """Draws by rows by variables. A gap holds its conditional mean, or with `rng` a draw given the rest of its row."""

    def __init__(
        self, rows: np.ndarray, patterns: Patterns, moments: DrawnMoments, rng: np.random.Generator | None = None
    ) -> None:
        p = rows.shape[1]
        self.precision = np.linalg.inv(moments.covariance[:, :p, :p])
        self.values = np.nan_to_num(rows - moments.mean[:, None, :p])
        self.log_determinant = np.linalg.slogdet(moments.covariance[:, :p, :p])[1]
        self.by_gaps = np.zeros(self.values.shape[:2])  # what turns that into the observed block's log-determinant
        for observed, first, last in zip(patterns.observed, patterns.bounds, patterns.bounds[1:]):
            if not observed.all():
                self._fill(patterns.order[first:last], np.flatnonzero(~observed), rng)

    def _fill(self, members: np.ndarray, gaps: np.ndarray, rng: np.random.Generator | None) -> None:
        factor = np.linalg.cholesky(self.precision[:, gaps[:, None], gaps])
        root = np.linalg.inv(factor)
        whitened = -self.values[:, members] @ self.precision[:, :, gaps] @ root.transpose(0, 2, 1)
        if rng is not None:
            whitened += rng.standard_normal(whitened.shape)
        self.values[:, members[:, None], gaps] = whitened @ root
        self.by_gaps[:, members] = 2 * np.log(factor.diagonal(axis1=1, axis2=2)).sum(axis=1, keepdims=True)


def residual_batches(
    ram: Ram, rows: np.ndarray, row_draws: np.ndarray, rng: np.random.Generator | None = None
) -> Iterator[tuple[slice, DrawnMoments, Residuals]]:
    patterns = find_patterns(rows)
    for batch, moments in moment_batches(ram, row_draws, rows.size // 8):
        yield batch, moments, Residuals(rows, patterns, moments, rng)


def pointwise_log_likelihood(ram: Ram, rows: np.ndarray, row_draws: np.ndarray, given: Sequence[int]) -> np.ndarray:
    """Draws by rows: the density of each row's observed values, given its fixed covariates."""
    result = np.empty((len(row_draws), len(rows)))
    constants = (~np.isnan(rows)).sum(axis=1) * LOG_TWO_PI
    for batch, moments, residuals in residual_batches(ram, rows, row_draws):
        distances = np.einsum("dij,dij->di", residuals.values @ residuals.precision, residuals.values)
        result[batch] = -0.5 * (constants + residuals.log_determinant[:, None] + residuals.by_gaps + distances)
        if given:
            covariance, own = moments.covariance[0][np.ix_(given, given)], residuals.values[0][:, given]
            distances = (own * np.linalg.solve(covariance, own.T).T).sum(axis=1)
            result[batch] += 0.5 * (len(given) * LOG_TWO_PI + np.linalg.slogdet(covariance)[1] + distances)
    return result


def posterior_scores(ram: Ram, rows: np.ndarray, row_draws: np.ndarray) -> np.ndarray:
    """Rows by factors: the posterior mean of each factor, given the row's observed values."""
    p = ram.n_observed
    total = np.zeros((len(rows), len(ram.names) - p))
    for _, moments, residuals in residual_batches(ram, rows, row_draws):
        weights = residuals.precision @ moments.covariance[:, :p, p:]
        total += (residuals.values @ weights).sum(axis=0) + moments.mean[:, p:].sum(axis=0)
    return total / len(row_draws)
