"""Difference tests and information criteria for several fits of the same data."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from semsyntax.backends.shared.linear_algebra import null_space, precision_of, unit_scale
from semsyntax.backends.shared.threads import single_threaded_blas
from semsyntax.data.sample import GroupSample
from semsyntax.errors import DataError, EstimationWarning, ModelWarning, SpecificationError, listed, warn
from semsyntax.results.fit import Fit
from semsyntax.results.measures.chi_square import upper_tail
from semsyntax.results.measures.criteria import information_criteria
from semsyntax.results.measures.scaled import ScaledTest
from semsyntax.results.wls.fit import SquaresFit
from semsyntax.workflows.nesting import is_nested


def compare(*fits: Fit, **named: Fit) -> pd.DataFrame:
    """One row a fit, the freest first, each tested against the row above. Keywords name the rows."""
    labelled = {f"fit {k}": fit for k, fit in enumerate(fits, 1)} | named
    labelled = {name: getattr(fit, "fit", fit) for name, fit in labelled.items()}  # what `efa` gives holds a fit
    if len(labelled) < 2 or not all(isinstance(fit, Fit) for fit in labelled.values()):
        raise SpecificationError("compare() takes two or more fits.")
    _require_comparable(labelled)
    with_means = any(fit._problem.table.meanstructure for fit in labelled.values())
    with single_threaded_blas():
        records = {name: _record(fit, with_means) for name, fit in labelled.items()}
        order = sorted(records, key=lambda name: (records[name]["df"], -records[name]["npar"]))
        for above, name in zip(order, order[1:]):
            records[name] |= _difference(name, labelled[name], above, labelled[above])
    table = pd.DataFrame([records[name] for name in order], index=order)
    if "logl" in table and len({_conditioned_on(fit) for fit in labelled.values()}) > 1:
        table[["logl", "aic", "bic"]] = np.nan
        warn("The fits fix different predictors, so their log-likelihoods, AIC and BIC are left out.", ModelWarning)
    return table


def _require_comparable(fits: Mapping[str, Fit]) -> None:
    (first_name, first), *others = fits.items()
    for name, fit in fits.items():
        if fit.backend == "bayes":
            raise SpecificationError(f"{name} is a Bayesian fit. Those of normal variables have LOO, by `to_arviz()`.")
        if not fit.converged:
            raise SpecificationError(f"{name} did not converge, so it cannot be compared.")
    for name, fit in others:
        if difference := _data_difference(first, fit):
            raise DataError(f"{first_name} and {name} are fits of different data: {difference}.")
        if _method(fit) != _method(first):
            raise SpecificationError(f"{first_name} is fitted by {_method(first)}, but {name} by {_method(fit)}.")


def _method(fit: Fit) -> str:
    if not isinstance(fit, SquaresFit):
        return "ML" if fit.backend == "ecm" else fit._solution.estimator
    table, solution = fit._problem.table, fit._solution
    parts = [solution.estimator, "with a scaled test" * solution.scaled, "with means" * table.meanstructure]
    parts += [f"with ordinal {listed(sorted(table.categories), most=1000)}"] if table.categories else []
    parts += [f"given {listed(given, most=1000)}"] if (given := _conditioned_on(fit)) else []
    return " ".join(filter(None, parts))


def _conditioned_on(fit: Fit) -> tuple[str, ...]:
    return tuple(sorted({row.lhs for row in fit._problem.table.rows if row.exogenous}))


def _data_difference(first: Fit, second: Fit) -> str:
    if first.groups != second.groups:
        return f"their groups are {listed(first.groups) or 'none'}, and {listed(second.groups) or 'none'}"
    with_means = first._problem.sample.has_means and second._problem.sample.has_means
    for one, other in zip(first._problem.sample.groups, second._problem.sample.groups):
        if odd := sorted(set(one.names) ^ set(other.names)):
            return f"only one has {listed(odd)}. To test a predictor, keep it in both models and fix its paths to 0"
        if one.n != other.n:
            return f"one has {one.n:,} rows and the other {other.n:,}"
        if odd := _differing(one, other, with_means):
            return f"the values of {listed(odd)} differ"
    return ""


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


def _record(fit: Fit, with_means: bool) -> dict[str, float]:
    """A model without means leaves them free. They are counted if another model counts its own."""
    measures, table = fit._measures, fit._problem.table
    count = int(measures["npar"])
    if with_means and not table.meanstructure:
        count += sum(len(set(variables.observed) - set(_conditioned_on(fit))) for variables in table.groups)
    record = {"npar": count, "df": int(measures["df"])}
    if "logl" not in measures:
        return record | {"chisq": measures["chisq"]}
    criteria = information_criteria(measures["logl"], count, fit._problem.sample.n)
    return record | {
        "logl": measures["logl"],
        "aic": criteria["aic"],
        "bic": criteria["bic"],
        "chisq": measures["chisq"],
    }


def _family(fit: Fit) -> tuple[str, tuple[object, ...]]:
    family = fit._problem.table.specification.annotations.family
    return family.name, family.arguments


def _difference(name: str, strict: Fit, above: str, free: Fit) -> dict[str, float]:
    (family, arguments), (free_family, free_arguments) = _family(strict), _family(free)
    df = strict._measures["df"] - free._measures["df"]
    untested = {"chisq_diff": math.nan, "df_diff": df, "pvalue": math.nan}
    same_family = family == free_family and free_arguments in ((), arguments)
    if not same_family or (family != "normal" and _conditioned_on(strict) != _conditioned_on(free)):
        warn(f"{name} is not nested in {above}: their families differ. Compare them by AIC or BIC.", ModelWarning)
        return untested
    df += len(arguments) - len(free_arguments)
    if not is_nested(strict, free):
        warn(f"{name} is not nested in {above}, so no difference test is valid and none is given.", ModelWarning)
        return untested
    if _conditioned_on(strict) == _conditioned_on(free) and "logl" in free._measures:
        raw = 2 * (free._measures["logl"] - strict._measures["logl"])  # needs no saturated model
    else:
        raw = strict._measures["chisq"] - free._measures["chisq"]
    if raw < -1e-4:
        warn(f"{above} fits worse than {name}, which it contains: it stopped at a local optimum.", EstimationWarning)
        return untested
    statistic = _scaled(max(raw, 0.0), df, strict, free) if df > 0 else max(raw, 0.0)
    if math.isnan(statistic):
        warn(f"The difference between {name} and {above} has no positive scaling factor.", EstimationWarning)
    return {"chisq_diff": statistic, "df_diff": df, "pvalue": upper_tail(statistic, df)}


def _scaled(raw: float, df: float, strict: Fit, free: Fit) -> float:
    """Satorra and Bentler's (2001) test for MLM and MLR; Satorra's (2000), scaled and shifted, for least squares."""
    if "chisq_scaled" not in free._measures:
        return raw
    if isinstance(free, SquaresFit):
        return ScaledTest.matching_variance(raw, df, *_difference_traces(strict, free)).statistic
    traces = [m["df"] * m["chisq_scaling_factor"] if m["df"] else 0.0 for m in (strict._measures, free._measures)]
    return ScaledTest.matching_mean(raw, df, traces[0] - traces[1]).statistic


def _difference_traces(strict: Fit, free: SquaresFit) -> tuple[float, float]:
    point, sandwich = free._objective(strict._problem)(strict._solution.parameters), free._sandwich
    assert point is not None and sandwich is not None
    narrow = np.vstack([own.jacobian for own in point.implied]) @ _tangent(strict, point.information())
    wide = np.vstack([own.jacobian for own in free._point.implied]) @ (tangent := _tangent(free, sandwich.information))
    inner = tangent @ np.linalg.lstsq(wide, narrow)[0]  # the strict model's directions, in the free one's parameters
    gained = (free._bread - inner @ precision_of(inner.T @ sandwich.information @ inner) @ inner.T) @ sandwich.meat
    return float(np.trace(gained)), float(np.vdot(gained, gained.T))


def _tangent(fit: Fit, information: np.ndarray) -> np.ndarray:
    """The directions that the `==` constraints leave open."""
    constraints, scale = fit._problem.constraints, unit_scale(information)
    rows = constraints(fit._solution.parameters)[1][constraints.equality]
    return scale[:, None] * null_space(rows * scale) if len(rows) else np.diag(scale)
