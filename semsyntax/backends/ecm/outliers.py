"""How far out each row lies."""

import numpy as np
import pandas as pd

from semsyntax.backends.ecm.likelihood import MixturePoint
from semsyntax.data.sample import Sample


def outlier_table(sample: Sample, point: MixturePoint) -> pd.DataFrame:
    """In the order of the caller's frame. Rows that the fit dropped are NaN."""
    index = pd.RangeIndex(sample.n) if sample.index is None else sample.index
    table = np.full((len(index), 5), np.nan)
    first = 0
    for number, (group, terms) in enumerate(zip(sample.groups, point.terms), 1):
        rows = first + np.arange(group.n) if group.positions is None else group.positions
        first += group.n
        sizes = np.broadcast_to(terms.sizes, group.n)
        tail = np.where(sizes > 0, point.family.tail(terms.distances, np.maximum(sizes, 1)), np.nan)
        table[rows] = np.column_stack([np.full(group.n, number), terms.distances, sizes, terms.weights, tail])
    frame = pd.DataFrame(table, index=index.copy(), columns=["group", "distance", "df", "weight", "pvalue"])
    return frame.astype({"group": "Int64", "df": "Int64"})
