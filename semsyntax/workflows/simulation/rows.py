"""Draws the rows of one group of a population without levels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from semsyntax.data.levels import dummy_names
from semsyntax.errors import SpecificationError, listed
from semsyntax.ir.ordinal import threshold_number
from semsyntax.numerics.implied import Implied
from semsyntax.syntax.nodes import Distribution
from semsyntax.workflows.simulation.population import Population, covariance_root
from semsyntax.workflows.simulation.products import ProductMaker


class RowSampler:
    def __init__(self, population: Population, group: int, marginals: Mapping[str, Any]) -> None:
        ram, table = population.rams[group], population.table
        implied = Implied(ram, population.values)
        self.names, self.family, self.marginals = ram.names[: ram.n_observed], population.family, marginals
        self.margins = {name: margin.kind for name, margin in table.specification.annotations.margins.items()}
        self.sample = None if population.sample is None else population.sample.groups[group]
        self.categories = {} if population.sample is None else population.sample.categories
        self.mean = implied.mean if table.meanstructure or self.sample is None else self.sample.mean
        covariance, total = implied.covariance, implied.total[: ram.n_observed, : ram.n_observed]
        if population.on_correlation_scale and self.sample is not None:
            unit = np.sqrt(self.sample.covariance.diagonal())
            covariance, total = covariance * np.outer(unit, unit), total * unit[:, None] / unit
        self.deviation = np.sqrt(np.abs(covariance.diagonal()))
        # A family scales the residuals given the fixed covariates, which are themselves normal or as observed.
        covariates = table.specification.fixed_covariates(group)
        if population.on_correlation_scale and not self.margins.keys().isdisjoint(covariates):
            covariates = ()  # the sampler models them all then
        # Dummies are never normal, so the rest is drawn given them even where the model does not fix them.
        nominal = {} if population.sample is None else population.sample.nominal
        dummies = {name for column, dtype in nominal.items() for name in dummy_names(column, dtype)}
        unfixed = [n for n in self.names if n in dummies and n not in (*covariates, *table.groups[group].endogenous)]
        covariates = (*covariates, *unfixed)
        self.products = ProductMaker(population, group, marginals)
        self.given = [ram.position[name] for name in covariates]
        among = covariance[np.ix_(self.given, self.given)]
        covary = unfixed or table.specification.covaries_with_covariates
        self.slopes = np.linalg.solve(among, covariance[self.given]).T if covary else total[:, self.given]
        self.root = covariance_root(covariance - self.slopes @ among @ self.slopes.T, self.deviation, self.names)
        self.covariate_root = covariance_root(among, self.deviation[self.given], covariates)
        self.thresholds: dict[str, list[float]] = {}
        rows = [(row, value) for row, value in zip(table.rows, population.values) if row.op == "|"]
        for row, value in sorted(rows, key=lambda pair: threshold_number(pair[0].rhs)):
            if row.group == group + 1:
                self.thresholds.setdefault(row.lhs, []).append(value)
        if disordered := [name for name, cuts in self.thresholds.items() if (np.diff(cuts) <= 0).any()]:
            raise SpecificationError(f"The thresholds of {listed(disordered)} do not increase.")

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """A fit's fixed covariates are its own rows, resampled if `n` is not their number."""
        values = rng.standard_normal((n, len(self.root))) @ self.root.T / np.sqrt(_mixing(self.family, n, rng))[:, None]
        values += self.mean
        observed = self.sample is not None and self.sample.values is not None
        if self.given and self.sample is not None and observed:
            covariates = self.sample.rows[:, self.given]
            covariates = covariates[~np.isnan(covariates).any(axis=1)]
            covariates = covariates if n == len(covariates) else rng.choice(covariates, n)
        else:
            covariates = self.mean[self.given] + rng.standard_normal((n, len(self.given))) @ self.covariate_root.T
        values += (covariates - self.mean[self.given]) @ self.slopes.T
        values[:, self.given] = covariates
        self.products.multiply(values)
        for k, name in enumerate(self.names):
            if (name in self.margins or name in self.marginals) and not (observed and k in self.given):
                values[:, k] = self._observe(k, name, values[:, k])
        return values

    def _observe(self, k: int, name: str, response: np.ndarray) -> np.ndarray:
        quantile = np.clip(ndtr((response - self.mean[k]) / self.deviation[k]), 1e-16, 1 - 1e-16)
        if name in self.marginals:
            return self.marginals[name].ppf(quantile)
        if name in self.thresholds:
            codes = np.searchsorted(self.thresholds[name], response)
            first = 0 if len(self.thresholds[name]) == 1 else 1
            return self.categories[name][codes] if name in self.categories else codes + first
        if self.sample is not None:
            return np.nanquantile(self.sample.rows[:, k], quantile, method="inverted_cdf")
        from scipy import stats

        default = {"count": stats.poisson(3), "binary": stats.bernoulli(0.5), "ordinal": stats.randint(1, 6)}
        return default.get(self.margins[name], stats.chi2(8)).ppf(quantile)


def _mixing(family: Distribution, n: int, rng: np.random.Generator) -> np.ndarray:
    """The U by which a scale mixture divides the covariance."""
    arguments: Any = family.arguments
    if family.name == "t":
        return rng.gamma(arguments[0] / 2, 2 / arguments[0], n)
    if family.name == "slash":
        return rng.beta(arguments[0], 1, n)
    if family.name == "contaminated":
        return np.where(rng.random(n) < arguments[0], arguments[1], 1.0)
    return np.ones(n)
