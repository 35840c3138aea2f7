"""Nominal predictors. The figures are those of R's lm, and of lavaan 0.6.14 with dummies made by hand."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest

import semsyntax as ss

pytestmark = pytest.mark.filterwarnings("error::semsyntax.DataWarning", "error::semsyntax.ModelWarning")

MIMIC = "f =~ x1 + x2 + x3\nf ~ region + ageyr"
NORTH, SOUTH = "region[T.north]", "region[T.south]"
CUTS = {"x1": [4.5, 5.5], "x2": [5.5, 6.5], "x3": [1.5, 2.5]}


@pytest.fixture
def pupils(holzinger):
    region = np.array(["north", "south", "east"])[holzinger.agemo % 3]
    return holzinger.assign(region=region, y=holzinger.x1 + 0.8 * (region == "north"))


def by_hand(data):
    return data.assign(**{f"region[T.{own}]": (data.region == own) * 1.0 for own in ("north", "south")}).drop(
        columns="region"
    )


def slopes(fit):
    return fit.estimates().query("op == '~'").set_index("rhs")["est"].to_dict()


def coarse(data):
    return data.assign(**{name: np.searchsorted(cuts, data[name]) for name, cuts in CUTS.items()})


def test_a_regression_is_lms(pupils):
    fit = ss.sem("y ~ region + ageyr", pupils)
    assert slopes(fit) == pytest.approx({NORTH: 0.9790833, SOUTH: 0.2012962, "ageyr": -0.0771687}, abs=1e-6)
    assert fit.measures()["logl"] == pytest.approx(-471.72884, abs=1e-4)
    # Twice lm's F, with the residual variance divided by n.
    assert fit.wald_test("y ~ region")[["chisq", "df"]].tolist() == pytest.approx([2 * 18.91232 * 301 / 297, 2], 1e-5)
    assert "Reference level of region east" in " ".join(fit.summary().split())


@pytest.mark.parametrize(
    ("more", "options", "change", "test", "estimates", "errors"),
    [
        ("", {}, None, [4.15659, 6], [0.10454, 0.13078], [0.12842, 0.12589]),
        ("", {"fixed_x": False}, None, [4.15659, 6], [0.10454, 0.13078], [0.12842, 0.12589]),
        ("region ~~ ageyr + x9", {}, None, [72.08633, 10], [0.10454, 0.13078], [0.12842, 0.12589]),
        ("region ~~ region + ageyr; region ~ 1", {}, None, [4.15659, 6], [0.10454, 0.13078], [0.12842, 0.12589]),
        ("", {"estimator": "MLR"}, None, [4.15659, 6], [0.10454, 0.13078], [0.13746, 0.12610]),
        (
            "",
            {"group": "school", "group_equal": ["loadings", "regressions"], "group_partial": "f~region"},
            None,
            [11.74691, 15],
            [0.08311, 0.13997, 0.15833, 0.09865],
            [0.18451, 0.16428, 0.16510, 0.17372],
        ),
        (
            "@group school\n@equal loadings, regressions\n@partial f ~ region",
            {},
            None,
            [11.74691, 15],
            [0.08311, 0.13997, 0.15833, 0.09865],
            [0.18451, 0.16428, 0.16510, 0.17372],
        ),
        (
            "",
            {"fixed_x": False},
            lambda d: d.assign(region=d.region.where(d.id % 10 > 0)),
            [4.82884, 6],
            [0.15259, 0.16635],
            [0.13892, 0.13560],
        ),
        ("", {"ordered": True}, coarse, [4.22685, 6], [0.10631, 0.12219], [0.12541, 0.11589]),
    ],
)
def test_models_are_lavaans(pupils, more, options, change, test, estimates, errors):
    fit = ss.sem(f"{MIMIC}\n{more}", change(pupils) if change else pupils, **options)
    rows = fit.estimates().query("op == '~' and rhs != 'ageyr'")
    assert fit.measures()[["chisq", "df"]].tolist() == pytest.approx(test, abs=1e-3)
    np.testing.assert_allclose(rows[["est", "se"]].T, [estimates, errors], atol=1e-4)


@pytest.mark.filterwarnings("ignore::semsyntax.ConvergenceWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"family": "t(4)"},
        {"estimator": "WLSMV"},
        {"se": "bootstrap", "bootstrap": 20, "seed": 1, "n_jobs": 1},
        {"backend": "bayes", "draws": 30, "warmup": 30, "chains": 1, "seed": 1},
        {"margins": "rank", "draws": 30, "warmup": 30, "chains": 1, "seed": 1},
    ],
    ids=str,
)
def test_every_method_gives_what_dummy_columns_give(pupils, options):
    fit = ss.sem(MIMIC, pupils, **options)
    assert fit.model == ss.parse(MIMIC.replace("region", f"`{NORTH}` + `{SOUTH}`"))
    pd.testing.assert_frame_equal(fit.estimates(), ss.sem(fit.model, by_hand(pupils), **options).estimates())
    assert "Reference level of region" in fit.summary()
    if "margins" in options:
        assert fit.impute(1)[0]["region"].tolist() == pupils["region"].tolist()
        assert list(fit.predict(data=pupils.head(3))) == ["x1", "x2", "x3", "ageyr"]
        with pytest.raises(ss.SpecificationError, match="region is nominal"):
            fit.predict("region")


def arrow(codes):
    return pa.DictionaryArray.from_arrays(pa.array(codes.to_numpy()), pa.array([1, 2, 3]))


@pytest.mark.parametrize(
    "table",
    [
        lambda y, g: pd.DataFrame({"y": y, "g": pd.Categorical(g + 1)}),
        lambda y, g: pd.DataFrame({"y": y, "g": pd.Categorical(g + 1.0, [1.0, 7.0, 2.0, 3.0])}),
        lambda y, g: pl.DataFrame(
            {"y": y.tolist(), "g": pl.Series((g + 1).astype(str).tolist(), dtype=pl.Categorical)}
        ),
        lambda y, g: pa.table({"y": y.to_numpy(), "g": arrow(g)}),
        lambda y, g: pa.table({"y": y.to_numpy(), "g": arrow(g)}).to_pandas(types_mapper=pd.ArrowDtype),
    ],
)
def test_unordered_codes_are_nominal_in_every_library(pupils, table):
    codes = pupils.agemo % 3
    means = pupils.y.groupby(codes).mean()
    expected = {"g[T.2]": means[1] - means[0], "g[T.3]": means[2] - means[0]}
    assert slopes(ss.sem("y ~ g", table(pupils.y, codes))) == pytest.approx(expected, abs=1e-6)


def test_text_in_a_file_is_nominal_whatever_its_padding(pupils, tmp_path):
    padded = pupils.assign(region=pupils.region.where(pupils.id % 2 == 0, pupils.region + " "))
    padded.to_csv(tmp_path / "pupils.csv", index=False)
    fit = ss.sem("y ~ region", pupils)
    for model in ("y ~ region", fit.model):
        for data in (padded, tmp_path / "pupils.csv", pl.from_pandas(padded)):
            assert slopes(ss.sem(model, data)) == pytest.approx(slopes(fit))
    pd.testing.assert_frame_equal(
        ss.sem(MIMIC, pupils).factor_scores(tmp_path / "pupils.csv"), ss.sem(MIMIC, pupils).factor_scores()
    )


def test_two_levels_that_are_numbers_keep_their_row_and_value(pupils):
    expected = slopes(ss.sem("y ~ a*sex", pupils.assign(sex=5 * pupils.sex)))
    for levels in ([5, 10], [10, 5], [0, 5, 10]):
        assert slopes(ss.sem("y ~ a*sex", pupils.assign(sex=pd.Categorical(5 * pupils.sex, levels)))) == expected
    fit = ss.sem("f =~ x1 + x2 + x3\nf ~ sex", pupils.astype({"sex": "category"}))
    with pytest.raises(ss.DataError, match="sex has the level 3"):
        fit.factor_scores(pupils.assign(sex=3))


def test_one_dummy_takes_a_label(pupils):
    estimates = ss.sem("y ~ a*school\ntwice := 2*a", pupils).estimates().set_index("label")
    assert estimates.loc["a", "rhs"] == "school[T.Pasteur]"
    assert estimates.loc["twice", "est"] == pytest.approx(2 * pupils.groupby("school").y.mean().diff().iloc[1])


def test_the_first_category_or_the_unwritten_level_is_the_reference(pupils):
    means = pupils.groupby("region").y.mean()
    expected = pytest.approx({NORTH: means.north - means.south, "region[T.east]": means.east - means.south}, abs=1e-6)
    declared = pupils.assign(region=pd.Categorical(pupils.region, ["south", "north", "east"]))
    for fit in (ss.sem("y ~ region", declared), ss.sem(f"y ~ a*`{NORTH}` + b*`region[T.east]`", pupils)):
        assert slopes(fit) == expected
        assert "Reference level of region south" in " ".join(fit.summary().split())


@pytest.mark.parametrize(
    ("model", "written"),
    [
        ("y ~ a*region", f"y ~ a_1*`{NORTH}` + a_2*`{SOUTH}`"),
        ("y ~ 0*region", f"y ~ 0*`{NORTH}` + 0*`{SOUTH}`"),
        ("y ~ region; region ~~ r*x2", f"`{NORTH}` ~~ r_1*x2; `{SOUTH}` ~~ r_2*x2"),
    ],
)
def test_a_label_or_value_is_refused_with_what_to_write(pupils, model, written):
    with pytest.raises(ss.SpecificationError, match="takes no label or value") as caught:
        ss.sem(model, pupils)
    assert str(caught.value).endswith(written)
    assert ss.sem(f"y ~ region; {written}", pupils).converged


def test_a_start_or_a_bound_goes_to_each_dummy(pupils):
    with pytest.warns(ss.EstimationWarning, match="A bound stops"):
        assert slopes(ss.sem("y ~ start(0)*upper(0.1)*region", pupils))[NORTH] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("model", "change", "options", "message"),
    [
        ("region ~ x1", None, {}, r"cannot be an outcome or an indicator.*`region\[T.south\]`"),
        ("f =~ x1 + x2 + g", lambda d: pd.Categorical(d.agemo % 3), {}, "'g' is an unordered categorical.*ordered="),
        ("y ~ g; g ~ x2", lambda d: pd.Categorical(d.agemo % 3), {}, "cannot be an outcome"),
        ("y ~ g", lambda d: d.ageyr.astype(str).where(d.id != 5, "?"), {}, r"'\?' in row 5.*na_values.*category"),
        ("y ~ g", lambda d: d.ageyr.astype(str) + ",5", {}, "looks like numbers"),
        ("y ~ g", lambda d: "2020-01-" + d.ageyr.astype(str), {}, "looks like numbers or dates"),
        ("y ~ g", lambda d: "p" + d.id.astype(str), {}, "301 levels in 301 rows, like an identifier"),
        ("y ~ g", lambda d: pd.Categorical(d.id), {}, "like an identifier"),
        ("y ~ g", lambda d: "p" + (d.id % 70).astype(str), {}, "70 levels.*declare it"),
        ("y ~ g", lambda d: "same", {}, "g is constant"),
        ("y ~ `region[T.nort]`", None, {}, "Did you mean 'north'"),
        ("y ~ region[T.north]", None, {}, "goes in backticks"),
        ("y ~ region + `region[T.east]`", None, {}, "none is left as the reference"),
        ("y ~ region + x2; .p2. == 0", None, {}, "renumber"),
        ("y ~ region; region ~~ x2", None, {"ordered": ["region"]}, "predictor region is nominal"),
        ("y + g ~ region", lambda d: d.x2.where(d.region != "south"), {}, "g is missing in every row.*'south'"),
        ("y ~ region", None, {"estimator": "WLS"}, "fixed_x=True"),
    ],
)
def test_what_is_no_nominal_predictor_is_refused(pupils, model, change, options, message):
    with pytest.raises(ss.SemsyntaxError, match=message):
        ss.sem(model, pupils.assign(g=change) if change else pupils, **options)


def test_unordered_codes_that_are_declared_ordinal_are_ordinal(pupils):
    data = coarse(pupils)
    fits = [ss.sem(MIMIC, own, ordered=True) for own in (data, data.astype(dict.fromkeys(CUTS, "category")))]
    pd.testing.assert_frame_equal(fits[0].estimates(), fits[1].estimates())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.region.where(d.id > 40, d.region.str.title()), "differ only in case"),
        (lambda d: d.region.where(d.id != 5, "nroth"), "Only one row has region at the level 'nroth'"),
        (lambda d: d.region.replace("north", "NA"), "'NA' is taken as missing"),
        (lambda d: pd.Categorical(d.region, ["west", "south", "north", "east"]), "reference level is 'south'"),
        (lambda d: pd.Categorical(d.id % 70), "expanded into 69 dummies"),
    ],
)
def test_doubtful_levels_are_pointed_out(pupils, change, message):
    with pytest.warns(ss.DataWarning) as caught:
        fit = ss.sem("y ~ region", pupils.assign(region=change))
    assert message in str(caught[0].message)
    assert str(caught[0].message) in fit.notes


@pytest.mark.parametrize("missing", ["fiml", "listwise"])
def test_a_level_whose_rows_say_nothing_is_left_out(pupils, missing):
    with pytest.warns(ss.DataWarning) as caught:
        fit = ss.sem("y ~ region", pupils.assign(y=pupils.y.where(pupils.region != "east")), missing=missing)
    assert "level 'east'" in str(caught[0].message)
    assert slopes(fit) == pytest.approx(slopes(ss.sem("y ~ region", pupils.query("region != 'east'"))))


def test_a_missing_level_is_not_the_reference(pupils):
    with pytest.warns(ss.DataWarning, match="Dropped 29 rows"):
        fit = ss.sem("y ~ region", pupils.assign(region=pupils.region.where(pupils.id % 10 > 0)))
    assert slopes(fit) == pytest.approx(slopes(ss.sem("y ~ region", pupils[pupils.id % 10 > 0])))


def test_a_level_that_a_group_lacks_needs_blocks(pupils):
    def without(level):
        return pupils.query(f"not (school == 'Pasteur' and region == '{level}')")

    blocks = "group: 1\ny ~ region\ngroup: 2\ny ~ region"
    with pytest.raises(ss.DataError, match="in group Pasteur has region at the level 'south'.*`group:` blocks"):
        ss.sem("y ~ region", without("south"), group="school")
    with pytest.raises(ss.DataError, match="in group Pasteur has region at the level 'east'.*reference"):
        ss.sem(blocks, without("east"), group="school")
    rows = ss.sem(blocks, without("south"), group="school").estimates().query("op == '~'")
    apart = [slopes(ss.sem("y ~ region", part)) for _, part in without("south").groupby("school", sort=False)]
    assert rows["rhs"].tolist() == [NORTH, NORTH, SOUTH]
    assert rows["est"].tolist() == pytest.approx([value for own in apart for value in own.values()], abs=1e-6)


@pytest.mark.parametrize("fixed_x", [True, False])
def test_ordered_and_labelled_predictors_keep_their_numbers_and_say_so(pupils, tmp_path, fixed_x):
    codes = pupils.assign(g=pupils.agemo % 3 + 1.0)[["y", "g"]]
    expected = slopes(ss.sem("y ~ g", codes))
    pyreadstat.write_sav(codes, tmp_path / "g.sav", variable_value_labels={"g": {1: "n", 2: "s", 3: "e"}})
    words = codes.assign(g=pd.Categorical.from_codes(pupils.agemo % 3, ["n", "s", "e"], ordered=True))
    for data in (ss.read_data(tmp_path / "g.sav"), words):
        with pytest.warns(ss.DataWarning, match="numeric predictor: 'n' = .*as_unordered"):
            assert slopes(ss.sem("y ~ g", data, fixed_x=fixed_x)) == pytest.approx(expected)
        dummies = slopes(ss.sem("y ~ g", data.assign(g=data.g.cat.as_unordered())))
        assert slopes(ss.sem("y ~ `g[T.s]` + `g[T.e]`", data)) == dummies
    assert slopes(ss.sem("y ~ g", codes.assign(g=pd.Categorical(codes.g, ordered=True)))) == expected


def test_tests_and_effects(pupils):
    free = ss.sem("y ~ region + ageyr", pupils)
    null = ss.sem(f"y ~ 0*`{NORTH}` + 0*`{SOUTH}` + ageyr", pupils)
    assert ss.compare(free, null).iloc[1]["chisq_diff"] == pytest.approx(301 * np.log(456.468 / 404.902), abs=1e-3)
    assert ss.sem(MIMIC, pupils).wald_test("f ~ region")["chisq"] == pytest.approx(1.20504, abs=1e-4)
    assert ss.sem(MIMIC, pupils, group="school").wald_test("f ~ region + ageyr")["df"] == 6
    for text, message in (("y ~ x9", "no regression of the model"), ("`y~region` == 0", "write the regression")):
        with pytest.raises(ss.SpecificationError, match=message):
            free.wald_test(text)
    total = ss.sem("x2 ~ region\ny ~ x2 + region", pupils).effects().query("target == 'y' and effect == 'total'")
    assert total.set_index("source")["est"][NORTH] == pytest.approx(slopes(ss.sem("y ~ region", pupils))[NORTH])


def test_invariance_takes_dummies(pupils):
    written = MIMIC.replace("region", f"`{NORTH}` + `{SOUTH}`")
    tables = [
        ss.invariance(model + "\n@partial x3 ~ 1", data, group="school").table
        for model, data in ((MIMIC, pupils), (written, by_hand(pupils)))
    ]
    pd.testing.assert_frame_equal(*tables)


def test_new_rows_take_the_fitted_levels(pupils):
    fit = ss.sem(MIMIC, pupils)
    south = pupils.query("region == 'south'")
    for data in (south, south.assign(region=pd.Categorical(south.region, ["west", "south"])), by_hand(south)):
        pd.testing.assert_frame_equal(fit.factor_scores(data), fit.factor_scores().loc[south.index])
    with pytest.raises(ss.DataError, match="region has the level 'west'"):
        fit.factor_scores(pupils.assign(region="west"))


@pytest.mark.parametrize("fixed_x", [True, False])
def test_a_fit_simulates_levels(pupils, fixed_x):
    fit = ss.sem("y ~ region + ageyr", pupils, fixed_x=fixed_x)
    assert ss.simulate(fit, seed=1)["region"].tolist() == pupils["region"].tolist()
    data = ss.simulate(fit, 40_000, seed=1, missing={"region": 0.1})
    assert list(data) == ["y", "region", "ageyr"]
    assert data["region"].isna().mean() == pytest.approx(0.1, abs=0.01)
    assert slopes(ss.sem("y ~ region + ageyr", data.dropna())) == pytest.approx(slopes(fit), abs=0.05)


def test_a_study_keeps_one_coding(pupils):
    fit = ss.sem("y ~ region", pupils)
    study = ss.monte_carlo(fit, "y ~ region", n=200, replications=30, seed=1, n_jobs=1).parameters.set_index("rhs")
    assert study["truth"][[NORTH, SOUTH]].to_dict() == pytest.approx(slopes(fit))
    assert study["bias"].abs().max() < 0.1

    def draw(n, rng):
        return pd.DataFrame({"y": rng.normal(size=n), "g": rng.choice(list("abcd"), n, p=[0.33, 0.33, 0.33, 0.01])})

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.ConvergenceWarning)
        study = ss.monte_carlo(draw, "y ~ g", n=30, replications=20, seed=1, n_jobs=1, truth={"y ~~ y": 1})
    assert set(study.failures) == {"g has other levels than in the first data set."}


def test_repairs_and_diagrams_show_the_dummies(pupils):
    with pytest.raises(ss.IdentificationError) as caught:
        ss.sem(MIMIC.replace("x1", "NA*x1"), pupils)
    fit = ss.sem(caught.value.report.suggestions[0].model, pupils)
    assert slopes(fit) == pytest.approx(slopes(ss.sem(MIMIC, pupils)))
    assert f'label="{NORTH}"' in fit.to_dot()


def test_two_numbers_in_reversed_order_are_not_rescored_in_silence(holzinger):
    holzinger["sex"] = pd.Categorical(holzinger["sex"], [2, 1], ordered=True)
    with pytest.warns(ss.DataWarning, match="'2' = 0 and '1' = 1"):
        ss.sem("x1 ~ sex", holzinger)


def test_compare_names_a_change_of_the_reference_level(holzinger):
    schools = (pd.Categorical(holzinger["school"], order) for order in (["Pasteur", "Grant-White"], None))
    with pytest.raises(ss.DataError, match="school has other dummies"):
        ss.compare(*(ss.sem("x1 ~ school", holzinger.assign(school=own)) for own in schools))
