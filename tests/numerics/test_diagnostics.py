import numpy as np
import pytest
from scipy.signal import lfilter

from semsyntax.numerics.mcmc.diagnostics import diagnose


def awkward_draws(chains, length):
    rng = np.random.default_rng(length)
    noise = rng.standard_normal((6, chains, length))
    series = [lfilter([1], [1, -memory], own) for memory, own in zip((0, 0.95, -0.6), noise)]
    shifted, widened = noise[3] + np.arange(chains)[:, None], noise[4] * (1 + np.arange(chains))[:, None]
    return np.dstack([*series, shifted, widened, np.round(noise[5] * 3), rng.standard_cauchy((chains, length))])


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("chains", "length"), [(4, 500), (3, 101), (2, 12), (2, 5)])
def test_the_diagnostics_agree_with_arviz(chains, length):
    arviz = pytest.importorskip("arviz")
    draws = awkward_draws(chains, length)
    found = diagnose(draws)
    for k in range(draws.shape[2]):
        own = draws[:, :, k]
        assert found.rhat[k] == pytest.approx(arviz.rhat(own), rel=1e-9)
        assert found.ess_bulk[k] == pytest.approx(arviz.ess(own, method="bulk"), rel=1e-9)
        assert found.ess_tail[k] == pytest.approx(arviz.ess(own, method="tail", prob=(0.05, 0.95)), rel=1e-9)


def test_an_autoregression_has_its_known_effective_size():
    draws = lfilter([1], [1, -0.5], np.random.default_rng(1).standard_normal((4, 20_000)))
    assert diagnose(draws[:, :, None]).ess_bulk[0] == pytest.approx(80_000 / 3, rel=0.05)


def test_what_is_constant_or_not_finite_has_no_diagnostics():
    draws = np.random.default_rng(1).standard_normal((2, 50, 4))
    draws[:, :, 0], draws[0, 3, 1], draws[1, 3, 2] = 2.0, np.nan, np.inf
    assert np.isnan(diagnose(draws).rhat).tolist() == [True, True, True, False]
