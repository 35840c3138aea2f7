import pickle

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from semsyntax.numerics.rotation.criteria import criterion
from semsyntax.numerics.rotation.options import read_rotation
from tests.benchmarks.workloads import sparse

NINE = [f"x{k}" for k in range(1, 10)]


@pytest.fixture
def tests(holzinger):
    return holzinger[NINE]


@pytest.mark.parametrize(
    ("method", "arguments"), [("geomin", {}), ("oblimin", {"oblimin_gamma": 0.3}), ("varimax", {})]
)
def test_gradient_of_a_criterion(method, arguments):
    rotation = read_rotation(method, arguments)
    loadings, direction = np.random.default_rng(0).standard_normal((2, 7, 3))
    above, below = (criterion(rotation, loadings + step * direction)[0] for step in (1e-6, -1e-6))
    assert np.vdot(criterion(rotation, loadings)[1], direction) == pytest.approx((above - below) / 2e-6, rel=1e-6)


def test_the_tables_reproduce_the_implied_correlations(tests):
    result = pickle.loads(pickle.dumps(ss.efa(tests, factors=3, rotation="oblimin")))
    loadings, covariance = result.loadings(sort=False), result.implied().cov
    common = loadings @ result.factor_correlations() @ loadings.T
    deviations = np.sqrt(np.diag(covariance))
    np.testing.assert_allclose(common + np.diag(result.uniquenesses()), covariance / np.outer(deviations, deviations))
    np.testing.assert_allclose(result.communalities(), np.diag(common))
    assert result.explained_variance()["sum_of_squares"].sum() == pytest.approx(np.trace(common))
    assert list(result.loadings().index) == ["x3", "x1", "x2", "x5", "x4", "x6", "x7", "x8", "x9"]
    assert f"x9 {loadings.f1.x9:.3f}* {loadings.f3.x9:.3f}* 0.543" in " ".join(result.summary().split())


def test_the_text_gives_the_same_fit(tests):
    result = ss.efa(tests, factors=3)
    assert result.text == ss.efa_text(NINE, 3)
    pd.testing.assert_frame_equal(ss.fit(result.text, tests).estimates(), result.estimates(), atol=1e-5)
    triangular = ss.fit(ss.efa_text(NINE, 3, triangular=True), tests).measures()
    pd.testing.assert_series_equal(triangular, result.measures(), atol=1e-5)


def test_comparison(tests):
    fits = ss.efa(tests, factors=range(1, 4), estimator="MLR")
    table = fits.comparison()
    assert table["df"].to_dict() == {1: 27, 2: 19, 3: 12}
    assert table["bic"].idxmin() == 3
    assert table.at[2, "chisq_scaled"] == fits[2].measures()["chisq_scaled"]
    assert "scaled tests" in fits.summary()
    assert ss.compare(fits[2], fits[3])["df_diff"].max() == 7


def test_several_fits_share_only_the_scree_plot(tests):
    pytest.importorskip("matplotlib").use("agg")
    fits = ss.efa(tests, [1, 2])
    assert fits.plot().axes[0].lines
    with pytest.raises(ss.SpecificationError, match=r"fits\[1\].plot"):
        fits.plot("loadings")


def test_first_items_that_measure_one_factor_do_no_harm():
    loadings = np.kron(np.eye(3), np.full((4, 1), 0.7))
    names = [f"y{k}" for k in range(12)]
    exact = pd.DataFrame(loadings @ loadings.T + 0.51 * np.eye(12), names, names)
    result = ss.efa(factors=3, sample_cov=exact, sample_nobs=500, rotation="oblimin")
    np.testing.assert_allclose(result.loadings(sort=False), loadings, atol=1e-5)
    assert result.loading_errors().to_numpy().max() < 0.05


def test_the_best_of_several_maxima_is_found():
    """Of three factors, two are fitted: the weakest must be the one left out, wherever the search begins."""
    rng = np.random.default_rng(1)
    for _ in range(9):
        loadings = np.kron(np.eye(3), np.ones((4, 1))) * rng.uniform(0.4, 0.85, (12, 1))
        values = rng.standard_normal((200, 3)) @ loadings.T
        values += rng.standard_normal((200, 12)) * np.sqrt(1 - (loadings**2).sum(axis=1))
    data = pd.DataFrame(values).add_prefix("y")
    starts = [ss.fit(ss.efa_text(np.roll(data.columns, k), 2, triangular=True), data) for k in (1, 5, 9)]
    assert ss.efa(data, 2).measures()["chisq"] <= min(fit.measures()["chisq"] for fit in starts) + 1e-4


def test_sparse_design():
    _, data = sparse(np.random.default_rng(0), 2000, 30)
    result = ss.efa(data, 3, rotation="promax")
    loadings = result.loadings(sort=False).to_numpy()
    errors = loadings[:, loadings[:3].argmax(axis=1)] - 0.8 * np.resize(np.eye(3), (30, 3))
    assert np.sqrt((errors**2).mean()) == pytest.approx(result.loading_errors().to_numpy().mean(), rel=0.25)


def test_groups_with_shared_loadings(holzinger):
    result = ss.efa(holzinger[[*NINE, "school"]], 3, group="school", group_equal="loadings", rotation="varimax")
    first, second = result.loadings(standardized=False).values()
    pd.testing.assert_frame_equal(first, second)
    np.testing.assert_allclose(result.factor_correlations()["Pasteur"], np.eye(3))
    assert result.factor_correlations()["Grant-White"].at["f1", "f2"] > 0.1
    assert result.measures()["df"] == 42


def test_a_heywood_case_stops_at_zero_and_is_reported(tests):
    with pytest.warns(ss.EstimationWarning, match="With 4 factors: .*x7 ~~ x7"):
        result = ss.efa(tests, [3, 4])[4]
    assert result.uniquenesses()["x7"] == 0
    assert "x7 ~~ lower(0)*x7" in result.text


def test_odd_column_names(tests):
    data = tests.rename(columns={"x1": "f1", "x2": "item 2", "x3": "größe"})
    result = ss.efa(data, 2)
    assert list(result.factor_scores()) == ["factor1", "factor2"]
    assert list(result.loadings(sort=False).index) == list(data)


def test_too_many_factors(tests):
    with pytest.raises(ss.IdentificationError, match="9 items can identify at most 5 factors"):
        ss.efa(tests, [2, 6])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factors": 0}, "at least 1"),
        ({"factors": 2.5}, "whole number"),
        ({"factors": []}, "empty"),
        ({"factors": 9}, "9 items cannot measure 9 factors"),
        ({"items": "x1"}, "list of column names"),
        ({"items": ["x1", "x2", "x1"]}, "x1 more than once"),
        ({"rotation": "varimx"}, "Did you mean 'varimax'"),
        ({"rotation": "varimax", "rotation_args": {"geomin_epsilon": 0.1}}, "no argument 'geomin_epsilon'"),
        ({"rotation": "varimax", "rotation_args": {"orthogonal": False}}, "always orthogonal"),
        ({"rotation": "promax", "orthogonal": True}, "is oblique"),
        ({"rotation_args": {"geomin_epsilon": 0}}, "above 0"),
        ({"rotation": "varimax", "margins": "rank"}, "bayes backend does not support rotation='varimax'"),
        ({"std_lv": False}, "variances of 1"),
    ],
)
def test_bad_options(tests, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.efa(tests, **{"factors": 2, **options})


@pytest.mark.filterwarnings("ignore::semsyntax.ConvergenceWarning", "ignore::semsyntax.EstimationWarning")
@pytest.mark.parametrize("options", [{"margins": "rank"}, {"backend": "bayes"}])
def test_bayesian_fits_have_triangular_loadings(tests, options):
    items = ["x5", "x3", "x1", "x2", "x4", "x6"]
    result = ss.efa(tests, 2, items=items, draws=200, warmup=200, chains=1, seed=1, **options)
    maximum = ss.efa(tests, 2, items=items, rotation="none")
    assert result.loadings().at["x5", "f2"] == result.loading_errors().at["x5", "f2"] == 0
    np.testing.assert_allclose(result.loadings(sort=False), maximum.loadings(sort=False), atol=0.08)
    assert "triangular zeros" in result.summary()
