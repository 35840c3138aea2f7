"""A problem with its priors, compiled for the sampler."""

import numpy as np

from semsyntax.backends.bayes.nuts.blocks import Blocks
from semsyntax.backends.bayes.nuts.priors import Prior, parameter_priors
from semsyntax.backends.bayes.nuts.scalars import Scalars
from semsyntax.backends.bayes.nuts.shifts import Shifts
from semsyntax.backends.bayes.nuts.statistics import likelihood_arrays
from semsyntax.backends.bayes.nuts.target import Target
from semsyntax.backends.shared.implied import Implied
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.starts import starting_values


class BayesianModel:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.start = with_intercepts(problem, starting_values(problem))
        rows = problem.row_values(self.start)
        means = [np.nan_to_num(Implied(ram, rows).full_mean) for ram in problem.rams]
        self.priors: list[Prior] = parameter_priors(problem, means)
        scalars = Scalars(problem, self.priors)
        self.size, self.hyperparameters, self.near = scalars.size, scalars.hyperparameters, scalars.near
        fixed = problem.row_index < 0
        slots = np.where(fixed, self.size + np.cumsum(fixed) - 1, problem.row_index)
        constants = [0.0] * self.size + problem.fixed_values[fixed].tolist() + [0.0]
        blocks = Blocks(problem, self.priors, slots, zero=len(constants) - 1)
        shifts = Shifts(problem, slots, constants)
        records = shifts.apply(scalars.records, self.priors)
        arrays = blocks.arrays() | likelihood_arrays(problem, slots)
        self.target = Target(np.array(constants), records, shifts.products, **arrays)


def with_intercepts(problem: Problem, parameters: np.ndarray) -> np.ndarray:
    """Sets the intercepts that have no `start()` to reproduce the sample's means as nearly as they can."""
    table = problem.table
    stated = {row.index for row in table.rows if row.start is not None}
    free = sorted({row.index for row in table.rows if row.op == "~1" and row.free} - stated)
    if not free:
        return parameters
    rows, designs, residuals = problem.row_values(parameters), [], []
    for ram, group in zip(problem.rams, problem.sample.groups):
        implied, deviations = Implied(ram, rows), np.sqrt(group.covariance.diagonal())
        members = problem.row_index[ram.intercepts.rows, None] == free
        designs.append(implied.total[: ram.n_observed, ram.intercepts.i] @ members / deviations[:, None])
        residuals.append((group.mean - implied.mean) / deviations)
    design = np.nan_to_num(np.vstack(designs))
    lengths = np.linalg.norm(design, axis=0)
    lengths[lengths == 0] = 1.0
    result = parameters.copy()
    result[free] += np.linalg.lstsq(design / lengths, np.nan_to_num(np.concatenate(residuals)))[0] / lengths
    return result
