"""The log posterior and its gradient, in the sampler's coordinates."""

import math

import numpy as np

from semsyntax.backends.nuts.correlation_kernels import place_block, pull_block
from semsyntax.backends.nuts.likelihood_kernels import group_log_likelihood, invert
from semsyntax.backends.nuts.scalar_kernels import joint_log_prior, place_scalars, pull_scalars, terms_log_prior
from semsyntax.backends.nuts.target import Target
from semsyntax.numerics.kernel import fast_kernel


@fast_kernel
def log_density(target: Target, x: np.ndarray, values: np.ndarray, gradient: np.ndarray) -> float:
    """Fills `gradient` and the coordinates' slots of `values`. Outside the support it is -inf."""
    by_value, slopes = np.zeros(len(values)), np.empty((len(target.scalars), 3))
    total = place_scalars(target.scalars, target.products, x, values, gradient, slopes)
    total += joint_log_prior(target.ratios, values, by_value)
    end = 0
    for block in target.blocks:
        end += 5 * block.size * block.size
    room, end = np.zeros(end), 0
    for block in target.blocks:
        begin, end = end, end + 5 * block.size * block.size
        members = target.members[block.first_member : block.first_member + block.size]
        kept = room[begin:end].reshape(5, block.size, block.size)
        total += place_block(members, target.pairs[block.first_pair : block.last_pair], x, values, gradient, kept)
    if len(target.terms):
        total += terms_log_prior(target.terms, target.sums, values, by_value)
    for guard in target.guards:
        matrix = np.empty(guard.size * guard.size)
        for k in range(len(matrix)):
            matrix[k] = values[target.guarded[guard.first + k]]
        if not math.isfinite(invert(matrix.reshape(guard.size, guard.size))):
            total = -np.inf
    for group in target.groups:
        count = group.last_row - group.first_row
        total += group_log_likelihood(
            group.size,
            group.n,
            target.cells[group.first_cell : group.last_cell],
            target.patterns[group.first_pattern : group.last_pattern],
            target.gaps,
            target.data[group.first_value : group.first_value + count * group.observed].reshape(count, group.observed),
            target.weights[group.first_row : group.last_row],
            values,
            by_value,
        )
    end = 0
    for block in target.blocks:
        begin, end = end, end + 5 * block.size * block.size
        members = target.members[block.first_member : block.first_member + block.size]
        kept = room[begin:end].reshape(5, block.size, block.size)
        pull_block(members, target.pairs[block.first_pair : block.last_pair], by_value, gradient, kept)
    pull_scalars(target.scalars, target.products, values, by_value, gradient, slopes)
    return total if math.isfinite(total) else -np.inf


def evaluate(target: Target, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The log density, its gradient, and the value in every slot."""
    values, gradient = target.constants.copy(), np.empty(len(x))
    return log_density(target, np.ascontiguousarray(x), values, gradient), gradient, values
