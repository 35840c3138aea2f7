import numpy as np
import pandas as pd
import pytest
from scipy import stats

import semsyntax as ss
from semsyntax import pipeline as stages
from tests.reference import HS_MODEL, by_parameter, load_data

POPULATION = "f =~ 0.8*x1 + 0.6*x2 + 0.7*x3 + 0.5*x4\n"
MODEL = "f =~ x1 + x2 + x3 + x4\n"
LOADINGS = np.array([0.8, 0.6, 0.7, 0.5])


def test_the_moments_are_the_models():
    data = ss.simulate(POPULATION + "x1 ~~ 0.3*x1 + 0.2*x2\nf ~ 2*1", 200_000, seed=1)
    expected = np.outer(LOADINGS, LOADINGS) + np.diag([0.3, 1, 1, 1])
    expected[0, 1] = expected[1, 0] = expected[0, 1] + 0.2
    np.testing.assert_allclose(data.cov(), expected, atol=0.02)
    np.testing.assert_allclose(data.mean(), 2 * LOADINGS, atol=0.01)


def test_standardized_gives_unit_variances():
    data = ss.simulate(POPULATION + "f ~ 0.5*z\ny ~ 0.4*f + 0.3*x1", 200_000, seed=1, standardized=True)
    np.testing.assert_allclose(data.var(), 1, atol=0.015)


def test_a_seed_fixes_the_data():
    first, again, other = (ss.simulate(POPULATION, 5, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("family", "cdf"),
    [
        ("t(4)", stats.t(4).cdf),
        ("contaminated(0.2, 0.1)", lambda x: 0.8 * stats.norm.cdf(x) + 0.2 * stats.norm.cdf(x * 0.1**0.5)),
        ("slash(2)", lambda x: stats.norm.cdf(np.outer(x, np.linspace(5e-4, 1 - 5e-4, 1000) ** 0.25)).mean(axis=1)),
    ],
)
def test_families(family, cdf):
    assert stats.kstest(ss.simulate(f"x ~~ 1*x\n@family {family}", 5000, seed=1)["x"], cdf).pvalue > 0.01


def test_margins():
    text = POPULATION + "x1 | -1*t1 + 0.5*t2\n@margin x2: binary\n@margin x3: ordinal"
    data = ss.simulate(text, 100_000, seed=1, marginals={"x4": stats.expon()})
    shares = {name: data[name].value_counts(normalize=True).sort_index() for name in ("x1", "x2", "x3")}
    np.testing.assert_allclose(shares["x1"], np.diff(stats.norm.cdf([-np.inf, -1, 0.5, np.inf])), atol=0.005)
    assert shares["x2"].to_dict() == pytest.approx({0: 0.5, 1: 0.5}, abs=0.005)
    np.testing.assert_allclose(shares["x3"], 0.2, atol=0.005)
    assert stats.kstest(data["x4"], stats.expon().cdf).pvalue > 0.01


def test_groups_and_holes():
    data = ss.simulate(POPULATION + "f ~ c(0, 1)*1\n@group arm: a, b", [9000, 11000], seed=1, missing={"x2": 0.3})
    assert data.groupby("arm")["x1"].agg(["size", "mean"]).to_numpy() == pytest.approx(
        np.array([[9000, 0], [11000, 0.8]]), abs=0.04
    )
    assert data.isna().mean().tolist() == pytest.approx([0, 0.3, 0, 0, 0], abs=0.01)
    low = ss.simulate(POPULATION, 100, seed=1, missing=lambda frame, rng: frame < 0)
    assert low.min().min() >= 0


def test_from_a_fit():
    data = load_data("holzinger_swineford_missing")
    fit = ss.sem(HS_MODEL + "visual ~ sex", data)
    again = ss.simulate(fit, seed=1, missing="observed")
    pd.testing.assert_frame_equal(again.isna(), data[again.columns].isna())
    assert (again.sex == data.sex).all()
    large = ss.simulate(fit, 200_000, seed=1)
    np.testing.assert_allclose(large.cov(), fit.implied().cov, atol=0.02)
    np.testing.assert_allclose(large.mean(), fit.implied().mean, atol=0.01)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (MODEL, {}, "`f =~ x2` has no value"),
        (POPULATION + "@family t", {}, "give its arguments"),
        (POPULATION + "x1 ~~ 3*x2", {}, "not positive definite"),
        ("f =~ 1.5*x1 + 0.5*x2", {"standardized": True}, "paths into x1 explain more"),
        (POPULATION + "x1 | 1*t1 + 0*t2", {}, "do not increase"),
        ("y ~ start(0.1)*a*x\na == 0.8", {}, "break this constraint"),
        (POPULATION, {"missing": 1.5}, "rate"),
        (POPULATION, {"missing": {"x9": 0.1}}, "x9 is not"),
    ],
)
def test_impossible_populations_are_refused(model, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.simulate(model, 10, **options)


def test_a_study_recovers_the_theory_of_a_regression():
    study = ss.monte_carlo("y ~ 0.2*x", "y ~ b*x\ntwice := 2*b", n=100, replications=600, seed=1, measures=["ntotal"])
    rows = by_parameter(study.parameters)
    slope = rows["y", "~", "x", 1]
    assert slope["rmse"] == pytest.approx(97**-0.5, rel=0.08)
    assert slope["coverage"] == pytest.approx(0.945, abs=0.025)
    assert slope["power"] == pytest.approx(0.52, abs=0.06)
    assert rows["y", "~~", "y", 1]["bias"] == pytest.approx(-0.02, abs=0.015)
    assert rows["twice"]["truth"] == pytest.approx(0.4)
    assert (study.measures["ntotal"] == 100).all()


@pytest.mark.parametrize(
    ("population", "options"),
    [
        (POPULATION + "f ~ 0.5*z\nf ~ 2*1\nf ~~ 2*f", {"meanstructure": True}),
        (POPULATION.replace("0.8", "-0.8") + "f ~ 0.5*z\nf ~~ 2*f", {"std_lv": True}),
        (
            POPULATION + "f ~ 0.5*z\nf ~ c(1, 2)*1\nf ~~ c(2, 3)*f",
            {"std_lv": True, "group_equal": ["loadings", "intercepts"]},
        ),
        (POPULATION + "f ~ 0.5*z\n@margin x1, x2, x3: ordinal\nx1 ~~ 2*x1", {"ordered": ["x1", "x2", "x3"]}),
    ],
)
def test_the_truth_is_in_the_fitted_models_metric(population, options):
    rows = ss.monte_carlo(population, MODEL + "f ~ z", n=50_000, replications=1, seed=1, **options).parameters
    assert (rows["bias"].abs() < 4 * rows["mean_se"]).all()


def test_a_study_compiles_once_and_counts_failures(monkeypatch):
    compiled = []
    original = stages.compile_for
    monkeypatch.setattr(stages, "compile_for", lambda *arguments: compiled.append(1) or original(*arguments))

    def population(n, rng):
        return pd.DataFrame({"x": rng.normal(size=n) * (rng.random() < 0.7), "y": rng.normal(size=n)})

    with pytest.warns(ss.ConvergenceWarning, match="of 40 replications failed.*x is constant"):
        study = ss.monte_carlo(population, "y ~ x", n=30, replications=40, seed=1, truth={"y ~ x": 0, "y ~~ y": 1})
    assert compiled == [1]
    assert len(study.failures) + study.estimates["replication"].nunique() == 40
    assert 4 < len(study.failures) < 22


def test_the_truth_follows_a_metric_that_constraints_set():
    effects_coded = "f =~ NA*x1 + a*x1 + b*x2 + c*x3 + d*x4\na + b + c + d == 4"
    truth = ss.monte_carlo(POPULATION, effects_coded, n=200, replications=1, seed=1).parameters["truth"]
    np.testing.assert_allclose(truth[:4], LOADINGS / LOADINGS.mean(), atol=1e-5)
    with pytest.warns(ss.ModelWarning, match="break the model's equalities"):
        ss.monte_carlo(POPULATION, "f =~ x1 + a*x2 + a*x3 + x4", n=200, replications=1, seed=1)


@pytest.fixture
def answers(holzinger):
    return holzinger.assign(x1=pd.qcut(holzinger.x1, 3, labels=["low", "middle", "high"]), age=12 * holzinger.ageyr)


def test_from_a_copula_fit_in_the_datas_own_units(answers):
    data = answers.assign(x3=50 * answers.x3)
    fit = ss.sem("f =~ x1 + x2 + x3 + x9\nx9 ~ age\n@margin x1: ordinal", data, draws=500, seed=1)
    drawn, numeric = ss.simulate(fit, 20_000, seed=1), ["x2", "x3", "x9", "age"]
    np.testing.assert_allclose(drawn[numeric].std(), data[numeric].std(), rtol=0.03)
    np.testing.assert_allclose(drawn[numeric].corr(), fit.implied().cov.loc[numeric, numeric], atol=0.03)
    assert drawn.x1.value_counts(normalize=True).to_dict() == pytest.approx(
        data.x1.value_counts(normalize=True).to_dict(), abs=0.02
    )
    assert "age ~~" not in fit.summary()
    with pytest.raises(ss.SpecificationError, match="standardized=True"):
        ss.monte_carlo(fit, "f =~ x2 + x3 + x9", n=100, replications=1)


def test_numbers_are_not_taken_for_text_categories(answers):
    fit = ss.cfa("f =~ x1 + x2 + x3", answers, ordered=["x1"])
    with pytest.raises(ss.DataError, match="category 1, which the fitted data do not have. They have 'low'"):
        fit.factor_scores(answers.assign(x1=1))
