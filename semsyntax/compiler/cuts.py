"""Thresholds are numbered among the levels that occur, so an empty level can make `t1` another cut than was meant."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from semsyntax.data.files.values import as_number, category_values
from semsyntax.data.levels import name_of
from semsyntax.data.sample import Sample
from semsyntax.errors import listed
from semsyntax.ir.ordinal import threshold_number
from semsyntax.ir.specification import Specification
from semsyntax.ir.table import ParameterTable, Row, partial_keys
from semsyntax.syntax.expressions import names_in
from semsyntax.syntax.nodes import Expression

Level = float | str
_MOST_SHOWN = 4


@dataclass(frozen=True)
class Scale:
    """A level is known by its number if it has one, and else by its word, so that items can be compared."""

    observed: list[Level]
    declared: list[Level]  # with the empty ones
    words: Mapping[Level, str]

    @classmethod
    def of(cls, sample: Sample, name: str) -> "Scale":
        found = sample.categories[name]
        dtype = sample.category_labels.get(name)
        if dtype is None or not dtype.ordered:
            declared = [] if dtype is None else category_values(name, dtype).tolist()
            levels = sorted({*_with_gaps(found), *(value for value in declared if value == value)})
            return cls(found.tolist(), list(levels), {})
        values, levels_ = category_values(name, dtype), dtype.categories.tolist()
        numeric = all(as_number(own) == value for own, value in zip(levels_, values) if value == value)
        own = {v: (v if numeric else name_of(level), level) for v, level in zip(values.tolist(), levels_) if v == v}
        words = {key: repr(name_of(level)) for key, level in own.values() if isinstance(level, str) or not numeric}
        keys: list[Level] = [key for key, _ in own.values()]
        keys = list(_with_gaps(np.array(keys))) if numeric else keys
        return cls([own[value][0] for value in found.tolist()], keys, words)

    def cut(self, row: Row) -> tuple[Level, Level]:
        number = threshold_number(row.rhs)
        return self.observed[number - 1], self.observed[number]

    @property
    def empty(self) -> list[Level]:
        return [level for level in self.declared if level not in self.observed]


def _with_gaps(codes: np.ndarray) -> list[float]:
    """Whole codes in even steps, with those between them, unless most would be empty."""
    if len(codes) < 3 or (codes != np.round(codes)).any() or np.abs(codes).max() > 1e9:
        return codes.tolist()
    step = np.gcd.reduce(np.diff(codes).astype(int))
    return (
        np.arange(codes[0], codes[-1] + 1, step).tolist()
        if np.ptp(codes) / step < 2 * len(codes) - 1
        else codes.tolist()
    )


def _spelled(levels: Iterable[Level], *scales: Scale) -> list[str]:
    words = {level: word for scale in scales for level, word in scale.words.items()}
    return [words.get(level) or f"{level:g}" for level in levels]


def _described(row: Row, scale: Scale) -> str:
    return "`{}` cuts {} from {}".format(row.name, *_spelled(scale.cut(row), scale))


def empty_levels(specification: Specification, sample: Sample) -> dict[str, str]:
    """For the error at a threshold that the data lack: which categories each variable with written ones has."""
    formulas = (formula for block in specification.blocks for formula in block if formula.op == "|")
    sentences = {}
    for name in {term.name for formula in formulas for term in formula.lhs} & sample.categories.keys():
        scale = Scale.of(sample, name)
        empty = f"No row has {name} in category {listed(_spelled(scale.empty, scale))}. " if scale.empty else ""
        sentences[name] = f"{empty}The categories that occur are {listed(_spelled(scale.observed, scale), 12)}."
    return sentences


def cut_notes(table: ParameterTable, sample: Sample) -> list[str]:
    """Of thresholds that are tied but are different cuts, and of written ones that an empty level renumbers."""
    rows = [row for row in table.rows if row.op == "|"]
    if not rows:
        return []
    ties = list(_ties(table, rows))
    across = [tie for tie in ties if len({row.lhs for row in tie}) > 1]
    tied = {row.key for tie in across for row in tie if row.free}
    named = partial_keys(table.specification) | {row.key for row in rows if row.user}
    named |= {table.rows[table.labels[name]].key for name in _names_used(table) & table.labels.keys()}
    written = [row for row in rows if row.key in named and row.key not in tied]
    return [*mismatches(sample, across, _same_values(rows)), *_shifts(sample, written)]


def _names_used(table: ParameterTable) -> set[str]:
    sides = [d.expression for d in table.definitions] + [side for c in table.constraints for side in (c.left, c.right)]
    return {node.name for node in names_in(*sides)}


def _ties(table: ParameterTable, rows: Sequence[Row]) -> Iterator[list[Row]]:
    """Thresholds that are one parameter, or that meet in a constraint or a definition."""
    classes = defaultdict(list)
    for row in rows:
        if row.free or row.label:
            classes[row.index if row.free else row.label].append(row)
    yield from classes.values()
    for sides in [(c.left, c.right) for c in table.constraints] + [(d.expression,) for d in table.definitions]:
        yield thresholds_in(table, sides)


def thresholds_in(table: ParameterTable, expressions: Sequence[Expression]) -> list[Row]:
    """Those that the expressions name, directly or through definitions."""
    names = dict.fromkeys(node.name for node in names_in(*expressions))
    for definition in reversed(table.definitions):
        if definition.name in names:
            names |= dict.fromkeys(node.name for node in names_in(definition.expression))
    labelled = {table.labels[name] for name in names if name in table.labels}
    return [
        row
        for k, row in enumerate(table.rows)
        if row.op == "|" and (k in labelled or row.coefficient_name in names or f".p{k + 1}." in names)
    ]


def _same_values(rows: Sequence[Row]) -> Iterable[list[Row]]:
    """Waves are also tied by fixing the same threshold of each to one value."""
    classes = defaultdict(list)
    for row in rows:
        if row.explicit and not row.free:
            classes[row.rhs, row.value].append(row)
    return classes.values()


def mismatches(sample: Sample, ties: Iterable[Sequence[Row]], fixed: Iterable[Sequence[Row]] = ()) -> list[str]:
    """Items with no level in common have other codes, not empty levels. Equal fixed values need more evidence."""
    sets = [*((own, 1) for own in ties), *((own, 2) for own in fixed)]
    scales = {name: Scale.of(sample, name) for name in {row.lhs for tie, _ in sets for row in tie}}
    found: dict[frozenset[str], str] = {}
    lacks: dict[str, list[str]] = defaultdict(list)
    for tie, least in sets:
        members = {row.key: row for row in tie}.values()
        cuts = defaultdict(set)
        for row in members:
            cuts[row.lhs].add(scales[row.lhs].cut(row))
        for one, other in combinations(members, 2):
            first, second = scales[one.lhs], scales[other.lhs]
            if first.cut(one) in cuts[other.lhs] or second.cut(other) in cuts[one.lhs]:
                continue
            alike = first.declared == second.declared or len(set(first.observed) & set(second.observed)) >= least
            if alike:
                absent = [[x for x in b.observed if x not in a.observed] for a, b in ((first, second), (second, first))]
            elif len(first.declared) == len(second.declared) and least == 1:
                places = [[own.declared.index(x) for x in own.observed] for own in (first, second)]
                absent = [first.empty, second.empty] if places[0] != places[1] else [[], []]
            else:
                continue
            if any(absent):
                found.setdefault(
                    frozenset((one.lhs, other.lhs)), f"{_described(one, first)}, but {_described(other, second)}"
                )
                for row, levels in zip((one, other), absent):
                    lacks[row.lhs] += _spelled(levels, first, second)
    if not found:
        return []
    examples = list(found.values())
    more = f"; and likewise for {len(examples) - _MOST_SHOWN} more pairs" if len(examples) > _MOST_SHOWN else ""
    return [
        f"Thresholds that are tied are not the same cuts: {'; '.join(examples[:_MOST_SHOWN])}{more}. "
        f"No row has {_lacking(lacks)}, and thresholds are numbered among the categories that occur. "
        "Merge each empty category with its neighbour in all these variables, or tie the thresholds that match."
    ]


def _lacking(levels: Mapping[str, Sequence[str]]) -> str:
    return ", or ".join(f"{name} in category {listed(dict.fromkeys(own))}" for name, own in levels.items() if own)


def _shifts(sample: Sample, rows: Sequence[Row]) -> list[str]:
    examples, lacks = {}, {}
    scales = {name: Scale.of(sample, name) for name in {row.lhs for row in rows}}
    for row in rows:
        scale = scales[row.lhs]
        below = scale.declared[: scale.declared.index(scale.cut(row)[1])]
        if row.lhs not in examples and any(level in below for level in scale.empty):
            examples[row.lhs], lacks[row.lhs] = _described(row, scale), _spelled(scale.empty, scale)
    if not examples:
        return []
    return [
        f"No row has {_lacking(lacks)}. Thresholds are numbered among the categories that occur, so "
        f"{listed(examples.values(), _MOST_SHOWN)}. If that is meant, recode the column without the empty category."
    ]
