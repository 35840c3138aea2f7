"""Other units and origins for factors: effect coding (Little, Slegers and Card, 2006), and markers' intercepts of 0."""

from collections.abc import Iterator, Mapping, Sequence

from semsyntax.ir.specification import Specification
from semsyntax.ir.table import Key, Row
from semsyntax.ir.variables import Variables
from semsyntax.syntax import parse
from semsyntax.syntax.nodes import Constraint

Average = tuple[list[Row], int]  # rows, and the mean that they must have


def markers_of(rows: Sequence[Row]) -> dict[str, str]:
    """In one group, each factor's first indicator that loads 1 on it, and has no other fixed loading but 0."""
    fixed = [row for row in rows if row.op == "=~" and not row.free and row.value != 0]
    markers: dict[str, str] = {}
    for row in fixed:
        if row.value == 1 and not any(other.rhs == row.rhs and other is not row for other in fixed):
            markers.setdefault(row.lhs, row.rhs)
    return markers


def marker_origins(rows: dict[Key, Row], specification: Specification, variables: Variables) -> None:
    continuous = set(variables.observed) - specification.annotations.margins.keys()
    markers = continuous.intersection(markers_of(list(rows.values())).values())
    for name in (*markers, *variables.latent) if markers else ():
        if not (row := rows[name, "~1", ""]).user:
            row.fix(0.0) if name in markers else row.release()


def code_effects(
    rows: dict[Key, Row], specification: Specification, group: int, level: int, categories: Mapping[str, int]
) -> Iterator[Average]:
    """Frees what the constraints will identify. A later group takes from the first whatever is held equal."""
    options, variables = specification.options, specification.variables_of(group - 1, level)
    equal = specification.annotations.equal if group > 1 else {}
    ordinal = all(name in categories for name in variables.observed)
    for factor in variables.latent:
        loadings = [row for row in rows.values() if row.op == "=~" and row.lhs == factor]
        if not loadings or loadings[0].efa:
            continue
        items = [row.rhs for row in loadings]
        if options.codes("loadings") and "loadings" not in equal:
            yield loadings, 1
        anchored = ordinal and all(item in categories for item in items)
        if anchored:
            _anchor_categories(rows, factor, {item: categories[item] for item in items}, "thresholds" not in equal)
        if options.codes("intercepts") and (mean := rows.get((factor, "~1", ""))):
            intercepts = [rows[item, "~1", ""] for item in items]
            if anchored or all(row.free for row in intercepts):
                if "intercepts" not in equal:
                    yield [row for row in intercepts if row.free], 0
                if not mean.user:
                    mean.release()


def _anchor_categories(rows: dict[Key, Row], factor: str, counts: Mapping[str, int], fix: bool) -> None:
    """The outer thresholds put each latent response on the scale of the categories' numbers, 1 to the largest."""
    thresholds = {item: [rows[item, "|", f"t{k}"] for k in range(1, count)] for item, count in counts.items()}
    fix = fix and all(row.free for own in thresholds.values() for row in own)
    largest = max(counts.values())
    for item, count in counts.items():
        for k in {1, count - 1} if fix else ():
            thresholds[item][k - 1].fix(round(0.5 + largest * k / count, 3))
        freed = [rows[item, "~~", item], rows[item, "~*~", item], *([rows[item, "~1", ""]] if count > 2 else [])]
        for row in freed:
            if not (row.user or row.derived):
                row.release()
    if largest == 2 and not (variance := rows[factor, "~~", factor]).user:
        variance.fix(1.0)


def coding_constraints(rows: Sequence[Row], averages: Sequence[Average], labels: dict[str, int]) -> list[Constraint]:
    """For the averages whose rows are all free. Adds the names that they use to `labels`."""
    positions = {id(row): position for position, row in enumerate(rows)}
    lines: dict[tuple[int, ...], str] = {}  # rows that labels hold equal need one constraint
    for members, mean in averages:
        if members and all(row.free for row in members):
            names = {f".p{positions[id(row)] + 1}.": positions[id(row)] for row in members}
            labels.update(names)
            line = f"{' + '.join(names)} == {mean * len(members)}"
            lines.setdefault(tuple(sorted(row.index for row in members)), line)
    statements = parse("\n".join(lines.values())).statements if lines else ()
    return [Constraint(own.left, own.op, own.right) for own in statements if isinstance(own, Constraint)]
