"""What a two-level fit shows, and what it refuses."""

import numpy as np
import pytest

import semsyntax as ss
from tests.backends.twolevel.twolevel_cases import FACTORS, demo

PATHS = "level: 1\ny1 ~ x1\nlevel: 2\ny1 ~ w1\n"


@pytest.fixture(scope="module")
def data():
    return demo()


@pytest.mark.parametrize(
    ("model", "change", "message"),
    [
        (PATHS, lambda d: {"w1": d.w1.mask(d.index == 7, 9.0)}, r"w1 is only at level 2.*cluster 2 \(from -2.* to 9\)"),
        (
            PATHS,
            lambda d: {"x1": d.w2},
            "x1 is at level 1, but it varies within no cluster of cluster: in the cluster 4",
        ),
        (PATHS, lambda d: {"cluster": d.index}, "Every cluster of cluster has one row"),
        (PATHS, lambda d: {"cluster": 1}, "one cluster"),
        (PATHS + "y1 ~ x1", lambda d: {"x1": d.x1 - d.groupby("cluster").x1.transform("mean")}, "x1 has the same mean"),
        (FACTORS, lambda d: {"y2": d.y1 + d.w2}, "one of y1 and y2 is a linear function"),
    ],
)
def test_data_that_do_not_suit_the_levels(data, model, change, message):
    with pytest.raises(ss.DataError, match=message):
        ss.sem(model, data.assign(**change(data)), cluster="cluster")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": None}, "needs clusters"),
        ({"sampling_weights": "half"}, "sampling weights"),
        ({"strata": "half"}, "strata"),
        ({"estimator": "WLS"}, "estimator='WLS'"),
        ({"family": "t"}, "family"),
        ({"missing": "fiml.x"}, "fiml.x"),
        ({"conditional_x": True}, "conditional_x"),
        ({"test": "bollen_stine"}, "bollen_stine"),
        ({"bounds": "standard"}, "bounds='standard'"),
        ({"backend": "fiml"}, "two-level"),
    ],
)
def test_options_are_refused_by_name(data, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.sem(PATHS, data, **{"cluster": "cluster", **options})


def test_few_clusters_and_clusters_in_several_groups(data):
    with pytest.warns(ss.EstimationWarning, match="only 12 clusters"):
        ss.sem(PATHS, data.query("cluster <= 12"), cluster="cluster")
    with pytest.warns(ss.EstimationWarning, match="Rows of 100 clusters, such as 1, are in more than one group"):
        ss.sem(PATHS, data.assign(sex=np.arange(len(data)) % 2), cluster="cluster", group="sex")


def test_the_bootstrap_draws_whole_clusters():
    """With equal sizes the mean is that of the clusters' means, whose draws the same seed gives for one level."""
    data = ss.datasets.twolevel_demo().groupby("cluster").head(5).query("cluster <= 40")
    options = {"se": "bootstrap", "bootstrap": 12, "seed": 1}
    fit = ss.sem("level: 1\ny1 ~~ y1\nlevel: 2\ny1 ~~ y1", data, cluster="cluster", **options)
    means = ss.sem("y1 ~ 1", data.groupby("cluster").mean(), **options)
    ours, theirs = (own.estimates(interval="bca").query("op == '~1' and free") for own in (fit, means))
    np.testing.assert_allclose(*(own[["est", "se", "ci_lower", "ci_upper"]] for own in (ours, theirs)), atol=1e-5)


def test_fits_with_other_clusters_are_not_compared(data):
    model = "level: 1\ny1 ~ x1\nlevel: 2\ny1 ~~ y1"
    fits = [ss.sem(model, data.assign(cluster=data["cluster"] // k), cluster="cluster") for k in (1, 2)]
    with pytest.raises(ss.DataError, match="clusters or strata differ"):
        ss.compare(*fits)


def test_results_come_by_level(data):
    fit = ss.sem(FACTORS, data, cluster="cluster", group="half")
    text = fit.summary(rsquare=True, modindices=True)
    headings = [line for line in text.splitlines() if line.startswith(("Group", "Level"))]
    assert [line[:7] for line in headings] == ["Group 1", "Level 1", "Level 2", "Group 2", "Level 1", "Level 2"]
    assert "SRMR (between)" in text and "Number of clusters [cluster]" in text
    rows = fit.estimates(True).set_index(["group", "level", "lhs", "op", "rhs"]).sort_index()
    label = fit.groups[1]
    assert fit.matrices()[label]["between"]["lambda"].loc["y2", "fb"] == rows["est"][2, 2, "fb", "=~", "y2"]
    assert fit.r_squared()[2, 2, "y2"] == pytest.approx(1 - rows["std_all"][2, 2, "y2", "~~", "y2"])
    effects = fit.effects().query("group == 2 and level == 2 and effect == 'total'")
    assert effects["est"].tolist() == [rows["est"][2, 2, "fb", "~", "w1"]]
    assert list(fit.implied()[label]["within"].cov) == ["y1", "y2", "y3", "y4", "x1"]
    assert fit.reliability()[["factor", "level"]].to_numpy().tolist() == [["fw", 1], ["fb", 2]] * 2
    assert fit.paper_table().index.names == ["Group", "Level", "Kind", "Parameter"]
    assert fit.inspect("ngroups") == 2 and fit.factor_scores(level=2).index.names == ["half", "cluster"]
    again = ss.sem(FACTORS, data, cluster="cluster", group="half", start=fit, do_fit=False)
    np.testing.assert_allclose(again.estimates()["est"], fit.estimates()["est"])


def test_the_parts_of_a_variable_add_up_to_it(data):
    with pytest.warns(ss.DataWarning, match="Dropped 1 row"):
        fit = ss.sem(PATHS, data.assign(x1=data["x1"].mask(data.index == 3) + 2), cluster="cluster")
    within, between = (fit.factor_scores(level=level, parts=True)["y1"] for level in ("within", "between"))
    np.testing.assert_allclose(within + data["cluster"].astype(str).map(between), data["y1"].mask(data.index == 3))


def test_fits_that_condition_on_different_things_are_not_compared(data):
    """The likelihood leaves out a predictor of one level, and keeps one of both."""
    alone, both = (ss.sem(model, data, cluster="cluster") for model in (PATHS, PATHS + "y1 ~ x1"))
    with pytest.warns(ss.ModelWarning) as caught:
        table = ss.compare(alone, both)
    assert table[["aic", "pvalue"]].isna().all(axis=None) and "fix different predictors" in str(caught[-1].message)


def test_a_factor_of_both_levels_stands_the_right_way_up_at_each(data):
    model = "level: 1\nf =~ y1 + y2 + y3\nlevel: 2\nf =~ start(-0.1)*y1 + start(-0.1)*y2 + start(-0.1)*y3"
    rows = ss.sem(model, data, cluster="cluster", std_lv=True).estimates().query("op == '=~'")
    assert np.sign(rows["est"]).tolist() == [1, 1, 1, -1, -1, -1]


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.predict(),
        lambda fit: fit.residuals("standardized"),
        lambda fit: fit.factor_scores(demo()),
        lambda fit: fit.plot("distances"),
        lambda fit: ss.invariance(FACTORS, demo(), group="half", cluster="cluster"),
    ],
)
def test_what_is_for_one_level_is_refused(data, call):
    with pytest.raises(ss.SpecificationError, match="two-level|one level|two levels"):
        call(ss.sem(PATHS, data, cluster="cluster"))
