"""Turns every draw's factors the same way up, wherever the posterior is the same upside down."""

import numpy as np

from semsyntax.backends.nuts.model import BayesianModel
from semsyntax.numerics.reflections import reflections


def align_signs(model: BayesianModel, draws: np.ndarray) -> None:
    """In place, on draws by slots. A factor points the way that its first loading starts."""
    table, scalars, pairs = model.problem.table, model.target.scalars, model.target.pairs
    skewed = (scalars["location"] != 0) | (scalars["lower"] != -scalars["upper"])
    slots = {*scalars["slot"][skewed].tolist(), *pairs["slot"][pairs["a"] != pairs["b"]].tolist()}
    # Parameters that are nearly equal lie about a common centre, which has the usual prior.
    centres = {own: centre for own, centre in zip(scalars["slot"].tolist(), scalars["centre"].tolist()) if centre >= 0}
    lopsided = [k for k in range(table.n_free) if centres.get(k, k) in slots]
    ties = [[k for k in centres if centres[k] == centre] for centre in set(centres.values())]
    units = np.array([prior.unit for prior in model.priors])
    for reflection in reflections(table, lopsided, ties):
        first, wanted = reflection.guides[0], np.zeros(table.n_free)
        wanted[first] = model.start[first] or 1.0
        reflection.align(draws, wanted, units)
