"""The constraints of a rotated problem."""

from functools import cached_property

import numpy as np

from semsyntax.compiler.constraints import Constraints
from semsyntax.ir.table import ParameterTable


class RotatedConstraints(Constraints):
    """The written constraints, followed by the equalities that the rotation imposes, linearized at the estimates.

    They make the rotated table identified, so that its information can be inverted like any other's.
    """

    def __init__(self, table: ParameterTable, estimates: np.ndarray, jacobian: np.ndarray, units: np.ndarray) -> None:
        """`jacobian` is that of the rotated parameters by the unrotated ones; `units` are the former's sizes."""
        super().__init__(table)
        self.n_imposed = jacobian.shape[0] - jacobian.shape[1]
        self.equality = np.append(self.equality, np.ones(self.n_imposed, dtype=bool))
        self._estimates, self._jacobian, self._units = estimates, jacobian, units

    @property
    def linearization(self) -> dict[str, np.ndarray]:
        """The arguments that make it again."""
        return {"estimates": self._estimates, "jacobian": self._jacobian, "units": self._units}

    @cached_property
    def _normals(self) -> np.ndarray:
        basis = np.linalg.qr(np.nan_to_num(self._jacobian) / self._units[:, None], mode="complete")[0]
        return basis[:, self._jacobian.shape[1] :].T / self._units

    def __bool__(self) -> bool:
        return True

    def __call__(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, jacobian = super().__call__(parameters)
        return np.append(values, self._normals @ (parameters - self._estimates)), np.vstack([jacobian, self._normals])
