"""Thresholds, slopes and correlations of ordinal and mixed data, with their covariance (Muthén, 1984)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from semsyntax.backends.wls.correlations import Correlation, correlate
from semsyntax.backends.wls.margins import Margin, linear_margin, probit_margin
from semsyntax.backends.wls.statistics import Layout, ResponseMoments, Statistics
from semsyntax.data.files.values import category_values
from semsyntax.data.sample import GroupSample, Sample
from semsyntax.data.validate import check_rank, in_group
from semsyntax.errors import DataError, listed
from semsyntax.numerics.design_variance import Variance

MAX_CATEGORIES = 100
_NEARLY_PERFECT = 0.99


def ordinal_statistics(
    sample: Sample, group: GroupSample, categories: Mapping[str, int], covariates: tuple[str, ...]
) -> Statistics:
    where, q = in_group(group.label), len(covariates)
    _check_continuous(group, categories)
    given = group.rows[:, [group.names.index(name) for name in covariates]]
    margins = [
        _margin(sample, group, name, name in categories, given) for name in group.names if name not in covariates
    ]
    columns = [group.names.index(margin.name) for margin in margins]
    shared = group.pair_counts[np.ix_(columns, columns)]
    layout = _layout(margins, covariates, [(i, j) for i, j in combinations(range(len(margins)), 2) if shared[i, j]])
    influence = np.empty((layout.size, group.n))
    leading = [m.influence[: m.n_locations] for m in margins] + [m.influence[m.n_locations :][:q] for m in margins]
    influence[: layout.n_leading] = np.vstack(leading)
    covariance = np.where(np.eye(len(margins)), 1.0, np.nan)
    found: dict[str, Correlation] = {}
    for line, i, j in zip(influence[layout.n_leading :], layout.first.tolist(), layout.second.tolist()):
        if i == j:
            covariance[i, i], line[:] = margins[i].estimates[-1], margins[i].influence[-1]
            continue
        pair = f"{margins[i].name} with {margins[j].name}"
        correlation = correlate(margins[i], margins[j], q > 0)
        covariance[i, j] = covariance[j, i] = _to_covariance(correlation, margins[i], margins[j], line)
        if not 0 < line @ line < np.inf:
            raise DataError(
                f"The correlation of {pair}{where} ({correlation.value:.3f}, from {shared[i, j]:.0f} rows) has no "
                "standard error: one determines the other, or they share too few rows. Leave one of them out."
            )
        found[pair] = replace(correlation, influence=line)  # frees the copy
    moments = ResponseMoments(
        np.array([m.estimates[0] if m.codes is None else 0.0 for m in margins]),
        np.array([value for m in margins if m.codes is not None for value in m.estimates[: m.n_locations]]),
        np.array([m.estimates[m.n_locations :][:q] for m in margins]),
        covariance,
    )
    sparse = tuple(pair + where for pair, own in found.items() if own.empty_cells and not own.corrected)
    unbiased = group.covariance * group.size / (group.size - 1)
    statistics = Statistics(group.size, layout, moments, None, group.names, unbiased, _notes(found, where), sparse)
    return statistics.with_gamma(influence, group)


def holding_fixed(joint: Statistics, group: GroupSample, fixed: Sequence[str]) -> Statistics:
    """Without the moments among `fixed` covariates. The others vary as they do given those, but keep their weights."""
    layout, gamma = joint.layout, joint.weighing
    given = np.isin(layout.names, fixed)
    places, pairs = ~given[layout.location], ~(given[layout.first] & given[layout.second])
    kept = np.append(places, pairs)
    unit = gamma.diagonal()[~kept] ** -0.5
    among, across = gamma[np.ix_(~kept, ~kept)] * unit * unit[:, None], gamma[np.ix_(kept, ~kept)] * unit
    # A dummy's variance follows from its mean, so that `among` may be singular.
    net = np.eye(len(kept))[kept]
    net[:, ~kept] = -across @ np.linalg.pinv(among, 1e-9, hermitian=True) * unit
    assert joint.gamma is not None
    left, root = Variance(joint.gamma, joint.root).mapped(net)
    joint = replace(joint, root=root, unclustered=None if joint.unclustered is None else net @ gamma @ net.T)
    layout = Layout(
        layout.names, (), layout.location[places], layout.threshold[places], layout.first[pairs], layout.second[pairs]
    )
    return replace(
        joint, layout=layout, gamma=left, given_covariance=group.covariance, variances=gamma.diagonal()[kept]
    )


def _check_continuous(group: GroupSample, categories: Mapping[str, int]) -> None:
    columns = [k for k, name in enumerate(group.names) if name not in categories]
    if len(columns) > 1:
        check_rank(GroupSample.of_rows(group.label, tuple(group.names[k] for k in columns), group.rows[:, columns]))


def _margin(sample: Sample, group: GroupSample, name: str, ordinal: bool, covariates: np.ndarray) -> Margin:
    values, where = group.rows[:, group.names.index(name)], in_group(group.label)
    if not ordinal:
        return linear_margin(name, where, values, covariates, group.weights)
    levels = sample.categories[name]
    if len(levels) > MAX_CATEGORIES:
        raise DataError(
            f"{name} is declared ordinal, but has {len(levels):,} different values, and the limit is {MAX_CATEGORIES}. "
            "Treat it as continuous, or give it a rank margin."
        )
    codes = np.searchsorted(levels, values)  # NaN sorts last
    absent = np.flatnonzero(np.bincount(codes, minlength=len(levels))[: len(levels)] == 0)
    if len(absent):
        raise DataError(
            f"No row{where} has {name} in category {listed(_spell(sample, name, levels[k]) for k in absent)}, so a "
            "threshold cannot be estimated there. Merge that category with its neighbour, in all groups."
        )
    return probit_margin(name, where, codes, len(levels), covariates, group.weights)


def _spell(sample: Sample, name: str, level: float) -> str:
    if (dtype := sample.category_labels.get(name)) is None:
        return f"{level:g}"
    values = category_values(name, dtype)
    return repr(str(dtype.categories[int(np.argmax(values == level))]))


def _layout(margins: Sequence[Margin], covariates: tuple[str, ...], pairs: list[tuple[int, int]]) -> Layout:
    location = np.repeat(np.arange(len(margins)), [margin.n_locations for margin in margins])
    threshold = np.concatenate([(m.codes is not None) + np.arange(m.n_locations) for m in margins])
    variances = [(k, k) for k, margin in enumerate(margins) if margin.codes is None]
    first, second = np.array(variances + pairs, dtype=np.intp).reshape(-1, 2).T
    return Layout(tuple(margin.name for margin in margins), covariates, location, threshold, first, second)


def _to_covariance(correlation: Correlation, first: Margin, second: Margin, influence: np.ndarray) -> float:
    """Gives continuous variables their units back, and fills `influence` by the delta method."""
    units = first.deviation * second.deviation
    influence[:] = units * correlation.influence
    for margin in (first, second):
        if margin.codes is None:
            influence += units * correlation.value / (2 * margin.estimates[-1]) * margin.influence[-1]
    return units * correlation.value


def _notes(found: Mapping[str, Correlation], where: str) -> tuple[str, ...]:
    notes = []
    extreme = {pair: own.value for pair, own in found.items() if own.perfect or abs(own.value) > _NEARLY_PERFECT}
    if perfect := [f"{pair} ({np.sign(value):+.0f})" for pair, value in extreme.items()]:
        notes.append(
            f"The data{where} point to a perfect correlation for {listed(perfect)}. The estimate stops "
            "just short of it, and standard errors and tests are unreliable. Merge categories, or leave a variable out."
        )
    if corrected := [pair for pair, own in found.items() if own.corrected]:
        notes.append(
            f"The 2 by 2 table{where} has an empty cell for {listed(corrected)}, which implies a perfect correlation. "
            "Half a row was moved into that cell, keeping the margins; the correlation depends on this choice."
        )
    return tuple(notes)
