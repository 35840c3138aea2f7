"""The conditional means of each level's factors."""

import numpy as np
import pandas as pd

from semsyntax.backends.twolevel.likelihood.casewise import solved_residuals
from semsyntax.backends.twolevel.likelihood.terms import Terms
from semsyntax.backends.twolevel.objective import Likelihood, TwoLevelPoint
from semsyntax.backends.twolevel.structure import Levels, coefficient
from semsyntax.errors import SpecificationError


def score_frame(likelihood: Likelihood, point: TwoLevelPoint, level: int, parts: bool) -> pd.DataFrame:
    sample, frames = likelihood.problem.sample, []
    for k, (group, data, own) in enumerate(zip(sample.groups, likelihood.data, point.groups)):
        names = list(likelihood.problem.table.specification.variables_of(k, level).latent)
        names += [name for name in data.layout.outcomes if parts and name in data.layout.between]
        values, ram = _expected(*own, level), own[0].structure.within if level == 1 else own[0].structure.between
        if level == 1:
            index = pd.Index(np.asarray(group.positions)[data.clusters.order])
        else:
            index = pd.Index([sample.cluster_labels[code] for code in data.clusters.codes])
        frames.append(pd.DataFrame(values[:, [ram.position[name] for name in names]], index, names))
    if not any(len(frame.columns) for frame in frames):
        hint = "" if parts else " parts=True gives its part of each observed variable."
        raise SpecificationError(f"Level {level} has no factor to score. Try level={3 - level}.{hint}")
    if level == 1:
        assert sample.index is not None
        return pd.concat(frames).reindex(range(len(sample.index))).set_axis(sample.index)
    column = likelihood.problem.table.specification.annotations.cluster
    if len(frames) == 1:
        return frames[0].rename_axis(column)
    return pd.concat(frames, keys=[group.label for group in sample.groups], names=[sample.group_column, column])


def _expected(levels: Levels, terms: Terms, level: int) -> np.ndarray:
    """Of all the variables in that level's matrices, by cluster or by row."""
    (by_row, by_cluster), statistics = solved_residuals(terms), terms.statistics
    within, between, q = levels.within, levels.between, statistics.space.n_random
    upper = between.full_mean + by_cluster[:, :q] @ between.full_covariance[:q]
    if level == 2:
        return upper
    lower = within.full_mean + by_row @ within.full_covariance[: by_row.shape[1]]
    for x, column in zip(statistics.x.T, levels.structure.layout.design):
        for k, name in enumerate(within.ram.names):
            if (place := between.ram.position.get(coefficient(name, column))) is not None:
                lower[:, k] += x * upper[statistics.cluster, place]
    return lower
