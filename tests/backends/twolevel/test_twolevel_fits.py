"""Two-level fits against lavaan's and lme4's."""

import json
from functools import cache

import numpy as np
import pytest

import semsyntax as ss
from semsyntax.backends.twolevel.likelihood import terms
from tests.backends.twolevel.twolevel_cases import FACTORS, LAVAAN, LME4, demo
from tests.reference import FOLDER, assert_matches, by_parameter, case_names, fit_case, load_case

RECORDED = json.loads((FOLDER / "twolevel.json").read_text(encoding="utf-8"))

pytestmark = pytest.mark.filterwarnings("ignore:.*Heywood")


@cache
def fitted(name):
    model, data, options = LAVAAN[name]
    return ss.sem(model, data(), cluster="cluster", **options)


@pytest.mark.parametrize("name", case_names("twolevel_", "slopes_"))
def test_reference_case(name):
    case = load_case(name)
    assert_matches(fit_case(case), case)


@pytest.mark.parametrize("name", LAVAAN)
def test_against_lavaan(name):
    assert_matches(fitted(name), RECORDED["lavaan"][name])


@pytest.mark.parametrize("name", [name for name in LME4 if name != "singular"])
def test_against_lme4(name):
    (model, _, data, cluster), expected = LME4[name], RECORDED["lme4"][name]
    fit = ss.sem(model, data(), cluster=cluster)
    rows = fit.estimates().query("free")
    assert fit.measures()["logl"] == pytest.approx(expected["logl"], abs=1e-5)
    assert sorted(rows.query("op != '~~'")["est"]) == pytest.approx(sorted(expected["fixed"]), rel=1e-5)
    assert sorted(rows.query("op == '~~'")["est"]) == pytest.approx(sorted(expected["random"]), rel=1e-4)


def test_where_lme4_stops_at_a_singular_matrix_the_likelihood_is_higher():
    model, _, data, cluster = LME4["singular"]
    with pytest.warns(ss.EstimationWarning, match="variance of s at level 2 is negative"):
        fit = ss.sem(model, data(), cluster=cluster)
    assert 0 < fit.measures()["logl"] - RECORDED["lme4"]["singular"]["logl"] < 1


def test_modification_indices_and_score_tests():
    ours = by_parameter(fit_case(load_case("twolevel_demo")).modification_indices())
    expected = by_parameter(RECORDED["indices"])
    assert {row["level"] for row in expected.values()} == {1, 2}
    for name, row in expected.items():  # from other starting values, lavaan's own of level 2 move by 1%
        near = 2e-3 if row["level"] == 1 else 1e-2
        assert [ours[name]["mi"], ours[name]["epc"]] == pytest.approx([row["mi"], row["epc"]], rel=near), name
    assert fitted("constrained").score_tests()["chisq"].iloc[-1] == pytest.approx(RECORDED["release"], rel=2e-3)


def test_an_index_is_about_what_freeing_gains():
    """At level 2 lavaan gives 0.26 for this one, and 20.9 for `w1 ~ fb`, which changes nothing."""
    fit, freed = fitted("expected"), ss.sem(FACTORS + "y1 ~~ y3", demo(), cluster="cluster")
    index = by_parameter(fit.modification_indices())["y1", "~~", "y3", 1, "between"]["mi"]
    assert index == pytest.approx(ss.compare(fit, freed)["chisq_diff"].iloc[1], rel=0.15)


def test_scaled_difference():
    table = ss.compare(fitted("tied"), fitted("free"))
    assert table.loc["fit 1", ["chisq_diff", "df_diff"]].tolist() == pytest.approx(
        [RECORDED["difference"], 2], rel=1e-3
    )
    later = ss.compare(fitted("tied"), fitted("free"), method="satorra_bentler_2010").loc["fit 1", "chisq_diff"]
    assert 1e-3 < abs(later / RECORDED["difference"] - 1) < 0.5


def test_intraclass_correlations_residuals_and_scores():
    assert fitted("free").icc().to_dict() == pytest.approx(RECORDED["icc"], abs=1e-5)
    for ours, expected in zip(fitted("free").residuals("cor").values(), RECORDED["residuals"].values()):
        assert ours.cov["y1"].tolist()[:4] == pytest.approx(expected, abs=1e-4)
    for level, expected in enumerate(RECORDED["scores"], 1):
        assert fitted("expected").factor_scores(level=level).iloc[:10, 0].tolist() == pytest.approx(expected, abs=1e-4)


def test_origins_units_and_order_do_not_matter():
    data = demo()
    moved = data.assign(x1=data["x1"] + 40, y2=data["y2"] * 1e5, y3=data["y3"] * 1e-4, w1=data["w1"] * 1e3)
    moved = moved.assign(cluster="school " + data["cluster"].astype(str)).sample(frac=1, random_state=0)
    fit, other = fitted("free"), ss.sem(FACTORS, moved, cluster="cluster", estimator="MLR")
    names = ["chisq", "chisq_scaled", "baseline_chisq_scaled", "srmr_between"]
    np.testing.assert_allclose(other.measures(names), fit.measures(names), rtol=1e-5)
    ours, theirs = (own.estimates(True).query("op != '~1' and free")[["z", "std_all"]] for own in (fit, other))
    np.testing.assert_allclose(theirs, ours, atol=1e-4)
    np.testing.assert_allclose(other.factor_scores(level=2).loc["school 7"], fit.factor_scores(level=2).loc["7"], 1e-4)
    scores = other.factor_scores()["fw"] - fit.factor_scores()["fw"]
    assert scores.std() < 1e-5 and other.factor_scores().index.equals(moved.index)
    assert abs(other.residuals()["within"].mean).max() < 1e-6


def test_a_predictor_of_level_2_that_level_1_explains_keeps_a_mean_of_its_own():
    model, data = "level: 1\ny1 + y2 ~ x1\nlevel: 2\ny2 ~ y1", demo()
    fits = [ss.sem(model, data.assign(x1=data["x1"] + shift), cluster="cluster") for shift in (0, 5)]
    assert fits[1].measures(["chisq", "df"]).tolist() == pytest.approx([0, 0], abs=1e-6)
    np.testing.assert_allclose(*(own.estimates().query("op == '~'")[["est", "se"]] for own in fits), rtol=1e-5)


def test_the_rough_search_of_large_data_ends_at_the_same_estimates_and_errors(monkeypatch):
    (model, data, options), exact = LAVAAN["gaps"], fitted("gaps")
    names = ["chisq", "baseline_chisq"]
    expected = exact.measures(names)
    monkeypatch.setattr(terms, "_KEPT", 0)
    fit = ss.sem(model, data(), cluster="cluster", **options)
    np.testing.assert_allclose(fit.estimates()[["est", "se"]], exact.estimates()[["est", "se"]], rtol=2e-5, atol=1e-6)
    np.testing.assert_allclose(fit.measures(names), expected, rtol=1e-7)
