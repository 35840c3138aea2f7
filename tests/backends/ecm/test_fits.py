import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import semsyntax as ss
from tests.reference import FOLDER, HS_MODEL, assert_matches, by_parameter, case_names, fit_case, load_case

ITEMS = [f"x{k}" for k in range(1, 10)]
POPULATION = "f =~ 1*a + 0.8*b + 0.7*c + 0.9*d + 0.6*e\n"
ONE_FACTOR = "f =~ a + b + c + d + e\n"


def free(fit, column="est"):
    return fit.estimates().query("free")[column].to_numpy()


@pytest.mark.parametrize("name", case_names("ecm_"))
def test_reference_cases(name):
    case = load_case(name)
    fit = fit_case(case)
    assert_matches(fit, case)
    assert (np.diff(fit._solution.history) > -1e-9).all()


@pytest.mark.parametrize(
    "name", [name for name in case_names("ml_", "fiml_") if name not in ("ml_heywood", "fiml_bfi")]
)
def test_the_normal_family_gives_the_ml_solution(name):
    case = load_case(name)
    assert_matches(fit_case(case, backend="ecm", information="observed" if "fiml" in name else "expected"), case)


def test_table_1_of_the_thesis():
    ours = by_parameter(fit_case(load_case("ml_groups_joreskog"), backend="ecm").estimates())
    for name, value in pd.read_csv(FOLDER / "marques.csv", comment="#", index_col=0)["table_1"].items():
        lhs, op, rhs = name.split()
        lhs, rhs = sorted((lhs, rhs)) if op == "~~" else (lhs, rhs)
        assert ours[lhs, op, rhs, 2]["est"] == pytest.approx(value, abs=0.002), name


def test_a_variance_stays_positive_and_is_reported():
    fit = fit_case(load_case("ml_heywood"), backend="ecm")
    variances = fit.estimates().query("op == '~~' and lhs == rhs")["est"]
    assert fit.converged
    assert 0 < variances.min() < 1e-6
    assert "x4 ~~ x4" in fit.notes[0]
    assert "Heywood" in fit.notes[0]
    case = load_case("ml_heywood")
    held = fit_case({**case, "model": case["model"] + "\nx4 ~~ 0*x4"}, information="observed")
    errors = free(fit, "se")
    assert errors[errors != 0] == pytest.approx(free(held, "se"), rel=1e-4)


@pytest.mark.parametrize("information", ["observed", "empirical", "central_difference"])
def test_an_unidentified_model_gets_no_errors(holzinger, information):
    with pytest.warns(ss.EstimationWarning, match="no standard errors"):
        fit = ss.cfa(HS_MODEL + "visual =~ NA*x1", holzinger, family="t", check=False, information=information)
    assert np.isnan(free(fit, "se")).all()


@pytest.mark.parametrize("family", ["t(4)", "t", "slash(2)", "slash", "contaminated"])
@pytest.mark.parametrize("columns", [ITEMS, ["x2"]])
def test_a_row_a_million_deviations_out_has_a_bounded_pull(holzinger, family, columns):
    spoiled = holzinger.copy()
    spoiled.loc[7, columns] = 1.2e6
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.DataWarning)
        fit = ss.cfa(HS_MODEL, spoiled, family=family)
    fitted = f"{fit.family.name}({', '.join(map(str, fit.family.parameters['est']))})"
    clean = ss.cfa(HS_MODEL, holzinger.drop(7), family=fitted)
    assert fit.notes == ()
    assert (np.abs(free(fit) - free(clean)) < free(clean, "se")).all()
    if family != "contaminated":
        spoiled.loc[7, columns] = 4321.0
        assert free(fit) == pytest.approx(free(ss.cfa(HS_MODEL, spoiled, family=fitted)), abs=1e-4)
    assert fit.outliers()["weight"][7] < 1e-9
    assert fit.measures()["chisq"] == pytest.approx(clean.measures()["chisq"], rel=0.15)


def test_a_gross_outlier_among_covariates_and_without_a_closed_form(holzinger):
    model = "f =~ x1 + a*x2 + b*x3\nf ~ x4 + x5\na == 0.8*b\n@family t(4)"
    spoiled = holzinger.copy()
    spoiled.loc[7, ITEMS] = 1e6 * np.array([1, -2, 3, 1, 1, 1, 1, 1, 1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.DataWarning)
        fit = ss.sem(model, spoiled)
    clean = ss.sem(model, holzinger.drop(7))
    assert (np.abs(free(fit) - free(clean)) < 0.6 * free(clean, "se")).all()
    assert fit.measures()["chisq"] == pytest.approx(clean.measures()["chisq"], rel=0.1)


def test_a_fixed_contaminated_family_says_when_a_row_is_beyond_it(holzinger):
    spoiled = holzinger.copy()
    spoiled.loc[7, "x2"] = 60.0
    with pytest.warns(ss.EstimationWarning, match="cannot account for 1 row"):
        ss.cfa(HS_MODEL, spoiled, family="contaminated(0.2, 0.3)")


@pytest.mark.parametrize("information", ["observed", "empirical", "central_difference"])
def test_units_and_origins_do_not_matter(holzinger, information):
    units = 10.0 ** np.array([-6, 3, 0, 5, -2, 1, -4, 6, 2])
    plain = ss.cfa(HS_MODEL, holzinger, family="t", information=information)
    moved = ss.cfa(HS_MODEL, (holzinger[ITEMS] + 1e4) * units, family="t", information=information)
    z = [fit.estimates().query("free and op != '~1'")["z"].to_numpy() for fit in (plain, moved)]
    assert z[1] == pytest.approx(z[0], rel=1e-4)
    assert moved.family.parameters["se"]["nu"] == pytest.approx(plain.family.parameters["se"]["nu"], rel=1e-4)
    assert moved.measures()["chisq"] == pytest.approx(plain.measures()["chisq"], abs=1e-4)


@pytest.mark.parametrize(("name", "values"), [("t", (3,)), ("slash", (1.5,)), ("contaminated", (0.15, 0.1))])
def test_the_family_is_recovered(name, values):
    data = ss.simulate(f"{POPULATION}@family {name}({', '.join(map(str, values))})", 3000, seed=1)
    table = ss.cfa(f"{ONE_FACTOR}@family {name}", data).family.parameters
    assert (np.abs(table["est"] - list(values)) < 3 * table["se"]).all()
    assert (table["se"] < 0.1 * table["est"]).all()
    assert not table["fixed"].any()


@pytest.mark.parametrize(("name", "bound"), [("t", "200"), ("slash", "50"), ("contaminated", "0.9")])
def test_light_tails_stop_at_the_stated_bound(name, bound):
    rng = np.random.default_rng(2)
    data = pd.DataFrame(rng.uniform(size=(500, 1)) + rng.uniform(size=(500, 5)), columns=list("abcde"))
    with pytest.warns(ss.EstimationWarning) as caught:
        fit = ss.cfa(ONE_FACTOR, data, family=name)
    messages = " ".join(str(warning.message) for warning in caught)
    assert fit.converged
    assert f"bound of {bound}." in messages
    assert "no heavy tails" in messages
    assert free(fit, "se") == pytest.approx(free(ss.cfa(ONE_FACTOR, data, meanstructure=True), "se"), rel=0.05)


def test_regression_on_a_dummy_is_the_textbook_t_regression(holzinger):
    fit = ss.sem("x1 ~ x2 + sex\n@family t(3)", holzinger)
    y, design = holzinger["x1"], np.column_stack([holzinger[["x2", "sex"]], np.ones(len(holzinger))])

    def objective(unknown):
        return -stats.t.logpdf(y, 3, design @ unknown[:3], np.exp(unknown[3] / 2)).sum()

    best = optimize.minimize(objective, [0, 0, 5, 0])
    assert free(fit) == pytest.approx([*best.x[:2], np.exp(best.x[3]), best.x[2]], abs=1e-4)
    assert fit.measures()["logl"] == pytest.approx(-best.fun, abs=1e-6)
    location, scale = stats.t.fit(y, f0=3)[1:]
    baseline = stats.t.logpdf(y, 3, location, scale).sum()
    assert fit.measures()["baseline_chisq"] == pytest.approx(2 * (-best.fun - baseline), abs=1e-4)


def test_shared_and_study_specific_factors():
    """Example 2 of the thesis."""
    shared = "common =~ {0}x1 + {1}x2 + {2}x3 + {3}x4 + {4}x5 + {5}x6\n"
    own = ("first =~ {0}x1 + {0}x2 + {0}x3\ncommon ~~ 0*first", "second =~ {0}x4 + {0}x5 + {0}x6\ncommon ~~ 0*second")

    def text(loadings, specific):
        blocks = [f"group: {k}\n{shared.format(*loadings)}{part.format(specific)}\n" for k, part in enumerate(own, 1)]
        return "".join(blocks) + "@family t(4)"

    data = ss.simulate(text(["0.8*"] * 6, "0.6*"), [1500, 1500], seed=3)
    fit = ss.cfa(text([f"l{k}*" for k in range(6)], ""), data, group="group", std_lv=True)
    loadings = fit.estimates().query("op == '=~'")
    assert (np.abs(loadings["est"] - np.where(loadings["lhs"] == "common", 0.8, 0.6)) < 3.5 * loadings["se"]).all()
    assert (np.diff(fit._solution.history) > -1e-9).all()


def test_the_limit_on_iterations_is_kept_and_reported(holzinger):
    with pytest.warns(ss.ConvergenceWarning, match="limit of 3 iterations"):
        fit = ss.cfa(HS_MODEL, holzinger, family="t(4)", max_iterations=3)
    assert fit._solution.iterations == 3
    assert np.isnan(free(fit, "se")).all()
    with pytest.warns(ss.EstimationWarning, match="did not converge"):
        assert fit.measures().dropna().to_dict() == {"npar": 30, "ntotal": 301, "df": 24, "baseline_df": 36}


def test_no_errors_and_bootstrap_errors(holzinger):
    model = "f =~ x4 + x5 + x6\n@family t(5)"
    usual = free(ss.cfa(model, holzinger), "se")
    assert np.isnan(free(ss.cfa(model, holzinger, se="none"), "se")).all()
    resampled = ss.cfa(model, holzinger, se="bootstrap", bootstrap=60, seed=1, n_jobs=1)
    assert free(resampled, "se") == pytest.approx(usual, rel=0.35)


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        ("@family t(-1)", {}, "nu of the t family"),
        ("@family contaminated(0.2, 1.5)", {}, "gamma of the contaminated family"),
        ("@family t(4)\n@margin x1: rank", {}, "t family cannot be combined with rank"),
        ("@family slash\n@prior loadings: normal(0, 1)", {}, "slash family cannot be combined with priors"),
        ("@family t(4)", {"estimator": "MLR"}, "estimator='MLR'"),
        ("@family t(4)", {"test": "bollen_stine"}, "does not support test"),
    ],
)
def test_refusals(holzinger, lines, options, message):
    with pytest.raises(ss.SpecificationError, match=message) as caught:
        ss.cfa(HS_MODEL + lines, holzinger, **options)
    assert caught.value.line == (None if options else 4)
