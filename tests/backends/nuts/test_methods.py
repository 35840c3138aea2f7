import pickle

import numpy as np
import pytest
from scipy import stats

import semsyntax as ss
from semsyntax.backends.nuts.predictive import _replicated
from semsyntax.numerics.implied import Implied
from tests.reference import HS_MODEL, load_data

MODEL = """
f =~ lower(0)*x1 + prior("dnorm(0.5, 4)")*x2 + x3
f ~ a*ageyr
x4 ~ b*f
indirect := a*b
@prior residual_sd: half_normal(2)
"""


@pytest.fixture(scope="module")
def data():
    frame = ss.datasets.holzinger_swineford()[::3].copy()
    frame.loc[frame.index[::7], "x2"] = frame.loc[frame.index[::5], "x4"] = np.nan
    return frame


@pytest.fixture(scope="module")
def fit(data):
    return ss.fit(MODEL, data, std_lv=True, seed=1)


def test_the_estimates_summarize_the_draws(fit):
    draws, rows = fit.draws(), fit.estimates(standardized=True, level=0.8).set_index("label")
    product, row = draws["f~ageyr"] * draws["x4~f"], rows.loc["indirect"]
    assert np.array_equal(draws["indirect"], product)
    assert [row.est, row.se, row.ci_lower] == pytest.approx([product.mean(), product.std(), product.quantile(0.1)])
    assert product.between(row.hpd_lower, row.hpd_upper).mean() == pytest.approx(0.8, abs=0.002)
    assert row.hpd_upper - row.hpd_lower <= row.ci_upper - row.ci_lower + 1e-4
    assert rows.std_all["b"] == pytest.approx(fit.draws(standardized=True)["x4~f"].mean())
    assert fit.r_squared()["x4"] == pytest.approx((fit.draws(standardized=True)["x4~f"] ** 2).mean())
    assert fit.vcov().loc["a", "b"] == pytest.approx(draws["f~ageyr"].cov(draws["x4~f"]))


def test_the_summary_prints_stated_and_default_priors(fit):
    text = fit.summary()
    for part in ("f =~ x2: normal(0.5, 0.5)", "residual_sd: half_normal(2)", "regressions (default): normal(0, "):
        assert part in text
    assert "Posterior predictive p-value" in text and fit.notes == ()
    assert pickle.loads(pickle.dumps(fit)).summary() == text


def test_short_chains_are_reported(data):
    with pytest.warns(ss.ConvergenceWarning, match="effective sample size.*draws="):
        assert not ss.fit(MODEL, data, draws=20, seed=1).converged


def test_pointwise_log_likelihoods_are_conditional_on_covariates(fit, data):
    ram = fit._problem.rams[0]
    implied, values = Implied(ram, fit._row_draws[2005]), data[list(ram.names[: ram.n_observed])]
    age = stats.norm(data.ageyr.mean(), data.ageyr.std(ddof=0))
    found = fit.log_likelihood().loc[1, 5]
    for label, row in values[:8].iterrows():
        seen = row.notna().to_numpy()
        joint = stats.multivariate_normal.logpdf(row[seen], implied.mean[seen], implied.covariance[seen][:, seen])
        assert found[label] == pytest.approx(joint - age.logpdf(row.ageyr))


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::UserWarning")
def test_arviz_takes_the_posterior_and_cross_validates(fit):
    arviz = pytest.importorskip("arviz")
    posterior, row = fit.to_arviz(), fit.estimates().set_index("label").loc["indirect"]
    assert float(arviz.rhat(posterior, var_names=["indirect"])["indirect"]) == pytest.approx(row.rhat)
    loo = arviz.loo(posterior)
    assert (loo.p_loo if hasattr(loo, "p_loo") else loo.p) == pytest.approx(fit.measures().npar, abs=3)


def test_scores_are_near_those_of_maximum_likelihood():
    data = load_data("holzinger_swineford_missing")
    bayes = ss.cfa(HS_MODEL, data, std_lv=True, backend="bayes", draws=1000, seed=1)
    scores = bayes.factor_scores()
    assert (scores - ss.cfa(HS_MODEL, data, std_lv=True).factor_scores()).std().max() < 0.03
    assert bayes.factor_scores(data[5:9]).to_numpy() == pytest.approx(scores[5:9].to_numpy())


def test_the_predictive_p_value_tells_misfit(fit, holzinger):
    assert 0.05 < fit.measures().ppp < 0.95
    assert ss.fit(HS_MODEL, holzinger, backend="bayes", draws=1000, seed=1).measures().ppp < 0.001


def test_replicated_discrepancies_are_those_of_simulated_data():
    rng, n, found = np.random.default_rng(1), 12, []
    design = np.column_stack([np.ones(n), rng.normal(size=(n, 2))])
    for errors in rng.normal(size=(1500, n, 3)):
        left = errors - design @ np.linalg.lstsq(design, errors)[0]
        found.append((errors**2).sum() - n * np.linalg.slogdet(left.T @ left / n)[1] - 3 * n)
    assert stats.ks_2samp(found, _replicated(n, 3, 2, True, rng)).pvalue > 0.01


@pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")
def test_prior_predictive_data_have_the_priors_moments(holzinger):
    text = """
    x1 ~ prior("normal(2, 0.5)")*x3 + prior("normal(1, 1)")*1
    x2 ~ 0*1
    x1 ~~ x2
    @prior residual_sd: gamma(16, 8)
    @prior residual_correlations: beta(6, 2)
    """
    data = holzinger[:6]
    fit = ss.fit(text, data, draws=10, warmup=10, seed=1, check=False)
    drawn = fit.prior_predictive(3000, seed=1)
    first, x = drawn.xs(0, level="row"), data.x3[0]
    assert (first.x3 == x).all() and first.x1.mean() == pytest.approx(1 + 2 * x, abs=0.15)
    assert first.x1.var() == pytest.approx(1 + x**2 / 4 + 4.25, rel=0.08)
    assert (drawn.x1 * drawn.x2).mean() == pytest.approx(2 * 2 * 0.5, abs=0.2)
    assert fit.prior_predictive(2, seed=1).equals(fit.prior_predictive(2, seed=1))
