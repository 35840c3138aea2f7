"""Against the figures of lavaan and semTools that tests/benchmarks/record_inference.py records."""

import json
from functools import cache

import numpy as np
import pytest

import semsyntax as ss
from tests.benchmarks.record_inference import TWO, inference_data
from tests.reference import FOLDER, HS_MODEL, by_parameter

pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.DataWarning")
RECORDED = json.loads((FOLDER / "inference.json").read_text())
each_case = pytest.mark.parametrize("name", RECORDED)


def close(value):
    return pytest.approx(value, rel=1e-3, abs=2e-4)


@cache
def fits(name):
    case = RECORDED[name]
    data = inference_data(case["data"])
    return ss.sem(case["model"], data, **case["options"]), ss.sem(case["strict_model"], data, **case["strict_options"])


@each_case
def test_difference(name):
    free, strict = fits(name)
    row = ss.compare(strict, free).loc["fit 1"]
    assert row[["chisq_diff", "df_diff", "pvalue"]].tolist() == close(list(RECORDED[name]["difference"].values()))


@each_case
def test_score_tests(name):
    statistics = fits(name)[1].score_tests()["chisq"].tolist()
    assert statistics == close([*sorted(RECORDED[name]["score_each"], reverse=True), RECORDED[name]["score_total"]])


@each_case
def test_modification_indices(name):
    ours = by_parameter(fits(name)[0].modification_indices().query("mi > 2"))
    theirs = by_parameter(RECORDED[name]["modifications"])
    assert ours.keys() == theirs.keys()
    for parameter, row in theirs.items():
        for column in ("mi", "epc", "sepc_all"):
            assert ours[parameter][column] == close(row[column]), (parameter, column)


@each_case
def test_standardized_errors(name):
    ours = by_parameter(fits(name)[1].standardized_solution())
    for parameter, row in by_parameter(RECORDED[name]["standardized"]).items():
        if row["op"] != "==":
            assert [ours[parameter]["est"], ours[parameter]["se"]] == close([row["est_std"], row["se"]]), parameter


@pytest.mark.parametrize("name", [name for name, case in RECORDED.items() if case["wald"]])
def test_wald(name):
    test = fits(name)[0].wald_test("a == c; b*d == 1; 2*a == 2*c")
    assert test[["chisq", "df"]].tolist() == close([RECORDED[name]["wald"], 2])


@pytest.mark.parametrize("name", [name for name, case in RECORDED.items() if case["reliability"]])
def test_reliability(name):
    fit = fits(name)[0]
    ours = fit.reliability()[["alpha", "omega", "omega2", "omega3", "ave"]]
    rows = [row for group in RECORDED[name]["reliability"] for row in group]
    if RECORDED[name]["options"].get("parameterization") == "theta":  # there semTools's AVE depends on the units
        shares = fit.r_squared().to_numpy().reshape(len(rows), -1).mean(axis=1)
        rows = [row | {"avevar": share} for row, share in zip(rows, shares)]
    for own, row in zip(ours.to_numpy().tolist(), rows, strict=True):
        assert own == close([row[key] for key in ("alpha", "omega", "omega2", "omega3", "avevar")])


def test_additions_that_are_not_identified_are_left_out(holzinger):
    additions = by_parameter(ss.cfa(TWO, holzinger).modification_indices())
    assert ("f", "=~", "x4", 1) in additions
    assert ("f", "=~", "x1", 1) not in additions
    assert ss.cfa("f =~ x1 + x2 + x3", holzinger).modification_indices().empty


@pytest.mark.parametrize("options", [{}, {"se": "bootstrap", "bootstrap": 50, "seed": 1}])
def test_effects_are_the_defined_parameters(options):
    case = RECORDED["ml"]
    fit = ss.sem(case["model"], inference_data(case["data"]), **options)
    for standardized, table in ((False, fit.estimates()), (True, fit.standardized_solution())):
        effects = fit.effects(standardized).query("source == 'ageyr' and target == 'g'").set_index("effect")
        columns = ["est", "se", "ci_lower", "ci_upper"]
        np.testing.assert_allclose(effects.loc[["indirect", "total"], columns], table.tail(2)[columns], atol=1e-7)


def test_total_effects_go_round_a_loop(holzinger):
    fit = ss.sem("x1 ~ a*x4 + c*x2\nx4 ~ b*x1 + x5\ntotal := c / (1 - a*b)", holzinger)
    row = fit.effects().query("source == 'x2' and target == 'x1' and effect == 'total'").iloc[0]
    assert [row.est, row.se] == pytest.approx(fit.estimates().iloc[-1][["est", "se"]].tolist(), rel=1e-6)


@pytest.mark.parametrize("family", ["t(4)", "t"])
def test_score_tests_under_heavy_tails_foresee_the_likelihood_ratio(family):
    data = ss.simulate("f =~ 1*x1 + 0.9*x2 + 0.8*x3 + 0.83*x4\nx1 ~~ 0.05*x2\n@family t(4)", 20000, seed=1)
    model = "f =~ x1 + x2 + a*x3 + b*x4\n"
    fit, tied, wider = (ss.cfa(model + more, data, family=family) for more in ("", "a == b", "x1 ~~ x2"))
    index = by_parameter(fit.modification_indices())["x1", "~~", "x2", 1]["mi"]
    assert index == pytest.approx(ss.compare(fit, wider)["chisq_diff"].iloc[1], rel=0.05)
    assert tied.score_tests()["chisq"][0] == pytest.approx(ss.compare(fit, tied)["chisq_diff"].iloc[1], rel=0.05)


@pytest.mark.parametrize(
    ("text", "message"), [("a == z", "z is not defined"), ("a > 1", "`==` only"), ("`f=~x1` == 1", "nothing to test")]
)
def test_bad_wald_tests_are_refused(text, message):
    with pytest.raises(ss.SpecificationError, match=message):
        fits("mlm")[0].wald_test(text)


def test_items_keyed_both_ways_are_pointed_out(holzinger):
    with pytest.warns(ss.EstimationWarning, match="loadings of visual have both signs"):
        ss.cfa(HS_MODEL, holzinger.assign(x2=-holzinger.x2)).reliability()
