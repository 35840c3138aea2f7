"""lavaan 0.6.14 reads each expected text as the model it was written from."""

import pytest

from semsyntax.errors import SemsyntaxError, SpecificationError
from semsyntax.syntax import to_lavaan


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("f =~ NA*a*x1 + 0.5?x2", "f =~ NA*x1 + a*x1 + start(0.5)*x2"),
        ("y ~ 0*m*1", "y ~ 0*1 + m*1"),
        ("f =~ x1 + c(a, 1)*x2", 'f =~ x1 + c(NA, 1)*x2 + label(c("a", ""))*x2'),
        ("y ~ in*x", 'y ~ label(c("in"))*x'),
        ("y ~ lower(c(0, NA))*x", "y ~ lower(c(0, -Inf))*x"),
        ("y ~ equal(c(NA, 'y ~ x'))*x", 'y ~ equal(c("", "y~x"))*x'),
        ("y ~ a*x\na**2 <= 1\n@family normal", "y ~ a*x\na^2 < 1"),
        ("group: 1\nf =~ 0", "group: 1\nf =~ 0"),
    ],
)
def test_syntax(text, expected):
    assert to_lavaan(text) == (expected, {})


def test_named_blocks_set_the_order_of_groups():
    call = to_lavaan("group: 'Grant-White'\ny ~ x\ngroup: Pasteur\ny ~ z")
    assert call == ("group: Grant-White\ny ~ x\ngroup: Pasteur\ny ~ z", {"group.label": ["Grant-White", "Pasteur"]})


def test_annotations_become_arguments():
    call = to_lavaan(
        "f =~ x1 + x2 + x3\n@group school: Pasteur, 'a \"b\"'\n@equal loadings\n@equal lv_variances, loadings\n"
        "@partial f =~ x2, x3 ~ 1\n@margin x1: binary\n@margin x2: ordinal\n@margin x3: normal"
    )
    assert call.arguments["ordered"] == ["x1", "x2"]
    assert call.r_code("cfa", "pupils") == (
        "model <- '\nf =~ x1 + x2 + x3\n'\n"
        'fit <- lavaan::cfa(model, data = pupils, group = "school", group.label = c("Pasteur", "a \\"b\\""), '
        'group.equal = c("loadings", "lv.variances"), group.partial = c("f=~x2", "x3~1"), ordered = c("x1", "x2"))\n'
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("@family t(4)", "family 't'"),
        ("@prior loadings: gdp(3, 1)", "a prior"),
        ("y ~ prior('normal(0, 1)')*x", "a prior"),
        ("@margin x: rank", "rank margin"),
        ("@margin x: normal; @margin x: binary", "two margins"),
        ("@group a; @group b", "two different"),
        ("y ~ `my item`", "'my item'"),
        ("y ~ in", "'in'"),
        ("d := _a", "'_a'"),
        ("y ~ 'a b'*x", "'a b'"),
        ("y ~ a*b*x", "two labels"),
        ("a:b ~~ y", "left side"),
        ("g =~ c(a, 1)*x1 + x2", "set a scale"),
    ],
)
def test_what_lavaan_cannot_express_is_refused_at_its_line(line, words):
    with pytest.raises(SpecificationError, match=words) as caught:
        to_lavaan(f"f =~ x1 + x2\n{line}")
    assert caught.value.line == 2


def test_r_code_takes_names_only():
    with pytest.raises(SemsyntaxError, match="not a name in R"):
        to_lavaan("y ~ x").r_code(data="my data")
