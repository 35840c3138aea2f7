"""The test against the saturated model, and the measures that only restate it."""

import math

from scipy.special import chdtrc, chdtri

from semsyntax.ir.table import ParameterTable


def upper_tail(statistic: float, df: float) -> float:
    return float(chdtrc(df, statistic)) if df > 0 else math.nan


def count_moments(table: ParameterTable) -> int:
    """The distinct covariances and means of all groups, those of fixed covariates included."""
    sizes = [len(variables.observed) for variables in table.groups]
    return sum(p * (p + 1) // 2 + p * table.meanstructure for p in sizes)


def degrees_of_freedom(table: ParameterTable, n_parameters: int) -> int:
    return count_moments(table) - sum(row.exogenous for row in table.rows) - n_parameters


def sample_size_measures(chisq: float, df: float, n: float, n_parameters: int) -> dict[str, float]:
    """Hoelter's (1983) critical N, McDonald's (1989) index and Browne and Cudeck's (1989) ECVI."""
    critical = {
        name: float(chdtri(df, level)) * n / chisq + 1 if df > 0 and chisq > 0 else math.nan
        for name, level in (("cn_05", 0.05), ("cn_01", 0.01))
    }
    return {**critical, "mfi": math.exp(-0.5 * (chisq - df) / n), "ecvi": (chisq + 2 * n_parameters) / n}
