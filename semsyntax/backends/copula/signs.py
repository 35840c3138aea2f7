"""A factor fits as well upside down. The chains may turn it over, and the draws are turned back here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from semsyntax.backends.copula.priors import lopsided
from semsyntax.backends.copula.scale import Scaled
from semsyntax.ir.table import ParameterTable
from semsyntax.numerics.reflections import Reflection, reflections


class Marker(NamedTuple):
    """The loading whose sign says which way up a factor stands."""

    reflection: Reflection
    parameter: int
    sign: float


def told_apart(table: ParameterTable) -> list[Reflection]:
    """The symmetries of the likelihood that a prior breaks."""
    signed = lopsided(table)
    return [own for own in reflections(table) if np.isin(own.flipped, signed).any()] if signed else []


def binding_markers(written: ParameterTable, scaled: Scaled) -> list[Marker]:
    """A prior on a regression speaks of the factor as its marker defines it, and so must not turn that factor over.

    Only a prior on the factor's own loadings outranks the marker.
    """
    table, markers = scaled.problem.table, []
    marked = {(row.group, row.lhs) for row in written.rows if row.op == "=~" and not row.free and row.value != 0}
    for own in told_apart(table):
        if own.factor in marked and own.factor in scaled.anchors and not np.isin(own.guides, lopsided(table)).any():
            anchor, sign = scaled.anchors[own.factor]
            markers.append(Marker(own, table.rows[anchor].index, sign))
    return markers


def upright(markers: Sequence[Marker], parameters: np.ndarray) -> np.ndarray:
    parameters = parameters.copy()
    for reflection, parameter, sign in markers:
        if parameters[parameter] * sign < 0:
            parameters[reflection.flipped] *= -1
    return parameters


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
