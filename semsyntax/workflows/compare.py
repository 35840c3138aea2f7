"""Difference tests and information criteria for several fits of the same data."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.compiler.estimators import SCALED_TESTS, SECOND_ORDER, main_name
from semsyntax.data.sample import GroupSample
from semsyntax.errors import (
    DataError,
    EstimationWarning,
    ModelWarning,
    SemsyntaxWarning,
    SpecificationError,
    listed,
    warn,
)
from semsyntax.ir.options import require_choice, require_flag
from semsyntax.numerics.design_variance import variance_of_sum
from semsyntax.numerics.solution import NO_OPTIMUM
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.results.exploratory.fit import ExploratoryFit
from semsyntax.results.fit import Fit
from semsyntax.results.measures.criteria import information_criteria
from semsyntax.results.measures.scaled import Difference, ScaledTest
from semsyntax.results.parts import Parts

_METHODS = ("standard", "satorra_bentler_2001", "satorra_bentler_2010", "satorra_2000")
_USUAL = Difference()


def compare(*fits: Fit | ExploratoryFit, **named: Fit | ExploratoryFit | str | bool | None) -> pd.DataFrame:
    """Difference tests and information criteria: one row a fit, the freest first, each tested against the row above.

    Parameters
    ----------
    fits : Fit
        Two or more fits of the same data by the same estimator.
    named : Fit
        More fits, whose keywords name their rows. Three keywords are options, unless they are given a fit:
    method : {"satorra_bentler_2001", "satorra_bentler_2010", "satorra_2000", "standard"}
        The scaled difference test. By default the first, or "satorra_2000" for tests that match the variance too.
    test : str
        Which of the fits' scaled tests it rests on. By default the first.
    scaled_shifted : bool, default True
        Whether "satorra_2000" is scaled and shifted, or takes the form of `test`.

    Examples
    --------
    >>> import semsyntax as ss
    >>> data = ss.datasets.holzinger_swineford()
    >>> free, equal = ss.cfa("f =~ x1 + x2 + x3 + x9", data), ss.cfa("f =~ x1 + a*x2 + a*x3 + x9", data)
    >>> print(ss.compare(free=free, equal=equal).loc["equal", "df_diff"])
    1.0
    """
    options = [name for name in ("method", "test", "scaled_shifted") if name in named]
    asked = {name: named.pop(name) for name in options if not isinstance(named[name], Fit | ExploratoryFit)}
    given = {f"fit {k}": fit for k, fit in enumerate(fits, 1)} | named
    unwrapped = {name: fit.fit if isinstance(fit, ExploratoryFit) else fit for name, fit in given.items()}
    labelled = {name: fit for name, fit in unwrapped.items() if isinstance(fit, Fit)}
    if len(labelled) < max(2, len(given)):
        raise SpecificationError("compare() takes two or more fits.")
    _require_comparable(labelled)
    how = _read_options(labelled, **asked)
    with_means = any(Parts(fit).problem.table.meanstructure for fit in labelled.values())
    with single_threaded_blas():
        records = {name: fit_record(fit, with_means) for name, fit in labelled.items()}
        order = sorted(records, key=lambda name: (_restrictions(Parts(labelled[name])), -records[name]["npar"]))
        for above, name in zip(order, order[1:]):
            records[name] |= difference_test(name, labelled[name], above, labelled[above], how)[0]
    table = pd.DataFrame([records[name] for name in order], index=order)
    if ridges := [name for name in order if Parts(labelled[name]).solution.unbounded]:
        table["note"] = [Parts(labelled[name]).solution.unusable for name in order]
        what = "The figures are those of a limit that no estimates reach, and tests that involve it are not reliable."
        warn(f"{NO_OPTIMUM} for {listed(ridges)}. {what}", EstimationWarning)
    if "logl" in table and len({frozenset(Parts(fit).problem.conditioning) for fit in labelled.values()}) > 1:
        table[["logl", "aic", "bic"]] = np.nan
        message = "The fits fix different predictors, so their log-likelihoods, AIC and BIC are left out."
        hint = " Write each predictor at the same levels in all of them, and fix a path to 0 to test it."
        warn(message + hint * Parts(labelled[order[0]]).problem.table.two_level, ModelWarning)
    return table


def _read_options(
    fits: Mapping[str, Fit], method: Any = None, test: Any = None, scaled_shifted: Any = True
) -> Difference:
    require_flag("scaled_shifted", scaled_shifted)
    method, test = (main_name("test", w) if isinstance(w, str) else w for w in (method, test))
    method, test = (None if word == "default" else word for word in (method, test))
    if method is not None:
        method = next((own for own in _METHODS if own.replace("_", "") == str(method).replace("_", "")), method)
        require_choice("method", method, _METHODS)
    scaled = {name: [own for own in Parts(fit).tests if own in SCALED_TESTS] for name, fit in fits.items()}
    if test is not None:
        require_choice("test", test, SCALED_TESTS)
        if lacking := [name for name, tests in scaled.items() if test not in tests]:
            raise SpecificationError(
                f"The test {test} is not among those of {listed(lacking)}. Fit with test={test!r}."
            )
    used = test or next(iter(next(iter(scaled.values()))), None)
    # A model with random slopes has no test of its own to scale, but a difference is scaled.
    robust = all(Parts(fit).problem.table.two_level and Parts(fit).solution.estimator == "MLR" for fit in fits.values())
    if used is None and method not in (None, "standard") and not robust:
        warn(f"The fits have no scaled test, so the plain difference is given, not {method}.", ModelWarning)
    if used in SECOND_ORDER and str(method).startswith("satorra_bentler"):
        raise SpecificationError(f'method={method!r} is for tests that match the mean only. {used} has "satorra_2000".')
    return Difference(method, test, bool(scaled_shifted))


def _require_comparable(fits: Mapping[str, Fit]) -> None:
    (first_name, first), *others = fits.items()
    for name, fit in fits.items():
        if Parts(fit).is_posterior:
            raise SpecificationError(f"{name} is a Bayesian fit. Those of normal variables have LOO, by `to_arviz()`.")
        if not fit.converged:
            raise SpecificationError(
                f"{name} did not converge, so it cannot be compared: {Parts(fit).solution.failure}."
            )
    for name, fit in others:
        if Parts(fit).divides_by_n == Parts(first).divides_by_n and (difference := _data_difference(first, fit)):
            raise DataError(f"{first_name} and {name} are fits of different data: {difference}.")
        if Parts(fit).method != Parts(first).method:
            raise SpecificationError(
                f"{first_name} is fitted by {Parts(first).method}, but {name} by {Parts(fit).method}."
            )


def _data_difference(first: Fit, second: Fit) -> str:
    if first.groups != second.groups and sorted(first.groups) == sorted(second.groups):
        return f"their groups are in another order. Fit both with group_label={list(first.groups)}"
    if first.groups != second.groups:
        return f"their groups are {listed(first.groups) or 'none'}, and {listed(second.groups) or 'none'}"
    with_means = Parts(first).problem.sample.has_means and Parts(second).problem.sample.has_means
    for one, other in zip(Parts(first).problem.sample.groups, Parts(second).problem.sample.groups):
        if odd := sorted(set(one.names) ^ set(other.names)):
            shared = Parts(first).problem.sample.nominal.keys() & Parts(second).problem.sample.nominal.keys()
            if recoded := [name for name in sorted(shared) if any(own.startswith(f"{name}[T.") for own in odd)]:
                return f"{listed(recoded)} has other dummies. Give it the same levels and reference level in both"
            return f"only one has {listed(odd)}. To test a predictor, keep it in both models and fix its paths to 0"
        if one.n != other.n:
            return f"one has {one.n:,} rows and the other {other.n:,}"
        if odd := _differing(one, other, with_means):
            weighted = one.weights is not None or other.weights is not None
            return f"the {'weights, or the ' * weighted}values of {listed(odd)}{',' * weighted} differ"
        if not _same_design(one, other):
            return "their weights, clusters or strata differ"
    return ""


def _same_design(one: GroupSample, other: GroupSample) -> bool:
    """By what it makes of the rows' ranks, so that neither their order nor the clusters' codes matter."""
    if one.has_design != other.has_design or (not one.has_design and (one.clusters is None or other.clusters is None)):
        return one.has_design == other.has_design
    found = []
    for group in (one, other):
        values = group.rows[:, [group.names.index(name) for name in one.names]]
        scores = np.nan_to_num(pd.DataFrame(values).rank(pct=True).to_numpy() - 0.5)
        if group.has_design:
            found.append(np.append(variance_of_sum([scores], group).matrix.diagonal(), group.size))
        else:
            found.append((pd.DataFrame(scores).groupby(group.clusters).sum() ** 2).sum().to_numpy())
    return bool(np.allclose(found[0], found[1], rtol=1e-8))


def _differing(one: GroupSample, other: GroupSample, with_means: bool) -> list[str]:
    """By moments, so that the order of the rows does not matter."""
    order = [other.names.index(name) for name in one.names]
    block, deviation = np.ix_(order, order), np.sqrt(one.covariance.diagonal())
    differs = np.abs(one.covariance - other.covariance[block]) > 1e-8 * np.outer(deviation, deviation)
    differs |= one.pair_counts != other.pair_counts[block]
    own = differs.diagonal() | (
        with_means & ~np.isclose(one.mean, other.mean[order], rtol=1e-12, atol=1e-8 * deviation)
    )
    return [name for name, flag in zip(one.names, own if own.any() else differs.any(axis=0)) if flag]


def fit_record(fit: Fit, with_means: bool) -> dict[str, float]:
    """A model without means leaves them free. They are counted if another model counts its own."""
    measures, table = Parts(fit).measures, Parts(fit).problem.table
    count = int(measures["npar"])
    if with_means and not table.meanstructure:
        count += sum(
            len(set(variables.observed) - {*Parts(fit).problem.conditioned_on, *variables.dependent_products})
            for variables in table.groups
        )
    record = {"npar": count, "df": int(measures["df"]) if "df" in measures else math.nan}
    if "logl" not in measures:
        return record | {"chisq": measures["chisq"]}
    criteria = information_criteria(measures["logl"], count, Parts(fit).problem.sample.size)
    return record | {
        "logl": measures["logl"],
        "aic": criteria["aic"],
        "bic": criteria["bic"],
        "chisq": measures.get("chisq", math.nan),
    }


def _restrictions(fit: Parts) -> float:
    """The degrees of freedom, but for a constant. Two-level models need not share a saturated model, or have one."""
    if not fit.problem.table.two_level:
        return fit.measures["df"]
    table = fit.problem.table
    given = sum(row.exogenous and not (row.op == "~1" and table.is_split(row)) for row in table.rows)
    return -fit.measures["npar"] - given


def _products_own(fit: Parts) -> set[tuple[int, str, str]]:
    return {(row.group, row.lhs, row.rhs) for row in fit.problem.table.rows if row.nuisance and row.op == "~"}


def difference_test(
    name: str, strict_fit: Fit, above: str, free_fit: Fit, how: Difference = _USUAL
) -> tuple[dict[str, float], str]:
    """The test, and why there is none if it is NaN. It warns of that reason."""
    strict, free = Parts(strict_fit), Parts(free_fit)
    family, free_family = (own.problem.table.specification.annotations.family for own in (strict, free))
    plain_df = _restrictions(strict) - _restrictions(free)

    def untested(reason: str, category: type[SemsyntaxWarning] = ModelWarning) -> tuple[dict[str, float], str]:
        warn(reason, category)
        return {"chisq_diff": math.nan, "df_diff": plain_df, "pvalue": math.nan}, reason

    if strict.method != free.method:
        return untested(f"{above} is fitted by {free.method}, but {name} by {strict.method}.")
    if not (strict.problem.table.two_level or (strict.tests and free.tests)):
        return untested(f'{above if strict.tests else name} is fitted with test="none", so it cannot be tested.')
    same_family = family.name == free_family.name and free_family.arguments in ((), family.arguments)
    same_predictors = strict.problem.conditioning == free.problem.conditioning
    if not same_family or (family.name != "normal" and not same_predictors):
        return untested(f"{name} is not nested in {above}: their families differ. Compare them by AIC or BIC.")
    if _products_own(strict) != _products_own(free):
        return untested(
            f"In {name} and {above} a product affects different variables, so their tests of fit are not against one "
            "model. To test a product, keep it in both and fix its paths to 0."
        )
    df = plain_df + len(family.arguments) - len(free_family.arguments)
    if not free.contains(strict_fit):
        if free.solution.unbounded or strict.solution.unbounded:
            return untested(f"Without a finite optimum, it cannot be told whether {above} contains {name}.")
        return untested(f"{name} is not nested in {above}, so no difference test is valid and none is given.")
    if same_predictors and "logl" in free.measures and free.divides_by_n:
        raw = 2 * (free.measures["logl"] - strict.measures["logl"])  # needs no saturated model
    elif not (strict.tests and free.tests):
        return untested(f"{name} and {above} fix different predictors, and one has no test of fit to go by.")
    else:
        raw = strict.tests["standard"].statistic - free.tests["standard"].statistic
    if raw < -1e-4:
        reason = f"{above} fits worse than {name}, which it contains: it stopped at a local optimum."
        return untested(reason, EstimationWarning)
    test = free.difference(strict_fit, max(raw, 0.0), df, how) if df > 0 else ScaledTest(max(raw, 0.0), df, 1.0)
    if isinstance(test, str):
        return untested(f"The scaled difference between {name} and {above} {test}.")
    if math.isnan(test.statistic):
        reason = f"The difference between {name} and {above} has no positive scaling factor."
        negative = how.method in (None, "satorra_bentler_2001") and not set(free.tests) & set(SECOND_ORDER)
        return untested(reason + ' Try method="satorra_bentler_2010".' * negative, EstimationWarning)
    return {"chisq_diff": test.statistic, "df_diff": test.df, "pvalue": test.line.pvalue}, ""
