"""A factor fits as well upside down. The chains may turn it over, and the draws are turned back here."""

from collections.abc import Sequence

import numpy as np

from semsyntax.backends.copula.priors import lopsided
from semsyntax.backends.copula.scale import Scaled
from semsyntax.numerics.reflections import Reflection, reflections


def align_signs(scaled: Scaled, draws: np.ndarray) -> None:
    """In place, on draws by parameters, so that each factor's anchor has its sign on average.

    Where the anchor is clearly not zero, this is the papers' rule of a positive first loading.
    """
    table = scaled.problem.table
    for reflection in reflections(table, lopsided(table)):
        wanted = np.zeros(table.n_free)
        if reflection.factor in scaled.anchors:
            anchor, sign = scaled.anchors[reflection.factor]
            wanted[table.rows[anchor].index] = sign
        if not wanted[reflection.guides].any():
            wanted[reflection.guides[0]] = 1.0
        reflection.align(draws, wanted)


def turned_toward(turns: Sequence[Reflection], draws: np.ndarray, target: np.ndarray) -> np.ndarray:
    """A copy of the draws (by parameters), each with its factors the same way up as those of `target`."""
    draws = draws.copy()
    for reflection in turns:
        away = draws[:, reflection.guides] @ target[reflection.guides] < 0
        draws[np.ix_(away, reflection.flipped)] *= -1
    return draws
