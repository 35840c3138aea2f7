"""The second stage of Muthén (1984): each pair's correlation, with the margins held at their estimates."""

from dataclasses import dataclass

import numpy as np

from semsyntax.backends.wls.correlation_kernel import LIMIT, maximize, scores
from semsyntax.backends.wls.margins import Margin, weighted


@dataclass(frozen=True, eq=False)
class Correlation:
    value: float
    influence: np.ndarray  # of each row, the margins' sampling error included
    perfect: bool = False  # the likelihood is greatest at 1 or -1
    empty_cells: int = 0
    corrected: bool = False  # half a row was moved into an empty cell


def correlate(first: Margin, second: Margin, conditional: bool) -> Correlation:
    """The two must have rows in common. `conditional` says that there are covariates."""
    if first.codes is None and second.codes is not None:
        first, second = second, first
    if second.codes is not None and not conditional:
        return _from_table(first, second)
    both = first.observed & second.observed
    boxes = np.hstack([first.standardized[both], second.standardized[both]])
    by_row, weights = np.zeros((5, len(both))), None if first.weights is None else first.weights[both]
    if first.codes is None:
        value, perfect = _pearson(boxes, weights)
        by_row[:, both] = _pearson_scores(boxes, value, first.deviation, second.deviation)
    else:
        value, perfect = maximize(boxes, weighted(np.ones(len(boxes)), weights), 0.0)
        own = scores(boxes, value)
        if second.codes is None:
            own = np.vstack([own[:3], *_by_moments(own[3] - boxes[:, 2], boxes[:, 2], second.deviation)])
        by_row[:, both] = own
    return Correlation(value, _influence(by_row, first, second), perfect)


def _influence(by_row: np.ndarray, first: Margin, second: Margin) -> np.ndarray:
    """`by_row` has the scores by the correlation and by each margin's two numbers. Products stand for Hessians."""
    heavy = weighted(by_row[0], first.weights)
    products = by_row[1:] * heavy
    with np.errstate(all="ignore"):
        return (by_row[0] - first.carried(*products[:2]) - second.carried(*products[2:])) / (heavy @ by_row[0])


def _from_table(first: Margin, second: Margin) -> Correlation:
    assert first.codes is not None and second.codes is not None
    shape = (first.n_locations + 2, second.n_locations + 2)  # the last line and column count missing values
    cells = first.codes * shape[1] + second.codes
    counts = np.bincount(cells, first.weights, minlength=shape[0] * shape[1]).reshape(shape)
    table = counts[:-1, :-1].astype(float)
    empty = int(table.size - np.count_nonzero(table))
    corrected = table.shape == (2, 2) and empty == 1
    if corrected:  # keeps the margins (Brown and Benedetti, 1977)
        signs = np.array([[1, -1], [-1, 1]]) * (1 if table.diagonal().min() == 0 else -1)
        table += signs * min(1.0, table[signs < 0].min()) / 2  # a weighted cell may hold less than one row
    i, j = np.nonzero(table)
    (down, down_influence), (across, across_influence) = first.by_category, second.by_category
    boxes = np.concatenate([down[i], across[j]], axis=1)
    value, perfect = maximize(boxes, table[i, j], 0.0)
    own, influence = scores(boxes, value), np.zeros(shape)
    influence[i, j] = own[0]
    products = own * own[0] * counts[i, j]  # from here on it is `_influence`, by cell instead of by row
    influence -= (products[1] @ down_influence[i] + products[2] @ down_influence[i + 1])[:, None]
    influence -= products[3] @ across_influence[j] + products[4] @ across_influence[j + 1]
    with np.errstate(all="ignore"):
        return Correlation(value, (influence / products[0].sum()).take(cells), perfect, empty, corrected)


def _pearson(standardized: np.ndarray, weights: np.ndarray | None) -> tuple[float, bool]:
    """With known means and variances, the likelihood equation is a cubic."""
    products = (
        weighted(standardized.T, weights) @ standardized / (len(standardized) if weights is None else weights.sum())
    )
    cross, squares = products[0, 1], products.trace()
    roots = np.clip(np.roots([1, -cross, squares - 1, -cross]).real, -LIMIT, LIMIT)
    value = float(roots[np.argmin(np.log1p(-(roots**2)) + (squares - 2 * roots * cross) / (1 - roots**2))])
    return value, abs(value) == LIMIT


def _pearson_scores(standardized: np.ndarray, rho: float, first: float, second: float) -> np.ndarray:
    (u, v), rest = standardized.T, 1 - rho**2
    by_u, by_v = (rho * v - u) / rest, (rho * u - v) / rest
    return np.vstack([rho / rest + by_u * by_v, *_by_moments(by_u, u, first), *_by_moments(by_v, v, second)])


def _by_moments(by_z: np.ndarray, z: np.ndarray, deviation: float) -> tuple[np.ndarray, np.ndarray]:
    """Scores by a normal variable's mean and variance, from those by its standardized value."""
    return -by_z / deviation, -(by_z * z + 1) / (2 * deviation**2)
