"""Indices that compare the model with the baseline."""

import math

NAMES = ("cfi", "tli", "nnfi", "rfi", "nfi", "pnfi", "ifi", "rni")


def incremental_indices(chisq: float, df: float, baseline: float, baseline_df: float) -> dict[str, float]:
    """A model with no degrees of freedom has a TLI, RFI and NFI of 1, as in lavaan."""
    if math.isnan(chisq + df + baseline + baseline_df) or df < 0:
        return dict.fromkeys(NAMES, math.nan)
    excess, baseline_excess = chisq - df, baseline - baseline_df
    worst = max(excess, baseline_excess, 0)
    tli = 1 - _ratio(excess * baseline_df, baseline_excess * df) if df else 1.0
    normed = 1 - _ratio(chisq, baseline)
    return {
        "cfi": 1 - max(excess, 0) / worst if worst > 1e-9 else 1.0,
        "tli": tli,
        "nnfi": tli,
        "rfi": 1 - _ratio(chisq * baseline_df, baseline * df) if df else 1.0,
        "nfi": normed if df else 1.0,
        "pnfi": _ratio(df, baseline_df) * normed,
        "ifi": _ratio(baseline - chisq, baseline - df),
        "rni": 1 - _ratio(excess, baseline_excess),
    }


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan
