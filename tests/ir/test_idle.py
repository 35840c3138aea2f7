"""Requests that change nothing say so, and those that change something do not."""

import warnings

import pytest

import semsyntax as ss
from semsyntax.syntax.vocabulary import EQUAL_WORDS

ONE = "f =~ x1 + x2 + x3"
FULL = "f =~ x1 + x2 + x3\ng =~ x4 + x5 + x6\nx1 ~~ x4\nx7 ~ f"


def said(model, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = ss.parameter_table(model, **options)
    return table["free"].max(), " ".join(str(own.message) for own in caught)


@pytest.mark.parametrize("model", [ONE, FULL, "x1 ~ x2", "f =~ x1 + c(a, b)*x2 + c(d, d)*x3"])
@pytest.mark.parametrize("options", [{}, {"ordered": True}, {"ordered": True, "parameterization": "theta"}], ids=str)
@pytest.mark.parametrize("before", [(), ("loadings", "intercepts")])
def test_a_word_warns_exactly_if_it_leaves_the_parameters_as_they_are(model, options, before):
    count, _ = said(model, groups=2, group_equal=before, **options)
    for word in sorted(set(EQUAL_WORDS) - {*before, "intercepts", "thresholds"}):
        after, message = said(model, groups=2, group_equal=[*before, word], **options)
        assert (f'"{word}" equal across groups ties no parameter' in message) == (after == count), word


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (ONE, {"group_equal": "residuals", "ordered": True}, 'Pass parameterization="theta"'),
        (ONE, {"group_equal": "residuals", "ordered": ["x1"]}, "does not reach x1:"),
        (ONE, {"group_equal": "thresholds"}, "no variable is ordinal"),
        (ONE, {"group_equal": "means"}, 'hold "intercepts" equal too'),
        (ONE, {"group_equal": "lv.variances", "std_lv": True}, 'hold "loadings" equal too'),
        (ONE, {"group_equal": "loadings", "group_partial": ["f=~x2", "f=~x3"]}, "are listed as partial"),
        (ONE, {"group_equal": "loadings", "group_partial": "f=~x1"}, "`f =~ x1` as partial frees nothing.*std_lv"),
        (ONE, {"group_equal": "loadings", "group_partial": "x2~1"}, '"intercepts" are not held equal'),
        (ONE, {"group_equal": ["intercepts", "means"], "group_partial": "f~1"}, r"c\(0, NA\)\*"),
        (ONE + " + a*x4", {"group_equal": "loadings", "group_partial": "f=~x4"}, "its labels decide"),
        ("y ~ x", {"group_equal": "intercepts", "group_partial": "x~1"}, "moments of predictors"),
        ("y ~ x", {"std_lv": True}, "has no factor"),
        (FULL + "\nf ~~ g", {"orthogonal": True}, "orthogonal=True fixes no covariance"),
        ("f =~ a*x1 + x2 + x3\nb := 2*a\nb > 0", {}, "`b > 0` constrains nothing"),
        ('f =~ x1 + equal("f =~ x2")*x2 + x3', {}, "equal to itself"),
    ],
)
def test_the_cause_and_the_remedy_are_given(model, options, message):
    with pytest.warns(ss.ModelWarning, match=message):
        ss.parameter_table(model, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"group_equal": [word for word in EQUAL_WORDS if word not in ("thresholds", "composite.loadings")]},
        {"group_equal": ["loadings", "intercepts"], "ordered": True, "group_partial": "x2|t1"},
        {"group_equal": ["loadings", "lv.variances"], "std_lv": True, "group_partial": "f=~x1"},
        {"group_equal": ["thresholds", "residuals"], "ordered": True, "parameterization": "theta"},
        {"priors": {"loading_differences": "normal(0, 0.1)"}, "group_partial": "f=~x2"},
        {"orthogonal": True},
    ],
    ids=str,
)
def test_requests_that_act_are_silent(options):
    assert said(FULL, **options)[1] == ""


def test_fits_and_invariance_say_it_once(holzinger):
    with pytest.warns(ss.ModelWarning, match="ties no parameter") as caught:
        ss.cfa(ONE, holzinger, group="school", group_equal="regressions")
    assert len(caught) == 1
    with pytest.warns(ss.ModelWarning, match="`f ~~ f` as partial frees nothing") as caught:
        ss.invariance(ONE, holzinger, group="school", group_partial=["f~~f", "f=~x1", "x3~1"])
    assert len(caught) == 1
