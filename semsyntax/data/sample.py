"""The validated sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from semsyntax.data.patterns import Patterns, find_patterns, pairwise_moments


@dataclass(frozen=True, eq=False)
class GroupSample:
    """`mean` and `covariance` divide by n. Of incomplete data they are pairwise, and serve only as a start."""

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

    @classmethod
    def of_rows(
        cls, label: str, names: tuple[str, ...], values: np.ndarray, positions: np.ndarray | None = None
    ) -> "GroupSample":
        mean = values.mean(axis=0)
        complete = not np.isnan(mean).any()
        if complete:
            centred = values - mean
            covariance = centred.T @ centred / len(values)
        else:
            mean, covariance = pairwise_moments(values)
        return cls(label, names, len(values), mean, covariance, complete, values, positions)

    @property
    def rows(self) -> np.ndarray:
        """`values`, for code that runs only on raw data."""
        assert self.values is not None
        return self.values

    def with_rows(self, values: np.ndarray) -> "GroupSample":
        """The same cases with other values."""
        return replace(self.of_rows(self.label, self.names, values, self.positions), clusters=self.clusters)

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
    def pairwise_covariance(self) -> np.ndarray:
        """Each pair about its own means, and divided by its number of rows less one. NaN for fewer than two."""
        if self.complete:
            return self.covariance * self.n / (self.n - 1)
        centred, counts = np.nan_to_num(self.rows - self.mean), np.where(self.pair_counts > 1, self.pair_counts, np.nan)
        sums = centred.T @ ~np.isnan(self.rows)
        return (centred.T @ centred - sums * sums.T / counts) / (counts - 1)

    def marginal(self, columns: Sequence[int]) -> "GroupSample":
        """Some columns alone, less the rows that have none of them."""
        values = self.rows[:, columns]
        names = tuple(self.names[column] for column in columns)
        return GroupSample.of_rows(self.label, names, values[~np.isnan(values).all(axis=1)])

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
