"""A least-squares fit with ordinal variables, whose factor scores are not linear in the data."""

from typing import Any

import numpy as np
import pandas as pd

from semsyntax.backends.wls.fit import SquaresFit
from semsyntax.errors import DataError, SpecificationError


class OrdinalFit(SquaresFit):
    def factor_scores(self, data: Any = None, *, method: str = "ebm") -> pd.DataFrame:
        """Empirical Bayes modal scores. A row that the fit dropped has NaN.

        Parameters
        ----------
        data : DataFrame or path
            New rows. By default those that were fitted.
        method : {"ebm"}
            The only one for ordinal variables.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("n =~ N1 + N2 + N3", ss.datasets.bfi(), ordered=True)
        >>> fit.factor_scores().shape
        (2800, 1)
        """
        if str(method).lower() != "ebm":
            raise SpecificationError(f'With ordinal variables, factor scores have the method "ebm", not {method!r}.')
        return self._score_frame(data, self._central._modal_scores)

    def _modal_scores(self, group: int, values: np.ndarray) -> np.ndarray:
        from semsyntax.backends.wls.modes import posterior_modes  # it imports Numba, which continuous fits do without

        modes = posterior_modes(self._implied[group], self._coded(group, values), self._thresholds(group))
        given = self._point.objective.structures[group].covariates  # the model says nothing without them
        modes[np.isnan(values[:, given]).any(axis=1)] = np.nan
        return modes

    def _coded(self, group: int, values: np.ndarray) -> np.ndarray:
        coded = values.copy()
        for column, name in enumerate(self._problem.sample.groups[group].names):
            if name in self._problem.table.categories:
                levels, known = self._problem.sample.categories[name], ~np.isnan(values[:, column])
                if len(strange := np.setdiff1d(values[known, column], levels)):
                    raise DataError(f"{name} has the category {strange[0]:g}, which the fitted data do not have.")
                coded[known, column] = np.searchsorted(levels, values[known, column])
        return coded

    def _thresholds(self, group: int) -> dict[int, np.ndarray]:
        """By column, in the units of the latent responses."""
        structure = self._point.objective.structures[group]
        layout, values = structure.layout, self._solution.row_values[structure.threshold_rows]
        owner = structure.responses[layout.location[layout.threshold > 0]]
        return {column: values[owner == column] for column in structure.ordinal.tolist()}
