"""The methods of a fit that show the holes in its data."""

from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.sample import GroupSample
from semsyntax.results.base import BaseFit


class Missingness(BaseFit):
    def missing_patterns(self) -> pd.DataFrame | Any:
        """The patterns among the rows that were fitted, commonest first; in a dict by label if there are groups.

        True means observed. The index, `rows`, counts the rows with the pattern.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("n =~ N1 + N2 + N3", ss.datasets.bfi())
        >>> fit.missing_patterns().iloc[0].tolist()
        [True, True, True]
        """
        return self._by_group([_patterns(group) for group in self._problem.sample.groups])

    def coverage(self) -> pd.DataFrame | Any:
        """The share of the fitted rows that have both of two variables; in a dict by label if there are groups.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("n =~ N1 + N2 + N3", ss.datasets.bfi())
        >>> print(round(fit.coverage().loc["N1", "N2"], 2))
        0.98
        """
        groups = self._problem.sample.groups
        return self._by_group([pd.DataFrame(g.pair_counts / g.n, list(g.names), list(g.names)) for g in groups])


def _patterns(group: GroupSample) -> pd.DataFrame:
    if group.complete:
        observed, counts = np.ones((1, len(group.names)), dtype=bool), np.array([group.n])
    else:
        observed, counts = group.patterns.observed, group.patterns.counts
    order = np.lexsort((-observed.sum(axis=1), -counts))
    return pd.DataFrame(observed[order], index=pd.Index(counts[order], name="rows"), columns=list(group.names))
