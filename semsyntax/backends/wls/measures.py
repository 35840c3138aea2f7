"""The test and the fit indices of a least-squares fit."""

import math
from collections.abc import Sequence

import numpy as np

from semsyntax.backends.wls.objective import SquaresPoint
from semsyntax.backends.wls.statistics import Layout
from semsyntax.numerics.origins import covariate_means
from semsyntax.numerics.sandwich import weigh
from semsyntax.results.measures.chi_square import sample_size_measures, upper_tail
from semsyntax.results.measures.incremental import incremental_indices
from semsyntax.results.measures.residual import gfi_measures
from semsyntax.results.measures.rmsea import rmsea_measures
from semsyntax.results.measures.scaled import ScaledTest
from semsyntax.results.moments import MomentArrays


def plain_measures(point: SquaresPoint, test: ScaledTest, baseline: ScaledTest, tails: bool) -> dict[str, float]:
    """Of the statistics as they are. Without `tails` they have no p-values."""
    statistics = point.objective.statistics
    n, groups = sum(own.n for own in statistics), len(statistics)
    n_moments = sum(own.layout.size for own in statistics)
    measures = {
        "fmin": point.value / n,
        "chisq": test.chisq,
        "df": test.df,
        "pvalue": upper_tail(test.chisq, test.df) if tails else math.nan,
        "baseline_chisq": baseline.chisq,
        "baseline_df": baseline.df,
        "baseline_pvalue": upper_tail(baseline.chisq, baseline.df) if tails else math.nan,
        **incremental_indices(test.chisq, test.df, baseline.chisq, baseline.df),
        **rmsea_measures(test.chisq, test.df, n - groups, groups),
        **_goodness_of_fit(point, test.df, n_moments + _count_given(point)),
        **sample_size_measures(
            test.chisq, test.df, n - groups, n_moments - int(test.df) - point.objective.problem.table.n_nuisance
        ),
    }
    if any(len(own.layout.ordinal) for own in statistics):
        del measures["ecvi"]
        measures["wrmr"] = math.sqrt(test.chisq / n_moments)
    return measures


def _count_given(point: SquaresPoint) -> int:
    """The moments of fixed covariates count towards the GFI's adjustments, unless all else is conditional on them."""
    table = point.objective.problem.table
    conditional = any(own.layout.covariates for own in point.objective.statistics)
    return 0 if conditional else sum(row.exogenous for row in table.rows)


def _goodness_of_fit(point: SquaresPoint, df: float, n_moments: int) -> dict[str, float]:
    objective, means, shares = point.objective, covariate_means(point.objective.problem), []
    for residual, weight, own in zip(point.residuals, objective.weights, objective.statistics):
        observed = own.layout.pack(own.moments)
        observed[: len(own.layout.location)] -= [means.get(own.layout.names[k], 0.0) for k in own.layout.location]
        shares.append(1 - residual @ weigh(weight, residual) / (observed @ weigh(weight, observed)))
    gfi = float(np.average(shares, weights=[own.n for own in objective.statistics]))
    return gfi_measures(gfi, df, n_moments)


def ordinal_residual_measures(
    sample: Sequence[MomentArrays],
    implied: Sequence[MomentArrays],
    layouts: Sequence[Layout],
    sizes: Sequence[float],
    current: bool,
) -> dict[str, float]:
    """lavaan's root mean squares where there are thresholds. Its SRMR leaves them out; all omit means and slopes."""
    by_group = [_root_mean_squares(*group, current) for group in zip(sample, implied, layouts)]
    measures = {name: float(np.average([own[name] for own in by_group], weights=sizes)) for name in by_group[0]}
    return {**measures, "srmr": measures["srmr_bentler_nomean"]}


def _root_mean_squares(sample: MomentArrays, implied: MomentArrays, layout: Layout, current: bool) -> dict[str, float]:
    measures = {}
    for name, kind in (("rmr", "raw"), ("srmr_bentler", "cor.bentler"), ("crmr", "cor")):
        residual = sample.less(implied, kind)
        covariances = residual.cov[np.tril_indices(len(residual.cov), -1 if kind == "cor" else 0)]
        covariances = covariances[~np.isnan(covariances)]
        count = len(covariances) + (
            0 if kind == "cor" or current else len(layout.covariates)
        )  # as lavaan 0.6.14 counts
        thresholds = np.array(list((residual.thresholds or {}).values()))
        squares = covariances @ covariances
        measures[name] = math.sqrt((squares + thresholds @ thresholds) / (count + len(thresholds)))
        measures[f"{name}_nomean"] = math.sqrt(squares / max(count, 1))
    return measures
