"""Finds the modes of the posterior and weighs them. Chains that all start in one mode cannot tell of another."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from semsyntax.backends.nuts.model import BayesianModel
from semsyntax.backends.nuts.signs import facing, lopsided, symmetries, ties
from semsyntax.backends.nuts.start import NEAR_ENOUGH, Mode, admissible_start, climb, coordinates
from semsyntax.backends.nuts.target import STUDENT
from semsyntax.backends.nuts.wording import parameter_name
from semsyntax.errors import listed
from semsyntax.numerics.reflections import reflections
from semsyntax.numerics.search.intercepts import with_intercepts

_REAL_MASS = 0.02  # of the heaviest mode's: about what it takes to move the end of a 95% interval
_WORTH_WEIGHING = 10.0  # in log mass, below the best
_SETTLED = 0.01  # the promise at which a climb has reached its top, and is no longer on the way along a ridge
_APART = 2.0  # standard deviations, in some parameter
_SURE_SIGN = 8.0  # standard deviations between a loading and zero
_MOST_OTHERS = 4


def find_modes(model: BayesianModel) -> list[Mode]:
    """The heaviest first, then those that may matter beside it."""
    found = _Modes(model)
    found.add(climb(model, admissible_start(model)))
    if model.peak is not None:
        for parameters in (model.peak.parameters, *model.peak.others[:_MOST_OTHERS]):
            found.try_from(parameters)
    explored: list[Mode] = []
    while (best := found.modes[0]) not in explored:
        explored.append(best)
        for parameters in (*_mirror_images(model, best), *_shrunken(model, best)):
            found.try_from(parameters)
    close = [mode for mode in found.modes if _rank(mode) < _rank(best) + _WORTH_WEIGHING]
    if len(close) == 1:
        return close
    found.modes = []
    for mode in close:
        top = climb(model, mode.x, _SETTLED)
        found.add(top if top is not None and top.promise <= mode.promise else mode)
    return [found.modes[0], *(mode for mode in found.modes[1:] if mode.promise < NEAR_ENOUGH / 10)]


def mode_notes(model: BayesianModel, modes: Sequence[Mode], draws: np.ndarray) -> list[str]:
    """`draws` are of the parameters, with their signs aligned."""
    best, turns = modes[0], symmetries(model)
    loadings = np.array([row.op == "=~" for row in model.problem.table.representatives()])
    accounts, signs, visited = [], False, True
    for mode in modes[1:]:
        if (odds := np.exp(mode.log_mass - best.log_mass)) < _REAL_MASS:
            break
        errors = np.maximum(best.errors, mode.errors)
        here = facing(best.parameters, np.median(draws, axis=0), errors, turns)
        there = facing(mode.parameters, here, errors, turns)
        gaps = np.abs(here - there) / errors
        turned = loadings & (here * there < 0) & (gaps > _APART)
        k = int(np.argmax(gaps * turned if turned.any() else gaps))
        signs |= turned.any()
        visited &= (np.abs(draws[:, k] - there[k]) < np.abs(draws[:, k] - here[k])).mean() > odds / 4
        accounts.append(
            f"about {odds:.0%} as much mass where {parameter_name(model, k)} is {there[k]:.3g} and not {here[k]:.3g}"
        )
    if not accounts:
        return []
    outcome = "The estimates average over the modes" if visited else "The draws describe the heaviest mode only"
    remedy = "Rule out a mode that makes no sense, by a bound or a prior."
    if signs:
        remedy = (
            "Settle the factor's sign: make an item that loads strongly its marker, or give that item lower(0), or "
            "use std_lv=True with priors centred on zero."
        )
    others = f" Further modes have {listed(accounts[1:], 3)}." if accounts[1:] else ""
    return [f"The posterior has a second mode, with {accounts[0]}.{others} {outcome}. {remedy}"]


class _Modes:
    """Distinct modes, by falling mass. Mirror images with the same posterior count as one."""

    def __init__(self, model: BayesianModel) -> None:
        self.model, self.modes, self.turns = model, list[Mode](), symmetries(model)
        self.variances = np.array([row.is_variance for row in model.problem.table.representatives()])

    def try_from(self, parameters: np.ndarray) -> None:
        improper = self.variances & (parameters <= 0)
        parameters = np.where(improper, 0.1 * self.model.start, parameters)
        if not any(self._near(parameters, mode, mode.errors / _APART) for mode in self.modes):
            with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):  # a start far out on a ridge
                self.add(climb(self.model, coordinates(self.model, parameters)))

    def add(self, mode: Mode | None) -> None:
        if mode is None or (self.modes and not np.isfinite(mode.log_mass)):
            return
        same = [own for own in self.modes if self._near(mode.parameters, own, np.maximum(own.errors, mode.errors))]
        if all(_rank(mode) < _rank(own) - NEAR_ENOUGH for own in same):
            self.modes = sorted([mode, *(own for own in self.modes if own not in same)], key=_rank)

    def _near(self, parameters: np.ndarray, mode: Mode, errors: np.ndarray) -> bool:
        gaps = facing(parameters, mode.parameters, errors, self.turns) - mode.parameters
        return bool((np.abs(gaps) <= _APART * errors).all())


def _rank(mode: Mode) -> float:
    """A climb that reached no top, as in a funnel, gives a poor start and a doubtful mass."""
    return -mode.log_mass + _WORTH_WEIGHING * (mode.promise >= NEAR_ENOUGH)


def _mirror_images(model: BayesianModel, mode: Mode) -> Iterator[np.ndarray]:
    """Each factor upside down, where a prior, a bound or a marker in doubt is all that tells the two ways apart."""
    table, skewed = model.problem.table, set(lopsided(model))
    unmarked = replace(table, rows=tuple(row if row.free else replace(row, value=0.0) for row in table.rows))
    loadings = {row.index for row in table.rows if row.free and row.op == "=~"}
    same = {frozenset(turn.flipped.tolist()) for turn in symmetries(model)}
    turns = []
    for turn in (*reflections(table, ties=ties(model)), *reflections(unmarked, ties=ties(model))):
        flipped, guides = frozenset(turn.flipped.tolist()), [k for k in turn.guides.tolist() if k in loadings]
        doubtful = guides and (np.abs(mode.parameters) < _SURE_SIGN * mode.errors)[guides].all()
        if flipped not in same and flipped not in turns and (flipped & skewed or doubtful):
            turns.append(flipped)
    together = [first ^ second for first, second in combinations(turns, 2) if first & second & skewed]
    for flipped in (*turns, *together):
        parameters = mode.parameters.copy()
        parameters[list(flipped)] *= -1
        yield with_intercepts(model.problem, parameters)


def _shrunken(model: BayesianModel, mode: Mode) -> Iterator[np.ndarray]:
    """A heavy-tailed prior that is at odds with the data has one mode at its centre, and one where they are."""
    scalars = model.target.scalars
    for scalar in scalars[(scalars["family"] == STUDENT) & (scalars["power"] == 0) & (scalars["spread"] < 0)]:
        slot, location = scalar["slot"], scalar["location"]
        if slot < len(mode.errors) and abs(mode.parameters[slot] - location) > 5 * scalar["scale"]:
            yield np.where(np.arange(len(mode.errors)) == slot, location, mode.parameters)
