"""Fits that are conditional on predictors, and predictors with missing values."""

import json

import numpy as np
import pytest

import semsyntax as ss
from semsyntax.compiler.settings import Settings
from tests.reference import FOLDER, assert_matches, by_parameter, fit_case, load_data

CASES = json.loads((FOLDER / "predictors.json").read_text(encoding="utf-8"))
CONDITIONAL = json.loads((FOLDER / "conditional.json").read_text(encoding="utf-8"))
MODEL = "visual =~ x1 + x2 + x3\nvisual ~ agemo + ageyr\nx4 ~ visual"
PATHS = "x6 ~ x2 + x4 + x5\nx9 ~ x6 + x3"


@pytest.fixture
def gaps():
    return load_data("holzinger_swineford_missing")


@pytest.mark.filterwarnings("ignore:Under missing")
@pytest.mark.parametrize("name", [name for name in CASES if name != "ordinal_joint_fixed"])
def test_against_lavaan(name, monkeypatch):
    """By lavaan's rule for covariates. tests/test_irrelevant_choices.py ties the default to it."""
    monkeypatch.setattr(Settings, "centres_covariates", False)
    assert_matches(fit_case(CASES[name]), CASES[name])


@pytest.mark.parametrize("name", CONDITIONAL)
def test_conditional_errors_tests_and_z_residuals_are_lavaans(name):
    """Those from the joint moments are as little as 0.2% away."""
    case = CONDITIONAL[name]
    fit = fit_case(case | {"call": "sem"})
    ours, tests = by_parameter(fit.estimates()), fit.tests()["statistic"]
    for key, row in by_parameter(case["estimates"]).items():
        assert ours[key]["se"] == pytest.approx(row["se"], rel=2e-4), key
    for test, statistic in tests.items():
        assert statistic == pytest.approx(case["tests"][test.replace("_", ".")], rel=1e-4), test
    if case["z"]:
        z = fit.residuals("standardized")
        z = z["Pasteur"] if isinstance(z, dict) else z
        pairs = np.triu_indices(len(z.cov), 1)  # a variance's residual and its error are both nearly zero
        assert z.cov.to_numpy()[pairs] == pytest.approx(np.array(case["z"]["res.cov.z"])[pairs], abs=2e-3)
        assert z.mean.to_numpy() == pytest.approx(case["z"]["res.int.z"], abs=2e-3)
        assert z.slopes.to_numpy() == pytest.approx(np.array(case["z"]["res.slopes.z"]), abs=2e-3)


def test_z_residuals_of_intercepts_are_at_the_users_origin(holzinger):
    """Far enough away, an intercept's residual is that of the slope, times the distance."""
    z = ss.sem(MODEL, holzinger.assign(ageyr=holzinger.ageyr + 1e4), conditional_x=True).residuals("standardized")
    assert z.mean.to_numpy() == pytest.approx(-z.slopes["ageyr"].to_numpy(), abs=1e-3)


def test_a_row_with_only_predictors_is_no_case_of_a_conditional_fit(holzinger):
    holzinger.loc[:4, ["x1", "x2", "x3", "x4"]] = np.nan
    with pytest.warns(ss.DataWarning, match="5 rows with no observed value but those of fixed predictors"):
        assert ss.sem(MODEL, holzinger, conditional_x=True).measures()["ntotal"] == 296


def test_fixed_covariates_of_a_joint_ordinal_fit_add_nothing_to_the_scaled_test():
    """lavaan counts their sampling error, which halves its statistic. Freeing them is the same hypothesis."""
    case = CASES["ordinal_joint_fixed"]
    fit = fit_case(case)
    plain = {name: value for name, value in case["measures"].items() if "scaled" not in name}
    assert_matches(
        fit,
        case
        | {"measures": plain, "estimates": [row | {"se": None} for row in case["estimates"]]}
        | {"tolerance": 2e-3},
    )
    assert fit.measures()["chisq_scaled"] == pytest.approx(CASES["ordinal_joint"]["measures"]["chisq_scaled"], rel=0.05)


@pytest.mark.parametrize("estimator", ["ML", "GLS"])
def test_the_moments_are_those_of_a_regression(holzinger, estimator):
    fit = ss.sem(MODEL, holzinger, conditional_x=True, estimator=estimator)
    implied, residuals = fit.implied(), fit.residuals()
    design, items = np.column_stack([np.ones(301), holzinger[["agemo", "ageyr"]]]), holzinger[implied.cov.index]
    coefficients = np.linalg.lstsq(design, items)[0]
    assert (implied.mean + residuals.mean).to_numpy() == pytest.approx(coefficients[0])
    assert (implied.slopes + residuals.slopes).to_numpy() == pytest.approx(coefficients[1:].T)
    left = np.cov((items - design @ coefficients).T, bias=estimator == "ML")
    assert (implied.cov + residuals.cov).to_numpy() == pytest.approx(left)


@pytest.mark.parametrize("estimator", ["ML", "GLS"])
def test_moments_serve_as_rows_do(holzinger, estimator):
    own, options = (
        holzinger[["x1", "x2", "x3", "x4", "agemo", "ageyr"]],
        {"conditional_x": True, "estimator": estimator},
    )
    given = ss.sem(MODEL, sample_cov=own.cov(), sample_mean=own.mean(), sample_nobs=301, **options)
    assert given.measures().to_numpy() == pytest.approx(ss.sem(MODEL, own, **options).measures().to_numpy(), rel=1e-5)


def test_conditional_least_squares_regresses_each_variable_in_its_own_rows(gaps):
    fit = ss.sem("x5 + x6 ~ x4 + x1", gaps, conditional_x=True, estimator="WLSMV")
    own = ss.sem("x5 ~ x4 + x1", gaps.dropna(subset="x5"), estimator="MLR")
    for column, near in (("est", 1e-5), ("se", 0.005)):
        assert fit.estimates()[column][:2].tolist() == pytest.approx(own.estimates()[column][:2].tolist(), rel=near)


def test_rows_without_a_predictor_are_kept_scored_and_resampled(gaps):
    model = "f =~ x4 + x5 + x6\nf ~ x2 + x3"
    fit, random = ss.sem(model, gaps, missing="fiml.x"), ss.sem(model, gaps, fixed_x=False)
    assert fit.measures()["ntotal"] == 301
    assert fit.factor_scores().to_numpy() == pytest.approx(random.factor_scores().to_numpy(), abs=0.01)
    resampled = ss.sem(model, gaps, missing="ml.x", se="bootstrap", bootstrap=40, seed=1, n_jobs=1)
    assert resampled.estimates()["se"][3:5].tolist() == pytest.approx(random.estimates()["se"][3:5].tolist(), rel=0.3)


def test_a_baseline_that_misfits_the_predictors_is_warned_of(gaps):
    fair = ss.sem(PATHS, gaps, fixed_x=False).measures()["cfi"]
    assert fair == pytest.approx(0.965, abs=0.002)
    with pytest.warns(ss.EstimationWarning, match="a CFI of 0.965"):
        assert ss.sem(PATHS, gaps, missing="fiml.x").measures()["cfi"] > fair + 0.005


def test_a_far_origin_changes_no_slope_with_missing_predictors(gaps):
    near, far = (ss.sem(PATHS, gaps.assign(x5=gaps.x5 + shift), missing="fiml.x").estimates() for shift in (0, 1e6))
    assert far[["est", "se"]][:7].to_numpy() == pytest.approx(near[["est", "se"]][:7].to_numpy(), rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"conditional_x": True, "fixed_x": False}, "needs fixed_x=True"),
        ({"conditional_x": True, "missing": "fiml.x"}, "needs every predictor"),
        ({"conditional_x": True, "family": "t"}, "does not support conditional_x=True"),
        ({"conditional_x": "yes"}, "True or False"),
        ({"missing": "fiml.x", "family": "t"}, "does not support missing='fiml.x'"),
        ({"missing": "fiml.x", "estimator": "WLSMV"}, "does not support missing='fiml.x'"),
        ({"missing": "fiml.x", "estimator": "MLM"}, "needs complete rows"),
    ],
)
def test_refusals(holzinger, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.sem(MODEL, holzinger, **options)


def test_idle_requests_are_warned_of(holzinger):
    with pytest.warns(ss.ModelWarning, match="conditions on nothing"):
        ss.cfa("f =~ x1 + x2 + x3", holzinger, conditional_x=True)
    with pytest.warns(ss.ModelWarning, match="not conditional on predictors"):
        ss.sem(MODEL, holzinger, baseline_conditional_x_free_slopes=False)
