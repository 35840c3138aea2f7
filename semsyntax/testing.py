"""Hypothesis strategies, for testing code that takes models."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from semsyntax.errors import SemsyntaxError, missing_extra
from semsyntax.syntax import Model, parse, print_name
from semsyntax.syntax.parser import scan_lines
from semsyntax.syntax.statements import Passage, split_statements

try:
    from hypothesis import strategies as st
except ImportError as error:
    raise missing_extra("semsyntax.testing", "hypothesis", "testing") from error

__all__ = ["identified_models", "models", "respellings"]

_PLAIN_STEMS = ("x", "item_", "q.", "Var")
_UNUSUAL_STEMS = ("größe", "变量", "कुल", "my item ", "2nd-", "a#`")
_UNUSUAL_NAMES = ("c", "in", "start", "group", "level", "NA", "exp", "t")
_VALUES = ("0.3", "-0.25", "0.5", "1e-1", "(1/3)")
_FORMS = ("{a}*{b}", "{a} + {b}", "{a} - 2*{b}", "{a}/(1 + {b}^2)", "exp({a})*{b}")
_SPACES = st.sampled_from(["", " ", "  ", "\t", "\xa0"])
_LINE_ENDS = st.sampled_from(["\n", "\r\n", "\n\n", " # a comment; x ~ y\n", "\n! f =~ (\n"])


def models(*, groups: int = 1, plain_names: bool = False) -> st.SearchStrategy[Model]:
    """Valid models, identified or not, which `parameter_table` and `check` accept with the same `groups`.

    They mix factors, regressions, feedback loops, covariances, intercepts, modifiers, definitions and
    constraints. With `plain_names`, every name is one that lavaan accepts too.
    """
    if isinstance(groups, bool) or not isinstance(groups, int) or groups < 1:
        raise SemsyntaxError(f"groups must be a count of 1 or more, not {groups!r}.")
    return _models(groups, plain_names)


@st.composite
def identified_models(draw: st.DrawFn, *, plain_names: bool = False) -> Model:
    """Models that are identified under the default options, by construction.

    Each factor has three indicators of its own, and the regressions among factors and other
    variables are recursive, with no covariance between a cause and its effect.
    """
    names = _names(draw, plain_names)
    factors = {next(names): _take(names, draw(st.integers(3, 5))) for _ in range(draw(st.integers(0, 3)))}
    lines = [f"{factor} =~ {' + '.join(items)}" for factor, items in factors.items()]
    if len(factors) > 1:
        first, second, *_ = draw(st.permutations(list(factors)))
        if draw(st.booleans()):
            lines.append(f"{first} + {second} =~ {next(names)}")
        if draw(st.booleans()):
            lines.append(f"{draw(st.sampled_from(factors[first]))} ~~ {draw(st.sampled_from(factors[second]))}")
    observed = _take(names, draw(st.integers(0, 2) if factors else st.integers(2, 5)))
    order = draw(st.permutations([*factors, *observed]))
    for index, effect in enumerate(order[1:], start=1):
        causes = st.lists(st.sampled_from(order[:index]), min_size=0 if lines else 1, max_size=3, unique=True)
        if chosen := draw(causes):
            lines.append(f"{effect} ~ {' + '.join(chosen)}")
    return parse("\n".join(lines))


@st.composite
def respellings(draw: st.DrawFn, model: str | Model) -> str:
    """Texts that parse to `model`, without a warning.

    They differ in spacing, comments, line ends, `;`, continuation lines, backticks and the form of numbers.
    """
    text = str(parse(model))
    statements = [_respelt(draw, passage, text) for passage in split_statements(scan_lines(text, "A model")[0])]
    ends = st.just(";") | _LINE_ENDS
    return draw(st.sampled_from(["", "\ufeff", "\n  "])) + "".join(statement + draw(ends) for statement in statements)


def _respelt(draw: st.DrawFn, passage: Passage, text: str) -> str:
    tokens = passage.tokens
    if passage.rule in ("block", "annotation"):
        return text[tokens[0].start_pos : tokens[-1].end_pos]
    space, change = draw(_SPACES), draw(st.booleans())
    words = []
    for index, token in enumerate(tokens):
        word = text[token.start_pos : token.end_pos]
        is_call = text.startswith("(", token.end_pos)
        if token.type == "NAME" and change and not is_call and not word.startswith("`"):
            word = f"`{word}`"
        elif token.type == "NUMBER" and change:
            word = re.sub(r"^0\.", ".", word) if "e" in word or "." in word else f"{word}.0e0"
        elif token.type == "PLUS" and not any(later.startswith(":") for later in tokens[index:]):
            word = draw(st.sampled_from(["+", "+{}", "{}+"])).format(draw(_LINE_ENDS))
        elif token.type in ("LESS", "GREATER"):
            word += " "  # or `< -` would become R's arrow
        words.append(word)
    return space.join(words)


def _names(draw: st.DrawFn, plain: bool) -> Iterator[str]:
    """Endless distinct names, ready to print."""
    stems = draw(st.lists(st.sampled_from(_PLAIN_STEMS if plain else _PLAIN_STEMS + _UNUSUAL_STEMS), min_size=1))
    unusual = [] if plain else draw(st.lists(st.sampled_from(_UNUSUAL_NAMES), unique=True, max_size=3))
    numbered = (f"{stem}{number}" for number, stem in enumerate(itertools.cycle(stems), start=1))
    return map(print_name, itertools.chain(unusual, numbered))


def _take(names: Iterator[str], count: int) -> list[str]:
    return list(itertools.islice(names, count))


@st.composite
def _models(draw: st.DrawFn, groups: int, plain_names: bool) -> Model:
    names = _names(draw, plain_names)
    factors = _take(names, draw(st.integers(0, 3)))
    items = _take(names, draw(st.integers(2, 8)))
    others = _take(names, draw(st.integers(0, 2) if factors else st.integers(2, 5)))
    labels: list[str] = []
    lines, indicators = [], []
    for factor in factors:
        marker, *rest = draw(st.lists(st.sampled_from(items), min_size=1, max_size=5, unique=True))
        indicators += [marker, *rest]
        terms = [draw(st.sampled_from(["", "NA*", "1*"])) + marker]
        lines.append(f"{factor} =~ {' + '.join(terms + [_modifier(draw, groups, labels) + x for x in rest])}")
    structural = [*factors, *others]
    paths = _some(draw, list(itertools.permutations(structural, 2)), at_least=0 if factors else 1)
    lines += [f"{effect} ~ {_modifier(draw, groups, labels)}{cause}" for effect, cause in paths]
    used = list(dict.fromkeys([*factors, *indicators, *itertools.chain(*paths)]))
    for left, right in _some(draw, list(itertools.combinations(used, 2))):
        lines.append(f"{left} ~~ {_modifier(draw, groups, labels)}{right}")
    lines += [f"{name} ~~ {draw(st.sampled_from(['', '1*', 'lower(0)*']))}{name}" for name in _some(draw, used)]
    lines += [f"{name} ~ {_modifier(draw, groups, labels)}1" for name in _some(draw, used)]
    return parse("\n".join([*lines, *_equations(draw, labels), *_annotations(draw, groups)]))


def _some(draw: st.DrawFn, choices: list, at_least: int = 0) -> list:
    return draw(st.lists(st.sampled_from(choices), min_size=at_least, max_size=3, unique=True)) if choices else []


def _modifier(draw: st.DrawFn, groups: int, labels: list[str]) -> str:
    """What stands before a variable, often nothing. New labels are added to `labels`."""
    kind = draw(st.sampled_from(["none", "none", "none", "value", "start", "label", "shared", "chain"]))
    if kind == "none" or (kind == "shared" and not labels):
        return ""
    entries = []
    for _ in range(groups):
        if kind in ("label", "chain"):
            labels.append(f"b{len(labels) + 1}")
            entries.append(labels[-1])
        else:
            entries.append(draw(st.sampled_from(labels if kind == "shared" else _VALUES)))
    # A value serves all groups, as `@equal` cannot tie values that differ.
    text = entries[0] if groups == 1 or kind == "value" else f"c({', '.join(entries)})"
    return {"start": f"start({text})*", "chain": f"0.5?{text}*"}.get(kind, f"{text}*")


def _equations(draw: st.DrawFn, labels: list[str]) -> list[str]:
    if len(labels) < 2:
        return []
    a, b, *_ = draw(st.permutations(labels))
    forms = _some(draw, list(_FORMS))
    definitions = [f"effect{number} := {form.format(a=a, b=b)}" for number, form in enumerate(forms, start=1)]
    return definitions + draw(st.sampled_from([[], [f"{a} == 2*{b}"], [f"{a} + {b} == 1"], [f"{a} > 0"]]))


def _annotations(draw: st.DrawFn, groups: int) -> list[str]:
    if groups == 1:
        return []
    words = _some(draw, ["loadings", "intercepts", "regressions", "residuals", "lv.covariances"])
    return ["@group sample", *([f"@equal {', '.join(words)}"] if words else [])]
