"""The validated sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from semsyntax.data.patterns import Patterns, find_patterns, pairwise_moments
from semsyntax.data.units import Units


@dataclass(frozen=True, eq=False)
class GroupSample:
    """`mean` and `covariance` are weighted, and divide by `size`. With gaps they are pairwise, and only a start."""

    label: str
    names: tuple[str, ...]
    n: int
    mean: np.ndarray
    covariance: np.ndarray
    complete: bool = True
    values: np.ndarray | None = None  # rows by `names`, NaN where missing; None if only moments were given
    positions: np.ndarray | None = None  # of the rows in the caller's frame
    unrestricted: np.ndarray | None = None  # where fixed covariates have gaps: ML means less `mean`, over covariances
    clusters: np.ndarray | None = None  # of each row: its cluster's place in `Sample.cluster_labels`
    by_level: np.ndarray | None = None  # of a two-level model, each level's means of fixed covariates over covariances
    weights: np.ndarray | None = None  # of each row, all positive
    frequencies: bool = False  # a weight counts identical cases, and is no sampling weight
    units: Units | None = None  # where standard errors rest on clusters or strata

    @classmethod
    def of_rows(
        cls,
        label: str,
        names: tuple[str, ...],
        values: np.ndarray,
        positions: np.ndarray | None = None,
        weights: np.ndarray | None = None,
    ) -> "GroupSample":
        mean = values.mean(axis=0)
        complete = not np.isnan(mean).any()
        if complete and weights is not None:
            mean = weights @ values / weights.sum()
            centred = (values - mean) * np.sqrt(weights)[:, None]
            covariance = centred.T @ centred / weights.sum()
        elif complete:
            centred = values - mean
            covariance = centred.T @ centred / len(values)
        else:
            mean, covariance = pairwise_moments(values, weights)
        return cls(label, names, len(values), mean, covariance, complete, values, positions, weights=weights)

    @property
    def rows(self) -> np.ndarray:
        """`values`, for code that runs only on raw data."""
        assert self.values is not None
        return self.values

    @cached_property
    def size(self) -> float:
        """The sum of the weights, which stands for n in a likelihood."""
        return self.n if self.weights is None else _whole(float(self.weights.sum()))

    @property
    def has_design(self) -> bool:
        return self.weights is not None or self.units is not None

    def weighted(self, values: np.ndarray) -> np.ndarray:
        """Each row of `values` times its weight."""
        return values if self.weights is None else (values.T * self.weights).T

    def average(self, values: np.ndarray) -> np.ndarray:
        """Over the rows."""
        return values.mean(axis=0) if self.weights is None else self.weights @ values / self.size

    def with_rows(
        self, values: np.ndarray, names: tuple[str, ...] | None = None, kept: np.ndarray | None = None
    ) -> "GroupSample":
        """The same cases, with their design, and other values. `kept` selects some of the cases."""
        units, own = self.units, [values, self.positions, self.weights, self.clusters]
        if kept is not None:
            units, own = units and units.selected(kept), [None if array is None else array[kept] for array in own]
        group = self.of_rows(self.label, self.names if names is None else names, np.asarray(own[0]), own[1], own[2])
        return replace(group, clusters=own[3], frequencies=self.frequencies, units=units)

    @property
    def given_moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The means and covariances at which fixed covariates are held."""
        if self.complete or self.unrestricted is None:
            return self.mean, self.covariance
        return self.mean + self.unrestricted[0], self.unrestricted[1:]

    def moments_at(self, level: int) -> tuple[np.ndarray, np.ndarray]:
        """As `given_moments`, at one of two levels. They are NaN until a backend has estimated them."""
        size = len(self.names)
        moments = np.full((size + 1, size), np.nan) if self.by_level is None else self.by_level[level - 1]
        return moments[0], moments[1:]

    @cached_property
    def patterns(self) -> Patterns:
        return find_patterns(self.rows)

    @cached_property
    def pair_counts(self) -> np.ndarray:
        """How many rows have both of two variables."""
        if self.complete:
            return np.full((len(self.names),) * 2, float(self.n))
        observed = (~np.isnan(self.rows)).astype(np.float32 if self.n < 2**24 else np.float64)
        return (observed.T @ observed).astype(float)

    @property
    def pair_sizes(self) -> np.ndarray:
        """The same, weighted."""
        if self.weights is None:
            return self.pair_counts
        observed = ~np.isnan(self.rows)
        return observed.T * self.weights @ observed

    @property
    def pairwise_covariance(self) -> np.ndarray:
        """Each pair about its own means, and divided by its number of rows less one. NaN for fewer than two."""
        if self.complete:
            return self.covariance * self.size / (self.size - 1)
        centred, counts = np.nan_to_num(self.rows - self.mean), np.where(self.pair_counts > 1, self.pair_counts, np.nan)
        weighted, sizes = self.weighted(centred), np.where(np.isnan(counts), np.nan, self.pair_sizes)
        sums, cases = weighted.T @ ~np.isnan(self.rows), sizes if self.frequencies else counts
        return (weighted.T @ centred - sums * sums.T / sizes) / (sizes - sizes / cases)

    def marginal(self, columns: Sequence[int]) -> "GroupSample":
        """Some columns alone, less the rows that have none of them."""
        values = self.rows[:, columns]
        names = tuple(self.names[column] for column in columns)
        return self.with_rows(values, names, ~np.isnan(values).all(axis=1))

    def unobserved_pairs(self) -> list[tuple[str, str]]:
        if self.complete:
            return []
        return [(self.names[i], self.names[j]) for i, j in np.argwhere(np.triu(self.pair_counts == 0)).tolist()]


@dataclass(frozen=True, eq=False)
class Sample:
    groups: tuple[GroupSample, ...]
    index: pd.Index | None = None  # of the caller's frame, dropped rows included
    group_column: str | None = None
    categories: Mapping[str, np.ndarray] = field(default_factory=dict)  # the sorted values of each ordinal variable
    category_labels: Mapping[str, pd.CategoricalDtype] = field(default_factory=dict)  # of categorical columns
    has_gaps: bool = False  # some row lacked some of its values, even if it was dropped for that
    has_means: bool = True
    notes: tuple[str, ...] = ()
    nominal: Mapping[str, pd.CategoricalDtype] = field(default_factory=dict)  # the levels of columns that gave dummies
    units: tuple[np.ndarray, ...] = ()  # under `std_ov`, by group: the means and the deviations that were taken out
    cluster_labels: tuple[str, ...] = ()  # as written; a cluster may have rows in several groups, or none in one

    @property
    def n(self) -> int:
        return sum(group.n for group in self.groups)

    @property
    def size(self) -> float:
        return _whole(sum(group.size for group in self.groups))

    @property
    def has_design(self) -> bool:
        return self.groups[0].has_design

    @property
    def shares_units(self) -> bool:
        """Whether clusters or strata make the groups' estimates covary."""
        return (units := self.groups[0].units) is not None and units.shared

    @property
    def design_df(self) -> int | None:
        """The sampling units less the strata; None without either."""
        own = [group.units.df for group in self.groups if group.units is not None]
        return None if not own else own[0] if self.shares_units else sum(own)

    @property
    def names(self) -> list[str]:
        """The variables of any group."""
        return list(dict.fromkeys(name for group in self.groups for name in group.names))

    @property
    def complete(self) -> bool:
        return all(group.complete for group in self.groups)

    @property
    def has_rows(self) -> bool:
        return self.groups[0].values is not None

    def unobserved_pairs(self) -> list[list[tuple[str, str]]]:
        return [group.unobserved_pairs() for group in self.groups]


def _whole(total: float) -> float:
    """Weights that were scaled to a number of rows miss it by rounding."""
    return round(total) if abs(total - round(total)) < 1e-12 * total else total
