"""Climbs to a mode of the posterior and finds its rough shape, so that the warm-up need not."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from semsyntax.backends.nuts.density import evaluate
from semsyntax.backends.nuts.families import quantiles
from semsyntax.backends.nuts.model import BayesianModel
from semsyntax.backends.nuts.target import prior_of
from semsyntax.compiler.starts import starting_values
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import cholesky, inverse_from
from semsyntax.numerics.search.intercepts import with_intercepts

_MOST_STEPS = 60
NEAR_ENOUGH = 1.0  # the gain in log density that a further step promises


@dataclass(frozen=True, eq=False)
class Mode:
    """A point near a mode, and the normal approximation there."""

    x: np.ndarray
    root: np.ndarray  # of the inverse information
    log_mass: float  # by Laplace's method, up to a constant
    promise: float  # of a further step
    parameters: np.ndarray
    errors: np.ndarray


def climb(model: BayesianModel, x: np.ndarray, near_enough: float = NEAR_ENOUGH) -> Mode | None:
    """By Fisher scoring. None if `x` lies outside the support.

    Sampled scales stay where they start: the joint mode of a hierarchy is no typical point.
    """
    density, gradient, values = evaluate(model.target, x)
    if not (np.isfinite(density) and np.isfinite(gradient).all()):
        return None
    moving = np.ones(model.size, dtype=bool)
    moving[list(model.hyperparameters.values())] = False
    for _ in range(_MOST_STEPS):
        information, jacobian = _information(model, x)
        root = _inverse_root(information[np.ix_(moving, moving)])
        step = np.zeros(model.size)
        step[moving] = root @ (root.T @ gradient[moving])
        if (promise := float(step @ gradient)) < near_enough:
            break
        for length in 0.5 ** np.arange(40):
            reached, slope, there = evaluate(model.target, x + length * step)
            if reached > density + 0.1 * length * promise:
                x, density, gradient, values = x + length * step, reached, slope, there
                break
        else:
            break
    log_mass = density + min(promise, NEAR_ENOUGH) / 2 + np.log(root.diagonal()).sum()
    errors = np.linalg.norm(jacobian[:, moving] @ root, axis=1)
    root = root if moving.all() else _inverse_root(information)
    return Mode(x, root, log_mass, promise, values[: len(errors)], errors)


def _inverse_root(information: np.ndarray) -> np.ndarray:
    scale = information.diagonal() ** -0.5
    for ridge in 100.0 ** np.arange(-6, 1) * len(scale):  # rounding can make that of collinear predictors indefinite
        if (factor := cholesky(information * np.outer(scale, scale) + ridge * np.eye(len(scale)))) is not None:
            return scale[:, None] * solve_triangular(factor.T, np.eye(len(scale)))
    raise np.linalg.LinAlgError("The information is not finite.")


def _information(model: BayesianModel, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """That of complete data, plus a positive stand-in for the prior's; and the parameters' derivatives by `x`."""
    problem, count = model.problem, model.problem.table.n_free
    prior = prior_of(model.target)
    _, gradient, values = evaluate(prior, x)
    jacobian, curvature = np.empty((count, model.size)), np.empty(model.size)
    for k, step in enumerate(1e-6 * (1 + np.abs(x))):
        moved = x.copy()
        moved[k] += step
        _, slope, changed = evaluate(prior, moved)
        jacobian[:, k], curvature[k] = (changed - values)[:count] / step, (gradient[k] - slope[k]) / step
    information, rows = np.zeros((count, count)), problem.row_values(values[:count])
    for ram, group in zip(problem.rams, problem.sample.groups):
        implied = Implied(ram, rows)
        if (factor := cholesky(implied.covariance)) is not None:
            ram.free.add_matrix(information, group.n * implied.derivatives.normal_information(inverse_from(factor)))
    # A step across the cusp of a gdp prior shows a curvature without meaning.
    floor = 0.25 / (1 + x**2)
    curvature = np.where(np.abs(x) < 2e-6, np.minimum(curvature, 1e4), curvature)
    return jacobian.T @ information @ jacobian + np.diag(np.fmax(curvature, floor)), jacobian


def admissible_start(model: BayesianModel) -> np.ndarray:
    table = model.problem.table
    for row in table.rows:
        if row.free and row.is_variance and row.start is not None and row.start <= 0:
            raise table.specification.error(f"The variance `{row.name}` must start above zero.", row.span)
    for parameters in _candidates(model):
        x = coordinates(model, parameters)
        density, gradient, _ = evaluate(model.target, x)
        if np.isfinite(density) and np.isfinite(gradient).all():
            return x
    message = "No starting values were found at which the model's covariance matrices are positive definite."
    raise table.specification.error(message, None, "Check the fixed variances and covariances, or give start() values.")


def _candidates(model: BayesianModel) -> Iterator[np.ndarray]:
    yield model.start
    problem, rng = model.problem, np.random.default_rng(0)
    cautious = with_intercepts(problem, starting_values(problem, cautious=True))
    variances = np.array([row.is_variance for row in problem.table.representatives()])
    for inflation in 4.0 ** np.arange(8):
        yield cautious * np.where(variances, inflation, 1)
    for _ in range(50):
        yield with_intercepts(problem, starting_values(problem, rng=rng))


def coordinates(model: BayesianModel, parameters: np.ndarray) -> np.ndarray:
    """Those of the free parameters, or of the nearest that lie well within the support."""
    target, x = model.target, np.zeros(model.size)
    values = target.constants.copy()
    values[: len(parameters)] = parameters
    for scalar in target.scalars:
        slot = scalar["slot"]
        if slot in model.hyperparameters.values():
            values[slot] = np.clip(2 * scalar["width"], *np.sort(quantiles(scalar, np.array([0.02, 0.98]))))
        elif slot >= len(parameters):
            values[slot] = values[target.scalars["slot"][target.scalars["centre"] == slot]].mean()
        if scalar["spread"] < 0 and scalar["centre"] < 0:  # a shrunken parameter starts at its prior's centre
            x[slot] = _coordinate(scalar, np.sqrt(max(values[slot], 0)) if scalar["power"] else values[slot])
        if scalar["divisor"] >= 0:
            x[slot] *= np.sqrt(abs(values[scalar["divisor"]]))
    values = evaluate(prior_of(target), x)[2]
    shifted = target.scalars[target.scalars["shift"] >= 0]
    x[shifted["slot"]] += values[shifted["shift"]] / shifted["width"]
    for size, first, begin, end in target.blocks.tolist():
        deviations, pairs = np.sqrt(values[target.members["slot"][first : first + size]]), target.pairs[begin:end]
        i, j, among = pairs["i"], pairs["j"], np.zeros((size, size))
        among[i, j] = among[j, i] = parameters[pairs["slot"]] / (deviations[i] * deviations[j])
        factor = np.linalg.cholesky(np.eye(size) + among * 0.95 / max(-np.linalg.eigvalsh(among)[0], 0.95))
        x[pairs["slot"]] = np.arcsinh(factor[i, j] / factor[i, i])  # near enough to the kernel's polynomial
    return x


def _coordinate(scalar: Any, value: float) -> float:
    lower, upper, width = scalar["lower"], scalar["upper"], scalar["width"]
    if lower == -np.inf and upper == np.inf:
        return (value - scalar["location"]) / width
    side, distance = (1, value - lower) if lower > -np.inf else (-1, upper - value)
    distance = distance if distance > 0 else 0.05 * width
    if (span := upper - lower) < np.inf:
        distance = -span * np.log1p(-min(distance / span, 0.99))
    return side * (distance / width + np.log(-np.expm1(-distance / width)))
