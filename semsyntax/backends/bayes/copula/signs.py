"""A factor fits as well upside down. The chains may turn it over, and the draws are turned back here."""

import numpy as np

from semsyntax.backends.bayes.copula.priors import parameter_priors, prior_mean
from semsyntax.backends.bayes.copula.scale import Factor, Scaled
from semsyntax.ir.table import ParameterTable


def align_signs(scaled: Scaled, draws: np.ndarray) -> None:
    """Reflects, in place, draws by rows so that each factor's anchor has its sign on average.

    Each draw is turned to agree with the factor's loadings as a whole. Where the anchor is clearly not zero, this is
    the papers' rule of a positive first loading. Where it is weak, that rule would split the other loadings in two.
    """
    table = scaled.problem.table
    # A second-order factor is read from its loadings, so the factors under it are turned first.
    for factors in sorted(_tied_factors(scaled), key=lambda own: max(_height(table, factor) for factor in own)):
        flipped = np.array([((r.group, r.lhs) in factors) != ((r.group, r.rhs) in factors) for r in table.rows])
        if not _is_symmetry(table, flipped):
            continue
        anchor, sign = min(scaled.anchors[factor] for factor in factors)
        outgoing = [r.op == table.rows[anchor].op and (r.group, r.arrow[0]) in factors for r in table.rows]
        loadings = draws[:, flipped & outgoing]
        signs = np.where(loadings @ np.linalg.eigh(loadings.T @ loadings)[1][:, -1] < 0, -1.0, 1.0)
        if sign * (signs @ draws[:, anchor]) < 0:
            signs = -signs
        draws[:, flipped & [row.free for row in table.rows]] *= signs[:, None]


def _tied_factors(scaled: Scaled) -> list[frozenset[Factor]]:
    """Factors that share a parameter can only turn together."""
    rows, sets = scaled.problem.table.rows, {factor: frozenset([factor]) for factor in scaled.anchors}
    first = scaled.problem.table.representatives()
    for row in (row for row in rows if row.free):
        other = first[row.index]
        for pair in (
            ((row.group, row.lhs), (other.group, other.lhs)),
            ((row.group, row.rhs), (other.group, other.rhs)),
        ):
            if pair[0] in sets and pair[1] in sets:
                joined = sets[pair[0]] | sets[pair[1]]
                sets.update(dict.fromkeys(joined, joined))
    return list(dict.fromkeys(sets.values()))


def _height(table: ParameterTable, factor: Factor) -> int:
    below = {row.rhs for row in table.rows if row.op == "=~" and (row.group, row.lhs) == factor and row.value != 0}
    return 1 + max(
        (_height(table, (factor[0], name)) for name in below & {*table.groups[factor[0] - 1].latent}), default=0
    )


def _is_symmetry(table: ParameterTable, flipped: np.ndarray) -> bool:
    priors = parameter_priors(table)
    turned = {row.index for row, flag in zip(table.rows, flipped) if flag and row.free}
    for row, flag in zip(table.rows, flipped):
        if row.free and row.index in turned and (not flag or prior_mean(priors[row.index]) != 0):
            return False
        if flag and not row.free and row.value != 0:
            return False
    return True
