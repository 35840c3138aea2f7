"""Whether the priors hold an estimate far from what the data say alone.

The yardstick is maximum likelihood on the mean correlations of the drawn responses: one EM step from the posterior.
So it has the sampler's own treatment of ties and missing values, and understates a pull where those hide much.
"""

from collections.abc import Sequence

import numpy as np

from semsyntax.backends.copula.signs import turned_toward
from semsyntax.backends.copula.surface import Surface
from semsyntax.errors import listed
from semsyntax.ir.table import ParameterTable
from semsyntax.numerics.reflections import reflections

_FAR = 3.0  # standard errors
_FAR_TOGETHER = 2.0  # a shift that all loadings of a factor share costs each of them its coverage
_CLEARLY_HIGHER = 5.0
_MOST_NAMED = 3


def pull_notes(surface: Surface, draws: np.ndarray, centre: np.ndarray, starts: Sequence[np.ndarray]) -> list[str]:
    """`draws` all stand the same way up as their `centre`. `starts` serve where a prior holds a factor at zero."""
    table, best = surface.problem.table, surface.climb(centre)
    for mode in filter(None, map(surface.climb, starts)):
        if best is None or mode.height > best.height + _CLEARLY_HIGHER:
            best = mode
    if best is None:
        return []
    signs = np.sign(best.parameters * turned_toward(reflections(table), best.parameters[None], centre)[0])
    names, weights = _quantities(table, signs * best.parameters)
    found, alone = weights @ draws.mean(axis=0), weights @ (signs * best.parameters)
    variances = (weights * signs @ best.covariance * weights * signs).sum(axis=1)
    distances = abs(found - alone) / np.sqrt(np.maximum(variances, (draws @ weights.T).var(axis=0)))
    limits = np.where(np.arange(len(names)) < table.n_free, _FAR, _FAR_TOGETHER)
    far = [k for k in np.argsort(-distances) if distances[k] > limits[k]]
    if not far:
        return []
    parts = [
        f"{names[k]} is {found[k]:.2f}, {distances[k]:.1f} standard errors from the {alone[k]:.2f} of the data alone"
        for k in far[:_MOST_NAMED]
    ]
    more = f", and {listed([names[k] for k in far[_MOST_NAMED:]])} likewise" if far[_MOST_NAMED:] else ""
    return [
        f"The priors pull estimates far from what the data say: {'; '.join(parts)}{more}. "
        "Unless that is intended, widen the priors."
    ]


def _quantities(table: ParameterTable, estimates: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Each parameter, and then the mean size of each factor's loadings, as weights on the parameters."""
    names = [f"`{table.describe(row)}`" for row in table.representatives()]
    factors: dict[tuple[int, str], list[int]] = {}
    for row in table.representatives():
        if row.op == "=~" and not row.by_prior:
            factors.setdefault((row.group, row.lhs), []).append(row.index)
    weights = [np.eye(table.n_free)]
    for (group, name), own in factors.items():
        if len(own) >= 10:
            names.append(f"the mean loading of {name}" + (f" in group {group}" if len(table.groups) > 1 else ""))
            weights.append(np.sign(estimates[own]) @ weights[0][own] / len(own))
    return names, np.vstack(weights)
