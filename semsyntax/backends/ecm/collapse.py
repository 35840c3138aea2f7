"""Finds a scale matrix that has shrunk onto rows which agree exactly.

Heavy tails charge little for the other rows, so the likelihood then has no maximum.
"""

import numpy as np

from semsyntax.backends.ecm.terms import MixtureTerms
from semsyntax.data.sample import GroupSample
from semsyntax.data.validate import in_group
from semsyntax.errors import listed

_NARROW = 1e-6  # a scale, as a share of the data's own
_ROUNDING = 1e-9
_CORE = (0.1, 10.0)  # where most rows of any family lie, in roots of the scale


def collapse(
    anchored: GroupSample,
    mean: np.ndarray,
    scale: np.ndarray,
    covariates: np.ndarray,
    terms: MixtureTerms,
    pressed: bool = False,
) -> str:
    """What has collapsed onto which rows; empty if nothing has. `anchored` has resistant moments.

    A narrow direction is no fault if the rows scatter in it. It has collapsed if they lie either on it or far away,
    or if it is `pressed`: only a floor keeps the likelihood from rising further.
    """
    others = np.delete(np.arange(len(mean)), covariates)
    net = np.eye(len(mean))[others]
    if len(covariates):
        net[:, covariates] = -np.linalg.solve(scale[np.ix_(covariates, covariates)], scale[covariates][:, others]).T
    net /= np.sqrt(anchored.covariance.diagonal()[others])[:, None]
    roots, vectors = np.linalg.eigh(net @ scale @ net.T)
    if not (narrow := roots < _NARROW).any():
        return ""
    residuals = np.where(np.isnan(anchored.rows), terms.rows.solved @ scale, anchored.rows - mean)
    away = np.abs(residuals @ net.T @ vectors[:, narrow]) / np.sqrt(np.maximum(roots[narrow], _ROUNDING))
    on, off = away < _CORE[0], away > _CORE[1]
    on = ~off if pressed else on
    collapsed = 5 * (~on & ~off).sum(axis=0) < np.minimum(on.sum(axis=0), off.sum(axis=0) + 1)
    if not collapsed.any():
        return ""
    involved = others[np.linalg.norm(vectors[:, narrow][:, collapsed], axis=1) > 0.05]
    return (
        f"the scale of {listed(anchored.names[k] for k in involved)}{in_group(anchored.label)} collapses onto "
        f"{on[:, collapsed].all(axis=1).sum():,} of {anchored.n:,} rows that are identical there or fit exactly, "
        "so the likelihood has no finite maximum"
    )
