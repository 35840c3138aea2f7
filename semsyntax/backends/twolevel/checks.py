"""Whether each variable varies at the levels at which the model has it."""

from collections.abc import Iterator, Sequence

import numpy as np

from semsyntax.backends.twolevel.clusters import Clusters
from semsyntax.compiler.problem import Problem
from semsyntax.data.survey import FEW_CLUSTERS
from semsyntax.data.validate import in_group
from semsyntax.errors import DataError, counted, listed
from semsyntax.numerics.linear_algebra import unit_scale

_FEW_CLUSTERS = 15  # for errors that rest on the model; the others need as many as a survey's do
_SAME = 1e-7  # in standard deviations: what single precision and a file's rounding leave of equal values


def check_levels(problem: Problem, group: int, clusters: Clusters) -> None:
    sample, layout = problem.sample.groups[group], clusters.layout
    where, column = in_group(sample.label), problem.table.specification.annotations.cluster
    if len(clusters) < 2:
        raise DataError(f"The column {column} has one cluster{where}. A two-level model needs many.")
    if len(clusters) == sample.n:
        raise DataError(f"Every cluster of {column} has one row{where}, so the two levels cannot be told apart.")
    low, high = clusters.extremes
    varies = high - low > _SAME * np.sqrt(sample.covariance.diagonal())
    for name, k in zip(layout.of_cluster, clusters.columns(layout.of_cluster)):
        if len(found := np.flatnonzero(varies[:, k])):
            first, more = found[0], f", and within {counted(len(found) - 1, 'other')}" * (len(found) > 1)
            raise DataError(
                f"{name} is only at level 2, but it varies within the cluster {_label(problem, clusters, first)}"
                f"{where} (from {low[first, k]:.8g} to {high[first, k]:.8g}){more}. "
                "Correct the data, or write it at level 1 too."
            )
    for name, k in zip(layout.outcomes, clusters.columns(layout.outcomes)):
        if not varies[:, k].any():
            first = clusters.counts[:, k].argmax()
            raise DataError(
                f"{name} is at level 1, but it varies within no cluster of {column}{where}: in the cluster "
                f"{_label(problem, clusters, first)} it is always {low[first, k]:.8g}. Write it at level 2 only."
            )
    predictors = {row.rhs for row in problem.table.rows if row.block == 2 * group + 1 and row.op == "~"}
    if flat := [name for name in _centred(problem, group, clusters) if name in predictors]:
        raise DataError(
            f"{listed(flat)} has the same mean in every cluster{where}, so it can predict nothing at level 2. "
            "Use the values as they were before centring, or write it at level 1 only."
        )
    split = [k for k, name in enumerate(layout.outcomes) if name in layout.between]
    if clusters.complete and (tied := _collinear(clusters.pooled[np.ix_(split, split)])):
        raise DataError(
            f"Within the clusters{where}, one of {listed(layout.outcomes[split[k]] for k in tied)} is a linear "
            "function of the others. Leave one out of level 1."
        )


def cluster_notes(problem: Problem, groups: Sequence[Clusters], se: str) -> Iterator[str]:
    """What does not stop a fit."""
    for k, (sample, own) in enumerate(zip(problem.sample.groups, groups)):
        where = in_group(sample.label)
        if len(own) < (_FEW_CLUSTERS if se in ("standard", "none") else FEW_CLUSTERS):
            yield (
                f"There are only {len(own)} clusters{where}. With so few, the variances of level 2 and the standard "
                "errors come out too small, and tests reject too often."
            )
        if flat := _centred(problem, k, own):
            yield f"{listed(flat)} has the same mean in every cluster{where}. Leave it out of level 2."
    yield from _split_products(problem)
    if len(groups) > 1:
        codes, counts = np.unique(np.concatenate([own.codes for own in groups]), return_counts=True)
        if len(shared := codes[counts > 1]):
            yield (
                f"Rows of {counted(len(shared), 'cluster')}, such as {problem.sample.cluster_labels[shared[0]]}, are "
                "in more than one group. As in lavaan, each part counts as an independent cluster. If the parts share "
                "their effects, the standard errors of differences between the groups are wrong."
            )
    numbers = {row.index for row in problem.table.rows if row.free and row.level == 2}
    numbers -= {row.index for row in problem.table.rows if row.level == 1}
    if (total := sum(map(len, groups))) <= len(numbers):
        yield f"Level 2 has {len(numbers)} parameters, and there are only {total} clusters to estimate them from."


def _split_products(problem: Problem) -> Iterator[str]:
    """A product at level 1 alone is taken to explain its own part's cluster means, to a degree set by the origin."""
    blocks, found = [block.variables for block in problem.table.blocks], dict[str, str]()
    for within, between in zip(blocks[::2], blocks[1::2]):
        for name, parts in within.products.items():
            split = [part for part in parts if part in within.observed and part in between.observed]
            if split and name not in between.observed:
                found[name] = split[0]
    for name, part in found.items():
        yield (
            f"The product {name} is at level 1 alone, and its part {part} at both. The slopes of {part} at level 2 "
            f"then depend on the parts' origins, and can be far off. Put {part} less its cluster means at level 1, "
            "and those means at level 2, as two columns."
        )


def _label(problem: Problem, clusters: Clusters, number: int | np.intp) -> str:
    return problem.sample.cluster_labels[clusters.codes[number]]


def _centred(problem: Problem, group: int, clusters: Clusters) -> list[str]:
    """The variables of both levels whose cluster means are all equal."""
    spread = np.fmax.reduce(clusters.means) - np.fmin.reduce(clusters.means)
    flat = spread <= _SAME * np.sqrt(problem.sample.groups[group].covariance.diagonal())
    return [name for name, flag in zip(clusters.names, flat) if flag and name in clusters.layout.between]


def _collinear(covariance: np.ndarray) -> list[int]:
    scale = unit_scale(covariance)
    roots, vectors = np.linalg.eigh(covariance * scale * scale[:, None])
    return np.flatnonzero(np.linalg.norm(vectors[:, roots < 1e-12], axis=1) > 1e-4).tolist()
