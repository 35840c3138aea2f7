"""A covariance matrix from the triangle that a paper prints."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from semsyntax.errors import DataError, counted, listed
from semsyntax.ir.options import require_flag


def get_cov(
    text: str | ArrayLike,
    *,
    names: Iterable[str] | None = None,
    sds: str | ArrayLike | None = None,
    lower: bool = True,
    diagonal: bool = True,
) -> pd.DataFrame:
    """The whole matrix of a typed triangle, labelled, as `sample_cov` takes it.

    Parameters
    ----------
    text : str or list
        The numbers, row after row, between spaces, commas or semicolons.
    names : list
        The variables. By default V1, V2, ….
    sds : str or list
        Standard deviations, if the triangle holds correlations.
    lower : bool
        False for an upper triangle.
    diagonal : bool
        False if the triangle leaves out a diagonal of ones.

    Examples
    --------
    >>> import semsyntax as ss
    >>> ss.get_cov("1  0.5 1", names=["x", "y"], sds=[2, 3]).to_numpy().tolist()
    [[4.0, 3.0], [3.0, 9.0]]
    """
    require_flag("lower", lower)
    require_flag("diagonal", diagonal)
    values = _numbers("The triangle", text)
    side = (math.isqrt(1 + 8 * len(values)) - 1) // 2
    if not side or side * (side + 1) != 2 * len(values):
        raise DataError(
            f"{counted(len(values), 'number')} cannot fill a triangle: {counted(side, 'row')} would take "
            f"{side * (side + 1) // 2}, and {side + 1} would take {(side + 1) * (side + 2) // 2}."
        )
    size = side + (not diagonal)
    labels = _labels(names, size, diagonal)
    matrix = np.eye(size)
    i, j = np.tril_indices(size, diagonal - 1) if lower else np.triu_indices(size, 1 - diagonal)
    matrix[i, j] = matrix[j, i] = values
    if sds is not None:
        matrix *= np.outer(*[_deviations(sds, matrix, labels)] * 2)
    return pd.DataFrame(matrix, index=labels, columns=labels)


def _numbers(what: str, given: Any) -> np.ndarray:
    words = given.replace("\N{MINUS SIGN}", "-") if isinstance(given, str) else None
    if words is None and not isinstance(given, Iterable):
        raise DataError(f"{what} is text or a list of numbers, not {type(given).__name__}.")
    values: list[float] = []
    for word in given if words is None else re.findall(r"[^\s,;]+", words):
        if words is None and isinstance(word, Iterable):
            values += _numbers(what, word).tolist()
            continue
        try:
            values.append(float(word))
        except (TypeError, ValueError):
            values.append(math.nan)
        if not math.isfinite(values[-1]):
            raise DataError(f"{what} has {word!r} in place {len(values)}, which is no finite number.")
    return np.array(values)


def _labels(names: Iterable[str] | None, size: int, diagonal: bool) -> list[str]:
    if names is None:
        return [f"V{k}" for k in range(1, size + 1)]
    labels = re.findall(r"[^\s,;]+", names) if isinstance(names, str) else list(map(str, names))
    if len(labels) != size:
        hint = " If it has no diagonal, pass diagonal=False." * (diagonal and len(labels) == size + 1)
        raise DataError(f"There are {counted(len(labels), 'name')} for a triangle of {size} variables.{hint}")
    if twice := [name for name in dict.fromkeys(labels) if labels.count(name) > 1]:
        raise DataError(f"names has {listed(twice)} more than once.")
    return labels


def _deviations(sds: Any, correlations: np.ndarray, labels: list[str]) -> np.ndarray:
    if isinstance(sds, pd.Series) and set(sds.index) == set(labels):
        sds = sds[labels]
    deviations = _numbers("sds", sds)
    if len(deviations) != len(labels) or (deviations <= 0).any():
        raise DataError(f"sds needs a positive number for each of the {len(labels)} variables.")
    for k in np.flatnonzero(np.abs(correlations.diagonal() - 1) > 1e-8):
        raise DataError(f"sds goes with correlations, but the diagonal has {correlations[k, k]:g} for {labels[k]}.")
    return deviations
