"""The posterior predictive p-value, and data drawn from the model."""

from collections.abc import Sequence

import numpy as np

from semsyntax.backends.nuts.rows import residual_batches
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import Ram
from semsyntax.data.sample import GroupSample
from semsyntax.results.posterior.moments import moment_batches

_REPLICATES = 20_000


def predictive_p_value(problem: Problem, row_draws: np.ndarray, rng: np.random.Generator) -> float:
    """How often replicated data lie further from a draw than the real data do (Gelman, Meng and Stern, 1996)."""
    if any(group.n <= len(group.names) for group in problem.sample.groups):
        return np.nan
    realized, replicated = discrepancies(problem, row_draws, rng)
    return float(1 - np.searchsorted(np.sort(replicated), realized).mean() / _REPLICATES)


def discrepancies(problem: Problem, row_draws: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Likelihood ratios against the saturated model: the data's at each draw, with gaps filled, and replicates'."""
    means = problem.table.meanstructure
    realized, replicated = np.zeros(len(row_draws)), np.zeros(_REPLICATES)
    for k, (ram, group) in enumerate(zip(problem.rams, problem.sample.groups)):
        realized += _realized(ram, group, row_draws, means, rng)
        given = len(problem.fixed_columns[k])
        replicated += _replicated(group.n, ram.n_observed - given, given, means, rng)
    return realized, replicated


def _realized(ram: Ram, group: GroupSample, row_draws: np.ndarray, means: bool, rng: np.random.Generator) -> np.ndarray:
    p, result = ram.n_observed, np.empty(len(row_draws))
    if group.complete:
        for batch, moments in moment_batches(ram, row_draws):
            shift = (group.mean - moments.mean[:, :p]) * means
            result[batch] = _discrepancy(np.linalg.inv(moments.covariance[:, :p, :p]), group.covariance, shift)
    else:
        for batch, _, residuals in residual_batches(ram, group.rows, row_draws, rng):
            shift = residuals.values.mean(axis=1)
            centred = residuals.values - shift[:, None]
            result[batch] = _discrepancy(residuals.precision, centred.transpose(0, 2, 1) @ centred / group.n, shift)
    return group.n * result


def _discrepancy(precision: np.ndarray, covariance: np.ndarray, shift: np.ndarray) -> np.ndarray:
    spread = covariance + shift[:, :, None] * shift[:, None, :]
    log_ratio = np.linalg.slogdet(precision)[1] + np.linalg.slogdet(covariance)[1]
    return (precision * spread).sum(axis=(1, 2)) - log_ratio - shift.shape[1]


def _replicated(n: int, p: int, given: int, means: bool, rng: np.random.Generator) -> np.ndarray:
    """The discrepancy of a replicate does not depend on the draw. Bartlett's decomposition gives its distribution."""
    pivots = rng.chisquare(n - given - np.arange(1, p + 1), (_REPLICATES, p))
    rest = rng.gamma((p * (p - 1) / 2 + p * (given + means)) / 2, 2, _REPLICATES)
    return (pivots - n * np.log(pivots / n) - n).sum(axis=1) + rest


def draw_rows(
    ram: Ram, group: GroupSample, row_draws: np.ndarray, given: Sequence[int], rng: np.random.Generator
) -> np.ndarray:
    """Draws by rows by variables. Fixed covariates keep their values, where the rows are known."""
    p = ram.n_observed
    given = list(given) if group.values is not None else []
    drawn = [k for k in range(p) if k not in given]
    result = np.empty((len(row_draws), group.n, p))
    for batch, moments in moment_batches(ram, row_draws, group.n * p):
        mean, covariance = moments.mean[:, None, drawn], moments.covariance[:, drawn][:, :, drawn]
        if given:
            across = moments.covariance[:, given][:, :, drawn]
            slopes = np.linalg.solve(moments.covariance[:, given][:, :, given], across)
            mean = mean + (group.rows[:, given] - group.mean[given]) @ slopes
            covariance = covariance - across.transpose(0, 2, 1) @ slopes
            result[batch][:, :, given] = group.rows[:, given]
        # A vague prior can draw a matrix that is singular within rounding, which Cholesky's method would refuse.
        scale = np.sqrt(np.abs(covariance.diagonal(axis1=1, axis2=2)))[:, None, :] + 1e-300
        roots, vectors = np.linalg.eigh(covariance / scale / scale.transpose(0, 2, 1))
        noise = rng.standard_normal((len(roots), group.n, len(drawn))) * np.sqrt(np.maximum(roots, 0))[:, None, :]
        result[batch][:, :, drawn] = mean + noise @ vectors.transpose(0, 2, 1) * scale
    return result
