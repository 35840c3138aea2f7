"""Finds what makes a solution improper."""

import numpy as np

from semsyntax.backends.shared.linear_algebra import cholesky
from semsyntax.compiler.problem import Problem
from semsyntax.errors import listed


def improper(problem: Problem, row_values: np.ndarray) -> list[str]:
    """A sentence for each negative variance and each covariance matrix that is not positive definite."""
    notes = []
    for ram, group in zip(problem.rams, problem.sample.groups):
        where = f" in group {group.label}" if len(problem.rams) > 1 else ""
        moments, entries = np.zeros((len(ram.names),) * 2), ram.symmetric
        moments[entries.i, entries.j] = moments[entries.j, entries.i] = row_values[entries.rows]
        if cholesky(moments) is not None or not np.isfinite(moments).all():
            continue
        variances = moments.diagonal()
        for k in np.flatnonzero(variances < 0):
            kind = "residual variance" if k in ram.directed.i else "variance"
            notes.append(f"The {kind} of {ram.names[k]}{where} is negative ({variances[k]:.3g}): a Heywood case.")
        if culprits := _indefinite_among(moments):
            names = listed((ram.names[k] for k in culprits), most=12)
            kind = "residual covariance" if np.isin(culprits, ram.directed.i).any() else "covariance"
            notes.append(f"The {kind} matrix of {names}{where} is not positive definite.")
    return notes


def _indefinite_among(moments: np.ndarray) -> list[int]:
    """The variables that take part, leaving aside those whose negative variance is a fault of its own."""
    variances = moments.diagonal()
    for k in np.flatnonzero(variances == 0):
        if moments[k].any():
            return sorted([k, *np.flatnonzero(moments[k])])
    positive = np.flatnonzero(variances > 0)
    deviation = np.sqrt(variances[positive])
    roots, vectors = np.linalg.eigh(moments[np.ix_(positive, positive)] / np.outer(deviation, deviation))
    return positive[np.linalg.norm(vectors[:, roots < -1e-8], axis=1) > 0.05].tolist()
