"""A least-squares fit with ordinal variables, whose factor scores are not linear in the data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.files import as_frame, numeric_values, select_columns
from semsyntax.data.groups import split_groups
from semsyntax.errors import DataError, SpecificationError, listed
from semsyntax.results.wls.fit import SquaresFit


class OrdinalFit(SquaresFit):
    def factor_scores(self, data: Any = None, *, method: str = "ebm") -> pd.DataFrame:
        """Empirical Bayes modal scores of the fitted rows or of new ones. A row that the fit dropped has NaN."""
        from semsyntax.results.wls.modes import posterior_modes  # it imports Numba, which continuous fits do without

        if str(method).lower() != "ebm":
            raise SpecificationError(f'With ordinal variables, factor scores have the method "ebm", not {method!r}.')
        problem = self._problem
        factors = list(dict.fromkeys(name for variables in problem.table.groups for name in variables.latent))
        if not factors:
            raise SpecificationError("The model has no factor to score.")
        frame = None if data is None else as_frame(data, na_values=problem.settings.na_values)
        index = problem.sample.index if frame is None else frame.index
        assert index is not None
        scores = np.full((len(index), len(factors)), np.nan)
        for group, positions, values in self._rows_to_score(frame):
            if columns := [factors.index(name) for name in problem.table.groups[group].latent]:
                modes = posterior_modes(self._implied[group], self._coded(group, values), self._thresholds(group))
                scores[np.ix_(positions, columns)] = modes
        return pd.DataFrame(scores, index=index, columns=factors)

    def _rows_to_score(self, frame: pd.DataFrame | None) -> Iterator[tuple[int, Any, np.ndarray]]:
        """Each group's number from 0, the positions of its rows, and their values."""
        sample = self._problem.sample
        if frame is None:
            yield from ((k, group.positions, group.rows) for k, group in enumerate(sample.groups))
            return
        labels = [group.label for group in sample.groups]
        for label, positions in split_groups(frame, sample.group_column).members.items():
            if label not in labels:
                raise DataError(f"The fit has no group {label!r}. It has {listed(map(repr, labels))}.")
            series = select_columns(frame.iloc[positions], sample.groups[labels.index(label)].names)
            values = [numeric_values(name, self._as_fitted(name, own)) for name, own in series.items()]
            yield labels.index(label), positions, np.column_stack(values)

    def _as_fitted(self, name: str, series: pd.Series) -> pd.Series:
        """Text categories are numbered by their order, so new data must take the fitted ones' order."""
        dtype = self._problem.sample.category_labels.get(name)
        if dtype is None or not dtype.ordered or pd.api.types.is_numeric_dtype(series):
            return series
        if len(strange := series[series.notna() & ~series.isin(dtype.categories)]):
            raise DataError(f"{name} has the category {strange.iloc[0]!r}, which the fitted data do not have.")
        return series.astype(object).astype(dtype)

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
