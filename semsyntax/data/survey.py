"""From clusters and strata to each group's sampling units."""

from dataclasses import replace

import numpy as np
import pandas as pd

from semsyntax.data.design import named_rows, read_codes, used_rows
from semsyntax.data.sample import GroupSample, Sample
from semsyntax.data.units import Units
from semsyntax.data.validate import in_group
from semsyntax.data.weights import effective_count
from semsyntax.errors import DataError, counted, listed

FEW_CLUSTERS = 30


def with_units(sample: Sample, frame: pd.DataFrame, cluster: str | None, strata: str | None) -> Sample:
    """The sample has its clusters already."""
    notes: list[str] = []
    if strata is None:
        units = _of_clusters(sample)
    else:
        units, notes = _of_strata(sample, frame, cluster, strata)
    groups = tuple(replace(group, units=own) for group, own in zip(sample.groups, units))
    if cluster is not None:
        for group in groups:
            _require_two_clusters(group, frame.index, cluster)
        notes += _few_clusters(groups)
    return replace(sample, groups=groups, notes=(*sample.notes, *notes))


def _of_clusters(sample: Sample) -> list[Units]:
    """Groups that have no cluster in common are separate samples, as in lavaan."""
    count = len(sample.cluster_labels)
    own = [np.unique(np.asarray(group.clusters), return_inverse=True) for group in sample.groups]
    if sum(len(present) for present, _ in own) == count:
        return [Units(places, np.zeros(len(present), dtype=np.intp)) for present, places in own]
    return [Units(present[places], np.zeros(count, dtype=np.intp), shared=True) for present, places in own]


def _of_strata(sample: Sample, frame: pd.DataFrame, cluster: str | None, column: str) -> tuple[list[Units], list[str]]:
    """A unit whose rows were all dropped was drawn all the same, and counts with a total of zero."""
    used, notes = used_rows(sample), []
    strata, labels = read_codes(frame, column, "stratum", used)
    codes, names = (np.arange(len(frame)), None) if cluster is None else read_codes(frame, cluster, "cluster", used)
    drawn = np.flatnonzero(np.isin(strata, strata[used]) & (codes >= 0))
    keys, places = np.unique(strata[drawn].astype(np.int64) * len(frame) + codes[drawn], return_inverse=True)
    present, of_units, counts = np.unique(keys // len(frame), return_inverse=True, return_counts=True)
    if len(lonely := present[counts == 1]):
        subject = f"Stratum {labels[lonely[0]]} of {column} has"
        if len(lonely) > 1:
            subject = f"Strata {listed(labels[lonely])} of {column} each have"
        raise DataError(
            f"{subject} only one {'row' if cluster is None else 'cluster'}, which gives no sampling variance. See "
            f"{named_rows(frame.index, drawn[np.isin(strata[drawn], lonely)])}. Merge it with a similar stratum."
        )
    if names is not None:
        notes = _straddling(keys % len(frame), of_units, names, column)
    of_rows = np.full(len(frame), -1)
    of_rows[drawn] = places
    return [Units(of_rows[g.positions], of_units, True, len(sample.groups) > 1) for g in sample.groups], notes


def _straddling(codes: np.ndarray, strata: np.ndarray, names: np.ndarray, column: str) -> list[str]:
    """Where each stratum numbers its clusters anew, some stratum has no code of its own. Else it may be a slip."""
    repeated = np.bincount(codes)[codes] > 1
    if not repeated.any() or not np.bincount(strata, ~repeated).all():
        return []
    return [
        f"Some clusters have rows in several strata of {column}: {listed(names[np.unique(codes[repeated])])}. "
        "Each is taken as a separate cluster in each stratum. If it is one cluster, give its rows one stratum."
    ]


def _require_two_clusters(group: GroupSample, index: pd.Index, column: str) -> None:
    assert group.units is not None
    if not np.ptp(group.units.of_rows):
        raise DataError(
            f"All rows{in_group(group.label)} are in one cluster of {column}, which gives no sampling variance. "
            f"See {named_rows(index, np.asarray(group.positions))}."
        )


def _few_clusters(groups: tuple[GroupSample, ...]) -> list[str]:
    """Each stratum after the first costs a cluster, and very unequal clusters count as fewer."""
    found = []
    for group in groups:
        assert group.units is not None
        sizes = np.bincount(group.units.of_rows, group.weights, len(group.units.strata))
        count, strata = np.count_nonzero(sizes), len(np.unique(group.units.strata[sizes > 0]))
        what = counted(int(count), "cluster") + f" in {strata:,} strata" * (strata > 1) + in_group(group.label)
        if count - strata + 1 < FEW_CLUSTERS:
            found.append(what)
        elif (effective := effective_count(sizes)) < FEW_CLUSTERS / 2:
            found.append(f"{what}, so unequal that they count as {effective:.0f}")
    if not found:
        return []
    return [
        f"There are only {listed(found, 4)}. With fewer than {FEW_CLUSTERS} clusters (less one for each further "
        "stratum), standard errors tend to be too small, and tests to reject too often."
    ]
