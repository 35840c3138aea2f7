"""The standardized solution."""

import numpy as np

from semsyntax.backends.shared.implied import Implied
from semsyntax.compiler.problem import Problem


def standardize(problem: Problem, row_values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row with unit variances for the latent variables, and for all variables.

    A residual covariance becomes the correlation of the two residuals. Whatever needs the root of a negative total
    variance is NaN.
    """
    latent_only, everything = row_values.copy(), row_values.copy()
    deviations = []
    with np.errstate(all="ignore"):
        for ram in problem.rams:
            implied = Implied(ram, row_values)
            deviations.append(np.sqrt(implied.full_covariance.diagonal()))
            residual = np.sqrt(np.abs(implied.symmetric.diagonal()))
            for result, untouched in ((latent_only, ram.n_observed), (everything, 0)):
                total, partial = deviations[-1].copy(), residual.copy()
                total[:untouched] = partial[:untouched] = 1.0
                arrows, moments, intercepts = ram.directed, ram.symmetric, ram.intercepts
                result[arrows.rows] *= total[arrows.j] / total[arrows.i]
                divisor = np.where(
                    moments.i == moments.j, total[moments.i] ** 2, partial[moments.i] * partial[moments.j]
                )
                result[moments.rows] /= np.where(row_values[moments.rows] == 0, 1.0, divisor)
                result[intercepts.rows] /= total[intercepts.i]
        for number, row in enumerate(problem.table.rows if problem.table.categories else ()):
            if row.op == "|":
                everything[number] /= deviations[row.group - 1][problem.rams[row.group - 1].position[row.lhs]]
            elif row.op == "~*~":
                everything[number] = 1.0
    return latent_only, everything
