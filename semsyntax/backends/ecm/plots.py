"""The profile log-likelihood of a family."""

from typing import Any

import numpy as np
import pandas as pd

from semsyntax.diagram.figures import Axes, Figure, figure_of
from semsyntax.errors import SpecificationError
from semsyntax.results.parts import Parts
from semsyntax.results.plots.panels import BLUE, GREY, open_frame, panels

_DROP = 1.92  # half the 95% point of chi-square on one degree of freedom
_SYMBOLS = {"nu": "ν", "xi": "ξ", "gamma": "γ"}


def plot_profile(fit: Any, ax: Any, *, nu: Any = None, xi: Any = None, gamma: Any = None) -> Figure:
    """The fit's own parameters are marked. A family with two parameters gets a curve for each gamma."""
    (own,) = panels(ax, 1, (5.2, 3.6))
    fitted = fit.family.parameters["est"]
    grids = {"nu": nu, "xi": xi, "gamma": gamma}
    if "xi" in fitted:
        around = {"xi": np.geomspace(0.4, 2.5, 7), "gamma": np.geomspace(0.6, 1 / 0.6, 5)}
        odds = {name: steps * fitted[name] / max(1 - fitted[name], 1e-3) for name, steps in around.items()}
        grids |= {name: odds[name] / (1 + odds[name]) for name in odds if grids[name] is None}
    table = fit.profile(**grids).sort_values(list(fitted.index))
    if table["logl"].isna().all():
        raise SpecificationError("The fit converged at no point of the grid, so there is no profile to draw.")
    if len(fitted) == 1:
        _curve(own, table, fitted, Parts(fit).measures["logl"])
    else:
        _curves(own, table)
    if fit.converged:
        own.plot(fitted.iloc[0], Parts(fit).measures["logl"], "*", color="#d55e00", markersize=11, label="This fit")
    own.ticklabel_format(axis="y", useOffset=False)
    own.legend(frameon=False, fontsize=8)
    open_frame(own, _SYMBOLS[fitted.index[0]], "Profile log-likelihood")
    return figure_of(own)


def _curve(ax: Axes, table: pd.DataFrame, fitted: pd.Series, log_likelihood: float) -> None:
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    ax.plot(table[fitted.index[0]], table["logl"], "o-", color=BLUE, markersize=3)
    best = np.nanmax([table["logl"].max(), log_likelihood])
    ax.axhline(best - _DROP, color=GREY, linestyle="--", linewidth=0.8, label=f"{_DROP} below the best")
    if table["logl"].min() < best - 60:  # the heaviest tails are often so unlikely that they would flatten the rest
        ax.set_ylim(min(best - 60, table["logl"].median(), np.nan_to_num(log_likelihood - 5, nan=np.inf)), best + 3)
    ax.set_xscale("log")
    ax.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=FormatStrFormatter("%g"))
    ax.xaxis.set_minor_formatter(NullFormatter())


def _curves(ax: Axes, table: pd.DataFrame) -> None:
    from matplotlib import colormaps

    curves = table.groupby("gamma")
    for shade, (gamma, own) in zip(np.linspace(0, 0.85, len(curves)), curves):
        ax.plot(own["xi"], own["logl"], "o-", markersize=3, color=colormaps["viridis"](shade), label=f"γ = {gamma:.2g}")
