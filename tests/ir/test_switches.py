"""Presets, switches, mimic and the other options of lavaan that change a model."""

import json

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from semsyntax.cli import main
from tests.ir.switch_cases import REFERENCE, differences, sample

CASES = json.loads(REFERENCE.read_text())["cases"]
ONE = "f =~ x1 + x2 + x3 + x9"
TWO = "f =~ x1 + x2 + x3\ng =~ x4 + x5 + x6"

pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")


def states(model, **options):
    table = ss.parameter_table(model, **options)
    return {
        f"{row.lhs}{row.op}{row.rhs}{'.g2' * (row.group == 2)}": "free" if row.free else row.ustart
        for row in table.itertuples()
    }


@pytest.mark.parametrize("name", CASES)
def test_lavaans_figures(name):
    case, columns = CASES[name], ("lhs", "op", "rhs", "group", "est", "se")
    call = case["call"]
    fit = getattr(ss, call["preset"])(call["model"], sample().head(call["rows"]), **call["options"])
    assert differences(fit, case | {"rows": [dict(zip(columns, row)) for row in case["rows"]]}) == []


@pytest.mark.parametrize(
    ("switch", "parameter", "on", "off"),
    [
        ("auto_var", "x1~~x1", "free", 0),
        ("auto_fix_first", "f=~x1", 1, "free"),
        ("auto_fix_single", "x7~~x7", 0, "free"),
        ("auto_cov_lv_x", "f~~h", "free", None),
        ("auto_cov_x", "f~~z", "free", None),
        ("auto_cov_y", "g~~y", "free", None),
        ("int_ov_free", "y~1", "free", 0),
        ("int_lv_free", "g~1", "free", 0),
    ],
)
@pytest.mark.parametrize("preset", ["sem", "growth", "lavaan"])
def test_a_switch_overrules_any_preset(preset, switch, parameter, on, off):
    model, options = TWO + "\nh =~ x7\ng + y ~ f + z", {"preset": preset, "meanstructure": True, "auto_var": True}
    assert [states(model, **options | {switch: value}).get(parameter) for value in (True, False)] == [on, off]


def test_ordinal_groups():
    model, options = TWO.replace("x", "u"), {"ordered": True, "group_equal": "thresholds"}
    names = ("u1~1.g2", "f~1.g2", "u1~*~u1.g2")
    assert [states(model, **options)[name] for name in names] == [0, "free", "free"]
    assert [states(model, **options, mimic="lavaan")[name] for name in names] == ["free", 0, "free"]
    assert states(model, **options, auto_delta=False)["u1~*~u1.g2"] == 1
    assert ss.check(model, **options, mimic="lavaan").identified


def test_thresholds_are_never_tested_against_themselves():
    with pytest.warns(ss.ModelWarning, match="auto_th is off"):
        fit = ss.lavaan("f =~ u1 + u2 + u3", sample(), ordered=True, std_lv=True)
    assert fit.measures()["df"] == 0


def test_intercepts_of_zero_are_announced():
    with pytest.warns(ss.ModelWarning, match="lavaan preset fixes the intercept of x1"):
        ss.lavaan(ONE, sample(), auto_var=True, std_lv=True, group="school")


@pytest.mark.parametrize("options", [{"effect_coding": True}, {"marker_int_zero": True}])
def test_other_origins_keep_the_fit_under_partial_invariance(options):
    groups = {"group": "school", "group_equal": ["loadings", "intercepts"], "group_partial": "x3 ~ 1"}
    plain, other = (ss.cfa(TWO, sample(), **groups, **own).measures()[["chisq", "df"]] for own in ({}, options))
    np.testing.assert_allclose(other, plain, rtol=1e-6)


@pytest.mark.parametrize("options", [{"mimic": "Mplus"}, {"effect_coding": True}])
@pytest.mark.parametrize("ordinal", [False, True])
def test_the_steps_of_invariance_stay(options, ordinal):
    model = "f =~ u4 + u5 + u6 + u1" if ordinal else ONE
    plain, other = (ss.invariance(model, sample(), group="school", ordered=ordinal, **own) for own in ({}, options))
    assert other.table["df"].tolist() == plain.table["df"].tolist()


@pytest.mark.parametrize(
    ("model", "options", "cause", "repair"),
    [
        ("f =~ 1*x1 + x2 + x3", {"preset": "lavaan"}, "no variance", "Free the (residual) variance"),
        (ONE, {"auto_fix_first": False}, "no scale", "Fix the first loading"),
        ("f =~ x1 + x2; g =~ x3 + x4", {"auto_cov_lv_x": False}, "two indicators", "Let f and g covary"),
        (ONE, {"int_lv_free": True, "meanstructure": True}, "no origin", "Fix the mean of f"),
        (
            "f =~ x1 + x2 + x3; g =~ x4",
            {"effect_coding": True, "auto_fix_single": False},
            "one indicator",
            "Fix the res",
        ),
        ("f =~ x1 + a*x2 + x3; x1 ~~ x2", {"constraints": "b := 2*a"}, "covary", "Fix the covariance"),
    ],
)
def test_the_checker_names_the_cause_and_mends_it(model, options, cause, repair):
    report = ss.check(model, **options)
    assert cause in " ".join(str(report).split())
    assert report.suggestions[0].description.startswith(repair)
    assert all(ss.check(own.model, **options).identified for own in report.suggestions)


def test_omitted_residual_variances():
    model = "f =~ 1*x1 + x2 + x3; f ~~ f"
    assert "singular" in ss.check(model, preset="lavaan").warnings[0]
    assert not any("singular" in text for text in ss.check(model + "; x2 ~~ x2; x3 ~~ x3", preset="lavaan").warnings)
    with pytest.raises(ss.SpecificationError, match="auto_var is off"):
        ss.lavaan(model, sample())


def test_wide_bounds_allow_a_small_negative_variance():
    data = sample().head(80)
    estimates = ss.cfa("f =~ x8 + x7 + x1", data, bounds="wide").estimates()
    assert estimates["est"][3] == pytest.approx(-0.05 * 0.9 * data["x8"].var(ddof=0))


def test_new_rows_are_standardized_as_the_fitted_ones(tmp_path):
    fit = ss.sem(ONE + "\nf ~ ageyr", sample(), std_ov=True, group="school")
    fit.save(tmp_path / "fit")
    rows = sample().iloc[[0, 1, 300]]
    pd.testing.assert_frame_equal(ss.load(tmp_path / "fit").factor_scores(rows), fit.factor_scores().loc[rows.index])


@pytest.mark.parametrize("options", [{}, {"estimator": "MLR", "group": "school"}, {"ordered": True}])
def test_starting_values_without_fitting(options):
    model = TWO.replace("x", "u")
    fit = ss.cfa(model, sample(), **options)
    for start in (fit, fit.estimates(), fit.estimates().query("free")["est"]):
        held = ss.cfa(model, sample(), start=start, do_fit=False, **options)
        np.testing.assert_allclose(held.estimates()["est"], fit.estimates()["est"], atol=1e-10)
    assert not held.converged and np.isnan(held.measures()["chisq"]) and "do_fit=False" in str(held.summary())


def test_the_text_comes_before_start():
    fit = ss.cfa("f =~ x1 + start(0.2)*x2 + x3", sample(), start="simple", do_fit=False)
    assert fit.estimates()["est"].tolist() == [1, 0.2, 0.7, 1, 1, 1, 1]


def test_simulation_follows_the_switches():
    data = ss.simulate("f =~ 1*a + 2*b; f ~~ 1*f", 20, preset="lavaan", seed=1)
    np.testing.assert_allclose(data["b"], 2 * data["a"], atol=1e-6)


def test_simulation_keeps_covariances_with_fixed_predictors():
    fit = ss.sem(TWO + "\ng ~ f + x9", sample(), auto_cov_x=True)
    expected = fit.implied().cov
    np.testing.assert_allclose(ss.simulate(fit, 50_000, seed=1)[list(expected)].cov(), expected, atol=0.04)


@pytest.mark.parametrize("options", [{"marker_int_zero": True}, {"effect_coding": True, "meanstructure": True}])
def test_a_study_has_its_truth_in_the_models_units(options):
    population = "f =~ 0.5*a + 1*b + 1*c; a ~ 2*1; b ~ 1*1"
    study = ss.monte_carlo(population, "f =~ a + b + c", n=50_000, replications=2, seed=1, n_jobs=1, **options)
    np.testing.assert_allclose(study.parameters["mean"], study.parameters["truth"], atol=0.15)


def test_to_lavaan_takes_the_options():
    options = {"preset": "lavaan", "auto_var": True, "effect_coding": "loadings", "constraints": "a > 0"}
    call = ss.to_lavaan("f =~ x1 + a*x2 + x3", **options)
    assert tuple(call) == ("f =~ x1 + a*x2 + x3\na > 0", {"auto.var": True, "effect.coding": ["loadings"]})
    assert 'lavaan::lavaan(model, data = data, auto.var = TRUE, effect.coding = c("loadings"))' in call.r_code()


def test_command_line(tmp_path):
    (path := tmp_path / "model.txt").write_text("f =~ x1 + a*x2 + x3")
    bare = ["check", str(path), "--preset", "lavaan", "--auto-var"]
    flags = ([], ["--effect-coding"], ["--constraints", "a == 1"], ["--auto-fix-first", "--mimic", "Mplus"])
    assert [main([*bare, *own]) for own in flags] == [1, 0, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"std_lv": True, "effect_coding": True}, "std_lv and effect_coding"),
        ({"marker_int_zero": True, "std_lv": True}, "marker_int_zero"),
        ({"constraints": "x1 ~~ x2"}, "takes only"),
        ({"bounds": "positive"}, "pos.var"),
        ({"start": {"y ~ x": 1}}, "none of the model"),
        ({"start": [1, 2]}, "2 values"),
        ({"start": 3}, "takes a fit"),
        ({"mimic": "amos"}, "Mplus"),
        ({"backend": "bayes", "effect_coding": True}, "effect_coding"),
        ({"family": "t", "mimic": "EQS"}, "mimic"),
        ({"family": "t", "do_fit": False}, "do_fit"),
        ({"margins": "rank", "std_ov": True}, "std_ov"),
        ({"margins": "rank", "preset": "lavaan"}, "auto_var"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.fit(ONE, sample(), **options)
