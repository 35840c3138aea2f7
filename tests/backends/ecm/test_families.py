import numpy as np
import pytest
from scipy import integrate, stats

from semsyntax.backends.ecm.families import Contaminated, Mixture, Slash, StudentT

HEAVY = [StudentT((4.0,)), StudentT((0.7,)), Slash((2.0,)), Slash((0.6,)), Contaminated((0.2, 0.3))]
DISTANCES = np.array([0.0, 1e-9, 0.3, 4.0, 25.0, 90.0])


def mean_over_u(family, function):
    if family.name == "contaminated":
        xi, gamma = family.values
        return xi * function(gamma) + (1 - xi) * function(1.0)
    (nu,) = family.values
    law = stats.gamma(nu / 2, scale=2 / nu) if family.name == "t" else stats.beta(nu, 1)
    logs = np.linspace(-60, np.log(law.isf(1e-18)), 40001)
    u = np.exp(logs)
    return integrate.simpson(function(u) * law.pdf(u) * u, x=logs)


@pytest.mark.parametrize("family", HEAVY, ids=repr)
@pytest.mark.parametrize("size", [1, 6])
def test_density_weight_and_tail_are_the_integrals_over_u(family, size):
    posterior, tails = family.posterior(DISTANCES, size), family.tail(DISTANCES, size)
    for k, distance in enumerate(DISTANCES):
        density, first, second = (
            mean_over_u(family, lambda u, d=distance, m=m: u**m * (u / 2 / np.pi) ** (size / 2) * np.exp(-u * d / 2))
            for m in range(3)
        )
        assert posterior.log_density[k] == pytest.approx(np.log(density), abs=1e-7)
        assert posterior.weight[k] == pytest.approx(first / density, rel=1e-7)
        assert posterior.variance[k] == pytest.approx(second / density - (first / density) ** 2, rel=1e-6, abs=1e-12)
        tail = mean_over_u(family, lambda u, d=distance: stats.chi2.sf(u * d, size))
        assert tails[k] == pytest.approx(tail, rel=1e-6)


@pytest.mark.parametrize("family", [StudentT((5.0,)), Slash((2.5,)), Contaminated((0.2, 0.3))], ids=repr)
def test_variance_factor_is_the_mean_of_one_over_u(family):
    assert family.variance_factor == pytest.approx(mean_over_u(family, lambda u: 1 / u), rel=1e-7)


def test_variances_do_not_exist_under_the_heaviest_tails():
    assert StudentT((2.0,)).variance_factor == Slash((1.0,)).variance_factor == np.inf


@pytest.mark.parametrize("size", [1, 9, 2000])
def test_the_centre_and_a_million_deviations_out(size):
    ends = np.array([0.0, 1e-300, 1e12])
    expected = {
        StudentT((4.0,)): ((4 + size) / 4, (4 + size) / 1e12),
        Slash((2.0,)): ((size + 4) / (size + 6), (size + 4) / 1e12),
        Contaminated((0.2, 0.3)): ((0.8 + 0.06 * 0.3 ** (size / 2)) / (0.8 + 0.2 * 0.3 ** (size / 2)), 0.3),
    }
    for family, (centre, far) in expected.items():
        posterior = family.posterior(ends, size)
        assert posterior.weight == pytest.approx([centre, centre, far], rel=1e-8, abs=0)
        assert all(np.isfinite(part).all() for part in (*posterior, *family.sensitivity(ends, size)))
        assert family.tail(ends, size) == pytest.approx([1, 1, 0], abs=1e-15)


@pytest.mark.parametrize("family", [StudentT((1e13,)), Slash((1e7,))], ids=repr)
def test_the_limit_is_normal(family):
    assert family.posterior(DISTANCES, 5).log_density == pytest.approx(
        Mixture().posterior(DISTANCES, 5).log_density, abs=1e-5
    )


@pytest.mark.parametrize("family", HEAVY, ids=repr)
def test_a_row_without_values_carries_nothing(family):
    arguments = np.zeros(2), np.array([0, 3])
    assert family.posterior(*arguments).log_density[0] == pytest.approx(0, abs=1e-12)
    assert family.sensitivity(*arguments).scores[:, 0] == pytest.approx(0, abs=1e-7)
