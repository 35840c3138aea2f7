"""Score tests (Rao, 1948; Sörbom, 1989): what a fit would gain if a fixed or tied parameter were let go."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from semsyntax.errors import EstimationWarning, SpecificationError, counted, warn
from semsyntax.identify import identified_additions
from semsyntax.ir.table import ParameterTable, Row
from semsyntax.numerics.covariance import invert_information
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import unit_scale
from semsyntax.numerics.origins import departures
from semsyntax.results.base import BaseFit
from semsyntax.results.estimates import with_blocks
from semsyntax.results.inference.candidates import candidate_rows
from semsyntax.results.inference.wald import quadratic_form
from semsyntax.results.measures.chi_square import upper_tail
from semsyntax.syntax import print_statement

_AT_ONCE = 300  # candidates, so that the information matrix stays small


class _Scores(NamedTuple):
    """Given the other parameters, and in units of `scale`."""

    values: np.ndarray
    covariance: np.ndarray  # by the information
    scale: np.ndarray
    sampled: np.ndarray | None  # their covariance under a survey design

    def factor(self, own: Sequence[int]) -> float:
        """By which the design inflates the mean of a test of some of them (Satorra, 2000)."""
        if self.sampled is None:
            return 1.0
        roots, vectors = np.linalg.eigh(self.covariance[np.ix_(own, own)])
        whitening = vectors[:, roots > 1e-9] / np.sqrt(roots[roots > 1e-9])
        trace = float(np.vdot(whitening, self.sampled[np.ix_(own, own)] @ whitening))
        return trace / whitening.shape[1] if trace > 0 else np.nan


def modification_table(fit: BaseFit, operators: Sequence[str], std_nox: bool) -> pd.DataFrame:
    _refuse_rotated(fit)
    table = fit._problem.table
    candidates = [row for row in candidate_rows(table) if row.op in operators]
    unobserved = fit._problem.sample.unobserved_pairs()
    candidates = [row for row, fine in zip(candidates, identified_additions(table, candidates, unobserved)) if fine]
    index, change, factors = np.ones((3, len(candidates)))
    for first in range(0, len(candidates), _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        score, covariance, scale, sampled = _efficient_scores(fit, candidates[part])
        variance = np.where(covariance.diagonal() > 1e-9, covariance.diagonal(), np.nan)
        index[part], change[part] = score**2 / variance, -score / variance * scale
        if sampled is not None:
            factors[part] = np.where(sampled.diagonal() > 0, sampled.diagonal(), np.nan) / variance
    index /= factors
    if lost := int(np.isnan(index).sum()):
        warn(f"The information is not positive for {counted(lost, 'addition')}, whose index is NaN.", EstimationWarning)
    frame = pd.DataFrame([(r.lhs, r.op, r.rhs, r.block) for r in candidates], columns=["lhs", "op", "rhs", "group"])
    standard = {
        name: change * _units(fit, candidates, name) for name in ("sepc_lv", "sepc_all", "sepc_nox")[: 2 + std_nox]
    }
    frame = with_blocks(table, frame).assign(mi=index, epc=change, **standard)
    return frame.assign(scaling_factor=factors) if fit._problem.sample.has_design else frame


def release_table(fit: BaseFit, by_parameter: bool) -> pd.DataFrame:
    _refuse_rotated(fit)
    table = fit._problem.table
    leaders = table.representatives()
    tied = [row for row in table.rows if row.free and row is not leaders[row.index]]
    written = [k for k, constraint in enumerate(table.constraints) if constraint.op == "=="]
    if not tied and not written:
        raise SpecificationError("The model holds nothing equal. `modification_indices()` tests its fixed parameters.")
    score, covariance, scale, sampled = scores = _efficient_scores(fit, tied, written)
    names = [
        _parameter_name(table, row.index)
        if by_parameter
        else f"{table.describe(leaders[row.index])} == {table.describe(row)}"
        for row in tied
    ] + [print_statement(table.constraints[k]) for k in written]
    members: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        members.setdefault(name, []).append(position)
    records = []
    for name, own in [*members.items(), ("all", list(range(len(names))))]:
        chisq, df = quadratic_form(score[own], covariance[np.ix_(own, own)])
        change = -chisq / score[own[0]] * scale[own[0]] if len(own) == 1 and score[own[0]] else np.nan
        chisq *= 1 - (fit._problem.settings.mimic == "EQS") / fit._problem.sample.size
        factor = scores.factor(own)
        records.append((name, chisq / factor, df, upper_tail(chisq / factor, df), change, factor))
    records[:-1] = sorted(records[:-1], key=lambda record: -np.nan_to_num(record[1]))
    frame = pd.DataFrame(records, columns=["constraint", "chisq", "df", "pvalue", "epc", "scaling_factor"])
    return frame.drop(columns="scaling_factor") if sampled is None else frame


def _parameter_name(table: ParameterTable, index: int) -> str:
    """Both levels may have a parameter of one name, each with ties of its own."""
    rows = [row for row in table.rows if row.index == index]
    levels = {row.level for row in rows}
    return rows[0].name + (
        "" if levels == {0} else " (both levels)" if len(levels) > 1 else f" (level {rows[0].level})"
    )


def _refuse_rotated(fit: BaseFit) -> None:
    if any(modifier.kind == "efa" for modifier in fit._problem.table.specification.modifiers):
        raise SpecificationError("Score tests and modification indices do not support rotated (`efa()`) factors.")


def _efficient_scores(fit: BaseFit, rows: Sequence[Row], constraints: Sequence[int] = ()) -> _Scores:
    """As `_Released.efficient_scores`. At other origins, one row's departure is a sum of several rows'."""
    if (centred := fit._solution.centred) is None:
        return _Released(fit, rows).efficient_scores(constraints)
    table, twin = fit._centred._problem.table, fit._centred
    known = {(row.group, row.place): row for row in table.rows}
    sums = [departures(row, fit._implied[row.group - 1], twin._implied[row.group - 1], centred.origin) for row in rows]
    cells = {(row.group, row.place): known.get((row.group, row.place), row) for own in sums for row, _ in own}
    column = {key: k for k, key in enumerate(cells)}
    weights = block_diag(np.zeros((len(rows), len(cells))), np.eye(len(constraints)))
    for line, own in zip(weights, sums):
        for row, weight in own:
            line[column[row.group, row.place]] += weight
    score, covariance, scale, sampled = _Released(twin, list(cells.values())).efficient_scores(constraints)
    weights *= (np.abs(covariance.diagonal()) > 1e-9) / scale  # the free parameters make up for the other cells
    lengths = np.linalg.norm(weights, axis=1)
    scale = 1 / np.where(lengths > 0, lengths, 1.0)
    weights *= scale[:, None]
    sampled = None if sampled is None else weights @ sampled @ weights.T
    return _Scores(weights @ score, weights @ covariance @ weights.T, scale, sampled)


class _Released:
    """The gradient and the information by the fit's parameters, then by each row's departure from its present value."""

    def __init__(self, fit: BaseFit, rows: Sequence[Row]) -> None:
        self.problem, self.solution = problem, solution = fit._problem, fit._solution
        table, size = problem.table, problem.table.n_free
        freed = {id(row): replace(row, free=True, index=size + k) for k, row in enumerate(rows)}
        values = [solution.parameters[row.index] if row.free else row.value for row in rows]
        extended = (*(freed.pop(id(row), row) for row in table.rows), *freed.values())
        wider = replace(table, rows=extended, n_free=size + len(rows), constraints=())
        compiled = problem.with_table(wider)
        gradient, information = fit._score(compiled, parameters := np.append(solution.parameters, values))
        carried = np.eye(len(gradient))  # a tied row moves with its parameter, and by its own departure
        for k, row in enumerate(rows):
            carried[size + k, row.index] += row.free
        self.gradient, self.information = gradient @ carried, carried.T @ information @ carried
        self.meat = (
            carried.T @ fit._score_variance(compiled, parameters) @ carried if problem.sample.has_design else None
        )
        self.departures = np.arange(size, size + len(rows))
        self.others = np.delete(np.arange(len(gradient)), self.departures)  # a family's parameters come last

    def efficient_scores(self, constraints: Sequence[int] = ()) -> _Scores:
        """The departures come first, and then a slack in each of the written `constraints`."""
        problem, parameters, information = self.problem, self.solution.parameters, self.information
        active = problem.constraints.equality if self.solution.active is None else self.solution.active
        directions = np.eye(len(information))[:, self.departures]
        if constraints:
            unit = unit_scale(information)[: len(parameters)]
            rows = problem.constraints(parameters)[1][active] * unit
            lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
            slack = (np.linalg.pinv(rows / lengths[:, None]) / lengths)[:, np.cumsum(active)[list(constraints)] - 1]
            slack = np.pad(slack * unit[:, None], ((0, len(information) - len(parameters)), (0, 0)))
            directions = np.hstack([directions, slack])
        bread, notes = invert_information(problem, parameters, information[np.ix_(self.others, self.others)], active)
        if notes:
            raise SpecificationError(f"No score test is possible. {notes[0]}")
        own, across = directions.T @ information @ directions, information[self.others] @ directions
        scale, sampled = unit_scale(own), None
        if self.meat is not None:
            net = directions * scale
            net[self.others] -= bread @ across * scale
            sampled = net.T @ self.meat @ net
        covariance = (own - across.T @ bread @ across) * np.outer(scale, scale)
        return _Scores(self.gradient @ directions * scale, covariance, scale, sampled)


def _units(fit: BaseFit, rows: Sequence[Row], kind: str) -> np.ndarray:
    """What standardizes a change in each row, at the present estimates."""
    deviations = []
    for k, (ram, totals) in enumerate(zip(fit._problem.rams, fit._total_variances())):
        implied = Implied(ram, fit._commensurate(fit._solution.row_values))
        variances = np.array([totals, np.abs(implied.symmetric.diagonal())])
        if kind == "sepc_lv":
            variances[:, : ram.n_observed] = 1.0
        elif kind == "sepc_nox":  # 1, but under a family the scale that goes with a variance of 1
            fixed = fit._problem.fixed_columns[k]
            variances[:, fixed] /= fit._implied[k].symmetric.diagonal()[fixed]
        deviations.append(np.sqrt(np.where(variances > 0, variances, np.nan)))
    units = []
    for row in rows:
        (total, residual), position = deviations[row.block], fit._problem.rams[row.block].position
        own = position[row.lhs]
        if row.op in ("=~", "~"):
            units.append(total[position[row.arrow[0]]] / total[position[row.arrow[1]]])
        elif row.op == "~~":
            units.append(total[own] ** -2 if row.is_variance else 1 / (residual[own] * residual[position[row.rhs]]))
        else:
            units.append(np.nan if row.op == "~*~" else 1 / total[own])
    return np.array(units)
