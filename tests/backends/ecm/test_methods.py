import pickle
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import semsyntax as ss
from tests.reference import HS_MODEL, load_data

ITEMS = ["x1", "x2", "x3", "x4"]
SMALL = "f =~ x1 + x2 + x3 + x4\n"


@pytest.mark.parametrize("family", ["t(4)", "t", "slash", "contaminated"])
def test_reference_models_are_those_that_one_could_write(family):
    data = ss.simulate("f =~ 1*x1 + 0.8*x2 + 0.7*x3 + 0.9*x4\n@family t(4)", [200, 200], seed=4, missing=0.1)
    options = {"family": family, "group": "group"}
    measures = ss.cfa(SMALL, data, **options).measures()
    saturated = ss.sem("\n".join(f"{a} ~~ {b}" for a, b in combinations(ITEMS, 2)), data, **options).measures()
    baseline = ss.sem("\n".join(f"{a} ~~ {a}" for a in ITEMS), data, **options).measures()
    assert measures["unrestricted_logl"] == pytest.approx(saturated["logl"], abs=1e-5)
    assert measures["baseline_chisq"] == pytest.approx(2 * (saturated["logl"] - baseline["logl"]), abs=1e-4)
    assert measures["df"] == saturated["npar"] - measures["npar"] == 4
    assert measures["baseline_df"] == saturated["npar"] - baseline["npar"]


def test_an_estimated_family_counts_in_the_criteria(holzinger):
    fits = [ss.cfa(HS_MODEL, holzinger, family=family).measures() for family in ("t(4)", "t", "contaminated")]
    assert [(m["npar"], m["df"]) for m in fits] == [(30, 24), (31, 24), (32, 24)]
    assert fits[2]["aic"] == pytest.approx(64 - 2 * fits[2]["logl"])
    assert fits[2]["bic"] == pytest.approx(32 * np.log(301) - 2 * fits[2]["logl"])


@pytest.mark.parametrize("fixed_x", [True, False])
def test_a_nearly_normal_family_has_the_normal_measures(holzinger, fixed_x):
    model = f"{SMALL}f ~ sex + ageyr"
    normal = ss.sem(model, holzinger, meanstructure=True, fixed_x=fixed_x).measures()
    limit = ss.sem(model, holzinger, family="t(1e10)", fixed_x=fixed_x).measures()
    assert limit.to_dict() == pytest.approx(normal[limit.index].to_dict(), abs=1e-4, rel=1e-5)


def test_the_saturated_model_waits_until_it_is_needed(holzinger):
    fit = ss.cfa(HS_MODEL, holzinger, family="t(4)")
    fit.estimates(standardized=True), fit.outliers(), fit.family, fit.implied()
    assert not {"_saturated", "_baseline"} & vars(fit).keys()
    assert fit.residuals().cov.abs().max().max() < 0.5
    assert "_baseline" not in vars(fit)


def test_a_pair_that_is_never_observed_leaves_the_estimates(holzinger):
    data = holzinger.assign(
        x1=holzinger["x1"].where(holzinger.index < 150), x9=holzinger["x9"].where(holzinger.index >= 150)
    )
    fit = ss.cfa(HS_MODEL, data, family="t(5)")
    with pytest.warns(ss.EstimationWarning, match="x1 and x9 are never observed together"):
        measures = fit.measures()
    assert np.isnan(measures["chisq"])
    assert np.isfinite(measures["aic"])


def test_outliers_follow_the_rows_of_the_data():
    data = load_data("holzinger_swineford_missing").sample(frac=1, random_state=0).rename(index="row {}".format)
    data.loc["row 3", ITEMS] = np.nan
    with pytest.warns(ss.DataWarning):
        fit = ss.cfa(SMALL, data, family="t(5)", group="school")
    table = fit.outliers()
    assert table.index.equals(data.index)
    assert table.loc["row 3"].isna().all()
    for name, row in data.dropna(subset=ITEMS, how="all").head(20).iterrows():
        values, implied = row[ITEMS].dropna().astype(float), fit.implied()[row["school"]]
        residual, p = values - implied.mean[values.index], len(values)
        distance = residual @ np.linalg.solve(implied.cov.loc[values.index, values.index], residual)
        expected = [
            fit.groups.index(row["school"]) + 1,
            distance,
            p,
            (5 + p) / (5 + distance),
            stats.f.sf(distance / p, p, 5),
        ]
        assert table.loc[name].tolist() == pytest.approx(expected)


def test_the_profile_peaks_at_the_estimate_with_the_curvature_of_its_error(holzinger):
    fit = ss.cfa(HS_MODEL, holzinger, family="slash")
    est, se, _ = fit.family.parameters.loc["nu"]
    low, top, high = fit.profile(nu=[est - 0.01, est, est + 0.01])["logl"]
    assert top == pytest.approx(fit.measures()["logl"], abs=1e-8)
    assert 0.01 / np.sqrt(2 * top - low - high) == pytest.approx(se, rel=1e-3)


def test_the_default_grid_is_the_thesis_s(holzinger):
    fit = ss.cfa(SMALL, holzinger, family="contaminated(0.2, 0.3)")
    grid = fit.profile().pivot(index="xi", columns="gamma", values="logl")
    assert grid.shape == (7, 7)
    assert grid.loc[0.2, 0.3] == pytest.approx(fit.measures()["logl"])


@pytest.mark.parametrize(
    ("family", "grid", "message"),
    [
        ("normal", {}, "no parameter to profile"),
        ("t(4)", {"xi": [0.1]}, "has nu, not xi"),
        ("t(4)", {"nu": [3, 0]}, "above 0"),
        ("t(4)", {"nu": "many"}, "list of numbers"),
        ("t(4)", {"nu": []}, "list of numbers"),
    ],
)
def test_bad_grids(holzinger, family, grid, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.cfa(SMALL, holzinger, family=family, backend="ecm").profile(**grid)


def test_the_summary_says_what_the_scales_mean(holzinger):
    fit = pickle.loads(pickle.dumps(ss.cfa(SMALL, holzinger, family="t(4)")))
    assert repr(fit.family) == "<Family: t, nu = 4 (fixed)>"
    assert "`~~` rows are scales" in fit.summary()
    assert "Variance = scale times 2.000" in " ".join(fit.summary().split())
    assert "variances do not exist" in ss.cfa(SMALL, holzinger, family="slash(1)").summary()


def test_explained_variance_with_fixed_covariates_is_a_share_of_variance(holzinger):
    fit = ss.sem("x4 ~ x5\n@family t(4)", holzinger)
    table = fit.estimates(standardized=True).set_index(["lhs", "op", "rhs"])
    explained = table["est"]["x4", "~", "x5"] ** 2 * holzinger["x5"].var(ddof=0)
    share = explained / (explained + 2 * table["est"]["x4", "~~", "x4"])
    assert fit.r_squared()["x4"] == pytest.approx(share)
    assert table["std_all"]["x4", "~", "x5"] == pytest.approx(share**0.5)
    assert np.isnan(ss.sem("x4 ~ x5\n@family t(2)", holzinger).r_squared()["x4"])


def test_modification_indices_foretell_the_likelihood_ratio():
    population = "f =~ 1*x1 + 0.8*x2 + 0.7*x3 + 0.9*x4 + 0.8*x5\nx1 ~~ 0.12*x2\n@family t(4)"
    data, model = ss.simulate(population, 4000, seed=6), "f =~ x1 + x2 + x3 + x4 + x5\n@family t\n"
    fit, wider = ss.cfa(model, data), ss.cfa(model + "x1 ~~ x2", data)
    index = fit.modification_indices().query("lhs == 'x1' and rhs == 'x2'")["mi"].item()
    assert index == pytest.approx(2 * (wider.measures()["logl"] - fit.measures()["logl"]), rel=0.05)


def test_groups_share_rotated_loadings_and_keep_the_likelihood(holzinger):
    """Section 4.4 of the thesis: triangular zeros, equal across groups, then varimax."""
    options = {"group": "school", "group_equal": ["loadings"], "family": "t(3)", "std_lv": True}
    items = "x1 + x2 + x3 + x4 + x5 + x6"
    rotated = ss.cfa(f'efa("a")*f + efa("a")*g =~ {items}', holzinger, rotation="varimax", **options)
    zeros = ss.cfa(f"f =~ {items}\ng =~ {items[5:]}\nf ~~ c(0, NA)*g", holzinger, **options)
    assert rotated.measures()[["logl", "df"]].tolist() == pytest.approx(zeros.measures()[["logl", "df"]].tolist())
    assert rotated.outliers()["weight"].tolist() == pytest.approx(zeros.outliers()["weight"].tolist(), abs=1e-4)
    assert rotated.profile(nu=5)["logl"].item() == pytest.approx(zeros.profile(nu=5)["logl"].item())
    first, second = rotated.estimates().query("op == '=~'")["est"].to_numpy().reshape(2, 2, 6)
    assert first == pytest.approx(second)
    assert np.sort(np.abs(first), axis=0)[0].max() < 0.35
    implied, row = rotated.implied(latent=True)["Pasteur"], holzinger.iloc[0]
    names = items.split(" + ")
    solved = np.linalg.solve(implied.cov.loc[names, names], row[names].astype(float) - implied.mean[names])
    assert rotated.factor_scores().iloc[0][["f", "g"]].tolist() == pytest.approx(
        implied.cov.loc[["f", "g"], names] @ solved
    )
