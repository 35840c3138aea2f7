import numpy as np
import pandas as pd
import pytest
from scipy import stats

import semsyntax as ss
from semsyntax.errors import silenced
from tests.benchmarks.workloads import copula_mixed
from tests.reference import HS_MODEL, assert_matches, fit_case, load_case

VISUAL = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\n"


def quick(model, data, **options):
    with silenced():
        return ss.fit(model, data, **{"margins": "rank", "draws": 300, "warmup": 60, "chains": 2, "seed": 1} | options)


def means(fit):
    return fit.draws().mean()


@pytest.mark.parametrize("name", ["copula_ordinal", "copula_rank"])
def test_reference_cases_converge_by_default(name):
    case = load_case(name)
    fit = fit_case(case)
    assert_matches(fit, case)
    assert fit.converged and not fit.notes


def test_political_risk():
    fit = fit_case(load_case("copula_political_risk"))
    assert fit.converged and not fit.notes
    pair = fit.copula_estimates().set_index(["lhs", "rhs"]).loc["barb2", "gdpw2"]
    # Murray et al. (2013), section 5.
    assert pair["est"] == pytest.approx(-0.56, abs=0.02)
    assert [pair["hpd_lower"], pair["hpd_upper"]] == pytest.approx([-0.73, -0.40], abs=0.035)
    # The plain sampler of tests/benchmarks/copula_plain.py, which shares no code with the package.
    assert means(fit).to_numpy()[:5] == pytest.approx([0.906, -0.707, 0.859, 0.882, 0.771], abs=0.008)


def test_an_increasing_transformation_changes_no_draw(holzinger):
    bent = holzinger.assign(x1=np.exp(3 * holzinger.x1), x5=-1 / holzinger.x5)
    assert quick(VISUAL, holzinger, draws=20).draws().equals(quick(VISUAL, bent, draws=20).draws())


@pytest.mark.parametrize("extra", ["", "textual ~ x7 + x8", "@group school\n@equal loadings"])
def test_no_result_depends_on_the_codes_of_categories(holzinger, extra):
    names = [f"x{j}" for j in range(1, 9 if "x8" in extra else 7)]
    codes = holzinger[names].apply(pd.qcut, q=3, labels=False).mask(np.eye(301, len(names), dtype=bool))
    numbers = codes.apply(lambda column: column.map({0: -4e6, 1: 2.0, 2: 2.5}))
    levels = pd.CategoricalDtype(["never", "unused", "at times", "always"], ordered=True)
    words = codes.apply(lambda column: column.map({0: "never", 1: "at times", 2: "always"})).astype(levels)

    @silenced()
    def results(frame):
        margins = dict.fromkeys(names, "ordinal")
        fit = quick(VISUAL + extra, frame.assign(school=holzinger.school), margins=margins, draws=8, warmup=20)
        tables = fit.estimates(standardized=True), fit.copula_estimates(), fit.factor_scores(), fit.kendall_check(4)
        return [*(table.to_csv() for table in tables), *map(str, (fit.summary(), fit.measures(), fit.residuals()))]

    assert results(codes) == results(numbers) == results(words)


@pytest.mark.parametrize("extra", ["", "@group school", "@group school\n@equal loadings"])
def test_draws_depend_on_the_seed_alone(holzinger, extra):
    first = quick(VISUAL + extra, holzinger, draws=20, n_jobs=1).draws()
    assert first.equals(quick(VISUAL + extra, holzinger, draws=20, n_jobs=2, std_lv=True).draws())
    assert not first.equals(quick(VISUAL + extra, holzinger, draws=20, seed=2).draws())


def test_thinning_keeps_every_third_draw(holzinger):
    every, thinned = (quick(VISUAL, holzinger, draws=30 // thin, thin=thin).draws() for thin in (1, 3))
    assert np.array_equal(every.to_numpy()[2::3], thinned.to_numpy())


def test_normal_margins_agree_with_maximum_likelihood_in_any_units(holzinger):
    model = HS_MODEL + "\nvisual =~ x9\nx7 ~~ x8\ntextual ~ ageyr + sex\nspeed ~ visual\n"
    expected = ss.sem(model, holzinger).estimates(standardized=True)
    fit = quick(model, holzinger.assign(x2=1e6 * holzinger.x2 - 5), margins={"x1": "rank"}, draws=600)
    found = fit.estimates(standardized=True)
    assert found[["lhs", "op", "rhs"]].equals(expected[["lhs", "op", "rhs"]])
    assert (abs(found["std_all"] - expected["std_all"]) <= 0.8 * found["se"] + 0.01).all()


def test_missing_at_random_does_not_bias_the_loadings_and_mixing_holds_up():
    model, frame = copula_mixed(np.random.default_rng(1), 3000, 0.3)
    model = "f1 =~ x1 + x2 + x3 + x4\nf2 =~ x5 + x6 + x7 + x8"
    loadings = quick(model, frame).estimates().query("op == '=~'")
    assert loadings["est"][1::2].mean() == pytest.approx(0.7, abs=0.025)
    assert loadings["ess_bulk"].median() > 60


def test_shared_loadings_are_equal_on_the_correlation_scale(holzinger):
    model = VISUAL.replace("x1", "1*x1") + "textual ~ visual\n@group school\n@equal loadings\n@partial visual =~ x2"
    coarse = holzinger.assign(
        x3=holzinger.x3.round().mask((holzinger.x3.round() == 2) & (holzinger.school == "Pasteur"))
    )
    draws = quick(model, coarse).draws()
    for name in ("visual=~x1", "visual=~x3", "textual=~x6"):
        assert draws[name].equals(draws[f"{name}.g2"])
    assert not draws["visual=~x2"].equals(draws["visual=~x2.g2"])
    assert draws["textual=~x6"].mean() == pytest.approx(0.84, abs=0.04)


def test_fixed_values_and_labels_hold_for_scaled_loadings(holzinger):
    fit = quick("f =~ a*x4 + a*x5 + -0.8*x6\ng =~ 0.9*x1\nx4 ~~ u*x4\nshare := a^2 + u", holzinger.eval("x6 = -x6"))
    table = fit.estimates().set_index(["lhs", "op", "rhs"]).sort_index()["est"]
    assert table["f", "=~", "x4"] == table["f", "=~", "x5"] == pytest.approx(0.86, abs=0.03)
    assert [table["x6", "~~", "x6"], table["x1", "~~", "x1"]] == pytest.approx([0.36, 0.19])
    assert fit.draws()["share"].to_numpy() == pytest.approx(1)


def test_a_single_indicator_is_its_factor(holzinger):
    fit = quick(VISUAL + "age =~ ageyr\n@prior precision: g_wishart", holzinger)
    table = fit.estimates().set_index(["lhs", "op", "rhs"])["est"]
    assert (table["age", "=~", "ageyr"], table["ageyr", "~~", "ageyr"]) == (1, 0)
    assert table["textual", "~~", "age"] == pytest.approx(-0.25, abs=0.06)


def test_the_first_indicator_sets_the_sign_in_every_order(holzinger):
    draws = quick(HS_MODEL + "\ng =~ visual + textual + speed", holzinger.eval("x1 = -x1")).draws()
    signs = np.sign(draws[["visual=~x1", "visual=~x3", "textual=~x4", "g=~visual", "g=~textual"]])
    assert (signs == [1, -1, 1, 1, -1]).all(axis=None)


def test_a_weak_first_indicator_does_not_split_the_other_loadings(holzinger):
    noise = stats.norm.rvs(size=len(holzinger), random_state=5)
    draws = quick("f =~ noise + x4 + x5 + x6", holzinger.assign(noise=noise)).draws()
    assert draws["f=~noise"].min() < 0 < draws["f=~noise"].mean()
    assert draws["f=~x4"].std() < 0.05


def test_a_bifactor_model_is_recovered():
    rng = np.random.default_rng(4)
    loadings = np.column_stack([np.full(9, 0.6), np.kron(np.eye(3), np.full((3, 1), 0.5))])
    responses = rng.normal(size=(1500, 4)) @ loadings.T + np.sqrt(0.39) * rng.normal(size=(1500, 9))
    frame = pd.DataFrame(np.digitize(responses, [-0.5, 0.3, 1]), columns=[f"x{j}" for j in range(1, 10)])
    fit = quick(f"{HS_MODEL}\ng =~ {' + '.join(frame)}", frame, orthogonal=True, draws=150)
    found = fit.estimates().query("op == '=~'")
    assert (abs(found["est"] - np.repeat([0.5, 0.6], 9)) < 3.5 * found["se"]).all()


def test_normal_scores_are_an_option_that_the_summary_shows(holzinger):
    exact, plugged = (quick(VISUAL, holzinger, draws=1500, normal_scores=flag) for flag in (False, True))
    assert "normal scores plugged in: x1, x2, x3, x5 and x6" in str(plugged.summary())
    assert "normal scores" not in str(exact.summary())
    assert 0 < abs(means(exact) - means(plugged)).max() < 0.05


def test_short_chains_are_reported(holzinger):
    with pytest.warns(ss.errors.ConvergenceWarning, match="longer chains"):
        assert not ss.fit(VISUAL, holzinger, margins="rank", draws=10, warmup=0, seed=1).converged


@pytest.mark.parametrize("written", ["", "x1 ~~ 0*x1"])
def test_a_single_indicator_may_be_an_outcome(holzinger, written):
    model = "textual =~ x4 + x5 + x6\n{} ~ textual\n"
    wrapped = quick(model.format("seeing") + f"seeing =~ x1\n{written}", holzinger)
    assert means(wrapped)["seeing~textual"] == pytest.approx(
        means(quick(model.format("x1"), holzinger))["x1~textual"], abs=0.02
    )
