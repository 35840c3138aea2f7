import warnings
from dataclasses import fields, is_dataclass, replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import semsyntax as ss
from semsyntax.errors import SemsyntaxError
from semsyntax.syntax import Model, format_model, parse, to_lavaan
from semsyntax.syntax.nodes import Term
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


@seeded
@given(identified_models())
def test_identified_models_are_identified(model):
    assert ss.check(model).identified


def renamed(node, names):
    if isinstance(node, Term):
        return replace(node, names=tuple(names[name] for name in node.names))
    if is_dataclass(node):
        return replace(node, **{field.name: renamed(getattr(node, field.name), names) for field in fields(node)})
    return tuple(renamed(part, names) for part in node) if isinstance(node, tuple) else node


@seeded
@given(st.integers(1, 3), st.data())
def test_valid_models_are_accepted_and_neither_names_nor_layout_matter(groups, data):
    warnings.filterwarnings("ignore", "Holding .* ties no parameter")  # a valid model may have an idle equality word
    model = data.draw(models(groups=groups))
    table = ss.parameter_table(model, groups=groups)
    variables = list(table.lhs[table.op == "~~"].unique())
    names = dict(zip(variables, data.draw(st.permutations([f"v {i}" for i in range(len(variables))]))))
    twin = data.draw(respellings(Model(renamed(model.statements, names))))

    expected = table.replace({"lhs": names, "rhs": names})
    pd.testing.assert_frame_equal(ss.parameter_table(twin, groups=groups), expected)
    report, twin_report = ss.check(model, groups=groups), ss.check(twin, groups=groups)
    assert report.deficiency == twin_report.deficiency
    assert list(report.parameters.identified) == list(twin_report.parameters.identified)


def test_groups_must_be_a_count():
    with pytest.raises(SemsyntaxError, match="groups"):
        models(groups=0)
