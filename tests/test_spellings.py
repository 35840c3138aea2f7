"""lavaan's spellings, the requests that it passes over, and the options that only it has."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from semsyntax.api import FitKeywords
from semsyntax.compiler.lavaan_options import LACKING, NO_EFFECT, TWINS
from semsyntax.compiler.spellings import respelled
from tests.benchmarks.call_rules import EXCUSES, PROOFS

MODEL = "f =~ x1 + x2 + x3 + x9"
PAGE = (Path(__file__).parents[1] / "docs" / "lavaan.md").read_text(encoding="utf-8")


@pytest.fixture
def plain(holzinger):
    return ss.cfa(MODEL, holzinger).estimates()


def warned(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, [str(warning.message) for warning in caught]


def test_default_is_the_same_as_leaving_an_option_out(holzinger, plain):
    names = set(FitKeywords.__annotations__) - {
        "group",
        "cluster",
        "sampling_weights",
        "strata",
        "group_label",
        "ordered",
        "names",
        "na_values",
        "bounds",
    }
    pd.testing.assert_frame_equal(ss.cfa(MODEL, holzinger, **dict.fromkeys(names, "Default")).estimates(), plain)
    fit = ss.cfa(MODEL, holzinger.rename(columns={"school": "default"}), group="default")
    assert fit.estimates()["group"].nunique() == 2


def test_words_are_read_in_any_case():
    given = {"preset": "CFA", "parameterization": "Theta", "group_equal": ["Loadings", "THRESHOLDS"], "ordered": True}
    lower = {"preset": "cfa", "parameterization": "theta", "group_equal": ["loadings", "thresholds"], "ordered": True}
    pd.testing.assert_frame_equal(ss.parameter_table(MODEL, **given), ss.parameter_table(MODEL, **lower))


@pytest.mark.parametrize(("equal", "npar"), [("none", 24), (["None"], 24), ("", 18), ("default", 18), ("all", 12)])
def test_group_equal_none_and_all(holzinger, equal, npar):
    assert ss.cfa(MODEL, holzinger, group="school", mimic="Mplus", group_equal=equal).measures()["npar"] == npar


def test_a_model_is_also_a_list_of_lines(holzinger, plain):
    pd.testing.assert_frame_equal(ss.cfa(["f =~ x1 + x2 +\n", "x3", "f =~ x9"], holzinger).estimates(), plain)
    assert ss.simulate(["y ~ 0.5*x", "z ~ 1*y"], 5, seed=1).shape == (5, 3)
    with pytest.raises(ss.ModelSyntaxError) as caught:
        ss.parse(["f =~ x1 + x2\n", "y ~ a b"])
    assert caught.value.line == 2


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("f =~ as.numeric(NA)*x", "f =~ NA*x"),
        ("f =~ c(1, as.numeric(NA))*x + as.numeric(c(NA, 2))*y", "f =~ c(1, NA)*x + c(NA, 2)*y"),
        ("f ~ c(0, NA)*0", "f ~ c(0, NA)*1"),
        ("f ~ a*0 + x", "f ~ a*1 + x"),
    ],
)
def test_modifiers_as_r_scripts_write_them(written, meant):
    assert str(ss.parse(written)) == meant


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ordered": ["sex", "elsewhere"]}, "no effect on sex and elsewhere"),
        ({"group_partial": ["f =~ x2", "g =~ x7"]}, "group_partial has no effect"),
        ({"group_equal": "loadings", "group_partial": "f =~ x2"}, "there is one group"),
        ({"bootstrap": 100}, "bootstrap has no effect"),
        ({"rotation": "varimax"}, "no `efa()` block"),
        ({"rotation_args": {"rstarts": 3}}, "no `efa()` block"),
        ({"parameterization": "theta"}, "no variable is ordinal"),
        ({"group_label": ["Pasteur", "Grant-White"]}, "group_label has no effect"),
        ({"check_gradient": False, "control": {"iter.max": 1}, "verbose": True}, "check_gradient, control and verbose"),
    ],
)
def test_a_harmless_request_gets_one_warning_and_changes_nothing(holzinger, plain, options, message):
    fit, said = warned(ss.cfa, MODEL, holzinger, **options)
    assert len(said) == 1 and message in said[0]
    pd.testing.assert_frame_equal(fit.estimates(), plain)
    assert fit.summary() == ss.cfa(MODEL, holzinger).summary()


def test_a_rotation_may_bring_its_arguments_along(holzinger):
    def loadings(**options):
        return ss.efa(holzinger, 2, items=[f"x{k}" for k in range(1, 7)], seed=1, **options).loadings()

    wanted = loadings(rotation="cf", rotation_args={"cf_gamma": 0.6})
    assert not np.allclose(loadings(rotation=["cf"]), wanted, atol=1e-3)
    for rotation in (["cf", {"cf.gamma": 0.6}], {"rotation": "cf", "cf_gamma": 0.6}):
        pd.testing.assert_frame_equal(loadings(rotation=rotation), wanted)
    with pytest.raises(ss.SpecificationError, match="Both rotation and rotation_args"):
        loadings(rotation={"rstarts": 2}, rotation_args={"rstarts": 3})
    with pytest.raises(ss.SpecificationError, match="a method and a dict"):
        loadings(rotation=["cf", "geomin"])


def test_workflows_give_the_notice_once(holzinger):
    assert len(warned(ss.efa, holzinger, [1, 2], items=[f"x{k}" for k in range(1, 7)], h1=True)[1]) == 1
    assert len(warned(ss.invariance, MODEL, holzinger, group="school", warn=False, cluster=None)[1]) == 1


def test_ordered_keeps_the_items_among_other_names(holzinger, tmp_path):
    data = holzinger.assign(**{name: pd.qcut(holzinger[name], 3, labels=False) for name in ("x1", "x2", "x3")})
    model = "f =~ x1 + x2 + x3; f ~ sex"
    fit, said = warned(ss.sem, model, data, ordered=["x1", "x2", "x3", "x4", "sex"])
    assert [text.split(":")[0][-3:] for text in said] == ["sex", " x4"]
    fit.save(tmp_path / "fit")
    wanted = ss.sem(model, data, ordered=True).estimates()
    pd.testing.assert_frame_equal(ss.load(tmp_path / "fit").estimates(), wanted)
    with pytest.raises(ss.SpecificationError, match="X3 is declared ordered.*Did you mean 'x3'"):
        ss.sem(model, data, ordered=["x1", "x2", "X3"])


def test_invariance_needs_two_groups(holzinger):
    with pytest.raises(ss.SpecificationError, match="there is one group"):
        ss.invariance(MODEL, holzinger.assign(site=1), group="site")


def test_a_label_may_be_named_like_a_variable(holzinger):
    fit, said = warned(ss.sem, "x4 ~ x1*x2 + x1; x5 ~ b*x4; x5 := x1*b", holzinger)
    assert "`x1:x2`" in said[0] and "x5 is defined" in said[1]
    wanted = ss.sem("x4 ~ a*x2 + x1; x5 ~ b*x4; c := a*b", holzinger).estimates()
    np.testing.assert_allclose(fit.estimates()[["est", "se"]], wanted[["est", "se"]])


@pytest.mark.parametrize(
    ("given", "ours"),
    [
        ({"iseed": 3, "ncpus": 2, "parallel": "Snow"}, {"seed": 3, "n_jobs": 2}),
        ({"parallel": "multicore", "iseed": None}, {"n_jobs": -1}),
        ({"parallel": "no", "ncpus": 4}, {"n_jobs": 1}),
        ({"se": "bootstrap", "bootstrap": {"R": 50}}, {"se": "bootstrap", "bootstrap": 50}),
        ({"ridge": False, "zero_add": np.array([0.5, 0]), "link": "default", "NACOV": None, "estimator_args": {}}, {}),
    ],
)
def test_what_maps_to_ours(given, ours):
    assert respelled(given) == ours


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ridge": True}, "ridge is a lavaan option that semsyntax lacks"),
        ({"WLS_V": np.eye(3)}, "WLS_V is a lavaan option"),
        ({"zero_add": [0, 0]}, "zero_add is a lavaan option"),
        ({"optim_bounds": {"lower": "ov.var"}}, "lacks. Use bounds="),
        ({"optim_method": "none"}, "lacks. do_fit=False"),
        ({"missing": "two_stage"}, "missing='two_stage' is a lavaan option"),
        ({"check_gradeint": False}, "no option 'check_gradeint'"),
        ({"iseed": 1, "seed": 2}, "the two differ"),
        ({"parallel": "yes"}, "not one of"),
    ],
)
def test_what_would_change_the_result_is_refused(holzinger, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.cfa(MODEL, holzinger, **options)


def test_the_manual_has_a_true_line_for_every_lavaan_option():
    def own(name):
        return name.lower().replace(".", "_")

    recorded = json.loads((Path(__file__).parent / "reference" / "lavaan_options.json").read_text())
    versions = {version: set(map(own, recorded[version])) for version in ("0.6.14", "0.7-2")}
    kinds = {"the same": {*FitKeywords.__annotations__, *TWINS}, "no effect": NO_EFFECT, "lacking": LACKING}
    lines = re.findall(r"^\| `(.+?)` \|(.*?)\| (.+?) \|", PAGE.partition("## Every option")[2], re.MULTILINE)
    assert sorted(own(name) for name, *_ in lines) == sorted(set.union(*versions.values()))
    assert {*NO_EFFECT, *LACKING} <= set.union(*versions.values())
    for name, only, kind in lines:
        assert [word for word, names in kinds.items() if own(name) in names] == [kind], name
        assert [version for version, names in versions.items() if own(name) in names] == (only.split() or [*versions])


def test_the_manual_lists_what_the_benchmark_of_calls_excuses():
    assert [rule.topic for rule in (*PROOFS, *EXCUSES) if f"\n| {rule.topic} |" not in PAGE] == []
