"""Scaled tests, and the scaled and robust fit indices that follow from them."""

import math
from dataclasses import dataclass

from semsyntax.results.measures.chi_square import upper_tail
from semsyntax.results.measures.incremental import incremental_indices
from semsyntax.results.measures.rmsea import rmsea_measures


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
    def matching_variance(cls, chisq: float, df: float, trace: float, trace_of_square: float) -> "ScaledTest":
        """The scaled-and-shifted test of Asparouhov and Muthén (2010), from tr(U Gamma) and tr((U Gamma)^2)."""
        factor = math.sqrt(trace_of_square / df) if df > 0 and trace_of_square > 0 else math.nan
        return cls(chisq, df, factor, df - trace / factor)

    @property
    def statistic(self) -> float:
        return self.chisq if self.df == 0 else self.chisq / self.factor + (self.shift or 0.0)


def scaled_measures(test: ScaledTest, baseline: ScaledTest, n: float, groups: int) -> dict[str, float]:
    """The usual indices with scaled statistics put in."""
    measures = {}
    for prefix, own in (("", test), ("baseline_", baseline)):
        measures[f"{prefix}chisq_scaled"] = own.statistic
        measures[f"{prefix}df_scaled"] = own.df
        measures[f"{prefix}pvalue_scaled"] = upper_tail(own.statistic, own.df)
        measures[f"{prefix}chisq_scaling_factor"] = own.factor
    # lavaan's interval for a mean-scaled test refers the raw statistic to tr(U Gamma) degrees of freedom.
    as_raw = test.shift is None and test.df > 0
    chisq, df = (test.chisq, test.factor * test.df) if as_raw else (test.statistic, test.df)
    indices = incremental_indices(test.statistic, test.df, baseline.statistic, baseline.df)
    return measures | {f"{name}_scaled": v for name, v in (indices | rmsea_measures(chisq, df, n, groups)).items()}


def robust_measures(test: ScaledTest, baseline: ScaledTest, n: float, groups: int) -> dict[str, float]:
    """Consistent for the population's indices (Brosseau-Liard and Savalei, 2014). Both tests match the mean only."""
    factor = test.factor if test.df else 1.0
    # An excess of chisq - factor df, put on the footing of a statistic with df degrees of freedom.
    excesses = [own.chisq - (own.factor - 1) * own.df if own.df else own.chisq for own in (test, baseline)]
    indices = incremental_indices(excesses[0], test.df, excesses[1], baseline.df)
    measures = {name: indices[name] for name in ("cfi", "tli", "nnfi", "rni")}
    measures |= rmsea_measures(test.chisq / factor, test.df, n / factor, groups)
    return {f"{name}_robust": value for name, value in measures.items()}
