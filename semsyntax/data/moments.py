"""From `sample_cov`, `sample_mean` and `sample_nobs` to a sample."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.files import select_columns
from semsyntax.data.sample import GroupSample, Sample
from semsyntax.data.validate import dependent_columns, in_group
from semsyntax.errors import DataError, counted, listed
from semsyntax.ir.options import level_name


def covariances_by_group(sample_cov: Any) -> dict[str, pd.DataFrame]:
    """One frame, a list of frames, or a dict of them by group."""
    if isinstance(sample_cov, pd.DataFrame):
        return {"": sample_cov}
    if isinstance(sample_cov, list | tuple):
        sample_cov = dict(enumerate(sample_cov, 1))
    if isinstance(sample_cov, Mapping) and sample_cov and all(isinstance(m, pd.DataFrame) for m in sample_cov.values()):
        return {level_name(label): matrix for label, matrix in sample_cov.items()}
    raise DataError(
        "sample_cov must carry the variables' names: pass pd.DataFrame(matrix, index=names, columns=names), "
        "or a list or dict of such frames for several groups."
    )


def read_moments(
    covariances: Mapping[str, pd.DataFrame],
    means: Any,
    sizes: Any,
    variables: Mapping[str, tuple[str, ...]],
    rescale: bool,
) -> Sample:
    """`variables` gives the groups' order. With `rescale`, the matrices are taken to divide by n - 1."""
    if sizes is None:
        raise DataError("sample_cov needs sample_nobs, the number of rows that it was computed from.")
    labels = list(covariances)
    size_of, mean_of = _by_group("sample_nobs", sizes, labels), _by_group("sample_mean", means, labels)
    groups = []
    for label, names in variables.items():
        n = _size(size_of[label], label, len(names))
        frame = covariances[label]
        covariance = _covariance(frame, names, label) * ((n - 1) / n if rescale else 1.0)
        mean = np.zeros(len(names)) if means is None else _mean(mean_of[label], frame, names, label)
        groups.append(GroupSample(label, names, n, mean, covariance))
    return Sample(tuple(groups), has_means=means is not None)


def _by_group(option: str, given: Any, labels: list[str]) -> dict[str, Any]:
    if given is None or labels == [""]:
        return dict.fromkeys(labels, given)
    if isinstance(given, Mapping | pd.Series):
        keyed = {level_name(label): value for label, value in given.items()}
        if set(keyed) == set(labels):
            return keyed
    elif isinstance(given, list | tuple | np.ndarray) and len(given) == len(labels):
        return dict(zip(labels, given))
    raise DataError(f"{option} needs one entry for each group of sample_cov: {listed(labels)}.")


def _size(given: Any, label: str, n_variables: int) -> int:
    if isinstance(given, list | tuple) and len(given) == 1:
        given = given[0]
    if isinstance(given, bool) or not isinstance(given, Real) or not float(given).is_integer():
        raise DataError(f"sample_nobs{in_group(label)} must be a whole number, not {given!r}.")
    n = int(float(given))
    if n <= n_variables:
        raise DataError(
            f"sample_nobs{in_group(label)} is too small: it is {n}, and a model of "
            f"{counted(n_variables, 'variable')} needs at least {n_variables + 1}."
        )
    return n


def _numbers(option: str, given: Any) -> np.ndarray:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{option} holds something that is not a number.") from None


def _covariance(frame: pd.DataFrame, names: Sequence[str], label: str) -> np.ndarray:
    what = f"sample_cov{in_group(label)}"
    if frame.shape[0] != frame.shape[1]:
        raise DataError(f"{what} is not square: it has {frame.shape[0]} rows and {frame.shape[1]} columns.")
    columns = [series.name for series in select_columns(frame, names).values()]
    if not frame.index.equals(pd.RangeIndex(len(frame))) and set(frame.index) != set(frame.columns):
        raise DataError(f"The rows and the columns of {what} have different names.")
    labelled = frame if set(frame.index) == set(frame.columns) else frame.set_axis(frame.columns)
    matrix = _numbers(what, labelled.loc[columns, columns])
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)  # a published matrix often has one triangle
    for i, j in np.argwhere(~np.isfinite(matrix)):
        raise DataError(f"{what} has no finite value for {names[i]} with {names[j]}.")
    for i in np.flatnonzero(np.diag(matrix) <= 0).tolist():
        raise DataError(f"The variance of {names[i]} in {what} is not positive.")
    deviation = np.sqrt(np.diag(matrix))
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > 1e-6 * np.outer(deviation, deviation)):
        raise DataError(
            f"{what} is not symmetric: {names[i]} with {names[j]} is {matrix[i, j]:g} and {matrix[j, i]:g}. "
            "To give one triangle only, fill the other with NaN."
        )
    if relation := dependent_columns(matrix):
        culprits = listed((names[k] for k in relation), most=20)
        raise DataError(f"{what} is not positive definite: the block of {culprits} is collinear or inconsistent.")
    return (matrix + matrix.T) / 2


def _mean(given: Any, covariance: pd.DataFrame, names: Sequence[str], label: str) -> np.ndarray:
    what = f"sample_mean{in_group(label)}"
    if isinstance(given, Mapping | pd.Series):
        frame = pd.Series(given).to_frame().T
    elif (vector := _numbers(what, given)).shape == (covariance.shape[1],):
        frame = pd.DataFrame([vector], columns=covariance.columns)
    else:
        raise DataError(f"{what} needs one value for each of the {covariance.shape[1]} columns of sample_cov.")
    mean = _numbers(what, [series.iloc[0] for series in select_columns(frame, names).values()])
    for i in np.flatnonzero(~np.isfinite(mean)).tolist():
        raise DataError(f"{what} has no finite value for {names[i]}.")
    return mean
