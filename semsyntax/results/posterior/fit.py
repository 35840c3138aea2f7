"""What the fits of both samplers have."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.errors import listed, missing_extra
from semsyntax.ir.options import require_flag
from semsyntax.numerics.mcmc.diagnostics import diagnose, varies
from semsyntax.numerics.mcmc.posterior import Posterior
from semsyntax.results.base import Plot
from semsyntax.results.estimates import Columns, with_definitions, written_definitions
from semsyntax.results.fit import Fit
from semsyntax.results.inference.functions import standardized_table
from semsyntax.results.moments import MomentArrays
from semsyntax.results.posterior.intervals import summarize_columns
from semsyntax.results.posterior.moments import moment_batches, standardize_draws
from semsyntax.results.sections import Section, number, overview


class BayesianFit(Fit):
    _solution: Posterior
    _is_posterior = True

    def draws(self, standardized: bool = False) -> pd.DataFrame:
        """The posterior, indexed by chain and draw, with a column for each quantity that is not constant.

        Columns are named as in `visual=~x2`, with `.g2` for a later group; `:=` parameters have their own names.
        Only for Bayesian fits.

        Parameters
        ----------
        standardized : bool
            Standardize each draw.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("textual =~ x4 + x5 + x6", ss.datasets.holzinger_swineford(), backend="bayes", seed=1)
        >>> print((fit.draws()["textual=~x5"] > 0).mean())
        1.0
        """
        require_flag("standardized", standardized)
        named = self._named_draws(standardized)
        return pd.DataFrame({name: values.ravel() for name, values in named.items()}, index=self._draw_index)

    def to_arviz(self) -> Any:
        """The posterior, with the sampler's statistics, as ArviZ holds it. Only for Bayesian fits.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("n =~ N1 + N2 + N3", ss.datasets.bfi()[:200], margins="ordinal", seed=1)
        >>> "n=~N1" in fit.to_arviz().posterior
        True
        """
        return self._as_arviz(self._arviz_groups())

    @staticmethod
    def _as_arviz(groups: dict[str, dict[str, np.ndarray]]) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next version on import
                import arviz
        except ImportError:
            raise missing_extra("to_arviz()", "arviz", "arviz") from None
        groups = {name: group for name, group in groups.items() if group}
        from_dict: Any = arviz.from_dict  # its signature differs between major versions
        return from_dict(**groups) if arviz.__version__.startswith("0.") else from_dict(groups)

    def _arviz_groups(self) -> dict[str, dict[str, np.ndarray]]:
        statistics = {name: values.copy() for name, values in self._solution.statistics.items()}
        return {"posterior": self._named_draws(False), "sample_stats": statistics}

    @property
    def _draw_index(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_product(list(map(range, self._solution.row_draws.shape[:2])), names=["chain", "draw"])

    @property
    def _row_draws(self) -> np.ndarray:
        """Draws by rows, one chain after another."""
        return self._solution.row_draws.reshape(-1, len(self._problem.table.rows))

    def _named_draws(self, standardized: bool) -> dict[str, np.ndarray]:
        table, shape = self._problem.table, self._solution.row_draws.shape
        rows = self._standardized_draws()[1].reshape(shape) if standardized else self._solution.row_draws
        values = with_definitions(table, rows)
        shown = varies(rows) | (np.array([row.free for row in table.rows]) & (not standardized))
        named = {row.coefficient_name: values[:, :, k] for k, row in enumerate(table.rows) if shown[k]}
        named |= {d.name: values[:, :, k] for k, d in enumerate(written_definitions(table), len(table.rows))}
        extra = {} if standardized else self._solution.hyperparameters
        return {name: draws.copy() for name, draws in extra.items()} | named

    def _standardized_draws(self) -> tuple[np.ndarray, np.ndarray]:
        return standardize_draws(self._problem, self._row_draws)

    def _estimate_columns(self, level: float) -> Columns:
        """There is no z statistic or p-value; the columns stay, so that every fit has the same table."""
        count = len(self._problem.table.rows)
        values = with_definitions(self._problem.table, self._solution.row_draws)
        summary = summarize_columns(values.reshape(-1, values.shape[2]), level)
        columns = {name: summary.pop(name) for name in ("est", "se")}
        columns |= {name: np.full(values.shape[2], np.nan) for name in ("z", "pvalue")}
        both = zip(self._solution.diagnostics._asdict().items(), diagnose(values[:, :, count:]))
        return columns | summary | {name: np.append(rows[:count], defined) for (name, rows), defined in both}

    def _columns_of_draws(self, estimates: np.ndarray, draws: np.ndarray, level: float) -> Columns:
        summary = summarize_columns(draws, level)
        columns = summary | {name: np.full(len(estimates), np.nan) for name in ("z", "pvalue")}
        return {name: columns[name] for name in ("est", "se", "z", "pvalue", "ci_lower", "ci_upper")}

    def _standardized_columns(self) -> Columns:
        with np.errstate(all="ignore"):
            means = [with_definitions(self._problem.table, draws).mean(axis=0) for draws in self._standardized_draws()]
        return dict(zip(("std_lv", "std_all"), means))

    def _nox_column(self) -> np.ndarray:
        return standardized_table(self, "std_nox", 0.95)["est"].to_numpy()

    @cached_property
    def _mean_moments(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """By group, the posterior means of all variables' means, covariances and unexplained shares of variance."""
        draws, result = self._row_draws, []
        for ram in self._problem.rams:
            sums = []
            for _, (mean, covariance, residual) in moment_batches(ram, draws):
                with np.errstate(all="ignore"):
                    shares = residual / covariance.diagonal(axis1=1, axis2=2)
                sums.append((mean.sum(axis=0), covariance.sum(axis=0), shares.sum(axis=0)))
            mean, covariance, shares = (np.sum(parts, axis=0) / len(draws) for parts in zip(*sums))
            result.append((mean, covariance, shares))
        return result

    def _full_moments(self) -> list[MomentArrays]:
        means = self._problem.table.meanstructure
        return [MomentArrays(covariance, mean if means else None) for mean, covariance, _ in self._mean_moments]

    def _implied_moments(self) -> list[MomentArrays]:
        pairs = zip(self._full_moments(), (ram.n_observed for ram in self._problem.rams))
        return [MomentArrays(own.cov[:p, :p], None if own.mean is None else own.mean[:p]) for own, p in pairs]

    def _r_squared(self) -> list[dict[str, float]]:
        return [
            {name: 1 - share for name, share in zip(ram.names, shares.tolist()) if name in variables.endogenous}
            for ram, variables, (_, _, shares) in zip(
                self._problem.rams, self._problem.table.groups, self._mean_moments
            )
        ]

    @cached_property
    def _solution_notes(self) -> list[str]:
        table, notes = self._problem.table, list(self._solution.notes)
        if table.definitions:
            finite = np.isfinite(with_definitions(table, self._row_draws)[:, len(table.rows) :]).all(axis=0)
            if undefined := [d.name for d, fine in zip(written_definitions(table), finite) if not fine]:
                notes.append(f"The definition of {listed(undefined)} has no finite value in some draws, so it is NaN.")
        return notes

    def _own_measures(self) -> dict[str, float]:
        return self._chain_measures()

    def _chain_measures(self) -> dict[str, float]:
        found = self._solution.diagnostics
        return {
            "npar": self._solution.n_parameters,
            "ntotal": self._problem.sample.n,
            "rhat_max": float(np.fmax.reduce(found.rhat)),
            "ess_bulk_min": float(np.fmin.reduce(found.ess_bulk)),
            "ess_tail_min": float(np.fmin.reduce(found.ess_tail)),
        }

    def _own_plots(self) -> dict[str, Plot]:
        from semsyntax.results.posterior.trace import plot_trace

        return {"trace": plot_trace}

    def _sections(self, fit_measures: bool) -> list[Section]:
        priors = Section("Priors", [(f"{subject}: {text}",) for subject, text in self._solution.priors])
        first = overview(self._problem, self._solution, "" if self._problem.missing == "listwise" else "rows kept")
        sections = [first, Section("Sampling", self._sampling_lines()), priors]
        return [*sections, *self._hyperparameter_sections()]

    def _sampling_lines(self) -> list[tuple[str, ...]]:
        schedule, measures = self._solution.schedule, self._chain_measures()
        return [
            ("Sampler", self._solution.algorithm),
            ("Chains", str(schedule.chains)),
            ("Warm-up iterations in each", str(schedule.warmup)),
            ("Draws kept from each", str(schedule.draws)),
            *([("Iterations for each draw", str(schedule.thin))] if schedule.thin > 1 else []),
            ("Seed", str(schedule.seed)),
            ("Largest R-hat", number(measures["rhat_max"])),
            ("Least bulk ESS", f"{measures['ess_bulk_min']:.0f}"),
            ("Least tail ESS", f"{measures['ess_tail_min']:.0f}"),
        ]

    def _hyperparameter_sections(self) -> list[Section]:
        extra = self._solution.hyperparameters
        if not extra:
            return []
        columns = summarize_columns(np.column_stack([draws.ravel() for draws in extra.values()]), 0.95)
        columns["rhat"] = self._solution.diagnostics.rhat[-len(extra) :]
        headings = {name: text for name, text in self._summary_columns(False).items() if name in columns}
        lines = [(name, *(number(columns[column][k]) for column in headings)) for k, name in enumerate(extra)]
        return [Section("Hyperparameters", lines, tuple(headings.values()))]

    def _summary_columns(self, ci: bool) -> dict[str, str]:
        headings = {"est": "Estimate", "se": "Post.SD", "ci_lower": "2.5%", "ci_upper": "97.5%"}
        shortest = {"hpd_lower": "HPD.low", "hpd_upper": "HPD.up"} if ci else {}
        return headings | shortest | {"rhat": "R-hat", "ess_bulk": "ESS"}
