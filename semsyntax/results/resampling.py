"""What the bootstrap found, and the intervals that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from semsyntax.results.estimates import Columns, wald_columns

INTERVALS = ("percentile", "bca", "normal")


@dataclass(frozen=True, eq=False)
class Resampling:
    """`draws` and the result of `jackknife` run over replications by the rows of the estimates."""

    draws: np.ndarray
    free: np.ndarray  # by row of the estimates; the other rows keep their value, though a covariate's moments vary
    jackknife: Callable[[], np.ndarray]  # refits the model, so it runs only if BCa intervals are asked for

    def columns(self, estimates: np.ndarray, level: float, interval: str) -> Columns:
        errors = np.array([column.std(ddof=1) if len(column) > 1 else np.nan for column in self._columns])
        errors[~self.free | (errors < 1e-9 * np.abs(estimates))] = 0.0  # what constraints pin down varies by rounding
        columns = wald_columns(estimates, errors, level)
        if interval != "normal":
            for name, bound in zip(("ci_lower", "ci_upper"), self._interval(estimates, level, interval)):
                columns[name] = np.where(errors == 0, estimates, bound)
        return columns

    def _interval(self, estimates: np.ndarray, level: float, kind: str) -> tuple[np.ndarray, np.ndarray]:
        """Efron's (1987) BCa interval is the percentile interval at levels moved for bias and skewness."""
        tails = np.array([1 - level, 1 + level]) / 2
        bounds = np.full((len(estimates), 2), np.nan)
        for k, (estimate, column) in enumerate(zip(estimates, self._columns)):
            levels = tails
            if kind == "bca" and len(column) and np.ptp(column) > 0:
                bias = ndtri((np.mean(column < estimate) + np.mean(column <= estimate)) / 2)
                moved = bias + ndtri(tails)
                with np.errstate(invalid="ignore"):
                    levels = ndtr(bias + moved / (1 - self._acceleration[k] * moved))
            if len(column) > 1 and np.isfinite(levels).all():
                bounds[k] = np.quantile(column, levels, method="weibull")
        return bounds[:, 0], bounds[:, 1]

    @property
    def _columns(self) -> list[np.ndarray]:
        """A `:=` parameter may be undefined in some replications."""
        return [column[np.isfinite(column)] for column in self.draws.T]

    @cached_property
    def _acceleration(self) -> np.ndarray:
        left_out = np.ma.masked_invalid(self.jackknife())
        influence = left_out.mean(axis=0) - left_out
        return ((influence**3).sum(axis=0) / (6 * (influence**2).sum(axis=0) ** 1.5)).filled(0.0)
