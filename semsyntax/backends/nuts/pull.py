"""Says where a prior, default or written, holds an estimate far from what the data say."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from semsyntax.backends.nuts.model import BayesianModel
from semsyntax.backends.nuts.peak import Peak, nearest_peak, penalized_point
from semsyntax.backends.nuts.shrinkage import Shrinkage
from semsyntax.backends.nuts.signs import facing
from semsyntax.backends.nuts.wording import parameter_name, prior_text
from semsyntax.errors import listed
from semsyntax.numerics.reflections import reflections

_FALSE_ALARMS = 0.02  # at most, if every written prior is far tighter than the data, and right
_FAR_BY_DESIGN = 4.0  # standard errors
_LEAST_SHARE = 0.5  # of its standard error, that a weak prior leaves a posterior standard deviation
_SHOWN = 3
_TRIED_DRAWS = 15


def pull_notes(model: BayesianModel, draws: np.ndarray) -> list[str]:
    """`draws` are by slot, with their signs aligned."""
    problem, shrinkage, peak = model.problem, model.shrinkage, model.peak
    scales = {name: float(np.sqrt(np.mean(draws[:, slot] ** 2))) for name, slot in model.hyperparameters.items()}
    draws = draws[:, : problem.table.n_free]
    if len(shrinkage.owners):
        shrinkage = Shrinkage.by_design(problem, model.priors, draws, scales)
    some = draws[:: max(len(draws) // _TRIED_DRAWS, 1)]
    points = [penalized_point(problem, shrinkage, draw) for draw in some]
    values = np.array([np.inf if point is None else point.value for point in points])
    best = some[values.argmin()]
    if len(shrinkage.owners):
        peak = nearest_peak(problem, shrinkage, best)
    if peak is None:
        return []
    notes = []
    if peak.finite and (pulls := list(_pulls(model, shrinkage, peak, draws, best))):
        notes.append(
            f"The priors pull estimates far from what the data say: {'; '.join(pulls)}. Check the priors against the "
            "data's units, and compare with a fit under wider ones."
        )
    elif (loss := np.median(values) - peak.value) > problem.table.n_free + 15:  # half of n_free is to be expected
        notes.append(
            f"The priors keep the posterior far from the best fit to the data: a typical draw's log-likelihood is "
            f"{loss:.0f} below the maximum. Check the priors against the data's units, and compare with wider ones."
        )
    if peak.finite and (strains := list(_strains(model, shrinkage, peak))):
        notes.append(
            f"The priors of small variance pull estimates far from what the data say: {'; '.join(strains[:_SHOWN])}. "
            "Give such a parameter a wide prior of its own, or list it in @partial if the prior is on differences."
        )
    return notes or _time_zero_notes(model, peak, draws)


def _time_zero_notes(model: BayesianModel, peak: Peak, draws: np.ndarray) -> list[str]:
    """The data say so little about a distant time 0 that a prior there can settle the slope without any conflict."""
    if not (informed := sorted(model.time_zero.informed)):
        return []
    rows = model.origin.partly_back(informed)[1][informed]
    shares = (draws @ rows.T).std(axis=0) / np.linalg.norm(rows @ peak.root, axis=1)
    if not (tight := [index for index, share in zip(informed, shares) if share < _LEAST_SHARE]):
        return []
    names = listed(f"{prior_text(model, index)} on {parameter_name(model, index)}" for index in tight)
    return [
        f"The priors that are about time 0, far from the first wave at {model.origin.far:g}, say much more than the "
        f"data: {names}. They hold the slope's parameters too. If you mean the first wave, count time from it."
    ]


def _pulls(
    model: BayesianModel, shrinkage: Shrinkage, peak: Peak, draws: np.ndarray, best: np.ndarray
) -> Iterator[str]:
    """A gap in standard errors only makes a suspect. The profile likelihood decides, since it allows for skew."""
    problem, (constants, matrix) = model.problem, model.origin.partly_back(model.origin.held)
    spreads = np.maximum(peak.errors, draws.std(axis=0))
    estimates = facing(peak.parameters, np.median(draws, axis=0), spreads, reflections(problem.table))
    errors = peak.errors
    if model.origin.held:
        draws, estimates, errors = draws @ matrix.T, matrix @ estimates, np.linalg.norm(matrix @ peak.root, axis=1)
    middle, spreads = np.median(draws, axis=0), np.maximum(errors, draws.std(axis=0))
    written = np.array([not prior.default for prior in model.priors])
    written[shrinkage.owners] = False
    far = -ndtri(_FALSE_ALARMS / 2 / max(written.sum(), 1))
    gaps = np.abs(middle - estimates) / errors
    gaps[shrinkage.owners] = 0
    for blamed in (written, ~written):  # what a written prior moves drags other parameters along
        confirmed = False
        for index in np.argsort(-gaps * blamed)[: min((gaps[blamed] > 0.8 * far).sum(), _SHOWN)].tolist():
            holding = shrinkage.holding(index, matrix[index], middle[index], errors[index] / 30)
            held = nearest_peak(problem, holding, best)
            distance = gaps[index] * errors[index] / spreads[index]
            if held is not None:  # a profile that stopped short of its maximum gives only an upper limit
                profile = np.sqrt(2 * max(held.value - peak.value, 0))
                distance = profile if held.finite else min(profile, distance)
            if distance > far:
                confirmed = True
                mean, estimate = constants[index] + np.array([draws[:, index].mean(), estimates[index]])
                yield _account(model, index, mean, estimate, errors[index])
        if confirmed:
            return


def _account(model: BayesianModel, index: int, mean: float, estimate: float, error: float) -> str:
    cause = f"{'the default ' * model.priors[index].default}{prior_text(model, index)}"
    if estimate < 0 and model.problem.table.representatives()[index].is_variance:
        cause = "a prior that allows no negative variance"
    digits = 3 + max(int(np.log10(max(abs(mean), abs(estimate)) / abs(mean - estimate))), 0)
    return (
        f"{parameter_name(model, index)} is {mean:.{digits}g} under {cause}, where the data give "
        f"{estimate:.{digits}g} (standard error {error:.2g})"
    )


def _strains(model: BayesianModel, shrinkage: Shrinkage, peak: Peak) -> Iterator[str]:
    """Each prior that shrinks by design is left out in turn, as a case is from a regression, while the others stay."""
    scale = shrinkage.shares**-0.5
    residuals = (shrinkage.contrasts @ peak.parameters - shrinkage.targets) * scale
    leverages = ((shrinkage.contrasts @ peak.root) ** 2).sum(axis=1) * scale**2
    informed = leverages < 1 - 1e-7
    gaps = np.abs(residuals) * np.sqrt(leverages / np.where(informed, 1 - leverages, np.inf))
    rows, seen = model.problem.table.representatives(), set()
    for k in np.argsort(-gaps.round(6), kind="stable")[: (gaps > _FAR_BY_DESIGN).sum()]:
        index = int(shrinkage.owners[k])
        if rows[index].key not in seen:
            seen.add(rows[index].key)
            name, prior = parameter_name(model, index), prior_text(model, index)
            yield f"{name} by {gaps[k]:.1f} standard errors, under {prior}"
