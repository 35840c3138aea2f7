"""Summaries of draws."""

import numpy as np

from semsyntax.numerics.mcmc.diagnostics import varies


def summarize_columns(draws: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """The mean, the standard deviation and both kinds of interval of each column of a draws-by-quantities array."""
    count, each = len(draws), np.arange(draws.shape[1])
    ordered = np.sort(draws.T)
    inside = min(int(level * count), count - 1)
    with np.errstate(all="ignore"):
        mean = draws[0] + (draws - draws[0]).mean(axis=0)
        deviation = np.sqrt(((draws - mean) ** 2).sum(axis=0) / (count - 1))
        lower, upper = np.quantile(ordered, [(1 - level) / 2, (1 + level) / 2], axis=1)
        shortest = (ordered[:, inside:] - ordered[:, : count - inside]).argmin(axis=1)
    columns = {
        "est": mean,
        "se": np.where(varies(draws[None]) | (count == 1), deviation, 0.0),
        "ci_lower": lower,
        "ci_upper": upper,
        "hpd_lower": ordered[each, shortest],
        "hpd_upper": ordered[each, shortest + inside],
    }
    return {name: np.where(np.isfinite(mean), column, np.nan) for name, column in columns.items()}
