"""Parameter expansion (Liu, Rubin and Wu, 1998).

EM is slow to move all loadings together, since the E step takes the factors' origin, scale and axes as known. So the
M step also fits a linear map of the factors, and the coefficients absorb it.
"""

from collections.abc import Sequence

import numpy as np

from semsyntax.backends.fiml.expectation import Expectation, FactorMoments
from semsyntax.backends.fiml.factor_model import FactorModel
from semsyntax.compiler.problem import Problem
from semsyntax.numerics.linear_algebra import cholesky, solve_with


class Expansion:
    """Entry (k, l) of the map adds factor k's loadings to column l of the coefficients, in all groups alike.

    It is allowed if that keeps every fixed value and every equality. Products of such maps keep them too.
    """

    def __init__(self, problem: Problem, models: Sequence[FactorModel]) -> None:
        self._models, side = models, models[0].coefficients.index.shape[1]
        allowed, marked = [], {}
        if len({model.structure.names[: model.structure.n_observed] for model in models}) == 1:
            generic = 1 + np.sin(np.arange(1, problem.table.n_free + 1)) ** 2  # distinct, and none is zero
            values = np.concatenate([model.coefficients.at(generic) for model in models])
            index = np.concatenate([model.coefficients.index for model in models])
            for k in range(1, side):
                allowed += [(k, column) for column in range(side) if _keeps(values[:, k], column, index)]
                free = index[:, k] >= 0
                if values[~free, k].any() and _keeps(values[:, k] * free, k, index):
                    marked[k] = _unit_powers(problem, models, k - 1)
        self._sources, self._targets = np.array(allowed, dtype=np.intp).reshape(-1, 2).T
        self._transposed = np.equal.outer(self._sources, self._targets) & np.equal.outer(self._targets, self._sources)
        self._marked = [k for k, powers in marked.items() if powers is not None]
        self._powers = np.array([marked[k] for k in self._marked])

    def apply(
        self,
        parameters: np.ndarray,
        expected: Sequence[Expectation],
        factors: Sequence[FactorMoments],
        crosses: Sequence[np.ndarray],
    ) -> None:
        inverse = self._fit(expected, factors) if len(self._sources) else None
        if inverse is None and not self._marked:
            return
        stretch = self._stretch(parameters, expected, crosses)
        forward = (np.eye(len(stretch)) if inverse is None else np.linalg.inv(inverse)) / stretch
        coefficients = [model.coefficients for model in self._models]
        moved = [np.where(own.free, parameters[own.index], own.fixed * stretch) @ forward for own in coefficients]
        for own, values in zip(coefficients, moved):
            parameters[own.index[own.free]] = values[own.free]
        if self._marked:
            parameters *= np.exp(np.log(stretch[self._marked]) @ self._powers)

    def _stretch(
        self, parameters: np.ndarray, expected: Sequence[Expectation], crosses: Sequence[np.ndarray]
    ) -> np.ndarray:
        """By column, the best multiple of a factor's fixed loadings. A change of its unit then restores them."""
        stretch, marked = np.ones(crosses[0].shape[1]), self._marked
        if marked:
            normal, right = np.zeros((len(stretch),) * 2), np.zeros(len(stretch))
            for model, own, cross in zip(self._models, expected, crosses):
                fixed = model.coefficients.fixed
                weighted = fixed / model.residual_variances.at(parameters)[:, None]
                normal += np.einsum("ja,jab,jb->ab", weighted, own.products, fixed)
                right += np.einsum("ja,ja->a", weighted, cross)
            step = np.linalg.solve(normal[marked][:, marked], right[marked])
            stretch[marked] += step / max(1.0, 2 * np.abs(step).max())  # a unit stays positive
        return stretch

    def _fit(self, expected: Sequence[Expectation], factors: Sequence[FactorMoments]) -> np.ndarray | None:
        """One Newton step from the identity, for the map B under which B f best fits the factors' model.

        None unless it lowers the sum of n (tr(precision E[(B f - mean)(B f - mean)']) / 2 - log |B|).
        """
        side, n = len(factors[0].mean) + 1, sum(own.n for own in expected)
        rows, columns = self._sources - 1, self._targets
        slope, curve = np.zeros(len(rows)), np.zeros((len(rows), len(rows)))
        for own, model in zip(expected, factors):
            mean = np.append(1.0, own.factor_mean)
            second, mixed = np.outer(mean, mean), np.outer(own.factor_mean - model.mean, mean)
            second[1:, 1:] += own.factor_covariance
            mixed[:, 1:] += own.factor_covariance
            slope += own.n * (model.precision @ mixed)[rows, columns]
            curve += own.n * model.precision[rows[:, None], rows] * second[columns[:, None], columns]
        root = cholesky(curve + n * self._transposed)
        if root is None:
            return None
        on_diagonal = self._sources == columns
        step = solve_with(root, n * on_diagonal - slope)
        inverse = np.eye(side)
        inverse[self._sources, columns] += step
        sign, log_determinant = np.linalg.slogdet(inverse)
        change = step @ (slope + 0.5 * curve @ step) - n * log_determinant
        return inverse if sign > 0 and change < 1e-14 * n else None


def _keeps(added: np.ndarray, column: int, index: np.ndarray) -> bool:
    if added[index[:, column] < 0].any():
        return False
    change = np.zeros(index.shape)
    change[:, column] = added
    by_parameter = np.zeros(index.max() + 2)
    by_parameter[index] = change
    return np.array_equal(by_parameter[index], change)


def _unit_powers(problem: Problem, models: Sequence[FactorModel], factor: int) -> np.ndarray | None:
    """The power of a factor's unit in each parameter of the structure; None if a constraint pins that unit."""
    rows, powers = [], []
    for model in models:
        ram = model.structure
        for entries, of_source in ((ram.directed, -1), (ram.symmetric, 1), (ram.intercepts, 0)):
            rows.append(entries.rows)
            powers.append((entries.i == factor) + of_source * (entries.j == factor))
    row, power = np.concatenate(rows), np.concatenate(powers)
    matters = problem.fixed_values[row] != 0
    index, power = problem.row_index[row[matters]], power[matters]
    by_parameter = np.zeros(problem.table.n_free + 1)
    by_parameter[index[index >= 0]] = power[index >= 0]
    return by_parameter[:-1] if np.array_equal(by_parameter[index], power) else None
