"""The methods of a fit that draw further inferences from it."""

import pandas as pd

from semsyntax.errors import SpecificationError
from semsyntax.ir.options import require_choice, require_flag, require_level
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.results.base import BaseFit
from semsyntax.results.inference.effects import effect_table
from semsyntax.results.inference.functions import standardized_table
from semsyntax.results.inference.reliability import reliability_table
from semsyntax.results.inference.score import modification_table, release_table
from semsyntax.results.inference.wald import wald_test


class Inference(BaseFit):
    def standardized_solution(self, type: str = "std_all", *, level: float = 0.95) -> pd.DataFrame:
        """As `estimates`, with standard errors and intervals for the "std_all" or the "std_lv" solution."""
        require_choice("type", str(type).replace(".", "_"), ("std_all", "std_lv"))
        require_level(level)
        with single_threaded_blas():
            return standardized_table(self, type.endswith("all"), level)

    def effects(self, standardized: bool = False, *, level: float = 0.95) -> pd.DataFrame:
        """The direct, indirect and total effect of each `source` on each `target` that is regressed on something."""
        require_flag("standardized", standardized)
        require_level(level)
        with single_threaded_blas():
            return effect_table(self, standardized, level)

    def reliability(self) -> pd.DataFrame:
        """Alpha, three omegas and the average variance extracted, for the sum of each factor's items."""
        self._require_maximum("Reliability", posterior_serves=not self._problem.table.specification.annotations.margins)
        return reliability_table(self)

    def modification_indices(self) -> pd.DataFrame:
        """The score test `mi` and the expected change `epc` of each parameter that could be freed, largest first."""
        self._require_maximum("A modification index")
        with single_threaded_blas():
            return modification_table(self)

    def score_tests(self, by: str = "constraint") -> pd.DataFrame:
        """What releasing each equality would gain, largest first, and all together. "parameter" joins the groups."""
        require_choice("by", by, ("constraint", "parameter"))
        self._require_maximum("A score test")
        with single_threaded_blas():
            return release_table(self, by == "parameter")

    def wald_test(self, constraints: str) -> pd.Series:
        """The joint test of equalities among labelled or defined parameters, such as "a == b; c == 0"."""
        self._require_maximum("A Wald test")
        return wald_test(self, constraints)

    def _require_maximum(self, what: str, posterior_serves: bool = False) -> None:
        if self._is_posterior and not posterior_serves:
            raise SpecificationError(f"{what} is not defined for this Bayesian fit.")
        if not self.converged:
            raise SpecificationError(f"{what} needs a fit that converged, and this one did not.")
