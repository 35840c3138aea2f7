"""The posterior predictive check of a copula fit."""

from typing import Any

import numpy as np

from semsyntax.diagram.figures import Figure, figure_of
from semsyntax.results.plots.panels import BLUE, GREY, inches, name_ticks, open_frame, panels

_MOST_PAIRS = 40


def plot_taus(fit: Any, ax: Any, *, seed: int | None = None) -> Figure:
    """Of many pairs, those that the model misses by most."""
    pairs = fit.kendall_check(seed=seed).dropna()
    miss = (pairs["observed"] - pairs["est"]).abs() / (pairs["ci_upper"] - pairs["ci_lower"])
    shown = pairs.loc[miss.nlargest(_MOST_PAIRS).index].sort_index()
    places = [f" [{label}]" for label in fit.groups] if len(fit.groups) > 1 else [""]
    names = [f"{lhs}, {rhs}{places[group - 1]}" for lhs, rhs, group in shown[["lhs", "rhs", "group"]].to_numpy()]
    (own,) = panels(ax, 1, (4.6 + inches(names), 1.4 + 0.2 * len(names)))
    rows, observed = np.arange(len(names)), shown["observed"].to_numpy()
    inside = shown["observed"].between(shown["ci_lower"], shown["ci_upper"]).to_numpy()
    own.hlines(
        rows, shown["ci_lower"], shown["ci_upper"], color=GREY, linewidth=3, alpha=0.5, label="95% of replicates"
    )
    own.plot(observed[inside], rows[inside], "o", color=BLUE, markersize=4, label="Observed")
    own.plot(observed[~inside], rows[~inside], "D", color="#d55e00", markersize=4, label="Observed, outside")
    name_ticks(own.yaxis, names)
    own.set_ylim(len(names) - 0.4, -0.6)
    own.legend(frameon=False, fontsize=8, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1)
    cut = f", of the {len(shown)} worst of {len(pairs)} pairs" if len(shown) < len(pairs) else ""
    open_frame(own, f"Kendall's tau{cut}", "")
    return figure_of(own)
