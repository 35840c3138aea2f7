"""A group's RAM matrices, read as items regressed on factors, and a model of those factors alone."""

from dataclasses import dataclass, replace

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import Cells, Entries, Ram


@dataclass(frozen=True, eq=False)
class Places:
    """An array of fixed values, in which the free parameter `index` stands wherever that is not -1."""

    fixed: np.ndarray
    index: np.ndarray

    @property
    def free(self) -> np.ndarray:
        return self.index >= 0

    def at(self, parameters: np.ndarray) -> np.ndarray:
        return np.where(self.free, parameters[self.index], self.fixed)


@dataclass(frozen=True, eq=False)
class FactorModel:
    coefficients: Places  # items by (intercept, loadings)
    residual_variances: Places
    structure: Ram  # its "observed" variables are the factors that have items; its parameters are numbered apart


def factor_models(problem: Problem) -> tuple[list[FactorModel], np.ndarray]:
    """One for each group, and the places in the parameter vector of the structures' parameters."""
    latent = [(ram.free.i >= ram.n_observed) & (ram.free.j >= ram.n_observed) for ram in problem.rams]
    structural = np.unique(np.concatenate([ram.free.parameter[own] for ram, own in zip(problem.rams, latent)]))
    models = []
    for ram, group, own in zip(problem.rams, problem.sample.groups, latent):
        p, directed, symmetric, intercepts = ram.n_observed, ram.directed, ram.symmetric, ram.intercepts
        loadings = _select(directed, (directed.i < p) & (directed.j >= p))
        factors = np.unique(loadings.j)
        coefficients = Places(np.zeros((p, len(factors) + 1)), np.full((p, len(factors) + 1), -1))
        _place(problem, coefficients, loadings.rows, (loadings.i, np.searchsorted(factors, loadings.j) + 1))
        _place(problem, coefficients, intercepts.rows[intercepts.i < p], (intercepts.i[intercepts.i < p], 0))
        if not problem.table.meanstructure:
            coefficients.fixed[:, 0] = group.mean
        variances, diagonal = Places(np.zeros(p), np.full(p, -1)), (symmetric.i == symmetric.j) & (symmetric.i < p)
        _place(problem, variances, symmetric.rows[diagonal], (symmetric.i[diagonal],))
        models.append(FactorModel(coefficients, variances, _structure(ram, factors, own, structural)))
    return models, structural


def _select(entries: Entries, chosen: np.ndarray) -> Entries:
    return Entries(entries.rows[chosen], entries.i[chosen], entries.j[chosen])


def _place(problem: Problem, places: Places, rows: np.ndarray, where: tuple[np.ndarray | int, ...]) -> None:
    places.fixed[where], places.index[where] = np.nan_to_num(problem.fixed_values[rows]), problem.row_index[rows]


def _structure(ram: Ram, factors: np.ndarray, latent_cells: np.ndarray, structural: np.ndarray) -> Ram:
    order = np.concatenate([factors, np.setdiff1d(np.arange(ram.n_observed, len(ram.names)), factors)])
    moved = np.full(len(ram.names), -1)
    moved[order] = np.arange(len(order))

    def among_factors(entries: Entries) -> Entries:
        i, j = moved[entries.i], moved[entries.j]
        return _select(Entries(entries.rows, i, j), (i >= 0) & (j >= 0))

    cells, names = ram.free, tuple(ram.names[k] for k in order)
    i, j = moved[cells.i[latent_cells]], moved[cells.j[latent_cells]]
    parameter = np.searchsorted(structural, cells.parameter[latent_cells])
    return replace(
        ram,
        names=names,
        position={name: k for k, name in enumerate(names)},
        n_observed=len(factors),
        directed=among_factors(ram.directed),
        symmetric=among_factors(ram.symmetric),
        intercepts=among_factors(ram.intercepts),
        free=Cells(cells.matrix[latent_cells], i, j, parameter, len(order), len(structural)),
    )
