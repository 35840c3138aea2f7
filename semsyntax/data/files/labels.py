"""Value labels of SPSS and Stata files: shown as words, fitted as their numbers."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, Self

import pandas as pd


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
