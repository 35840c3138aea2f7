"""The primary sampling units of a survey, and the variance of a sum over them (Binder, 1983)."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Units:
    """As one group sees them. They are drawn with replacement within strata: clusters, or else single rows."""

    of_rows: np.ndarray  # each row's unit
    strata: np.ndarray  # of each unit; some units may have no row here
    centred: bool = False  # within strata; without any, scores are taken to have mean zero, as in lavaan
    shared: bool = False  # all groups have the same units, so their estimates covary

    @property
    def df(self) -> int:
        """The most rank that a covariance matrix from these units can have."""
        return len(self.strata) - int(self.strata.max()) - 1

    def selected(self, rows: np.ndarray) -> "Units":
        return replace(self, of_rows=self.of_rows[rows])

    def add(self, totals: np.ndarray, rows: np.ndarray | slice, values: np.ndarray) -> None:
        """Adds the `values` of some rows to their units' `totals`."""
        present, places = np.unique(self.of_rows[rows], return_inverse=True)
        totals[present] += _sums(places, len(present), values)

    def deviations(self, totals: np.ndarray) -> np.ndarray:
        """Of the units' totals, such that their cross-product is the variance of the grand total."""
        counts = np.bincount(self.strata)
        if self.centred:
            totals = totals - (_sums(self.strata, len(counts), totals) / counts[:, None])[self.strata]
        return totals * np.sqrt(counts / (counts - 1))[self.strata, None]


def _sums(codes: np.ndarray, count: int, values: np.ndarray) -> np.ndarray:
    from scipy.sparse import csc_array

    return csc_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)), shape=(count, len(codes))) @ values
