"""What a copula fit has beyond any Bayesian one."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.backends.copula.predictions.conditional import GroupPosterior
from semsyntax.backends.copula.predictions.items import TYPES, Prediction, predict_item
from semsyntax.backends.copula.predictions.replicates import check_taus, complete, replicate
from semsyntax.backends.copula.predictions.rows import gather, labelled
from semsyntax.backends.copula.predictions.scores import Summary, summarize_scores
from semsyntax.backends.copula.solution import CopulaPosterior
from semsyntax.compiler.problem import Problem
from semsyntax.data.levels import dummy_names, with_levels
from semsyntax.errors import SpecificationError, listed
from semsyntax.ir.options import require_choice, require_count, require_flag, require_level
from semsyntax.numerics.mcmc.diagnostics import diagnose
from semsyntax.results.base import Plot
from semsyntax.results.moments import MomentArrays
from semsyntax.results.new_rows import GroupRows, in_categories, rows_of
from semsyntax.results.posterior.fit import BayesianFit
from semsyntax.results.posterior.intervals import summarize_columns
from semsyntax.results.posterior.moments import moment_batches
from semsyntax.results.prediction import Names, observed_names, read_request, require_apart
from semsyntax.results.scores import ScoreMethod
from semsyntax.results.sections import Section

_PAIR_CELLS = 2**23


class CopulaFit(BayesianFit):
    """Whatever is random here takes `seed`, and without one follows the seed of the fit."""

    _solution: CopulaPosterior
    _on_correlation_scale = True

    def copula_correlation(self, *, inverse: bool = False) -> pd.DataFrame | Any:
        """The posterior mean of the latent responses' correlations; with groups, a dict by label. Only for copula fits.

        Parameters
        ----------
        inverse : bool
            Of the inverse of the correlation matrix.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("n =~ N1 + N2 + N3", ss.datasets.bfi()[:200], margins="ordinal", seed=1)
        >>> fit.copula_correlation().shape
        (3, 3)
        """
        require_flag("inverse", inverse)
        frames = []
        for k, names in enumerate(self._items):
            mean = sum(batch.sum(axis=0) for batch in self._correlations(k, inverse)) / len(self._row_draws)
            frames.append(pd.DataFrame(mean, index=list(names), columns=list(names)))
        return self._by_group(frames)

    def copula_estimates(self, *, inverse: bool = False, level: float = 0.95) -> pd.DataFrame:
        """One row for each pair of items: its copula correlation, with intervals. Only for copula fits.

        Parameters
        ----------
        inverse : bool
            Of the inverse of the correlation matrix.
        level : float
            The coverage of the intervals.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("n =~ N1 + N2 + N3", ss.datasets.bfi()[:200], margins="ordinal", seed=1)
        >>> len(fit.copula_estimates())
        3
        """
        require_flag("inverse", inverse)
        require_level(level)
        parts, step = [], max(_PAIR_CELLS // len(self._row_draws), 1)
        for k, names in enumerate(self._items):
            pairs = np.column_stack(np.triu_indices(len(names), 0 if inverse else 1))
            for i, j in (pairs[first : first + step].T for first in range(0, len(pairs), step)):
                draws = np.concatenate([batch[:, i, j] for batch in self._correlations(k, inverse)])
                found = diagnose(draws.reshape(*self._solution.row_draws.shape[:2], -1))._asdict()
                identity = {"lhs": np.array(names)[i], "rhs": np.array(names)[j], "group": k + 1}
                parts.append(pd.DataFrame(identity | summarize_columns(draws, level) | found))
        return pd.concat(parts, ignore_index=True)

    def factor_scores(
        self, data: Any = None, *, method: ScoreMethod = "regression", seed: int | None = None
    ) -> pd.DataFrame:
        """The posterior mean of each factor in each row.

        Parameters
        ----------
        data : DataFrame or path
            New rows. By default those that were fitted.
        method : {"regression"}
            The only one for copula fits.
        seed : int
            By default the seed of the fit.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("n =~ N1 + N2 + N3", ss.datasets.bfi()[:200], margins="ordinal", seed=1)
        >>> fit.factor_scores().shape
        (200, 1)
        """
        require_choice("method", str(method).lower(), ("regression",))
        return self._scores(data, {"est": lambda scores: scores.mean}, seed).droplevel(1, axis=1)

    def factor_score_intervals(self, data: Any = None, *, level: float = 0.95, seed: int | None = None) -> pd.DataFrame:
        """The posterior of each factor in each row. Only for copula fits.

        The columns are (factor, "est"), (factor, "se"), (factor, "ci_lower") and (factor, "ci_upper").

        Parameters
        ----------
        data : DataFrame or path
            New rows. By default those that were fitted.
        level : float
            The coverage of the intervals.
        seed : int
            By default the seed of the fit.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("n =~ N1 + N2 + N3", ss.datasets.bfi()[:200], margins="ordinal", seed=1)
        >>> list(fit.factor_score_intervals()["n"].columns)
        ['est', 'se', 'ci_lower', 'ci_upper']
        """
        require_level(level)
        summaries: dict[str, Summary] = {
            "est": lambda scores: scores.mean,
            "se": lambda scores: scores.deviation,
            "ci_lower": lambda scores: scores.quantile((1 - level) / 2),
            "ci_upper": lambda scores: scores.quantile((1 + level) / 2),
        }
        return self._scores(data, summaries, seed)

    def predict(
        self,
        item: Names | pd.DataFrame | None = None,
        data: Any = None,
        *,
        ynames: Names | None = None,
        xnames: Names | None = None,
        type: Prediction | None = None,
        seed: int | None = None,
    ) -> pd.Series | Any:
        """An item given the rest of its row: a Series for one name, and else a frame.

        Parameters
        ----------
        item, ynames : str or list
            What to predict. By default each item in turn, but for `xnames`.
        data : DataFrame or path
            New rows. By default those that were fitted.
        xnames : str or list
            What to predict from. By default all that is not named to be predicted.
        type : {"mean", "median", "mode", "distribution"}
            "distribution" gives the probability of each value that was fitted. The default is the mode for a
            categorical column, and else the mean.
        seed : int
            By default the seed of the fit.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("n =~ N1 + N2 + N3", ss.datasets.bfi()[:200], margins="ordinal", seed=1)
        >>> fit.predict("N1", type="distribution").shape
        (200, 6)
        """
        if type is not None:
            require_choice("type", type, TYPES)
        wanted, data = read_request(item, data, ynames)
        if type == "distribution" and not isinstance(wanted, str):
            raise SpecificationError('type="distribution" is for one item: name it.')
        sample, given = self._problem.sample, observed_names(self._problem, xnames) or []
        dummies = {name: column for column, dtype in sample.nominal.items() for name in dummy_names(column, dtype)}
        items = [name for name in sample.names if name not in dummies or name in self._ranked]
        outcomes = observed_names(self._problem, wanted) or [name for name in items if name not in given]
        for name in (name for name in outcomes if name not in items):
            raise SpecificationError(
                f"{dummies[name]} is nominal, and the model has no distribution from which to predict it."
            )
        require_apart(outcomes, given)
        if not given:
            given = [name for name in sample.names if wanted is None or name not in outcomes] or sample.names
        found = [self._predict(name, data, set(given) - {name}, type, seed) for name in outcomes]
        return found[0] if isinstance(wanted, str) else pd.concat(found, axis=1)

    def _predict(self, item: str, data: Any, given: set[str], type: str | None, seed: int | None) -> pd.Series | Any:
        self._warn_unless_converged()
        sample, (index, groups), rng = self._problem.sample, rows_of(self._problem, data, given), self._generator(seed)
        kind = type or ("mode" if item in sample.category_labels and item in self._ranked else "mean")
        groups, parts, columns = [rows for rows in groups if item in self._items[rows.group]], [], []
        for rows in groups:
            group, j = self._groups[rows.group], self._items[rows.group].index(item)
            values = np.where([name in given for name in self._items[rows.group]], rows.values, np.nan)
            parts.append(predict_item(group, j, values, kind, rng))
            columns.append(group.margins[j].values.tolist() if kind == "distribution" else [item])
        frame = gather(index, groups, parts, columns)
        if kind != "distribution":
            return labelled(sample, frame.reindex(columns=[item]), () if kind == "mean" else self._ranked)[item]
        # A value that a row's group never showed has probability zero there.
        frame = frame.mask(frame.isna() & frame.notna().any(axis=1).to_numpy()[:, None], 0.0).sort_index(axis=1)
        return frame.set_axis(pd.Index(in_categories(sample, item, frame.columns.to_numpy()), name=item), axis=1)

    def impute(self, m: int = 20, data: Any = None, *, seed: int | None = None) -> list[pd.DataFrame]:
        """Completions of the model's columns, each under its own draw of the posterior. Only for copula fits.

        Parameters
        ----------
        m : int
            The number of completed data sets.
        data : DataFrame or path
            New rows. By default those that were fitted.
        seed : int
            By default the seed of the fit.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("n =~ N1 + N2 + N3", ss.datasets.bfi()[:200], margins="ordinal", seed=1)
        >>> print(fit.impute(5)[0].isna().sum().sum())
        0
        """
        require_count("m", m)
        (index, groups), rng = self._rows(data), self._generator(seed)
        completed = zip(*(complete(self._groups[rows.group], rows.values, m, rng) for rows in groups))
        return [self._data_frame(index, groups, parts) for parts in completed]

    def posterior_predictive(self, draws: int = 100, *, seed: int | None = None) -> pd.DataFrame:
        """Data sets like the sample, each from one posterior draw, indexed by draw and row. Only for copula fits.

        Parameters
        ----------
        draws : int
            The number of data sets.
        seed : int
            By default the seed of the fit.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("n =~ N1 + N2 + N3", ss.datasets.bfi()[:200], margins="ordinal", seed=1)
        >>> fit.posterior_predictive(2).shape
        (400, 3)
        """
        require_count("draws", draws)
        (index, groups), rng = self._rows(None), self._generator(seed)
        replicates = zip(*(replicate(self._groups[rows.group], rows.values, draws, rng) for rows in groups))
        frames = [self._data_frame(index, groups, parts) for parts in replicates]
        return pd.concat(frames, keys=range(draws), names=["draw", *(name or "row" for name in index.names)])

    def kendall_check(self, draws: int = 200, *, level: float = 0.95, seed: int | None = None) -> pd.DataFrame:
        """Each pair's Kendall's tau-b beside its posterior predictive interval. Only for copula fits.

        `pvalue` is the share of replicates with a larger tau: near 0 or 1, the model misses that pair.

        Parameters
        ----------
        draws : int
            The number of replicates.
        level : float
            The coverage of the intervals.
        seed : int
            By default the seed of the fit.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("n =~ N1 + N2 + N3", ss.datasets.bfi()[:200], margins="ordinal", seed=1)
        >>> len(fit.kendall_check())
        3
        """
        require_count("draws", draws)
        require_level(level)
        rng, parts = self._generator(seed), []
        for k, (group, own) in enumerate(zip(self._groups, self._problem.sample.groups), 1):
            pairs = pd.DataFrame(combinations(own.names, 2), columns=["lhs", "rhs"])
            parts.append(pairs.assign(group=k, **check_taus(group, own.rows, draws, level, rng)))
        return pd.concat(parts, ignore_index=True)

    @property
    def _problem(self) -> Problem:
        return self._solution.problem

    @property
    def _items(self) -> list[tuple[str, ...]]:
        return [group.names for group in self._problem.sample.groups]

    @property
    def _ranked(self) -> set[str]:
        return set(self._problem.table.specification.annotations.margins)

    @property
    def _groups(self) -> list[GroupPosterior]:
        return GroupPosterior.each(self._solution)

    def _generator(self, seed: int | None) -> np.random.Generator:
        if seed is not None:
            require_count("seed", seed, 0)
        return np.random.default_rng(self._solution.schedule.seed if seed is None else seed)

    def _rows(self, data: Any) -> tuple[pd.Index, list[GroupRows]]:
        self._warn_unless_converged()
        return rows_of(self._problem, data)

    def _correlations(self, group: int, inverse: bool) -> Iterator[np.ndarray]:
        ram = self._problem.rams[group]
        for _, moments in moment_batches(ram, self._row_draws):
            batch = moments.covariance[:, : ram.n_observed, : ram.n_observed]
            yield np.linalg.inv(batch) if inverse else batch

    def _scores(self, data: Any, summaries: dict[str, Summary], seed: int | None) -> pd.DataFrame:
        factors = [variables.latent for variables in self._problem.table.groups]
        if not any(factors):
            raise SpecificationError("The model has no factor to score.")
        (index, groups), rng, parts, columns = self._rows(data), self._generator(seed), [], []
        for rows in groups:
            own = factors[rows.group]
            found = summarize_scores(self._groups[rows.group], own, rows.values, [*summaries.values()], rng)
            parts.append(found.reshape(len(found), -1))
            columns.append([(factor, name) for factor in own for name in summaries])
        return gather(index, groups, parts, columns)

    def _data_frame(self, index: pd.Index, groups: Sequence[GroupRows], parts: Sequence[np.ndarray]) -> pd.DataFrame:
        """Of the rows that belong to a group, with the group column."""
        sample, names = self._problem.sample, [self._items[rows.group] for rows in groups]
        frame, member = labelled(sample, gather(index, groups, parts, names), self._ranked), np.full(len(index), -1)
        frame = with_levels(frame, sample.nominal, sample.names)
        for rows in groups:
            member[rows.positions] = rows.group
        if sample.group_column is not None:
            frame[sample.group_column] = np.array(self.groups)[member]
        return frame[member >= 0]

    def _sample_moments(self) -> list[MomentArrays]:
        """The latent responses are not observed, so their correlations are averaged over the posterior."""
        rng, moments = self._generator(None), []
        for group, own in zip(self._groups, self._problem.sample.groups):
            total = sum(np.corrcoef(responses) for _, responses in group.responses(own.rows, rng))
            moments.append(MomentArrays(np.atleast_2d(total) / len(group.row_draws)))
        return moments

    def _own_plots(self) -> dict[str, Plot]:
        from semsyntax.backends.copula.plots import plot_taus

        return super()._own_plots() | {"predictive": plot_taus}

    def _sections(self, fit_measures: bool) -> list[Section]:
        margins, kinds = self._problem.table.specification.annotations.margins, dict[str, list[str]]()
        for name in dict.fromkeys(name for own in self._items for name in own):
            kind = margins[name].kind if name in margins else "normal"
            kinds.setdefault("normal scores plugged in" if name in self._solution.plugged_in else kind, []).append(name)
        lines = [(f"{kind}: {listed(names)}",) for kind, names in kinds.items()]
        section = Section("Margins", [*lines, ("All estimates are on the correlation scale.",)])
        return [*super()._sections(fit_measures), section]
