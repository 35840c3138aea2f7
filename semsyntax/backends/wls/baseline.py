"""The independence model. It only sets some moments to zero, so its fit has a closed form."""

import math
from collections.abc import Sequence

import numpy as np

from semsyntax.backends.wls.objective import LeastSquares
from semsyntax.backends.wls.statistics import Layout
from semsyntax.ir.baseline import baseline_of
from semsyntax.ir.table import ParameterTable
from semsyntax.numerics.browne import Spread, quadratic
from semsyntax.numerics.linear_algebra import clear_inverse
from semsyntax.numerics.sandwich import Traces, crossed_trace, weigh


def fit_baseline(objective: LeastSquares, factors: Sequence[float] | None = None) -> tuple[float, int, Traces]:
    """The statistic, its degrees of freedom, and the traces that scale it if Gamma's `factors` are given."""
    chisq, df, traces = 0.0, 0, np.zeros(2)
    shared = []
    groups = zip(objective.statistics, objective.weights, objective.observed)
    for k, (statistics, weight, observed) in enumerate(groups):
        zero = _restricted(statistics.layout, objective.problem.table, k)
        if not len(zero):
            continue
        metric = weight[zero] if weight.ndim == 1 else _profiled(weight, zero)
        chisq += (statistics.n - 1) * float(observed[zero] @ weigh(metric, observed[zero]))
        df += len(zero)
        if factors and statistics.gamma is not None:
            product = factors[k] * weigh(metric, statistics.gamma[np.ix_(zero, zero)])
            traces += product.trace(), np.vdot(product, product.T)
            shared.append((factors[k] * metric, None if statistics.root is None else statistics.root[:, zero]))
    traces[1] += crossed_trace(shared)
    return chisq, df, Traces(*traces.tolist())


def residual_baseline(objective: LeastSquares, spreads: Sequence[Spread]) -> float:
    """Browne's statistic. The model is linear, so that is its least sum under the inverse of Gamma."""
    if all(own.inverted for own in spreads):
        return fit_baseline(LeastSquares(objective.problem, objective.statistics, [own.matrix for own in spreads]))[0]
    total = 0.0
    for k, (statistics, observed, own) in enumerate(zip(objective.statistics, objective.observed, spreads)):
        zero = _restricted(statistics.layout, objective.problem.table, k)
        total += (own.n - 1) * quadratic(observed[zero], own.matrix[np.ix_(zero, zero)])
    return total if all(own.n > len(own.matrix) for own in spreads) else math.nan


def _restricted(layout: Layout, table: ParameterTable, group: int) -> np.ndarray:
    """The positions of the slopes and the covariances that are set to zero."""
    related, names = baseline_of(table, group).related, table.groups[group].observed
    own, given = (np.array([names.index(name) for name in part], np.intp) for part in (layout.names, layout.covariates))
    free = np.append(related[np.ix_(own, given)], related[own[layout.first], own[layout.second]])
    return len(layout.location) + np.flatnonzero(~free)


def _profiled(weight: np.ndarray, zero: np.ndarray) -> np.ndarray:
    """The weight that is left to some moments when all others are free."""
    free = np.setdiff1d(np.arange(len(weight)), zero)
    among_free, across = clear_inverse(weight[np.ix_(free, free)]), weight[np.ix_(zero, free)]
    if among_free is None:
        return np.full(len(zero), math.nan)
    return weight[np.ix_(zero, zero)] - across @ among_free @ across.T
