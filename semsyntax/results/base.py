"""What every fit has. A backend's own class overrides the private members that differ for it.

Those are for `results/` and the subclasses alone: workflows and plots go through `parts.py`.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from semsyntax.compiler.problem import Problem
from semsyntax.errors import ConvergenceWarning, EstimationWarning, SpecificationError, did_you_mean, listed, warn
from semsyntax.identify import Report, check_table
from semsyntax.ir.options import require_choice, require_flag, require_level
from semsyntax.numerics.chunks import kernel_threads
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.nesting import fit_exactly
from semsyntax.numerics.normal.saturated import Saturated, fit_saturated
from semsyntax.numerics.origins import covariate_means
from semsyntax.numerics.solution import Origin
from semsyntax.numerics.standardize import keep_covariate_units, standardize
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.results.centred import Solved
from semsyntax.results.conditional import RegressionArrays
from semsyntax.results.estimates import Columns, identity_columns, standard_errors, wald_columns, with_definitions
from semsyntax.results.measures.scaled import Difference, ScaledTest, TestLine
from semsyntax.results.moments import RATIO_TYPES, RESIDUAL_TYPES, MomentArrays, Moments, ResidualType
from semsyntax.results.notes import at_bounds, solution_notes
from semsyntax.results.offers import lacking_member
from semsyntax.results.resampling import INTERVALS, Interval, Resampling, percentile_columns
from semsyntax.results.residual_errors import PackedResiduals, residual_ratios
from semsyntax.results.sections import Section
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Distribution

Item = TypeVar("Item")
Plot = Callable[..., Any]  # takes the fit, the axes or None, and its options as keywords; gives the figure


class Distances(NamedTuple):
    """The columns `group distance df` by row, and the probability of a greater distance for such distances and df."""

    table: pd.DataFrame
    tail: Callable[[np.ndarray, np.ndarray], np.ndarray]


class BaseFit(Solved):
    _on_correlation_scale = False  # all variables have variance 1 in the estimates, whatever their units

    _is_posterior = False

    @property
    def model(self) -> Model:
        return self._problem.table.specification.model

    @property
    def backend(self) -> str:
        return self._problem.backend

    @property
    def converged(self) -> bool:
        return not self._solution.failure

    @property
    def groups(self) -> tuple[str, ...]:
        """The labels of groups 1, 2, …; empty for a fit without groups."""
        return tuple(group.label for group in self._problem.sample.groups if group.label)

    @cached_property
    def report(self) -> Report:
        """The check of identification, with the pairs of variables that these data never show together."""
        problem = self._posed.unrotated or self._posed
        return check_table(problem.table, problem.sample.unobserved_pairs())

    @property
    def notes(self) -> tuple[str, ...]:
        """All that is amiss with the solution or the data, the gravest first."""
        failure = [] if self.converged else [self._failure_note]
        return (*failure, *self._solution_notes, *self._findings.remarks, *self._problem.sample.notes)

    def estimates(
        self,
        standardized: bool = False,
        *,
        level: float = 0.95,
        interval: Interval | None = None,
        std_nox: bool = False,
    ) -> pd.DataFrame:
        """One row for each parameter, fixed and `:=` ones included.

        Parameters
        ----------
        standardized : bool
            Add the columns `std_lv` and `std_all`.
        level : float
            The coverage of the intervals.
        interval : {"percentile", "bca", "normal"}
            After a bootstrap, the kind of interval. By default the first.
        std_nox : bool
            Add those two and `std_nox`, in which fixed predictors keep their units.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> fit.estimates(standardized=True)["std_all"].round(2).tolist()[:4]
        [0.69, 0.46, 0.65, 0.53]
        """
        require_level(level)
        require_flag("std_nox", std_nox)
        columns = {**identity_columns(self._problem.table), **self._estimate_columns(level)}
        if interval is not None:
            require_choice("interval", interval, INTERVALS)
            if self._resampling is None:
                raise SpecificationError('The choice of interval is for fits with se="bootstrap".')
            columns |= self._resampling.columns(columns["est"], level, interval)
        columns |= self._standardized_columns() if standardized or std_nox else {}
        return pd.DataFrame(columns | {"std_nox": self._nox_column()} if std_nox else columns)

    def measures(self, names: str | Iterable[str] | None = None) -> pd.Series:
        """Fit measures, under lavaan's names with `_` for `.`.

        Parameters
        ----------
        names : str or list
            Those to give, in this order and under these spellings, which may have lavaan's dots. By default all.
            One that this fit lacks is left out, with a warning.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> print(fit.measures()["df"])
        2.0
        """
        measures = pd.Series(np.array(list(self._measures.values()), float), list(self._measures), copy=False)
        for note in self._measure_notes:
            warn(note, EstimationWarning)
        return measures if names is None else _chosen(measures, names)

    def tests(self) -> pd.DataFrame:
        """Every test of the model that `estimator` and `test` ask for, one a row, the standard one first.

        The columns are `statistic df pvalue scaling_factor shift`.

        Examples
        --------
        >>> import semsyntax as ss
        >>> data = ss.datasets.holzinger_swineford()
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", data, estimator="MLM", test="browne_residual_adf")
        >>> list(fit.tests().index)
        ['standard', 'satorra_bentler', 'browne_residual_adf']
        """
        lines = dict(self._model_tests())
        if (pvalue := self._findings.measures.get("pvalue_bollen_stine")) is not None:
            lines["bollen_stine"] = lines["standard"]._replace(pvalue=pvalue)
        for note in self._measure_notes:
            warn(note, EstimationWarning)
        return pd.DataFrame(list(lines.values()), pd.Index(list(lines), name="test"), TestLine._fields, dtype=float)

    def vcov(self) -> pd.DataFrame:
        """The covariance of the free parameters. Rows that are held equal appear once.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> fit.vcov().shape
        (8, 8)
        """
        rows = [row for row in self._problem.table.representatives() if not row.nuisance]
        names, kept = [row.written_label or row.coefficient_name for row in rows], [row.index for row in rows]
        return pd.DataFrame(self._solution.vcov[np.ix_(kept, kept)], index=names, columns=names)

    def r_squared(self) -> pd.Series:
        """The explained share of each dependent variable's variance, by variable or by (group number, variable).

        A two-level fit has the level before the variable.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> list(fit.r_squared().index)
        ['x1', 'x2', 'x3', 'x9']
        """
        shares = self._r_squared()
        if len(shares) == 1:
            return pd.Series(shares[0], dtype=float, name="r_squared")
        table = self._problem.table
        places = [own[len(table.groups) == 1 : 1 + table.two_level] for own in table.blocks]
        keyed = {(*place, name): share for place, own in zip(places, shares) for name, share in own.items()}
        return pd.Series(keyed, dtype=float, name="r_squared")

    def implied(self, *, latent: bool = False) -> Moments | Any:
        """The moments that the model implies: `.cov`, `.mean` and `.thresholds`. With groups, a dict by label.

        Parameters
        ----------
        latent : bool
            Add the factors.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> fit.implied(latent=True).cov.shape
        (5, 5)
        """
        if not latent:
            return self._labelled(self._as_fitted(self._implied_moments()))
        return self._by_block([own.labelled(ram.names) for own, ram in zip(self._full_moments(), self._problem.rams)])

    def residuals(self, type: ResidualType = "raw") -> Moments | Any:
        """The sample's moments less the implied ones: `.cov`, `.mean` and `.thresholds`. With groups, a dict by label.

        Parameters
        ----------
        type : {"raw", "cor", "cor.bollen", "cor.bentler", "normalized", "standardized", "standardized.mplus"}
            "cor", or "cor.bollen", standardizes each matrix by itself, and "cor.bentler" both by the sample's.
            "normalized" divides by the standard error of the sample's moment, and "standardized" by the residual's
            own, which gives z statistics. Mplus approximates that error by a difference, which can be negative.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> fit.residuals("cor").cov.shape
        (4, 4)
        """
        require_choice("type", kind := str(type).lower().replace("_", "."), RESIDUAL_TYPES)
        kind = "cor.bentler" if kind == "cor" and self._problem.settings.mimic == "EQS" else kind
        centred = self._centred
        own = self if self._regressors else centred  # intercepts are those at the user's origins
        pairs = list(zip(own._as_fitted(own._sample_moments()), own._as_fitted(own._fitted_moments())))
        for note in self._measure_notes if any(np.isnan(sample.cov).any() for sample, _ in pairs) else ():
            warn(note, EstimationWarning)
        if kind not in RATIO_TYPES:
            return self._labelled([sample.less(implied, kind) for sample, implied in pairs])
        self._warn_unless_converged()
        if kind == "standardized.mplus" and self._resampling and centred is not self:
            raise SpecificationError(
                f'After a bootstrap with far origins there is no type={type!r}. Use "standardized".'
            )
        with single_threaded_blas():
            return self._labelled(residual_ratios(centred._problem, centred._solution, self._packed_residuals(), kind))

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        solution = self._solution
        return (
            f"<Fit: {solution.estimator} by the {self.backend} backend, {state}, "
            f"{solution.n_parameters - self._problem.table.n_nuisance} parameters, {self._problem.sample.n:,} rows>"
        )

    if not TYPE_CHECKING:  # a type checker is to flag the names that no fit has

        def __getattr__(self, name: str) -> Any:
            if hasattr(type(self), name):  # a property failed with an AttributeError, which must not be hidden
                return object.__getattribute__(self, name)
            raise lacking_member(name, dir(self))

    @property
    def _resampling(self) -> Resampling | None:
        return self._findings.resampling

    @property
    def _fitted_family(self) -> Distribution:
        return self._problem.table.specification.annotations.family

    @property
    def _failure_note(self) -> str:
        return f"The fit did not converge: {self._solution.failure}. Do not use these estimates."

    def _warn_unless_converged(self, subject: str = "") -> None:
        if not self.converged:
            warn(subject + self._failure_note, ConvergenceWarning)

    def _blanked_unless_converged(self, measures: dict[str, float]) -> dict[str, float]:
        counts = ("npar", "ntotal", "df", "baseline_df")
        return {name: value if self.converged or name in counts else np.nan for name, value in measures.items()}

    @cached_property
    def _solution_notes(self) -> list[str]:
        return solution_notes(self._problem, self._solution)

    def _estimate_columns(self, level: float) -> Columns:
        problem, solution = self._problem, self._solution
        values = with_definitions(problem.table, solution.row_values)
        if self._resampling is not None:
            return self._resampling.columns(values, level, "percentile")
        columns = wald_columns(values, standard_errors(problem, solution), level)
        columns["pvalue"][np.flatnonzero(at_bounds(problem, solution))] = np.nan
        return columns

    def _standardized_columns(self) -> Columns:
        variances = None if self._solution.centred is None else self._total_variances()
        solutions = self._standardized_rows(self._solution.row_values, variances)
        return {name: with_definitions(self._problem.table, s) for name, s in zip(("std_lv", "std_all"), solutions)}

    def _standardized_rows(
        self, row_values: np.ndarray, variances: Sequence[np.ndarray] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """`std_lv` and `std_all` of one set of row values or a stack. Fixed covariates keep the sample's own."""
        problem = self._problem
        solutions = standardize(problem, self._commensurate(row_values), variances)
        if given := [number for number, row in enumerate(problem.table.rows) if row.exogenous or row.nuisance]:
            for own, fitted in zip(solutions, standardize(problem, self._solution.row_values)):
                own[..., given] = fitted[given]
        return solutions

    def _nox_column(self) -> np.ndarray:
        variances = None if self._solution.centred is None else self._total_variances()
        return with_definitions(self._problem.table, self._nox_rows(self._solution.row_values, variances))

    def _nox_rows(self, row_values: np.ndarray, variances: Sequence[np.ndarray] | None = None) -> np.ndarray:
        table = self._problem.table
        if self._on_correlation_scale and any(map(table.is_given, table.rows)):
            raise SpecificationError("A copula fit has no std_nox: its predictors do not keep their units.")
        values = keep_covariate_units(self._problem, self._standardized_rows(row_values, variances)[1], row_values)
        return np.where([row.exogenous for row in table.rows], self._solution.row_values, values)

    @property
    def _row_draws(self) -> np.ndarray | None:
        """Draws by rows, of a posterior or a bootstrap."""
        return None if self._resampling is None else self._resampling.draws[:, : len(self._problem.table.rows)]

    def _columns_of_draws(self, estimates: np.ndarray, draws: np.ndarray, level: float) -> Columns:
        """For functions of the rows, given at the estimates and at `_row_draws`."""
        return percentile_columns(estimates, draws, level)

    def _rows_at(self, parameters: np.ndarray) -> np.ndarray:
        """The row values, derived ones included, of a stack of parameter vectors."""
        return self._problem.row_values(parameters)

    def _score(self, problem: Problem, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the information of this fit's objective for a wider model of the same sample."""
        raise NotImplementedError

    def _score_variance(self, problem: Problem, parameters: np.ndarray) -> np.ndarray:
        """The variance of that gradient under a survey design."""
        raise NotImplementedError

    def _packed_residuals(self) -> list[PackedResiduals]:
        raise SpecificationError(
            "Normalized and standardized residuals are for normal ML and least squares, not for a family or a "
            'Bayesian fit. type="cor" serves every fit.'
        )

    def _conditioning(self, group: int) -> tuple[str, ...]:
        """The covariates on which the moments of a group, from 0, are conditional."""
        specification = self._problem.table.specification
        return specification.conditional_covariates(group) if specification.options.conditional_x else ()

    def _r_squared(self) -> list[dict[str, float]]:
        """NaN for a negative residual variance, as in lavaan."""
        shares, row_values = [], self._commensurate(self._solution.row_values)
        for ram, block, totals in zip(self._problem.rams, self._problem.table.blocks, self._total_variances()):
            implied = Implied(ram, row_values)
            with np.errstate(all="ignore"):
                unexplained = implied.symmetric.diagonal() / totals
            explained = np.where(implied.symmetric.diagonal() >= 0, 1 - unexplained, np.nan).tolist()
            dependent = set(block.variables.endogenous)
            shares.append({name: share for name, share in zip(ram.names, explained) if name in dependent})
        return shares

    def _implied_moments(self) -> list[MomentArrays]:
        means = self._problem.table.meanstructure
        return [MomentArrays(own.covariance, own.mean if means else None) for own in self._implied]

    def _fitted_moments(self) -> list[MomentArrays]:
        """The implied ones, as they are set against the sample's."""
        return self._implied_moments()

    def _full_moments(self) -> list[MomentArrays]:
        means = self._problem.table.meanstructure
        return [MomentArrays(own.full_covariance, own.full_mean if means else None) for own in self._implied]

    def _sample_moments(self) -> list[MomentArrays]:
        """The unrestricted counterpart of `_implied_moments`."""
        means = self._problem.table.meanstructure
        return [MomentArrays(own.covariance, own.mean if means else None) for own in self._saturated]

    @property
    def _regressors(self) -> list[list[int]]:
        """Each group's covariates in a conditional fit of continuous variables; otherwise empty."""
        table = self._problem.table
        conditional = table.specification.options.conditional_x and not table.categories
        return self._problem.fixed_columns if conditional and any(self._problem.fixed_columns) else []

    def _as_fitted(self, moments: list[MomentArrays]) -> list[MomentArrays]:
        """Sample or implied moments, given the covariates if the fit is conditional on them."""
        return [RegressionArrays.of(*pair) for pair in zip(moments, self._regressors)] or moments

    def _at_means(self, moments: list[MomentArrays]) -> list[MomentArrays]:
        """As fitted, with the covariates centred, so that no measure depends on their origins."""
        if means := covariate_means(self._problem):
            origin = Origin({name: -mean for name, mean in means.items()}, (), np.zeros((0, 0)))
            moments = [own.shifted(group.names, origin) for own, group in zip(moments, self._problem.sample.groups)]
        return self._as_fitted(moments)

    @cached_property
    def _saturated(self) -> list[Saturated]:
        """The normal model without restrictions, by group."""
        with single_threaded_blas(), kernel_threads(self._problem.settings.n_jobs):
            return [fit_saturated(group) for group in self._problem.sample.groups]

    @cached_property
    def _measures(self) -> dict[str, float]:
        return {**self._centred._own_measures(), **self._findings.measures}

    def _own_measures(self) -> dict[str, float]:
        raise NotImplementedError

    @property
    def _measure_notes(self) -> list[str]:
        """Why some measures are NaN. Apart from `notes`, since it can take another fit to know."""
        return []

    @property
    def _method(self) -> str:
        """In words. Only fits by the same method can be compared."""
        return self._solution.estimator

    @property
    def _divides_by_n(self) -> bool:
        return True

    def _contains(self, strict: "BaseFit") -> bool:
        """Whether the other's model is a special case of this one's."""
        means, starts = strict._problem.table.meanstructure, self._starts_towards(strict)
        return fit_exactly(self._centred._problem, strict._implied, means, starts, self._shifts) is not None

    def _model_tests(self) -> dict[str, TestLine]:
        if self._is_posterior:
            raise SpecificationError("A Bayesian fit has no chi-square test. `measures()` has its own checks of fit.")
        return {"standard": TestLine(*(self._measures.get(name, np.nan) for name in ("chisq", "df", "pvalue")))}

    def _difference(self, strict: "BaseFit", raw: float, df: float, how: Difference) -> ScaledTest | str:
        """The test of a plain difference of statistics, or what it needs and lacks."""
        return ScaledTest(raw, df, 1.0)

    def _own_plots(self) -> dict[str, Plot]:
        """By kind, beyond those that all fits have."""
        return {}

    def _own_distances(self) -> Distances | None:
        """None for a normal model."""
        return None

    def _sections(self, fit_measures: bool) -> list[Section]:
        """What the summary shows above the parameters."""
        raise NotImplementedError

    def _summary_columns(self, ci: bool) -> dict[str, str]:
        """The summary's headings, by column of `estimates`."""
        headings = {"est": "Estimate", "se": "Std.Err", "z": "z-value", "pvalue": "P(>|z|)"}
        return {**headings, "ci_lower": "ci.lower", "ci_upper": "ci.upper"} if ci else headings

    def _labelled(self, moments: Sequence[MomentArrays]) -> Moments | Any:
        return self._by_block([own.labelled(r.names[: r.n_observed]) for own, r in zip(moments, self._problem.rams)])

    def _by_block(self, items: Sequence[Any]) -> Any:
        """As `_by_group`. With two levels, a group has a dict of both."""
        if self._problem.table.two_level:
            items = [{"within": within, "between": between} for within, between in zip(items[::2], items[1::2])]
        return self._by_group(items)

    def _by_group(self, items: Sequence[Item]) -> Item | dict[str, Item]:
        return items[0] if len(items) == 1 else dict(zip(self.groups, items))


def _chosen(measures: pd.Series, names: str | Iterable[str]) -> pd.Series:
    asked = list(map(str, names)) if isinstance(names, Iterable) and not isinstance(names, str) else [str(names)]
    own = {name: name.lower().replace(".", "_") for name in asked}
    if "all" in own.values():
        return measures
    found = {name: measures[key] for name, key in own.items() if key in measures}
    if lacking := [name for name in own if name not in found]:
        message = f"This fit has no measure {listed(lacking)}.{did_you_mean(own[lacking[0]], list(measures.index))}"
        if not found:
            raise SpecificationError(message)
        warn(message, EstimationWarning)
    return pd.Series(found, dtype=float)
