"""Random slopes on latent outcomes, against each cluster's whole covariance matrix."""

from contextlib import nullcontext
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import semsyntax as ss
from semsyntax.backends.twolevel import origins, solver
from semsyntax.backends.twolevel.objective import Likelihood
from semsyntax.results.parts import Parts

MODEL = """
level: 1
  f =~ y1 + l2*y2
  f ~ rv("s")*x + b*v
  y3 ~ c*f + d*x
  y1 ~~ e1*y1; y2 ~~ e2*y2; y3 ~~ e3*y3; f ~~ ef*f
  y2 ~ m2*1; y3 ~ m3*1
level: 2
  s ~ ms*1 + g*w
  y1 ~ m1*1
  s ~~ vs*s + cs*y1; y1 ~~ v1*y1
"""
SLEEP = 'level: 1\nReaction ~ rv("s")*Days\nlevel: 2\nReaction ~~ s'


def simulated(n_clusters=30, size=8):
    rng = np.random.default_rng(3)
    cluster = np.repeat(np.arange(n_clusters), size)
    w, slope, intercept = rng.normal(size=(3, n_clusters))[:, cluster]
    x, v, noise, *errors = rng.normal(size=(6, len(cluster)))
    f = (0.5 + 0.3 * w + 0.5 * slope) * (x + 1) + 0.4 * v + noise
    items = pd.DataFrame({"y1": f + intercept, "y2": 0.8 * f, "y3": 0.5 * f + 0.2 * x}) + np.transpose(errors)
    return items.mask(rng.random(items.shape) < 0.15).assign(x=x + 1, v=v, w=w, cluster=cluster)


@cache
def fitted():
    return ss.sem(MODEL, simulated(), cluster="cluster")


def written_out(p, rows):
    """The observed values, their means and covariances, and their covariances with each row's factor and the slope."""
    loadings, x, n = np.array([1, p["l2"], p["c"]]), rows["x"].to_numpy(), len(rows)
    slope = p["ms"] + p["g"] * rows["w"].iloc[0]
    factor = slope * x + p["b"] * rows["v"].to_numpy()
    mean = np.outer(factor, loadings) + np.outer(x, [0, 0, p["d"]]) + [p["m1"], p["m2"], p["m3"]]
    design = np.column_stack([np.kron(x, loadings), np.tile([1, 0, 0], n)])
    between = np.array([[p["vs"], p["cs"]], [p["cs"], p["v1"]]])
    within = p["ef"] * np.outer(loadings, loadings) + np.diag([p["e1"], p["e2"], p["e3"]])
    covariance, with_slope = np.kron(np.eye(n), within) + design @ between @ design.T, between[0] @ design.T
    with_latent = np.vstack([np.kron(np.eye(n), p["ef"] * loadings) + np.outer(x, with_slope), with_slope])
    values = rows[["y1", "y2", "y3"]].to_numpy().ravel()
    seen = ~np.isnan(values)
    return (values - mean.ravel())[seen], covariance[np.ix_(seen, seen)], np.append(factor, slope), with_latent[:, seen]


def test_likelihood_and_scores():
    fit, total, scores = fitted(), 0.0, []
    estimates = fit.estimates().set_index("label")["est"]
    for _, rows in simulated().groupby("cluster"):
        residuals, covariance, means, with_latent = written_out(estimates, rows)
        total += multivariate_normal.logpdf(residuals, cov=covariance)
        scores.append(means + with_latent @ np.linalg.solve(covariance, residuals))
    assert fit.converged and fit.measures()["logl"] == pytest.approx(total, abs=1e-8)
    np.testing.assert_allclose(fit.factor_scores()["f"], np.array(scores)[:, :-1].ravel(), atol=1e-9)
    np.testing.assert_allclose(fit.factor_scores(level=2)["s"], np.array(scores)[:, -1], atol=1e-9)


def test_derivatives_by_the_parameters():
    parts = Parts(fitted())
    likelihood, at = Likelihood(parts.problem), parts.solution.parameters * 1.1
    ahead, behind = ([likelihood(at + step) for step in sign * 1e-5 * np.eye(len(at))] for sign in (1, -1))
    np.testing.assert_allclose(
        [(a.value - b.value) / 2e-5 for a, b in zip(ahead, behind)], likelihood(at).gradient(), 1e-5
    )
    changes = [(a.gradient() - b.gradient()) / 2e-5 for a, b in zip(ahead, behind)]
    np.testing.assert_allclose(changes, likelihood(at).hessian(), rtol=1e-6, atol=1e-5)


def test_level_1_is_standardized_by_its_average_variance():
    data = ss.datasets.sleep_study()
    fit = ss.sem(SLEEP, data, cluster="Subject")
    explained = (10.467286**2 + 32.68219) * data["Days"].var(ddof=0)
    assert fit.r_squared()[1, "Reaction"] == pytest.approx(explained / (explained + 654.941), rel=1e-5)
    row = fit.standardized_solution().query("lhs == 'Reaction' and op == '~~' and level == 1").iloc[0]
    assert row["est"] == pytest.approx(1 - fit.r_squared()[1, "Reaction"]) and row["se"] > 0


@pytest.mark.parametrize("options", [{}, {"fixed_x": True, "estimator": "MLR"}])
def test_a_fixed_slope_is_nested_in_a_random_one(options):
    """With a predictor of both levels, which the model with the slope regresses on the design."""
    data = ss.datasets.twolevel_demo().query("cluster <= 60")
    text = "level: 1\ny1 ~ {}x1 + y2\nlevel: 2\ny1 ~ y2 + w1\n{}"
    fixed, pinned, free = (
        ss.sem(text.format(*own), data, cluster="cluster", **options)
        for own in (("", ""), ('rv("s")*', "s ~~ 0*s"), ('rv("s")*', "s ~~ y1"))
    )
    assert pinned.measures()["logl"] == pytest.approx(fixed.measures()["logl"], abs=1e-6)
    tests = [ss.compare(strict=own, free=free).loc["strict", ["chisq_diff", "df_diff"]] for own in (fixed, pinned)]
    np.testing.assert_allclose(*tests, rtol=1e-4)
    if not options:
        assert tests[0].tolist() == pytest.approx([2 * (free.measures()["logl"] - fixed.measures()["logl"]), 2])


def test_a_random_slope_is_not_nested_in_a_larger_model_without_one():
    data = ss.datasets.twolevel_demo().query("cluster <= 60")
    sloped = ss.sem('level: 1\ny1 ~ rv("s")*x1 + 0*x2 + 0*x3\nlevel: 2\ny1 ~~ y1', data, cluster="cluster")
    larger = ss.sem("level: 1\ny1 ~ x1 + x2 + x3\nlevel: 2\ny1 ~~ y1", data, cluster="cluster")
    with pytest.warns(ss.ModelWarning, match="not nested"):
        assert np.isnan(ss.compare(larger, sloped)["pvalue"]).all()


@pytest.mark.filterwarnings("ignore:.*Heywood")
def test_groups_have_slopes_of_their_own():
    data = ss.datasets.twolevel_demo().assign(half=lambda d: d["cluster"] > 100)
    model = 'level: 1\ny1 ~ rv("s")*x1\nlevel: 2\ny1 ~~ s\n'
    both = ss.sem(f"group: 1\n{model}group: 2\n{model}", data, cluster="cluster", group="half")
    apart = [ss.sem(model, own, cluster="cluster") for _, own in data.groupby("half")]
    assert both.measures()["logl"] == pytest.approx(sum(own.measures()["logl"] for own in apart))
    np.testing.assert_allclose(
        both.factor_scores(level=2), pd.concat(own.factor_scores(level=2) for own in apart), 1e-4
    )


@pytest.mark.parametrize("member", ["tests", "implied", "residuals", "effects", "reliability"])
def test_what_needs_one_covariance_matrix_is_refused(member):
    with pytest.raises(ss.SpecificationError, match="random slopes"):
        getattr(fitted(), member)()


@pytest.mark.parametrize(
    ("between", "moved"),
    [("y1 + s ~ w1\ny1 ~~ s", {"x1", "w1"}), ("y1 + s ~ w1", {"w1"}), ("y1 ~ m*1 + w1\nm == 1", set())],
)
def test_far_origins_are_moved_only_where_the_model_stays_the_same(between, moved, monkeypatch):
    data = ss.datasets.twolevel_demo().query("cluster <= 60").eval("y1 = y1 + x1 * w2\nx1 = x1 + 3\nw1 = w1 - 4")
    model, shifted, carried = f'level: 1\ny1 ~ rv("s")*x1\nlevel: 2\n{between}', [], solver.carried_back
    direct = ss.sem(model, data, cluster="cluster", estimator="MLR").estimates()

    def watched(*arguments):
        found = carried(*arguments)
        shifted.extend(arguments[2] if found else ())
        return found

    monkeypatch.setattr(origins, "FAR", 2.0)
    monkeypatch.setattr(solver, "carried_back", watched)
    with nullcontext() if "x1" in moved else pytest.warns(ss.EstimationWarning, match="Subtract a typical value"):
        fit = ss.sem(model, data, cluster="cluster", estimator="MLR")
    assert set(shifted) == moved
    np.testing.assert_allclose(fit.estimates()[["est", "se"]], direct[["est", "se"]], rtol=1e-4, atol=1e-7)


def test_calendar_years():
    data = ss.datasets.sleep_study()
    fits = (ss.sem(SLEEP, data.assign(Days=data["Days"] + first), cluster="Subject") for first in (0, 2000))
    np.testing.assert_allclose(*(own.estimates().query("lhs == 's' and rhs != 'Reaction'")["z"] for own in fits), 1e-5)


def test_modification_indices_are_near_the_likelihood_ratios():
    data, model = simulated(120).dropna(), 'level: 1\ny3 ~ rv("s")*x + 0*v\nlevel: 2\ny3 ~~ y3'
    fit = ss.sem(model, data, cluster="cluster")
    indices = fit.modification_indices().set_index(["lhs", "op", "rhs"])["mi"]
    for key, wider in ((("y3", "~", "v"), model.replace("0*", "")), (("s", "~~", "y3"), model + "\ns ~~ y3")):
        ratio = 2 * (ss.sem(wider, data, cluster="cluster").measures()["logl"] - fit.measures()["logl"])
        assert indices[key] == pytest.approx(ratio, rel=0.25)


def test_requests_on_a_random_path_point_to_its_mean():
    data = ss.datasets.sleep_study()
    with pytest.raises(ss.SpecificationError, match=r"random slope s(.|\n)*s ~ m\*1"):
        ss.sem(SLEEP, data, cluster="Subject").wald_test("Reaction ~ Days")
    with pytest.warns(ss.ModelWarning, match="is random; a label ties its mean"):
        ss.check(SLEEP, groups=2, group_equal=["regressions"])


@pytest.mark.filterwarnings("error")
def test_a_predictor_of_level_2_with_a_variance_keeps_its_gaps():
    data = simulated(60).dropna()
    data["w"] = data["w"].mask(data["cluster"] < 3)
    fit = ss.sem('level: 1\ny1 ~ rv("s")*x\nlevel: 2\ny1 + s ~ w\nw ~~ w', data, cluster="cluster")
    assert fit.measures()["ntotal"] == len(data)


def test_a_cross_level_product_takes_a_nominal_part():
    data, model = simulated().dropna(), "level: 1\ny1 ~ x + x:w\nlevel: 2\ny1 ~ w"
    codes = (data["w"] > 0, np.where(data["w"] > 0, "yes", "no"))
    fits = [ss.sem(model, data.assign(w=own), cluster="cluster") for own in codes]
    np.testing.assert_allclose(*(fit.estimates()["est"] for fit in fits), atol=1e-6)


def test_a_product_of_a_split_predictor_is_warned_of():
    with pytest.warns(ss.EstimationWarning, match="y2:v is at level 1 alone, and its part y2 at both"):
        ss.sem("level: 1\ny1 ~ y2 + v + y2:v\nlevel: 2\ny1 ~ y2", simulated().dropna(), cluster="cluster")


def test_a_variance_of_zero_standardizes_to_nothing_infinite():
    fit = ss.sem(
        "level: 1\nReaction ~ Days\nlevel: 2\nReaction ~~ 0*Reaction", ss.datasets.sleep_study(), cluster="Subject"
    )
    assert np.isnan(fit.estimates(standardized=True).query("level == 2 and op == '~1'")["std_all"]).all()
