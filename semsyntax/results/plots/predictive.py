"""Posterior predictive checks."""

from typing import Any

import numpy as np

from semsyntax.errors import SpecificationError
from semsyntax.ir.diagram.figures import Figure, figure_of
from semsyntax.ir.options import require_count
from semsyntax.results.plots.panels import BLUE, GREY, inches, name_ticks, open_frame, panels

_MOST_PAIRS = 40


def plot_predictive(fit: Any, ax: Any, *, seed: int | None = None) -> Figure:
    if seed is not None:
        require_count("seed", seed, 0)
    return (_taus if hasattr(fit, "kendall_check") else _discrepancies)(fit, ax, seed)


def _taus(fit: Any, ax: Any, seed: int | None) -> Figure:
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


def _discrepancies(fit: Any, ax: Any, seed: int | None) -> Figure:
    from semsyntax.results.bayes.nuts.predictive import discrepancies

    if np.isnan(fit._measures["ppp"]):
        raise SpecificationError(" ".join(["There is no predictive check to draw.", *fit._measure_notes]))
    rng = np.random.default_rng(fit._solution.schedule.seed if seed is None else seed)
    realized, replicated = discrepancies(fit._problem, fit._thinned_draws, rng)
    (own,) = panels(ax, 1, (5.2, 3.4))
    bins = np.histogram_bin_edges(np.append(realized, replicated), 60).tolist()
    own.hist(replicated, bins, density=True, color=GREY, alpha=0.5, label="Replicated data")
    own.hist(realized, bins, density=True, color=BLUE, alpha=0.7, label="Observed data")
    own.legend(frameon=False, fontsize=8)
    own.set_title(f"Posterior predictive p = {fit._measures['ppp']:.3f}", size=10)
    open_frame(own, "Likelihood-ratio discrepancy, over the posterior", "Density")
    return figure_of(own)
