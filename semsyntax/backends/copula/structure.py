"""From the table of one group to the graph that the kernels read."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np
from scipy.sparse.csgraph import connected_components

from semsyntax.backends.copula.arrays import FIXED, GDP_PRIOR, LATENT, NORMAL, NORMAL_PRIOR, RANKED, Graph
from semsyntax.backends.copula.priors import numbers, parameter_priors, wishart_dof
from semsyntax.backends.copula.refusals import refuse, unsupported
from semsyntax.backends.copula.scale import ARROWS, Scaled, is_present
from semsyntax.ir.table import ParameterTable, Row
from semsyntax.syntax.diagnostics import Diagnostic


@dataclass(frozen=True, eq=False)
class Structure:
    graph: Graph
    position: dict[str, int]  # of every variable; a factor with a single indicator has its item's
    rows: np.ndarray  # of the table, one for each cell
    cells: np.ndarray  # is an arrow, target, source
    blocks: np.ndarray  # labels the sets of variables that residual covariances connect

    @property
    def n_items(self) -> int:
        return int((self.graph.role != LATENT).sum())

    def matrices(self, row_values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients, and the residual covariance."""
        size = len(self.graph.role)
        coefficients, residual = np.zeros((size, size)), np.eye(size)
        (arrow, i, j), values = self.cells.T, row_values[self.rows]
        arrow = arrow.astype(bool)
        coefficients[i[arrow], j[arrow]] = values[arrow]
        residual[i[~arrow], j[~arrow]] = residual[j[~arrow], i[~arrow]] = values[~arrow]
        return coefficients, residual


def build_structures(scaled: Scaled, plugged_in: Collection[str], stacked: bool) -> list[Structure]:
    """One for each group. The constrained sampler needs them `stacked`, and so all of one size."""
    problem = scaled.problem
    ranked = {*problem.table.specification.annotations.margins} - {*plugged_in}
    size = max(len(ram.names) for ram in problem.rams) if stacked else 0
    return [build_structure(scaled, group + 1, ranked, size) for group in range(len(problem.rams))]


def build_structure(scaled: Scaled, group: int, ranked: set[str], least_size: int = 0) -> Structure:
    """`group` counts from 1. Factors that touch nothing fill the graph up to `least_size` variables."""
    table = scaled.problem.table
    variables = table.groups[group - 1]
    aliases = {factor: item for (g, factor), item in scaled.aliases.items() if g == group}
    names = [*variables.observed, *(name for name in variables.latent if name not in aliases)]
    position = {name: k for k, name in enumerate(names)}
    position |= {factor: position[item] for factor, item in aliases.items()}
    role = np.full(max(len(names), least_size), LATENT)
    for k, name in enumerate(variables.observed):
        role[k] = FIXED if name in scaled.fixed_covariates[group - 1] else RANKED if name in ranked else NORMAL
    cells = _cells(table, group, position, aliases)
    rows = {cell: table.rows[number] for cell, number in cells.items() if is_present(table.rows[number])}
    arrows, links = np.zeros((2, len(role), len(role)), dtype=bool)
    for arrow, i, j in rows:
        (arrows if arrow else links)[i, j] = True
    links |= links.T
    blocks = connected_components(links)[1]
    linked = links.sum(axis=1) > 0
    leaf = (role != LATENT) & ~linked & ~arrows.any(axis=0)
    graph = Graph(
        role,
        _order(table, rows, leaf),
        np.ascontiguousarray(np.argsort(~arrows, axis=1, kind="stable")),
        arrows.sum(axis=1),
        leaf,
        linked,
        *_priors(table, rows, blocks),
        _rotating_pairs(arrows, linked, role),
    )
    if wishart_dof(table):
        refuse(table.specification, _wishart_faults(rows, arrows, links, blocks))
    return Structure(graph, position, np.array(list(cells.values())), np.array(list(cells)), blocks)


def cells_by_parameter(table: ParameterTable, structures: Sequence[Structure]) -> list[list[tuple[int, ...]]]:
    """Each cell is the group from 0, whether it is an arrow, the target and the source."""
    cells: list[list[tuple[int, ...]]] = [[] for _ in range(table.n_free)]
    for g, structure in enumerate(structures):
        for number, cell in zip(structure.rows, structure.cells.tolist()):
            if table.rows[number].free:
                cells[table.rows[number].index].append((g, *cell))
    return cells


Cell = tuple[int, int, int]


def _cells(table: ParameterTable, group: int, position: dict[str, int], aliases: dict[str, str]) -> dict[Cell, int]:
    cells: dict[Cell, int] = {}
    for number, row in enumerate(table.rows):
        if row.group != group or (not row.free and row.value == 0) or (row.op == "=~" and row.lhs in aliases):
            continue
        source, target = (position[name] for name in (row.arrow if row.op in ARROWS else (row.lhs, row.rhs)))
        cell = (1, target, source) if row.op in ARROWS else (0, max(target, source), min(target, source))
        if cell in cells:
            what = f"both `{table.rows[cells[cell]].name}` and `{row.name}`"
            refuse(table.specification, [unsupported(what, row.span, "A single indicator is its factor.")])
        cells[cell] = number
    return cells


def _order(table: ParameterTable, rows: dict[Cell, Row], leaf: np.ndarray) -> np.ndarray:
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(leaf)), ()))
    for arrow, i, j in rows:
        if arrow:
            sorter.add(i, j)
    try:
        return np.array(sorted(sorter.static_order(), key=lambda j: leaf[j]))
    except CycleError as error:
        first, second = error.args[1][:2]
        row = rows.get((1, second, first)) or rows[1, first, second]
        fault = unsupported(f"feedback loops, and `{row.name}` is part of one", row.span)
    raise table.specification.error(fault.message, fault.span)


def _priors(table: ParameterTable, rows: dict[Cell, Row], blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    priors, size = parameter_priors(table), len(blocks)
    prior, shape = np.tile([NORMAL_PRIOR, 0.0, 1.0], (size, size, 1)), np.zeros((size, size))
    first: dict[int, Row] = {}
    for (arrow, i, j), row in rows.items():
        if not row.free:
            continue
        own = priors[row.index]
        if arrow:
            prior[i, j] = (GDP_PRIOR if own.name == "gdp" else NORMAL_PRIOR, *numbers(own))
            continue
        shape[i, j] = shape[j, i] = numbers(own)[0]
        other = first.setdefault(blocks[i], row)
        if priors[other.index] != own:
            what = f"two LKJ priors on one correlation matrix, which holds `{other.name}` and `{row.name}`"
            refuse(table.specification, [unsupported(what, row.span or other.span)])
    return prior, shape


def _rotating_pairs(arrows: np.ndarray, linked: np.ndarray, role: np.ndarray) -> np.ndarray:
    apart = (role == LATENT) & ~linked & ~arrows.any(axis=1) & ~arrows[linked].any(axis=0)
    shared = arrows.T.astype(float) @ arrows
    either = shared.diagonal()[:, None] + shared.diagonal() - shared
    return np.outer(apart, apart) & (shared >= 2) & (2 * shared >= either)


def _wishart_faults(
    rows: dict[Cell, Row], arrows: np.ndarray, links: np.ndarray, blocks: np.ndarray
) -> list[Diagnostic]:
    """The draw is exact for a pure measurement model whose factors form cliques."""
    found = []
    for (arrow, i, j), row in rows.items():
        if row.op == "~":
            found.append(("regressions", row))
        elif arrow and arrows[i].sum() > 1:
            found.append(("cross-loadings", row))
        elif arrow and arrows[:, i].any():
            found.append(("higher-order factors", row))
        elif not arrow and (arrows[i].any() or arrows[j].any()):
            found.append(("residual covariances", row))
        elif not arrow and links[i].sum() + 1 < (blocks == blocks[i]).sum() or row.prior is not None:
            found.append(("priors on single parameters" if arrow else "zeros among correlated factors", row))
    return [wishart_fault(what, row) for what, row in found[:1]]


def wishart_fault(what: str, row: Row) -> Diagnostic:
    hint = "That prior is for pure measurement models. Without it, the default priors serve this model."
    return unsupported(f"{what} (`{row.name}`) under the G-Wishart prior", row.span, hint)
