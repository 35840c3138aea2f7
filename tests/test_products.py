"""Products of observed variables. Least squares, equation by equation, is the true likelihood's answer."""

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from tests.reference import by_parameter

pytestmark = pytest.mark.filterwarnings("error::semsyntax.SemsyntaxWarning")

MEDIATED = "m ~ a*x + z\ny ~ b*m + z + c*m:z\nindex := a*c"
POPULATION = "m ~ 0.5*x + 0.3*z + 1*1\ny ~ 0.4*m + 0.2*z + 0.3*m:z"


@pytest.fixture
def data():
    rng = np.random.default_rng(1)
    x, z, *noise = rng.standard_normal((6, 400))
    z += 2
    m = 1 + 0.5 * x + 0.3 * z + noise[0]
    y = 0.4 * m + 0.2 * z + 0.3 * m * z + noise[1]
    columns = {"x": x, "z": z, "m": m, "y": y, "k": 0.5 * x + noise[2], "v": 0.2 * y * x + noise[3]}
    return pd.DataFrame(columns).assign(site=rng.choice(["north", "south", "west"], 400))


def regress(data, outcome, *terms):
    """Slopes, their ML standard errors and their sandwich ones, and the log-likelihood."""
    data = data[data[outcome].notna()]
    design = np.column_stack([np.ones(len(data)), *(data[term.split(":")].prod(axis=1) for term in terms)])
    inverse = np.linalg.inv(design.T @ design)
    slopes = inverse @ design.T @ data[outcome].to_numpy()
    residuals = data[outcome].to_numpy() - design @ slopes
    variance, influence = np.mean(residuals**2), inverse @ design.T * residuals
    errors = {"se": np.sqrt(variance * inverse.diagonal())[1:], "robust": np.linalg.norm(influence, axis=1)[1:]}
    return {"est": slopes[1:], "logl": -len(data) / 2 * (np.log(2 * np.pi * variance) + 1), **errors}


def paths(fit, outcome, column="est"):
    rows = fit.estimates()
    return rows[(rows.lhs == outcome) & (rows.op == "~")][column].to_numpy()


def logl(data, *equations):
    return sum(regress(data, *equation.split())["logl"] for equation in equations)


@pytest.mark.parametrize("options", [{}, {"meanstructure": True}, {"conditional_x": True}, {"estimator": "MLR"}])
def test_a_moderated_mediator_has_the_true_likelihood(data, options):
    fit = ss.sem(MEDIATED, data, **options)
    expected, measures = regress(data, "y", "m", "z", "m:z"), fit.measures()
    assert paths(fit, "y") == pytest.approx(expected["est"], abs=1e-5)
    assert paths(fit, "y", "se") == pytest.approx(expected["robust" if "estimator" in options else "se"], rel=1e-4)
    own, saturated = logl(data, "m x z", "y m z m:z"), logl(data, "m x z", "y m z m:z x")
    baseline = logl(data, "m x z", "y x z") if "conditional_x" in options else logl(data, "m", "y")
    assert measures[["logl", "unrestricted_logl"]].tolist() == pytest.approx([own, saturated])
    assert measures[["chisq", "df"]].tolist() == pytest.approx([2 * (saturated - own), 1], abs=1e-6)
    assert measures["baseline_chisq"] == pytest.approx(2 * (saturated - baseline))
    assert measures["baseline_df"] == (2 if "conditional_x" in options else 6)
    count = 9 if {"meanstructure", "conditional_x"} & options.keys() else 7
    assert measures["npar"] == fit.estimates()["free"].sum() == len(fit.vcov()) == count
    assert measures["aic"] == pytest.approx(2 * count - 2 * own)


def test_products_in_two_stages_and_squares(data):
    fit = ss.sem("m ~ x + z\ny ~ m + z + m:z + m:m\nv ~ y + x + y:x", data, information="observed")
    assert paths(fit, "v", "se") == pytest.approx(regress(data, "v", "y", "x", "y:x")["se"], rel=1e-4)
    own = logl(data, "y m z m:z m:m", "v y x y:x")
    saturated = logl(data, "y m z m:z m:m x", "v y x y:x m z m:z m:m")
    assert fit.measures()[["chisq", "df"]].tolist() == pytest.approx([2 * (saturated - own), 5])


def test_a_moderator_with_its_own_mean_and_variance(data):
    fit = ss.sem("y ~ m + z + m:z\nz ~ mean*1\nz ~~ spread*z + m", data)
    assert paths(fit, "y", "se") == pytest.approx(regress(data, "y", "m", "z", "m:z")["se"], rel=1e-4)
    assert fit.measures()[["chisq", "df"]].tolist() == pytest.approx([0, 0], abs=1e-6)


def test_a_product_that_the_text_cuts_off_is_warned_of(data):
    with pytest.warns(ss.ModelWarning, match="takes m:z to be unrelated to m and z"):
        ss.sem(MEDIATED + "\nm:z ~~ m:z", data)


def test_groups_share_paths_but_not_the_products_own_moments(data):
    fit = ss.sem("m ~ x + z\ny ~ m + z + m:z", data, group="site", group_equal="regressions", group_partial="y ~ m:z")
    assert fit.measures()["df"] == 3 + 2 * 4
    free = ss.sem("m ~ x + z\ny ~ m + z + m:z", data, group="site")
    assert free.measures()["logl"] == pytest.approx(
        sum(logl(own, "m x z", "y m z m:z") for _, own in data.groupby("site"))
    )
    assert ss.compare(fit, free)["chisq_diff"].iloc[1] == pytest.approx(
        2 * (free.measures().logl - fit.measures().logl)
    )


def test_rows_without_a_part_are_dropped_and_others_kept(data):
    data.loc[:19, "m"] = data.loc[30:99, "y"] = np.nan
    with pytest.warns(ss.DataWarning, match="Dropped 20 rows with a missing value in a part"):
        fit = ss.sem(MEDIATED, data, estimator="MLR")
    kept = data.dropna(subset="m")
    assert paths(fit, "y", "se") == pytest.approx(regress(kept, "y", "m", "z", "m:z")["robust"], rel=1e-4)
    assert fit.measures()["logl"] == pytest.approx(logl(kept, "m x z", "y m z m:z"))
    assert 0.98 < fit.measures()["cfi_robust"] <= 1


@pytest.mark.parametrize("estimator", ["GLS", "WLSMV", "MLM"])
def test_other_estimators_agree_where_the_model_is_saturated(data, estimator):
    fit = ss.sem(MEDIATED + "\ny ~ x", data, estimator=estimator, fixed_x=True)
    expected = regress(data, "y", "m", "z", "m:z", "x")
    assert paths(fit, "y") == pytest.approx(expected["est"], abs=1e-5)
    assert paths(fit, "y", "se") == pytest.approx(expected["se" if estimator == "GLS" else "robust"], rel=0.005)
    assert fit.measures()[["npar", "df", "baseline_df"]].tolist() == [8, 0, 6]


def test_the_bootstrap_resamples_products_with_their_rows(data):
    fit = ss.sem(MEDIATED, data, se="bootstrap", bootstrap=300, seed=1, n_jobs=1)
    assert paths(fit, "y", "se") == pytest.approx(regress(data, "y", "m", "z", "m:z")["robust"], rel=0.15)
    assert not paths(fit, "m:z", "se").any()


def test_the_products_own_regression_is_no_part_of_what_is_shown(data):
    fit = ss.sem(MEDIATED + "\nk ~ x\nk ~~ 0*y", data)
    rows = by_parameter(fit.estimates(standardized=True))
    total = fit.effects().query("source == 'x' and target == 'y' and effect == 'total'")["est"]
    assert total.item() == pytest.approx(rows["m", "~", "x", 1]["est"] * rows["y", "~", "m", 1]["est"])
    assert "m:z" not in {*fit.effects()["target"], *fit.r_squared().index}
    ratio = (data.m * data.z).std() / data.y.std()
    assert rows["y", "~", "m:z", 1]["std_all"] == pytest.approx(rows["y", "~", "m:z", 1]["est"] * ratio, rel=0.02)
    offered = {(row.lhs, row.op, row.rhs): row.mi for row in fit.modification_indices().itertuples()}
    assert not {("k", "~", "m:z"), ("k", "~", "y"), ("m:z", "~", "y")} & offered.keys()
    assert offered["y", "~", "x"] == pytest.approx(2 * (logl(data, "y m z m:z x") - logl(data, "y m z m:z")), rel=0.02)
    assert str(fit.summary()).count("m:z") == 1
    assert ss.check(MEDIATED).identified


def test_a_test_of_the_product_keeps_its_path(data):
    full, fixed = (ss.sem(MEDIATED + f"\nk ~ x + {term}", data) for term in ("m:z", "0*m:z"))
    gain = 2 * (full.measures().logl - fixed.measures().logl)
    assert ss.compare(full, fixed)[["chisq_diff", "df_diff"]].iloc[1].tolist() == pytest.approx([gain, 1])
    with pytest.warns(ss.ModelWarning, match="fix its paths to 0"):
        table = ss.compare(full, ss.sem(MEDIATED + "\nk ~ x", data))
    assert table["pvalue"].isna().all()
    assert abs(table["logl"].diff().iloc[1]) == pytest.approx(gain / 2)


def test_a_nominal_part_gives_a_product_for_each_dummy(data):
    fit = ss.sem("m ~ x\ny ~ m + site + m:site", data, information="observed")
    dummies = data.assign(s=1.0 * (data.site == "south"), w=1.0 * (data.site == "west"))
    assert paths(fit, "y", "rhs").tolist()[-2:] == ["m:site[T.south]", "m:site[T.west]"]
    assert paths(fit, "y", "se") == pytest.approx(regress(dummies, "y", "m", "s", "w", "m:s", "m:w")["se"], rel=1e-4)
    assert sorted(ss.simulate(fit, 5, seed=1)) == ["m", "site", "x", "y"]


def test_new_rows_get_their_products_from_the_parts(data):
    fit = ss.sem("f =~ y + v + k\nf ~ m + m:z", data)
    assert fit.factor_scores(data.iloc[:5]).to_numpy() == pytest.approx(fit.factor_scores().iloc[:5].to_numpy())


def test_predictions_multiply_the_parts(data):
    fit = ss.sem(MEDIATED, data)
    b, direct, c = paths(fit, "y")
    linear = b * data.m + direct * data.z + c * data.m * data.z
    predicted = fit.predict("y", data[["m", "z"]], xnames=["m", "z"])
    assert predicted.to_numpy() == pytest.approx((linear - linear.mean() + data.y.mean()).to_numpy(), abs=1e-5)
    with pytest.raises(ss.SpecificationError, match="xnames must have m and z"):
        fit.predict("y")


def test_a_column_with_a_products_name(data):
    named = data.assign(**{"x:z": data.x * data.z})
    assert paths(ss.sem("y ~ x + x:z", named.drop(columns="z")), "y") == pytest.approx(
        regress(data, "y", "x", "x:z")["est"]
    )
    with pytest.raises(ss.DataError, match="not x times z"):
        ss.sem("y ~ x + x:z", named.assign(z=data.z - 2))


def test_simulated_products_are_made_from_their_parts():
    drawn = ss.simulate(POPULATION + "\nv ~ 0.2*y:x", 40_000, seed=1)
    assert sorted(drawn) == ["m", "v", "x", "y", "z"]
    assert regress(drawn, "y", "m", "z", "m:z", "x")["est"] == pytest.approx([0.4, 0.2, 0.3, 0], abs=0.02)
    assert regress(drawn, "v", "y:x", "y")["est"] == pytest.approx([0.2, 0], abs=0.02)


@pytest.mark.parametrize("options", [{}, {"fixed_x": False}])
def test_simulating_from_a_fit_gives_its_equations(data, options):
    fit = ss.sem("m ~ x + z + x:z\ny ~ m + z + m:z", data, **options)
    drawn = ss.simulate(fit, 100_000, seed=1)
    assert regress(drawn, "m", "x", "z", "x:z")["est"] == pytest.approx(paths(fit, "m"), abs=0.02)
    assert regress(drawn, "y", "m", "z", "m:z")["est"] == pytest.approx(paths(fit, "y"), abs=0.02)
    assert drawn.y.mean() == pytest.approx(data.y.mean(), abs=0.05)


def test_a_study_knows_the_truth():
    study = ss.monte_carlo(POPULATION, MEDIATED, n=300, replications=20, seed=1, n_jobs=1).parameters
    assert study["truth"].tolist() == pytest.approx([0.5, 0.3, 0.4, 0.2, 0.3, 1, 1, 0.15])
    assert study["bias"].abs().max() < 0.06


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("f =~ y + v + k\nm ~ f + f:z", {}, "products with a factor"),
        ("m ~ y\ny ~ m + z + m:z", {}, "cannot affect its own parts"),
        ("m ~ x:z\ny ~ z:x", {}, "the same product"),
        (MEDIATED, {"family": "t"}, "does not support a product with a part that is an outcome"),
        (MEDIATED, {"backend": "bayes"}, "does not support a product with a part that is an outcome"),
        (MEDIATED, {"ordered": ["y"]}, "must be predictors only"),
        (MEDIATED, {"ordered": ["m"]}, "m cannot be ordinal"),
        ("y ~ x + site + b*x:site", {}, "takes no label"),
        ("y ~ site + x:site", {}, "depend on the reference level"),
        ("y ~ site + site:site", {}, "has no square"),
    ],
)
def test_refusals(data, model, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.sem(model, data, **options)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (POPULATION, {"standardized": True}, "does not support products"),
        (POPULATION + "\nm:z ~~ 2*m:z", {}, "cannot be set"),
        (POPULATION, {"missing": {"m:z": 0.1}}, "follows from its parts"),
        (POPULATION, {"margins": {"y": "rank"}}, "marginal distribution for y"),
        ("y ~ 0.3*x + 0.2*x:z", {}, "z is not a variable of the model"),
    ],
)
def test_refusals_to_simulate(model, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.simulate(model, 10, **options)
