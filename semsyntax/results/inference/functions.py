"""Standard errors and intervals for any smooth function of a fit's rows."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from semsyntax.results.base import BaseFit
from semsyntax.results.estimates import Columns, identity_columns, wald_columns, with_definitions

Variances = list[np.ndarray] | None  # each group's total ones, where they are not to be taken from the rows
Function = Callable[[np.ndarray, Variances], np.ndarray]  # from a stack of row values to a stack of quantities
_STEP = 1e-4  # of a central difference, in standard errors
_CELLS = 2_000_000  # in a stack of RAM matrices


def function_columns(fit: BaseFit, function: Function, level: float) -> Columns:
    """From the draws of a posterior or a bootstrap, or else by the delta method."""
    chunk = max(1, _CELLS // max(len(ram.names) for ram in fit._problem.rams) ** 2)

    def in_chunks(job: Callable[[np.ndarray], np.ndarray], stack: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.concatenate([job(stack[first : first + chunk]) for first in range(0, len(stack), chunk)])

    solution, draws = fit._centred._solution, fit._row_draws
    with np.errstate(all="ignore"):
        estimates = function(*_at_users_origin(fit, solution.row_values[None]))[0]
    if draws is not None and len(draws):
        return fit._columns_of_draws(estimates, in_chunks(lambda rows: function(rows, None), draws), level)
    deviations = np.sqrt((solution if draws is None else fit._solution).vcov.diagonal())  # NaN if all draws failed
    moving = np.flatnonzero(deviations > 0)
    if not len(moving) or np.isnan(deviations).any():
        return wald_columns(estimates, np.full(len(estimates), deviations.sum()), level)
    steps = _STEP * np.diag(deviations)[moving]
    stacks = (fit._centred._rows_at(solution.parameters + sign * steps) for sign in (1, -1))
    above, below = (in_chunks(lambda rows: function(*_at_users_origin(fit, rows)), stack) for stack in stacks)
    slopes = (above - below) / (2 * _STEP)
    correlation = solution.vcov[np.ix_(moving, moving)] / np.outer(deviations[moving], deviations[moving])
    errors = np.sqrt(np.maximum((correlation @ slopes * slopes).sum(axis=0), 0))
    return wald_columns(estimates, np.where(errors < 1e-9 * np.abs(estimates), 0.0, errors), level)


def _at_users_origin(fit: BaseFit, rows: np.ndarray) -> tuple[np.ndarray, Variances]:
    """For a stack of the centred fit's rows, all so near its estimates that the way back is linear."""
    problem, solution = fit._problem, fit._solution
    if (centred := solution.centred) is None:
        return rows, None
    changes = (rows[:, problem.table.first_rows()] - centred.parameters) @ centred.jacobian.T
    values = solution.row_values + changes @ problem.row_jacobian().T
    return np.where([row.derived for row in problem.table.rows], rows, values), fit._total_variances(rows)


def standardized_table(fit: BaseFit, kind: str, level: float) -> pd.DataFrame:
    columns = function_columns(fit, partial(_standardized, fit, kind), level)
    return pd.DataFrame(identity_columns(fit._problem.table) | columns)


def _standardized(fit: BaseFit, kind: str, values: np.ndarray, variances: Variances) -> np.ndarray:
    if kind == "std_nox":
        return with_definitions(fit._problem.table, fit._nox_rows(values, variances))
    return with_definitions(fit._problem.table, fit._standardized_rows(values, variances)[kind == "std_all"])
