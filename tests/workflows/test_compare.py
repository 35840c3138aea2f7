import numpy as np
import pytest

import semsyntax as ss
from tests.reference import HS_MODEL, load_case, load_data


def test_fits_of_different_data_are_refused(holzinger):
    fit = ss.cfa(HS_MODEL, holzinger)
    others = {
        "one has 301 rows and the other 300": ss.cfa(HS_MODEL, holzinger.iloc[1:]),
        "values of x2 differ": ss.cfa(HS_MODEL, holzinger.assign(x2=holzinger.x2**0.5)),
        "only one has ageyr": ss.cfa(HS_MODEL + "speed ~ ageyr", holzinger),
        "their groups are none": ss.cfa(HS_MODEL, holzinger, group="school"),
    }
    for message, other in others.items():
        with pytest.raises(ss.DataError, match=message):
            ss.compare(fit, other)
    with pytest.raises(ss.SpecificationError, match="by ML, but fit 2 by MLR"):
        ss.compare(fit, ss.cfa(HS_MODEL, holzinger, estimator="MLR"))


def test_nesting_is_found_whatever_the_spelling(holzinger):
    one = ss.cfa("g =~ " + " + ".join(f"x{k}" for k in range(9, 0, -1)), holzinger.iloc[::-1], std_lv=True)
    table = ss.compare(one=one, three=ss.cfa(HS_MODEL, holzinger, meanstructure=True))
    assert table.index.tolist() == ["three", "one"]
    assert table["npar"].tolist() == [30, 27]
    assert table.loc["one", "chisq_diff"] == pytest.approx(np.diff(table["chisq"])[0])


@pytest.mark.parametrize("ordered", [False, True])
def test_models_that_are_not_nested_get_no_test(ordered):
    data = load_data("holzinger_swineford_ordinal")
    first, second = (ss.cfa(HS_MODEL + more, data, ordered=ordered) for more in ("x1 ~~ x9 + x4", "x7 ~~ x8"))
    with pytest.warns(ss.ModelWarning, match="not nested"):
        assert ss.compare(first, second)["pvalue"].isna().all()


def test_families(holzinger):
    normal, fixed, estimated = (ss.cfa(HS_MODEL, holzinger, family=family) for family in (None, "t(4)", "t"))
    row = ss.compare(fixed, estimated).iloc[1]
    assert [row.chisq_diff, row.df_diff] == pytest.approx([2 * (3792.2479 - 3732.7052), 1], abs=0.01)
    with pytest.warns(ss.ModelWarning, match="families differ"):
        assert ss.compare(normal, fixed)["npar"].tolist() == [30, 30]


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
