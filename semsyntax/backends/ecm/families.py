"""The scale mixtures: given U, a row is normal with its scale matrix divided by U (Marques, 2018, section 1.4.2).

All is a function of a row's squared Mahalanobis distance and of its `size`, the number of values in it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from semsyntax.numerics.normal.complete import LOG_TWO_PI
from semsyntax.syntax.nodes import Distribution

Sizes = int | np.ndarray
Weighted = Callable[[np.ndarray], np.ndarray]  # multiplies each row by its sampling weight


class Posterior(NamedTuple):
    """By row: the log density under a scale matrix of determinant 1, and the mean and variance of U given the row."""

    log_density: np.ndarray
    weight: np.ndarray
    variance: np.ndarray


class Sensitivity(NamedTuple):
    """Derivatives by the family's coordinates."""

    scores: np.ndarray  # of the log density: coordinates by rows
    weight: np.ndarray  # coordinates by rows
    curvature: np.ndarray  # the second ones of the log density, in a weighted sum over rows


@dataclass(frozen=True)
class Mixture:
    """The normal family, in which U is 1. The others have `coordinates`, in which their likelihood is optimized."""

    name: ClassVar[str] = "normal"
    ranges: ClassVar[dict[str, tuple[float, float]]] = {}  # within which each parameter is estimated

    values: tuple[float, ...] = ()

    @property
    def distribution(self) -> Distribution:
        return Distribution(self.name, self.values)

    @property
    def variance_factor(self) -> float:
        """The mean of 1 / U."""
        return 1.0

    @property
    def coordinates(self) -> np.ndarray:
        return np.zeros(0)

    @property
    def slopes(self) -> np.ndarray:
        """Of each parameter by its coordinate."""
        return np.zeros(0)

    @property
    def at_bounds(self) -> np.ndarray:
        lower, upper = self.bounds()
        return np.minimum(self.coordinates - lower, upper - self.coordinates) < 1e-7

    @classmethod
    def at(cls, coordinates: np.ndarray) -> "Mixture":
        return cls()

    @classmethod
    def bounds(cls) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest coordinates."""
        low, high = (cls(tuple(ends[side] for ends in cls.ranges.values())).coordinates for side in (0, 1))
        return np.minimum(low, high), np.maximum(low, high)

    @classmethod
    def guesses(cls, distances: np.ndarray) -> list["Mixture"]:
        """Where the search for the parameters begins."""
        return [cls()]

    def posterior(self, distances: np.ndarray, sizes: Sizes) -> Posterior:
        return Posterior(-0.5 * (sizes * LOG_TWO_PI + distances), np.ones(len(distances)), np.zeros(len(distances)))

    def sensitivity(self, distances: np.ndarray, sizes: Sizes, weighted: Weighted = np.asarray) -> Sensitivity:
        return Sensitivity(np.zeros((0, len(distances))), np.zeros((0, len(distances))), np.zeros((0, 0)))

    def tail(self, distances: np.ndarray, sizes: Sizes) -> np.ndarray:
        """The probability of a greater distance (2.26)."""
        return special.chdtrc(sizes, distances)


class _Shaped(Mixture):
    """One parameter nu. Its coordinate is 1 / nu, which puts the normal limit within reach of a Newton step."""

    @property
    def coordinates(self) -> np.ndarray:
        return 1 / np.array(self.values)

    @property
    def slopes(self) -> np.ndarray:
        return -(np.array(self.values) ** 2)

    @classmethod
    def at(cls, coordinates: np.ndarray) -> Mixture:
        return cls((1 / float(coordinates[0]),))

    @classmethod
    def guesses(cls, distances: np.ndarray) -> list[Mixture]:
        return [cls((3.0,))]

    def _by_coordinate(
        self, score: np.ndarray, weight: np.ndarray, curvature: np.ndarray, weighted: Weighted
    ) -> Sensitivity:
        (nu,) = self.values
        second = np.sum(weighted(nu**4 * curvature + 2 * nu**3 * score))
        return Sensitivity(-(nu**2) * score[None], -(nu**2) * weight[None], np.array([[second]]))


class StudentT(_Shaped):
    """U is Gamma(nu / 2, nu / 2)."""

    name = "t"
    ranges: ClassVar = {"nu": (0.1, 200.0)}

    @property
    def variance_factor(self) -> float:
        (nu,) = self.values
        return nu / (nu - 2) if nu > 2 else math.inf

    def posterior(self, distances: np.ndarray, sizes: Sizes) -> Posterior:
        (nu,) = self.values
        constants = _t_constants(nu, sizes if isinstance(sizes, int) else int(sizes.max()))
        weight = (nu + sizes) / (nu + distances)  # (2.23)
        log_density = constants[sizes] - 0.5 * (nu + sizes) * np.log1p(distances / nu)
        return Posterior(log_density, weight, 2 * weight / (nu + distances))

    def sensitivity(self, distances: np.ndarray, sizes: Sizes, weighted: Weighted = np.asarray) -> Sensitivity:
        (nu,) = self.values
        shapes = (nu + np.arange(np.max(sizes) + 1)) / 2
        digamma, trigamma = special.digamma(shapes), special.zeta(2, shapes)
        excess = (distances - sizes) / (nu + distances)
        weight = excess / (nu + distances)
        score = digamma[sizes] - digamma[0] - np.log1p(distances / nu) + excess
        curvature = (trigamma[sizes] - trigamma[0]) / 2 + distances / (nu + distances) / nu - weight
        return self._by_coordinate(score / 2, weight, curvature / 2, weighted)

    def tail(self, distances: np.ndarray, sizes: Sizes) -> np.ndarray:
        return special.fdtrc(sizes, self.values[0], distances / sizes)  # (2.27)


@lru_cache(maxsize=64)
def _t_constants(nu: float, most: int) -> np.ndarray:
    """The log of the constant in (1.8), by size. Through the beta function it keeps its digits for any nu."""
    half = np.arange(1, most + 1) / 2
    return np.append(0.0, special.gammaln(half) - special.betaln(nu / 2, half) - half * math.log(nu * math.pi))


class Slash(_Shaped):
    """U is Beta(nu, 1)."""

    name = "slash"
    ranges: ClassVar = {"nu": (0.1, 50.0)}

    @property
    def variance_factor(self) -> float:
        (nu,) = self.values
        return nu / (nu - 1) if nu > 1 else math.inf

    def posterior(self, distances: np.ndarray, sizes: Sizes) -> Posterior:
        """(1.10) and (2.24), with the integrand u^(nu + p/2 - 1) exp(-u d² / 2)."""
        (nu,) = self.values
        log_integral, weight, square = _truncated_gamma(nu + sizes / 2, distances / 2)
        return Posterior(math.log(nu) - 0.5 * sizes * LOG_TWO_PI + log_integral, weight, square - weight**2)

    def sensitivity(self, distances: np.ndarray, sizes: Sizes, weighted: Weighted = np.asarray) -> Sensitivity:
        """The incomplete gamma function has no closed derivative by its shape, so five points stand in for it."""
        (nu,) = self.values
        shape = nu + sizes / 2
        step = 4e-3 * shape
        logs, weights, _ = map(
            np.array, zip(*(_truncated_gamma(shape + k * step, distances / 2) for k in range(-2, 3)))
        )
        first, second = np.array([1, -8, 0, 8, -1]) / 12, np.array([-1, 16, -30, 16, -1]) / 12
        return self._by_coordinate(
            1 / nu + first @ logs / step, first @ weights / step, second @ logs / step**2 - 1 / nu**2, weighted
        )

    def tail(self, distances: np.ndarray, sizes: Sizes) -> np.ndarray:
        """(2.28), as a sum of two positive terms."""
        log_integral = _log_integral(self.values[0] + sizes / 2, distances / 2)
        beyond = special.xlogy(sizes / 2, distances / 2) + log_integral - special.gammaln(sizes / 2)
        return special.chdtrc(sizes, distances) + np.exp(beyond)


def _log_integral(shape: float | np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Of u^(shape - 1) exp(-rate u) from 0 to 1. Near the centre the incomplete gamma underflows: Kummer's series."""
    share = special.gammainc(shape, rate)
    with np.errstate(all="ignore"):
        result = special.gammaln(shape) + np.log(share) - shape * np.log(rate)
    if (central := share < 1e-30).any():
        own = np.broadcast_to(shape, rate.shape)[central]
        result[central] = np.log(special.hyp1f1(1, own + 1, rate[central]) / own) - rate[central]
    return result


def _truncated_gamma(shape: float | np.ndarray, rate: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`_log_integral`, and the means of u and u² under its integrand. The recurrence is stable downwards."""
    highest = _log_integral(shape + 2, rate)
    edge = np.exp(-rate - highest)
    middle = (rate + edge) / (shape + 1)
    lowest = (rate * middle + edge) / shape
    return highest + np.log(lowest), middle / lowest, 1 / lowest


class Contaminated(Mixture):
    """U is gamma with probability xi, and else 1. The coordinates are logit xi and log gamma."""

    name = "contaminated"
    ranges: ClassVar = {"xi": (1e-4, 0.95), "gamma": (1e-20, 0.9)}

    @property
    def variance_factor(self) -> float:
        xi, gamma = self.values
        return 1 - xi + xi / gamma

    @property
    def coordinates(self) -> np.ndarray:
        return np.array([special.logit(self.values[0]), math.log(self.values[1])])

    @property
    def slopes(self) -> np.ndarray:
        xi, gamma = self.values
        return np.array([xi * (1 - xi), gamma])

    @classmethod
    def at(cls, coordinates: np.ndarray) -> Mixture:
        return cls((float(special.expit(coordinates[0])), math.exp(coordinates[1])))

    @classmethod
    def guesses(cls, distances: np.ndarray) -> list[Mixture]:
        """The likelihood can have a mode for mild contamination, and another for the farthest row alone."""
        farthest = (1 / (1 + len(distances)), (1 + float(np.median(distances))) / (2 + float(distances.max())))
        return [cls((0.1, 0.2)), cls((0.5, 0.5)), cls(farthest)]

    def _components(self, distances: np.ndarray, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        """The logs of the two terms of (1.9), less their common constant."""
        xi, gamma = self.values
        return math.log1p(-xi) - distances / 2, math.log(xi) + (sizes * math.log(gamma) - gamma * distances) / 2

    def posterior(self, distances: np.ndarray, sizes: Sizes) -> Posterior:
        gamma = self.values[1]
        core, wide = self._components(distances, sizes)
        inside, outside = special.expit(core - wide), special.expit(wide - core)
        log_density = np.logaddexp(core, wide) - 0.5 * sizes * LOG_TWO_PI
        return Posterior(log_density, inside + gamma * outside, inside * outside * (1 - gamma) ** 2)  # (2.25)

    def sensitivity(self, distances: np.ndarray, sizes: Sizes, weighted: Weighted = np.asarray) -> Sensitivity:
        xi, gamma = self.values
        core, wide = self._components(distances, sizes)
        outside = special.expit(wide - core)
        doubt = outside * special.expit(core - wide)
        odds = np.array([np.ones(len(distances)), (sizes - gamma * distances) / 2])  # the slopes of wide - core
        weight = (gamma - 1) * doubt * odds
        weight[1] += gamma * outside
        direct = np.diag([weighted(odds[0]).sum() * xi * (1 - xi), gamma * weighted(outside) @ distances / 2])
        return Sensitivity(outside * odds - [[xi], [0]], weight, weighted(doubt) * odds @ odds.T - direct)

    def tail(self, distances: np.ndarray, sizes: Sizes) -> np.ndarray:
        xi, gamma = self.values
        return xi * special.chdtrc(sizes, gamma * distances) + (1 - xi) * special.chdtrc(sizes, distances)  # (2.29)


FAMILIES: dict[str, type[Mixture]] = {kind.name: kind for kind in (Mixture, StudentT, Slash, Contaminated)}


def mixture_of(family: Distribution) -> Mixture:
    """Its `values` are empty if they are to be estimated."""
    return FAMILIES[family.name](tuple(float(a) for a in family.arguments if not isinstance(a, Distribution)))
