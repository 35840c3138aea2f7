import pytest

from semsyntax.errors import ModelSyntaxError, ModelWarning
from semsyntax.syntax import Model, format_model, parse

UNTIDY = """

# measurement  \r
  visual=~x1+ 0.5 ? x2+ # first two


  start( 1/3 )*x3 + - 1*x4; y~1 ; ! mean
d:=-a**2-(b+c)
@group s:Grant-White ,  'a b'
group:1
y~a : b
@prior loadings:normal(0,-1)"""

TIDY = """# measurement
visual =~ x1 + 0.5?x2 +  # first two

    start(1/3)*x3 + -1*x4
y ~ 1  ! mean
d := -a**2 - (b + c)
@group s: Grant-White, 'a b'
group: 1
y ~ a:b
@prior loadings: normal(0, -1)
"""


def test_comments_line_breaks_and_fractions_stay():
    assert format_model(UNTIDY) == format_model(TIDY) == TIDY
    assert parse(TIDY) == parse(UNTIDY)


def test_pasted_characters_are_made_plain_outside_comments():
    with pytest.warns(ModelWarning):
        assert format_model("\ufefff = ˜ “a”*x1 +\xa0−1*x2 # “−”") == 'f =~ "a"*x1 + -1*x2  # “−”\n'


def test_a_model_without_source_is_printed():
    assert format_model(Model(parse("y~x").statements)) == "y ~ x\n"


def test_invalid_text_is_not_formatted():
    with pytest.raises(ModelSyntaxError):
        format_model("f ~= x")
