"""EM for the unrestricted means and covariances of incomplete data (Dempster, Laird and Rubin, 1977)."""

from functools import partial

import numpy as np
from scipy.linalg import lapack

from semsyntax.backends.shared.incomplete import IncompleteTerms
from semsyntax.backends.shared.linear_algebra import cholesky
from semsyntax.backends.shared.squarem import Update
from semsyntax.data.sample import GroupSample


def em_update(group: GroupSample, moments: np.ndarray) -> Update | None:
    """`moments` is the mean, less the available cases' mean, on top of the covariance."""
    mean, covariance = moments[0], moments[1:]
    root = cholesky(covariance)
    if root is None:
        return None
    terms = IncompleteTerms(group, mean, covariance, centred=True)
    if not np.isfinite(terms.value):
        return None
    # By Fisher's identity, the expected sufficient statistics follow from the gradient.
    move = -covariance @ terms.by_mean / group.n
    change = -2 * covariance @ terms.by_covariance @ covariance / group.n - np.outer(move, move)
    following = moments + np.vstack([move, (change + change.T) / 2])
    return Update(moments, terms.value, following, partial(_whiten, lapack.dtrtri(root, lower=True)[0], group.n))


def _whiten(inverse_root: np.ndarray, n: int, change: np.ndarray) -> np.ndarray:
    return np.sqrt(n) * np.vstack([change[0], inverse_root @ change[1:] / np.sqrt(2)]) @ inverse_root.T
