"""What the bootstrap found, and the intervals that follow from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from scipy.special import ndtr, ndtri

from semsyntax.results.estimates import Columns, wald_columns

Interval = Literal["percentile", "bca", "normal"]
INTERVALS = get_args(Interval)

Selection = Sequence[np.ndarray]  # the rows that a resample takes of each group


@dataclass(frozen=True, eq=False)
class Refit:
    """Of one resample."""

    row_values: np.ndarray
    improper: bool
    chisq: float


@dataclass(frozen=True, eq=False)
class Resampling:
    """`draws` and the result of `jackknife` run over replications by the rows of the estimates."""

    draws: np.ndarray
    free: np.ndarray  # by row of the estimates; the other rows keep their value, though a covariate's moments vary
    jackknife: Callable[[], np.ndarray]  # refits the model, so it runs only if BCa intervals are asked for

    def columns(self, estimates: np.ndarray, level: float, interval: str) -> Columns:
        draws = np.where(self.free, self.draws, estimates)
        columns = percentile_columns(estimates, draws, level, self._acceleration if interval == "bca" else None)
        return wald_columns(estimates, columns["se"], level) if interval == "normal" else columns

    @cached_property
    def _acceleration(self) -> np.ndarray:
        left_out = np.ma.masked_invalid(self.jackknife())
        influence = left_out.mean(axis=0) - left_out
        return ((influence**3).sum(axis=0) / (6 * (influence**2).sum(axis=0) ** 1.5)).filled(0.0)


@dataclass(frozen=True, eq=False)
class Findings:
    """What a workflow adds to a fit."""

    resampling: Resampling | None = None
    measures: Mapping[str, float] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()


def percentile_columns(
    estimates: np.ndarray, draws: np.ndarray, level: float, acceleration: np.ndarray | None = None
) -> Columns:
    """With an `acceleration`, the levels are moved for bias and skewness, which gives Efron's (1987) BCa interval."""
    errors, bounds = np.full(len(estimates), np.nan), np.full((2, len(estimates)), np.nan)
    for k, (estimate, column) in enumerate(zip(estimates, draws.T)):
        column = column[np.isfinite(column)]  # a `:=` parameter may be undefined in some replications
        if len(column) < 2:
            continue
        errors[k], levels = column.std(ddof=1), np.array([1 - level, 1 + level]) / 2
        if errors[k] <= 1e-9 * abs(estimate):  # what is fixed, or pinned by constraints, varies by rounding alone
            errors[k], bounds[:, k] = 0.0, estimate
            continue
        if acceleration is not None:
            bias = ndtri((np.mean(column < estimate) + np.mean(column <= estimate)) / 2)
            moved = bias + ndtri(levels)
            with np.errstate(invalid="ignore"):
                levels = ndtr(bias + moved / (1 - acceleration[k] * moved))
        if np.isfinite(levels).all():
            bounds[:, k] = np.quantile(column, levels, method="weibull")
    return wald_columns(estimates, errors, level) | {"ci_lower": bounds[0], "ci_upper": bounds[1]}
