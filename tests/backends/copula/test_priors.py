"""The default priors, and the warning of a prior that overrides the data."""

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from tests.backends.copula.test_fits import VISUAL, means, quick
from tests.benchmarks.copula_coverage import Design

TEXTUAL = "f =~ x4 + x5 + x6\n"


def pulls(fit):
    return " ".join(note for note in fit.notes if "priors pull" in note)


def mean_loading(fit):
    return fit.estimates().query("op == '=~'")["est"].mean()


@pytest.mark.parametrize(("variant", "items"), [("", 50), ("20% missing", 50), ("equal in two groups", 40)])
def test_many_items_are_not_shrunk(variant, items):
    design = Design(items, 80, (0.7, 0.7), 1, variant)
    frame, options = design.data(np.random.default_rng(3)), {"chains": 1, "draws": 150, "check": False}
    learned = quick(design.model(), frame, **options)
    murray = quick(design.model(), frame, priors={"loadings": "gdp(3, 1)"}, **options)
    # Five categories leave 0.9 of a correlation near 0.5.
    expected = np.sqrt(frame.drop(columns="half").corr().to_numpy()[np.triu_indices(items, 1)].mean() / 0.9)
    assert mean_loading(learned) == pytest.approx(expected, abs=0.03)
    assert mean_loading(murray) < expected - 0.05
    assert not pulls(learned)
    assert variant or "the mean loading of f0" in pulls(murray)


@pytest.fixture(scope="module")
def years():
    rng = np.random.default_rng(2)
    year = rng.integers(1990, 2021, 300).astype(float)
    outcome = 0.005 * (year - 2003) ** 2 + rng.normal(size=300)
    return pd.DataFrame({"year": year, "square": year**2, "z": rng.normal(size=300), "y": outcome})


@pytest.mark.parametrize("more", ["", " + 0.01*z"])
def test_the_default_stays_weak_under_collinear_predictors(years, more):
    expected = ss.sem("y ~ year + square", years).estimates(standardized=True)["std_all"][:2]
    fit = quick("y ~ year + square" + more, years)
    found = fit.estimates()[:2]
    assert fit.converged and not pulls(fit)
    assert (abs(found["est"] - expected) < 0.5 * found["se"]).all()
    assert (found["se"] < abs(expected) / 4).all()


@pytest.fixture(scope="module")
def close_fit():
    """Sixteen rows, predictors that correlate 0.99, and an R² of 0.995."""
    rng = np.random.default_rng(1)
    trend, a, b, c, noise, w = rng.normal(size=(6, 16))
    frame = pd.DataFrame({"a": trend + 0.1 * a, "b": trend + 0.1 * b, "c": trend + 0.5 * c, "w": w})
    return frame.assign(y=2.5 * frame.a - 1.2 * frame.b - 0.5 * frame.c + 0.06 * noise)


@pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")
@pytest.mark.parametrize("prior", ["", "@prior regressions: gdp(3, 2)"])
def test_a_close_fit_to_few_collinear_rows_is_left_alone_or_reported(close_fit, prior):
    model = "y ~ a + b + c\nw ~ c\nw ~~ 0*y\n"
    expected = ss.sem(model, close_fit).estimates(standardized=True)["std_all"][:3]
    fit = ss.sem(model + prior, close_fit, margins={"w": "rank"}, draws=1000, seed=1)
    gaps = abs(fit.estimates()["est"][:3] - expected) / fit.estimates()["se"][:3]
    assert "`y ~ b`" in pulls(fit) if prior else gaps.max() < 0.25 and not pulls(fit)


@pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")
def test_the_default_stays_weak_under_collinear_factors():
    rng = np.random.default_rng(0)
    f, other, noise = rng.normal(size=(3, 100))
    g = 0.92 * f + 0.39 * other
    items = {f"{name}{k}": own + 0.4 * rng.normal(size=100) for name, own in (("a", f), ("b", g)) for k in range(4)}
    frame = pd.DataFrame(items).assign(y=2 * f - 1.6 * g + 0.4 * noise)
    model = "f =~ a0 + a1 + a2 + a3\ng =~ b0 + b1 + b2 + b3\ny ~ f + g\n"
    expected = ss.sem(model, frame).estimates(standardized=True).query("op == '~'")["std_all"]

    def gap(prior):
        fit = ss.sem(model + prior, frame, margins={"a0": "rank"}, draws=500, seed=1)
        found = fit.estimates().query("op == '~'")
        return (abs(found["est"].to_numpy() - expected.to_numpy()) / found["se"]).max()

    assert gap("") < min(0.6 * gap("@prior regressions: gdp(3, 2)"), 1)


@pytest.mark.parametrize(
    ("model", "named"),
    [
        (TEXTUAL + "@prior loadings: normal(0, 0.1)", "`f =~ x5`"),
        (TEXTUAL + "@prior loadings: normal(0, 0.01)", "`f =~ x5` is 0.0"),
        (TEXTUAL + "@prior loadings: normal(0, 0.1)\n@group school\n@equal loadings", "`f =~ x5 (group 1)`"),
        (TEXTUAL + "@prior precision: g_wishart(300)", "`f =~ x5`"),
        (VISUAL + "@prior factor_correlations: lkj(500)", "`visual ~~ textual`"),
        (TEXTUAL + 'f ~ prior("normal(-0.3, 0.05)")*x1', "`f ~ x1`"),
    ],
)
def test_a_prior_that_overrides_the_data_is_reported(holzinger, model, named):
    assert named in pulls(quick(model, holzinger))


def test_the_pull_is_a_warning_that_quotes_the_data(years):
    expected = ss.sem("y ~ year + square", years).estimates(standardized=True)["std_all"][1]
    with pytest.warns(ss.errors.EstimationWarning, match="priors pull") as caught:
        ss.sem("y ~ year + square\n@prior regressions: gdp(3, 1)", years, margins="rank", draws=300, seed=1)
    quoted = str(caught[0].message).split("`y ~ square`")[1].split("from the ")[1].split()[0]
    assert float(quoted) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    "model",
    [
        VISUAL + "@prior cross_loadings: normal(0, 0.1)",
        VISUAL + "@prior loadings: normal(0, 1)",
        "f =~ x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 + x9",
        "f =~ x4 + x5 + x6 + x1 + x2 + x3\ng =~ x5 + x6 + x1 + x2 + x3\nf ~~ 0*g",
    ],
)
def test_weak_priors_misfit_and_free_rotation_raise_no_alarm(holzinger, model):
    notes = quick(model, holzinger.assign(x2=holzinger.x2.mask(holzinger.x1 > 5.5))).notes
    assert all("longer chains" in note for note in notes)


def test_a_written_gdp_has_a_fixed_scale_and_the_summary_tells_them_apart(holzinger):
    model = VISUAL + "textual ~ visual + ageyr\n"
    default, written = (quick(model + more, holzinger, draws=10) for more in ("", "@prior loadings: gdp(6, 5)"))
    assert "loadings (unscaled): gdp(6, s), with s ~ gamma(2, 0.4)" in str(default.summary())
    assert "loadings (unscaled): gdp(6, 5)" in str(written.summary())
    assert not means(default).equals(means(written))
