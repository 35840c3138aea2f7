"""The posterior of each row's factors."""

from collections.abc import Callable, Sequence

import numpy as np

from semsyntax.backends.copula.predictions.conditional import GroupPosterior, row_blocks
from semsyntax.backends.copula.predictions.mixtures import Mixture

Summary = Callable[[Mixture], np.ndarray]


def summarize_scores(
    group: GroupPosterior,
    factors: Sequence[str],
    values: np.ndarray,
    summaries: Sequence[Summary],
    rng: np.random.Generator,
) -> np.ndarray:
    """Rows by factors by summaries."""
    places, items = np.array([group.structure.position[name] for name in factors], dtype=int), len(group.margins)
    result = np.empty((len(values), len(factors), len(summaries)))
    for block in row_blocks(len(values)):
        means, deviations = [], []
        for snapshot, responses in group.responses(values[block], rng):
            correlation = snapshot.correlation
            weights = np.linalg.solve(correlation[:items, :items], correlation[:items, places])
            unexplained = 1 - (weights * correlation[:items, places]).sum(axis=0)
            means.append(weights.T @ responses)
            deviations.append(np.sqrt(np.where(places < items, 0.0, unexplained))[:, None])
        for k, parts in enumerate(zip(np.stack(means, axis=1), np.stack(deviations, axis=1))):
            result[block, k] = np.column_stack([summary(Mixture(*parts)) for summary in summaries])
    return result
