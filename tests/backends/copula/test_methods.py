"""On data from a known one-factor copula, where every conditional distribution can be written down."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import semsyntax as ss
from semsyntax.errors import silenced

N, LOADING = 1000, 0.8
GRADES = pd.CategoricalDtype(["low", "unused", "mid", "high"], ordered=True)
MODEL = "f =~ a + skewed + grade + flag\n@margin skewed: rank\n@margin grade: ordinal\n@margin flag: binary"
OPTIONS = {"draws": 300, "warmup": 60, "chains": 2, "seed": 1}


@pytest.fixture(scope="module")
def truth():
    rng = np.random.default_rng(7)
    factor = rng.normal(size=N)
    z = LOADING * factor + 0.6 * rng.normal(size=(4, N))
    grade = pd.Categorical.from_codes(np.array([0, 2, 3])[np.digitize(z[2], [-0.5, 0.6])], dtype=GRADES)
    columns = {"f": factor, "a": 10 + 2 * z[0], "skewed": np.exp(z[1] / 2), "grade": grade, "flag": z[3] > 0.3}
    return pd.DataFrame(columns).rename(index="row {}".format)


@pytest.fixture(scope="module")
def data(truth):
    """A low `a` hides `skewed`, so the observed margin is far from the true one."""
    hidden = np.arange(N) % 10 == 0
    return truth.drop(columns="f").assign(skewed=truth.skewed.mask(truth.a < 9), grade=truth.grade.mask(hidden))


@pytest.fixture(scope="module")
def fit(data):
    with silenced():
        fitted = ss.fit(MODEL, data, **OPTIONS)
    assert fitted.converged
    return pickle.loads(pickle.dumps(fitted))


def test_the_table_holds_scaled_loadings_and_uniquenesses_only(fit):
    table = fit.estimates(standardized=True)
    assert table["op"].tolist() == ["=~"] * 4 + ["~~"] * 5
    assert table["free"].tolist() == [True] * 4 + [False] * 5
    assert table["est"].to_numpy() == pytest.approx([LOADING] * 4 + [0.36] * 4 + [1], abs=0.08)
    assert table["std_all"].to_numpy() == pytest.approx(table["est"].to_numpy())
    assert fit.report.identified


def test_copula_correlations_and_their_inverse_go_draw_by_draw(fit):
    loadings = fit.draws().to_numpy()[:, :4]
    matrices = loadings[:, :, None] * loadings[:, None, :] * (1 - np.eye(4)) + np.eye(4)
    assert fit.copula_correlation().to_numpy() == pytest.approx(matrices.mean(axis=0))
    assert fit.copula_correlation(inverse=True).to_numpy() == pytest.approx(np.linalg.inv(matrices).mean(axis=0))
    first = fit.copula_estimates(level=0.8).iloc[0]
    assert (first.lhs, first.rhs) == ("a", "skewed")
    assert [first.ci_lower, first.ci_upper] == pytest.approx(np.quantile(matrices[:, 0, 1], [0.1, 0.9]))
    assert abs(fit.residuals().cov).max(axis=None) < 0.03


def test_score_intervals_cover_the_true_factor(fit, truth):
    scores = fit.factor_score_intervals(level=0.9)["f"]
    assert truth.f.between(scores.ci_lower, scores.ci_upper).mean() == pytest.approx(0.9, abs=0.03)
    assert ((truth.f - scores.est) / scores.se).std() == pytest.approx(1, abs=0.07)
    assert fit.factor_scores()["f"].equals(scores.est)


def test_a_prediction_from_one_item_is_the_known_conditional_distribution(fit):
    new = pd.DataFrame({"a": [7.0, 12.0], "grade": None, "flag": np.nan})
    centre, spread = 0.64 * np.array([-1.5, 1]), np.sqrt(1 - 0.64**2)
    assert fit.predict("skewed", new).to_numpy() == pytest.approx(np.exp(centre / 2 + spread**2 / 8), rel=0.1)
    assert fit.predict("skewed", new, type="median").to_numpy() == pytest.approx(np.exp(centre / 2), rel=0.1)
    new = new.assign(skewed=np.nan)
    chances = fit.predict("grade", new, type="distribution")
    assert chances.columns.tolist() == ["low", "mid", "high"]
    expected = np.diff(stats.norm.cdf([-np.inf, -0.5, 0.6, np.inf], centre[:, None], spread))
    assert chances.to_numpy() == pytest.approx(expected, abs=0.06)
    assert fit.predict("grade", new).tolist() == ["low", "high"]
    assert fit.predict("a", new).to_numpy() == pytest.approx([10, 10], abs=0.35)


def test_the_distribution_agrees_with_the_mean(fit, data):
    chances = fit.predict("skewed", data[:5], type="distribution")
    assert chances.sum(axis=1).to_numpy() == pytest.approx(1)
    assert chances.to_numpy() @ chances.columns.to_numpy() == pytest.approx(
        fit.predict(data=data[:5])["skewed"].to_numpy()
    )


def test_imputations_restore_a_margin_that_is_missing_at_random(fit, data, truth):
    completed = fit.impute(10)
    assert len(completed) == 10 and not completed[0].equals(completed[1])
    for frame in completed:
        assert frame.notna().all(axis=None) and frame.grade.dtype == GRADES
        assert frame.skewed.where(data.skewed.notna()).equals(data.skewed)
    assert data.skewed.median() - truth.skewed.median() > 0.14
    assert np.mean([frame.skewed.median() for frame in completed]) == pytest.approx(truth.skewed.median(), abs=0.04)


def test_replicates_resemble_the_population(fit, truth):
    replicates = fit.posterior_predictive(20, seed=3)
    assert replicates.loc[19].index.tolist() == truth.index.tolist()
    assert replicates.equals(fit.posterior_predictive(20, seed=3))
    assert replicates.a.std() == pytest.approx(truth.a.std(), rel=0.04)
    assert replicates.flag.mean() == pytest.approx(truth.flag.mean(), abs=0.02)


def test_the_kendall_check_finds_the_pair_that_a_model_misses(holzinger):
    with silenced():
        fit = ss.fit("f =~ x4 + x5 + x6 + x7 + x8", holzinger, margins="rank", **OPTIONS)
    table = fit.kendall_check(100).set_index(["lhs", "rhs"])
    assert table.loc[("x7", "x8"), "observed"] == pytest.approx(stats.kendalltau(holzinger.x7, holzinger.x8).statistic)
    assert table.index[~table.observed.between(table.ci_lower, table.ci_upper)].tolist() == [("x7", "x8")]
    assert table.loc[("x7", "x8"), "pvalue"] == 0


def test_each_group_keeps_its_own_margins_and_its_covariates(holzinger):
    data = holzinger.assign(x4=holzinger.x4 + 100 * (holzinger.school == "Pasteur"))
    with silenced():
        fit = ss.fit("f =~ x4 + x5 + x6\nf ~ sex", data, margins="rank", group="school", **OPTIONS)
    assert ((fit.predict("x4", data[::-20]) > 50) == (data.school[::-20] == "Pasteur")).all()
    replicate = fit.posterior_predictive(1).loc[0]
    assert (replicate[["sex", "school"]] == data[["sex", "school"]]).all(axis=None)
    assert list(fit.copula_correlation()) == ["Pasteur", "Grant-White"]


def test_bad_requests_are_refused(fit, data):
    with pytest.raises(ss.SpecificationError, match="skewed"):
        fit.predict("skewd")
    with pytest.raises(ss.SpecificationError, match="data="):
        fit.predict(data, data)
    with pytest.raises(ss.DataError, match="huge"):
        fit.predict("a", data.assign(grade="huge"))
    with pytest.raises(ss.SpecificationError, match="bartlett"):
        fit.factor_scores(method="bartlett")
