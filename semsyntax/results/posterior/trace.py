"""The trace plot."""

from typing import Any

import numpy as np

from semsyntax.diagram.figures import LITERAL, Figure, figure_of
from semsyntax.diagram.geometry import printable
from semsyntax.numerics.mcmc.diagnostics import diagnose
from semsyntax.results.plots.panels import open_frame, panels
from semsyntax.results.plots.parameters import chosen_parameters, parameter_catalogue, require_few

_MOST_TRACES, _USUAL_TRACES = 60, 8


def plot_trace(fit: Any, ax: Any, *, parameters: Any = None) -> Figure:
    """Each chain has its colour. Without `parameters`, those that mixed worst."""
    draws, catalogue = fit.draws(), parameter_catalogue(fit)
    chains = draws.to_numpy().reshape(*draws.index.levshape, -1)
    rhat, ess, _ = diagnose(chains)
    if parameters is None:
        chosen = np.argsort(ess, kind="stable")[: _USUAL_TRACES if ax is None else 1].tolist()
    else:
        chosen = [draws.columns.get_loc(name) for name in chosen_parameters(parameters, draws.columns, catalogue)]
    require_few(chosen, _MOST_TRACES)
    for own, k in zip(panels(ax, len(chosen), (4.6, 1.8), 2, "Choose one with parameters=."), chosen):
        own.plot(chains[:, :, k].T, linewidth=0.5, alpha=0.75)
        name = printable(catalogue["text"].get(draws.columns[k], draws.columns[k]))
        own.set_title(f"{name}   (R-hat {rhat[k]:.3f}, ESS {ess[k]:.0f})", size=9, loc="left", **LITERAL)
        own.margins(x=0)
        open_frame(own, "Draw" if k in chosen[-2:] else "", "")
    return figure_of(own)
