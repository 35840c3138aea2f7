"""What a backend returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

NO_OPTIMUM = "The fit has no finite optimum"
NOT_FITTED = "do_fit=False left it at the starting values"


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a model is estimated whose predictors or time scores lie far from zero."""

    shifts: dict[str, float]  # taken off the predictors
    factors: tuple[str, ...]
    basis: np.ndarray  # the user's `factors` are this matrix times the centred ones

    def shifts_of(self, names: Sequence[str]) -> np.ndarray:
        return np.array([self.shifts.get(name, 0.0) for name in names])


@dataclass(frozen=True, eq=False)
class Centred:
    """The solution at such an origin."""

    origin: Origin
    parameters: np.ndarray
    row_values: np.ndarray
    vcov: np.ndarray
    jacobian: np.ndarray  # of the user's parameters by these


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A backend with more to tell subclasses it."""

    parameters: np.ndarray
    row_values: np.ndarray  # derived rows included
    vcov: np.ndarray  # of the parameters; NaN where it could not be computed
    n_parameters: int  # less the rank of the `==` constraints
    estimator: str
    algorithm: str
    iterations: int
    failure: str = ""  # why it did not converge; empty if it did
    unbounded: bool = False  # it converged only in that the objective levels off while parameters grow
    objective: float = np.nan  # what was minimized; for a likelihood, the negative log of that of all variables
    information: str = ""  # which kind `vcov` rests on
    se: str = "standard"
    active: np.ndarray | None = None  # which of the table's constraints bind
    notes: tuple[str, ...] = ()  # each becomes a warning and a line of the summary
    centred: Centred | None = None  # if there is one, the fields that a subclass adds belong to it

    def propagation(self, jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A Jacobian by the parameters and their covariance, in the terms in which their product keeps its digits."""
        if self.centred is None:
            return jacobian, self.vcov
        return jacobian @ self.centred.jacobian, self.centred.vcov

    @property
    def unusable(self) -> str:
        """Why a replication or a comparison must not count these estimates; empty if it may."""
        return why_unusable(self.failure, self.unbounded)


def why_unusable(failure: str, unbounded: bool) -> str:
    if failure:
        return f"No convergence: {failure}."
    return f"{NO_OPTIMUM}." if unbounded else ""
