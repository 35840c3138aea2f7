"""Each latent variable needs a unit.

Multiplying each latent variable v by exp(c_v) leaves the moments alone, and multiplies each row by the exponential of
a linear form in c. The scales are set if only c = 0 keeps the fixed rows fixed and the equal rows equal.
"""

from collections import Counter
from collections.abc import Collection

import numpy as np

from semsyntax.identify.rank.echelon import echelon
from semsyntax.identify.rank.fields import PRIMES, PrimeField
from semsyntax.identify.rules.rule import Finding, require, rule
from semsyntax.identify.structure import Structure
from semsyntax.identify.wording import have
from semsyntax.ir.table import Row

Place = tuple[int, str]  # a block and a variable
Form = tuple[tuple[int, int], ...]


def without_scale(structure: Structure, constrained: Collection[int]) -> list[Place]:
    """The parameters in `constrained` count as fixed."""
    places = [
        (graph.block, name)
        for graph in structure.graphs
        for name in graph.layout.names
        if graph.is_latent(name) or (name in graph.unscaled and (name, "~*~", name) in graph.rows)
    ]
    column = {place: number for number, place in enumerate(places)}
    equations: set[Form] = set()
    first: dict[int, Form] = {}
    for row in structure.table.rows:
        if row.random_slope:  # it has the unit of its outcome
            outcome = column.get((row.block, row.lhs))
            equations.add(((column[row.block + 1, row.random_slope], 1), *([] if outcome is None else [(outcome, -1)])))
        if row.value == 0 or row.derived:
            continue
        form = _form(row, column)
        if not row.free or row.index in constrained:
            equations.add(form)
        elif (other := first.setdefault(row.index, form)) != form:
            equations.add(form + tuple((number, -power) for number, power in other))
    open_ = _open_columns(equations, len(places))
    changed = {n for form in first.values() if sum(open_[n] * k for n, k in form) % PRIMES[0] for n, _ in form}
    return [place for number, place in enumerate(places) if open_[number] and number in changed]


def _form(row: Row, column: dict[Place, int]) -> Form:
    powers: Counter[str] = Counter()
    if row.op in ("=~", "~"):
        powers.update({row.arrow[0]: -1, row.arrow[1]: 1})
    elif row.op == "~~":
        powers.update((row.lhs, row.rhs))
    else:
        powers[row.lhs] = -1 if row.op == "~*~" else 1
    return tuple((column[row.block, name], power) for name, power in powers.items() if (row.block, name) in column)


def _open_columns(equations: set[Form], width: int) -> list[int]:
    """A random solution. Most scales are set by one row, and need no elimination."""
    field = PrimeField(PRIMES[0])
    settled = {form[0][0] for form in equations if len(form) == 1}
    rest = {number: place for place, number in enumerate(sorted(set(range(width)) - settled))}
    forms = [form for form in equations if any(number in rest for number, _ in form)]
    matrix = np.zeros((len(forms), len(rest)), np.int64)
    for line, form in zip(matrix, forms):
        for number, power in form:
            if number in rest:
                line[rest[number]] += power
    solution = field.random(np.random.default_rng(0), (len(rest), 1))
    echelon(field.reduce(matrix), field).substitute(solution, field)
    return [int(solution[rest[number], 0]) if number in rest else 0 for number in range(width)]


@rule("scale rule", "Models with latent variables. Necessary: a fixed value or an equality gives each one a unit.")
def scale_rule(structure: Structure) -> Finding:
    require(any(graph.latent or graph.unscaled for graph in structure.graphs), "The model has no latent variable.")
    if not (places := without_scale(structure, structure.constrained)):
        return Finding("passed", "No latent variable can be rescaled without breaking a fixed value or a constraint.")
    blocks, names = zip(*places)
    where = structure.where(blocks)
    return Finding("not identified", f"{have(names)} no scale{where}.")
