"""Tells a covariance or correlation matrix from rows of cases."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from semsyntax.data.files.columns import all_columns, tidy
from semsyntax.data.files.values import as_number
from semsyntax.errors import DataError

_MARGIN = 4  # rows or columns beside a matrix, for names, means, standard deviations and counts
_MOST_STACKED = 10  # matrices under one header, as for groups
_MOST_NAMED_ROWS = 5000
_ROUNDING = 2e-3
_STATISTICS = frozenset(("count", "mean", "std", "min", "max"))
_MOST_STATISTICS = 120  # rows, as of ten groups


def refuse_matrix(frame: pd.DataFrame) -> None:
    names = list(_row_names(frame))
    if _is_summary(names):
        raise DataError(
            "The data are a table of summary statistics, as from describe(), not rows of cases. Pass the cases "
            "themselves, or their covariance matrix as sample_cov, with the number of cases as sample_nobs."
        )
    if _is_named_matrix(frame, names) or _is_bare_matrix(frame):
        raise DataError(
            "The data are a covariance or correlation matrix, not rows of cases. Pass the matrix as sample_cov, with "
            "the number of cases as sample_nobs: fit(model, sample_cov=matrix, sample_nobs=n). It must be a square "
            "frame with the variables' names, as from pd.read_csv(path, index_col=0); one triangle may be NaN."
        )


def telling_columns(frame: pd.DataFrame) -> list[str]:
    """If only some columns were read, and of few rows: those that could show the whole to be a matrix."""
    headers = list(map(str, all_columns(frame)))
    if len(headers) == frame.shape[1] or len(frame) > _MOST_STACKED * (len(headers) + _MARGIN):
        return []
    if len(frame) > _MOST_STACKED * _MARGIN and not (_numbers(frame) % 1 > 0).any():
        return []  # ratings, as of a wide survey that would be slow to read again
    is_square = abs(len(frame) - len(headers)) <= _MARGIN
    return headers if is_square else [*headers[:_MARGIN], *map(str, frame.columns)]


def _is_summary(names: list[list[object]]) -> bool:
    """Rows that are named after statistics, in the index or in a first column."""
    return any(len(labels) <= _MOST_STATISTICS and {*map(str, labels)} >= _STATISTICS for labels in names)


def _is_named_matrix(frame: pd.DataFrame, names: list[list[object]]) -> bool:
    """Rows that are named after the columns. A name comes more than once if several matrices are stacked."""
    for labels in names:
        headers = {_key(header): k for k, header in enumerate(frame.columns.tolist())}
        places = {word: headers.get(_key(word)) for word in {label for label in labels if isinstance(label, str)}}
        rows = defaultdict(list)
        for position, label in enumerate(labels):
            if isinstance(label, str) and (place := places[label]) is not None:
                rows[place].append(position)
        if len(rows) > 1 and len({len(own) for own in rows.values()}) == 1:
            blocks = [_numbers(frame.iloc[list(positions), list(rows)]) for positions in zip(*rows.values())]
            if all(map(_is_matrix, blocks)) or any(
                _is_matrix(own) and _has_fractions(own) for own in blocks if len(own) > 2
            ):
                return True
    return False


def _row_names(frame: pd.DataFrame) -> Iterator[list[object]]:
    if len(frame) <= _MOST_NAMED_ROWS and frame.index.dtype.kind not in "biufmM":
        yield frame.index.get_level_values(-1).tolist()
    if len(frame) <= _MOST_STACKED * (frame.shape[1] + _MARGIN):
        yield from (
            frame.iloc[:, k].tolist()
            for k, own in enumerate(frame.dtypes.tolist()[:_MARGIN])
            if own.kind not in "biufmM"
        )


def _key(label: object) -> str:
    return tidy(str(label)).casefold()


def _is_bare_matrix(frame: pd.DataFrame) -> bool:
    """A square of numbers. Only fractions rule out chance in a part of a table, or beside other columns."""
    if abs(frame.shape[0] - frame.shape[1]) > _MARGIN or min(frame.shape) < 2:
        return False
    values = _numbers(frame)
    n, p = values.shape
    worded = [k for k in range(p) if np.isnan(values[:, k]).all()]
    whole = np.delete(values, worded, axis=1) if n != p else values
    if whole.shape == (n, n) and _is_matrix(whole):
        return True
    for size in range(max(3, n - _MARGIN, p - _MARGIN), min(n, p) + 1):
        for top, left in product(range(n - size + 1), range(p - size + 1)):
            block = values[top : top + size, left : left + size]
            # A small triangle of gaps or zeros comes by chance among the many blocks of a table.
            telling = size > 4 or (block.diagonal() == 1).all() or (block == block.T).all()
            if telling and _has_fractions(block) and _is_matrix(block):
                return True
    return False


def _numbers(frame: pd.DataFrame) -> np.ndarray:
    """NaN for whatever is no number. Published tables star their correlations."""
    values = np.empty(frame.shape)
    for k, (_, column) in enumerate(frame.items()):
        if column.dtype.kind in "biuf":
            values[:, k] = column.to_numpy(dtype=float, na_value=np.nan)
        else:
            cells = (cell.rstrip("* ").replace("−", "-") if isinstance(cell, str) else cell for cell in column.tolist())
            values[:, k] = np.array([as_number(cell) for cell in cells], dtype=float)
    return np.where(np.abs(values) < 1e150, values, np.nan)


def _has_fractions(block: np.ndarray) -> bool:
    """Several different ones off the diagonal, which ratings in halves or thirds rarely have in a small block."""
    values = np.unique(block[~np.eye(len(block), dtype=bool) & ~np.isnan(block)])
    return int((np.abs(values * 12 - np.round(values * 12)) > 1e-6).sum()) >= 2


def _is_matrix(block: np.ndarray) -> bool:
    i, j = np.tril_indices(len(block), -1)
    diagonal, lower, upper = block.diagonal(), block[i, j], block[j, i]
    filled = [own for own in (lower, upper) if np.nan_to_num(own).any()]
    if not filled or any(np.isnan(own).mean() > 0.2 for own in filled):
        return False
    correlations = not any((np.abs(own) >= 1).any() for own in filled)
    blank = bool(np.isnan(diagonal).all())
    if not blank and not (diagonal > 0).all():
        return False
    if correlations and len(block) > 2 and (blank or (diagonal == 1).all()):
        return True  # each triangle may be another group's
    bound = np.ones(len(i)) if blank else np.sqrt(diagonal[i] * diagonal[j])
    if len(filled) == 2 and (np.abs(lower - upper) > _ROUNDING * bound).any():
        return False
    # Some tables of correlations have standard deviations or reliabilities on the diagonal.
    return correlations or not (np.abs(filled[0]) >= bound).any()
