"""Mahalanobis distances against their distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from semsyntax.diagram.figures import LITERAL, Axes, Figure, figure_of
from semsyntax.diagram.geometry import printable
from semsyntax.errors import SpecificationError
from semsyntax.ir.options import require_count
from semsyntax.results.base import BaseFit, Distances
from semsyntax.results.parts import Parts
from semsyntax.results.plots.panels import BLUE, GREY, group_panels, open_frame

_GRID = np.geomspace(1e-8, 1e14, 4000)
_MOST_LABELS = 15


def plot_distances(fit: BaseFit, ax: Any, *, labelled: int = 3, group: Any = None) -> Figure:
    """A quantile plot against the fitted family. The farthest rows are labelled with the data's index."""
    require_count("labelled", labelled, 0)
    if labelled > _MOST_LABELS:
        raise SpecificationError(f"The plot has room to label {_MOST_LABELS} rows, not {labelled}.")
    parts = Parts(fit)
    table, tail = parts.own_distances() or _normal_distances(parts)
    for k, own in group_panels(fit, ax, group, (4.6, 4.2)).items():
        rows = table[((table["group"] == k + 1) & (table["df"] > 0)).fillna(False).to_numpy(dtype=bool)]
        distances, sizes = rows["distance"].to_numpy(dtype=float), rows["df"].to_numpy(dtype=int)
        # A row with gaps stands at the distance that would be as improbable for a full row.
        equivalent = _quantiles(tail, tail(distances, sizes), sizes.max())
        observed = pd.Series(np.where(sizes == sizes.max(), distances, np.fmax(equivalent, distances)), rows.index)
        observed = observed.sort_values(ascending=False)
        expected = _quantiles(tail, (np.arange(len(rows)) + 0.5) / len(rows), sizes.max())
        own.plot(expected, observed.to_numpy(), "o", color=BLUE, markersize=3, rasterized=len(rows) > 5000)
        own.plot(expected[[-1, 0]], expected[[-1, 0]], color=GREY, linestyle="--", linewidth=0.8)
        _label(own, expected, observed.iloc[:labelled])
        open_frame(own, f"Quantile under the {parts.family.name} family", "Squared Mahalanobis distance")
    return figure_of(own)


def _label(ax: Axes, expected: np.ndarray, farthest: pd.Series) -> None:
    """In a column with leaders, as the farthest rows often lie close together."""
    leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "relpos": (1, 0.5)}
    style: dict[str, Any] = {"textcoords": "axes fraction", "ha": "right", "va": "center", "arrowprops": leader}
    for rank, (name, distance) in enumerate(farthest.items()):
        place = (0.3, 0.955 - 0.045 * rank)
        ax.annotate(printable(str(name)), (expected[rank], distance), place, size=8, **style, **LITERAL)


def _quantiles(tail: Callable[[np.ndarray, np.ndarray], np.ndarray], tails: np.ndarray, size: int) -> np.ndarray:
    with np.errstate(all="ignore"):
        known = -np.log(tail(_GRID, np.full(len(_GRID), size)))
        usable = np.isfinite(known)
        return np.exp(np.interp(-np.log(tails), np.maximum.accumulate(known[usable]), np.log(_GRID[usable])))


def _normal_distances(fit: Parts) -> Distances:
    """On each row's observed values, given its fixed covariates, as `outliers` has them for other families."""
    sample, parts = fit.problem.sample, []
    groups = zip(
        sample.groups, fit.implied_moments(), (np.array(own, dtype=np.intp) for own in fit.problem.fixed_columns)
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
        parts.append(pd.DataFrame(columns, None if sample.index is None else sample.index[group.positions]))
    return Distances(pd.concat(parts), lambda distances, sizes: chdtrc(sizes, distances))
