"""Draws the clusters of one group of a two-level population."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from semsyntax.errors import SpecificationError
from semsyntax.ir.dummies import split_dummy
from semsyntax.numerics.implied import Implied
from semsyntax.workflows.simulation.population import Population, covariance_root
from semsyntax.workflows.simulation.products import drawn_products


class _Level:
    """The observed variables of a level and its random slopes, as normal given the predictors in `given`."""

    def __init__(self, population: Population, group: int, level: int, given: Sequence[str]) -> None:
        variables, ram = (
            population.table.specification.variables_of(group, level),
            population.rams[2 * group + level - 1],
        )
        implied = Implied(ram, population.values)
        self.names = [*variables.observed, *variables.slopes]
        self.endogenous = variables.endogenous
        places = [ram.position[name] for name in self.names]
        self.effects = {name: implied.total[places, k] for name, k in ram.position.items()}
        self.mean, covariance = implied.full_mean[places], implied.full_covariance[np.ix_(places, places)]
        self.deviation = np.sqrt(np.abs(covariance.diagonal()))
        self.given = [name for name in given if name in self.names]
        self.columns = [self.names.index(name) for name in self.given]
        self.among = covariance[np.ix_(self.columns, self.columns)]
        self.slopes = covariance[:, self.columns] @ _inverse(self.among)
        where = f" at level {level}"
        self.root = covariance_root(
            covariance - self.slopes @ self.among @ self.slopes.T, self.deviation, self.names, where
        )

    def draw(self, given: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        values = rng.standard_normal((len(given), len(self.names))) @ self.root.T + self.mean
        values += (given - self.mean[self.columns]) @ self.slopes.T
        values[:, self.columns] = given
        return values

    def replace(self, values: np.ndarray, name: str, new: np.ndarray) -> None:
        """In place. A predictor's paths pass the change on."""
        k = self.names.index(name)
        values += np.outer(new - values[:, k], self.effects[name])
        values[:, k] = new


class LevelSampler:
    """A fit's fixed predictors are those of its own rows, but for those of both levels in `resized` clusters."""

    def __init__(self, population: Population, group: int, marginals: Mapping[str, Any], resized: bool) -> None:
        table, sample = population.table, population.sample
        variables = table.groups[group]
        self.names, self.paths = variables.observed, table.slopes(group + 1)
        self.sample = None if sample is None else sample.groups[group]
        self.given = list(table.specification.fixed_covariates(group)) if sample else []
        dummies = [name for name in variables.covariates if sample and (split_dummy(name) or "?")[0] in sample.nominal]
        self.given += [name for name in dummies if name not in self.given]
        if resized:  # Resampled rows would carry their cluster's sampling error into its latent mean.
            lower, upper = (table.specification.variables_of(group, level).observed for level in (1, 2))
            split = [name for name in self.given if name in lower and name in upper]
            held = {*dummies, *variables.products, *(part for own in variables.products.values() for part in own)}
            for name in held.intersection(split):
                raise SpecificationError(
                    f"{name} is at both levels and cannot be drawn anew, so the clusters must keep their sizes."
                )
            self.given = [name for name in self.given if name not in split]
        self.within, self.between = (_Level(population, group, level, self.given) for level in (1, 2))
        self.marginals = {name: own for name, own in marginals.items() if name in self.names}
        self.products = {name: variables.products[name] for name in drawn_products(population, group)}
        self.implicit = [name for name, parts in variables.products.items() if set(parts) <= set(self.names)]
        self.between_only = [name for name in self.names if name not in self.within.names]
        if variables.products and sample is not None and sample.units:
            raise SpecificationError(
                "std_ov=True rescales products apart from their parts, so they cannot be simulated."
            )
        for name in self.marginals:
            if name in self.given:
                raise SpecificationError(f"{name} keeps the values that it has in the fit. Leave it out of marginals.")
            if not self._is_plain_predictor(name):
                raise SpecificationError(
                    f"In a two-level model, marginals are for predictors of one level, not {name}."
                )
        for name, parts in self.products.items():
            refusal = f"The product {name} cannot be simulated"
            if absent := [part for part in parts if part not in self.names]:
                raise SpecificationError(
                    f"{refusal}: {absent[0]} is not a variable of the model. Add it as a predictor."
                )
            if not self._is_plain_predictor(name) or (name in self.between_only) != (
                set(parts) <= set(self.between_only)
            ):
                raise SpecificationError(f"{refusal}: it must be a predictor of one level, the lowest of its parts.")

    def _is_plain_predictor(self, name: str) -> bool:
        levels = [level for level in (self.within, self.between) if name in level.names]
        return len(levels) == 1 and name not in levels[0].endogenous

    def members(self) -> list[np.ndarray]:
        """The rows of each of the fit's clusters that have all the predictors to be kept."""
        if self.sample is None or self.sample.clusters is None:
            return []
        rows = np.flatnonzero(~np.isnan(self._kept(slice(None), self.given)).any(axis=1))
        rows = rows[np.argsort(self.sample.clusters[rows], kind="stable")]
        return np.split(rows, np.flatnonzero(np.diff(self.sample.clusters[rows])) + 1)

    def draw(self, sizes: np.ndarray, rows: np.ndarray | None, rng: np.random.Generator) -> np.ndarray:
        """`rows` are the fit's, cluster after cluster."""
        within, between, cluster = self.within, self.between, np.repeat(np.arange(len(sizes)), sizes)
        if rows is None:
            given = np.zeros((len(cluster), 0)), np.zeros((len(sizes), 0))
        else:
            given = self._split_predictors(sizes, rows, rng)
        lower, upper = within.draw(given[0], rng), between.draw(given[1], rng)

        def total(name: str) -> np.ndarray:
            below = lower[:, within.names.index(name)] if name in within.names else np.zeros(len(cluster))
            return below + (upper[cluster, between.names.index(name)] if name in between.names else 0.0)

        for name in (*self.marginals, *self.products):
            level, values = (between, upper) if name in self.between_only else (within, lower)
            if name in self.products:
                new = np.prod([total(part) for part in self.products[name]], axis=0)
                new = new[sizes.cumsum() - 1] if level is between else new
            else:
                k = level.names.index(name)
                quantiles = ndtr((values[:, k] - level.mean[k]) / level.deviation[k])
                new = self.marginals[name].ppf(np.clip(quantiles, 1e-16, 1 - 1e-16))
            level.replace(values, name, new)
        for row in self.paths:
            lower += np.outer(total(row.random_slope) * total(row.rhs), within.effects[row.lhs])
        values = np.column_stack([total(name) for name in self.names])
        if rows is not None:  # the sum of two parts would round a dummy
            values[:, [self.names.index(name) for name in self.given]] = self._kept(rows, self.given)
        return values

    def _kept(self, rows: Any, names: Sequence[str]) -> np.ndarray:
        assert self.sample is not None
        return self.sample.rows[rows][:, [self.sample.names.index(name) for name in names]]

    def _split_predictors(
        self, sizes: np.ndarray, rows: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The part between clusters of a predictor of both levels is latent: it is drawn given the clusters' means."""
        within, between = self.within, self.between
        means = np.add.reduceat(self._kept(rows, self.given), sizes.cumsum() - sizes) / sizes[:, None]
        down, up = (
            np.eye(len(self.given))[:, [self.given.index(name) for name in own.given]] for own in (within, between)
        )
        parts = means @ up
        if split := [k for k, name in enumerate(between.given) if name in within.given]:
            gaps = means - down @ within.mean[within.columns] - up @ between.mean[between.columns]
            for size in np.unique(sizes):
                own = np.flatnonzero(sizes == size)
                shared = (between.among @ up.T)[split]
                weights = shared @ _inverse(up @ between.among @ up.T + down @ within.among @ down.T / size)
                spread = between.among[np.ix_(split, split)] - weights @ shared.T
                names = [between.given[k] for k in split]
                root = covariance_root(spread, between.deviation[between.columns][split], names, " at level 2")
                expected = between.mean[between.columns][split] + gaps[own] @ weights.T
                parts[own[:, None], split] = expected + rng.standard_normal(expected.shape) @ root.T
        return self._kept(rows, within.given) - np.repeat(parts @ up.T @ down, sizes, axis=0), parts


def _inverse(covariance: np.ndarray) -> np.ndarray:
    """A predictor of both levels may have no variance between clusters."""
    unit = np.sqrt(np.abs(covariance.diagonal()))
    scales = np.outer(*[np.where(unit > 0, unit, 1.0)] * 2)
    return np.linalg.pinv(covariance / scales, rtol=1e-10, hermitian=True) / scales
