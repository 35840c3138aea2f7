"""Rough moments that no single row can carry away, for starting values."""

from dataclasses import replace

import numpy as np

from semsyntax.data.sample import GroupSample, Sample

_ROWS = 2000  # enough for a median


def resistant_sample(sample: Sample) -> Sample:
    """The same rows, with weighted moments in place of the usual ones."""
    return replace(sample, groups=tuple(_resistant(group) for group in sample.groups))


def _resistant(group: GroupSample) -> GroupSample:
    """One step of the t(4) weights (2.23), from distances that ignore the correlations."""
    rows = group.rows
    centre, spread = _median_and_spread(group)
    scaled = (rows - centre) / spread
    observed = None if group.complete else ~np.isnan(rows)
    if observed is not None:
        scaled[~observed] = 0.0
    sizes = len(centre) if observed is None else observed.sum(axis=1)
    weights = (4 + sizes) / (4 + np.einsum("ij,ij->i", scaled, scaled))
    totals = weights.sum() if observed is None else observed.T * weights @ observed
    shift = weights @ scaled / (totals if observed is None else totals.diagonal())
    scaled -= shift
    scaled *= np.sqrt(weights)[:, None]
    if observed is not None:
        scaled *= observed
    covariance = scaled.T @ scaled / np.where(totals > 0, totals, 1.0)
    return replace(group, mean=centre + spread * shift, covariance=covariance * np.outer(spread, spread))


def _median_and_spread(group: GroupSample) -> tuple[np.ndarray, np.ndarray]:
    """The spread is the median of the deviations that are not zero, so that coarse scales and dummies have one."""
    centre, spread = np.empty(len(group.names)), np.sqrt(group.covariance.diagonal())
    for k, column in enumerate(group.rows.T):
        values = column if group.complete else column[~np.isnan(column)]
        values = np.sort(values[:: -(-len(values) // _ROWS)])
        centre[k] = values[len(values) // 2]
        deviations = np.sort(np.abs(values[values != centre[k]] - centre[k]))
        if len(deviations):
            spread[k] = 1.4826 * deviations[(len(deviations) - 1) // 2]
    return centre, spread
