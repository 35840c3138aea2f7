import numpy as np
import pytest
from scipy import stats

from semsyntax.backends.copula.kernels.kendall import kendall_taus
from semsyntax.backends.copula.kernels.stretch import stretch
from semsyntax.backends.copula.kernels.truncated import draw_truncated

INF = np.inf


def truncated(lower, upper, count, mean=1.0, deviation=2.0):
    out, bounds = np.empty(count), mean + deviation * np.array([[lower], [upper]], dtype=float)
    rng = np.random.default_rng(1)
    draw_truncated(out, np.full(count, mean), deviation, np.array([0, count]), *bounds, False, rng)
    return (out - mean) / deviation


@pytest.mark.parametrize(
    "bounds",
    [(-INF, INF), (-1, 1.5), (-0.3, 2.5), (0.2, INF), (0.5, 2), (-INF, -1), (8, INF), (-40.1, -40), (300, 300.001)],
)
def test_truncated_normal_is_exact_into_the_far_tails(bounds):
    assert stats.kstest(truncated(*bounds, 20000), stats.truncnorm(*bounds).cdf).pvalue > 0.001


def test_truncated_normal_ends_on_a_point_and_on_nan():
    assert (truncated(50, 50, 3) == 50).all()
    assert not np.isfinite(truncated(0, 1, 3, mean=np.nan)).any()


@pytest.mark.parametrize("edges", [np.arange(201), np.array([0, 30, 33, 120, 200])])
def test_stretch_keeps_the_law_of_order_statistics(edges):
    rng = np.random.default_rng(2)
    samples = np.sort(rng.normal(size=(3000, 200)))
    before = samples.copy()
    for values in samples:
        for _ in range(4):
            stretch(values, np.zeros(200), 1.0, edges, False, rng)
    assert (np.diff(samples) > 0).all()
    for rank in (1, 30, 120, 200):
        assert stats.kstest(stats.norm.cdf(samples[:, rank - 1]), stats.beta(rank, 201 - rank).cdf).pvalue > 0.001
    assert np.corrcoef(before[:, 119], samples[:, 119])[0, 1] < 0.3


def test_kendall_taus_with_ties_and_gaps():
    rng = np.random.default_rng(3)
    codes = np.array([rng.integers(-1, 4, 90), rng.permutation(90) - 1, rng.integers(-1, 2, 90)])
    pairs = [codes[[a, b]][:, (codes[[a, b]] >= 0).all(axis=0)] for a, b in [(0, 1), (0, 2), (1, 2)]]
    expected = [stats.kendalltau(*pair).statistic for pair in pairs]
    assert kendall_taus(codes, np.argsort(codes)) == pytest.approx(expected, abs=1e-12)
