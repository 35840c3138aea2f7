"""The method of a fit that predicts observed variables from others (de Rooij et al., 2023)."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.compiler.problem import Problem
from semsyntax.data.levels import dummy_names
from semsyntax.data.patterns import find_patterns
from semsyntax.errors import DataWarning, SpecificationError, counted, did_you_mean, listed, warn
from semsyntax.ir.products import stages
from semsyntax.numerics.implied import Implied
from semsyntax.results.new_rows import rows_of
from semsyntax.results.scores import Scoring

Names = str | Iterable[str]
_BATCH_CELLS = 2**21


class Predicting(Scoring):
    def predict(
        self,
        item: Names | pd.DataFrame | None = None,
        data: Any = None,
        *,
        ynames: Names | None = None,
        xnames: Names | None = None,
    ) -> pd.Series | Any:
        """The conditional mean of observed outcomes in each row: a Series for one name, and else a frame.

        Parameters
        ----------
        item, ynames : str or list
            What to predict. By default the outcomes of regressions that predict nothing themselves, or, if there
            are none, all but `xnames`.
        data : DataFrame or path
            New rows, which need only the columns of `xnames` and of the groups. By default those that were fitted.
        xnames : str or list
            What to predict from. By default the model's observed predictors, or, if it has none, the rest of the row.

        Examples
        --------
        >>> import semsyntax as ss
        >>> data = ss.datasets.holzinger_swineford()
        >>> fit = ss.sem("x5 ~ x4; x6 ~ x5 + x4", data[:250])
        >>> fit.predict("x6", data[["x4"]][250:]).shape
        (51,)
        """
        problem = self._problem
        if problem.table.two_level:
            raise SpecificationError("`predict` does not support two-level fits. `factor_scores` scores both levels.")
        if problem.table.categories:
            raise SpecificationError(
                "`predict` does not support a least-squares fit of ordinal variables. "
                'A copula fit predicts them: pass margins="ordinal".'
            )
        item, data = read_request(item, data, ynames)
        plan = _plan(problem, observed_names(problem, item), observed_names(problem, xnames))
        plan = [(outcomes, _with_products(problem, outcomes, given)) for outcomes, given in plan]
        self._warn_unless_converged()
        index, parts = rows_of(problem, data, {name for _, given in plan for name in given})
        frame = pd.DataFrame(np.nan, index, [name for outcomes, _ in plan for name in outcomes])
        lacking = np.zeros(len(index), dtype=bool)
        for part in parts:
            position = problem.rams[part.group].position
            shifts = np.array([self._shifts.get(name, 0.0) for name in problem.sample.groups[part.group].names])
            for outcomes, given in plan:
                outcomes = [name for name in outcomes if name in position]
                y, x = ([position[name] for name in names if name in position] for names in (outcomes, given))
                found = self._centred._conditional_means(part.group, part.values - shifts, y, x) + shifts[y]
                frame.iloc[part.positions, frame.columns.get_indexer(pd.Index(outcomes))] = found
                lacking[part.positions] |= np.isnan(found).any(axis=1)
        if count := int(lacking.sum()):
            reason = "a fixed predictor, or all that it would rest on, is missing"
            warn(f"The prediction is NaN in {counted(count, 'row')}: {reason}.", DataWarning)
        return frame[item] if isinstance(item, str) and item in frame else frame

    def _conditional_means(self, group: int, values: np.ndarray, y: list[int], x: list[int]) -> np.ndarray:
        """Of the columns `y`, given those of `x` that a row has. A posterior's are averaged over its draws."""
        result = np.full((len(values), len(y)), np.nan)
        if not x or not len(values):
            return result
        ram, fixed = self._problem.rams[group], self._problem.fixed_columns[group]
        draws = self._row_draws if self._is_posterior else self._solution.row_values[None]
        assert draws is not None
        if not set(fixed) <= set(x):  # only then do the covariates' own moments matter
            draws = self._commensurate(draws)
        patterns = find_patterns(values[:, x])
        needed = [] if self._problem.settings.missing == "fiml.x" else fixed
        needed = [*needed, *(ram.position[name] for name in self._problem.table.groups[group].dependent_products)]
        usable = patterns.observed.any(axis=1) & patterns.observed[:, np.isin(x, needed)].all(axis=1)
        members = [patterns.order[patterns.bounds[k] : patterns.bounds[k + 1]] for k in np.flatnonzero(usable)]
        for rows in members:
            result[rows] = 0.0
        for batch in np.array_split(draws, min(len(draws), 1 + len(draws) * len(ram.names) ** 2 // _BATCH_CELLS)):
            implied = Implied(ram, batch)
            mean = implied.mean if self._problem.table.meanstructure else self._sample_means(group)[None]
            for rows, observed in zip(members, patterns.observed[usable]):
                known = np.array(x)[observed]
                slopes = np.linalg.solve(*(implied.covariance[:, known][:, :, own] for own in (known, y)))
                intercepts = mean[:, y] - (mean[:, None, known] @ slopes)[:, 0]
                result[rows] += (intercepts.sum(axis=0) + values[rows][:, known] @ slopes.sum(axis=0)) / len(draws)
        return result


def read_request(item: Any, data: Any, ynames: Any) -> tuple[Any, Any]:
    """What to predict, and the rows, which may come first as they do in lavaan."""
    if isinstance(item, pd.DataFrame) and data is None:
        item, data = None, item
    if item is not None and ynames is not None:
        raise SpecificationError("item and ynames are two names for what to predict. Give one of them.")
    return ynames if item is None else item, data


def observed_names(problem: Problem, given: Any) -> list[str] | None:
    """A nominal predictor stands for its dummies."""
    if given is None:
        return None
    if isinstance(given, pd.DataFrame) or not isinstance(given, Iterable):
        raise SpecificationError(f"predict takes variables' names, not {type(given).__name__}. Pass rows as data=.")
    known, nominal = problem.sample.names, problem.sample.nominal
    names: list[str] = []
    for name in [given] if isinstance(given, str) else map(str, given):
        found = [own for own in (dummy_names(name, nominal[name]) if name in nominal else [name]) if own in known]
        if not found:
            raise SpecificationError(f"{name} is not an observed variable of the model.{did_you_mean(name, known)}")
        names += found
    if not names:
        raise SpecificationError("predict was given an empty list of variables.")
    return list(dict.fromkeys(names))


def require_apart(outcomes: Sequence[str], given: Sequence[str]) -> None:
    if not outcomes:
        raise SpecificationError("xnames has every observed variable, so none is left to predict.")
    if both := [name for name in outcomes if name in given]:
        raise SpecificationError(f"{listed(both)} cannot be predicted from itself. Give xnames without it.")


def _with_products(problem: Problem, outcomes: list[str], given: list[str]) -> list[str]:
    """A product is known if its parts are. Without a dependent one, the mean of what it affects is not linear."""
    specification = problem.table.specification
    known = [name for name, parts in specification.products.items() if set(parts) <= set(given)]
    given = list(dict.fromkeys([*given, *(name for name in known if name not in outcomes)]))
    for k, variables in enumerate(problem.table.groups):
        stage = stages(specification.formulas_of(k), variables)
        last = max(stage.get(name, 0) for name in (*outcomes, *given))
        for name, parts in variables.products.items():
            if name in given and (both := [part for part in parts if part in outcomes]):
                raise SpecificationError(
                    f"{both[0]} cannot be predicted from the product {name}. Give xnames without it."
                )
            if name in variables.dependent_products and name not in given and stage[name] <= last:
                needed = listed(dict.fromkeys(parts))
                raise SpecificationError(f"This prediction passes through {name}, so xnames must have {needed}.")
    return given


def _plan(problem: Problem, outcomes: list[str] | None, given: list[str] | None) -> list[tuple[list[str], list[str]]]:
    """Sets of outcomes, each with what predicts it."""
    groups, names = problem.table.groups, problem.sample.names
    given = given or [name for name in names if any(name in own.covariates for own in groups)]
    if outcomes is None:
        others = [name for name in names if name not in given]
        outcomes = [name for name in others if any(name in own.outcomes for own in groups)] or others
    require_apart(outcomes, given)
    if given := given or [name for name in names if name not in outcomes]:
        return [(outcomes, given)]
    return [([name], [other for other in names if other != name]) for name in outcomes]
