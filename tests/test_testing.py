import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semsyntax.errors import SemsyntaxError
from semsyntax.syntax import format_model, parse, to_lavaan
from semsyntax.testing import identified_models, models, respellings

pytestmark = pytest.mark.filterwarnings("error::semsyntax.errors.ModelWarning")
seeded = settings(max_examples=60, derandomize=True, deadline=None, database=None)
any_models = models() | models(groups=2) | identified_models()


@seeded
@given(any_models)
def test_round_trip(model):
    assert parse(str(model)) == model
    assert format_model(str(model)) == f"{model}\n"


@seeded
@given(any_models, st.data())
def test_layout_changes_nothing_and_formatting_keeps_comments(model, data):
    text = data.draw(respellings(model))
    formatted = format_model(text)
    assert parse(text) == parse(formatted) == model
    assert format_model(formatted) == formatted
    assert all(formatted.count(comment) == text.count(comment) for comment in ("# a comment; x ~ y", "! f =~ ("))


@seeded
@given(models(groups=2, plain_names=True))
def test_plain_names_suit_lavaan(model):
    assert "`" not in to_lavaan(model).syntax


def test_groups_must_be_a_count():
    with pytest.raises(SemsyntaxError, match="groups"):
        models(groups=0)
