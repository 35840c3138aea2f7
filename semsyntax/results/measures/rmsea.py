"""The root mean square error of approximation (Steiger and Lind, 1980), with Steiger's (1998) factor for groups."""

import math

from scipy.special import chndtr, chndtrinc

NAMES = ("rmsea", "rmsea_ci_lower", "rmsea_ci_upper", "rmsea_pvalue", "rmsea_notclose_pvalue")
CLOSE, NOT_CLOSE = 0.05, 0.08


def rmsea_measures(chisq: float, df: float, n: float, groups: int) -> dict[str, float]:
    """The interval covers 90%. The p-values test RMSEA <= 0.05 and RMSEA >= 0.08."""
    if math.isnan(chisq + df) or df < 0:
        return dict.fromkeys(NAMES, math.nan)
    if df == 0:
        return dict(zip(NAMES, (0.0, 0.0, 0.0, math.nan, math.nan)))
    unit = n * df / groups  # the noncentrality of an RMSEA of 1
    noncentralities = (max(chisq - df, 0), _noncentrality(chisq, df, 0.95), _noncentrality(chisq, df, 0.05))
    tests = (1 - float(chndtr(chisq, df, unit * CLOSE**2)), float(chndtr(chisq, df, unit * NOT_CLOSE**2)))
    return dict(zip(NAMES, (*(math.sqrt(value / unit) for value in noncentralities), *tests)))


def _noncentrality(chisq: float, df: float, probability: float) -> float:
    return float(chndtrinc(chisq, df, probability)) if chndtr(chisq, df, 0) > probability else 0.0
