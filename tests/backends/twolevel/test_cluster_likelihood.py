"""The likelihood of clusters, against each cluster's whole covariance matrix and against numerical derivatives."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from semsyntax.backends.twolevel.likelihood import statistics as module
from semsyntax.backends.twolevel.likelihood.casewise import cluster_gradients
from semsyntax.backends.twolevel.likelihood.space import LevelMoments, Space
from semsyntax.backends.twolevel.likelihood.statistics import Statistics
from semsyntax.backends.twolevel.likelihood.terms import terms_at

CASES = ("complete", "missing", "slopes", "slopes with missing")


def case(name):
    """The between matrix is indefinite, one outcome has no between part, and two variables are of the cluster."""
    rng = np.random.default_rng(len(name))
    sizes = np.concatenate([np.full(30, 2), [1, 1, 3, 5, 5, 14]])
    cluster = np.repeat(np.arange(len(sizes)), sizes)
    y, z = rng.normal(size=(len(cluster), 3)), rng.normal(size=(len(sizes), 2))
    x = np.empty((len(y), 0))
    outcome, column, n_random = [0, -1, 1, -1, 2], [0, 0, 0, 0, 0], 4
    if "slopes" in name:
        x = np.column_stack([rng.normal(size=len(y)), rng.integers(2, size=len(y))])
        outcome, column, n_random = [0, -1, 1, -1, 0, 2, 1, 0], [0, 0, 0, 0, 1, 0, 1, 2], 5
    if "missing" in name:
        y[rng.random(y.shape) < 0.3], z[rng.random(z.shape) < 0.3] = np.nan, np.nan
    within, between = (np.cov(rng.normal(size=(size, 30))) for size in (3, n_random))
    between[2], between[:, 2] = 0.01, 0.01
    between[2, 2] = -0.02
    space = Space(3, n_random, np.array(outcome), np.array(column))
    return Statistics(space, cluster, y, x, z), LevelMoments(within, between, rng.normal(size=len(outcome)))


def whole_clusters(statistics, moments):
    space, q = statistics.space, statistics.space.n_random
    for k, z in enumerate(statistics.z):
        y, x = (own[statistics.cluster == k] for own in (statistics.y, statistics.x))
        rows = [space.incidence * np.append(1, own)[space.column] for own in x]
        design = np.vstack([*rows, np.eye(len(space.outcome))[space.of_cluster]])
        covariance = design[:, :q] @ moments.between @ design[:, :q].T
        covariance[: y.size, : y.size] += np.kron(np.eye(len(y)), moments.within)
        values = np.append(y, z)
        seen = ~np.isnan(values)
        yield values[seen], (design @ moments.mean)[seen], covariance[np.ix_(seen, seen)]


def deviances(statistics, moments):
    parts = whole_clusters(statistics, moments)
    return np.array([-multivariate_normal.logpdf(*own) if len(own[0]) else 0.0 for own in parts])


@pytest.mark.parametrize("batch", [600_000, 300])
@pytest.mark.parametrize("name", CASES)
def test_value_and_derivatives(name, batch, monkeypatch):
    monkeypatch.setattr(module, "_BATCH", batch)
    statistics, moments = case(name)
    terms, space = terms_at(statistics, moments), statistics.space
    assert terms.value == pytest.approx(deviances(statistics, moments).sum(), rel=1e-12)
    direction = np.random.default_rng(0).normal(size=space.size)
    ahead, behind = (space.unpack(space.pack(moments) + own * direction) for own in (1e-6, -1e-6))
    by_cluster = (deviances(statistics, ahead) - deviances(statistics, behind)) / 2e-6
    np.testing.assert_allclose(cluster_gradients(terms) @ direction, by_cluster, atol=1e-5)
    np.testing.assert_allclose(terms.gradient(), cluster_gradients(terms).sum(axis=0), atol=1e-8)
    change = (terms_at(statistics, ahead).gradient() - terms_at(statistics, behind).gradient()) / 2e-6
    np.testing.assert_allclose(terms.hessian @ direction, change, rtol=1e-6, atol=1e-4)


@pytest.mark.parametrize("name", CASES)
def test_expected_information(name):
    statistics, moments = case(name)
    space = statistics.space
    first, second = np.random.default_rng(0).normal(size=(2, space.size))
    expected = 0.0
    linear = (whole_clusters(statistics, own) for own in (moments, space.unpack(first), space.unpack(second)))
    for (_, _, covariance), (_, m1, c1), (_, m2, c2) in zip(*linear):
        precision = np.linalg.inv(covariance)
        expected += np.trace(precision @ c1 @ precision @ c2) / 2 + m1 @ precision @ m2
    assert first @ terms_at(statistics, moments).information @ second == pytest.approx(expected, rel=1e-10)


def test_two_negative_roots_do_not_pass_for_a_positive_determinant():
    statistics, moments = case("complete")
    between = np.diag([-5.0, 1.0, -5.0, 1.0])
    assert terms_at(statistics, moments._replace(between=between)) is None


def test_clusters_of_one_size_take_no_more_room_than_a_few():
    rng = np.random.default_rng(0)
    space = Space(2, 2, np.arange(2), np.zeros(2, dtype=int))
    statistics = Statistics(
        space, np.arange(3000) // 3, rng.normal(size=(3000, 2)), np.empty((3000, 0)), np.empty((1000, 0))
    )
    assert [own.outcomes.shape for own in statistics.batches] == [(1, 1, 2, 3)]
