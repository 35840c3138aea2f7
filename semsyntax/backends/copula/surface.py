"""The normal likelihood of a correlation matrix of the responses, and the climb to its modes.

It stands in for the rank likelihood where a sampler cannot serve: to find modes, and to see what the data say alone.
A point holds the free parameters, and then the logarithm of each item's standard deviation in each group.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.backends.copula.arrays import NORMAL_PRIOR
from semsyntax.backends.copula.structure import Structure
from semsyntax.compiler.problem import Problem

_MOST_STEPS = 80
_LEAST_DAMPING, _MOST_DAMPING = 1e-11, 1e4
_LEVEL = 2e-3  # a gain in the log-likelihood that is worth no further step
# Powers of the residuals' determinant, which keep a mode off the boundary: as the priors do, or only just.
_PRIOR_BARRIER, _BARE_BARRIER = 0.5, 0.01


@dataclass(frozen=True, eq=False)
class Mode:
    parameters: np.ndarray
    covariance: np.ndarray  # huge in a direction that is not identified
    height: float
    log_mass: float  # Laplace's approximation, up to a constant
    reached: bool

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(abs(self.covariance.diagonal()))


class Surface:
    """`with_priors` adds the normal priors, the only ones that can have a sign or hold a coefficient tightly."""

    def __init__(
        self, problem: Problem, structures: Sequence[Structure], correlations: Sequence[np.ndarray], with_priors: bool
    ) -> None:
        self.problem, self.count = problem, problem.table.n_free
        ends = self.count + np.cumsum([0, *map(len, correlations)])
        self.size = int(ends[-1])
        self.groups = [
            _Group(problem, structure, correlation, sample.n - 1, np.arange(first, last), with_priors)
            for structure, correlation, sample, first, last in zip(
                structures, correlations, problem.sample.groups, ends, ends[1:]
            )
        ]

    def height(self, parameters: np.ndarray) -> float:
        return self._height(np.append(parameters, np.zeros(self.size - self.count)))

    def misfits(self, parameters: np.ndarray) -> list[np.ndarray]:
        """The residual correlations, by group."""
        self.height(parameters)
        return [own.correlation - own.implied[: len(own.scales), : len(own.scales)] for own in self.groups]

    def climb(self, start: np.ndarray) -> Mode | None:
        """By Fisher scoring with Marquardt's damping. None if nothing between `start` and zero is admissible."""
        for power in range(12):
            point = np.append(start * 0.7**power, np.zeros(self.size - self.count))
            if np.isfinite(height := self._height(point)):
                break
        else:
            return None
        damping, reached = 1e-3, False
        for _ in range(_MOST_STEPS):
            score, information, barrier = self._derivatives()
            curvature = information + barrier
            diagonal = np.diag(curvature.diagonal() + 1e-3)
            while damping < _MOST_DAMPING:
                step = np.linalg.solve(curvature + damping * diagonal, score)
                if (gain := self._height(point + step) - height) >= 0:
                    point, height = point + step, height + gain
                    break
                damping = max(10 * damping, 1e-6)
            else:
                gain = 0.0
            if gain < _LEVEL and (damping > 1e-3 or _expected_gain(curvature, diagonal, score) < 10 * _LEVEL):
                reached = True
                break
            damping = max(damping / 10, _LEAST_DAMPING)
        covariance = np.linalg.inv(information + _LEAST_DAMPING * diagonal)[: self.count, : self.count]
        # No mode is wider than the range of a correlation.
        volume = -0.5 * np.linalg.slogdet(curvature + np.eye(self.size))[1]
        return Mode(point[: self.count], covariance, height, height + volume, reached)

    def _height(self, point: np.ndarray) -> float:
        row_values = self.problem.row_values(point[: self.count])
        return sum(group.move_to(row_values, point) for group in self.groups)

    def _derivatives(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At the point whose height was taken last: the score, the information, and the barrier's curvature."""
        score, (information, barrier) = np.zeros(self.size), np.zeros((2, self.size, self.size))
        for group in self.groups:
            own, block = group.derivatives(), np.ix_(group.places, group.places)
            score[group.places] += own[0]
            information[block] += own[1]
            barrier[block] += own[2]
        return score, information, barrier


def _expected_gain(curvature: np.ndarray, diagonal: np.ndarray, score: np.ndarray) -> float:
    return float(score @ np.linalg.solve(curvature + _LEAST_DAMPING * diagonal, score)) / 2


class _Group:
    def __init__(
        self,
        problem: Problem,
        structure: Structure,
        correlation: np.ndarray,
        dof: int,
        scales: np.ndarray,
        with_priors: bool,
    ) -> None:
        self.structure, self.correlation, self.dof, self.scales = structure, correlation, dof, scales
        index = problem.row_index[structure.rows]
        arrow, self.target, self.source = structure.cells[index >= 0].T
        self.arrow, index = arrow == 1, index[index >= 0]
        parameters, columns = np.unique(index, return_inverse=True)
        self.places = np.append(parameters, scales)
        self.fills = np.eye(len(self.places))[columns]  # by cell and place
        self.barrier = _PRIOR_BARRIER if with_priors else _BARE_BARRIER
        kind, self.mean, deviation = structure.graph.prior[self.target, self.source].T
        uses = np.bincount(problem.row_index[problem.row_index >= 0])[index]
        self.weight = (with_priors & self.arrow & (kind == NORMAL_PRIOR)) / deviation**2 / uses

    def move_to(self, row_values: np.ndarray, point: np.ndarray) -> float:
        """The group's part of the height, which is minus infinity outside the model."""
        coefficients, residual = self.structure.matrices(row_values)
        items = len(self.correlation)
        self.effects = effects = np.linalg.inv(np.eye(len(residual)) - coefficients)
        np.fill_diagonal(residual, 0.0)
        try:
            self.unmix = np.linalg.inv(effects**2)
            np.fill_diagonal(residual, self.unmix @ (1 - (effects @ residual * effects).sum(axis=1)))
            self.residual, self.implied = residual, effects @ residual @ effects.T
            root, items_root = np.linalg.cholesky(residual), np.linalg.cholesky(self.implied[:items, :items])
        except np.linalg.LinAlgError:
            return -np.inf
        logs = point[self.scales].clip(-20, 20)
        self.precision = np.linalg.inv(self.implied[:items, :items])
        self.sample = self.correlation * np.exp(-logs - logs[:, None])
        self.ratio = np.sqrt(residual.diagonal()[self.source] / residual.diagonal()[self.target])
        self.unscaled = coefficients[self.target, self.source] * self.ratio
        fit = np.log(items_root.diagonal()).sum() + logs.sum() + 0.5 * (self.precision * self.sample).sum()
        prior = 2 * self.barrier * np.log(root.diagonal()).sum() - 0.5 * self.weight @ (self.unscaled - self.mean) ** 2
        return float(prior - self.dof * fit)

    def derivatives(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each cell, residual variance and scale changes the covariance by u v' + v u'."""
        effects, implied, precision, items = self.effects, self.implied, self.precision, len(self.correlation)
        u, v = effects[:, self.target], np.where(self.arrow, implied[:, self.source], effects[:, self.source])
        variances = -self.unmix @ (2 * u * v) @ self.fills  # they keep the diagonal at one
        chain = np.vstack([self.fills, variances, np.eye(len(self.places))[-items:]])
        u = np.hstack([u[:items], effects[:items], np.eye(items)])
        v = np.hstack([v[:items], effects[:items] / 2, implied[:items, :items]])
        left, right = precision @ u, precision @ v
        score = self.dof * ((self.sample - implied[:items, :items]) @ left * right).sum(axis=0) @ chain
        mixed = u.T @ right
        information = self.dof * chain.T @ ((u.T @ left) * (v.T @ right) + mixed * mixed.T) @ chain
        if self.weight.any():
            logs = variances / self.residual.diagonal()[:, None]
            slopes = self.ratio[:, None] * self.fills
            slopes += self.unscaled[:, None] * (logs[self.source] - logs[self.target]) / 2
            score -= self.weight * (self.unscaled - self.mean) @ slopes
            information += slopes.T * self.weight @ slopes
        links, every, inverse = ~self.arrow, np.arange(len(effects)), np.linalg.inv(self.residual)
        i, j = np.append(self.target[links], every), np.append(self.source[links], every)
        chain = np.vstack([self.fills[links], variances / 2])
        pairs = inverse[i][:, i] * inverse[j][:, j] + inverse[i][:, j] * inverse[j][:, i]
        score += 2 * self.barrier * inverse[i, j] @ chain
        return score, information, 2 * self.barrier * chain.T @ pairs @ chain
