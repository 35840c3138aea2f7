"""The tables of two-level models."""

import json

import pytest

import semsyntax as ss
from semsyntax.cli import main
from semsyntax.compiler.ram import build_rams
from semsyntax.ir.build import build_table
from semsyntax.ir.options import ModelOptions
from semsyntax.ir.specification import specify
from tests.ir.level_cases import REFERENCE, our_rows

FACTORS = "level: 1\nfw =~ y1 + y2 + y3\nlevel: 2\nfb =~ y1 + y2 + y3\n"
SLOPE = 'level: 1\ny ~ rv("s")*x\nlevel: 2\ny + s ~ w\n'


def rows_of(model, groups=1, **options):
    return our_rows({"model": model, "options": {"groups": groups, **options}})


def test_tables_are_lavaans():
    for case in json.loads(REFERENCE.read_text(encoding="utf-8"))["cases"]:
        assert our_rows(case) == case["rows"], case["model"]


def test_only_two_level_tables_have_a_level():
    assert "level" not in ss.parameter_table("y ~ x")
    table = ss.parameter_table(SLOPE + "y ~ a*w\nb := 2*a")
    assert table.level.drop_duplicates().tolist() == [1, 2, 0]
    assert table.rv[0] == "s"


@pytest.mark.parametrize("first, second", [("2", "1"), ("Between", "within"), ("between", "pupil"), ("school", "1")])
def test_a_label_counts_before_the_order(first, second):
    assert rows_of(f"level: {first}\ny ~ w\nlevel: {second}\ny ~ x") == rows_of("level: 1\ny ~ x\nlevel: 2\ny ~ w")


def test_a_level_may_be_taken_up_again():
    assert rows_of(FACTORS + "level: 1\ny1 ~~ y2")["y1~~y2 1 1"] == ""


def test_each_block_has_its_matrices():
    table = build_table(specify(ss.parse(SLOPE), ModelOptions(group="g")), 2)
    assert [block[:2] for block in table.blocks] == [(1, 1), (1, 2), (2, 1), (2, 2)]
    assert [ram.names for ram in build_rams(table)] == [("y", "x"), ("y", "w", "s")] * 2
    assert table.groups[1].observed == ("y", "x", "w")
    assert table.rows[-1].coefficient_name == "s~1.g2.l2"
    assert table.describe(table.rows[-1]) == "s ~ 1 (group 2, level 2)"


def test_groups_without_blocks_take_their_origin_at_level_two():
    model = FACTORS + "level: 1\ng =~ z1 + z2 + z3"
    rows = rows_of(model, 2, group_equal=["loadings", "intercepts"])
    assert [rows[name] for name in ("fw~1 2 1", "g~1 2 1", "fb~1 2 2", "fb~1 1 2")] == [0, "", "", 0]
    assert (rows["fb=~y2 2 2"], rows["fw=~y2 2 1"]) == ("fb=~y2 1 2", "fw=~y2 1 1")


def test_markers_give_the_origin_at_level_two():
    rows = rows_of(FACTORS, marker_int_zero=True)
    assert [rows[name] for name in ("fw~1 1 1", "fb~1 1 2", "y1~1 1 2")] == [0, "", 0]


def test_an_intercept_is_fixed_by_its_own_groups_levels():
    rows = rows_of(
        "group: 1\nlevel: 1\ny + z ~ x\nlevel: 2\ny ~ w\ngroup: 2\nlevel: 1\ny + z ~ x\nlevel: 2\ny + z ~ w", 2
    )
    assert (rows["z~1 1 1"], rows["z~1 2 1"]) == ("", 0)


def test_std_lv_leaves_a_slope_its_variance():
    assert rows_of(SLOPE + "f =~ y + z1 + z2", std_lv=True)["s~~s 1 2"] == ""


@pytest.mark.parametrize("name", ["y~x.l2", "y~x.lbetween"])
def test_equal_names_a_level(name):
    assert rows_of(f'level: within\ny ~ equal("{name}")*x\nlevel: between\ny ~ x')["y~x 1 2"] == "y~x 1 1"


def test_an_intercept_at_the_wrong_level_is_pointed_out():
    with pytest.warns(ss.ModelWarning, match="`y ~ 1` stays fixed at 0"):
        ss.parameter_table("level: 1\ny ~ 1 + x\nlevel: 2\ny ~ w")


@pytest.mark.parametrize(
    "model, options, message",
    [
        (FACTORS + "level: 3\ny1 ~~ y1", {}, "line 5.*more than two levels"),
        ("level: a\ny ~ x\nlevel: b\ny ~ w\nlevel: c\ny ~~ y", {}, "line 5.*more than two levels"),
        ("level: 1\ny ~ x", {}, "no formula at level 2"),
        ("level: 1\nlevel: 2\ny ~ x", {}, "line 1.*no formula at level 1"),
        ("y1 ~ x\n" + FACTORS, {}, "line 1.*belongs to no level"),
        ("level: 1\ngroup: 1\ny ~ x\ngroup: 2\ny ~ x", {}, "line 1.*before the first `group:`"),
        (f"group: 1\n{FACTORS}group: 2\ny1 ~ y2", {}, "line 6.*no `level:` blocks"),
        (FACTORS + "fw ~ w", {}, "line 5.*fw is a factor of level 1"),
        (FACTORS, {"ordered": ["y2"]}, "ordinal outcomes.*y2"),
        (FACTORS + "y1 | t1", {}, "line 5.*ordinal outcomes"),
        ("level: 1\ny ~ x + m + x:m\nlevel: 2\nm ~ w", {}, "line 2.*product's parts"),
        ('level: 1\nf =~ a + b\ny ~ rv("s")*f\nlevel: 2\ny ~ w', {}, "line 3.*slopes of latent predictors: f"),
        (SLOPE + "y ~ x", {}, "line 2.*slopes of latent predictors: x stands at both"),
        (SLOPE + "level: 1\nx ~ z", {}, "line 2.*cannot explain x"),
        (SLOPE, {"fixed_x": False}, "needs fixed_x=True"),
        (SLOPE + 'y ~ rv("t")*v', {}, "line 5.*belongs to level 1"),
        (SLOPE + "s =~ z1 + z2", {}, "line 5.*cannot have indicators"),
        (SLOPE + "level: 1\nz ~ s", {}, "both a random slope and a variable"),
        (SLOPE + "level: 1\ny ~ a*x", {}, "takes no other modifier"),
        (SLOPE + 'level: 1\nz ~ equal("y~x")*x', {}, "cannot be held equal"),
        (SLOPE + 'level: 1\nf =~ a + rv("t")*b', {}, "line 6.*Only a regression"),
        (SLOPE.replace('"s"', 'c("s", "t")'), {"groups": 2}, "one name in all groups"),
    ],
)
def test_what_cannot_work_is_refused_at_its_line(model, options, message):
    with pytest.raises(ss.SpecificationError, match=f"(?s){message}"):
        ss.parameter_table(model, **options)


@pytest.mark.parametrize("options", [{"backend": name} for name in ("fiml", "ecm", "wls", "bayes")])
def test_single_level_backends_refuse_levels(options):
    with pytest.raises(ss.SpecificationError, match="does not support two-level models"):
        ss.sem(FACTORS.replace("y", "x"), ss.datasets.holzinger_swineford(), **options)


def test_lavaan_gets_level_one_first():
    call = ss.to_lavaan("@cluster school\nlevel: between\ny ~ a*w\nb := 2*a\nlevel: within\ny ~ x")
    assert call == ("level: within\ny ~ x\nlevel: between\ny ~ a*w\nb := 2*a", {"cluster": "school"})
    blocks = f"group: 1\n{FACTORS}group: 2\n{FACTORS}".strip()
    assert ss.to_lavaan(blocks, group="g").syntax == blocks


def test_lavaans_std_lv_is_kept_from_the_slopes():
    assert ss.to_lavaan(SLOPE, std_lv=True).syntax == SLOPE + "s ~~ NA*s"
    assert ss.to_lavaan(SLOPE + "s ~~ 0*s", std_lv=True).syntax == SLOPE + "s ~~ 0*s"


@pytest.mark.parametrize("model, message", [(FACTORS, "levels that all groups share"), (SLOPE, "slopes with groups")])
def test_what_lavaan_lacks_is_refused(model, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.to_lavaan(model, group="g")


def test_the_command_line_checks_and_formats_levels(tmp_path, capsys):
    path = tmp_path / "model.txt"
    path.write_text('level:within\ny~rv("s")*x\nlevel :between\nf=~y+z\ny~~s', encoding="utf-8")
    assert main(["format", str(path)]) == 0
    assert capsys.readouterr().out == 'level: within\ny ~ rv("s")*x\nlevel: between\nf =~ y + z\ny ~~ s\n'
    assert main(["check", str(path), "--json"]) == 1
    assert {row["level"] for row in json.loads(capsys.readouterr().out)["parameters"] if not row["identified"]} == {2}
