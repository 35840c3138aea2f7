"""First-order information where a variable has two values, so that its square tells no more than it does itself."""

import numpy as np
from scipy.linalg import eigh

from semsyntax.backends.fiml.robust import NormalInference
from semsyntax.compiler.choices import Information
from semsyntax.errors import listed
from semsyntax.numerics.linear_algebra import cholesky, unit_scale
from semsyntax.numerics.sandwich import tangent


def completed_information(model: NormalInference, information: np.ndarray) -> tuple[np.ndarray, str] | None:
    """With the expected information along the directions in which no row has a score; and a note that says so.

    Parameters that have no part in those directions get the errors that any generalized inverse would give them.
    """
    problem, names = model.problem, []
    for k, (group, fixed) in enumerate(zip(problem.sample.groups, problem.fixed_columns), 1):
        if group.n <= len({row.index for row in problem.table.rows if row.free and row.group == k}):
            return None
        columns = (column for column in range(len(group.names)) if column not in fixed)
        names += [group.names[c] for c in columns if len(np.unique(group.rows[~np.isnan(group.rows[:, c]), c])) == 2]
    expected = model.information(Information())
    free = tangent(problem, model.parameters, expected)
    if not names or not np.isfinite(information).all() or cholesky(metric := free.T @ expected @ free) is None:
        return None
    roots, vectors = eigh(free.T @ information @ free, metric)
    if not (flat := free @ vectors[:, roots < 1e-8]).size:
        return None
    share = np.linalg.norm(flat, axis=1) / unit_scale(expected)
    rows = (row for row, part in zip(problem.table.representatives(), share) if part > 1e-4 * share.max())
    note = (
        f"The first-order information is singular, since there are only two values of {listed(dict.fromkeys(names))}. "
        f"The errors of {listed(map(problem.table.describe, rows))} rest in part on the expected information."
    )
    return information + expected @ flat @ flat.T @ expected, note
