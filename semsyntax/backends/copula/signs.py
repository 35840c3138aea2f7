"""A factor fits as well upside down. The chains may turn it over, and the draws are turned back here."""

import numpy as np

from semsyntax.backends.copula.priors import parameter_priors, prior_mean
from semsyntax.backends.copula.scale import Scaled
from semsyntax.numerics.reflections import reflections


def align_signs(scaled: Scaled, draws: np.ndarray) -> None:
    """In place, on draws by parameters, so that each factor's anchor has its sign on average.

    Where the anchor is clearly not zero, this is the papers' rule of a positive first loading.
    """
    table = scaled.problem.table
    lopsided = [k for k, prior in enumerate(parameter_priors(table)) if prior_mean(prior) != 0]
    for reflection in reflections(table, lopsided):
        wanted = np.zeros(table.n_free)
        if reflection.factor in scaled.anchors:
            anchor, sign = scaled.anchors[reflection.factor]
            wanted[table.rows[anchor].index] = sign
        if not wanted[reflection.guides].any():
            wanted[reflection.guides[0]] = 1.0
        reflection.align(draws, wanted)
