"""Intervals and traces of parameters."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.backends.bayes.diagnostics import diagnose
from semsyntax.errors import SpecificationError, did_you_mean
from semsyntax.ir.diagram.figures import LITERAL, Figure, figure_of
from semsyntax.ir.diagram.geometry import printable
from semsyntax.ir.options import require_flag, require_level
from semsyntax.results.plots.panels import BLUE, GREY, inches, name_ticks, open_frame, panels

_MOST_TRACES, _USUAL_TRACES, _MOST_INTERVALS = 60, 8, 300


def plot_intervals(
    fit: Any, ax: Any, *, parameters: Any = None, level: float = 0.95, standardized: bool = False
) -> Figure:
    """Posterior intervals, or else confidence intervals. The thick part holds 50%."""
    require_level(level)
    require_flag("standardized", standardized)
    catalogue = _catalogue(fit)
    if hasattr(fit, "draws"):
        draws = fit.draws(standardized)
        bounds = draws.quantile([(1 - level) / 2, 0.25, 0.75, (1 + level) / 2]).T.assign(est=draws.mean())
    elif standardized:
        raise SpecificationError("Intervals of standardized estimates are drawn for Bayesian fits only.")
    else:
        wide, narrow = fit.estimates(level=level), fit.estimates(level=0.5)
        columns = [wide["ci_lower"], narrow["ci_lower"], narrow["ci_upper"], wide["ci_upper"], wide["est"]]
        bounds = pd.DataFrame(np.column_stack(columns), catalogue.index)[(wide["se"] > 0).to_numpy()]
    paths = [name for name in bounds.index if catalogue["op"].get(name) in ("=~", "~", ":=")]
    names = (paths or list(bounds.index)) if parameters is None else _chosen(parameters, bounds.index, catalogue)
    _require_few(names, _MOST_INTERVALS)
    lowest, low, high, highest, centre = bounds.loc[names].to_numpy().T
    labels = [catalogue["text"].get(name, name) for name in names]
    (own,) = panels(ax, 1, (4.2 + inches(labels), 1.0 + 0.22 * len(names)))
    own.hlines(range(len(names)), lowest, highest, color=BLUE, linewidth=1)
    own.hlines(range(len(names)), low, high, color=BLUE, linewidth=3)
    own.plot(centre, range(len(names)), "o", color=BLUE, markerfacecolor="white", markersize=4)
    own.axvline(0, color=GREY, linestyle="--", linewidth=0.8)
    name_ticks(own.yaxis, labels)
    own.set_ylim(len(names) - 0.4, -0.6)
    kind = "posterior" if hasattr(fit, "draws") else "confidence"
    open_frame(
        own, f"{'Standardized' if standardized else 'Estimate'}, with 50% and {100 * level:g}% {kind} intervals", ""
    )
    own.xaxis.label.set(usetex=False, size=9)
    return figure_of(own)


def plot_trace(fit: Any, ax: Any, *, parameters: Any = None) -> Figure:
    """Each chain has its colour. Without `parameters`, those that mixed worst."""
    draws, catalogue = fit.draws(), _catalogue(fit)
    chains = draws.to_numpy().reshape(*draws.index.levshape, -1)
    rhat, ess, _ = diagnose(chains)
    if parameters is None:
        chosen = np.argsort(ess, kind="stable")[: _USUAL_TRACES if ax is None else 1].tolist()
    else:
        chosen = [draws.columns.get_loc(name) for name in _chosen(parameters, draws.columns, catalogue)]
    _require_few(chosen, _MOST_TRACES)
    for own, k in zip(panels(ax, len(chosen), (4.6, 1.8), 2, "Choose one with parameters=."), chosen):
        own.plot(chains[:, :, k].T, linewidth=0.5, alpha=0.75)
        name = printable(catalogue["text"].get(draws.columns[k], draws.columns[k]))
        own.set_title(f"{name}   (R-hat {rhat[k]:.3f}, ESS {ess[k]:.0f})", size=9, loc="left", **LITERAL)
        own.margins(x=0)
        open_frame(own, "Draw" if k in chosen[-2:] else "", "")
    return figure_of(own)


def _catalogue(fit: Any) -> pd.DataFrame:
    """The rows of `estimates`, under the names of the columns of `draws`."""
    rows, frame = fit._problem.table.rows, fit.estimates()
    defined = frame["lhs"].tolist()[len(rows) :]
    places = [f" [{label}]" for label in fit.groups] if len(fit.groups) > 1 else [""]
    frame["text"] = [*(row.name + places[row.group - 1] for row in rows), *defined]
    frame["written"] = [*(row.name for row in rows), *defined]
    frame["reversed"] = [*(f"{row.rhs}~~{row.lhs}" if row.op == "~~" else "" for row in rows), *defined]
    return frame.set_axis([*(row.coefficient_name for row in rows), *defined])


def _chosen(parameters: Any, available: Iterable[str], catalogue: pd.DataFrame) -> list[str]:
    """Each entry is a parameter as written, in all groups; a label; an operator; or a column of `draws`."""
    wanted = [parameters] if isinstance(parameters, str) or not isinstance(parameters, Iterable) else list(parameters)
    if not wanted or not all(isinstance(entry, str) for entry in wanted):
        raise SpecificationError(f'parameters is a name or a list, such as ["f =~ x2", "~~"], not {parameters!r}.')
    known = dict(zip(catalogue.index, catalogue[["op", "label", "written", "reversed"]].to_numpy().tolist()))
    spellings = {name: {_squeezed(text) for text in (name, *known.get(name, ())) if text} for name in available}
    names = []
    for entry in wanted:
        found = [name for name, own in spellings.items() if _squeezed(entry) in own]
        if not found:
            offer = did_you_mean(entry, spellings)
            raise SpecificationError(f"No estimated parameter matches {entry!r}.{offer}")
        names += found
    return list(dict.fromkeys(names))


def _squeezed(text: str) -> str:
    return "".join(text.replace("`", "").split())


def _require_few(chosen: Sequence[Any], most: int) -> None:
    if len(chosen) > most:
        raise SpecificationError(f"The plot holds {most} parameters, not {len(chosen)}. Choose some with parameters=.")
