"""The distribution of one item given the others."""

from typing import Literal, get_args

import numpy as np

from semsyntax.backends.copula.margins import Margin
from semsyntax.backends.copula.predictions.conditional import GroupPosterior, row_blocks
from semsyntax.backends.copula.predictions.mixtures import Mixture

Prediction = Literal["mean", "median", "mode", "distribution"]
TYPES = get_args(Prediction)


def predict_item(
    group: GroupPosterior, item: int, values: np.ndarray, kind: str, rng: np.random.Generator
) -> np.ndarray:
    """Rows by one column, or for "distribution" by the item's distinct values."""
    margin, values = group.margins[item], values.copy()
    values[:, item] = np.nan
    result = np.empty((len(values), len(margin.values) if kind == "distribution" else 1))
    for block in row_blocks(len(values)):
        response = _response(group, item, values[block], rng)
        found = _of_normal(margin, response, kind) if margin.normal else _of_ranked(margin, response, kind)
        result[block] = found.reshape(len(found), -1)
    return result


def _response(group: GroupPosterior, item: int, values: np.ndarray, rng: np.random.Generator) -> Mixture:
    """(C.4) of Murray et al."""
    means, deviations, items = [], [], len(group.margins)
    for snapshot, responses in group.responses(values, rng):
        precision = np.linalg.inv(snapshot.correlation[:items, :items])[item]
        means.append(responses[item] - precision @ responses / precision[item])
        deviations.append([precision[item] ** -0.5])
    return Mixture(np.array(means), np.array(deviations))


def _of_normal(margin: Margin, response: Mixture, kind: str) -> np.ndarray:
    """For a distribution, each fitted value stands for the stretch that is nearest to it."""
    count = len(response.means)
    mean, deviation = np.array([margin.line(snapshot) for snapshot in range(count)]).T[:, :, None]
    item = Mixture(mean + deviation * response.means, deviation * response.deviations)
    if kind == "distribution":
        middles = (margin.values[1:] + margin.values[:-1]) / 2
        return np.diff(item.below(np.tile(middles, (count, 1))), prepend=0.0, append=1.0)
    return item.mean if kind == "mean" else item.quantile(0.5)


def _of_ranked(margin: Margin, response: Mixture, kind: str) -> np.ndarray:
    """The values between two knots share their probability as they share the sample."""
    cuts = np.array([margin.knot_cuts(snapshot) for snapshot in range(len(response.means))])
    cumulative = np.pad(response.below(cuts), ((0, 0), (1, 1)), constant_values=(0.0, 1.0))
    chances = np.diff(cumulative)
    starts, rows = np.append(0, margin.knots + 1), np.arange(len(chances))
    sizes = np.add.reduceat(margin.counts, starts)
    if kind == "mean":
        return chances @ (np.add.reduceat(margin.counts * margin.values, starts) / sizes)
    if kind == "median":
        bins = (cumulative[:, 1:] < 0.5).sum(axis=1)
        rank = (np.cumsum(sizes) - sizes)[bins] + sizes[bins] * (0.5 - cumulative[rows, bins]) / chances[rows, bins]
        return margin.values[np.searchsorted(np.cumsum(margin.counts)[:-1], rank)]
    if kind == "mode":
        commonest = np.array([a + own.argmax() for a, own in zip(starts, np.split(margin.counts, starts[1:]))])
        return margin.values[commonest[(chances * margin.counts[commonest] / sizes).argmax(axis=1)]]
    bins = np.searchsorted(starts, np.arange(len(margin.values)), side="right") - 1
    return chances[:, bins] * margin.counts / sizes[bins]
