"""Mahalanobis distances, and the profile of a family."""

from typing import Any

import numpy as np
import pandas as pd

from semsyntax.backends.ecm.families import Mixture, mixture_of
from semsyntax.errors import SpecificationError
from semsyntax.ir.diagram.figures import LITERAL, Axes, Figure, figure_of
from semsyntax.ir.diagram.geometry import printable
from semsyntax.ir.options import require_count
from semsyntax.results.plots.panels import BLUE, GREY, group_panels, open_frame, panels

_GRID = np.geomspace(1e-8, 1e14, 4000)
_MOST_LABELS = 15
_DROP = 1.92  # half the 95% point of chi-square on one degree of freedom
_SYMBOLS = {"nu": "ν", "xi": "ξ", "gamma": "γ"}


def plot_distances(fit: Any, ax: Any, *, labelled: int = 3, group: Any = None) -> Figure:
    """A quantile plot against the fitted family. The farthest rows are labelled with the data's index."""
    require_count("labelled", labelled, 0)
    if labelled > _MOST_LABELS:
        raise SpecificationError(f"The plot has room to label {_MOST_LABELS} rows, not {labelled}.")
    heavy = hasattr(fit, "outliers")
    family = mixture_of(fit._solution.family) if heavy else Mixture(())
    table = fit.outliers() if heavy else _normal_distances(fit)
    for k, own in group_panels(fit, ax, group, (4.6, 4.2)).items():
        rows = table[((table["group"] == k + 1) & (table["df"] > 0)).fillna(False).to_numpy(dtype=bool)]
        distances, sizes = rows["distance"].to_numpy(dtype=float), rows["df"].to_numpy(dtype=int)
        # A row with gaps stands at the distance that would be as improbable for a full row.
        equivalent = _quantiles(family, family.tail(distances, sizes), sizes.max())
        observed = pd.Series(np.where(sizes == sizes.max(), distances, np.fmax(equivalent, distances)), rows.index)
        observed = observed.sort_values(ascending=False)
        expected = _quantiles(family, (np.arange(len(rows)) + 0.5) / len(rows), sizes.max())
        own.plot(expected, observed.to_numpy(), "o", color=BLUE, markersize=3, rasterized=len(rows) > 5000)
        own.plot(expected[[-1, 0]], expected[[-1, 0]], color=GREY, linestyle="--", linewidth=0.8)
        _label(own, expected, observed.iloc[:labelled])
        open_frame(own, f"Quantile under the {family.name} family", "Squared Mahalanobis distance")
    return figure_of(own)


def _label(ax: Axes, expected: np.ndarray, farthest: pd.Series) -> None:
    """In a column with leaders, as the farthest rows often lie close together."""
    leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "relpos": (1, 0.5)}
    style: dict[str, Any] = {"textcoords": "axes fraction", "ha": "right", "va": "center", "arrowprops": leader}
    for rank, (name, distance) in enumerate(farthest.items()):
        place = (0.3, 0.955 - 0.045 * rank)
        ax.annotate(printable(str(name)), (expected[rank], distance), place, size=8, **style, **LITERAL)


def _quantiles(family: Mixture, tails: np.ndarray, size: int) -> np.ndarray:
    with np.errstate(all="ignore"):
        known = -np.log(family.tail(_GRID, np.full(len(_GRID), size)))
        usable = np.isfinite(known)
        return np.exp(np.interp(-np.log(tails), np.maximum.accumulate(known[usable]), np.log(_GRID[usable])))


def _normal_distances(fit: Any) -> pd.DataFrame:
    """On each row's observed values, given its fixed covariates, as `outliers` has them for other families."""
    sample, parts = fit._problem.sample, []
    groups = zip(
        sample.groups, fit._implied_moments(), (np.array(own, dtype=np.intp) for own in fit._problem.fixed_columns)
    )
    for number, (group, implied, given) in enumerate(groups, 1):
        residuals = group.rows - (group.mean if implied.mean is None else implied.mean)
        distances, sizes, patterns = np.zeros(group.n), np.zeros(group.n, dtype=int), group.patterns
        for observed, rows in zip(patterns.observed, np.split(patterns.order, patterns.bounds[1:-1])):
            for sign, columns in ((1, np.flatnonzero(observed)), (-1, given[observed[given]])):
                own = residuals[np.ix_(rows, columns)].T
                distances[rows] += sign * (own * np.linalg.solve(implied.cov[np.ix_(columns, columns)], own)).sum(0)
                sizes[rows] += sign * len(columns)
        columns = {"group": number, "distance": np.maximum(distances, 0), "df": sizes}
        parts.append(pd.DataFrame(columns, None if group.positions is None else sample.index[group.positions]))
    return pd.concat(parts)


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
        _curve(own, table, fitted, fit._measures["logl"])
    else:
        _curves(own, table)
    if fit.converged:
        own.plot(fitted.iloc[0], fit._measures["logl"], "*", color="#d55e00", markersize=11, label="This fit")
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
