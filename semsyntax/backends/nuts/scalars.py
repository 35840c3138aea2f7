"""Lays out the coefficients, standard deviations and hyperparameters."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from semsyntax.backends.nuts.priors import Prior
from semsyntax.backends.nuts.target import BETA, GAMMA, GDP, JOINT, NORMAL, RATIO, SCALAR, STUDENT
from semsyntax.compiler.problem import Problem
from semsyntax.ir.distributions import DIFFERENCES, canonical
from semsyntax.ir.priors import near_rows
from semsyntax.ir.table import Row
from semsyntax.syntax.nodes import Distribution

_POWERS = {"": 1, "sd": 1, "var": 2, "prec": -2}
_BEND = 0.1  # a bounded value turns from exponential to linear at about this many units from its bound
_CENTRING = 1.2  # a sampled scale is centred above so many standard errors, taken as unit / sqrt(n)


@dataclass(frozen=True)
class _Scalar:
    """The fields of `SCALAR`."""

    slot: int
    family: int
    centre: int = -1
    spread: int = -1
    divisor: int = -1
    shift: int = -1
    power: int = 0
    location: float = 0.0
    scale: float = 1.0
    shape: float = 0.0
    second_shape: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf
    width: float = 1.0


class Scalars:
    def __init__(self, problem: Problem, priors: Sequence[Prior]) -> None:
        self.problem, self.priors = problem, priors
        self.hyperparameters: dict[str, int] = {}  # the slot of each sampled scale
        self.near: dict[int, str] = {}  # the class of differences of each parameter that has one
        self._shared: list[_Scalar] = []
        self._own: dict[int, _Scalar] = {}
        for row in problem.table.representatives():
            if row.op != "~~" or row.is_variance:
                self._own[row.index] = self._parameter(row, priors[row.index])
        for name in DIFFERENCES:
            if name in problem.table.specification.annotations.priors:
                for rows in near_rows(problem.table, name):
                    self._hold_near(rows, name)
        self._standardize_effects()
        self.size = problem.table.n_free + len(self._shared)
        ordered = [*self._shared, *sorted(self._own.values(), key=lambda scalar: scalar.divisor)]
        self.records = np.array([astuple(scalar) for scalar in ordered], SCALAR)

    @property
    def ratios(self) -> np.ndarray:
        records: list[tuple[int, int, float]] = []
        for subject in dict.fromkeys(prior.subject for prior in self.priors if prior.joint):
            run = [k for k, prior in enumerate(self.priors) if prior.subject == subject]
            records += [(k, len(records) + len(run), self._own[k].scale) for k in run]
        return np.array(records, RATIO)

    def _parameter(self, row: Row, prior: Prior) -> _Scalar:
        scalar = self._scalar(row.index, prior.distribution, prior.unit, prior.subject, row)
        if prior.joint:
            return replace(scalar, family=JOINT)
        if row.is_variance:
            if row.upper <= 0:
                raise self._error(f"The variance `{row.name}` is positive, so its upper bound must be too.", row)
            scalar = replace(scalar, power=_POWERS[prior.distribution.scale])
            return _bound(scalar, math.sqrt(max(row.lower, 0)), math.sqrt(row.upper), prior.unit)
        if row.lower > -math.inf or row.upper < math.inf:
            if scalar.spread >= 0:
                raise self._error(f"`{row.name}` has a prior whose scale is sampled, so it cannot have bounds.", row)
            return _bound(scalar, row.lower, row.upper, prior.unit)
        return scalar

    def _scalar(self, slot: int, distribution: Distribution, unit: float, subject: str, row: Row) -> _Scalar:
        *others, last = distribution.arguments
        if not isinstance(last, Distribution):
            scalar = _family(slot, distribution.name, distribution.arguments)
            return replace(scalar, width=min(unit, scalar.scale))
        name, error = f"{subject}_sd", unit / math.sqrt(self.problem.sample.groups[row.group - 1].n)
        if name not in self.hyperparameters:
            spread = _family(self.problem.table.n_free + len(self._shared), last.name, last.arguments)
            self.hyperparameters[name] = spread.slot
            self._shared.append(_bound(spread, 0.0, 1.0 if last.name == "beta" else math.inf, error / _BEND / 2))
        scalar = _family(slot, distribution.name, (*others, 1.0))
        return replace(scalar, spread=self.hyperparameters[name], width=_CENTRING * error)

    def _hold_near(self, rows: Sequence[Row], name: str) -> None:
        """Each lies about a common centre, which takes the usual prior; any two differ with the stated deviation."""
        free, fixed = [row for row in rows if row.free], {row.value for row in rows if not row.free}
        stated = {self.priors[row.index].distribution for row in free if row.prior is not None}
        if len(fixed) > 1 or len(stated) > (not fixed):
            reason = "is fixed to two values" if len(fixed) > 1 else "has a prior or a value of its own in some group"
            raise self._error(f"`{rows[0].name}` {reason}, so {name} cannot cover it.", rows[0], "List it in @partial.")
        for row in free:
            if row.index in self.near or row.lower > -math.inf or row.upper < math.inf:
                reason = "is held equal to another parameter" if row.index in self.near else "has bounds"
                raise self._error(f"`{row.name}` {reason}, so {name} cannot cover it.", row, "List it in @partial.")
        differences = canonical(self.problem.table.specification.annotations.priors[name])
        first = next((row for row in free if row.prior is not None), free[0])
        centre = -1 if fixed else self.problem.table.n_free + len(self._shared)
        if not fixed:
            self._shared.append(replace(self._own[first.index], slot=centre))
        for row in free:
            scalar = self._scalar(row.index, differences, self.priors[row.index].unit, name, row)
            scale = scalar.scale if fixed else scalar.scale / math.sqrt(2)
            self._own[row.index] = replace(scalar, centre=centre, location=sum(fixed), scale=scale)
            self.near[row.index] = name

    def _standardize_effects(self) -> None:
        """The data tell a loading times its factor's standard deviation, so that product is the coordinate.

        With a marker, the loadings alone would lie along a hyperbola. A tight prior straightens it already.
        """
        table = self.problem.table
        variances = {
            (row.lhs, row.group): row.index
            for row in table.rows
            if row.free and row.is_variance and row.lhs in table.groups[row.group - 1].exogenous_latent
        }
        for row in table.representatives():
            if row.op in ("=~", "~") and (slot := variances.get((row.arrow[0], row.group))) is not None:
                own = self._own[row.index]
                plain = max(own.centre, own.spread) < 0 and own.lower == -own.upper == -math.inf and not own.location
                if plain and own.scale > self.priors[row.index].unit / 2:
                    self._own[row.index] = replace(own, divisor=slot, width=own.width * self.priors[slot].unit)

    def _error(self, message: str, row: Row, hint: str = "") -> Exception:
        return self.problem.table.specification.error(message, row.span, hint)


def _bound(scalar: _Scalar, lower: float, upper: float, unit: float) -> _Scalar:
    return replace(scalar, lower=lower, upper=upper, width=min(_BEND * unit, upper - lower))


def _family(slot: int, name: str, arguments: Sequence[Any]) -> _Scalar:
    first, last = arguments[0], arguments[-1]
    if name in ("normal", "half_normal"):
        return _Scalar(slot, NORMAL, location=first if name == "normal" else 0.0, scale=last)
    if name == "student_t":
        return _Scalar(slot, STUDENT, shape=first, location=arguments[1], scale=last)
    if name == "half_cauchy":
        return _Scalar(slot, STUDENT, shape=1.0, scale=last)
    if name == "gdp":
        return _Scalar(slot, GDP, shape=first, scale=last)
    if name == "gamma":
        return _Scalar(slot, GAMMA, shape=first, scale=1 / last)
    return _Scalar(slot, BETA, shape=first, second_shape=last)
