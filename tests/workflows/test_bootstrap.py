import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import semsyntax as ss
from semsyntax.backends.fiml import FimlBackend
from tests.reference import load_case, load_data

pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")
MEDIATION = "x4 ~ a*x1\nx6 ~ b*x4 + x1\nindirect := a*b"


def indirect(x1, x4, x6):
    return np.polyfit(x1, x4, 1)[0] * np.linalg.lstsq(np.column_stack([x4, x1, np.ones(len(x1))]), x6)[0][0]


def test_intervals_agree_with_scipys_on_the_same_draws(holzinger):
    fit = ss.sem(MEDIATION, holzinger, se="bootstrap", bootstrap=4000, seed=1)
    columns = (holzinger.x1, holzinger.x4, holzinger.x6)
    peer = stats.bootstrap(columns, indirect, paired=True, vectorized=False, n_resamples=2000, random_state=0)
    assert fit.estimates().iloc[-1].se == pytest.approx(peer.standard_error, rel=0.06)
    peer.bootstrap_distribution = fit._resampling.draws[:, -1]
    for interval in ("percentile", "bca"):
        options = {"n_resamples": 0, "bootstrap_result": peer, "method": interval}
        expected = stats.bootstrap(columns, indirect, paired=True, vectorized=False, **options).confidence_interval
        row = pickle.loads(pickle.dumps(fit)).estimates(interval=interval).iloc[-1]
        assert (row.ci_lower, row.ci_upper) == pytest.approx(expected, abs=4e-4)


@pytest.mark.parametrize("name", ["ml_democracy_equal", "ml_groups_strong", "ml_mimic", "ml_cfa_std_lv"])
def test_batches_give_what_single_refits_give(name, monkeypatch):
    case = load_case(name)
    options = {**case["options"], "se": "bootstrap", "test": "bollen_stine", "bootstrap": 20, "seed": 3}
    together = ss.fit(case["model"], load_data(case["data"]), **options)
    monkeypatch.setattr(FimlBackend, "batch_refit", lambda self, problem: None)
    alone = ss.fit(case["model"], load_data(case["data"]), **options)
    np.testing.assert_allclose(together._resampling.draws, alone._resampling.draws, atol=1e-4)
    assert together.measures()["pvalue_bollen_stine"] == alone.measures()["pvalue_bollen_stine"]
    assert together.notes == alone.notes


def test_workers_do_not_change_the_result(holzinger):
    one, two = (ss.sem(MEDIATION, holzinger, se="bootstrap", bootstrap=250, seed=5, n_jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.estimates(), two.estimates(), check_exact=True)


def test_failed_replications_are_counted(holzinger):
    data = holzinger.assign(rare=(holzinger.index == 0).astype(float))
    with pytest.warns(ss.EstimationWarning, match=r"(\d+) of 200 bootstrap replications failed.*rare is constant"):
        fit = ss.sem("x4 ~ x1 + rare", data, se="bootstrap", bootstrap=200, seed=1)
    assert len(fit._resampling.draws) == pytest.approx(200 * (1 - np.exp(-1)), abs=20)
    assert f"{200 - len(fit._resampling.draws)} of 200" in fit.summary()


def test_incomplete_data_are_resampled_with_their_holes():
    data, model = load_data("holzinger_swineford_missing"), "f =~ x4 + x5 + x6"
    resampled = ss.cfa(model, data, se="bootstrap", bootstrap=200, seed=1).estimates()
    np.testing.assert_allclose(resampled["se"], ss.cfa(model, data, estimator="MLR").estimates()["se"], rtol=0.2)


def test_bollen_stine_agrees_with_the_chi_square_for_normal_data():
    data = ss.simulate("f =~ 1*x1 + 0.8*x2 + 0.9*x3 + 0.7*x4 + 0.6*x5\nx1 ~~ 0.06*x2", 1500, seed=2)
    measures = ss.cfa("f =~ x1 + x2 + x3 + x4 + x5", data, test="bollen.stine", seed=1).measures()
    assert 0.02 < measures["pvalue"] < 0.98
    assert measures["pvalue_bollen_stine"] == pytest.approx(measures["pvalue"], abs=0.05)


def test_what_cannot_be_resampled_is_refused(holzinger):
    with pytest.raises(ss.SpecificationError, match="raw data"):
        ss.sem("x1 ~ x2", sample_cov=holzinger[["x1", "x2"]].cov(), sample_nobs=301, se="bootstrap")
    with pytest.raises(ss.SpecificationError, match="complete rows"):
        ss.cfa("f =~ x4 + x5 + x6 + x1", load_data("holzinger_swineford_missing"), test="bollen_stine")
    with pytest.raises(ss.SpecificationError, match="bootstrap"):
        ss.sem("x1 ~ x2", holzinger).estimates(interval="bca")


def test_a_robust_fit_keeps_its_scaled_test(holzinger):
    options = {"estimator": "MLR", "se": "bootstrap", "bootstrap": 20, "seed": 1}
    model = "f =~ x1 + x2 + x3 + x9"
    expected = ss.cfa(model, holzinger, estimator="MLR").measures()["chisq_scaled"]
    assert ss.cfa(model, holzinger, **options).measures()["chisq_scaled"] == expected
