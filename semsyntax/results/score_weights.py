"""Factor scores that are linear in a row's observed values."""

from collections.abc import Callable, Iterator

import numpy as np

from semsyntax.data.patterns import find_patterns

_BATCH_CELLS = 2**20


def regression_scores(residuals: np.ndarray, covariance: np.ndarray, with_factors: np.ndarray) -> np.ndarray:
    """The factors' conditional means, as deviations. `with_factors` is the covariance of variables with factors."""

    def weights(observed: np.ndarray) -> np.ndarray:
        return np.linalg.solve(covariance[observed[:, :, None], observed[:, None, :]], with_factors[observed])

    return _weighted(residuals, weights, with_factors.shape[1])


def bartlett_scores(residuals: np.ndarray, covariance: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """Generalized least squares, as deviations; NaN for a factor that the observed items do not determine.

    `covariance` is the residuals' plus any part that the loadings span. That changes nothing, but allows exact items.
    """

    def weights(observed: np.ndarray) -> np.ndarray:
        solved = np.linalg.solve(covariance[observed[:, :, None], observed[:, None, :]], loadings[observed])
        information = loadings[observed].mT @ solved
        unit = np.sqrt(np.abs(np.linalg.diagonal(information)))[:, None, :]
        unit[unit == 0] = 1.0
        information /= unit * unit.mT
        inverse = np.linalg.pinv(information, 1e-11, hermitian=True)
        determined = np.linalg.diagonal(inverse @ information)[:, None, :] > 1 - 1e-6
        return np.where(determined, (solved / unit) @ inverse / unit, np.nan)

    return _weighted(residuals, weights, loadings.shape[1])


def _weighted(residuals: np.ndarray, weights: Callable[[np.ndarray], np.ndarray], n_factors: int) -> np.ndarray:
    scores = np.full((len(residuals), n_factors), np.nan)
    for rows, observed, pattern in _batches(residuals, n_factors):
        values = residuals[rows[:, None], observed[pattern]]
        own = weights(observed)
        scores[rows] = values @ own[0] if len(own) == 1 else np.einsum("ij,ijk->ik", values, own[pattern])
    return scores


def _batches(values: np.ndarray, n_factors: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Rows with equally many values, the observed columns of each of their patterns, and each row's pattern."""
    if not values.size:
        return
    patterns = find_patterns(values)
    pattern_of = np.repeat(np.arange(len(patterns.observed)), np.diff(patterns.bounds))
    counts = patterns.observed.sum(axis=1)[pattern_of]
    for count in np.unique(counts[counts > 0]).tolist():
        members = np.flatnonzero(counts == count)
        width = count if count == values.shape[1] else count * max(count, n_factors)
        for batch in np.array_split(members, min(len(members), 1 + len(members) * width // _BATCH_CELLS)):
            distinct, pattern = np.unique(pattern_of[batch], return_inverse=True)
            yield patterns.order[batch], np.nonzero(patterns.observed[distinct])[1].reshape(-1, count), pattern
