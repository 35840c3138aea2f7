"""Value labels of SPSS and Stata files: shown as words, fitted as their numbers."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from semsyntax.errors import DataError


class Label(str):
    """A category that knows its number, so that the number survives renaming, filtering and pickling."""

    code: float

    def __new__(cls, text: str, code: float = float("nan")) -> Self:
        label = super().__new__(cls, text)
        label.code = code
        return label


def with_labels(series: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """An ordered categorical if every observed number has a label; otherwise the column as it is."""
    if series.dtype.kind not in "iuf":
        return series
    codes = sorted(series.dropna().unique())
    if not codes or not all(labels.get(code) for code in codes):
        return series
    uses = Counter(labels[code] for code in codes)
    texts = [labels[code] if uses[labels[code]] == 1 else f"{labels[code]} ({code:g})" for code in codes]
    categories = pd.Index([Label(text, float(code)) for text, code in zip(texts, codes)], dtype=object)
    values = pd.Categorical.from_codes(pd.Index(codes).get_indexer(series), categories, ordered=True)
    return pd.Series(values, index=series.index, name=series.name)


def is_labelled(series: pd.Series) -> bool:
    """True for numbers with value labels, which say nothing of whether the variable is ordinal."""
    dtype = series.dtype
    return isinstance(dtype, pd.CategoricalDtype) and any(isinstance(level, Label) for level in dtype.categories)


def label_codes(column: pd.Series) -> pd.Series:
    """The numbers behind the value labels of a column from `read_data`, with NaN where a value is missing.

    Parameters
    ----------
    column : Series
        A labelled column. One of numbers, as a variable with only some labels is read, comes back as floats.

    Returns
    -------
    Series
        With the column's index and name.

    Examples
    --------
    >>> import pandas as pd, pyreadstat, tempfile
    >>> import semsyntax as ss
    >>> answers, labels = pd.DataFrame({"q1": [1, None, 5]}), {"q1": {1: "never", 5: "always"}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     pyreadstat.write_sav(answers, f"{folder}/survey.sav", variable_value_labels=labels)
    ...     survey = ss.read_data(f"{folder}/survey.sav")
    >>> (6 - ss.label_codes(survey["q1"])).tolist()
    [5.0, nan, 1.0]
    """
    if not isinstance(column, pd.Series):
        raise DataError(f"label_codes takes one column, such as frame['x1'], not {type(column).__name__}.")
    if column.dtype.kind in "biuf":
        return pd.Series(column.to_numpy(dtype=float, na_value=np.nan), index=column.index, name=column.name)
    positions, values = pd.factorize(column if is_labelled(column) else column.astype(object))
    for value in values:
        if not isinstance(value, Label):
            raise DataError(
                f"The column {column.name!r} has {value!r}, which carries no number. "
                "Take the codes before its labels are renamed or saved."
            )
    codes = np.array([*(value.code for value in values), np.nan])
    return pd.Series(codes[positions], index=column.index, name=column.name)
