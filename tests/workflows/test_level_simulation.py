"""Simulated data and studies for two-level models."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import semsyntax as ss

SLOPES = """
level: 1
  y ~ rv("s")*x + 0.4*z
  x ~~ 4*x
  x ~ 1*1
level: 2
  y ~ 2*1 + 0.5*w
  s ~ 0.6*1 + 0.3*w
  y ~~ 0.5*y + 0.1*s
  s ~~ 0.2*s
"""
FITTED_SLOPES = 'level: 1\ny ~ rv("b")*x + z\nlevel: 2\ny + b ~ w\ny ~~ b'
FACTORS = """
level: 1
  fw =~ 0.8*y1 + 0.6*y2 + 0.4*y3
level: 2
  fb =~ 0.4*y1 + 0.3*y2 + 0.2*y3
  fb ~ 0.5*w
  y1 ~~ 0.1*y1; y2 ~~ 0.1*y2; y3 ~~ 0.1*y3
"""
CONTEXT = "level: 1\ny ~ 0.3*x\nlevel: 2\ny ~ 0.9*x + 0.2*w\nx ~~ 0.3*x + 0.2*w\nx ~ 3*1"


def by_name(table, column):
    return {(f"{row.lhs}{row.op}{row.rhs}", row.level): getattr(row, column) for row in table.itertuples()}


def truths(population, model, **options):
    """One large replication: its estimates must lie near the truth, so each checks the other."""
    design = {"clusters": 1500, "cluster_size": [4, 9], "replications": 1, "seed": 1}
    table = ss.monte_carlo(population, model, **design | options).parameters
    assert (table.bias.abs() < 4 * table.mean_se).all(), table
    return by_name(table, "truth")


def test_each_level_has_its_covariances():
    data = ss.simulate(FACTORS, clusters=20_000, cluster_size=2, seed=1)
    first, second = (data.iloc[k::2][["y1", "y2", "y3", "w"]].to_numpy() for k in (0, 1))
    lower, upper = np.array([0.8, 0.6, 0.4]), np.array([0.4, 0.3, 0.2])
    between = np.cov(first.T, second.T)[:4, 4:]
    np.testing.assert_allclose(np.cov((first - second).T)[:3, :3] / 2, np.outer(lower, lower) + np.eye(3), atol=0.05)
    np.testing.assert_allclose(between[:3, :3], 1.25 * np.outer(upper, upper) + 0.1 * np.eye(3), atol=0.04)
    np.testing.assert_allclose(between[3], [*(0.5 * upper), 1], atol=0.03)
    assert (first[:, 3] == second[:, 3]).all()


def test_each_cluster_has_its_own_regression():
    data = ss.simulate(SLOPES, clusters=1500, cluster_size=200, seed=1)
    y, x, z, w = (data[name].to_numpy().reshape(1500, 200) for name in "yxzw")
    design = np.stack([np.ones_like(x), x, z], axis=2)
    lines = np.linalg.solve(design.mT @ design, design.mT @ y[..., None])[..., 0]
    np.testing.assert_allclose(lines.mean(axis=0), [2, 0.6, 0.4], atol=0.06)
    np.testing.assert_allclose(np.cov(lines[:, :2].T, w[:, 0])[:2], [[0.75, 0.25, 0.5], [0.25, 0.29, 0.3]], atol=0.06)
    assert (x.mean(), x.var()) == pytest.approx((1, 4), abs=0.03)


@pytest.mark.parametrize(
    "design, sizes",
    [
        ({"clusters": 5, "cluster_size": [2, 3]}, [2, 3, 2, 3, 2]),
        ({"cluster_size": np.array([4, 1, 2])}, [4, 1, 2]),
        ({"n": 10, "clusters": 3}, [4, 3, 3]),
        ({"n": 10, "cluster_size": 4}, [4, 4, 2]),
        ({"clusters": [1, 2], "cluster_size": 3}, [3, 3, 3]),
    ],
)
def test_the_design(design, sizes):
    data = ss.simulate(CONTEXT, cluster="school", seed=1, **design)
    assert data.groupby("school").size().tolist() == sizes


def test_a_value_of_the_cluster_is_missing_for_all_its_rows():
    data = ss.simulate(FACTORS, clusters=2000, cluster_size=4, missing={"w": 0.2, "y1": 0.3}, seed=1)
    gaps = data.isna().groupby(data.cluster).mean()
    assert set(gaps.w) == {0, 1} and len(set(gaps.y1)) == 5
    np.testing.assert_allclose(gaps[["w", "y1", "y2"]].mean(), [0.2, 0.3, 0], atol=0.03)


def test_the_truth_of_random_slopes_goes_by_their_paths():
    found = truths(SLOPES, FITTED_SLOPES)
    assert [found[name, 2] for name in ("b~1", "b~w", "b~~b", "b~~y")] == [0.6, 0.3, 0.2, 0.1]
    fixed = truths("level: 1\ny ~ 0.7*x + 0.4*z\nlevel: 2\ny ~ 0.5*w", FITTED_SLOPES.replace("y ~~ b", "b ~~ 0*b"))
    assert (fixed["b~1", 2], fixed["b~w", 2]) == (0.7, 0)


def test_the_truth_is_in_the_models_units():
    model = "level: 1\nfw =~ NA*a*y1 + b*y2 + c*y3\nfw ~~ 1*fw\nlevel: 2\nfb =~ NA*a*y1 + b*y2 + c*y3\nfb ~ w"
    found = truths(FACTORS, model)
    assert (found["fb=~y1", 2], found["fb~~fb", 2], found["fb~w", 2]) == pytest.approx((0.8, 0.25, 0.25))
    population = 'level: 1\nf =~ 2*y1 + 1*y2 + 1*y3\nf ~ 1*1 + rv("s")*x\nlevel: 2\ns ~ 0.5*1\ny1 ~~ 0*y2 + 0*y3'
    found = truths(population, 'level: 1\nf =~ y1 + y2 + y3\nf ~ rv("s")*x\nlevel: 2\ny1 ~~ y2 + y3')
    assert [found[name, 2] for name in ("s~1", "s~~s", "y1~1", "y2~1")] == pytest.approx([1, 4, 2, 1])


def test_standardized_truths():
    assert truths(CONTEXT, "level: 1\ny ~ x\nlevel: 2\ny ~ x + w", standardized=True)["y~x", 1] == pytest.approx(
        0.3 / 1.09**0.5
    )
    # Within, y has the variance 4 (0.6^2 + 0.29) + 0.16 + 1.
    assert truths(SLOPES, FITTED_SLOPES, standardized=True)["y~z", 1] == pytest.approx(0.4 / 3.76**0.5)


def test_a_treatment_of_clusters_and_its_product_act_as_drawn():
    population, model = (f"level: 1\ny ~ {a}x + {b}x:t\nlevel: 2\ny ~ {a}t" for a, b in (("0.5*", "0.3*"), ("", "")))
    marginals = {"t": stats.bernoulli(0.5)}
    assert set(ss.simulate(population, clusters=30, cluster_size=2, marginals=marginals, seed=1).t) == {0, 1}
    assert truths(population, model, simulation={"marginals": marginals})["y~x:t", 1] == 0.3


def test_groups_missing_values_and_a_named_cluster_column():
    population = "level: 1\ny ~ c(0.2, 0.6)*x\nlevel: 2\ny ~ c(1, 0)*w"
    study = ss.monte_carlo(
        population,
        "@cluster school\nlevel: 1\ny ~ x\nlevel: 2\ny ~ w",
        clusters=[60, 80],
        cluster_size=8,
        simulation={"missing": {"y": 0.1}},
        replications=3,
        seed=1,
    )
    paths = study.parameters.query("op == '~'")
    assert paths[["group", "level", "truth"]].values.tolist() == [[1, 1, 0.2], [1, 2, 1], [2, 1, 0.6], [2, 2, 0]]
    assert (paths.bias.abs() < 3 * paths.mean_se).all()


def test_a_fit_keeps_its_predictors_and_their_latent_means():
    data = ss.simulate(CONTEXT, clusters=1500, cluster_size=[2, 5], missing={"y": 0.1}, seed=2)
    data["kind"] = pd.Categorical(np.random.default_rng(1).choice(["a", "b", "c"], len(data)))
    model = "level: 1\ny ~ x + kind\nlevel: 2\ny ~ x + w"
    fit = ss.sem(model, data, cluster="cluster")
    again = ss.simulate(fit, missing="observed", seed=3)
    assert all(again[name].tolist() == data[name].tolist() for name in ("x", "w", "kind", "cluster"))
    assert again.y.isna().equals(data.y.isna())
    assert truths(fit, model, clusters=None, cluster_size=None)["y~x", 2] == by_name(fit.estimates(), "est")["y~x", 2]
    other = ss.simulate(fit, clusters=7, cluster_size=4, seed=1)
    assert len(other) == 28 and (other.groupby("cluster").w.nunique() == 1).all()


def test_a_named_truth_tells_the_levels_apart():
    model, design = "level: 1\ny ~ x\nlevel: 2\ny ~ x + w", {"clusters": 50, "cluster_size": 5, "replications": 1}
    found = by_name(
        ss.monte_carlo(CONTEXT, model, truth={"y ~ x": [1, 2], "y ~ 1": 3}, seed=1, **design).parameters, "truth"
    )
    assert (found["y~x", 1], found["y~x", 2], found["y~1", 2]) == (1, 2, 3)
    with pytest.raises(ss.SpecificationError, match="Both levels have 'y ~ x'"):
        ss.monte_carlo(CONTEXT, model, truth={"y ~ x": 1}, seed=1, **design)
    with pytest.raises(ss.SpecificationError, match="different levels"):
        ss.monte_carlo(CONTEXT, "y ~ x", seed=1, **design)


@pytest.mark.parametrize(
    "model, options, message",
    [
        (CONTEXT, {"n": 100, "clusters": None, "cluster_size": None}, "number of clusters and their size"),
        (CONTEXT, {"n": 100}, "two of n, clusters and cluster_size"),
        (CONTEXT, {"n": 3, "cluster_size": None}, "cannot fill"),
        (CONTEXT, {"cluster_size": [3, 0]}, "cluster_size takes a whole number"),
        (CONTEXT, {"clusters": [3, 4], "groups": 3}, "2 entries"),
        (CONTEXT, {"family": "t(4)"}, "from a family"),
        (CONTEXT, {"marginals": {"x": stats.chi2(3)}}, "predictors of one level, not x"),
        (CONTEXT + "\ny ~ 0.1*x:w", {}, "product x:w cannot be simulated"),
        (CONTEXT + "\ny ~~ -1*y", {}, "at level 2 that is not positive definite"),
        (SLOPES, {"standardized": True}, "random slopes"),
        ("y ~ 0.5*x", {"n": 10}, "with `level:` blocks"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.simulate(model, **{"clusters": 5, "cluster_size": 3} | options)


def test_resized_clusters_keep_the_variance_between_them():
    data = ss.simulate(CONTEXT, clusters=3000, cluster_size=3, seed=2)
    model = "level: 1\ny ~ x\nlevel: 2\ny ~ x"
    fit = ss.sem(model, data, cluster="cluster")
    again = ss.sem(model, ss.simulate(fit, cluster_size=12, seed=1), cluster="cluster")
    assert again.icc()["x"] == pytest.approx(fit.icc()["x"], abs=0.025)
