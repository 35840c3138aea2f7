"""Puts the rotated factors of a replication in the order and with the signs of the full sample's."""

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.errors import SpecificationError
from semsyntax.numerics.rotation.blocks import turn_rows
from semsyntax.numerics.rotation.solve import plan_rotation, rotation_of


class Alignment:
    """By the signed permutation that brings the standardized loadings nearest, in least squares."""

    def __init__(self, problem: Problem, parameters: np.ndarray) -> None:
        self._rotation = rotation = rotation_of(problem)
        try:
            self._linked = plan_rotation((problem.unrotated or problem).table, rotation)[1]
        except SpecificationError:  # the model was fitted as it stands, and its factors keep the signs of their start
            self._linked = []
        values, self._wanted = problem.row_values(parameters), []
        for anchor in (own.anchor for own in self._linked):
            group = problem.sample.groups[anchor.group - 1]
            variances = dict(zip(group.names, group.covariance.diagonal())) | dict.fromkeys(problem.table.categories, 1)
            self._wanted.append(values[anchor.loadings] / np.array([variances[item] for item in anchor.items])[:, None])

    def __call__(self, row_values: np.ndarray) -> np.ndarray:
        from scipy.optimize import linear_sum_assignment

        values = row_values.copy()
        for own, wanted in zip(self._linked, self._wanted):
            agreement = values[own.anchor.loadings].T @ wanted
            size = len(agreement)
            order, first = np.arange(size), self._rotation.n_placed(size)
            order[first:] = first + linear_sum_assignment(np.abs(agreement.T[first:, first:]), maximize=True)[1]
            signs = np.where(agreement[order, np.arange(size)] < 0, -1.0, 1.0)
            turn_rows(values, own.blocks, np.eye(size)[:, order] * signs)
        return values
