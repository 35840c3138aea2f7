"""The standardized solution."""

from collections.abc import Sequence

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import Ram
from semsyntax.numerics.implied import Implied


def standardize(
    problem: Problem, row_values: np.ndarray, variances: Sequence[np.ndarray] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each row with unit variances for the latent variables, and for all variables. Leading axes are kept.

    A residual covariance becomes the correlation of the two residuals. Whatever needs the root of a negative total
    variance is NaN. `variances` are each group's total ones, if they are known more exactly than the rows give them.
    """
    latent_only, everything = row_values.copy(), row_values.copy()
    deviations = []
    with np.errstate(all="ignore"):
        for k, ram in enumerate(problem.rams):
            implied = Implied(ram, row_values)
            total = np.sqrt(np.linalg.diagonal(implied.full_covariance) if variances is None else variances[k])
            residual = np.sqrt(np.abs(np.linalg.diagonal(implied.symmetric)))
            latent = np.arange(len(ram.names)) >= ram.n_observed
            rescale(ram, latent_only, np.where(latent, total, 1.0), np.where(latent, residual, 1.0))
            rescale(ram, everything, total, residual)
            deviations.append(total)
        for number, row in enumerate(problem.table.rows if problem.table.categories else ()):
            if row.op == "|":
                everything[..., number] /= deviations[row.group - 1][..., problem.rams[row.group - 1].position[row.lhs]]
            elif row.op == "~*~":
                everything[..., number] = 1.0
    for own in (latent_only, everything) if problem.table.two_level else ():
        own[np.isinf(own)] = np.nan  # a variance of level 2 is often held at zero
    return latent_only, everything


def keep_covariate_units(problem: Problem, everything: np.ndarray, row_values: np.ndarray) -> np.ndarray:
    """`std_nox`: the solution `everything` of `row_values`, with the fixed covariates back in their own units."""
    rows, values = problem.table.rows, everything.copy()
    variances = {(row.block, row.lhs): k for k, row in enumerate(rows) if row.exogenous and row.is_variance}
    for number, row in enumerate(rows):
        if row.op == "~" and (row.block, row.rhs) in variances:
            values[..., number] /= np.sqrt(row_values[..., variances[row.block, row.rhs]])
    return values


def rescale(ram: Ram, values: np.ndarray, unit: np.ndarray, covariance_unit: np.ndarray) -> None:
    """Puts a group's rows in `values` into new units of its variables, in place."""
    arrows, moments, intercepts = ram.directed, ram.symmetric, ram.intercepts
    values[..., arrows.rows] *= unit[..., arrows.j] / unit[..., arrows.i]
    paired = covariance_unit[..., moments.i] * covariance_unit[..., moments.j]
    divisor = np.where(moments.i == moments.j, unit[..., moments.i] ** 2, paired)
    values[..., moments.rows] /= np.where(values[..., moments.rows] == 0, 1.0, divisor)
    values[..., intercepts.rows] /= unit[..., intercepts.i]
