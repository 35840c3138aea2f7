"""The pipeline as a user meets it."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import semsyntax as ss
from tests.reference import HS_MODEL, by_parameter, fit_case, load_case, load_data

ITEMS = [f"x{k}" for k in range(1, 10)]
SCALE_FREE = ["ml_cfa", "ml_democracy", "ml_nonrecursive", "ml_second_order", "ml_bifactor", "ml_mimic", "ml_heywood"]
SCALE_FREE += ["ml_groups_strong", "ml_single_indicator", "fiml_mimic", "robust_mlr", "robust_mlm"]


def refit(case, data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SemsyntaxWarning)
        return getattr(ss, case["call"])(case["model"], data, **case["options"])


def assert_same_inference(first, second):
    assert first.converged and second.converged
    ours, theirs = first.estimates(standardized=True), second.estimates(standardized=True)
    for column in ("z", "std_all"):
        np.testing.assert_allclose(ours[column], theirs[column], rtol=1e-4, atol=1e-4)
    names = ["chisq", "cfi", "rmsea", "srmr"]
    np.testing.assert_allclose(first.measures()[names], second.measures()[names], rtol=1e-5, atol=1e-5)


@given(st.sampled_from(SCALE_FREE), st.data())
def test_units_change_nothing(name, draw):
    case = load_case(name)
    data = load_data(case["data"])
    for column in data.select_dtypes("number"):
        data[column] = data[column] * draw.draw(st.sampled_from([1e-4, 1e6, 1.0, 37.0]))
    assert_same_inference(fit_case(case), refit(case, data))


@given(st.sampled_from(SCALE_FREE), st.integers(0, 1000))
def test_row_order_changes_nothing(name, seed):
    case = load_case(name)
    data = load_data(case["data"])
    shuffled = pd.concat([data.iloc[:1], data.iloc[1:].sample(frac=1, random_state=seed)])  # groups keep their order
    assert_same_inference(fit_case(case), refit(case, shuffled))


def test_a_large_origin_changes_no_slope(holzinger):
    model = HS_MODEL + "visual ~ ageyr"
    near = ss.sem(model, holzinger, meanstructure=True).estimates().query("op != '~1'")
    far = ss.sem(model, holzinger.assign(x2=holzinger.x2 + 1e6, ageyr=holzinger.ageyr + 2000), meanstructure=True)
    np.testing.assert_allclose(far.estimates().query("op != '~1'")[["est", "se"]], near[["est", "se"]], atol=1e-5)


def test_the_callers_data_are_not_changed_and_later_changes_do_not_reach_the_fit():
    data = load_data("holzinger_swineford_missing")
    before = data.copy()
    fit = ss.cfa(HS_MODEL, data)
    pd.testing.assert_frame_equal(data, before)
    data.loc[:, "x1"] = 0.0
    assert fit.measures()["chisq"] == pytest.approx(78.828, abs=1e-3)


def test_a_fit_can_be_pickled(holzinger):
    fit = ss.cfa(HS_MODEL + "x1 ~~ c(a, a)*x9\na > 0.001\nb := 2*a", holzinger, group="school")
    assert str(pickle.loads(pickle.dumps(fit)).summary(standardized=True)) == str(fit.summary(standardized=True))


def test_an_unidentified_model_is_refused_with_its_report(holzinger):
    with pytest.raises(ss.IdentificationError, match="check=False") as caught:
        ss.cfa("f =~ x1 + x2", holzinger)
    assert pickle.loads(pickle.dumps(caught.value)).report.deficiency == 1
    with pytest.warns(ss.EstimationWarning, match="singular.*f =~ x2"):
        assert ss.cfa("f =~ x1 + x2", holzinger, check=False).estimates().query("free")["se"].isna().all()


def test_moments_give_what_rows_give(holzinger):
    rows = ss.cfa(HS_MODEL, holzinger)
    covariance = holzinger[ITEMS[::-1]].cov()
    lower = covariance.where(np.tri(9, dtype=bool))
    for given_matrix in (covariance, lower):
        assert_same_inference(ss.cfa(HS_MODEL, sample_cov=given_matrix, sample_nobs=301), rows)
    unscaled = ss.cfa(HS_MODEL, sample_cov=covariance * 300 / 301, sample_nobs=301, sample_cov_rescale=False)
    np.testing.assert_allclose(unscaled.estimates()["est"], rows.estimates()["est"], atol=1e-6)


def test_moments_of_groups(holzinger):
    schools = {name: part[ITEMS] for name, part in holzinger.groupby("school", sort=False)}
    options = {"group_equal": ["loadings", "intercepts"]}
    fit = ss.cfa(
        HS_MODEL,
        sample_cov={name: part.cov() for name, part in schools.items()},
        sample_mean=[part.mean() for part in schools.values()],
        sample_nobs={name: len(schools[name]) for name in sorted(schools)},
        **options,
    )
    assert fit.groups == ("Pasteur", "Grant-White")
    assert_same_inference(fit, ss.cfa(HS_MODEL, holzinger, group="school", **options))


def test_groups_may_have_different_variables(holzinger):
    blocks = {"Grant-White": "f =~ x1 + x2 + x3 + x9", "Pasteur": "g =~ x4 + x5 + x6\ng ~ x1"}
    holzinger.loc[holzinger.school == "Pasteur", "x9"] = np.nan
    fit = ss.sem("@group school\n" + "\n".join(f'group: "{name}"\n{text}' for name, text in blocks.items()), holzinger)
    apart = [ss.sem(text, holzinger[holzinger.school == name]).measures() for name, text in blocks.items()]
    assert fit.groups == tuple(blocks)
    assert fit.measures()[["chisq", "df", "logl"]].tolist() == pytest.approx(
        sum(apart)[["chisq", "df", "logl"]].tolist()
    )


def test_listed_levels_set_the_order(holzinger):
    fit = ss.cfa(HS_MODEL + '@group school: "Grant-White", Pasteur', holzinger)
    default = by_parameter(ss.cfa(HS_MODEL, holzinger, group="school").estimates())
    assert by_parameter(fit.estimates())["x1", "~1", "", 1]["est"] == pytest.approx(default["x1", "~1", "", 2]["est"])


def test_numbered_blocks_that_cross_the_levels_are_pointed_out(holzinger):
    with pytest.warns(ss.ModelWarning, match="block 1 takes group 2"):
        ss.sem("group: 1\nx1 ~ x2\ngroup: 2\nx1 ~ x3", holzinger.assign(sex=3 - holzinger.sex), group="sex")


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (HS_MODEL, {"stdlv": True}, "no option 'stdlv'. Did you mean 'std_lv'"),
        (HS_MODEL, {"std_lv": "yes"}, "True or False"),
        (HS_MODEL, {"missing": "pairwise"}, "does not support missing='pairwise'"),
        (HS_MODEL, {"draws": 100}, "does not take the option draws"),
        (HS_MODEL, {"estimator": "MLM", "missing": "fiml"}, "MLM needs complete rows"),
        (HS_MODEL + "@family t(4)", {"backend": "fiml"}, "line 4.*does not support a family"),
        (HS_MODEL + "@family t(4)\n@margin x1: rank", {}, "line 4.*cannot be combined with rank"),
        (HS_MODEL + "@family t(4)\n@prior loadings: normal(0, 1)", {}, "cannot be combined with priors"),
        (HS_MODEL + "@equal loadings", {}, "there is one group"),
        ("f <~ x1 + x2\nx3 ~ f", {}, "composites"),
        ("f =~ x4 + x5 + x6; x3 ~ f + f:x2", {}, "interaction"),
        ("level: 1\nx1 ~ x2\nlevel: 2\nx1 ~ x2", {"backend": "wls"}, "line 1.*does not support two-level"),
        ('x1 ~ rv("s")*x2', {}, "random slope"),
        ("f =~ x1 + x2 + x3\nx1 ~~ 0*x1\nx2 ~~ 0*x2", {}, "No starting values"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(holzinger, model, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.fit(model, holzinger, **options)


def test_sample_mean_decides_whether_moments_have_means(holzinger):
    parts = [part[["x1", "x2", "x3", "x9"]] for _, part in holzinger.groupby("school", sort=False)]
    model, moments = "v =~ x1 + x2 + x3 + x9", {"sample_cov": [part.cov() for part in parts], "sample_nobs": [156, 145]}
    measures = ss.sem(model, **moments, group_equal="loadings").measures()
    assert measures[["npar", "chisq", "aic"]].tolist() == pytest.approx([13, 9.1428, 3509.131], abs=1e-3)  # lavaan's
    assert (
        ss.sem(model, sample_cov=parts[0].cov(), sample_mean=parts[0].mean(), sample_nobs=156).measures()["npar"] == 12
    )


def test_blocks_keep_their_own_defaults_as_in_lavaan(holzinger):
    block = "v =~ x1 + x2 + x3 + x9\n"
    model = f"@group school\n@equal loadings, intercepts\ngroup: 1\n{block}x1 ~~ x9\ngroup: 2\n{block}"
    with pytest.warns(ss.ModelWarning, match="v ~ 1 stay fixed"):
        assert ss.sem(model, holzinger).estimates()["est"][1] == pytest.approx(0.6422, abs=1e-4)
    assert ss.sem(model + "v ~ NA*1", holzinger).measures()["df"] == 9


def test_a_column_with_three_values_is_named(holzinger):
    with pytest.warns(ss.SemsyntaxWarning) as caught:
        ss.sem("v =~ x2 + x1 + x3 + x9", holzinger.assign(x1=holzinger.x1.where(holzinger.id < 4)), max_iterations=20)
    assert "Very few values are observed of x1 (3)" in str(caught[0].message)


def test_one_label_for_all_groups_is_pointed_out(holzinger):
    with pytest.warns(ss.ModelWarning, match="equal across them: a"):
        ss.sem("x1 ~ a*x2 + c(b, b)*x3", holzinger, group="school")


def test_a_misspelt_factor_is_offered(holzinger):
    with pytest.raises(ss.DataError, match="'sped' is not in the data. Did you mean 'speed'"):
        ss.sem(HS_MODEL + "visual ~ sped", holzinger)
