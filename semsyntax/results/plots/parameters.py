"""Intervals of parameters, and the ways of choosing some."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.diagram.figures import Figure, figure_of
from semsyntax.errors import SpecificationError, did_you_mean
from semsyntax.ir.options import require_flag, require_level
from semsyntax.results.parts import Parts
from semsyntax.results.plots.panels import BLUE, GREY, inches, name_ticks, open_frame, panels
from semsyntax.results.posterior.intervals import summarize_columns

_MOST_INTERVALS = 300


def plot_intervals(
    fit: Any, ax: Any, *, parameters: Any = None, level: float = 0.95, standardized: bool = False
) -> Figure:
    """Posterior intervals, or else confidence intervals. The thick part holds 50%."""
    require_level(level)
    require_flag("standardized", standardized)
    catalogue = parameter_catalogue(fit)
    if Parts(fit).is_posterior:
        draws = fit.draws(standardized)
        wide, narrow = (summarize_columns(draws.to_numpy(), own) for own in (level, 0.5))
        bounds = _bounds(wide, narrow, draws.columns)
    elif standardized:
        raise SpecificationError("Intervals of standardized estimates are drawn for Bayesian fits only.")
    else:
        wide, narrow = fit.estimates(level=level), fit.estimates(level=0.5)
        bounds = _bounds(wide, narrow, catalogue.index)[(wide["se"] > 0).to_numpy()]
    paths = [name for name in bounds.index if catalogue["op"].get(name) in ("=~", "~", ":=")]
    names = (
        (paths or list(bounds.index)) if parameters is None else chosen_parameters(parameters, bounds.index, catalogue)
    )
    require_few(names, _MOST_INTERVALS)
    lowest, low, high, highest, centre = bounds.loc[names].to_numpy().T
    labels = [catalogue["text"].get(name, name) for name in names]
    (own,) = panels(ax, 1, (4.2 + inches(labels), 1.0 + 0.22 * len(names)))
    own.hlines(range(len(names)), lowest, highest, color=BLUE, linewidth=1)
    own.hlines(range(len(names)), low, high, color=BLUE, linewidth=3)
    own.plot(centre, range(len(names)), "o", color=BLUE, markerfacecolor="white", markersize=4)
    own.axvline(0, color=GREY, linestyle="--", linewidth=0.8)
    name_ticks(own.yaxis, labels)
    own.set_ylim(len(names) - 0.4, -0.6)
    kind = "posterior" if Parts(fit).is_posterior else "confidence"
    open_frame(
        own, f"{'Standardized' if standardized else 'Estimate'}, with 50% and {100 * level:g}% {kind} intervals", ""
    )
    own.xaxis.label.set(usetex=False, size=9)
    return figure_of(own)


def _bounds(wide: Any, narrow: Any, names: pd.Index) -> pd.DataFrame:
    columns = [wide["ci_lower"], narrow["ci_lower"], narrow["ci_upper"], wide["ci_upper"], wide["est"]]
    return pd.DataFrame(np.column_stack(columns), names)


def parameter_catalogue(fit: Any) -> pd.DataFrame:
    """The rows of `estimates`, under the names of the columns of `draws`."""
    rows, frame = Parts(fit).problem.table.rows, fit.estimates()
    defined = frame["lhs"].tolist()[len(rows) :]
    places = [f" [{label}]" for label in fit.groups] if len(fit.groups) > 1 else [""]
    frame["text"] = [
        *(row.name + places[row.group - 1] + f" (level {row.level})" * (row.level > 0) for row in rows),
        *defined,
    ]
    frame["written"] = [*(row.name for row in rows), *defined]
    frame["reversed"] = [*(f"{row.rhs}~~{row.lhs}" if row.op == "~~" else "" for row in rows), *defined]
    return frame.set_axis([*(row.coefficient_name for row in rows), *defined])


def chosen_parameters(parameters: Any, available: Iterable[str], catalogue: pd.DataFrame) -> list[str]:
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


def require_few(chosen: Sequence[Any], most: int) -> None:
    if len(chosen) > most:
        raise SpecificationError(f"The plot holds {most} parameters, not {len(chosen)}. Choose some with parameters=.")
