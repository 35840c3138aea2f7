import numpy as np
import pytest

import semsyntax as ss
from tests.reference import HS_MODEL, load_case

TWO = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\n"
SECOND_ORDER = HS_MODEL + "g =~ visual + textual + speed\n"
BY_HAND = "visual =~ NA*x1 + x2 + x3\ntextual =~ NA*x4 + x5 + x6\nspeed =~ NA*x7 + x8 + x9\n" + "".join(
    f"{factor} ~~ 1*{factor}\n{factor} ~ 0*1\n" for factor in ("visual", "textual", "speed")
)


def test_invariance_gives_lavaans_sequence_and_finds_the_culprits(holzinger):
    result = ss.invariance(HS_MODEL, holzinger, group="school")
    expected = [load_case(f"ml_groups_{name}")["measures"]["chisq"] for name in ("configural", "weak", "strong")]
    assert result.table["chisq"].iloc[:3].tolist() == pytest.approx(expected, abs=1e-3)
    assert result.table["df_diff"].iloc[1:].tolist() == [6, 6, 9]
    assert result.score_tests.query("model == 'strong'")["constraint"].head(2).tolist() == ["x3 ~ 1", "x7 ~ 1"]
    assert "x3 ~ 1" in repr(result)
    partial = ss.invariance(HS_MODEL + "@group school\n@partial x3 ~ 1, x7 ~ 1", holzinger)
    assert partial.table.loc["strong", "pvalue"] > 0.05


@pytest.mark.parametrize("options", [{"family": "t(4)"}, {"ordered": True}])
def test_invariance_beyond_the_normal(options):
    population = "f =~ 0.8*x1 + 0.7*x2 + 0.7*x3 + 0.6*x4\nf ~ c(0, 0.3, 0.5)*1\nx3 ~ c(0, 0, 0.5)*1\n"
    data = ss.simulate(population, 1500, seed=1, family=options.get("family"))
    if "ordered" in options:
        data = data.assign(**{name: np.digitize(data[name], [-0.5, 0.5, 1.2]) for name in data.columns[:4]})
    table = ss.invariance("f =~ x1 + x2 + x3 + x4", data, group="group", **options).table
    assert table.loc["strong", "pvalue"] < 1e-4
    assert "x3" in table.loc["strong", "worst_constraint"]
    assert ("weak" in table.index) == ("family" in options)


def test_invariance_needs_groups_and_sets_the_equalities(holzinger):
    with pytest.raises(ss.SpecificationError, match="needs groups"):
        ss.invariance(HS_MODEL, holzinger)
    with pytest.raises(ss.SpecificationError, match="line 4.*itself"):
        ss.invariance(HS_MODEL + "@equal loadings", holzinger, group="school")


# The strong models of lavaan 0.6.14, with their identifying constraints written out.
@pytest.mark.filterwarnings("error::semsyntax.ModelWarning")
@pytest.mark.parametrize(
    ("model", "options", "chisq", "df"),
    [
        (SECOND_ORDER, {}, 165.841, 62),
        (SECOND_ORDER, {"std_lv": True}, 165.841, 62),
        (SECOND_ORDER + "g ~ 0*1", {}, 165.841, 62),
        (BY_HAND, {}, 164.103, 60),
        (f"group: 1\n{HS_MODEL}group: 2\n{HS_MODEL}", {"std_lv": True}, 164.103, 60),
        (HS_MODEL + "@partial visual =~ x1", {}, 159.723, 59),
        (HS_MODEL, {"std_lv": True, "group_partial": "visual =~ x1"}, 159.723, 59),
        (TWO + "x9 ~ visual", {}, 70.976, 34),
    ],
)
def test_each_step_keeps_its_meaning(holzinger, model, options, chisq, df):
    table = ss.invariance(model, holzinger, group="school", **options).table
    assert table.loc["strong", ["chisq", "df"]].tolist() == pytest.approx([chisq, df], abs=1e-3)
    assert table["pvalue"].iloc[1:].notna().all() and not table["note"].any()


def test_a_steps_text_gives_its_fit(holzinger):
    strong = ss.invariance(SECOND_ORDER, holzinger, group="school").fits["strong"]
    again = ss.cfa(strong.model, holzinger, group="school", group_equal=["loadings", "intercepts"])
    assert again.estimates().est.tolist() == pytest.approx(strong.estimates().est.tolist())


@pytest.mark.filterwarnings("ignore:.*as partial frees nothing")
def test_a_factor_that_is_exempt_altogether_keeps_its_own_scale_and_origin(holzinger):
    exempt = [f"visual =~ x{k}" for k in (1, 2, 3)] + [f"x{k} ~ 1" for k in (1, 2, 3)]
    marked, standard = (
        ss.invariance(TWO, holzinger, group="school", group_partial=exempt, std_lv=flag).table for flag in (False, True)
    )
    assert marked["df"].tolist() == standard["df"].tolist() == [16, 18, 20, 26]
    assert marked["chisq"].tolist() == pytest.approx(standard["chisq"].tolist())


def test_a_single_indicator_keeps_its_stated_error_variances(holzinger):
    plain, stated = (
        ss.invariance(TWO + "speed =~ x9\n" + more, holzinger, group="school").table
        for more in ("", "x9 ~~ c(0.2, 0.3)*x9")
    )
    assert stated["chisq"].tolist() == pytest.approx(plain["chisq"].tolist())


def test_growth_has_only_its_residuals_to_tie():
    model = "i =~ 1*t1 + 1*t2 + 1*t3 + 1*t4\ns =~ c(0, 1)*t1 + c(1, 2)*t2 + c(2, 3)*t3 + c(3, 4)*t4"
    table = ss.invariance(model, ss.datasets.growth().assign(g=np.arange(400) % 2), group="g", preset="growth").table
    assert table["df_diff"].tolist()[1:] == [0, 0, 4]
    assert table["note"].str.contains("restricts nothing").tolist() == [False, True, True, False]


def test_an_ordinal_outcome_is_no_item(holzinger):
    data = holzinger.assign(**{f"x{k}": holzinger[f"x{k}"].rank() // 101 for k in (4, 5, 6, 9)})
    table = ss.invariance("textual =~ x4 + x5 + x6\nx9 ~ textual", data, group="school", ordered=True).table
    assert table["df_diff"].tolist()[1:] == [4, 3]


def test_a_step_without_an_optimum_leaves_the_others(holzinger):
    data = holzinger.assign(**{x: holzinger[x] > holzinger[x].median() for x in ("x7", "x8", "x9")})
    with pytest.warns(ss.EstimationWarning, match="strong model has no result"):
        result = ss.invariance("speed =~ x7 + x8 + x9", data, group="school", ordered=True)
    table = result.table
    assert table["chisq"].isna().tolist() == [False, True, False]
    assert "no finite optimum" in table.loc["strong", "note"] and "no finite optimum" in repr(result)
    assert table.loc["strict", "df_diff"] == 4 and "against the configural" in table.loc["strict", "note"]


@pytest.mark.filterwarnings("ignore::semsyntax.EstimationWarning")
def test_steps_that_are_not_identified_or_do_not_converge(holzinger):
    table = ss.invariance("f =~ x4 + x5", holzinger, group="school").table
    assert table["note"].str.contains("not identified").tolist() == [True, True, False, False]
    assert table.loc["strict", "df_diff"] == 2
    table = ss.invariance(TWO, holzinger, group="school", max_iterations=1).table
    assert table["chisq"].isna().all() and table["note"].str.contains("No convergence").all()
    with pytest.raises(ss.IdentificationError):
        ss.invariance("f =~ NA*x1 + x2 + x3", holzinger, group="school")


def test_labels_that_differ_by_group_mark_the_steps_as_partial(holzinger):
    with pytest.warns(ss.ModelWarning, match="labels that differ by group leave x3 ~ 1 untied"):
        table = ss.invariance("f =~ x1 + x2 + x3 + x9\nx3 ~ c(i1, i2)*1", holzinger, group="school").table
    assert ["partial" in note for note in table["note"]] == [False, False, True, True]
