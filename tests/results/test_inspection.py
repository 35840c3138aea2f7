"""Matrices, residuals, predictions and filters. The recorded figures are those of lavaan 0.7-2."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss

RECORDED = json.loads((Path(__file__).parent.parent / "reference" / "inspection.json").read_text(encoding="utf-8"))
ITEMS = [f"x{k}" for k in range(1, 10)]
CFA = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\n"
CHAINS = {"draws": 1000, "warmup": 300, "chains": 2, "seed": 1}
PARTS = {"res.cov": "cov", "res.int": "mean", "res.th": "thresholds", "th": "thresholds", "res.slopes": "slopes"}


def frame(kind):
    data = ss.datasets.holzinger_swineford()
    rows, columns = np.arange(len(data))[:, None], np.arange(9)
    if kind == "incomplete":
        return data.assign(**data[ITEMS].mask(((rows * 7 + columns * 3) % 23 == 0) | ((rows + columns**2) % 17 == 0)))
    cut = ITEMS[:5] if kind == "ordinal" else []
    return data.assign(**{name: np.digitize(data[name], data[name].quantile([0.3, 0.7])) for name in cut})


@cache
def fitted(name):
    case = RECORDED["fits"][name]
    return ss.sem(case["model"], frame(case["data"]), **case["options"])


def assert_same(found, wanted):
    if "data" in wanted:
        assert list(map(str, found.index)) == wanted["index"]
        assert "columns" not in wanted or list(found.columns) == wanted["columns"]
        np.testing.assert_allclose(found, np.array(wanted["data"], dtype=float), rtol=1e-3, atol=1e-3)
        return
    assert not isinstance(found, dict) or list(found) == list(wanted)
    for name, part in wanted.items():
        assert_same(found[PARTS.get(name, name)], part)


@pytest.mark.parametrize(
    "name, what", [(name, what) for name, own in RECORDED["fits"].items() for what in own["lavaan"]]
)
def test_against_lavaan(name, what):
    fit, case = fitted(name), RECORDED["fits"][name]
    if what == "predict":
        found = fit.predict(frame(case["data"])[:8])
    else:
        found = fit.residuals(what) if what.startswith(("normalized", "standardized")) else fit.inspect(what)
    assert_same(found, case["lavaan"][what])


def test_the_matrices_imply_the_moments_through_a_chain_of_covariances(holzinger):
    fit = ss.sem(CFA + "x1 ~ ageyr\nx1 ~~ x4\nx4 ~~ x7\nx7 ~~ x8\nx8 ~~ x9\nx9 ~~ x5", holzinger, meanstructure=True)
    m = fit.matrices()
    reach = m["lambda"].to_numpy() @ np.linalg.inv(np.eye(len(m["beta"])) - m["beta"])
    np.testing.assert_allclose(reach @ m["psi"].to_numpy() @ reach.T + m["theta"], fit.implied().cov, atol=1e-12)
    np.testing.assert_allclose((m["nu"] + reach @ m["alpha"].to_numpy())["intercept"], fit.implied().mean)


def test_words_about_the_data_and_the_options():
    fit = fitted("groups")
    assert fit.inspect("nobs") == {"Pasteur": 156, "Grant-White": 145}
    assert fit.inspect("Group_Label") == ["Pasteur", "Grant-White"]
    assert fit.inspect("case.idx")["Grant-White"][0] == 156
    assert fit.inspect("npar") == fit.measures()["npar"] + 11 == len(fit.inspect("vcov"))
    assert fit.inspect("options")["group_equal"] == ["intercepts", "loadings"]
    assert fit.inspect("converged") is fit.inspect("post.check") is True
    with pytest.raises(ss.SpecificationError, match="no 'cov.lvs'. Did you mean 'cov.lv'"):
        fit.inspect("cov.lvs")


def test_std_nox_is_the_change_for_one_unit_of_a_predictor(holzinger):
    model = "x6 ~ b*ageyr + x5\nx5 ~ ageyr\ntwice := 2*b"
    for options in ({}, {"family": "t(6)"}, {"se": "bootstrap", "bootstrap": 20, "seed": 1}):
        fit = ss.sem(model, holzinger, **options)
        table = fit.estimates(std_nox=True)
        assert table["std_nox"][0] == pytest.approx(table["std_all"][0] / holzinger["ageyr"].std(ddof=0))
        assert table["std_nox"][1] == table["std_all"][1]
        assert table["std_nox"].iloc[-1] == 2 * table["std_nox"][0]
        np.testing.assert_allclose(fit.standardized_solution("std.nox")["est"], table["std_nox"])
    assert "std_nox" not in fit.estimates(standardized=True)
    assert "Std.nox" in fit.summary(std_nox=True)


def test_far_origins_change_no_residual_and_no_prediction(holzinger):
    near = fitted("sem")
    moved = holzinger.assign(ageyr=holzinger["ageyr"] + 1e7)
    far = ss.sem(near.model, moved, meanstructure=True)
    np.testing.assert_allclose(far.residuals("standardized").cov, near.residuals("standardized").cov, atol=1e-3)
    np.testing.assert_allclose(far.predict(moved), near.predict(), atol=1e-5)


def test_predictions_are_least_squares_from_the_values_that_a_row_has(holzinger):
    fit = ss.sem("x6 ~ x4 + x5", holzinger, fixed_x=False)
    new = pd.DataFrame({"x4": [1.0, 2.0, np.nan], "x5": [3.0, np.nan, np.nan]}, index=list("abc"))
    with pytest.warns(ss.DataWarning, match="NaN in 1 row"):
        found = fit.predict("x6", new)
    both = np.linalg.lstsq(holzinger[["x4", "x5"]].assign(one=1), holzinger["x6"])[0] @ [1, 3, 1]
    one = np.polyval(np.polyfit(holzinger["x4"], holzinger["x6"], 1), 2)
    pd.testing.assert_series_equal(found, pd.Series([both, one, np.nan], new.index, name="x6"), atol=1e-6)
    with pytest.warns(ss.DataWarning, match="NaN in 2 rows"):
        ss.sem("x6 ~ x4 + x5", holzinger).predict(new)


def test_a_nominal_predictor_is_read_from_its_column(holzinger):
    data = holzinger.assign(band=np.array(["a", "b", "c"])[holzinger["ageyr"] % 3])
    found = ss.sem("x1 ~ band", data).predict("x1", pd.DataFrame({"band": ["c", "a"]}), xnames="band")
    np.testing.assert_allclose(found, data.groupby("band")["x1"].mean()[["c", "a"]], atol=1e-6)


@pytest.mark.parametrize(
    "options", [{"family": "t(30)"}, {"backend": "bayes", **CHAINS}, {"margins": {"x4": "rank"}, **CHAINS}]
)
def test_other_backends_predict_alike(holzinger, options):
    plain, fit = (ss.cfa("f =~ x4 + x5 + x6", holzinger, **own) for own in ({}, options))
    new = holzinger[["x5"]][:20]
    pd.testing.assert_frame_equal(*(own.predict(new, xnames="x5") for own in (fit, plain)), atol=0.2)
    pd.testing.assert_frame_equal(*(own.predict(holzinger[:20]) for own in (fit, plain)), atol=0.3)
    np.testing.assert_allclose(fit.matrices("std")["lambda"], plain.matrices("std")["lambda"], atol=0.02)
    with pytest.raises(ss.SpecificationError, match="not for a family or a Bayesian fit"):
        fit.residuals("standardized")


@pytest.mark.parametrize(
    "name, arguments, message",
    [
        ("sem", {"item": "visual"}, "not an observed variable"),
        ("sem", {"item": "sex"}, "sex cannot be predicted from itself"),
        ("sem", {"item": "x1", "ynames": "x2"}, "Give one of them"),
        ("ordinal_x", {}, "does not support a least-squares fit of ordinal"),
    ],
)
def test_predictions_that_are_refused(name, arguments, message):
    with pytest.raises(ss.SpecificationError, match=message):
        fitted(name).predict(**arguments)


def test_measures_by_name():
    fit = fitted("sem")
    assert fit.measures(["rmsea.ci.lower", "CFI"]).tolist() == fit.measures()[["rmsea_ci_lower", "cfi"]].tolist()
    with pytest.warns(ss.EstimationWarning, match="no measure cfi.robust"):
        assert list(fit.measures(["cfi.robust", "df"]).index) == ["df"]
    with pytest.raises(ss.SpecificationError, match="Did you mean 'rmsea'"):
        fit.measures("rmsae")


def test_filtered_modification_indices():
    fit = fitted("groups")
    whole = fit.modification_indices()
    wanted = whole.query("op == '~~' and mi > 3").reset_index(drop=True)
    assert 2 < len(wanted) < len(whole)
    pd.testing.assert_frame_equal(fit.modification_indices(op="~~", minimum_value=3), wanted)
    pd.testing.assert_frame_equal(fit.modification_indices(op=["~~"], maximum_number=2), wanted[:2])
    assert fit.modification_indices(op="|").empty
    assert f"{whole['mi'][0]:.3f}" in fit.summary(modindices=True).partition("Modification Indices")[2]
    with pytest.raises(ss.SpecificationError, match="op='=' is not one of"):
        fit.modification_indices(op="=")


@pytest.mark.filterwarnings("ignore::semsyntax.DataWarning")
def test_the_summary_counts_the_rows_that_lavaan_would_drop():
    data = frame("incomplete")
    lines = ss.cfa(CFA, data).summary().splitlines()
    count = next(line for line in lines if "incomplete rows kept" in line).split()[-1]
    assert int(count) == data[ITEMS[:6]].isna().any(axis=1).sum()
    assert any('missing="listwise" gives its figures' in line for line in lines)
    for options in ({"missing": "fiml"}, {"missing": "listwise"}, {"mimic": "Mplus"}):
        assert "lavaan would" not in ss.cfa(CFA, data, **options).summary()


def test_get_cov_reads_either_triangle():
    wanted = [[4.0, 3.0, -1.6], [3.0, 9.0, 1.2], [-1.6, 1.2, 16.0]]
    for text, options in (
        ("1\n.5, 1;\n-.2 .1 1", {}),
        ([1, 0.5, -0.2, 1, 0.1, 1], {"lower": False}),
        ("0.5 \N{MINUS SIGN}0.2 0.1", {"diagonal": False}),
    ):
        found = ss.get_cov(text, names=["a", "b", "c"], sds="2 3 4", **options)
        pd.testing.assert_frame_equal(found, pd.DataFrame(wanted, list("abc"), list("abc")))
    assert ss.sem("b ~ a", sample_cov=found, sample_nobs=50).estimates()["est"][0] == pytest.approx(0.75)


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("1 2 3 4", {}, "4 numbers cannot fill a triangle"),
        ("1 .5* 1", {}, r"'.5\*' in place 2"),
        (".1 .2 .3", {"names": ["a", "b", "c"]}, "pass diagonal=False"),
        ("1 .5 1", {"names": ["a", "a"]}, "a more than once"),
        ("2 .5 1", {"sds": [1, 2]}, "the diagonal has 2 for V1"),
    ],
)
def test_get_cov_names_what_is_wrong(text, options, message):
    with pytest.raises(ss.DataError, match=message):
        ss.get_cov(text, **options)
