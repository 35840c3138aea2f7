"""The methods of a fit that draw further inferences from it."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Literal

import pandas as pd

from semsyntax.errors import SpecificationError
from semsyntax.ir.options import require_choice, require_count, require_flag, require_level
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.results.base import BaseFit
from semsyntax.results.inference.effects import effect_table
from semsyntax.results.inference.functions import standardized_table
from semsyntax.results.inference.reliability import reliability_table
from semsyntax.results.inference.score import modification_table, release_table
from semsyntax.results.inference.wald import wald_test

_OPERATORS = ("=~", "~", "~~", "~1", "|", "~*~")


class Inference(BaseFit):
    def standardized_solution(
        self,
        type: Literal["std_all", "std_lv", "std_nox", "std.all", "std.lv", "std.nox"] = "std_all",
        *,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """As `estimates`, with standard errors and intervals for the standardized solution.

        Parameters
        ----------
        type : {"std_all", "std_lv", "std_nox"}
            Unit variances for all variables, for the factors alone, or for all but the fixed predictors.
        level : float
            The coverage of the intervals.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> print(round(fit.standardized_solution()["est"][0], 2))
        0.69
        """
        require_choice("type", kind := str(type).replace(".", "_"), ("std_all", "std_lv", "std_nox"))
        require_level(level)
        with single_threaded_blas():
            return standardized_table(self, kind, level)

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

    def modification_indices(
        self,
        *,
        minimum_value: float = 0.0,
        op: str | Iterable[str] | None = None,
        maximum_number: int | None = None,
        sort: bool = True,
        std_nox: bool = False,
    ) -> pd.DataFrame:
        """The score test `mi` and the expected change `epc` of each parameter that could be freed, largest first.

        Parameters
        ----------
        minimum_value : float
            Keep the indices that are greater.
        op : str or list
            Keep these operators, such as "~~".
        maximum_number : int
            Keep the first so many of those that are left.
        sort : bool
            False keeps the order of the groups, and within them that of the kinds of parameter.
        std_nox : bool
            Add the column `sepc_nox`, in which fixed predictors keep their units.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> best = fit.modification_indices().iloc[0]
        >>> best["op"]
        '~~'
        """
        if not isinstance(minimum_value, Real) or math.isnan(minimum_value):
            raise SpecificationError(f"minimum_value is a number, not {minimum_value!r}.")
        operators = (
            _OPERATORS if op is None else list(op) if isinstance(op, Iterable) and not isinstance(op, str) else [op]
        )
        for operator in operators:
            require_choice("op", operator, _OPERATORS)
        if maximum_number is not None:
            require_count("maximum_number", maximum_number, 0)
        require_flag("sort", sort)
        require_flag("std_nox", std_nox)
        self._require_maximum("A modification index")
        with single_threaded_blas():
            table = modification_table(self, operators, std_nox)
        table = table[table["mi"] > minimum_value] if minimum_value > 0 else table
        places = [name for name in ("group", "level") if name in table]
        table = table.sort_values("mi", ascending=False) if sort else table.sort_values(places, kind="stable")
        return table.iloc[:maximum_number].reset_index(drop=True)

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
