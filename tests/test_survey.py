"""Survey designs: lavaan's and the survey package's figures, and what must hold where neither has any."""

import json

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from tests.reference import FOLDER, assert_matches, fit_case, load_data

RECORDED = json.loads((FOLDER / "survey.json").read_text())
FACTOR, ITEMS = "f =~ y1 + y2 + y3 + y4\n", "f =~ o1 + o2 + o3 + o4\n"
MIMIC, GAPS = FACTOR + "f ~ x1 + x2\n", "f =~ m1 + m2 + m3 + y4\n"
DESIGN = {"sampling_weights": "w", "cluster": "school", "strata": "region"}
EQUAL = {"group": "sex", "group_equal": ["loadings"]}
METHODS = {
    "mlr": (MIMIC, {"estimator": "MLR"}),
    "mlmv": (MIMIC, {"estimator": "MLMV", **EQUAL}),
    "conditional": (MIMIC, {"estimator": "MLM", "conditional_x": True}),
    "conditional_gaps": (GAPS + "f ~ x1", {"estimator": "MLR", "conditional_x": True}),
    "gaps": (GAPS + "f ~ x1", {"estimator": "MLR", **EQUAL}),
    "gaps_in_predictors": ("f =~ y2 + y3 + y4\nf ~ m1", {"estimator": "MLR", "missing": "fiml.x"}),
    "em": (GAPS, {"estimator": "MLR", "algorithm": "em"}),
    "standardized": (GAPS, {"estimator": "MLR", "std_ov": True}),
    "pairwise": (GAPS + "f ~ x1", {"estimator": "WLSMV", "fixed_x": True}),
    "regressions": (GAPS + "f ~ x1", {"estimator": "ULSMV", "conditional_x": True}),
    "ordinal": ("f =~ p1 + p2 + o3 + o4", {"ordered": True, **EQUAL}),
    "mixed": ("f =~ p1 + o2 + m3 + y4\nf ~ x1", {"ordered": ["p1", "o2"]}),
    "joint": (ITEMS + "f ~ x1", {"ordered": True, "conditional_x": False, "fixed_x": True}),
}
FAMILIES = {
    "t": (GAPS + "f ~ x1", {"family": "t"}),
    "slash": (FACTOR, {"family": "slash", "information": "expected"}),
    "contaminated": (FACTOR, {"family": "contaminated", **EQUAL}),
}


@pytest.fixture(scope="module")
def pupils():
    return load_data("pupils")


def assert_same(one, other, columns=("est", "se"), rtol=1e-4):
    for column in columns:
        np.testing.assert_allclose(one.estimates()[column], other.estimates()[column], rtol=rtol, atol=1e-5)


@pytest.mark.parametrize("name", RECORDED["fits"])
def test_lavaans_figures(name):
    case = RECORDED["fits"][name]
    assert_matches(fit_case(case), case | {"se_tolerance": 2e-4})


@pytest.mark.parametrize("case", RECORDED["nested"].values(), ids=RECORDED["nested"])
def test_lavaans_difference_wald_and_scaled_score_tests(pupils, case):
    free, tied = (ss.sem(case[name], pupils, **case["options"]) for name in ("free", "tied"))
    added = free.modification_indices(op="~~").query("lhs in ('y1', 'o1') and rhs in ('y2', 'o2')")
    found = {
        "difference": ss.compare(free, tied)["chisq_diff"].iloc[1],
        "wald": free.wald_test(".p2. == .p3.; .p2. == .p4.")["chisq"],
        "score": tied.score_tests()["chisq"].iloc[-1],
        "index": added["mi"].item(),
    }
    assert found == pytest.approx({name: case[name] for name in found}, rel=1e-4)


@pytest.mark.parametrize("case", RECORDED["designs"].values(), ids=RECORDED["designs"])
def test_regressions_are_those_of_the_survey_package(pupils, case):
    """Also where rows are dropped, and where two groups covary because they share clusters or strata."""
    options = case["options"] | {"sampling_weights_normalization": "total", "meanstructure": True}
    models = {
        "regression": ("y1 ~ x1 + x2", {}, ["y1~1", "y1~x1", "y1~x2"]),
        "domain": ("m1 ~ x1 + x2", {"missing": "listwise"}, ["m1~1", "m1~x1", "m1~x2"]),
        "groups": ("y1 ~ x1", {"group": "sex"}, ["y1~1", "y1~1.g2", "y1~x1", "y1~x1.g2"]),
    }
    for name, (model, own, names) in models.items():
        fit = fit_case({"call": "sem", "data": "pupils", "model": model, "options": options | own})
        np.testing.assert_allclose(fit.inspect("vcov").loc[names, names], case[name]["vcov"], rtol=1e-4, atol=1e-8)
        estimates = fit.estimates().query("free")["est"].set_axis(fit.inspect("vcov").index)
        np.testing.assert_allclose(estimates[names], case[name]["est"], rtol=1e-5)


@pytest.mark.parametrize("name", METHODS)
def test_frequencies_are_repeated_rows(pupils, name):
    model, options = METHODS[name]
    options = options | {"test": "standard"}  # which gives both fits the conventions of lavaan 0.7-2
    weighted = ss.sem(model, pupils, sampling_weights="count", sampling_weights_type="frequency", **options)
    repeated = ss.sem(model, pupils.loc[pupils.index.repeat(pupils["count"])], **options)
    assert_same(weighted, repeated)
    pd.testing.assert_series_equal(weighted.measures(), repeated.measures(), rtol=1e-4, atol=1e-6)
    if name in ("mlmv", "ordinal"):
        pd.testing.assert_frame_equal(weighted.reliability(), repeated.reliability(), rtol=1e-4)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_takes_weights_as_repeated_rows(pupils, name):
    model, options = FAMILIES[name]
    weighted = ss.sem(model, pupils, sampling_weights="count", sampling_weights_type="frequency", **options)
    repeated = ss.sem(
        model, pupils.loc[pupils.index.repeat(pupils["count"])].assign(one=1), sampling_weights="one", **options
    )
    assert_same(weighted, repeated, rtol=1e-3)
    pd.testing.assert_frame_equal(weighted.family.parameters, repeated.family.parameters, rtol=1e-3)
    pd.testing.assert_series_equal(weighted.measures(), repeated.measures(), rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("name", [*(name for name in METHODS if name != "standardized"), "t"])
def test_a_copy_of_each_row_in_its_cluster_adds_nothing(pupils, name):
    model, options = (METHODS | FAMILIES)[name]
    once, twice = (ss.sem(model, data, **DESIGN, **options) for data in (pupils, pd.concat([pupils, pupils[::-1]])))
    rtol = 1e-4 if "logl" in once.measures() else 0.01  # least squares divides by n - 1
    np.testing.assert_allclose(twice.estimates()["se"], once.estimates()["se"], rtol=rtol, atol=1e-8)
    for measure in ("chisq_scaled", "baseline_chisq_scaled"):
        assert twice.measures()[measure] == pytest.approx(once.measures()[measure], rel=rtol)
    indices = [fit.modification_indices(sort=False)["mi"] for fit in (once, twice)]
    np.testing.assert_allclose(*indices, rtol=2 * rtol, atol=1e-3)
    if name in ("mlmv", "ordinal"):
        ratios = [fit.residuals(type="standardized")["m"].cov for fit in (once, twice)]
        np.testing.assert_allclose(*ratios, rtol=rtol, atol=1e-3)


@pytest.mark.parametrize("model", [MIMIC, GAPS])
def test_the_normal_family_has_the_errors_and_tests_of_mlr(pupils, model):
    ecm, mlr = (ss.sem(model, pupils, **DESIGN, **EQUAL, **own) for own in ({"backend": "ecm"}, {"estimator": "MLR"}))
    assert_same(ecm, mlr)
    names = ["chisq_scaled", "baseline_chisq_scaled", "rmsea_scaled"]
    np.testing.assert_allclose(ecm.measures()[names], mlr.measures()[names], rtol=1e-3)


def test_a_family_has_a_scaled_difference_test(pupils):
    free, tied = (ss.sem(m, pupils, family="t", **DESIGN) for m in (FACTOR, "f =~ y1 + a*y2 + a*y3 + a*y4"))
    (raw, df, factor), (raw0, df0, factor0) = (
        f.measures()[["chisq", "df", "chisq_scaling_factor"]] for f in (free, tied)
    )
    expected = (raw0 - raw) * (df0 - df) / (df0 * factor0 - df * factor)
    assert ss.compare(free, tied)["chisq_diff"].iloc[1] == pytest.approx(expected, rel=1e-4)
    assert list(free.tests().index) == ["standard", "yuan_bentler_mplus"]


@pytest.mark.parametrize("options", [{"estimator": "MLMV"}, {"ordered": True}])
def test_groups_that_share_all_their_rows_are_one_sample(pupils, options):
    """A second group that repeats the first doubles each statistic and its mean, and quadruples its variance."""
    model = ITEMS + "f =~ x2" if "ordered" in options else MIMIC
    both = pd.concat([pupils.assign(copy=1), pupils.assign(copy=2)])
    one, two = ss.sem(model, pupils, **DESIGN, **options), ss.sem(model, both, group="copy", **DESIGN, **options)
    for name in ("chisq_scaling_factor", "baseline_chisq_scaling_factor"):
        assert two.measures()[name] == pytest.approx(np.sqrt(2) * one.measures()[name], rel=1e-4)
    tied = ss.sem(model, both, group="copy", group_equal="loadings", **DESIGN, **options)
    np.testing.assert_allclose(tied.estimates()["se"][:4], one.estimates()["se"][:4], rtol=1e-4)
    ratios = [fit.residuals(type="standardized") for fit in (one, tied)]
    np.testing.assert_allclose(ratios[0].cov, ratios[1]["1"].cov, atol=0.01)


def test_the_bootstrap_draws_clusters_within_strata(pupils):
    """With two clusters a stratum, drawing two of them would give errors 30% too small."""
    options = DESIGN | {"strata": "pair"}
    data = pupils.assign(pair=pupils["school"] // 2)
    linearized = ss.sem("y1 ~ x1", data, **options).estimates()
    fit = ss.sem("y1 ~ x1", data, se="bootstrap", bootstrap=200, seed=1, **options)
    np.testing.assert_allclose(fit.estimates()["se"], linearized["se"], rtol=0.13)
    slope = fit.estimates(interval="bca").iloc[0]
    assert slope["ci_upper"] - slope["ci_lower"] == pytest.approx(3.92 * linearized["se"][0], rel=0.2)


def test_the_bootstrap_keeps_the_weights_and_shared_clusters(pupils):
    both = pd.concat([pupils.assign(copy=1), pupils.assign(copy=2)])
    fit = ss.sem("y1 ~ 1", both, group="copy", se="bootstrap", bootstrap=40, seed=1, **DESIGN)
    draws, weighted = fit.inspect("boot"), np.average(pupils["y1"], weights=pupils["w"])
    np.testing.assert_allclose(draws["y1~1"], draws["y1~1.g2"], atol=1e-5)
    assert abs(draws["y1~1"].mean() - weighted) < 0.2 * abs(pupils["y1"].mean() - weighted)


def test_efa_leaves_the_columns_of_the_design_out_of_its_items(pupils):
    columns = pupils[["y1", "y2", "y3", "y4", *DESIGN.values()]]
    found, expected = ss.efa(columns, 1, **DESIGN).fit, ss.cfa(FACTOR, pupils, std_lv=True, **DESIGN)
    assert_same(found, expected, rtol=1e-3)
    assert found.measures()["chisq_scaled"] == pytest.approx(expected.measures()["chisq_scaled"], rel=1e-3)


def test_invariance_has_scaled_tests(pupils):
    found = ss.invariance(FACTOR, pupils, group="sex", **DESIGN)
    fits = [ss.cfa(FACTOR, pupils, group="sex", group_equal=own, **DESIGN) for own in (None, "loadings")]
    assert found.table.loc["weak", "chisq_diff"] == pytest.approx(ss.compare(*fits)["chisq_diff"].iloc[1], rel=1e-4)


@pytest.mark.parametrize(
    "other", [{}, {"cluster": "code", "strata": "sector"}, {"cluster": "school", "strata": "region"}]
)
@pytest.mark.filterwarnings("ignore::semsyntax.DataWarning")
def test_fits_of_different_designs_are_not_compared(pupils, other):
    free = ss.cfa(FACTOR, pupils, cluster="school")
    with pytest.raises(ss.DataError, match="weights, clusters or strata differ"):
        ss.compare(free, ss.cfa(FACTOR + "y1 ~~ y2", pupils, estimator="MLR", **other))
    assert ss.compare(free, ss.cfa(FACTOR + "y1 ~~ y2", pupils[::-1], cluster="school"))["pvalue"].iloc[1] > 0


def test_the_summary_states_the_design(pupils):
    lines = [
        " ".join(line.split())
        for line in str(ss.cfa(FACTOR, pupils, **DESIGN | {"cluster": "code"}).summary()).splitlines()
    ]
    wanted = ["Number of clusters [code] 80", "Number of strata [region] 8", "Sampling weights w"]
    assert {*wanted, "Their codes repeat, and are taken within each stratum.", "Standard errors robust.cluster"} <= set(
        lines
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "MLF"}, "first-order .* does not support clusters"),
        ({"family": "t", "information": "empirical"}, "first-order .* does not support clusters"),
        ({"test": "browne_residual_nt"}, "normal theory, so it does not support clusters"),
        ({"estimator": "ULS", "se": "robust_sem_nt"}, "normal theory, so it does not support clusters"),
        ({"test": "browne_residual_adf", "group": "sex"}, "needs independent groups"),
        ({"sampling_weights_type": "frequency"}, "cannot be combined with clusters or strata"),
        ({"cluster": None, "strata": None, "se": "robust.cluster"}, "needs the clusters"),
    ],
)
def test_what_cannot_honour_a_design_is_refused(pupils, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.cfa(FACTOR, pupils, **DESIGN | options)


def test_moments_simulation_and_too_wide_a_wald_test_are_refused(pupils):
    with pytest.raises(ss.SpecificationError, match="sampling_weights needs raw data"):
        ss.cfa(FACTOR + "@weights w", sample_cov=pupils.filter(like="y").cov(), sample_nobs=100)
    with pytest.warns(ss.DataWarning, match="only 3 clusters"):
        fit = ss.cfa(FACTOR, pupils.assign(school=pupils["school"] % 3), cluster="school")
    with pytest.raises(ss.SpecificationError, match="3 equalities needs more clusters"):
        fit.wald_test(".p2. == 1; .p3. == 1; .p4. == 1")
    for population in (fit, "y ~ 0.5*x\n@cluster school"):
        with pytest.raises(ss.SpecificationError, match="Simulation does not support clusters"):
            ss.simulate(population, n=50)


def test_plain_errors_are_given_with_a_warning(pupils):
    with pytest.warns(ss.DataWarning, match="standard errors ignore the design"):
        fit = ss.cfa(FACTOR, pupils, cluster="school", se="standard")
    assert_same(fit, ss.cfa(FACTOR, pupils, meanstructure=True))


def test_a_study_takes_a_function_that_draws_a_design(pupils):
    study = ss.monte_carlo(lambda *_: pupils, "y1 ~ x1", n=1, replications=2, truth={"y1~x1": 0.4}, **DESIGN)
    assert study.estimates["se"].iloc[0] == pytest.approx(ss.sem("y1 ~ x1", pupils, **DESIGN).estimates()["se"][0])


def test_many_rows_in_strata_are_summed_without_holding_them(pupils, monkeypatch):
    def fitted():
        return ss.sem(
            GAPS + "f ~ x1", pupils.assign(w=pupils["w"] * (pupils["code"] > 0)), sampling_weights="w", strata="region"
        )

    with pytest.warns(ss.DataWarning, match="weight of 0"):
        held = fitted()
        expected = held.measures()
        monkeypatch.setattr("semsyntax.numerics.design_variance._MOST_TOTALS", 0)
        streamed = fitted()
    assert_same(streamed, held, rtol=1e-9)
    pd.testing.assert_series_equal(streamed.measures(), expected, rtol=1e-8)


def test_new_rows_need_no_design(pupils):
    fit = ss.cfa(FACTOR, pupils, **DESIGN)
    pd.testing.assert_frame_equal(fit.factor_scores(pupils.filter(like="y")), fit.factor_scores())


def test_asking_for_the_standard_test_leaves_the_scaled_one_as_it_is():
    data, model = ss.datasets.twolevel_demo(), "f =~ y1 + y2 + y3 + y4"
    fits = [ss.cfa(model, data, cluster="cluster", **own) for own in ({}, {"test": "standard"})]
    assert fits[1].measures()["chisq_scaled"] == pytest.approx(fits[0].measures()["chisq_scaled"], rel=1e-10)
