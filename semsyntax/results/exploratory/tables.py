"""The matrices of an exploratory fit, with their standard errors."""

from dataclasses import dataclass

import numpy as np

from semsyntax.ir.table import parameter_key
from semsyntax.numerics.rotation.variances import item_variances
from semsyntax.results.fit import Fit
from semsyntax.results.posterior.fit import BayesianFit


@dataclass(frozen=True, eq=False)
class Matrices:
    """Of one group. The same class holds estimates or their standard errors."""

    loadings: np.ndarray
    uniquenesses: np.ndarray
    factor_moments: np.ndarray  # correlations if standardized, or else covariances


def matrices(fit: Fit, standardized: bool, errors: bool) -> list[Matrices]:
    problem = fit._problem
    if not errors:
        values = fit._standardized_columns()["std_all"] if standardized else fit._solution.row_values
    elif isinstance(fit, BayesianFit):
        draws = fit._standardized_draws()[1] if standardized else fit._solution.row_draws
        values = draws.reshape(-1, draws.shape[-1]).std(axis=0, ddof=1)
    elif fit._resampling is not None:
        values = (fit.standardized_solution() if standardized else fit.estimates())["se"].to_numpy()
    else:
        jacobian = _standardized_jacobian(fit) if standardized else fit._problem.row_jacobian()
        values = np.sqrt(np.maximum(((jacobian @ fit._solution.vcov) * jacobian).sum(axis=1), 0))
    padded = np.append(values, 0.0)  # for a loading that the triangle leaves out
    return [Matrices(*(padded[rows] for rows in _positions(fit, k + 1))) for k in range(len(problem.rams))]


def _positions(fit: Fit, group: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    table = fit._problem.table
    items, factors = table.groups[group - 1].observed, table.groups[group - 1].latent
    rows = {row.key: number for number, row in enumerate(table.rows) if row.group == group}
    return (
        np.array([[rows.get((factor, "=~", item), -1) for factor in factors] for item in items]),
        np.array([rows[item, "~~", item] for item in items]),
        np.array([[rows[parameter_key(first, "~~", second)] for second in factors] for first in factors]),
    )


def _standardized_jacobian(fit: Fit) -> np.ndarray:
    """Of the standardized loadings and factor correlations, by the free parameters. Other rows are NaN."""
    problem, values, by_row = fit._problem, fit._solution.row_values, fit._problem.row_jacobian()
    jacobian = np.full_like(by_row, np.nan)
    for group, variables in enumerate(problem.table.groups, 1):
        loadings, _, moments = _positions(fit, group)
        items = item_variances(problem, values, group, variables.observed)
        factors = values[moments.diagonal()], by_row[moments.diagonal()]
        for rows, (variances, by_variance), power in ((loadings, items, 0.5), (moments, factors, -0.5)):
            # Each cell is its row's value, times variance^-0.5 for its line and variance^power for its column.
            with np.errstate(all="ignore"):
                relative = power * factors[1] / factors[0][:, None] - 0.5 * (by_variance / variances[:, None])[:, None]
                scale = variances[:, None] ** -0.5 * factors[0] ** power
            jacobian[rows] = scale[..., None] * (by_row[rows] + values[rows][..., None] * relative)
    return jacobian
