"""The baseline model of the incremental fit indices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.ir.products import stages
from semsyntax.ir.table import ParameterTable

Regression = tuple[list[int], list[int]]  # variables whose residuals covary freely, and their predictors


@dataclass(frozen=True, eq=False)
class Baseline:
    """One group's observed variables, by position, as a chain of saturated regressions.

    Covariates are correlated, and the others independent. A conditional baseline has their slopes on the covariates,
    and dependent products keep the regressions that they have in the model.
    """

    size: int
    covariates: list[int]
    responses: list[Regression]
    products: list[Regression]

    @property
    def regressions(self) -> list[Regression]:
        """Each comes after those of its predictors."""
        return [*([(self.covariates, [])] if self.covariates else []), *self.responses, *self.products]

    @property
    def has_slopes(self) -> bool:
        return any(sources for _, sources in self.regressions)

    @property
    def related(self) -> np.ndarray:
        """The pairs that have a parameter."""
        related = np.zeros((self.size,) * 2, dtype=bool)
        for targets, sources in self.regressions:
            for target in targets:
                related[target, targets + sources] = True
        return related | related.T

    @property
    def df(self) -> int:
        return int((~self.related).sum()) // 2


def signed_blocks(regressions: Sequence[Regression]) -> Iterator[tuple[int, list[int]]]:
    """A regression's likelihood is that of all its variables, less that of its predictors."""
    for targets, sources in regressions:
        yield 1, sources + targets
        if sources:
            yield -1, sources


def baseline_of(table: ParameterTable, group: int) -> Baseline:
    """`group` counts from 0. In EQS's baseline, covariates covary only if they are fixed. Mplus's has no slopes."""
    specification, variables = table.specification, table.groups[group]
    options, names = specification.options, variables.observed
    correlated = specification.fixed_covariates(group) if options.mimic == "EQS" else variables.covariates
    covariates = [names.index(name) for name in correlated]
    sloped = options.baseline_conditional_x_free_slopes
    sloped = options.mimic != "Mplus" if sloped is None else sloped
    given = covariates if sloped and specification.conditional_covariates(group) else []
    others = {*correlated, *variables.dependent_products}
    responses = [([k], given) for k, name in enumerate(names) if name not in others]
    stage = stages(specification.formulas_of(group), variables)
    products = [
        ([k for k, name in enumerate(names) if stage[name] == own], [k for k, n in enumerate(names) if stage[n] < own])
        for own in sorted({stage[name] for name in variables.dependent_products})
    ]
    return Baseline(len(names), covariates, responses, products)
