"""The sampler against posteriors that are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import semsyntax as ss
from tests.benchmarks import bayes_calibration as calibration
from tests.reference import HS_MODEL, assert_matches, case_names, fit_case, load_case, load_data

pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")
BRIEF = {"backend": "bayes", "draws": 100, "warmup": 100, "seed": 1}


def follows(draws, distribution):
    return stats.kstest(draws.to_numpy()[::8], distribution.cdf).pvalue > 0.002


@pytest.mark.parametrize("name", case_names("bsem_"))
def test_the_tables_of_the_post(name):
    fit = fit_case(load_case(name))
    assert_matches(fit, load_case(name))
    assert fit.converged and fit.measures().rhat_max < 1.01


@pytest.mark.parametrize("name", ["ml_democracy", "ml_nonrecursive", "ml_growth_covariates", "fiml_groups_strong"])
def test_weak_priors_land_near_maximum_likelihood(name):
    case = load_case(name)
    ml, bayes = fit_case(case).estimates(), fit_case(case, backend="bayes", draws=500, seed=1).estimates()
    both = ml[ml.free].merge(bayes, on=["lhs", "op", "rhs", "group"], suffixes=("_ml", ""))
    assert len(both) == ml.free.sum()
    assert ((both.est - both.est_ml).abs() / both.se_ml).max() < 0.75
    assert (both.se / both.se_ml).between(0.85, 1.45).all()


def test_a_conjugate_regression(holzinger):
    data = holzinger[:12]
    draws = ss.fit('x1 ~ prior("normal(0.2, 0.1)")*x2 + 3*1\nx1 ~~ 2*x1', data, seed=1).draws()
    precision = 100 + data.x2 @ data.x2 / 2
    assert follows(draws["x1~x2"], stats.norm((20 + data.x2 @ (data.x1 - 3) / 2) / precision, precision**-0.5))


@pytest.mark.parametrize("means", [True, False])
def test_a_bare_gamma_prior_is_on_the_precision(holzinger, means):
    """Without means, they are integrated out."""
    data = holzinger[:6]
    text = 'x1 ~~ prior("gamma(2, 3)")*x1' + "\nx1 ~ 5*1" * means
    squares = ((data.x1 - (5 if means else data.x1.mean())) ** 2).sum()
    draws = ss.fit(text, data, meanstructure=means, seed=1).draws()
    assert follows(draws["x1~~x1"], stats.invgamma(2 + (5 + means) / 2, scale=3 + squares / 2))


def test_bounds_truncate_the_posterior(holzinger):
    data = holzinger[:10]
    draws = ss.fit('x1 ~ lower(4)*upper(5)*prior("normal(0, 1000)")*1\nx1 ~~ 1*x1', data, seed=1).draws()
    mean, deviation = data.x1.mean(), 10**-0.5
    assert follows(draws["x1~1"], stats.truncnorm((4 - mean) / deviation, (5 - mean) / deviation, mean, deviation))


def test_simulation_based_calibration():
    ranks = calibration.ranks(calibration.hierarchical, 80, thin=3)
    assert calibration.uniformity(ranks).min() > 0.01 / ranks.shape[1]
    assert ranks.stack().between(1, calibration.KEPT - 1).mean() == pytest.approx(0.95, abs=0.02)


def test_the_draws_depend_on_the_seed_alone(holzinger):
    alone, together = (ss.fit(HS_MODEL, holzinger, **BRIEF, n_jobs=jobs).draws() for jobs in (1, 3))
    pd.testing.assert_frame_equal(alone, together, check_exact=True)
    assert not alone.equals(ss.fit(HS_MODEL, holzinger, **BRIEF | {"seed": 2}).draws())


def test_thinning_keeps_the_last_of_each_run(holzinger):
    every, thinned = (ss.fit(HS_MODEL, holzinger, **BRIEF | more).draws() for more in ({}, {"draws": 25, "thin": 4}))
    assert np.array_equal(every.to_numpy()[3::4], thinned.to_numpy())


def test_default_priors_make_units_irrelevant(holzinger):
    model, options = HS_MODEL + "visual ~ ageyr", BRIEF | {"draws": 1000}
    moved = holzinger.assign(x1=holzinger.x1 * 1e5 + 1e8, x5=holzinger.x5 / 1e4, ageyr=holzinger.ageyr + 2000)
    plain, other = (ss.fit(model, data, **options).estimates(standardized=True) for data in (holzinger, moved))
    assert other.std_all[other.op != "~1"].to_numpy() == pytest.approx(plain.std_all[plain.op != "~1"], abs=0.015)
    assert other.rhat.max() < 1.01


def test_moments_give_the_posterior_of_the_rows(holzinger):
    items, options = holzinger[["x1", "x2", "x3"]], BRIEF | {"draws": 1000, "std_lv": True}
    rows = ss.fit("f =~ x1 + x2 + x3", items, meanstructure=False, **options).estimates()
    moments = ss.fit("f =~ x1 + x2 + x3", sample_cov=items.cov(), sample_nobs=301, **options).estimates()
    assert moments.est.to_numpy() == pytest.approx(rows.est, abs=0.015)


def test_approximate_invariance_runs_from_equal_to_free(holzinger):
    def gap(line):
        rows = ss.fit(HS_MODEL + line, holzinger, group="school", **BRIEF | {"draws": 300}).estimates()
        return rows.query("lhs == 'x3' and op == '~1'").est.diff().iloc[1], rows.query(
            "lhs == 'textual' and op == '~1'"
        )

    _, equal = gap("@equal loadings, intercepts")
    (tight, means), (loose, _) = (
        gap(f"@equal loadings\n@prior intercept_differences: normal(0, {size})") for size in (0.001, 0.3)
    )
    assert abs(tight) < 0.002 and loose < -0.25
    assert means.est.to_numpy() == pytest.approx(equal.est, abs=0.03)


def test_a_higher_target_takes_smaller_steps(holzinger):
    low, high = (ss.fit(HS_MODEL, holzinger, **BRIEF, target_accept=a)._solution.statistics for a in (0.6, 0.98))
    assert high["step_size"].max() < low["step_size"].min()
    assert high["acceptance_rate"].mean() == pytest.approx(0.98, abs=0.02)


def test_divergences_are_counted_and_reported():
    with pytest.warns(ss.SemsyntaxWarning, match=r"transitions diverged.*target_accept=0\.8"):
        fit = ss.fit(HS_MODEL, load_data("holzinger_swineford")[:40], **BRIEF, target_accept=0.05)
    assert not fit.converged and fit._solution.divergences == fit._solution.statistics["diverging"].sum() > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x1 ~~ lower(0)*x4", "bounds on a covariance"),
        ("x1 ~~ 0*x1 + x4", "x1 has no variance"),
        ("x1 ~~ start(-1)*x1", "must start above zero"),
        ("x1 ~~ a*x1\nx2 ~ a*x4", "no one prior suits"),
        ("x1 ~~ a*x4 + a*x7\n@prior residual_correlations: lkj(5)", r"cannot have lkj\(5\)"),
        ("x1 ~~ textual\n@prior residual_correlations: lkj(5)", "two different lkj"),
        ("visual =~ a*x2 + b*x3\na == 2*b", "does not support `==`"),
    ],
)
def test_what_cannot_be_sampled_is_refused_at_its_line(holzinger, text, message):
    with pytest.raises(ss.SpecificationError, match=message) as caught:
        ss.fit(HS_MODEL + text, holzinger, **BRIEF, check=False)
    assert caught.value.line >= 4


def test_default_chains_run_longer_where_they_must(holzinger, monkeypatch):
    """Only the product of the two loadings is identified, so the posterior lies along a hyperbola."""
    monkeypatch.setattr("semsyntax.numerics.mcmc.posterior.GOOD_ESS", 4000)  # all the draws: short for any seed
    text, options = "f =~ x1 + x2\n@prior loadings: normal(0, 1)", {"std_lv": True, "chains": 2, "seed": 1}
    stated, default = (ss.fit(text, holzinger, **options, **more) for more in ({"draws": 2000}, {}))
    assert [fit._solution.schedule.thin for fit in (stated, default)] == [1, 4]
    assert default.measures().ess_bulk_min > max(400, stated.measures().ess_bulk_min)
