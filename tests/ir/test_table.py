import numpy as np
import pytest
from hypothesis import given

import semsyntax as ss
from semsyntax.ir.build import build_table
from semsyntax.ir.evaluate import dense, scope_at
from semsyntax.ir.options import ModelOptions
from semsyntax.ir.specification import specify
from semsyntax.testing import models
from tests.reference import by_parameter

FACTOR = "f =~ x1 + x2 + x3\n"


def table(model, **options):
    return by_parameter(ss.parameter_table(model, **options))


def value(row):
    return "free" if row["free"] else row["ustart"]


@pytest.mark.parametrize(
    ("model", "options", "parameter", "expected"),
    [
        (FACTOR, {}, ("f", "=~", "x1", 1), 1),
        ("f =~ NA*x1 + x2 + x3", {}, ("f", "=~", "x1", 1), "free"),
        ("f =~ a*x1 + a*x2 + x3", {}, ("f", "=~", "x2", 1), 1),
        ('f =~ x1 + x2 + equal("f=~x1")*x3', {}, ("f", "=~", "x3", 1), 1),
        (FACTOR, {"std_lv": True}, ("f", "=~", "x1", 1), "free"),
        (FACTOR + "f ~~ v*f", {"std_lv": True}, ("f", "~~", "f", 1), 1),
        (FACTOR + "g =~ x4", {}, ("x4", "~~", "x4", 1), 0),
        (FACTOR + "g =~ x3", {}, ("x3", "~~", "x3", 1), "free"),
        (FACTOR + "g =~ x4 + x5", {"orthogonal": True}, ("f", "~~", "g", 1), 0),
        (FACTOR + "g =~ x4 + x5\nf ~~ g", {"orthogonal": True}, ("f", "~~", "g", 1), "free"),
        (FACTOR + "f + y ~ z", {}, ("f", "~~", "y", 1), "free"),
        (FACTOR, {"preset": "growth"}, ("x1", "~1", "", 1), 0),
        (FACTOR, {"preset": "growth"}, ("f", "~1", "", 1), "free"),
        (FACTOR + "@equal intercepts", {}, ("f", "~1", "", 1), 0),
        (FACTOR + "@equal intercepts", {}, ("f", "~1", "", 2), "free"),
        (FACTOR + "@equal intercepts, means", {}, ("f", "~1", "", 2), 0),
        (FACTOR + "@equal loadings", {"std_lv": True}, ("f", "~~", "f", 2), "free"),
        ("f =~ x1 + c(0.5, NA)*x2 + x3", {}, ("f", "=~", "x2", 2), "free"),
    ],
)
def test_defaults(model, options, parameter, expected):
    assert value(table(model, **options)[parameter]) == expected


def test_predictors_are_fixed_unless_the_model_speaks_of_them():
    rows = table("y ~ a + b + c\nc ~~ c")
    assert rows["a", "~~", "b", 1]["exo"]
    assert rows["c", "~~", "c", 1]["free"]
    assert ("a", "~~", "c", 1) not in rows
    assert table("y ~ a + b", fixed_x=False)["a", "~~", "b", 1]["free"]


def test_annotations_and_keywords_give_one_table():
    written = ss.parameter_table(FACTOR + "@equal loadings, intercepts\n@partial f =~ x3", groups=3)
    keywords = ss.parameter_table(FACTOR, groups=3, group_equal=["intercepts", "loadings"], group_partial="f=~x3")
    assert written.equals(keywords)
    assert written.query("op == '=~'").groupby("rhs")["free"].nunique().to_dict() == {"x1": 1, "x2": 1, "x3": 3}


@pytest.mark.parametrize(
    ("model", "options", "line", "message"),
    [
        (FACTOR + "f =~ c(1, 2, 3)*x4", {"groups": 2}, 2, "3 entries, but there are 2 groups"),
        (FACTOR + "x1 ~~ 1*x2\nx2 ~~ 2*x1", {}, 3, "fixed to two values: 1 and 2"),
        ("f =~ a*x1 + x2 + a*2*x3", {}, 1, "held equal, but are fixed to two values"),
        (FACTOR + "f =~ NA*x2 + 1*x2", {}, 2, "both freed with NA and fixed"),
        (FACTOR + "f =~ a*x2 + b*x2", {}, 2, "two labels"),
        (FACTOR + "x2 ~ f", {}, 2, "the same path"),
        (FACTOR + "y ~ y", {}, 2, "its own predictor"),
        ("y ~ slope*x\nd := 2*slop", {}, 2, "(?s)slop is not defined.*Did you mean 'slope'"),
        ("y ~ a*x\nd := e + a\ne := 2*d", {}, 2, "cycle: d -> e -> d"),
        ("y ~ a*x\na := 2", {}, 2, "also a label"),
        ("y ~ lower(2)*upper(1)*x", {}, 1, "within its bounds"),
        ('y ~ equal("y~z")*x', {}, 1, "not a parameter"),
        (FACTOR + "@equal loadings\n@partial f =~ x4", {}, 3, "listed as partial"),
        (FACTOR + "@margin x4: rank", {}, 2, "x4 is given a margin"),
        (FACTOR + "@family t(-1)", {}, 2, "nu of the t family must be"),
        (FACTOR + "@family contaminated(0.2)", {}, 2, "number of arguments"),
        (FACTOR + "@group school", {"group": "sex"}, 2, "a keyword gives sex"),
        (FACTOR + "@equal loadings", {"group_equal": ["intercepts"]}, 2, "a keyword gives intercepts"),
        (FACTOR + "@family t(4)", {"family": "t(5)"}, 2, r"a keyword gives t\(5\)"),
        (FACTOR + "@margin x1: rank", {"margins": {"x1": "ordinal"}}, 2, "a keyword gives ordinal"),
        (FACTOR + "group: 1\n" + FACTOR, {}, 1, "before the first"),
    ],
)
def test_faults_name_their_cause_and_line(model, options, line, message):
    with pytest.raises(ss.SpecificationError, match=message) as caught:
        ss.parameter_table(model, **options)
    assert caught.value.line == line


def test_all_faults_come_at_once():
    with pytest.raises(ss.SpecificationError) as caught:
        ss.parameter_table("y ~ y + x\nd := q\ny ~~ 1*y + 2*y")
    assert [fault.span.line for fault in caught.value.diagnostics] == [1, 2, 3]


@given(models())
def test_every_table_is_consistent(model):
    rows = ss.parameter_table(model).query("group > 0")
    assert len(by_parameter(rows)) == len(rows)
    numbers = rows.query("free > 0")["free"].drop_duplicates().tolist()
    assert numbers == list(range(1, len(numbers) + 1))
    assert (rows.query("label != ''").groupby("label")["free"].nunique() == 1).all()


def test_gradients_of_definitions_match_differences():
    text = "y ~ a*x1 + b*x2 + c*x3\ne := d^2 / exp(c) - sqrt(a)*a\nd := a*b*c + log(b) - pnorm(-a) + b^c"
    built = build_table(specify(ss.parse(text), ModelOptions(fixed_x=False)))

    def defined(values):
        scope = scope_at(built, values)
        return dense([scope["d"], scope["e"]], built.n_free)

    point = np.linspace(0.4, 2, built.n_free)
    differences = [(defined(point + h)[0] - defined(point - h)[0]) / 2e-6 for h in 1e-6 * np.eye(len(point))]
    np.testing.assert_allclose(defined(point)[1], np.transpose(differences), atol=1e-7)
