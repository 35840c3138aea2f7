"""Which of a group's variables are outcomes, which the design, and which effects they have in a cluster."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semsyntax.backends.twolevel.likelihood.space import Space
from semsyntax.ir.table import ParameterTable

Effect = tuple[str, str]  # a variable, and the column of the design whose coefficient it is; "" for the constant


@dataclass(frozen=True)
class Layout:
    """The effects begin with the observed variables of level 2, and end with the means of those of level 1 alone."""

    outcomes: tuple[str, ...]  # the observed variables of level 1, less the design
    between: tuple[str, ...]
    design: tuple[str, ...] = ()  # under random slopes, the fixed covariates that only level 1 has
    random: tuple[Effect, ...] = ()  # the coefficients on the design that differ between clusters
    fixed: tuple[Effect, ...] = ()  # and those that do not

    @classmethod
    def without_slopes(cls, table: ParameterTable, group: int) -> "Layout":
        """`group` counts from 0."""
        within, between = (table.specification.variables_of(group, level).observed for level in (1, 2))
        return cls(within, between)

    @cached_property
    def effects(self) -> list[Effect]:
        alone = [(name, "") for name in self.outcomes if name not in self.between]
        return [*((name, "") for name in self.between), *self.random, *self.fixed, *alone]

    @cached_property
    def of_cluster(self) -> list[str]:
        return [name for name in self.between if name not in self.outcomes]

    @cached_property
    def constants(self) -> np.ndarray:
        """Each outcome's effect on the constant."""
        return np.array([self.effects.index((name, "")) for name in self.outcomes], dtype=np.intp)

    @cached_property
    def space(self) -> Space:
        outcome = [self.outcomes.index(name) if name in self.outcomes else -1 for name, _ in self.effects]
        column = [("", *self.design).index(source) for _, source in self.effects]
        return Space(len(self.outcomes), len(self.between) + len(self.random), np.array(outcome), np.array(column))
