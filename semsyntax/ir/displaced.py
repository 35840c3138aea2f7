"""Predictors of level 2 whose moments there depend on the model of level 1, so that they cannot be held fixed."""

from collections.abc import Iterable, Sequence

from semsyntax.ir.table import Row


def free_displaced(rows: Sequence[Row]) -> None:
    """`rows` are one group's. A variable's mean is the sum of both levels', and a random slope moves its variance too.

    The saturated model knows of neither, so its moments would misfit.
    """
    within = [row for row in rows if row.level == 1]
    arrows = [row.arrow for row in within if row.is_path]
    origins = [row for row in within if row.op == "~1" and row.value != 0]
    shifted = reached(arrows, (row.lhs for row in origins)) - {row.lhs for row in origins if row.free}
    sloped = reached(arrows, (row.lhs for row in within if row.random_slope))
    for row in rows:
        moved = row.lhs in sloped or row.rhs in sloped or (row.op == "~1" and row.lhs in shifted)
        if row.level == 2 and row.exogenous and moved:
            row.release()
            row.exogenous = False


def reached(arrows: Sequence[tuple[str, str]], sources: Iterable[str]) -> set[str]:
    """The sources, and all that a path leads to from them."""
    found = set(sources)
    while further := {target for source, target in arrows if source in found} - found:
        found |= further
    return found
