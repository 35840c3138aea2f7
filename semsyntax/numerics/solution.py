"""What a backend returns."""

from dataclasses import dataclass

import numpy as np

NO_OPTIMUM = "The fit has no finite optimum"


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

    @property
    def unusable(self) -> str:
        """Why a replication or a comparison must not count these estimates; empty if it may."""
        return why_unusable(self.failure, self.unbounded)


def why_unusable(failure: str, unbounded: bool) -> str:
    if failure:
        return f"No convergence: {failure}."
    return f"{NO_OPTIMUM}." if unbounded else ""
