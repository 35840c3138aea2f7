"""The option `bounds`: limits that follow from the observed variances (De Jonckere and Rosseel, 2022)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from semsyntax.errors import ModelWarning, SpecificationError, warn
from semsyntax.ir.coding import markers_of
from semsyntax.ir.table import ParameterTable, Row
from semsyntax.ir.variables import Variables

Range = tuple[float, float]

_OPEN = (-math.inf, math.inf)
_POSITIVE = {"pos.var": (True, True), "pos.ov.var": (True, False), "pos.lv.var": (False, True)}  # observed, latent
# How far each limit moves outwards, as a share of the range.
_WIDE = {"observed": (0.05, 0.2), "latent": (0.0, 0.3), "loading": (0.1, 0.1), "covariance": (0.0, 0.0)}
_WIDENING = {
    "standard": {"observed": (0.0, 0.005), "latent": (0.0, 0.0), "loading": (0.0, 0.0), "covariance": (-0.001, -0.001)},
    "wide": _WIDE,
    "wide.zerovar": _WIDE | {"observed": (0.0, 0.2)},
}
_RELIABILITY = 0.1  # the least that a marker is taken to have
_LEAST_DISTURBANCE = 0.005


def needs_variances(word: str | None) -> bool:
    return word in _WIDENING


def with_bounds(table: ParameterTable, word: str, variances: Sequence[Mapping[str, float]]) -> ParameterTable:
    """A bound in the text comes first. Rows that are held equal keep within the bounds of them all."""
    if needs_variances(word) and table.specification.options.effect_coding:
        warn(f'bounds="{word}" needs markers or std_lv, so it sets none under effect_coding.', ModelWarning)
        return table
    ranges: dict[int, Range] = {}
    for block, (*_, variables) in enumerate(table.blocks):
        rows = [row for row in table.rows if row.block == block]
        limits = _Limits(table, rows, variables, word, variances[block]) if needs_variances(word) else None
        for row in filter(lambda row: row.free, rows):
            lower, upper = limits.of(row) if limits else _positive(row, variables, word)
            earlier = ranges.get(row.index, _OPEN)
            ranges[row.index] = max(earlier[0], lower), min(earlier[1], upper)
    return replace(table, rows=tuple(_bounded(row, ranges[row.index], word) if row.free else row for row in table.rows))


def _positive(row: Row, variables: Variables, word: str) -> Range:
    return (0.0, math.inf) if row.is_variance and _POSITIVE[word][row.lhs in variables.latent] else _OPEN


def _bounded(row: Row, limits: Range, word: str) -> Row:
    lower = row.lower if math.isfinite(row.lower) else limits[0]
    upper = row.upper if math.isfinite(row.upper) else limits[1]
    if lower > upper:
        raise SpecificationError(f'No value of `{row.name}` lies within both its own bounds and bounds="{word}".')
    return replace(row, lower=lower, upper=upper)


class _Limits:
    """Of one group. `variances` lacks the covariates on which a model is conditional."""

    def __init__(
        self, table: ParameterTable, rows: list[Row], variables: Variables, word: str, variances: Mapping[str, float]
    ) -> None:
        options = table.specification.options
        self.widening, self.variables, self.std_lv = _WIDENING[word], variables, options.std_lv
        self.markers = markers_of(rows)
        self.fixed = {row.lhs for row in rows if row.is_variance and not row.free}
        self.exploratory = {row.lhs for row in rows if row.efa}
        # Under theta a latent response has a residual variance of 1, so its total variance is not the sample's.
        stretched = table.categories if options.parameterization == "theta" else {}
        self.total = {name: value / _RELIABILITY if name in stretched else value for name, value in variances.items()}
        self.stretched = stretched

    def of(self, row: Row) -> Range:
        if self.exploratory & {row.lhs, row.rhs}:  # a rotation would not keep them
            return _OPEN
        if row.is_variance:
            return self._variance(row.lhs)
        if row.op == "~~":
            limit = math.sqrt(self._variance(row.lhs)[1] * self._variance(row.rhs)[1])
            return self._widened("covariance", -limit, limit)
        if row.op == "=~" and row.rhs in self.total and (least := self._factor(row.lhs)[0]) > 0:
            limit = math.sqrt(self.total[row.rhs] / least)
            return self._widened("loading", -limit, limit)
        return _OPEN

    def _factor(self, name: str) -> Range:
        """Its total variance."""
        if self.std_lv:
            return 1.0, 1.0
        if (marker := self.markers.get(name)) not in self.total:
            return 0.0, max(self.total.values())
        return _RELIABILITY * (1 if marker in self.stretched else self.total[marker]), self.total[marker]

    def _variance(self, name: str) -> Range:
        if name in self.variables.latent:
            freed = self.std_lv and name not in self.fixed
            lower, upper = (0.0, max(self.total.values())) if freed else self._factor(name)
            exogenous = name in self.variables.exogenous_latent
            return self._widened("latent", lower if exogenous else min(_LEAST_DISTURBANCE, upper / 100), upper)
        if name not in self.total:
            return _OPEN
        share = 1 - _RELIABILITY if name in self.markers.values() else 1
        return self._widened("observed", 0.0, share * self.total[name])

    def _widened(self, kind: str, lower: float, upper: float) -> Range:
        below, above = self.widening[kind]
        return (lower - below * (upper - lower), upper + above * (upper - lower)) if math.isfinite(upper) else _OPEN
