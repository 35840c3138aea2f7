"""Completed and replicated data, and the check on Kendall's tau (Murray et al., sections 3.3 and 5)."""

from collections.abc import Iterator

import numpy as np

from semsyntax.backends.copula.arrays import FIXED
from semsyntax.backends.copula.predictions.conditional import GroupPosterior
from semsyntax.results.posterior.intervals import summarize_columns

_IMPUTATION_SWEEPS = 20


def complete(group: GroupPosterior, values: np.ndarray, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    for snapshot, responses in group.responses(values, rng, count, _IMPUTATION_SWEEPS):
        yield np.where(np.isnan(values), _as_observed(group, responses, snapshot.number), values)


def replicate(group: GroupPosterior, values: np.ndarray, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Complete data sets of the shape of `values`, with its fixed covariates."""
    fixed = np.flatnonzero(group.structure.graph.role == FIXED)
    for snapshot in group.snapshots(count):
        size = len(snapshot.residual)
        residuals = np.linalg.cholesky(snapshot.residual) @ rng.standard_normal((size, len(values)))
        for j in fixed.tolist():
            mean, deviation = group.margins[j].line(snapshot.number)
            residuals[j] = (values[:, j] - mean) / deviation
        drawn = _as_observed(group, np.linalg.solve(np.eye(size) - snapshot.coefficients, residuals), snapshot.number)
        drawn[:, fixed] = values[:, fixed]
        yield drawn


def _as_observed(group: GroupPosterior, responses: np.ndarray, snapshot: int) -> np.ndarray:
    return np.column_stack([margin.observed(own, snapshot) for margin, own in zip(group.margins, responses)])


def check_taus(
    group: GroupPosterior, values: np.ndarray, count: int, level: float, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """By pair of items. The replicates get the gaps of the data."""
    missing, observed = np.isnan(values), _taus(values)
    drawn = np.array([_taus(np.where(missing, np.nan, own)) for own in replicate(group, values, count, rng)])
    columns = {name: np.full(len(observed), np.nan) for name in ("est", "ci_lower", "ci_upper", "pvalue")}
    for pair in np.flatnonzero(np.isfinite(observed) & np.isfinite(drawn).any(axis=0)):
        own = drawn[np.isfinite(drawn[:, pair]), pair]  # a replicate in which an item is constant has no tau
        summary = summarize_columns(own[:, None], level)
        summary["pvalue"] = np.array([np.mean(own > observed[pair]) + np.mean(own == observed[pair]) / 2])
        for name, column in columns.items():
            column[pair] = summary[name][0]
    return {"observed": observed, **columns}


def _taus(values: np.ndarray) -> np.ndarray:
    from semsyntax.backends.copula.kernels.kendall import kendall_taus

    codes = np.array([np.where(np.isnan(own), -1, np.unique(own, return_inverse=True)[1]) for own in values.T])
    return kendall_taus(codes, np.argsort(codes, axis=1))
