"""The option `std_ov`: variables with a mean of 0 and a standard deviation of 1 in each group."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from semsyntax.data.sample import Sample


def standardized(sample: Sample, kept: Sequence[Collection[str]]) -> Sample:
    """`kept` has each group's variables that stay as they are. The standard deviations divide by n - 1."""
    groups, units = [], []
    for group, names in zip(sample.groups, kept):
        own = np.array([np.nanmean(group.rows, axis=0), np.nanstd(group.rows, axis=0, ddof=1)])
        if group.weights is not None:
            own = np.array([group.mean, np.sqrt(group.pairwise_covariance.diagonal())])
        own[:, [name in names for name in group.names]] = [[0.0], [1.0]]
        groups.append(group.with_rows((group.rows - own[0]) / own[1]))
        units.append(own)
    return replace(sample, groups=tuple(groups), units=tuple(units))


def in_fitted_units(sample: Sample, group: int, values: np.ndarray) -> np.ndarray:
    """New rows of a group, counted from 0, standardized with the means and deviations of the fitted ones."""
    return (values - sample.units[group][0]) / sample.units[group][1] if sample.units else values
