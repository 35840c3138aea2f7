"""The arrays that the kernels work on.

The variables v of a group are the items' latent responses, followed by the factors. They satisfy
v = coefficients v + e, where e has the covariance `residual`.
"""

from typing import NamedTuple

import numpy as np

# A fixed covariate never moves, a normal margin only by location and scale, a ranked one by any increasing map.
FIXED, NORMAL, RANKED, LATENT = range(4)
GDP_PRIOR, NORMAL_PRIOR = range(2)


class Graph(NamedTuple):
    """The shapes depend on the number of variables alone, so the graphs of several groups stack."""

    role: np.ndarray
    order: np.ndarray  # parents before their children, and leaves last
    parents: np.ndarray  # of variable j: parents[j, :n_parents[j]]
    n_parents: np.ndarray
    leaf: np.ndarray  # an item with no child and no residual covariance
    linked: np.ndarray  # has a residual covariance
    prior: np.ndarray  # by child and parent: the kind and its two arguments
    shape: np.ndarray  # of the LKJ prior where a residual correlation is free, else 0
    rotates: np.ndarray  # pairs of uncorrelated factors with mostly the same children


class State(NamedTuple):
    values: np.ndarray  # variables by rows
    coefficients: np.ndarray  # by child and parent
    prior_variance: np.ndarray  # of each coefficient, given the prior's mixing variables
    residual: np.ndarray
    residual_precision: np.ndarray


class Learned(NamedTuple):
    """Scale k is that of the priors of cells[first[k]:first[k + 1]], and has itself the prior gamma(shape, rate)."""

    first: np.ndarray
    cells: np.ndarray  # group, target, source
    share: np.ndarray  # of its parameter's prior that a cell bears
    shape: float
    rate: float


class Ranks(NamedTuple):
    """Level l of item j is rows[j, e[l]:e[l + 1]], where e = edges[first[j]:first[j + 1]]. Missing rows follow."""

    rows: np.ndarray
    first: np.ndarray
    edges: np.ndarray


class Gaps(NamedTuple):
    """Rows edges[k]:edges[k + 1] lack the leaves missing[k]."""

    edges: np.ndarray
    missing: np.ndarray


class Constrained(NamedTuple):
    """All groups of a model whose parameters are tied or fixed on the correlation scale, by group first."""

    coefficients: np.ndarray
    residual: np.ndarray
    residual_precision: np.ndarray
    moments: np.ndarray
    root: np.ndarray
    dof: np.ndarray


class Ties(NamedTuple):
    """Move k shifts cells[first_cell[k]:first_cell[k + 1]], and changes its `terms` likewise."""

    first_cell: np.ndarray
    cells: np.ndarray  # group, is an arrow, target, source
    weights: np.ndarray  # by which each cell follows its move
    first_term: np.ndarray
    terms: np.ndarray  # group, and a leaf or -1 for all variables
    share: np.ndarray  # of its parameter's prior that an arrow bears, by group, child and parent
    power: np.ndarray  # of each residual variance in the prior's density
    lkj_power: np.ndarray  # of each residual variance given the residuals before it
