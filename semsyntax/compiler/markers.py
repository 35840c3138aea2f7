"""The option `bad_marker_crit`: a factor takes its unit from another indicator if the first hardly measures it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from semsyntax.ir.table import ParameterTable


def better_markers(table: ParameterTable, covariances: Sequence[pd.DataFrame], least: float) -> dict[str, str]:
    """By factor, the indicator with the largest item-rest correlation, where that of a default marker is too small."""
    markers = {}
    for factor in table.groups[0].latent:
        loadings = [row for row in table.rows if row.op == "=~" and row.lhs == factor and row.group == 1]
        own = [row for row in loadings if row.rhs in covariances[0]]
        if len(own) < 2 or own[0] is not loadings[0] or own[0].explicit or own[0].efa or own[0].value != 1:
            continue
        if all(row.free for row in own[1:]):
            items = [row.rhs for row in own]
            blocks = [matrix.loc[items, items].to_numpy() for matrix in covariances if set(items) <= set(matrix)]
            strength = np.abs(np.mean([_item_rest(block) for block in blocks], axis=0))
            if strength[0] < least <= strength.max() and not own[int(strength.argmax())].explicit:
                markers[factor] = items[int(strength.argmax())]
    return markers


def _item_rest(covariance: np.ndarray) -> np.ndarray:
    variances = covariance.diagonal()
    with_rest = covariance.sum(axis=1) - variances
    with np.errstate(all="ignore"):
        return with_rest / np.sqrt(variances * (covariance.sum() - 2 * with_rest - variances))
