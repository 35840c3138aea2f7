"""Loadings, residuals, missing patterns and eigenvalues."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from semsyntax.diagram.figures import Axes, Figure, figure_of
from semsyntax.errors import DataError
from semsyntax.ir.options import require_choice, require_count, require_flag
from semsyntax.results.moments import RATIO_TYPES, RESIDUAL_TYPES
from semsyntax.results.parts import Parts
from semsyntax.results.plots.panels import BLUE, GREY, TICK_SIZE, group_panels, inches, name_ticks, open_frame

_MOST_NUMBERED = 12  # columns of a matrix whose cells still have room for their numbers
_LARGEST_SIDE = 24.0  # inches


def plot_loadings(fit: Any, ax: Any, *, standardized: bool = True, group: Any = None) -> Figure:
    require_flag("standardized", standardized)
    frame = fit.estimates(standardized)
    frame = frame[frame["op"] == "=~"]
    column = "std_all" if standardized else "est"
    items, factors = list(dict.fromkeys(frame["rhs"])), list(dict.fromkeys(frame["lhs"]))
    limit = max(frame[column].abs().max(), 1.0) if standardized else frame[column].abs().max()
    for k, own in group_panels(fit, ax, group, _size(items, factors, 0.6, 0.26)).items():
        matrix = frame[frame["group"] == k + 1].pivot(index="rhs", columns="lhs", values=column)
        values = matrix.reindex(index=items, columns=factors).to_numpy(dtype=float)
        _heat_map(own, values, items, factors, limit, "Standardized loading" if standardized else "Loading")
    return figure_of(own)


def plot_residuals(fit: Any, ax: Any, *, type: str = "cor", group: Any = None) -> Figure:
    require_choice("type", type, RESIDUAL_TYPES)
    found = fit.residuals(type)
    frames = [moments.cov for moments in (found.values() if isinstance(found, dict) else [found])]
    # Correlation residuals under 0.1 are commonly taken for small, and should look it.
    limit = max(
        1e-8 if type == "raw" else 4.0 if type in RATIO_TYPES else 0.2, *(frame.abs().max().max() for frame in frames)
    )
    names = list(frames[0].columns)
    cell = 0.46 if len(names) <= _MOST_NUMBERED else 0.2
    for k, own in group_panels(fit, ax, group, _size(names, names, cell, min(cell, 0.38))).items():
        names, label = list(frames[k].columns), f"Residual {'covariance' if type == 'raw' else 'correlation'}"
        label = f"Residual, {type}" if type in RATIO_TYPES else label
        values = np.where(np.tri(len(names), dtype=bool), frames[k].to_numpy(), np.nan)
        _heat_map(own, values, names, names, limit, label)
    return figure_of(own)


def plot_missing(fit: Any, ax: Any, *, patterns: int = 25, group: Any = None) -> Figure:
    from matplotlib.colors import ListedColormap

    require_count("patterns", patterns)
    found = fit.missing_patterns()
    frames = list(found.values()) if isinstance(found, dict) else [found]
    names = list(frames[0].columns)
    width = min(max(1.2 + 0.22 * len(names), 4.2), _LARGEST_SIDE)
    height = min(1.4 + inches(names) + 0.2 * min(patterns, max(map(len, frames))), _LARGEST_SIDE)
    for k, own in group_panels(fit, ax, group, (width, height)).items():
        shown, rest = frames[k].iloc[:patterns], frames[k].index[patterns:].to_numpy()
        _cells(own, shown.to_numpy(dtype=float), cmap=ListedColormap([BLUE, "#e4e4e4"]), vmin=0, vmax=1)
        name_ticks(own.xaxis, list(shown.columns), rotation=90)
        name_ticks(own.yaxis, [f"{count:,}" for count in shown.index])
        more = f"\nNot shown: {rest.sum():,} more rows, in rarer patterns" if len(rest) else ""
        own.set(ylabel="Rows", xlabel=f"Dark cells are missing{more}")
    return figure_of(own)


def plot_scree(fit: Any, ax: Any, *, group: Any = None) -> Figure:
    """Of the sample's correlations as the fit estimates them, without the covariates."""
    from matplotlib.ticker import MaxNLocator

    parts = Parts(fit)
    moments, problem = parts.sample_moments(), parts.problem
    for k, own in group_panels(fit, ax, group, (4.8, 3.4)).items():
        items = [name not in problem.table.groups[k].covariates for name in problem.sample.groups[k].names]
        covariance = moments[k].cov[np.ix_(items, items)]
        if not np.isfinite(covariance).all():
            raise DataError(" ".join(["A scree plot needs every correlation of the sample.", *parts.measure_notes]))
        deviations = np.sqrt(covariance.diagonal())
        roots = np.linalg.eigvalsh(covariance / np.outer(deviations, deviations))[::-1]
        own.plot(np.arange(1, len(roots) + 1), roots, "o-", color=BLUE, markersize=4)
        own.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
        own.xaxis.set_major_locator(MaxNLocator(integer=True))
        own.set_xlim(0.5, len(roots) + 0.5)
        own.set_ylim(bottom=min(roots[-1], 0))
        open_frame(own, "Component", "Eigenvalue of the correlations")
    return figure_of(own)


def _size(rows: Sequence[str], columns: Sequence[str], width: float, height: float) -> tuple[float, float]:
    sides = (1.5 + inches(rows) + width * len(columns), max(0.9 + 0.7 * inches(columns) + height * len(rows), 2.6))
    return min(sides[0], _LARGEST_SIDE), min(sides[1], _LARGEST_SIDE)


def _cells(ax: Axes, values: np.ndarray, **style: Any) -> Any:
    rows, columns = (np.arange(size + 1) - 0.5 for size in values.shape)
    mesh = ax.pcolormesh(columns, rows, values, edgecolors=ax.get_facecolor(), linewidth=0.6, **style)
    ax.set_ylim(rows[-1], rows[0])
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    return mesh


def _heat_map(ax: Axes, values: np.ndarray, rows: list[str], columns: list[str], limit: float, label: str) -> None:
    mesh = _cells(ax, values, cmap="RdBu", vmin=-limit, vmax=limit)
    numbered = len(columns) <= _MOST_NUMBERED
    slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if numbered else {"rotation": 90}
    name_ticks(ax.xaxis, columns, **({} if numbered and inches(columns) < 0.45 else slanted))
    name_ticks(ax.yaxis, rows)
    for i, j in np.argwhere(np.isfinite(values)) if numbered else ():
        text = format(values[i, j], "z.2f" if 0.05 < limit < 100 else "z.2g").replace("-", "−")
        colour = "white" if abs(values[i, j]) > 0.6 * limit else "black"
        ax.text(j, i, text, ha="center", va="center", size=TICK_SIZE - 1, color=colour, in_layout=False)
    bar = ax.figure.colorbar(mesh, ax=ax, label=label)
    bar.ax.tick_params(labelsize=TICK_SIZE)
