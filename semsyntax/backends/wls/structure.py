"""The moments that a model implies for one group's layout, and their Jacobian."""

from functools import cached_property

import numpy as np

from semsyntax.backends.wls.statistics import Layout, ResponseMoments
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import DIRECTED
from semsyntax.numerics.implied import Implied


class Structure:
    """Finds a layout's moments in the table and the RAM matrices, by name. `group` counts from 0."""

    def __init__(self, problem: Problem, group: int, layout: Layout) -> None:
        table, self.ram, self.layout = problem.table, problem.rams[group], layout
        self.n_parameters, self.row_index = table.n_free, problem.row_index
        self.delta = table.specification.options.parameterization == "delta"
        numbers = {row.key: number for number, row in enumerate(table.rows) if row.group == group + 1}
        ordinal = [layout.names[k] for k in layout.ordinal]
        self.responses, self.covariates, self.ordinal = (
            _indices([self.ram.position[name] for name in names])
            for names in (layout.names, layout.covariates, ordinal)
        )
        cuts = zip(layout.location.tolist(), layout.threshold.tolist())
        self.threshold_rows = _indices([numbers[layout.names[k], "|", f"t{t}"] for k, t in cuts if t])
        self.scale_rows = _indices([numbers[name, "~*~", name] for name in ordinal])
        self.variance_rows = _indices([numbers[name, "~~", name] for name in ordinal])
        self.given_rows = _indices([k for k in numbers.values() if layout.covariates and table.rows[k].exogenous])

    def at(self, row_values: np.ndarray) -> "ImpliedResponses":
        """Fills this group's derived rows in `row_values`. They are not finite outside the model's domain."""
        values = row_values.copy()
        values[self.given_rows] = 0.0
        ordinal = self.ordinal
        if self.delta and len(ordinal):
            values[self.variance_rows] = 0.0
            without = Implied(self.ram, values)
            lacking = values[self.scale_rows] ** -2.0 - without.covariance.diagonal()[ordinal]
            row_values[self.variance_rows] = values[self.variance_rows] = self.residuals_for(without, lacking)
        implied = Implied(self.ram, values)
        if not self.delta:
            row_values[self.scale_rows] = implied.covariance.diagonal()[ordinal] ** -0.5
        return ImpliedResponses(self, implied, row_values[self.scale_rows], values[self.threshold_rows])

    def residuals_for(self, implied: Implied, variances: np.ndarray) -> np.ndarray:
        """The residual variances that add so much to the latent responses' variances. A mediator's adds to several."""
        try:
            return np.linalg.solve(implied.total[np.ix_(self.ordinal, self.ordinal)] ** 2, variances)
        except np.linalg.LinAlgError:
            return np.full_like(variances, np.nan)


class ImpliedResponses:
    def __init__(self, structure: Structure, implied: Implied, scales: np.ndarray, thresholds: np.ndarray) -> None:
        self.structure, self.implied, self._ordinal_scales = structure, implied, scales
        layout, responses = structure.layout, structure.responses
        self._scale = scale = np.ones(len(responses))
        scale[layout.ordinal] = scales
        mean, owner = implied.mean[responses], layout.location[layout.threshold > 0]
        cuts = (thresholds - mean[owner]) * scale[owner]
        mean[layout.ordinal] = 0.0
        slopes = implied.total[np.ix_(responses, structure.covariates)] * scale[:, None]
        covariance = implied.covariance[np.ix_(responses, responses)] * scale * scale[:, None]
        self.moments = ResponseMoments(mean, cuts, slopes, covariance)
        self.vector = layout.pack(self.moments)

    @cached_property
    def jacobian(self) -> np.ndarray:
        """Moments by free parameters."""
        structure, layout = self.structure, self.structure.layout
        first, second = structure.responses[layout.first], structure.responses[layout.second]
        raw = self._unscaled(np.append(first, structure.ordinal), np.append(second, structure.ordinal))
        jacobian, variances = raw[: layout.size], raw[layout.size :]
        if not len(structure.ordinal):
            return jacobian
        scales = self._ordinal_scales[:, None]
        by_log_scale = np.zeros((len(layout.names), structure.n_parameters))
        if structure.delta:
            by_log_scale[layout.ordinal] = own = self._selection(structure.scale_rows) / scales
            reach = self.implied.total[:, structure.ordinal]
            shared = reach[first] * reach[second]
            if shared.any():
                jacobian[layout.n_leading :] += shared @ structure.residuals_for(
                    self.implied, -2 * own / scales**2 - variances
                )
        else:
            by_log_scale[layout.ordinal] = -0.5 * scales**2 * variances
        cuts = np.flatnonzero(layout.threshold)
        jacobian[cuts] = self._selection(structure.threshold_rows) - jacobian[cuts]
        slopes = np.repeat(np.arange(len(layout.names)), len(layout.covariates))
        owner, paired = np.concatenate([layout.location, slopes, layout.first]), slice(layout.n_leading, None)
        jacobian *= self._scale[owner, None]
        jacobian[paired] *= self._scale[layout.second, None]
        if by_log_scale.any():
            jacobian += self.vector[:, None] * by_log_scale[owner]
            jacobian[paired] += self.vector[paired, None] * by_log_scale[layout.second]
        return jacobian

    def _unscaled(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Of the locations' means, the slopes and the given covariances, with the derived rows held still."""
        structure, derivatives, total = self.structure, self.implied.derivatives, self.implied.total
        cells, responses = derivatives.cells, structure.responses
        onward = total[np.ix_(responses, cells.i)] * (cells.matrix == DIRECTED)
        slopes = onward[:, None] * total[np.ix_(cells.j, structure.covariates)].T
        by_cell = np.vstack(
            [
                derivatives.of_mean()[responses[structure.layout.location]],
                slopes.reshape(len(responses) * len(structure.covariates), len(cells.i)),
                derivatives.of_covariances(first, second),
            ]
        )
        result = np.zeros((structure.n_parameters, len(by_cell)))
        for parameter, column in zip(cells.parameter.tolist(), by_cell.T):
            result[parameter] += column
        return np.ascontiguousarray(result.T)

    def _selection(self, rows: np.ndarray) -> np.ndarray:
        """The derivatives of table rows by the free parameters."""
        return (self.structure.row_index[rows, None] == np.arange(self.structure.n_parameters)).astype(float)


def _indices(values: list[int]) -> np.ndarray:
    return np.array(values, dtype=np.intp)
