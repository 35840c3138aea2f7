"""Direct, indirect and total effects (Bollen, 1987)."""

from functools import partial

import numpy as np
import pandas as pd

from semsyntax.errors import EstimationWarning, SpecificationError, warn
from semsyntax.numerics.implied import Implied
from semsyntax.results.base import BaseFit
from semsyntax.results.estimates import with_blocks
from semsyntax.results.inference.functions import Variances, function_columns

KINDS = ("direct", "indirect", "total")


def effect_table(fit: BaseFit, standardized: bool, level: float) -> pd.DataFrame:
    problem = fit._problem
    if problem.table.specification.slopes:
        raise SpecificationError("`effects` does not support random slopes. Define the effects of interest with `:=`.")
    pairs = [_connected(fit, k) for k in range(len(problem.rams))]
    names = [
        (ram.names[source], ram.names[target], block, kind)
        for block, (ram, own) in enumerate(zip(problem.rams, pairs))
        for target, source in own.tolist()
        for kind in KINDS
    ]
    if not names:
        raise SpecificationError("The model has no regressions (`~`), so it has no effects to decompose.")
    if any(own.ram.depth is None and np.abs(np.linalg.eigvals(own.directed)).max() >= 1 for own in fit._implied):
        warn("A feedback loop is not stable at the estimates, so its total effects have no meaning.", EstimationWarning)
    columns = function_columns(fit, partial(_effects, fit, pairs, standardized), level)
    frame = pd.DataFrame(names, columns=["source", "target", "group", "effect"])
    return with_blocks(problem.table, frame).assign(**columns)


def _connected(fit: BaseFit, group: int) -> np.ndarray:
    """The target and the source of each pair that a path joins."""
    ram, rows = fit._problem.rams[group], fit._problem.table.rows
    present = [not rows[k].nuisance and (rows[k].free or rows[k].value != 0) for k in ram.directed.rows]
    reach = np.zeros((len(ram.names),) * 2)
    reach[ram.directed.i[present], ram.directed.j[present]] = 1.0
    for _ in range(len(reach).bit_length()):
        reach = np.minimum(reach + reach @ reach, 1)
    regressed = [target for number, target in zip(ram.directed.rows, ram.directed.i) if rows[number].op == "~"]
    np.fill_diagonal(reach, 0)
    return np.argwhere(reach * np.isin(np.arange(len(reach)), regressed)[:, None])


def _effects(
    fit: BaseFit, pairs: list[np.ndarray], standardized: bool, values: np.ndarray, variances: Variances
) -> np.ndarray:
    parts, own_paths = [], np.array([not (row.nuisance and row.op == "~") for row in fit._problem.table.rows])
    for k, (ram, (target, source)) in enumerate(zip(fit._problem.rams, (own.T for own in pairs))):
        implied = Implied(ram, fit._commensurate(values) if standardized else values)
        paths = implied if own_paths.all() else Implied(ram, values * own_paths)  # products are held still
        direct, total = paths.directed[:, target, source], paths.total[:, target, source]
        effects = np.stack([direct, total - direct, total], axis=-1)
        if standardized:
            deviation = np.sqrt(np.linalg.diagonal(implied.full_covariance) if variances is None else variances[k])
            effects *= (deviation[:, source] / deviation[:, target])[..., None]
        parts.append(effects.reshape(len(values), -1))
    return np.hstack(parts)
