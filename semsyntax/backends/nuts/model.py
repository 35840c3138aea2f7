"""A problem with its priors, compiled for the sampler."""

from dataclasses import replace

import numpy as np

from semsyntax.backends.nuts.blocks import Blocks
from semsyntax.backends.nuts.defaults import join_loadings, widen_defaults
from semsyntax.backends.nuts.origin import FirstWave
from semsyntax.backends.nuts.peak import find_peak
from semsyntax.backends.nuts.priors import Prior, parameter_priors
from semsyntax.backends.nuts.scalars import Scalars
from semsyntax.backends.nuts.shifts import Shifts
from semsyntax.backends.nuts.shrinkage import Shrinkage
from semsyntax.backends.nuts.statistics import likelihood_arrays
from semsyntax.backends.nuts.target import Target
from semsyntax.backends.nuts.time_zero import TimeZero
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.starts import starting_values
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.search.intercepts import with_intercepts


class BayesianModel:
    """Its `problem` and all its parameters are at the first wave's origin; `origin` leads back to the written ones."""

    def __init__(self, written: Problem) -> None:
        self.origin = FirstWave(written)
        self.problem = problem = self.origin.problem
        self.start = with_intercepts(problem, starting_values(problem))
        rows = problem.row_values(self.start)
        means = [np.nan_to_num(Implied(ram, rows).full_mean) for ram in problem.rams]
        self.priors: list[Prior] = parameter_priors(problem, means)
        for index in self.origin.held:
            self.priors[index] = replace(self.priors[index], at_time_zero=True)
        self.shrinkage = Shrinkage.by_design(problem, self.priors, self.start[None], {})
        self.peak = find_peak(problem, self.shrinkage)
        if self.peak is not None and self.peak.finite:
            self.priors = widen_defaults(self.priors, self.peak.parameters, self.peak.errors)
            self.priors = join_loadings(problem, self.priors, self.peak.parameters, self.peak.root)
        scalars = Scalars(problem, self.priors)
        self.size, self.hyperparameters, self.near = scalars.size, scalars.hyperparameters, scalars.near
        fixed = problem.row_index < 0
        slots = np.where(fixed, self.size + np.cumsum(fixed) - 1, problem.row_index)
        constants = [0.0] * self.size + problem.fixed_values[fixed].tolist() + [0.0]
        blocks = Blocks(problem, self.priors, slots, zero=len(constants) - 1)
        shifts = Shifts(problem, slots, constants)
        records = shifts.apply(scalars.records, self.priors)
        arrays = blocks.arrays() | likelihood_arrays(problem, slots)
        plain = Target(np.array(constants), records, shifts.products, scalars.ratios, **arrays)
        self.time_zero = TimeZero(plain, self.origin, self.priors)
        self.target = self.time_zero.sampled
