"""EM for the unrestricted means and covariances of incomplete data (Dempster, Laird and Rubin, 1977).

The likelihood is unbounded as soon as some set of variables is observed together in no more rows than it has members,
which is true of most data with many patterns. What is wanted is the local maximum inside, and only a search can tell
whether there is one.
"""

from functools import partial
from itertools import islice

import numpy as np
from scipy.linalg import lapack

from semsyntax.data.sample import GroupSample
from semsyntax.errors import counted
from semsyntax.numerics.linear_algebra import cholesky
from semsyntax.numerics.normal.incomplete import IncompleteTerms
from semsyntax.numerics.search.squarem import Update, accelerated

_TOLERANCE = 1e-11  # on a step's squared length
_MOST_STEPS = 3000
_SINGULAR = 1e-11  # the least eigenvalue of the correlations
_PROBE_EVERY, _PROBES = 8, 3


def unrestricted_moments(group: GroupSample) -> tuple[Update, str]:
    """The last step, and why it is not at a maximum; empty if it is."""
    start = np.vstack([np.zeros(len(group.names)), np.diag(group.covariance.diagonal())])
    outward = 0
    with np.errstate(all="ignore"):
        for count, current in enumerate(islice(accelerated(partial(em_update, group), start), _MOST_STEPS), 1):
            if current.length < _TOLERANCE:
                return current, ""
            if count % _PROBE_EVERY == 0:
                least, direction = _thinnest(current.parameters[1:])
                outward = outward + 1 if _rises_to_the_edge(group, current, least, direction) else 0
                if least < _SINGULAR or outward == _PROBES:
                    break
    if count == _MOST_STEPS:
        return current, f"its EM algorithm did not converge in {count:,} steps ({_least_covered(group)})"
    return current, (
        "its likelihood rises towards a singular covariance matrix, as too few rows observe the variables together "
        f"({_least_covered(group)}) or some of them are collinear"
    )


def _thinnest(covariance: np.ndarray) -> tuple[float, np.ndarray]:
    """The least eigenvalue of the correlations, and its vector in the variables' units."""
    deviation = np.sqrt(covariance.diagonal())
    roots, vectors = np.linalg.eigh(covariance / np.outer(deviation, deviation))
    return float(roots[0]), vectors[:, 0] * deviation


def _rises_to_the_edge(group: GroupSample, current: Update, least: float, direction: np.ndarray) -> bool:
    """EM nears a singular matrix ever more slowly. So look ahead: is the fit better close to it, and still gaining?"""
    mean, covariance = current.parameters[0], current.parameters[1:]
    ahead = IncompleteTerms(group, mean, covariance - 0.999 * least * np.outer(direction, direction), centred=True)
    return bool(ahead.value < current.value and direction @ ahead.by_covariance @ direction > 0)


def _least_covered(group: GroupSample) -> str:
    counts = group.pair_counts + np.diag(np.full(len(group.names), np.inf))
    i, j = np.unravel_index(counts.argmin(), counts.shape)
    return f"{group.names[i]} and {group.names[j]} share {counted(int(counts[i, j]), 'row')}"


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
    move = -covariance @ terms.by_mean / group.size
    change = -2 * covariance @ terms.by_covariance @ covariance / group.size - np.outer(move, move)
    following = moments + np.vstack([move, (change + change.T) / 2])
    return Update(moments, terms.value, following, partial(_whiten, lapack.dtrtri(root, lower=True)[0], group.size))


def _whiten(inverse_root: np.ndarray, n: float, change: np.ndarray) -> np.ndarray:
    return np.sqrt(n) * np.vstack([change[0], inverse_root @ change[1:] / np.sqrt(2)]) @ inverse_root.T
