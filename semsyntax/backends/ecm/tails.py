"""The family's own parameters, given the rows' distances."""

import math
from collections.abc import Sequence

import numpy as np

from semsyntax.backends.ecm.families import Mixture, Sizes
from semsyntax.backends.ecm.terms import MixtureTerms


def fit_tails(family: Mixture, terms: Sequence[MixtureTerms]) -> tuple[Mixture, float]:
    """The best parameters, and the best factor for all scale matrices: neither can move far without the other.

    A family that has values is searched from them alone.
    """
    from scipy.optimize import minimize

    distances, sizes, shares = _pooled(terms)
    total = float(np.sum(shares * sizes))

    def objective(unknown: np.ndarray) -> tuple[float, np.ndarray]:
        candidate, scaled = family.at(unknown[:-1]), distances * math.exp(-unknown[-1])
        posterior = candidate.posterior(scaled, sizes)
        by_scale = (total - posterior.weight * shares @ scaled) / 2
        gradient = np.append(-candidate.sensitivity(scaled, sizes).scores @ shares, by_scale)
        return total * unknown[-1] / 2 - float(posterior.log_density @ shares), gradient

    lower, upper = family.bounds()
    bounds, options = [*zip(lower, upper), (-30, 30)], {"ftol": 1e-14, "gtol": 1e-8}
    results = []
    for guess in [family] if family.values else family.guesses(distances):
        start = np.append(np.clip(guess.coordinates, lower, upper), 0.0)
        results.append(minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options))
    best = min(results, key=lambda result: result.fun).x
    return family.at(best[:-1]), math.exp(best[-1])


def gain_over_normal(terms: Sequence[MixtureTerms]) -> float:
    """In log-likelihood, over the normal distribution whose covariance is the best multiple of the scale matrices."""
    distances, sizes, shares = _pooled(terms)
    factor = float(distances @ shares / np.sum(shares * sizes))
    normal = Mixture().posterior(distances / factor, sizes).log_density - sizes * math.log(factor) / 2
    gains = np.concatenate([own.log_density for own in terms]) - normal
    return float(gains @ shares) * sum(own.group.size if own.group.frequencies else own.n for own in terms)


def _pooled(terms: Sequence[MixtureTerms]) -> tuple[np.ndarray, Sizes, np.ndarray]:
    """With each row's share of the sample."""
    counts = np.concatenate([own.group.weighted(np.ones(own.n)) for own in terms])
    sizes = np.concatenate([np.broadcast_to(own.sizes, own.n) for own in terms])
    return (
        np.concatenate([own.distances for own in terms]),
        sizes if np.ptp(sizes) else int(sizes[0]),
        counts / counts.sum(),
    )
