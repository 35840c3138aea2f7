import json

import numpy as np
import pytest

from semsyntax.errors import SemsyntaxError
from tests.identify.helpers import check, simple_structure
from tests.identify.test_properties import assert_rules_agree, assert_suggestions_pass, assert_witness_holds
from tests.reference import FOLDER

CASES = [case for path in sorted((FOLDER / "identification").glob("*.json")) for case in json.loads(path.read_text())]
MEDIATION = "m =~ NA*m1 + m2 + m3\nm ~ a*x\ny ~ b*m + x\nm ~~ v*m\n"
STANDARD = {"std_lv": True, "orthogonal": True}


def flat(report):
    return " ".join(str(report).split())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_each_reference_failure_has_a_repair_and_a_witness(case):
    report = check(case["model"], **case["options"])
    assert_rules_agree(report)
    assert_suggestions_pass(report)
    if not case["identified"]:
        assert_witness_holds(report)


@pytest.mark.parametrize(
    ("text", "options", "cause", "repair"),
    [
        ("f =~ NA*x1 + x2 + x3", {}, "f has no scale", "f =~ 1*x1 + x2 + x3"),
        ("f =~ x1 + x2 + x3\nf ~~ NA*f", {"std_lv": True}, "f has no scale", "f ~~ 1*f"),
        ("f =~ x1 + x2 + x3\nf ~ c(0, NA)*1", {}, "f has no origin in group 2", "f ~ 0*1"),
        ("f =~ x1 + x2 + x3\nx1 ~*~ NA*x1", {"ordered": True}, "response of x1 has no scale", "x1 ~*~ 1*x1"),
        ("f =~ x1 + x2 + x3\ng =~ x4\nx4 ~~ x4", {}, "g has one indicator", "x4 ~~ 0*x4"),
        (simple_structure(2, 2), STANDARD, "f1 has two indicators and is uncorrelated with everything", "f0 ~~ NA*f1"),
        ("f =~ x1 + x2 + x3\nx1 ~~ x2", {}, "`x1 ~~ x2` lets residuals covary", "x1 ~~ 0*x2"),
        ("f + g =~ a + b + c + d + e", STANDARD, "rotated into one another", "g =~ 0*a + b + c + d + e"),
        ("f =~ a + b + c + d\ng =~ b + c + d", STANDARD, "need 5 (Ledermann's bound)", "a ~~ v1*a"),
        ("y ~ x\ny ~~ x", {}, "without an instrument", "y ~~ 0*x"),
        ("y ~ z + x\nz ~ y + x", {}, "y and z form a feedback loop", "z ~ y + 0*x"),
        ("i =~ 1*a + 1*b\ns =~ 0*a + 1*b", {"preset": "growth"}, "fixed loadings on only 2", "s ~~ 0*s"),
        ("i =~ 1*a + 1*b + 1*c\ns =~ 0*a + 1*b + 2*c\ni + s ~ 1", {}, "i and s have no origin", "c ~ 0*1"),
        ("c =~ 0\nc ~ 1*x1 + x2\ny ~ c", {}, "c has no indicator and predicts only y", "c ~~ 0*c"),
    ],
)
def test_causes_and_first_repairs(text, options, cause, repair):
    report = check(text, **options)
    assert cause in flat(report)
    assert repair in report.suggestions[0].model.source.splitlines()


def test_a_cause_shows_its_line():
    assert "    2 | g =~ NA*x4 + x5\n      |      ^^^^^" in str(check("f =~ x1 + x2 + x3\ng =~ NA*x4 + x5"))


def test_a_pattern_that_does_no_harm_is_not_blamed():
    text = flat(check("f =~ a*x1 + a*x2\ng =~ x3 + x4 + x5\ng ~~ NA*g", **STANDARD))
    assert "g has no scale" in text
    assert "two indicators" not in text


def test_pairs_never_observed_together_are_named():
    assert "x1 and x2 are never observed together" in flat(check("f =~ x1 + x2 + x3 + x4; x1 ~~ x2", [[("x1", "x2")]]))
    assert "The data never have x1 with x2" in flat(check("f =~ x1 + x2 + x3", [[("x1", "x2")]]))


def test_repairs_keep_comments_and_layout():
    text = "# scale\r\n  `a b`  =~ NA*x1 +   # marker\r\n     x2+x3  ! rest\r\n\r\n# end\r\n"
    marker, variance = (suggestion.model.source for suggestion in check(text).suggestions)
    assert marker == text.replace("NA*", "1*")
    assert variance == text.replace("! rest", "! rest\r\n  `a b` ~~ 1*`a b`")


def test_repairs_stay_within_their_group_and_keep_labels():
    report = check("group: a\nf =~ x1 + x2\ngroup: b\nf =~ x1 + x2 + x3\n")
    assert "x2 ~~ v1*x2\ngroup: b" in report.suggestions[1].model.source
    assert "f ~~ c(1, NA)*f" in check("f =~ NA*a + b + c", groups=2, group_equal="loadings").suggestions[1].model.source
    assert "m ~~ 1*v*m" in check(MEDIATION + "twice := 2*v").suggestions[1].model.source


def test_a_product_can_be_identified_while_its_parts_are_not():
    report = check(
        MEDIATION + "ab := a*b; part := a; ratio := a^2/v; std := b*sqrt(v); log := log(ab); grown := exp(a)"
    )
    assert report.definitions.to_numpy().tolist() == [
        ["ab", True, True],
        ["part", False, True],
        ["ratio", True, True],
        ["std", True, False],
        ["log", True, False],
        ["grown", False, False],
    ]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("f =~ NA*x1 + a*x1 + b*x2 + c*x3; a*b == c^2", {}),
        ("f =~ NA*x1 + a*x1 + b*x2 + x3; log(a) == 2*log(b) - log(a)", {}),
        ("f =~ x1 + x2", {"ordered": True}),
        ("f =~ x1 + x2; f ~ 1", {"ordered": "x2", "parameterization": "theta"}),
        ("f =~ x1 + x2 + x3; x1 ~~ 40*x2; f ~ 1", {}),
        (simple_structure(3, 8).replace("=~ ", "=~ NA*"), {}),
    ],
)
def test_witnesses(text, options):
    assert_witness_holds(check(text, **options))


def test_a_witness_keeps_to_bounds_and_constraints():
    for frame in check("f =~ NA*x1 + a*x1 + b*x2 + upper(-0.5)*x3; a > 2; b == 2*a").witness():
        a, b, c = frame.value[:3]
        assert a > 2 and c <= -0.5 and np.isclose(b, 2 * a)


@pytest.mark.parametrize("text", ["f =~ x1 + x2 + x3", "f =~ x1 + x2 + x3; f ~ 1; x1 ~~ -1*x1"])
def test_no_witness_is_made_up(text):
    with pytest.raises(SemsyntaxError):
        check(text).witness()


@pytest.mark.parametrize(
    ("text", "condition"),
    [
        ("f1 =~ x1 + x2; f2 =~ x3 + x4", "f1 ~~ f2 is not zero"),
        ("y ~ x; x ~ z; y ~~ x", "x ~ z is not zero"),
        ("y ~ x; x ~ z + w; y ~~ x", "at least one of x ~ z and x ~ w is not zero"),
        ("f =~ a + b; g =~ c + d + e; h =~ i + j + k", "at least one of f ~~ g and f ~~ h is not zero"),
        ("f =~ x1 + x2 + x3", "f =~ x2 and f =~ x3 are both nonzero"),
    ],
)
def test_warnings_name_the_value_on_which_identification_hangs(text, condition):
    assert check(text).warnings[0] == f"The model is identified only while {condition}."


def test_a_sturdy_model_has_no_warning():
    assert check(simple_structure(3, 3)).warnings == check("y ~ m + x; m ~ x").warnings == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("f =~ x1 + x2 + x3 + x4\n@prior residual_correlations: lkj(30)", True),
        (simple_structure(2, 3) + "\n@prior cross_loadings: normal(0, 0.1)", True),
        ('f =~ x1 + prior("normal(1, 0.1)")*x2', True),
        ("f =~ x1 + x2 + x3; f ~ c(0, NA)*1\n@prior intercept_differences: normal(0, 0.1)", True),
        ("f =~ x1 + x2 + x3; f ~ 1\n@equal loadings\n@prior intercept_differences: normal(0, 0.1)", False),
        ("f =~ x1 + x2 + x3; f ~ 1\n@prior loadings: normal(0, 1)", False),
        ("f =~ NA*x1 + x2 + x3; g =~ x4 + x5\n@prior factor_correlations: lkj(2)", False),
    ],
)
def test_identification_by_priors(text, expected):
    report = check(text)
    assert (report.identified, report.identified_by_priors) == (False, expected)
    assert ("identified by its priors only" in str(report)) == expected


def test_names_stay_text_in_a_notebook():
    assert "<b>" not in check("`<b>` =~ x1 + x2")._repr_html_()


def test_a_repair_does_not_renumber_what_an_expression_refers_to():
    report = check("f =~ NA*x1 + x2 + x3\nnoise := .p4.")
    assert [suggestion.description for suggestion in report.suggestions] == ["Fix the first loading of f to 1."]
