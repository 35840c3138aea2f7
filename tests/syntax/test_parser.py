"""What valid text means. The readings of lavaan's syntax were compared with lavaan 0.6.14's."""

import copy
import pickle
import warnings
from pathlib import Path

import pytest

from semsyntax.errors import ModelSyntaxError, ModelWarning, SemsyntaxError
from semsyntax.syntax import nodes, parse, parse_distribution, parse_parameter_name, print_expression
from semsyntax.syntax.nodes import Distribution, Formula, Modifier, Name, Operation, ParameterName, Term

pytestmark = pytest.mark.filterwarnings("error")


def only(text):
    (statement,) = parse(text).statements
    return statement


@pytest.mark.parametrize("op", ["=~", "~", "~~", "|", "~*~", "<~"])
def test_each_operator_takes_several_names_a_side(op):
    assert only(f"a+b{op}c+d:e") == Formula((Term(("a",)), Term(("b",))), op, (Term(("c",)), Term(("d", "e"))))


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("-0.5*", [("value", -0.5)]),
        ("+.5*", [("value", 0.5)]),
        ("1e-3*", [("value", 0.001)]),
        ("2L*", [("value", 2.0)]),
        ("1/4*", [("value", 0.25)]),
        ("2*3*", [("value", 6.0)]),
        ("(1 - 2**-1)*", [("value", 0.5)]),
        ("-2^2*", [("value", -4.0)]),
        ("2^3^2*", [("value", 512.0)]),
        ("sqrt(4)*", [("value", 2.0)]),
        ("NA*", [("value", None)]),
        ("a*", [("value", "a")]),
        ("'NA'*", [("value", "NA")]),
        ('label("a")*', [("value", "a")]),
        ("c(1/2, NA, a)*", [("value", 0.5, None, "a")]),
        ('c("a", "")*', [("value", "a", "")]),
        ("c(0, rep(NA, 2))*", [("value", 0.0, None, None)]),
        ("(-0.5)?", [("start", -0.5)]),
        ("start(c(1, NA))*", [("start", 1.0, None)]),
        ("start(1)*a*", [("start", 1.0), ("value", "a")]),
        ("2*0.5?", [("value", 2.0), ("start", 0.5)]),
        ("lower(-Inf)*upper(1)*", [("lower", float("-inf")), ("upper", 1.0)]),
        ('equal(c("", "f =~ x2"))*', [("equal", None, "f=~x2")]),
        ('prior("normal(0, 1/2)")*', [("prior", Distribution("normal", (0.0, 0.5)))]),
        ('rv("s")*', [("rv", "s")]),
    ],
)
def test_modifiers(written, expected):
    modifiers = tuple(Modifier(kind, tuple(entries)) for kind, *entries in expected)
    model = parse(f"f =~ x1 + {written}x2")
    assert model.statements[0].rhs[1] == Term(("x2",), modifiers)
    assert parse(str(model)) == model


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("y~0", "y ~ 0*1"),
        ("y~a*1+x", "y ~ a*1 + x"),
        ("f=~0", "f =~ 0"),
        ("efa('a')*f+efa('a')*g=~x", 'efa("a")*f + efa("a")*g =~ x'),
        ("f =~ x1 + # one\n\n x2\n + x3 +\n + x4", "f =~ x1 + x2 + x3 + x4"),
        ("f =~\n + x1\n + x2", "f =~ x1 + x2"),
        ("a +\n b\n ~ c(u,\n v\n)\n*x", "a + b ~ c(u, v)*x"),
        ("a ~ b;; c ~ d ! note; e ~ f", "a ~ b\nc ~ d"),
        ("a := b\n - c\n-a < 1", "a := b - c\n-a < 1"),
        ("a <= 1; .p2. >= -b; a<-1", "a < 1\n.p2. > -b\na < -1"),
        ("total := c + (a*b)", "total := c + a*b"),
        ("m := mean(c(a, b)) + sum(c(a, b), 1)", "m := mean(c(a, b)) + sum(a, b, 1)"),
        ("c ~ in + start*c + start", "c ~ in + start*c + start"),
        ("group ~ level +\n group:x", "group ~ level + group:x"),
        ("Group:1\ny~x\ngroup: Grant-White\nlevel: within", 'group: 1\ny ~ x\ngroup: "Grant-White"\nlevel: within'),
        ("`my #1; ~` ~ `x` + `a``b` + `NA`", "`my #1; ~` ~ x + `a``b` + `NA`"),
        ("因子 =~ größe + ._a.1 + कुल", "因子 =~ größe + ._a.1 + `कुल`"),
        ("@group school:Pasteur,'a b',2", '@group school: Pasteur, "a b", 2'),
        ("@equal lv_variances,\n loadings", "@equal lv.variances, loadings"),
        ("@partial f=~x2,\n x3~1\ny~x", "@partial f =~ x2, x3 ~ 1\ny ~ x"),
        ("@margin x1,\n level: rank", "@margin x1, level: rank"),
        ("@prior v:gamma(1,.5) [sd]", "@prior v: gamma(1, 0.5)[sd]"),
        ("x ~~ prior('gamma(1,.5)[prec]')*x", 'x ~~ prior("gamma(1, 0.5)[prec]")*x'),
        ("@family t()", "@family t"),
        ("@prior loadings:normal(-1,beta(1,1))", "@prior loadings: normal(-1, beta(1, 1))"),
        ("\ufeffa\xa0~ b\r\nc ~ d\re ~ f # ˜ “", "a ~ b\nc ~ d\ne ~ f"),
    ],
)
def test_canonical_text(text, canonical):
    assert str(parse(text)) == canonical
    assert parse(canonical) == parse(text)


def test_a_sum_is_one_flat_node():
    a, b, c = map(Name, "abc")
    expression = only("d := a - b + a*b*c").expression
    assert expression == Operation("+", (a, Operation("-", (b,)), Operation("*", (a, b, c))))
    assert print_expression(expression, compact=True) == "a-b+a*b*c"


def test_a_long_sum_prints_compares_hashes_and_pickles():
    model = parse("d := " + " - ".join(f"a{i}*b" for i in range(2000)))
    twin = parse(str(model))
    assert pickle.loads(pickle.dumps(model)) == twin
    assert hash(model) == hash(twin)


def test_the_deepest_expression_allowed_survives_every_walk():
    model = parse("d := " + "sin(" * 50 + "a" + ")" * 50)
    assert parse(str(model)) == pickle.loads(pickle.dumps(model)) == copy.deepcopy(model)
    assert repr(model).count("sin") == 50


def test_spans_index_the_unchanged_source():
    text = '\ufeff# note\r\nf =~ `x 1` +\r\n  (1/2)*prior("t(4)")*x2  # end\n'
    model = parse(text)
    formula = model.statements[0]
    term = formula.rhs[1]
    marked = [text[n.span.start : n.span.end] for n in (*formula.rhs, term.modifiers[0], term.modifiers[1].entries[0])]
    assert model.source == text
    assert marked == ["`x 1`", '(1/2)*prior("t(4)")*x2', "(1/2)", '"t(4)"']
    assert (formula.span.line, term.span.line, term.span.column) == (2, 3, 3)
    assert formula.span.end == term.span.end


@pytest.mark.parametrize(
    ("pasted", "meant"),
    [
        ("f = ~ x", "f =~ x"),
        ("a ~ ~ b", "a ~~ b"),
        ("f =˜ x", "f =~ x"),
        ("a ∼∼ b", "a ~~ b"),
        ("y ~ −1e−2*x", "y ~ -0.01*x"),
        ("y ~ c(“a”, ‘b’)*x", "y ~ c(a, b)*x"),
        ("y ~ 2∗x", "y ~ 2*x"),
        ("a : = b", "a := b"),
    ],
)
def test_pasted_text_is_read_with_one_warning_at_the_callers_line(pasted, meant):
    with pytest.warns(ModelWarning, match="line 1, column .* was read as") as caught:
        assert parse(pasted) == parse(meant)
    assert [warning.filename for warning in caught] == [__file__]


def test_look_alikes_inside_quotes_are_kept():
    with warnings.catch_warnings(action="error"):
        assert only("@group `a−b`: 'O’Brien'") == nodes.GroupAnnotation("a−b", ("O’Brien",))


def test_a_model_passes_through():
    model = parse("y ~ x")
    assert parse(model) is model


@pytest.mark.parametrize("value", [None, 3, b"y ~ x", {"y ~ x"}, Path("model.lav")])
def test_other_types_are_refused(value):
    with pytest.raises(SemsyntaxError, match=type(value).__name__):
        parse(value)


def test_fragments():
    assert parse_distribution("g_wishart") == Distribution("g_wishart")
    assert parse_distribution("normal(0, beta(1, 1))") == Distribution("normal", (0, Distribution("beta", (1, 1))))
    assert parse_parameter_name("x7~1") == ParameterName("x7", "~1", "")
    assert parse_parameter_name("u1|t1") == ParameterName("u1", "|", "t1")


@pytest.mark.parametrize("read", [parse_distribution, parse_parameter_name])
@pytest.mark.parametrize("text", ["", "t(4", "a ~ 2", "a =~ b + c", "t(NA)"])
def test_bad_fragments_get_an_example(read, text):
    with pytest.raises(ModelSyntaxError) as caught:
        read(text)
    assert caught.value.diagnostics[0].hint
