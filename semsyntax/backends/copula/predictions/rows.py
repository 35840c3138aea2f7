"""From arrays by group back to the user's rows and categories."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.sample import Sample
from semsyntax.results.new_rows import GroupRows, in_categories


def gather(
    index: pd.Index, groups: Sequence[GroupRows], parts: Sequence[np.ndarray], names: Sequence[Sequence[Any]]
) -> pd.DataFrame:
    """`parts` has an array for each of `groups`, and `names` its columns. Rows of no group are NaN."""
    columns = list(dict.fromkeys(name for own in names for name in own))
    place = {name: k for k, name in enumerate(columns)}
    whole = np.full((len(index), len(columns)), np.nan)
    for rows, part, own in zip(groups, parts, names):
        whole[np.ix_(rows.positions, np.array([place[name] for name in own], dtype=int))] = part
    return pd.DataFrame(whole, index=index, columns=pd.Index(columns))


def labelled(sample: Sample, frame: pd.DataFrame, ranked: Collection[str]) -> pd.DataFrame:
    columns = {name: frame[name].to_numpy() for name in frame}
    columns |= {name: in_categories(sample, name, values) for name, values in columns.items() if name in ranked}
    return pd.DataFrame(columns, index=frame.index)
