"""Inference for estimates that minimize the sum over groups of n (s - sigma)' W (s - sigma), for any weight W.

The formulas are Browne's (1984) and Satorra and Bentler's (1994).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np


def weigh(weight: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """`weight @ moments`, where a diagonal weight is given as a vector."""
    return (weight * moments.T).T if weight.ndim == 1 else weight @ moments


@dataclass(frozen=True, eq=False)
class WeightedMoments:
    """One group. A diagonal `weight` is given as a vector. `gamma` / `n` is the covariance of the sample moments."""

    n: float
    jacobian: np.ndarray  # moments by parameters
    weight: np.ndarray
    gamma: np.ndarray

    def weigh(self, matrix: np.ndarray) -> np.ndarray:
        return weigh(self.weight, matrix)


class Sandwich:
    """`bread` is the inverse of `information`, within whatever constraints the model has."""

    def __init__(self, groups: Sequence[WeightedMoments]) -> None:
        self.groups = groups
        self._weighted = [group.weigh(group.jacobian) for group in groups]

    @cached_property
    def _spread(self) -> list[np.ndarray]:
        return [group.gamma @ weighted for group, weighted in zip(self.groups, self._weighted)]

    @cached_property
    def information(self) -> np.ndarray:
        return np.asarray(sum(g.n * g.jacobian.T @ weighted for g, weighted in zip(self.groups, self._weighted)))

    @cached_property
    def meat(self) -> np.ndarray:
        return np.asarray(sum(g.n * w.T @ spread for g, w, spread in zip(self.groups, self._weighted, self._spread)))

    def covariance(self, bread: np.ndarray) -> np.ndarray:
        return bread @ self.meat @ bread

    def traces(self, bread: np.ndarray) -> tuple[float, float]:
        """tr(U Gamma) and tr((U Gamma)^2), where U = W - W Delta bread Delta' W; U itself is never formed."""
        fitted = bread @ self.meat
        first, second = -np.trace(fitted), np.vdot(fitted, fitted.T)
        for group, spread in zip(self.groups, self._spread):
            product = group.weigh(group.gamma)
            first += np.trace(product)
            second += np.vdot(product, product.T) - 2 * group.n * np.vdot(bread, spread.T @ group.weigh(spread))
        return float(first), float(second)
