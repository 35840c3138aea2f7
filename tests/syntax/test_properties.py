"""What holds for any text. `check_text` also serves as the target of a coverage-guided fuzzer."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semsyntax.errors import ModelSyntaxError, ModelWarning, SpecificationError
from semsyntax.syntax import format_model, parse, print_name, to_lavaan
from semsyntax.syntax.expressions import constant

seeded = settings(max_examples=200, derandomize=True, deadline=None, database=None)

WORDS = (
    "a b x1 c group level NA Inf 1 0 .5 1e3 =~ ~ ~~ | ~*~ <~ := == = < > + + - * * / ^ ? : , ( ) ; # ! ` \" ' “ ” ˜ − "
    "@group @equal @partial @margin @family @prior loadings ordinal t start( c( rep( exp( prior( equal( mean( efa("
)
PIECES = [*WORDS.split(), " ", "\n", "\r"]
OPENINGS = ["", "y ~ ", "y ~ x", "a := b", "a == ", "@group g:", "@prior p: t(", "y ~ c(1,"]


def check_text(text):
    """The text is refused with a place, or it is a model that printing and formatting preserve."""
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        try:
            model = parse(text)
        except ModelSyntaxError as error:
            assert error.line >= 1 and error.column >= 1
            assert all(0 <= fault.span.start <= fault.span.end <= len(text) for fault in error.diagnostics)
            return
        formatted = format_model(text)
        assert parse(str(model)) == parse(formatted) == model
        assert format_model(formatted) == formatted
        with contextlib.suppress(SpecificationError):
            to_lavaan(model)


@seeded
@given(st.text())
def test_any_text(text):
    check_text(text)


@seeded
@given(st.sampled_from(OPENINGS), st.lists(st.sampled_from(PIECES), max_size=8))
def test_any_run_of_tokens(opening, pieces):
    check_text(opening + "".join(pieces))


@seeded
@given(st.text(st.characters(exclude_characters="\n\r\x0b\x85\u2028\u2029"), min_size=1))
def test_any_name_can_be_written(name):
    assert parse(f"y ~ {print_name(name)}").statements[0].rhs[0].names == (name,)


def _combined(parts):
    binary = st.tuples(parts, st.sampled_from(["+", "-", "*", "/", "**"]), parts).map("".join)
    return binary | parts.map("({})".format) | parts.map("-{}".format) | parts.map("abs({})".format)


@seeded
@given(st.recursive(st.sampled_from(["2.0", "0.5", "1.25"]), _combined, max_leaves=8))
def test_arithmetic_agrees_with_pythons_and_survives_printing(text):
    try:
        model = parse(f"d := {text}")
    except ModelSyntaxError as error:
        assert "not a finite number" in str(error)
        return
    assert parse(str(model)) == model
    np.testing.assert_allclose(constant(model.statements[0].expression), eval(text), rtol=1e-12)


# The shortest texts with which atheris reached lines that its seeds, the other tests' texts, do not.
FOUND_BY_FUZZING = [
    "",
    "}",
    "(=",
    "::",
    "=>",
    "0~y",
    "2__()",
    "N>f=AM",
    "ca<- -",
    "y ~ 0*1 *1",
    "\n a- > \x1d\n~2",
    "ed <=1; \n-8",
    "y ~rep(r00)*x",
    "group ~\no(xpu:\x01\x00\x00",
    "y ~ prior('!c)')*x",
    'y ~ label(ci(""))*x',
    "@partial f =~ 2\ny ~ x",
    "a == 8^9/9*a^99*a**1^9",
    "f =~@prior loa %x1 +g 2)",
    "\r\r\r,,,,,,,,,,,,,,,,,\r\r,,\r",
    "y ~ rep(rep(1, 100), 0001)*x",
    "f =fs: goa_  %x1 +\nd p(1NA1x~1)",
    "Group:1STAR\ngroup: Gr\u07f8Whint-White\nGroup:1iwinlevin",
    'a"\x00\n(((((((((((((((((((((((((((((((((((((((((((((((((((\x0f\x00E',
    "f1,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,1,\n ",
    "f =~ NA*a*x1\n +--------------------------------------------------- 0.7?x2",
]


@pytest.mark.parametrize("text", FOUND_BY_FUZZING)
def test_what_the_fuzzer_found(text):
    check_text(text)
