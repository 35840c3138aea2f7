"""The fitted family, and its part of the summary."""

import math
from dataclasses import dataclass

import pandas as pd

from semsyntax.backends.ecm.families import mixture_of
from semsyntax.backends.ecm.solver import MixtureSolution
from semsyntax.results.sections import Section, number


@dataclass(frozen=True, eq=False)
class Family:
    """`parameters` has the columns `est`, `se` and `fixed`. A scale times `variance_factor` is a variance."""

    name: str
    parameters: pd.DataFrame
    variance_factor: float  # infinite where variances do not exist

    def __repr__(self) -> str:
        parts = [
            f"{name} = {est:.4g} ({'fixed' if fixed else 'no se' if math.isnan(se) else f'se {se:.3g}'})"
            for name, est, se, fixed in self.parameters.itertuples()
        ]
        return f"<Family: {', '.join([self.name, *parts])}>"


def fitted_family(solution: MixtureSolution) -> Family:
    mixture, fixed = mixture_of(solution.family), not solution.n_estimated
    columns = {"est": mixture.values, "se": 0.0 if fixed else solution.family_errors, "fixed": fixed}
    return Family(mixture.name, pd.DataFrame(columns, index=list(mixture.ranges)), mixture.variance_factor)


def family_section(family: Family, has_covariates: bool) -> Section:
    lines: list[tuple[str, ...]] = [
        (name, _shown(est), "fixed" if fixed else _shown(se)) for name, est, se, fixed in family.parameters.itertuples()
    ]
    if math.isfinite(family.variance_factor):
        lines += [
            ("The `~~` rows are scales, not variances.",),
            ("Variance = scale times", _shown(family.variance_factor)),
        ]
    else:
        lines.append(("The `~~` rows are scales. With tails this heavy, variances do not exist.",))
    if has_covariates:
        lines.append(("The family is that of the other variables, given the fixed covariates.",))
        if not math.isfinite(family.variance_factor):
            lines.append(("Standardized estimates and R-squares need variances, and are NA.",))
    return Section(f"Family ({family.name})", lines, ("Estimate", "Std.Err"))


def _shown(value: float) -> str:
    return f"{value:.2e}" if value < 5e-3 or value >= 1e6 else number(value)
