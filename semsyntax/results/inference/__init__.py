"""The methods of a fit that draw further inferences from it."""

from typing import Literal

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
    def standardized_solution(
        self, type: Literal["std_all", "std_lv", "std.all", "std.lv"] = "std_all", *, level: float = 0.95
    ) -> pd.DataFrame:
        """As `estimates`, with standard errors and intervals for the standardized solution.

        Parameters
        ----------
        type : {"std_all", "std_lv"}
            Unit variances for all variables, or for the factors alone.
        level : float
            The coverage of the intervals.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> print(round(fit.standardized_solution()["est"][0], 2))
        0.69
        """
        require_choice("type", str(type).replace(".", "_"), ("std_all", "std_lv"))
        require_level(level)
        with single_threaded_blas():
            return standardized_table(self, type.endswith("all"), level)

    def effects(self, standardized: bool = False, *, level: float = 0.95) -> pd.DataFrame:
        """The direct, indirect and total effect of each `source` on each `target` that is regressed on something.

        Parameters
        ----------
        standardized : bool
            In standard deviations of the source and the target.
        level : float
            The coverage of the intervals.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.sem("x5 ~ a*x4; x6 ~ b*x5 + c*x4", ss.datasets.holzinger_swineford())
        >>> fit.effects().query("source == 'x4' and target == 'x6'")["effect"].tolist()
        ['direct', 'indirect', 'total']
        """
        require_flag("standardized", standardized)
        require_level(level)
        with single_threaded_blas():
            return effect_table(self, standardized, level)

    def reliability(self) -> pd.DataFrame:
        """Alpha, three omegas and the average variance extracted, for the sum of each factor's items.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> print(round(fit.reliability()["omega"][0], 2))
        0.68
        """
        self._require_maximum("Reliability", posterior_serves=not self._problem.table.specification.annotations.margins)
        return reliability_table(self)

    def modification_indices(self) -> pd.DataFrame:
        """The score test `mi` and the expected change `epc` of each parameter that could be freed, largest first.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> best = fit.modification_indices().iloc[0]
        >>> best["op"]
        '~~'
        """
        self._require_maximum("A modification index")
        with single_threaded_blas():
            return modification_table(self)

    def score_tests(self, by: Literal["constraint", "parameter"] = "constraint") -> pd.DataFrame:
        """What releasing each equality would gain, largest first, and all together.

        Parameters
        ----------
        by : {"constraint", "parameter"}
            "parameter" releases a parameter in all groups at once.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + a*x2 + a*x3", ss.datasets.holzinger_swineford())
        >>> fit.score_tests()["constraint"].tolist()
        ['visual =~ x2 == visual =~ x3', 'all']
        """
        require_choice("by", by, ("constraint", "parameter"))
        self._require_maximum("A score test")
        with single_threaded_blas():
            return release_table(self, by == "parameter")

    def wald_test(self, constraints: str) -> pd.Series:
        """The joint test of equalities: `chisq`, `df` and `pvalue`.

        Parameters
        ----------
        constraints : str
            Equalities among labelled or defined parameters. One without a label goes by its name in backticks.
            A regression, such as "y ~ region", tests that its paths are zero: those of every dummy, in every group.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.sem("x5 ~ a*x4; x6 ~ b*x5 + c*x4", ss.datasets.holzinger_swineford())
        >>> print(fit.wald_test("a == b; c == 0")["df"])
        2.0
        """
        self._require_maximum("A Wald test")
        return wald_test(self, constraints)

    def _require_maximum(self, what: str, posterior_serves: bool = False) -> None:
        if self._is_posterior and not posterior_serves:
            raise SpecificationError(f"{what} is not defined for this Bayesian fit.")
        if not self.converged:
            raise SpecificationError(f"{what} needs a fit that converged, and this one did not.")
