"""The methods of a fit that score rows on its factors."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd

from semsyntax.errors import DataError, DataWarning, SpecificationError, counted, listed, warn
from semsyntax.ir.options import require_choice
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.origins import axes
from semsyntax.results.base import BaseFit
from semsyntax.results.new_rows import rows_of
from semsyntax.results.score_weights import bartlett_scores, regression_scores

ScoreMethod = Literal["regression", "bartlett", "ebm"]


class Scoring(BaseFit):
    def factor_scores(self, data: Any = None, *, method: ScoreMethod = "regression") -> pd.DataFrame:
        """Each row's scores on the factors, from the values that it has.

        The result has the data's index. A row that the fit dropped, or that cannot be scored, has NaN.

        Parameters
        ----------
        data : DataFrame or path
            New rows. By default those that were fitted.
        method : {"regression", "bartlett", "ebm"}
            With ordinal variables there is only "ebm" (empirical Bayes modal), and for copula fits "regression".

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> fit.factor_scores().shape
        (301, 1)
        """
        kind = str(method).lower()
        require_choice("method", kind, ("regression", "bartlett"))
        return self._score_frame(data, lambda group, values: self._centred._linear_scores(group, values, kind))

    def _score_frame(self, data: Any, score: Callable[[int, np.ndarray], np.ndarray]) -> pd.DataFrame:
        """`score` takes a group's number from 0 and its rows, and gives rows by its factors, both as in `_centred`."""
        groups = self._problem.table.groups
        factors = list(dict.fromkeys(name for variables in groups for name in variables.latent))
        if not factors:
            raise SpecificationError("The model has no factor to score.")
        index, parts = rows_of(self._problem, data)
        self._warn_unless_converged()
        scores = np.full((len(index), len(factors)), np.nan)
        unscored = np.zeros(len(factors), dtype=int)
        for part in parts:
            if columns := [factors.index(name) for name in groups[part.group].latent]:
                scores[part.positions[:, None], columns] = own = self._at_origin(score, part.group, part.values)
                unscored[columns] += np.isnan(own).sum(axis=0)
        if lacking := [f"{name} ({counted(int(count), 'row')})" for name, count in zip(factors, unscored) if count]:
            warn(f"The observed values do not determine a score for {listed(lacking)}; it is NaN.", DataWarning)
        return pd.DataFrame(scores, index=index, columns=factors)

    def _at_origin(self, score: Callable[[int, np.ndarray], np.ndarray], group: int, values: np.ndarray) -> np.ndarray:
        if (centred := self._solution.centred) is None:
            return score(group, values)
        ram = self._problem.rams[group]
        p, origin = ram.n_observed, centred.origin
        scores, back = score(group, values - origin.shifts_of(ram.names[:p])), axes(ram, origin)[1][p:, p:]
        offset = self._implied[group].full_mean[p:] - back @ self._centred._implied[group].full_mean[p:]
        return np.where(np.isnan(scores) @ (back != 0).T, np.nan, np.nan_to_num(scores) @ back.T + offset)

    def _linear_scores(self, group: int, values: np.ndarray, method: str) -> np.ndarray:
        implied = self._implied[group]
        p, mean = implied.ram.n_observed, self._score_origin(group)
        residuals = values - mean[:p]
        if method == "bartlett":
            return mean[p:] + bartlett_scores(*_measurement(implied, residuals))
        scores = mean[p:] + regression_scores(residuals, implied.covariance, implied.full_covariance[:p, p:])
        # The model is conditional on fixed covariates, and says nothing without them.
        if self._problem.settings.missing != "fiml.x":
            scores[np.isnan(values[:, self._problem.fixed_columns[group]]).any(axis=1)] = np.nan
        return scores

    def _score_origin(self, group: int) -> np.ndarray:
        """The means of all variables. Without a mean structure, the factors' come from their observed predictors."""
        implied = self._implied[group]
        if self._problem.table.meanstructure:
            return implied.full_mean
        p, means = implied.ram.n_observed, self._sample_means(group)
        among = np.eye(len(implied.directed) - p) - implied.directed[p:, p:]
        return np.concatenate([means, np.linalg.solve(among, implied.directed[p:, :p] @ means)])

    def _sample_means(self, group: int) -> np.ndarray:
        if not self._problem.sample.has_means:
            raise DataError(
                "Scores and predictions need the variables' means. Fit the model with sample_mean, or to raw data."
            )
        return self._problem.sample.groups[group].mean


def _measurement(implied: Implied, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The variables that a factor points at, less the effects of observed predictors; their covariance and loadings."""
    p = implied.ram.n_observed
    items = np.flatnonzero(implied.directed[:p, p:].any(axis=1))
    loadings, effects = implied.directed[items, p:], implied.directed[items, :p]
    values = residuals[:, items]
    for item, source in np.argwhere(effects).tolist():
        values[:, item] -= effects[item, source] * residuals[:, source]
    spread = loadings * np.abs(implied.full_covariance.diagonal()[p:]) @ loadings.T
    return values, implied.symmetric[np.ix_(items, items)] + spread, loadings
