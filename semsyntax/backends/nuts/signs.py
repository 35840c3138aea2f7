"""Turns every draw's factors the same way up, wherever the posterior is the same upside down."""

import numpy as np

from semsyntax.backends.nuts.model import BayesianModel
from semsyntax.numerics.reflections import Reflection, reflections


def align_signs(model: BayesianModel, draws: np.ndarray) -> None:
    """In place, on draws by slots. A factor points the way that its first loading starts."""
    units = np.array([prior.unit for prior in model.priors])
    for reflection in symmetries(model):
        first, wanted = reflection.guides[0], np.zeros(len(units))
        wanted[first] = model.start[first] or 1.0
        reflection.align(draws, wanted, units)


def symmetries(model: BayesianModel) -> list[Reflection]:
    """The reflections that change neither the likelihood nor the prior."""
    return reflections(model.problem.table, lopsided(model), ties(model))


def lopsided(model: BayesianModel) -> list[int]:
    """The parameters whose prior or bounds tell the two signs apart."""
    scalars, pairs, centres = model.target.scalars, model.time_zero.plain.pairs, _centres(model)
    skewed = (scalars["location"] != 0) | (scalars["lower"] != -scalars["upper"])
    slots = {*scalars["slot"][skewed].tolist(), *pairs["slot"][pairs["a"] != pairs["b"]].tolist()}
    return [k for k in range(model.problem.table.n_free) if centres.get(k, k) in slots]


def ties(model: BayesianModel) -> list[list[int]]:
    centres = _centres(model)
    return [[k for k in centres if centres[k] == centre] for centre in set(centres.values())]


def _centres(model: BayesianModel) -> dict[int, int]:
    """Parameters that are nearly equal lie about a common centre, which has the usual prior."""
    scalars = model.target.scalars
    return {own: centre for own, centre in zip(scalars["slot"].tolist(), scalars["centre"].tolist()) if centre >= 0}


def facing(parameters: np.ndarray, other: np.ndarray, units: np.ndarray, turns: list[Reflection]) -> np.ndarray:
    """The mirror image of `parameters` whose factors stand as those of `other` do."""
    parameters = parameters.copy()
    for turn in turns:
        if (parameters * other / units**2)[turn.guides].sum() < 0:
            parameters[turn.flipped] *= -1
    return parameters
