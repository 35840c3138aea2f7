"""The search for the posterior's modes before sampling, and the check afterwards that the chains missed none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.backends.copula.priors import lopsided
from semsyntax.backends.copula.signs import Marker, turned_toward, upright
from semsyntax.backends.copula.surface import Mode, Surface
from semsyntax.ir.table import ParameterTable
from semsyntax.numerics.reflections import reflections

_MOST_STARTS, _WORK = 4, 2e8  # large models get fewer random starts: a step costs the cube of the surface's size
_DISTINCT = 4.0  # standard errors
_MOST_RIVALS = 3
_MUCH_LEFT = 0.3  # an eigenvalue of residual correlations
_REAL_MASS = 3.0  # in logarithms: odds of 1 to 20


@dataclass(frozen=True, eq=False)
class Search:
    modes: list[Mode]  # the heaviest first
    start: np.ndarray | None  # None if the usual starting values will do


@dataclass(frozen=True, eq=False)
class Rival:
    """A mode that has real mass, and that the chains did not visit."""

    parameters: np.ndarray
    dominates: bool
    difference: str


def search_modes(surface: Surface, usual: np.ndarray, markers: Sequence[Marker], rng: np.random.Generator) -> Search:
    def climb(start: np.ndarray) -> Mode | None:
        mode = surface.climb(upright(markers, start))
        if mode and (upright(markers, mode.parameters) != mode.parameters).any():
            return surface.climb(upright(markers, mode.parameters))
        return mode

    table = surface.problem.table
    loadings = np.array([row.op == "=~" for row in table.representatives()])
    count = int(np.clip(_WORK / surface.size**3, 1, _MOST_STARTS)) if loadings.any() else 0
    starts = np.where(loadings, rng.uniform(-0.6, 0.6, (count, len(usual))), usual)
    first = climb(usual)
    found = [mode for mode in (first, *map(climb, starts)) if mode]
    for _ in range(len(table.groups[0].latent) if found else 0):
        best = max(found, key=lambda mode: mode.log_mass)
        found += filter(None, map(climb, [*_leftovers(surface, best), *_mirror_images(surface, best)]))
        if max(mode.log_mass for mode in found) < best.log_mass + 1:
            break
    modes: list[Mode] = []
    for mode in sorted(found, key=lambda mode: -mode.log_mass):
        if (mode.reached or mode is first) and all(_distinct(table, mode, other) for other in modes):
            modes.append(mode)
    if not modes:
        return Search([], None)
    misled = markers or first is None or _distinct(table, first, modes[0])
    return Search(modes[: _MOST_RIVALS + 1], modes[0].parameters if misled else None)


def _leftovers(surface: Surface, mode: Mode) -> Iterator[np.ndarray]:
    """Each factor moved to what its items still have in common, if that is much."""
    index = surface.problem.row_index
    for group, misfit in zip(surface.groups, surface.misfits(mode.parameters)):
        (arrow, target, source), rows = group.structure.cells.T, group.structure.rows
        for factor in range(len(misfit), len(group.structure.graph.role)):
            own = (arrow == 1) & (source == factor) & (target < len(misfit)) & (index[rows] >= 0)
            variances, directions = np.linalg.eigh(misfit[np.ix_(target[own], target[own])])
            if own.any() and variances[-1] > _MUCH_LEFT:
                start = mode.parameters.copy()
                start[index[rows[own]]] = np.sqrt(variances[-1]) * directions[:, -1]
                yield start


def _mirror_images(surface: Surface, mode: Mode) -> Iterator[np.ndarray]:
    """Each factor turned over, in one group or in all, as far as fixed values and ties let it.

    Coefficients whose prior has a sign go with it or stay. An image that is as high as the mode is a mere symmetry.
    """
    table, height = surface.problem.table, surface.height(mode.parameters)
    factors = [(g, name) for g, variables in enumerate(table.groups, 1) for name in variables.latent]
    sets = [[factor] for factor in factors] + [[own for own in factors if own[1] == name] for _, name in factors]
    free, signed, flips = [row for row in table.rows if row.free], lopsided(table), dict[tuple[int, ...], None]()
    for turned in sets:
        held = {row.index for row in free if ((row.group, row.lhs) in turned) == ((row.group, row.rhs) in turned)}
        flipped = [k for k in range(table.n_free) if k not in held]
        flips |= dict.fromkeys([tuple(flipped), tuple(k for k in flipped if k not in signed)])
    loadings = {row.index for row in free if row.op == "=~"}
    for own in (own for own in flips if loadings.intersection(own)):
        image = mode.parameters.copy()
        image[list(own)] *= -1
        if abs(surface.height(image) - height) > 1e-6:
            yield image


def _distinct(table: ParameterTable, mode: Mode, other: Mode) -> bool:
    """Mirror images under the likelihood are one mode here: the chains jump between those."""
    turned = turned_toward(reflections(table), mode.parameters[None], other.parameters)[0]
    return bool((abs(turned - other.parameters) > _DISTINCT * np.maximum(mode.errors, other.errors)).any())


def find_rival(surface: Surface, modes: Sequence[Mode], draws: np.ndarray, centre: np.ndarray) -> Rival | None:
    """`surface` is that of the drawn responses, and `draws` all stand the same way up as their `centre`.

    Those responses lean toward the mode that was sampled, so the masses that the search found count too.
    """
    table = surface.problem.table
    if len(modes) < 2 or not (own := surface.climb(centre)):
        return None
    turns, (low, high) = reflections(table), np.quantile(draws, [0.005, 0.995], axis=0)
    sampled = max((mode.log_mass for mode in modes if not _distinct(table, mode, own)), default=np.inf)
    rivals = []
    for known in modes:
        mode = surface.climb(known.parameters)
        if not mode or not mode.reached or not _distinct(table, mode, own):
            continue
        there = turned_toward(turns, mode.parameters[None], centre)[0]
        beyond = np.maximum(low - there, there - high) / mode.errors
        odds, k = mode.log_mass - own.log_mass, int(np.argmax(beyond))
        if beyond[k] > 1 and max(odds, known.log_mass - sampled) > -_REAL_MASS:
            name = table.describe(table.representatives()[k])
            difference = f"`{name}` is about {there[k]:.2f} and not {centre[k]:.2f}"
            dominates = odds > (0 if known.log_mass > sampled else _REAL_MASS)
            rivals.append((odds, Rival(mode.parameters, dominates, difference)))
    return max(rivals, key=lambda pair: pair[0])[1] if rivals else None
