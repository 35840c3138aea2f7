"""Makes the products in drawn rows from their parts."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from semsyntax.errors import SpecificationError
from semsyntax.ir.products import stages
from semsyntax.numerics.implied import Implied
from semsyntax.workflows.simulation.population import Population


def drawn_products(population: Population, group: int) -> list[str]:
    """In the order in which they come about. The others are fixed covariates, and keep a fit's own rows."""
    specification, variables = population.table.specification, population.table.groups[group]
    kept = specification.fixed_covariates(group) if population.sample and population.sample.has_rows else ()
    stage = stages(specification.formulas_of(group), replace(variables, dependent_products=tuple(variables.products)))
    return sorted((name for name in variables.products if name not in kept), key=stage.__getitem__)


class ProductMaker:
    """Rows are first drawn as if products were normal. Each is then replaced, and its paths pass the change on."""

    def __init__(self, population: Population, group: int, marginals: Collection[str]) -> None:
        table, ram = population.table, population.rams[group]
        variables = table.groups[group]
        if variables.products and population.sample is not None and population.sample.units:
            raise SpecificationError(
                "std_ov=True rescales products apart from their parts, so they cannot be simulated."
            )
        self.implicit = [name for name, parts in variables.products.items() if set(parts) <= set(variables.observed)]
        self._steps: list[tuple[int, list[int], np.ndarray]] = []
        cut = {row.lhs for row in table.rows if row.op == "|"}
        reshaped = {*marginals, *(table.specification.annotations.margins.keys() - cut)}
        for name in drawn_products(population, group):
            parts, place = variables.products[name], ram.position[name]
            refusal = f"The product {name} cannot be simulated"
            if name in variables.endogenous:
                raise SpecificationError(
                    f"{refusal}: it is an outcome or an indicator, and also follows from its parts."
                )
            if absent := [part for part in parts if part not in variables.observed]:
                raise SpecificationError(
                    f"{refusal}: {absent[0]} is not a variable of the model. Add it as a predictor."
                )
            paths = np.where([row.nuisance for row in table.rows], 0.0, population.values)
            effects = Implied(ram, paths).total[: ram.n_observed, place]
            touched = [*parts, *(own for own, effect in zip(ram.names, effects) if effect)]
            if shaped := [own for own in touched if own in reshaped]:
                raise SpecificationError(f"{refusal} with a marginal distribution for {shaped[0]}.")
            self._steps.append((place, [ram.position[part] for part in parts], effects))

    def multiply(self, values: np.ndarray) -> None:
        """In place."""
        for place, parts, effects in self._steps:
            values += np.outer(values[:, parts].prod(axis=1) - values[:, place], effects)
