"""Finds what makes a solution improper."""

from collections.abc import Iterator

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import Ram
from semsyntax.errors import listed
from semsyntax.numerics.linear_algebra import cholesky


def improper(problem: Problem, row_values: np.ndarray) -> list[str]:
    """A sentence for each negative variance and each covariance matrix that is not positive definite."""
    notes = []
    for ram, where, moments in _suspects(problem, row_values):
        variances = moments.diagonal()
        for k in np.flatnonzero(variances < 0):
            kind = "residual variance" if k in ram.directed.i else "variance"
            notes.append(f"The {kind} of {ram.names[k]}{where} is negative ({variances[k]:.3g}): a Heywood case.")
        if culprits := _indefinite_among(moments):
            names = listed((ram.names[k] for k in culprits), most=12)
            kind = "residual covariance" if np.isin(culprits, ram.directed.i).any() else "covariance"
            notes.append(f"The {kind} matrix of {names}{where} is not positive definite.")
    return notes


def is_improper(problem: Problem, row_values: np.ndarray) -> bool:
    return any(m.diagonal().min() < 0 or _indefinite_among(m) for _, _, m in _suspects(problem, row_values))


def _suspects(problem: Problem, row_values: np.ndarray) -> Iterator[tuple[Ram, str, np.ndarray]]:
    """The blocks whose symmetric matrix has no Cholesky factor; a variance of zero is enough for that."""
    groups = problem.sample.groups
    for k, ram in enumerate(problem.rams):
        moments, entries = np.zeros((len(ram.names),) * 2), ram.symmetric
        moments[entries.i, entries.j] = moments[entries.j, entries.i] = row_values[entries.rows]
        if cholesky(moments) is None and np.isfinite(moments).all():
            group, level, _ = problem.table.blocks[k]
            where = f" at level {level}" * (level > 0) + f" in group {groups[group - 1].label}" * (len(groups) > 1)
            yield ram, where, moments


def _indefinite_among(moments: np.ndarray) -> list[int]:
    """The variables that take part, leaving aside those whose negative variance is a fault of its own."""
    variances = moments.diagonal()
    for k in np.flatnonzero(variances == 0):
        if moments[k].any():
            return sorted([int(k), *np.flatnonzero(moments[k]).tolist()])
    positive = np.flatnonzero(variances > 0)
    deviation = np.sqrt(variances[positive])
    roots, vectors = np.linalg.eigh(moments[np.ix_(positive, positive)] / np.outer(deviation, deviation))
    return positive[np.linalg.norm(vectors[:, roots < -1e-8], axis=1) > 0.05].tolist()
