"""Whether the priors hold an estimate far from what the data say alone.

The yardstick is maximum likelihood on the mean correlations of the drawn responses: one EM step from the posterior.
So it has the sampler's own treatment of ties and missing values, and understates a pull where those hide much.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from semsyntax.backends.copula.defaults import COLLINEAR
from semsyntax.backends.copula.priors import lopsided
from semsyntax.backends.copula.signs import turned_toward
from semsyntax.backends.copula.surface import Surface
from semsyntax.errors import listed
from semsyntax.numerics.reflections import reflections

_FAR = 3.0  # standard errors
_FAR_TOGETHER = 2.0  # a shift that all loadings of a factor share costs each of them its coverage
_FAR_COLLINEAR = 1.0  # there a standard error is as large as the coefficient, and all of an equation shrink together
_CLEARLY_HIGHER = 5.0
_MANY = 10
_MOST_NAMED = 3


class _Quantity(NamedTuple):
    name: str
    drawn: np.ndarray
    alone: float  # by maximum likelihood
    slopes: np.ndarray  # of that, in the parameters
    limit: float = _FAR


def pull_notes(surface: Surface, draws: np.ndarray, centre: np.ndarray, starts: Sequence[np.ndarray]) -> list[str]:
    """`draws` all stand the same way up as their `centre`. `starts` serve where a prior holds a factor at zero."""
    table, best = surface.problem.table, surface.climb(centre)
    for mode in filter(None, map(surface.climb, starts)):
        if best is None or mode.height > best.height + _CLEARLY_HIGHER:
            best = mode
    if best is None:
        return []
    signs = np.sign(best.parameters * turned_toward(reflections(table), best.parameters[None], centre)[0])
    pulls, covariance = [], best.covariance * np.outer(signs, signs)
    for name, drawn, alone, slopes, limit in _quantities(surface, draws, signs * best.parameters):
        used = np.flatnonzero(slopes)
        least = drawn.var() / (4 if limit == _FAR_COLLINEAR else 1)  # shrinking those also widens their posterior
        error = np.sqrt(max(slopes[used] @ covariance[np.ix_(used, used)] @ slopes[used], least))
        if (distance := abs(drawn.mean() - alone) / error) > limit:
            text = (
                f"{name} is {drawn.mean():.2f}, {distance:.1f} standard errors from the {alone:.2f} of the data alone"
            )
            pulls.append((distance, name, text))
    if not pulls:
        return []
    _, names, texts = zip(*sorted(pulls, reverse=True))
    more = f"; likewise {listed(names[_MOST_NAMED:], 4)}" if names[_MOST_NAMED:] else ""
    return [
        f"The priors pull estimates far from what the data say: {'; '.join(texts[:_MOST_NAMED])}{more}. "
        "Unless that is intended, widen the priors."
    ]


def _quantities(surface: Surface, draws: np.ndarray, estimates: np.ndarray) -> Iterator[_Quantity]:
    """Each parameter, and the mean size of many loadings of one factor.

    Where factors can rotate, any prior has a say in how they stand, so only the length of an item's loadings counts.
    """
    table, unit = surface.problem.table, np.eye(len(estimates))
    collinear = _collinear(surface, estimates)
    rotating, sizes = dict[tuple[int, str], list[int]](), dict[str, list[_Quantity]]()
    where = {g: f" in group {g}" if len(table.groups) > 1 else "" for g in range(1, len(table.groups) + 1)}
    for k, row in enumerate(table.representatives()):
        structure = surface.groups[row.group - 1].structure
        if row.op == "=~" and structure.graph.rotates[structure.position[row.lhs]].sum() > 1:
            rotating.setdefault((row.group, row.rhs), []).append(k)
            continue
        limit = _FAR_COLLINEAR if k in collinear and abs(draws[:, k].mean()) < abs(estimates[k]) else _FAR
        yield _Quantity(f"`{table.describe(row)}`", draws[:, k], estimates[k], unit[k], limit)
        if row.op == "=~" and not row.by_prior:
            sign = np.sign(estimates[k])
            size = _Quantity("", sign * draws[:, k], abs(estimates[k]), sign * unit[k])
            sizes.setdefault(f"the mean loading of {row.lhs}{where[row.group]}", []).append(size)
    for (group, item), own in rotating.items():
        length, name = float(np.linalg.norm(estimates[own])), f"the length of the loadings of {item}{where[group]}"
        size = _Quantity(name, np.linalg.norm(draws[:, own], axis=1), length, estimates[own] @ unit[own] / length)
        sizes.setdefault(f"the mean length of the items' loadings{where[group]}", []).append(size)
        yield size
    for name, members in sizes.items():
        if len(members) >= _MANY:
            drawn, alone, slopes = (np.mean(values, axis=0) for values in list(zip(*members))[1:4])
            yield _Quantity(name, drawn, alone, slopes, _FAR_TOGETHER)


def _collinear(surface: Surface, estimates: np.ndarray) -> set[int]:
    """The regressions on collinear predictors, factors included, whose priors shrink toward zero."""
    table, found = surface.problem.table, set()
    surface.height(estimates)
    for group in surface.groups:
        graph = group.structure.graph
        for number, (_, i, j) in zip(group.structure.rows, group.structure.cells.tolist()):
            if table.rows[number].op == "~" and table.rows[number].free:
                parents = graph.parents[i, : graph.n_parents[i]].tolist()
                inflations = np.linalg.inv(group.implied[np.ix_(parents, parents)]).diagonal()
                if inflations[parents.index(j)] > COLLINEAR:
                    found.add(table.rows[number].index)
    return found - {*lopsided(table)}
