"""The posterior predictive check of a normal model."""

from typing import Any

import numpy as np

from semsyntax.backends.nuts.predictive import discrepancies
from semsyntax.diagram.figures import Figure, figure_of
from semsyntax.errors import SpecificationError
from semsyntax.ir.options import require_count
from semsyntax.results.parts import Parts
from semsyntax.results.plots.panels import BLUE, GREY, open_frame, panels


def plot_discrepancies(
    row_draws: np.ndarray, schedule_seed: int, fit: Any, ax: Any, *, seed: int | None = None
) -> Figure:
    if seed is not None:
        require_count("seed", seed, 0)
    parts = Parts(fit)
    if np.isnan(parts.measures["ppp"]):
        raise SpecificationError(" ".join(["There is no predictive check to draw.", *parts.measure_notes]))
    rng = np.random.default_rng(schedule_seed if seed is None else seed)
    realized, replicated = discrepancies(parts.problem, row_draws, rng)
    (own,) = panels(ax, 1, (5.2, 3.4))
    bins = np.histogram_bin_edges(np.append(realized, replicated), 60).tolist()
    own.hist(replicated, bins, density=True, color=GREY, alpha=0.5, label="Replicated data")
    own.hist(realized, bins, density=True, color=BLUE, alpha=0.7, label="Observed data")
    own.legend(frameon=False, fontsize=8)
    own.set_title(f"Posterior predictive p = {parts.measures['ppp']:.3f}", size=10)
    open_frame(own, "Likelihood-ratio discrepancy, over the posterior", "Density")
    return figure_of(own)
