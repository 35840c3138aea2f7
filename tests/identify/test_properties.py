"""The parts of the checker against one another, and against an independent computation, on random models."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from semsyntax.identify import check_table
from semsyntax.ir.build import rebuild_table
from semsyntax.syntax import parse
from tests.identify.helpers import implied_moments, numerical_null_space, random_report

seeds = st.integers(0, 2**32)


def repeated(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def assert_rules_agree(report):
    contradiction = "not identified" if report.identified else "identified"
    assert [rule for rule in report.rules if rule.verdict == contradiction] == [], report.model.source


def assert_agrees_with_svd(report):
    basis = numerical_null_space(report._table, report._unobserved, 0)
    if basis is not None:
        assert report.deficiency == basis.shape[1], report.model.source
        moves = np.linalg.norm(basis, axis=1) > 1e-7
        expected = [not moves[row.index] for row in report._table.rows if row.free]
        assert report.parameters.identified.tolist() == expected, report.model.source


def assert_suggestions_pass(report):
    assert report.identified or report.suggestions, report.model.source
    for suggestion in report.suggestions:
        table = rebuild_table(report._table, parse(suggestion.model.source))
        assert check_table(table, report._unobserved).identified


def assert_witness_holds(report):
    first, second = report.witness()
    moments = [implied_moments(report._table, frame.value, report._unobserved) for frame in (first, second)]
    np.testing.assert_allclose(*moments, rtol=0, atol=1e-8)
    assert (first.value - second.value).abs().max() >= 0.05
    for frame in (first, second):
        assert (frame.value[(frame.op == "~~") & (frame.lhs == frame.rhs)] >= 0).all()


@repeated(400)
@given(seeds)
def test_no_rule_contradicts_the_exact_test(seed):
    assert_rules_agree(random_report(seed))


@repeated(200)
@given(seeds)
def test_the_exact_test_agrees_with_an_svd(seed):
    assert_agrees_with_svd(random_report(seed))


@repeated(80)
@given(seeds)
def test_every_failure_is_explained_and_repaired(seed):
    report = random_report(seed)
    assert_suggestions_pass(report)
    assert bool(report._causes) != report.identified
    assert str(report).startswith("The model is identified" if report.identified else "The model is not identified")
