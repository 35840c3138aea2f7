"""The fit of a normal model with priors."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.backends.nuts.predictive import draw_rows, predictive_p_value
from semsyntax.backends.nuts.rows import pointwise_log_likelihood, posterior_scores
from semsyntax.backends.nuts.solution import NutsPosterior
from semsyntax.errors import EstimationWarning, SpecificationError, listed, warn
from semsyntax.ir.options import require_count, require_flag
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.results.base import Plot
from semsyntax.results.estimates import Columns, written_definitions
from semsyntax.results.posterior.fit import BayesianFit
from semsyntax.results.sections import Section, number

_ENOUGH_DRAWS = 1000  # for an average over the posterior that costs a pass over the data for each


class NutsFit(BayesianFit):
    _solution: NutsPosterior

    def log_likelihood(self) -> pd.DataFrame:
        """Of each row of the data (the columns) at each draw, with the factors integrated out. Only for NUTS.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("textual =~ x4 + x5 + x6", ss.datasets.holzinger_swineford(), backend="bayes", seed=1)
        >>> len(fit.log_likelihood().columns)
        301
        """
        values, positions = self._pointwise()
        assert self._problem.sample.index is not None
        return pd.DataFrame(values, index=self._draw_index, columns=self._problem.sample.index[positions])

    def prior_predictive(self, draws: int = 100, *, seed: int | None = None) -> pd.DataFrame:
        """Data sets like the sample, each from one draw of the prior, indexed by draw and row. Only for NUTS.

        Parameters
        ----------
        draws : int
            The number of data sets.
        seed : int
            The same seed gives the same data.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("textual =~ x4 + x5 + x6", ss.datasets.holzinger_swineford(), backend="bayes", seed=1)
        >>> fit.prior_predictive(2, seed=1).shape
        (602, 3)
        """
        from semsyntax.backends.nuts.model import BayesianModel
        from semsyntax.backends.nuts.prior_draws import draw_prior
        from semsyntax.backends.nuts.wording import row_priors

        require_count("draws", draws)
        if seed is not None:
            require_count("seed", seed, 0)
        problem, rng, parts = self._problem, np.random.default_rng(seed), []
        sample = problem.sample
        with single_threaded_blas():
            model = BayesianModel(problem)
            compared = zip(problem.table.rows, row_priors(model), self._solution.row_priors)
            if changed := [problem.table.describe(row) for row, now, fitted in compared if now != fitted]:
                warn(
                    f"This fit was made under other default priors for {listed(changed)}, which `estimates()` shows. "
                    "These data are drawn from the present defaults. Fit the model again to have the two agree.",
                    EstimationWarning,
                )
            row_draws = draw_prior(model, draws, rng)
            for k, (ram, group) in enumerate(zip(problem.rams, sample.groups)):
                values = draw_rows(ram, group, row_draws, problem.fixed_columns[k], rng)
                if not problem.table.meanstructure and sample.has_means:
                    drawn = np.setdiff1d(np.arange(ram.n_observed), problem.fixed_columns[k] if sample.has_rows else [])
                    values[:, :, drawn] += group.mean[drawn]
                first = sum(other.n for other in sample.groups[:k])
                positions = first + np.arange(group.n) if group.positions is None else group.positions
                index = pd.MultiIndex.from_product([range(draws), positions], names=["draw", "row"])
                parts.append(pd.DataFrame(values.reshape(-1, ram.n_observed), index=index, columns=list(group.names)))
                if len(sample.groups) > 1:
                    parts[-1][sample.group_column or "group"] = group.label
        return pd.concat(parts).sort_index()

    def to_arviz(self, *, log_likelihood: bool = True) -> Any:
        """The posterior and the sampler's statistics, as ArviZ holds them.

        Parameters
        ----------
        log_likelihood : bool
            Add the rows' log-likelihoods, for LOO, if the fit has them.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("textual =~ x4 + x5 + x6", ss.datasets.holzinger_swineford(), backend="bayes", seed=1)
        >>> "rows" in fit.to_arviz().log_likelihood
        True
        """
        require_flag("log_likelihood", log_likelihood)
        groups = self._arviz_groups()
        if log_likelihood and self._has_pointwise:
            groups["log_likelihood"] = {"rows": self._pointwise()[0].reshape(*self._solution.row_draws.shape[:2], -1)}
        return self._as_arviz(groups)

    def _linear_scores(self, group: int, values: np.ndarray, method: str) -> np.ndarray:
        """Regression scores are averaged over the posterior. Bartlett's stand at the parameters' posterior means."""
        at_means = super()._linear_scores(group, values, method)
        if method != "regression":
            return at_means
        ram, origin = self._problem.rams[group], np.zeros(len(self._problem.rams[group].names))
        if not self._problem.table.meanstructure:
            origin = self._score_origin(group)
        with single_threaded_blas():
            scores = posterior_scores(ram, values - origin[: ram.n_observed], self._thinned_draws)
        return np.where(np.isnan(at_means), np.nan, scores + origin[ram.n_observed :])

    @property
    def _has_pointwise(self) -> bool:
        return self._problem.sample.has_rows and self._problem.table.meanstructure

    def _pointwise(self) -> tuple[np.ndarray, np.ndarray]:
        """In the order of the caller's rows, whatever the groups, so that two models can be compared row by row."""
        problem = self._problem
        if not self._has_pointwise:
            raise SpecificationError("Pointwise log-likelihoods need raw data, and a model with means.")
        positions = np.sort(np.concatenate([np.asarray(group.positions) for group in problem.sample.groups]))
        values = np.empty((len(self._row_draws), len(positions)))
        with single_threaded_blas():
            for k, (ram, group) in enumerate(zip(problem.rams, problem.sample.groups)):
                own = pointwise_log_likelihood(ram, group.rows, self._row_draws, problem.fixed_columns[k])
                values[:, np.searchsorted(positions, np.asarray(group.positions))] = own
        return values, positions

    @property
    def _thinned_draws(self) -> np.ndarray:
        return self._row_draws[:: max(len(self._row_draws) // _ENOUGH_DRAWS, 1)]

    def _estimate_columns(self, level: float) -> Columns:
        defined = [""] * len(written_definitions(self._problem.table))
        return super()._estimate_columns(level) | {"prior": [*self._solution.row_priors, *defined]}

    def _own_measures(self) -> dict[str, float]:
        draws = self._row_draws if self._problem.sample.complete else self._thinned_draws
        with single_threaded_blas():
            rng = np.random.default_rng(self._solution.schedule.seed)
            ppp = predictive_p_value(self._problem, draws, rng) if self.converged else np.nan
        return self._chain_measures() | {"divergences": self._solution.divergences, "ppp": ppp}

    @property
    def _measure_notes(self) -> list[str]:
        if not self.converged:
            return ["The posterior predictive p-value is NaN, because the fit did not converge."]
        if any(group.n <= len(group.names) for group in self._problem.sample.groups):
            return ["The posterior predictive p-value is NaN: it needs more rows than variables in every group."]
        return []

    def _own_plots(self) -> dict[str, Plot]:
        from semsyntax.backends.nuts.plots import plot_discrepancies

        return super()._own_plots() | {
            "predictive": partial(plot_discrepancies, self._thinned_draws, self._solution.schedule.seed)
        }

    def _sampling_lines(self) -> list[tuple[str, ...]]:
        return [*super()._sampling_lines(), ("Divergent transitions", str(self._solution.divergences))]

    def _sections(self, fit_measures: bool) -> list[Section]:
        sections = super()._sections(fit_measures)
        if fit_measures and self.converged:
            sections.insert(2, Section("Model Test", [("Posterior predictive p-value", number(self._measures["ppp"]))]))
        return sections
