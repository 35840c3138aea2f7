"""The first stage of Muthén (1984): each variable on its own, given the covariates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from semsyntax.backends.wls.normal_kernel import FAR, TINY
from semsyntax.errors import DataError
from semsyntax.numerics.linear_algebra import clear_inverse


@dataclass(frozen=True, eq=False)
class Margin:
    """`estimates` are thresholds and slopes, or else an intercept, slopes and a residual variance.

    A row's likelihood depends on them through two numbers: the limits of its latent response, or else its mean and
    its variance. `design` holds the derivatives of both, estimates by rows. Rows without a value have no influence.
    """

    name: str
    observed: np.ndarray
    estimates: np.ndarray
    design: tuple[np.ndarray, np.ndarray]
    influence: np.ndarray  # estimates by rows; its weighted sum is their error
    standardized: np.ndarray  # rows by the two limits, or by the one standardized residual
    codes: np.ndarray | None = None  # each row's category from 0, and the number of categories where missing
    n_locations: int = 1
    weights: np.ndarray | None = None  # of the rows

    @property
    def deviation(self) -> float:
        return 1.0 if self.codes is not None else float(np.sqrt(self.estimates[-1]))

    @cached_property
    def by_category(self) -> tuple[np.ndarray, np.ndarray]:
        """Without covariates: each category's limits, and the influence on each limit of a row in each category."""
        assert self.codes is not None
        limits, influence = np.zeros((self.n_locations + 2, 2)), np.zeros((self.n_locations + 2,) * 2)
        limits[self.codes], influence[1:-1, self.codes] = self.standardized, self.influence
        return limits, influence

    def carried(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Each row's influence on a sum whose terms have these derivatives by the two numbers."""
        return (self.design[0] @ first + self.design[1] @ second) @ self.influence


def weighted(by_row: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """The rows are on the last axis."""
    return by_row if weights is None else by_row * weights


def linear_margin(
    name: str, where: str, values: np.ndarray, covariates: np.ndarray, weights: np.ndarray | None = None
) -> Margin:
    observed = ~np.isnan(values)
    predictors = np.vstack([np.ones(len(values)), covariates.T]) * observed
    heavy = weighted(predictors, weights)
    coefficients = _solve(heavy @ predictors.T, heavy @ np.nan_to_num(values), name, where)
    residuals = np.where(observed, values - coefficients @ predictors, 0.0)
    variance = weighted(residuals, weights) @ residuals / heavy[0].sum()
    if variance < 1e-11 * values[observed].var():
        raise DataError(f"{name}{where} is a linear function of the covariates. Leave one of them out of the model.")
    by_mean = np.vstack([predictors, np.zeros(len(values))])
    by_variance = np.vstack([np.zeros_like(predictors), observed])
    scores = by_mean * residuals / variance + by_variance * (residuals**2 / variance - 1) / (2 * variance)
    information = weighted(scores, weights) @ scores.T
    if len(np.unique(values[observed])) == 2:  # the squares of a dummy's residuals are linear in the residuals
        information = weighted(by_mean, weights) @ by_mean.T / variance
        information += weighted(by_variance, weights) @ by_variance.T / (2 * variance**2)
    influence = _solve(information, scores, name, where)
    standardized = residuals[:, None] / np.sqrt(variance)
    return Margin(
        name,
        observed,
        np.append(coefficients, variance),
        (by_mean, by_variance),
        influence,
        standardized,
        weights=weights,
    )


def probit_margin(
    name: str, where: str, codes: np.ndarray, count: int, covariates: np.ndarray, weights: np.ndarray | None = None
) -> Margin:
    """`count` is the number of categories, all of which occur."""
    observed = codes < count
    cuts = np.arange(count - 1)[:, None]
    slopes = -covariates.T * observed
    probit = _Probit(
        codes, count, (np.vstack([codes == cuts + 1, slopes]), np.vstack([codes == cuts, slopes])), weights
    )
    sizes = np.bincount(codes, weights)[:count]
    shares = np.cumsum(sizes[:-1]) / sizes.sum()
    estimates = np.append(ndtri(shares), np.zeros(covariates.shape[1]))
    if covariates.shape[1]:
        estimates = probit.maximize(estimates, name, where)
        scores = probit.scores(probit.limits(estimates))[0]
        influence = _solve(weighted(scores, weights) @ scores.T, scores, name, where)
    else:  # each threshold is the quantile of a share
        heights = sizes.sum() * np.exp(-0.5 * estimates**2) / np.sqrt(2 * np.pi)
        influence = ((codes <= cuts) - shares[:, None]) * observed / heights[:, None]
    return Margin(
        name, observed, estimates, probit.design, influence, probit.limits(estimates), codes, count - 1, weights
    )


@dataclass(frozen=True, eq=False)
class _Probit:
    codes: np.ndarray
    count: int
    design: tuple[np.ndarray, np.ndarray]
    weights: np.ndarray | None

    def log_likelihood(self, limits: np.ndarray) -> float:
        return float(weighted(np.log(category_probability(limits)), self.weights).sum())

    def limits(self, estimates: np.ndarray) -> np.ndarray:
        lower = np.where((self.codes == 0) | (self.codes == self.count), -FAR, estimates @ self.design[0])
        upper = np.where(self.codes >= self.count - 1, FAR, estimates @ self.design[1])
        return np.clip(np.column_stack([lower, upper]), -FAR, FAR)

    def scores(self, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By the estimates, and by the two limits."""
        heights = np.where(np.abs(limits.T) < FAR, np.exp(-0.5 * limits.T**2), 0.0) * [[-1.0], [1.0]]
        by_limits = np.ascontiguousarray(heights) / (np.sqrt(2 * np.pi) * category_probability(limits))
        return self.design[0] * by_limits[0] + self.design[1] * by_limits[1], by_limits

    def maximize(self, estimates: np.ndarray, name: str, where: str) -> np.ndarray:
        """Newton's method; the log-likelihood is concave (Pratt, 1981)."""
        limits = self.limits(estimates)
        for _ in range(100):
            scores, by_limits = self.scores(limits)
            heavy = weighted(scores, self.weights)
            curvature = heavy @ scores.T
            for design, bends in zip(self.design, weighted(by_limits * limits.T, self.weights)):
                curvature += (design * bends) @ design.T
            step = _solve(curvature, gradient := heavy.sum(axis=1), name, where)
            if step @ gradient < 1e-12:
                # Under separation the gain dies out while the steps stay long.
                if np.abs(self.limits(estimates + step) - limits).max() > 1e-3:
                    break
                return estimates + step
            floor = self.log_likelihood(limits) - max(1e-9, 1e-14 * weighted(np.ones(len(limits)), self.weights).sum())
            while self.log_likelihood(limits := self.limits(estimates + step)) < floor:
                step /= 2
            estimates = estimates + step
        raise DataError(
            f"The covariates predict a category of {name}{where} perfectly, so its probit slopes are infinite. "
            "Merge sparse categories, or leave out the covariate that separates them."
        )


def category_probability(limits: np.ndarray) -> np.ndarray:
    """The normal mass between the two limits on the last axis, taken from the nearer tail."""
    lower, upper = limits[..., 0], limits[..., 1]
    sign = np.where(lower + upper > 0, -1.0, 1.0)
    return np.maximum(sign * (ndtr(sign * upper) - ndtr(sign * lower)), TINY)


def _solve(matrix: np.ndarray, right: np.ndarray, name: str, where: str) -> np.ndarray:
    inverse = clear_inverse(matrix, 1e-7)  # covariates are not centred, so they may be nearly collinear with a constant
    if inverse is None:
        raise DataError(
            f"The data do not determine the distribution of {name}{where}. Among the rows that have it, a covariate "
            "is constant, is collinear or predicts it perfectly, or there are too few such rows."
        )
    return inverse @ right
