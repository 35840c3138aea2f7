"""Fit measures that follow from the log-likelihoods of a model, its saturated model and its baseline."""

import math

from semsyntax.compiler.problem import Problem
from semsyntax.results.measures.chi_square import degrees_of_freedom, sample_size_measures, upper_tail
from semsyntax.results.measures.criteria import information_criteria
from semsyntax.results.measures.incremental import incremental_indices
from semsyntax.results.measures.rmsea import rmsea_measures


def likelihood_measures(
    problem: Problem, npar: int, logl: float, saturated: float, baseline: float, shared: int = 0
) -> dict[str, float]:
    """All three models estimate `shared` of the parameters, such as a family's, which so drop out of `df`."""
    table = problem.table
    df = degrees_of_freedom(table, npar - shared)
    baseline_df = sum(math.comb(len(own.observed), 2) - math.comb(len(own.covariates), 2) for own in table.groups)
    chisq, baseline_chisq = (max(2 * (saturated - value), 0.0) for value in (logl, baseline))
    tests = ((chisq, df), (baseline_chisq, baseline_df))
    return measures_of_tests(problem, npar, logl, saturated, *tests, problem.sample.size)


def measures_of_tests(
    problem: Problem,
    npar: int,
    logl: float,
    saturated: float,
    test: tuple[float, float],
    baseline: tuple[float, float],
    n: float,
) -> dict[str, float]:
    """Each test is a statistic with its degrees of freedom. `n` is what the statistics multiply a discrepancy by."""
    (chisq, df), (baseline_chisq, baseline_df), table = test, baseline, problem.table
    measures = {"npar": npar, "ntotal": problem.sample.size, "fmin": chisq / (2 * n)}
    for prefix, statistic, freedom in (("", chisq, df), ("baseline_", baseline_chisq, baseline_df)):
        measures |= {
            f"{prefix}chisq": statistic,
            f"{prefix}df": freedom,
            f"{prefix}pvalue": upper_tail(statistic, freedom),
        }
    measures |= incremental_indices(chisq, df, baseline_chisq, baseline_df)
    measures |= {"logl": logl, "unrestricted_logl": saturated, **information_criteria(logl, npar, problem.sample.size)}
    return measures | rmsea_measures(chisq, df, n, len(table.groups)) | sample_size_measures(chisq, df, n, npar)
