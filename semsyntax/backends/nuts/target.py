"""The log posterior as plain arrays, for the kernels.

The sampler moves in unbounded coordinates: one for each free parameter, in the table's order, then one for each
hyperparameter. Coordinate k gives the value in slot k; the slots after those hold constants.
"""

from typing import NamedTuple

import numpy as np

NORMAL, STUDENT, GDP, GAMMA, BETA, JOINT = range(6)


def _record(integers: str, reals: str = "", kind: type = np.int64) -> np.dtype:
    return np.dtype([*((name, kind) for name in integers.split()), *((name, float) for name in reals.split())])


# A coefficient, a standard deviation or a hyperparameter. Fields that name a slot hold -1 for none.
# Its prior is centred on `location` plus the value in `centre`, and has `scale` times the value in `spread`.
# `power` is 0 but for a standard deviation: then the prior is on that power of it, and the slot holds the variance.
# A unit step of the coordinate is `width` over the root of the value in `divisor`; the value in `shift` is taken off.
SCALAR = _record("slot family centre spread divisor shift power", "location scale shape second_shape lower upper width")

PRODUCT = _record("slot left right")  # one term of the sum in `slot`; all are formed before the first shifted scalar

# The scalars of the family JOINT, in runs that each have one multivariate Cauchy prior. `end` is that of its run.
RATIO = _record("slot end", "scale")

# A factor of the prior at the value in `slot`: a density as for a scalar, times that value to the `exponent`. If `left`
# and `right` name two variances, the value is a covariance and the density is at its correlation. JOINT is flat.
TERM = _record("slot left right family power", "location scale shape second_shape exponent")

# Variables whose free correlations form one matrix, and the ranges of their members and pairs.
BLOCK = _record("size first_member first_pair last_pair")
MEMBER = _record("slot", "exponent")  # a variance, and the power of its Cholesky pivot in the density
PAIR = _record(
    "slot i j", "a b", np.uint64
)  # a covariance, j < i; its correlation r has the factor (1 + r)^a (1 - r)^b

# Covariance matrices that fixed or shared values could make indefinite, as ranges of `guarded`.
GUARD = _record("size first")

GROUP = _record("size observed first_cell last_cell first_pattern last_pattern first_row last_row first_value", "n")
CELL = _record("matrix i j slot", kind=np.uint32)
PATTERN = _record("first_row last_row first_gap last_gap", "n")  # its rows count from the group's first


class Target(NamedTuple):
    """The data are pseudo-rows y with weights w: the sum of (y - w mean)(y - w mean)' is that over the real rows."""

    constants: np.ndarray  # by slot
    scalars: np.ndarray  # each after those that its prior depends on
    products: np.ndarray = np.zeros(0, PRODUCT)
    ratios: np.ndarray = np.zeros(0, RATIO)
    terms: np.ndarray = np.zeros(0, TERM)
    sums: np.ndarray = np.zeros(0, PRODUCT)  # that the terms read
    blocks: np.ndarray = np.zeros(0, BLOCK)
    members: np.ndarray = np.zeros(0, MEMBER)
    pairs: np.ndarray = np.zeros(0, PAIR)
    guards: np.ndarray = np.zeros(0, GUARD)
    guarded: np.ndarray = np.zeros(0, np.int64)  # slots, matrix by matrix
    groups: np.ndarray = np.zeros(0, GROUP)
    cells: np.ndarray = np.zeros(0, CELL)
    patterns: np.ndarray = np.zeros(0, PATTERN)
    gaps: np.ndarray = np.zeros(0, np.int64)  # the variables that each pattern lacks
    data: np.ndarray = np.zeros(0)
    weights: np.ndarray = np.zeros(0)


def prior_of(target: Target) -> Target:
    """Without the likelihood and the guards."""
    return Target(*target[: Target._fields.index("guards")])
