"""Standard errors, tests and informations in any combination."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import semsyntax as ss
from semsyntax.data.sample import GroupSample
from semsyntax.numerics.normal.moment_space import MomentSpace
from tests.backends.estimator_cases import FACTORS, FRAMES, ITEMS, TIED

pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.DataWarning")
RECORDED = json.loads(Path(__file__).with_name("estimators.json").read_text(encoding="utf-8"))["cases"]
COMPLETE, GAPS, ORDINAL = (FRAMES[name] for name in ("complete", "incomplete", "ordinal"))


def quiet_fit(model, case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SemsyntaxWarning)
        return ss.sem(model, FRAMES[case["data"]], **case["options"])


@pytest.mark.parametrize("case", RECORDED, ids=lambda case: f"{case['data']} {case['options']} {case.get('how', '')}")
def test_lavaan_gives_the_same(case):
    fit = quiet_fit(case["model"], case)
    if "strict" in case:
        row = ss.compare(fit, quiet_fit(case["strict"], case), **case["how"]).iloc[1]
        assert [row["chisq_diff"], row["df_diff"]] == pytest.approx(case["difference"], rel=3e-4)
        return
    assert np.sort(fit.estimates().query("free > 0")["se"]) == pytest.approx(case["errors"], rel=3e-4)
    assert fit.measures()[list(case["measures"])].to_dict() == pytest.approx(case["measures"], rel=3e-4)
    assert fit.tests()["statistic"][list(case["tests"])].to_dict() == pytest.approx(case["tests"], rel=1e-4)


@pytest.mark.parametrize(
    ("preset", "parts"),
    [
        ("mlm", {"se": "Robust", "test": "Satorra-Bentler"}),
        ("MLMVS", {"se": "robust.mlm", "test": ["Satterthwaite"]}),
        ("MLR", {"se": "sandwich", "test": "Yuan.Bentler.Mplus"}),
        ("MLF", {"se": "first.order"}),
        ("MLF", {"information": "First.Order", "test": "default"}),
        ("ULSMV", {"estimator": "uls", "se": "robust"}),
        ("WLSM", {"estimator": "DWLS", "se": "robust.sem", "test": "SB"}),
    ],
)
def test_a_name_is_a_preset_of_its_parts(preset, parts):
    named, built = ss.cfa(FACTORS, COMPLETE, estimator=preset), ss.cfa(FACTORS, COMPLETE, **parts)
    np.testing.assert_allclose(built.vcov(), named.vcov(), rtol=1e-9)
    assert built.measures().to_dict() == pytest.approx(named.measures().to_dict(), nan_ok=True)
    assert ss.compare(named, ss.cfa(TIED, COMPLETE, **parts))["pvalue"].iloc[1] > 0


@pytest.mark.parametrize("frame", [COMPLETE, GAPS], ids=["complete", "incomplete"])
def test_the_informations_about_the_moments_are_derivatives_of_the_rows_likelihoods(frame):
    group = GroupSample.of_rows("", ("a", "b", "c"), frame[ITEMS[:3]].dropna(how="all").to_numpy()[:40])
    space, upper = MomentSpace(group, means=True), np.triu_indices(3)
    mean, covariance = group.mean + [0.2, -0.1, 0.3], np.eye(3) + 0.3

    def by_row(vector):
        matrix = np.zeros((3, 3))
        matrix[upper] = matrix.T[upper] = vector[3:]
        blocks = ((matrix[np.ix_(k, k)], (row - vector[:3])[k]) for row in group.rows for k in [~np.isnan(row)])
        return np.array([np.linalg.slogdet(own)[1] + e @ np.linalg.solve(own, e) for own, e in blocks]) / 2

    at, steps = space.pack(mean, covariance), 1e-4 * np.eye(9)

    def scores(vector):
        return np.array([by_row(vector + step) - by_row(vector - step) for step in steps]) / 2e-4

    hessian = np.array([(scores(at + step) - scores(at - step)).mean(axis=1) for step in steps]) / 2e-4
    np.testing.assert_allclose(space.information("observed", mean, covariance), hessian, atol=1e-5)
    np.testing.assert_allclose(
        space.information("first_order", mean, covariance), scores(at) @ scores(at).T / 40, atol=1e-5
    )


def test_several_tests_are_those_of_separate_fits_and_stand_in_the_summary():
    names = ["scaled_shifted", "browne_residual_adf", "satorra_bentler"]
    fit = ss.cfa(FACTORS, COMPLETE, test=[*names, "bootstrap"], bootstrap=20, seed=1)
    tests, text = fit.tests(), fit.summary()
    assert list(tests.index) == ["standard", *names, "bollen_stine"]
    for name in names:
        alone = ss.cfa(FACTORS, COMPLETE, test=name).tests()
        assert tests.loc[name, "statistic"] == pytest.approx(alone.loc[name, "statistic"])
        assert name.replace("_", ".") in text and f"{tests.loc[name, 'statistic']:.3f}" in text
    assert fit.measures()["chisq_scaled"] == tests.loc["scaled_shifted", "statistic"]
    assert fit.measures()["pvalue_bollen_stine"] == tests.loc["bollen_stine", "pvalue"]


def test_a_scaled_test_starts_no_bootstrap():
    assert "pvalue_bollen_stine" not in ss.cfa(FACTORS, COMPLETE, test="satorra_bentler").measures()


@pytest.mark.parametrize("options", [{"likelihood": "wishart"}, {"estimator": "MLF"}, {"estimator": "GLS"}])
def test_the_bootstrap_refits_by_the_same_method(options):
    """A saturated model's estimates are the resamples' own variances, by the method's divisor."""
    resampled = {"se": "boot", "bootstrap": 10, "seed": 3}
    plain, own = (ss.sem("x1 ~~ x2", COMPLETE, **resampled, **given) for given in ({}, options))
    factor = 1 if options.get("estimator") == "MLF" else 301 / 300
    np.testing.assert_allclose(own.estimates()[["est", "se"]], factor * plain.estimates()[["est", "se"]], rtol=1e-5)


def test_the_wishart_likelihood_takes_a_covariance_matrix_as_it_is():
    raw = ss.cfa(FACTORS, COMPLETE, likelihood="Wishart")
    given = ss.cfa(FACTORS, sample_cov=COMPLETE[ITEMS].cov(), sample_nobs=301, likelihood="wishart")
    np.testing.assert_allclose(given.estimates()[["est", "se"]], raw.estimates()[["est", "se"]], rtol=1e-6)
    assert raw.measures()["chisq"] == pytest.approx(ss.cfa(FACTORS, COMPLETE).measures()["chisq"] * 300 / 301)
    tied = ss.cfa(TIED, COMPLETE, likelihood="wishart")
    assert ss.compare(raw, tied)["chisq_diff"].iloc[1] == pytest.approx(
        tied.measures()["chisq"] - raw.measures()["chisq"]
    )
    with pytest.raises(ss.SpecificationError, match="Wishart"):
        ss.compare(raw, ss.cfa(TIED, COMPLETE))


def test_without_a_test_nothing_is_tested():
    free, tied = (ss.cfa(model, COMPLETE, estimator="MLM", test="none") for model in (FACTORS, TIED))
    assert free.tests().empty and np.isnan(free.measures()[["chisq", "cfi", "rmsea"]]).all()
    assert "Test statistic" not in free.summary(fit_measures=True) and "Akaike" in free.summary(fit_measures=True)
    with pytest.warns(ss.ModelWarning, match='test="none"'):
        assert ss.compare(free, tied)["pvalue"].isna().all()


def test_a_test_of_complete_rows_drops_the_others_aloud():
    with pytest.warns(ss.ModelWarning, match="satorra_bentler.*needs complete rows"):
        fit = ss.cfa(FACTORS, GAPS, missing="fiml", test="satorra.bentler")
    assert fit.measures()["ntotal"] == len(GAPS.dropna())
    assert ss.cfa(FACTORS, GAPS, se="robust").vcov().equals(ss.cfa(FACTORS, GAPS, estimator="MLR").vcov())


def test_brownes_test_allows_for_missing_values():
    """In a large normal sample it is the likelihood ratio, whatever share is missing."""
    population = "f =~ 0.7*x1 + 0.7*x2 + 0.7*x3 + 0.7*x4 + 0.7*x5"
    data = ss.simulate(population, 5000, seed=2)
    data = data.mask(np.random.default_rng(1).random(data.shape) < 0.3)
    names = ["browne_residual_nt", "browne_residual_nt_model", "browne_residual_adf"]
    statistics = ss.cfa(population.replace("0.7*", ""), data, test=names).tests()["statistic"]
    assert statistics[names].to_numpy() == pytest.approx(statistics["standard"], rel=0.1)


def test_the_adf_test_says_when_the_rows_are_too_few():
    fit = ss.cfa(FACTORS, COMPLETE.head(20), test="browne", check=False, std_lv=True)
    with pytest.warns(ss.EstimationWarning, match="more rows than moments"):
        assert np.isnan(fit.tests().loc["browne_residual_adf", "statistic"])


@pytest.mark.parametrize("estimator", ["MLMV", "MLM", "ULSM"])
def test_differences_do_not_depend_on_the_order_of_the_variables(estimator):
    free, turned = (
        ss.cfa(model, COMPLETE, estimator=estimator) for model in (FACTORS, "\n".join(TIED.split("\n")[::-1]))
    )
    how = {} if estimator == "MLMV" else {"method": "Satorra.Bentler.2010"}
    expected = ss.compare(free, ss.cfa(TIED, COMPLETE, estimator=estimator), **how)["chisq_diff"].iloc[1]
    assert ss.compare(free, turned, **how)["chisq_diff"].iloc[1] == pytest.approx(expected, rel=1e-4)


def test_compares_options_name_rows_when_they_are_fits():
    free, tied = (ss.cfa(model, COMPLETE, estimator="MLM", test="scaled_shifted") for model in (FACTORS, TIED))
    assert list(ss.compare(test=tied, method=free).index) == ["method", "test"]
    second = ss.compare(free, tied, test="scaled.shifted")["chisq_diff"].iloc[1]
    assert second == ss.compare(free, tied, method="satorra.2000")["chisq_diff"].iloc[1]
    assert second != ss.compare(free, tied)["chisq_diff"].iloc[1]
    for options, message in [
        ({"method": "satorra_2010"}, "is not one of"),
        ({"test": "yuan_bentler"}, "not among those of fit 1"),
        ({"test": "scaled_shifted", "method": "satorra_bentler_2010"}, "match the mean only"),
    ]:
        with pytest.raises(ss.SpecificationError, match=message):
            ss.compare(free, tied, **options)


MOMENTS = {"sample_cov": COMPLETE[ITEMS].cov(), "sample_nobs": 301}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "MLF", "se": "robust"}, "first-order information with another"),
        ({"information": "first.order", "test": "SB"}, "first-order information with another"),
        ({"estimator": "MLMV", "missing": "fiml"}, "MLMV needs complete rows"),
        ({"test": ["none", "standard"]}, "cannot stand in a list"),
        ({"test": ["standard", "satora_bentler"]}, "Did you mean 'satorra_bentler'"),
        ({"test": []}, "takes a word or a list"),
        ({"information": ["expected"] * 3}, "takes a word, or two"),
        ({"information": ["expected", "observed"], "family": "t"}, "does not support information"),
        ({"likelihood": "wishart", "family": "t"}, "does not take the option likelihood"),
        ({"estimator": "ULS", "test": "yuan_bentler"}, "does not support test='yuan_bentler'"),
        ({"data": ORDINAL, "ordered": ITEMS, "test": "bollen_stine"}, "does not support ordinal"),
        ({"data": None, **MOMENTS, "test": "SB"}, "needs raw data"),
        ({"data": None, **MOMENTS, "estimator": "MLF"}, "needs raw data"),
        ({"data": None, **MOMENTS, "estimator": "GLS", "test": "browne"}, "needs raw data"),
    ],
)
def test_what_cannot_be_had_is_refused_by_name(options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.cfa(FACTORS, **{"data": COMPLETE, **options})


def test_a_negative_sampling_variance_gives_no_standard_error():
    """Mplus's fourth moments can leave one to a dummy whose values are about equally frequent."""
    data = COMPLETE.assign(d=np.arange(len(COMPLETE)) % 2)
    with pytest.warns(ss.EstimationWarning, match="sampling variance of d ~~ d is negative"):
        rows = ss.sem("x1 ~ d; x2 ~ x1", data, estimator="ULSM", mimic="Mplus", fixed_x=False).estimates()
    assert rows["se"].isna().tolist() == ((rows["lhs"] == "d") & (rows["op"] == "~~")).tolist()
