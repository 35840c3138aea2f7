"""The independence model under a scaled test. It is a set of saturated regressions."""

from collections.abc import Sequence

import numpy as np

from semsyntax.backends.fiml.robust import NormalInference, Recipe
from semsyntax.backends.fiml.robust_traces import marginal_likelihood_trace, moment_baseline_trace
from semsyntax.data.sample import GroupSample
from semsyntax.ir.baseline import Baseline, signed_blocks
from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.numerics.normal.covariates import as_in_baseline
from semsyntax.numerics.normal.saturated import fit_saturated
from semsyntax.numerics.sandwich import Sandwich, Traces, WeightedMoments, crossed_trace


def baseline_moments(group: GroupSample, baseline: Baseline) -> tuple[np.ndarray, np.ndarray]:
    group = as_in_baseline(group, baseline.covariates)
    mean, covariance = group.mean.copy(), np.zeros_like(group.covariance)
    for targets, sources in baseline.regressions:
        block, q = sources + targets, len(sources)
        if group.complete or (group.unrestricted is not None and targets == baseline.covariates):
            centre, spread = group.given_moments[0][block], group.given_moments[1][np.ix_(block, block)]
        else:
            own = fit_saturated(group.marginal(block))
            centre, spread = own.mean, own.covariance
        slopes = spread[q:, :q] @ precision_of(spread[:q, :q])
        mean[targets] = centre[q:] + slopes @ (mean[sources] - centre[:q])
        covariance[targets] = slopes @ covariance[sources]
        covariance[:, targets] = covariance[targets].T
        explained = covariance[np.ix_(sources, sources)] - spread[:q, :q]
        covariance[np.ix_(targets, targets)] = spread[q:, q:] + slopes @ explained @ slopes.T
    return mean, covariance


def baseline_traces(model: NormalInference, baselines: Sequence[Baseline], recipe: Recipe) -> Traces:
    if not (recipe.second_order and model.problem.sample.shares_units):
        return sum((_of_group(model, *group, recipe) for group in enumerate(baselines)), Traces(0.0, 0.0))
    parts = [_sandwich(model, *group, recipe) for group in enumerate(baselines)]
    traces = sum((Sandwich(bread, [own]).traces(second=True) for bread, own in parts), Traces(0.0, 0.0))
    left = ((own.weight - own.weighted @ bread @ own.weighted.T, own.root) for bread, own in parts)
    return traces + Traces(0.0, crossed_trace(left))


def _of_group(model: NormalInference, k: int, baseline: Baseline, recipe: Recipe) -> Traces:
    space, which = model.space(k), recipe.information
    group = space.group
    if which.structured and not recipe.of_moments:
        free = signed_blocks([own for own in baseline.regressions if not set(own[0]) <= set(space.fixed)])
        fitted = sum(sign * marginal_likelihood_trace(group, block, space.means, which.kind) for sign, block in free)
        return Traces(model.saturated_trace(k, recipe) - fitted)
    plain = group.complete and not model.is_conditional(k) and not baseline.has_slopes
    if which.structured and which.kind == "expected" and plain and not recipe.second_order:
        return Traces(moment_baseline_trace(group, baseline, space.fixed))
    bread, moments = _sandwich(model, k, baseline, recipe)
    return Sandwich(bread, [moments]).traces(recipe.second_order)


def _sandwich(model: NormalInference, k: int, baseline: Baseline, recipe: Recipe) -> tuple[np.ndarray, WeightedMoments]:
    space, which, group = model.space(k), recipe.information, model.problem.sample.groups[k]
    saturated, own = model.moments(k, structured=False), baseline_moments(group, baseline)
    jacobian = space.baseline_jacobian(baseline, own[1])
    weight = space.information(which.kind, *(own if which.structured else saturated))
    curvature = space.information("observed", *own) if which.hessian else weight
    moments = WeightedMoments(1, jacobian, weight, *space.gamma(which.kind, *saturated))
    return precision_of(jacobian.T @ curvature @ jacobian), moments
