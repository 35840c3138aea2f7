"""The independence model under a scaled test. It is a set of saturated models for separate blocks of variables."""

import numpy as np

from semsyntax.backends.fiml.robust import NormalInference, Recipe
from semsyntax.backends.fiml.robust_traces import baseline_blocks, marginal_likelihood_trace, moment_baseline_trace
from semsyntax.data.sample import GroupSample
from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.numerics.normal.saturated import fit_saturated
from semsyntax.numerics.sandwich import Sandwich, Traces, WeightedMoments


def baseline_moments(group: GroupSample, covariates: list[int]) -> tuple[np.ndarray, np.ndarray]:
    mean, covariance = group.mean.copy(), np.zeros_like(group.covariance)
    for block in baseline_blocks(group, covariates):
        if group.complete:
            covariance[np.ix_(block, block)] = group.covariance[np.ix_(block, block)]
        else:
            own = fit_saturated(group.marginal(block))
            mean[block], covariance[np.ix_(block, block)] = own.mean, own.covariance
    return mean, covariance


def baseline_traces(model: NormalInference, k: int, covariates: list[int], recipe: Recipe) -> Traces:
    """Of one group."""
    space, which = model.space(k), recipe.information
    group = space.group
    if which.structured and not recipe.of_moments:
        free = [block for block in baseline_blocks(group, covariates) if not set(block) <= set(space.fixed)]
        fitted = sum(marginal_likelihood_trace(group, block, space.means, which.kind) for block in free)
        return Traces(model.saturated_trace(k, recipe) - fitted)
    if which.structured and which.kind == "expected" and group.complete and not recipe.second_order:
        return Traces(moment_baseline_trace(group, covariates, space.fixed))
    saturated, own = model.moments(k, structured=False), baseline_moments(group, covariates)
    jacobian = space.baseline_jacobian(covariates)
    weight = space.information(which.kind, *(own if which.structured else saturated))
    curvature = space.information("observed", *own) if which.hessian else weight
    moments = WeightedMoments(1, jacobian, weight, space.gamma(which.kind, *saturated))
    return Sandwich(precision_of(jacobian.T @ curvature @ jacobian), [moments]).traces(recipe.second_order)
