"""Refuses data from which no model could be estimated."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import lapack, solve_triangular

from semsyntax.data.sample import GroupSample
from semsyntax.errors import DataError, counted, listed

# A column counts as collinear if the others leave less than this share of its variance unexplained.
COLLINEAR = 1e-11
# Squares of numbers beyond this range, and of their reciprocals, leave double precision in the information matrix.
SPREAD = (1e-30, 1e30)
# So many more rows than columns rule out a relation that holds by chance among a few coarse values.
_SPARE_ROWS = 30


def in_group(label: str) -> str:
    return f" in group {label}" if label else ""


def check_columns(label: str, names: Sequence[str], values: np.ndarray, kept: np.ndarray, least_rows: int) -> None:
    """`kept` is what remains of `values` after dropping rows."""
    if len(kept) < len(values):
        _refuse(label, names, np.isnan(values).all(axis=0), "empty: every value is missing")
    if len(kept) < least_rows:
        subject = f"Group {label} is too small: it has" if label else "The sample is too small: it has"
        dropped = f" (of {len(values):,} before dropping)" if len(kept) < len(values) else ""
        raise DataError(
            f"{subject} {counted(len(kept), 'row')}{dropped}, and a model of "
            f"{counted(len(names), 'variable')} needs at least {least_rows}."
        )
    spread = np.fmax.reduce(kept, axis=0) - np.fmin.reduce(kept, axis=0)
    _refuse(label, names, np.isnan(spread), "empty: every value is missing")
    size = np.abs(np.fmax.reduce(kept, axis=0))
    _refuse(label, names, spread <= 1e-14 * size, "constant: there is no variance to explain")
    _refuse(label, names, (spread < SPREAD[0]) | (spread > SPREAD[1]), "on too extreme a scale: change the units")


def _refuse(label: str, names: Sequence[str], faulty: np.ndarray, what: str) -> None:
    if faulty.any():
        culprits = [name for name, flag in zip(names, faulty) if flag]
        subject = f"Column {culprits[0]}" if len(culprits) == 1 else f"Columns {listed(culprits)}"
        raise DataError(f"{subject}{in_group(label)} {'is' if len(culprits) == 1 else 'are'} {what}.")


def check_rank(group: GroupSample) -> None:
    relation = dependent_columns(group.covariance) if group.complete else _relation_in_incomplete(group)
    if relation and group.complete:
        relation = dependent_columns(_tamed_covariance(group.rows))
    if relation:
        *others, last = (group.names[position] for position in relation)
        raise DataError(
            f"Columns {listed([*others, last], most=20)}{in_group(group.label)} are collinear: "
            f"{last} is a linear function of {'the others' if len(others) > 1 else listed(others)}. "
            "Leave one of them out of the model."
        )


def dependent_columns(covariance: np.ndarray) -> list[int]:
    """The first column that those before it explain fully, preceded by the ones that do; empty if there is none."""
    deviation = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(deviation, deviation)
    factor, failed = lapack.dpotrf(correlation, lower=True)
    sound = failed - 1 if failed else len(correlation)
    small = np.flatnonzero(np.diag(factor)[:sound] ** 2 < COLLINEAR)
    last = int(small[0]) if len(small) else sound
    if last == len(correlation):
        return []
    leading = np.linalg.cholesky(correlation[:last, :last])
    weights = solve_triangular(leading.T, solve_triangular(leading, correlation[:last, last], lower=True))
    return [*np.flatnonzero(np.abs(weights) > 1e-4).tolist(), last]


def _relation_in_incomplete(group: GroupSample) -> list[int]:
    """A relation found among some rows counts only if it holds in every row that has its columns."""
    observed = ~np.isnan(group.rows)
    for columns in _suspects(group):
        if (found := _relation(group.rows, observed, columns)) and (sure := _relation(group.rows, observed, found)):
            return sure
    return []


def _suspects(group: GroupSample) -> Iterator[list[int]]:
    """All columns; each column with those that are observed whenever it is, as a score's parts are; close pairs."""
    yield list(range(len(group.names)))
    counts = group.pair_counts
    nested = {tuple(np.flatnonzero(line == line[j]).tolist()) for j, line in enumerate(counts)}
    yield from (list(columns) for columns in sorted(nested) if len(columns) > 1)
    deviation = np.sqrt(np.diag(group.covariance))
    close = np.abs(group.covariance) > 0.9 * np.outer(deviation, deviation)
    yield from np.argwhere(np.triu(close & (counts > _SPARE_ROWS), 1)).tolist()


def _relation(values: np.ndarray, observed: np.ndarray, columns: list[int]) -> list[int]:
    rows = np.flatnonzero(observed[:, columns].all(axis=1))
    if len(rows) < min(len(columns) + _SPARE_ROWS, len(values)):
        return []
    some = values[rows[: 2 * len(columns) + _SPARE_ROWS, None], columns]  # an exact relation holds in a few rows too
    some = some - some.mean(axis=0)
    if (products := some.T @ some).diagonal().all() and not dependent_columns(products):
        return []
    block = values[rows[:, None], columns]
    varying = np.flatnonzero(np.ptp(block, axis=0) > 0)
    if len(varying) < 2:
        return []
    return [columns[varying[k]] for k in dependent_columns(_tamed_covariance(block[:, varying]))]


def _tamed_covariance(values: np.ndarray) -> np.ndarray:
    """One gross outlier makes all columns look collinear. An exact relation survives any weights on the rows."""
    distance = np.abs(values - np.median(values, axis=0))
    typical = np.median(distance, axis=0)
    farthest = (distance / np.where(typical > 0, typical, distance.max(axis=0))).max(axis=1)
    return np.atleast_2d(np.cov(values.T, aweights=np.maximum(farthest / 10, 1) ** -2.0, bias=True))
