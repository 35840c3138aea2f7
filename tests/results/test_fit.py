import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from tests.reference import HS_MODEL


def test_a_regression_is_least_squares(holzinger):
    fit = ss.sem("x4 ~ x1 + x2", holzinger, meanstructure=True)
    design = np.column_stack([holzinger.x1, holzinger.x2, np.ones(301)])
    slopes, (squares,), *_ = np.linalg.lstsq(design, holzinger.x4)
    names = ["x4~x1", "x4~x2", "x4~1"]
    np.testing.assert_allclose(fit.estimates().query("free and op != '~~'")["est"], slopes, atol=1e-7)
    np.testing.assert_allclose(
        fit.vcov().loc[names, names], squares / 301 * np.linalg.inv(design.T @ design), rtol=1e-6
    )
    assert fit.r_squared()["x4"] == pytest.approx(1 - squares / 301 / holzinger.x4.var(ddof=0))


def test_implied_and_residual_moments_add_up(holzinger):
    fit = ss.cfa(HS_MODEL, holzinger, group="school", group_equal=["loadings", "intercepts"])
    for school, part in holzinger.filter(like="x").drop(columns="sex").groupby(holzinger.school):
        implied, residual = fit.implied()[school], fit.residuals()[school]
        pd.testing.assert_frame_equal(implied.cov + residual.cov, part.cov(ddof=0))
        pd.testing.assert_series_equal(implied.mean + residual.mean, part.mean())
        np.testing.assert_allclose(np.diag(fit.residuals("cor")[school].cov), 0, atol=1e-12)
    assert fit.implied(latent=True)["Pasteur"].mean["visual"] == 0


def test_the_level_sets_the_interval(holzinger):
    row = ss.cfa(HS_MODEL, holzinger).estimates(level=0.9).iloc[1]
    assert row.ci_upper - row.est == pytest.approx(1.644854 * row.se)


def test_the_summary_reads_as_lavaans(holzinger):
    summary = ss.cfa(HS_MODEL, holzinger).summary(standardized=True, rsquare=True)
    lines = [" ".join(line.split()) for line in repr(summary).splitlines()]
    for expected in ["Test statistic 85.306", "visual =~", "x2 0.554 0.100 5.554 0.000 0.498 0.424", "x1 0.596"]:
        assert expected in lines
    assert ".x1 0.549 0.114 4.833 0.000 0.549 0.404" in lines


def test_small_units_do_not_print_as_zero(holzinger):
    assert "5.49e-09" in ss.cfa(HS_MODEL, holzinger.assign(x1=holzinger.x1 * 1e-4)).summary()


def test_a_fit_that_did_not_converge_says_so_first(holzinger):
    with pytest.warns(ss.ConvergenceWarning, match="limit of 1 iteration"):
        fit = ss.cfa(HS_MODEL, holzinger, max_iterations=1)
    assert not fit.converged
    assert fit.summary().startswith("The fit did not converge")
    with pytest.warns(ss.EstimationWarning, match="did not converge"):
        assert np.isnan(fit.measures()["cfi"])


def test_a_negative_variance_is_named(holzinger):
    with pytest.warns(ss.EstimationWarning, match="residual variance of x4 is negative"):
        assert "x4 is negative" in ss.cfa("f =~ x4 + x5 + x7", holzinger).summary()


def test_factors_correlated_beyond_one_are_named(holzinger):
    with pytest.warns(ss.EstimationWarning, match="matrix of f and g is not positive definite"):
        ss.cfa("f =~ x1 + x4\ng =~ x3 + x5", holzinger)


def test_a_model_singular_at_its_estimates_is_named():
    names = ["x1", "x2", "x3", "x4"]
    apart = pd.DataFrame(np.kron(np.eye(2), [[1, 0.5], [0.5, 1]]), index=names, columns=names)
    with pytest.warns(ss.EstimationWarning, match="singular at the estimates.*f =~ x2"):
        fit = ss.cfa("f =~ x1 + x2\ng =~ x3 + x4", sample_cov=apart, sample_nobs=200)
    assert fit.report.identified


def test_an_undefined_definition_is_named(holzinger):
    with pytest.warns(ss.EstimationWarning, match="definition of root has no finite value"):
        ss.sem("x4 ~ a*x1\nroot := sqrt(-a)", holzinger)
