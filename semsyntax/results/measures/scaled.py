"""Scaled tests, and the scaled and robust fit indices that follow from them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from semsyntax.numerics.sandwich import Traces
from semsyntax.results.measures.chi_square import upper_tail
from semsyntax.results.measures.incremental import incremental_indices
from semsyntax.results.measures.rmsea import rmsea_measures


class TestLine(NamedTuple):
    """A row of `fit.tests()`."""

    statistic: float
    df: float
    pvalue: float
    scaling_factor: float = math.nan
    shift: float = math.nan


class Difference(NamedTuple):
    """How two fits are tested against each other. None leaves the choice to their first scaled test."""

    method: str | None = None
    test: str | None = None
    shifted: bool = True


@dataclass(frozen=True)
class ScaledTest:
    """`chisq` / `factor` + `shift` is referred to a chi-square with `df` degrees of freedom."""

    chisq: float
    df: float
    factor: float
    shift: float | None = None

    @classmethod
    def matching_mean(cls, chisq: float, df: float, trace: float) -> "ScaledTest":
        """Satorra and Bentler (1994), from tr(U Gamma)."""
        return cls(chisq, df, trace / df if df > 0 and trace > 0 else math.nan)

    @classmethod
    def named(cls, name: str, chisq: float, df: float, traces: Traces, whole_df: bool = False) -> "ScaledTest":
        """All match a chi-square's mean. Two match its variance too, by a shift or by other degrees of freedom."""
        known = df > 0 and traces.second > 0
        if name == "scaled_shifted":  # Asparouhov and Muthén (2010)
            factor = math.sqrt(traces.second / df) if known else math.nan
            return cls(chisq, df, factor, df - traces.first / factor)
        if name == "mean_var_adjusted" and known:
            df = traces.first**2 / traces.second
            df = math.floor(df + 0.5) if whole_df else df
        return cls.matching_mean(chisq, df, traces.first)

    @property
    def statistic(self) -> float:
        return self.chisq if self.df == 0 else self.chisq / self.factor + (self.shift or 0.0)

    @property
    def trace(self) -> float:
        """The mean of `chisq` if the model holds."""
        return self.factor * (self.df - (self.shift or 0.0)) if self.df else 0.0

    @property
    def line(self) -> TestLine:
        shift = math.nan if self.shift is None else self.shift
        return TestLine(self.statistic, self.df, upper_tail(self.statistic, self.df), self.factor, shift)


def scaled_measures(test: ScaledTest, baseline: ScaledTest, n: float, groups: int, mplus: bool) -> dict[str, float]:
    """The usual indices with scaled statistics put in."""
    measures: dict[str, float] = {}
    for prefix, own in (("", test), ("baseline_", baseline)):
        names = ("chisq_scaled", "df_scaled", "pvalue_scaled", "chisq_scaling_factor")
        measures |= {prefix + name: value for name, value in zip(names, own.line)}
    # Without a shift, lavaan's RMSEA refers the raw statistic to tr(U Gamma) degrees of freedom.
    as_raw = test.shift is None and test.df > 0 and not mplus
    chisq, df = (test.chisq, test.trace) if as_raw else (test.statistic, test.df)
    indices = incremental_indices(test.statistic, test.df, baseline.statistic, baseline.df)
    return measures | {f"{name}_scaled": v for name, v in (indices | rmsea_measures(chisq, df, n, groups)).items()}


def robust_measures(test: ScaledTest, baseline: ScaledTest, n: float, groups: int) -> dict[str, float]:
    """Consistent for the population's indices (Brosseau-Liard and Savalei, 2014; with a shift, Savalei, 2018)."""
    # An excess of chisq over its mean, put on the footing of a statistic with df degrees of freedom.
    excesses = [own.chisq - own.trace + own.df for own in (test, baseline)]
    indices = incremental_indices(excesses[0], test.df, excesses[1], baseline.df)
    measures = {name: indices[name] for name in ("cfi", "tli", "nnfi", "rni")}
    measures |= rmsea_measures(test.statistic, test.df, n / (test.factor if test.df else 1.0), groups)
    return {f"{name}_robust": value for name, value in measures.items()}
