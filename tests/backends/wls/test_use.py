import pickle

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from tests.backends.wls.samples import ITEMS, sample

MODEL = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\n"
quiet = pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")


def worded(series):
    return pd.Categorical.from_codes(series - 1, ["never", "rarely", "often", "always"], ordered=True)


def test_margins_with_wlsmv_are_the_same_as_ordered():
    annotated = ss.cfa(MODEL + "@margin x1, x2, x3, x4, x5, x6: ordinal", sample("ordinal"), estimator="WLSMV")
    pd.testing.assert_frame_equal(annotated.estimates(), ss.cfa(MODEL, sample("ordinal"), ordered=True).estimates())


@quiet
def test_the_summary_says_how_gaps_and_scales_were_treated():
    summary = " ".join(ss.cfa(MODEL, sample("ordinal_gaps"), ordered=True).summary(fit_measures=True).split())
    for phrase in ("Missing data pairwise", "Parameterization delta", "Shift parameter", "empty cell", "Robust"):
        assert phrase in summary


@pytest.mark.parametrize("estimator", ["GLS", "ULS"])
def test_a_covariance_matrix_serves_as_the_rows_do(estimator):
    frame = sample("continuous")
    from_moments = ss.cfa(MODEL, sample_cov=frame[ITEMS].cov(), sample_nobs=len(frame), estimator=estimator)
    from_rows = ss.cfa(MODEL, frame, estimator=estimator)
    pd.testing.assert_frame_equal(from_moments.estimates(), from_rows.estimates())
    pd.testing.assert_series_equal(from_moments.measures(), from_rows.measures())


def test_dwls_says_that_its_plain_errors_are_not_valid():
    plain, robust = (ss.cfa(MODEL, sample("ordinal"), ordered=True, estimator="DWLS", se=se) for se in (None, "robust"))
    assert "not valid" in " ".join(plain.notes) and "not valid" not in " ".join(robust.notes)
    pd.testing.assert_frame_equal(robust.estimates(), ss.cfa(MODEL, sample("ordinal"), ordered=True).estimates())


def test_a_fit_pickles():
    fit = ss.cfa(MODEL, sample("ordinal"), ordered=True)
    measures, copy = fit.measures(), pickle.loads(pickle.dumps(fit))
    pd.testing.assert_series_equal(copy.measures(), measures)
    pd.testing.assert_frame_equal(copy.implied().cov, fit.implied().cov)


@quiet
def test_standard_errors_may_be_skipped_or_bootstrapped():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        np.digitize(rng.normal(size=(1000, 1)) + rng.normal(size=(1000, 3)), [-1, 0.5]), columns=[*"abc"]
    )

    def errors(**options):
        table = ss.cfa("f =~ a + b + c", frame, ordered=True, **options).estimates()
        return table["se"][table["free"]]

    assert errors(se="none").isna().all()
    np.testing.assert_allclose(errors(se="bootstrap", bootstrap=100, seed=1), errors(), rtol=0.3)


def test_moments_are_conditional_on_covariates():
    fit = ss.sem("x1 ~ age + sex", sample("ordinal"), ordered=["x1"])
    assert list(fit.implied().slopes.loc["x1"]) == pytest.approx(list(fit.estimates()["est"][:2]))
    assert np.abs(fit.residuals().slopes).max(axis=None) < 1e-6


def test_a_pair_that_is_never_observed_costs_a_degree_of_freedom():
    frame = sample("ordinal").astype({"x1": float, "x4": float})
    frame.loc[::2, "x1"] = frame.loc[1::2, "x4"] = np.nan
    with pytest.warns(ss.SemsyntaxWarning, match="never observed together"):
        assert ss.cfa(MODEL, frame, ordered=True).measures()["df"] == 7
    frame.loc[:8, "x1"] = sample("ordinal")["x1"]
    with pytest.warns(ss.SemsyntaxWarning) as caught:
        ss.cfa(MODEL, frame, ordered=True)
    assert any("Fewer than 10 rows show x1 with x4" in str(warning.message) for warning in caught)


def test_an_empty_cell_of_two_binary_items_is_reported():
    with pytest.warns(ss.SemsyntaxWarning, match="empty cell for .*x4 with rare"):
        ss.cfa("f =~ x4 + x5 + x6 + rare", sample("mixed"), ordered=True)


def test_a_perfect_correlation_is_reported():
    frame = sample("mixed")
    with pytest.warns(ss.SemsyntaxWarning, match=r"perfect correlation for x4 with y \(-1\)"):
        ss.cfa("f =~ x4 + x5 + x6 + y", frame.assign(y=1 - frame["x4"]), ordered=True)


def test_a_category_absent_in_one_group_is_named():
    frame = sample("ordinal")
    frame["x1"] = worded(frame["x1"].where(frame["school"] == "Pasteur", frame["x1"].clip(upper=3)))
    with pytest.raises(ss.DataError, match="in group Grant-White has x1 in category 'always'"):
        ss.cfa(MODEL, frame, ordered=True, group="school")


@pytest.mark.parametrize("predictor", ["3 * x4 + x7 / 10", "x4 * (sex - 1)"])
def test_separation_is_refused(predictor):
    with pytest.raises(ss.DataError, match="predict.* x4 perfectly"):
        ss.sem("x4 ~ u", sample("mixed").eval(f"u = {predictor}"), ordered=True)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (MODEL, {"ordered": True, "estimator": "GLS"}, "normal theory"),
        (MODEL, {"estimator": "GLS", "missing": "pairwise"}, "complete rows"),
        (MODEL, {"ordered": True, "missing": "fiml"}, "pairwise"),
        (MODEL + "visual ~ sex\n@margin sex: binary", {"estimator": "WLSMV"}, "only a predictor"),
        (MODEL + "@margin x1: rank", {"estimator": "WLSMV"}, "rank"),
        (MODEL + "x1 ~~ 0.5*x1", {"ordered": True}, "theta"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(model, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.sem(model, sample("ordinal"), **options)


@pytest.mark.parametrize("options", [{"estimator": "WLS"}, {"ordered": True}, {"estimator": "ULS", "se": "robust"}])
def test_fourth_moments_need_raw_data(options):
    with pytest.raises(ss.SpecificationError, match="raw data"):
        ss.cfa(MODEL, sample_cov=sample("continuous")[ITEMS].cov(), sample_nobs=301, **options)


def test_wls_needs_more_rows_than_moments():
    with pytest.raises(ss.DataError, match="more rows than moments"):
        ss.cfa(MODEL, sample("continuous").iloc[:20], estimator="WLS")


def test_new_rows_are_scored_by_the_fitted_categories():
    frame = sample("ordinal")
    frame["x1"] = worded(frame["x1"])
    fit = ss.cfa(MODEL, frame, ordered=True)
    new = frame[frame["x1"] == "often"].astype({"x1": str})
    pd.testing.assert_frame_equal(fit.factor_scores(new), fit.factor_scores().loc[new.index])
    for change in ({"x1": "sometimes"}, {"x2": 9}):
        with pytest.raises(ss.DataError, match="which the fitted data do not have"):
            fit.factor_scores(new.assign(**change))


def test_scores_that_would_be_wrong_are_refused():
    fit = ss.cfa(MODEL + "x2 ~~ x5", sample("ordinal"), ordered=True)
    with pytest.raises(ss.SpecificationError, match="x2 and x5 are not"):
        fit.factor_scores()
    with pytest.raises(ss.SpecificationError, match="ebm"):
        fit.factor_scores(method="bartlett")
