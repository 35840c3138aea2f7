"""The checker on two-level models."""

import numpy as np
import pytest
from hypothesis import given

import semsyntax as ss
from semsyntax.identify import identified_additions
from semsyntax.ir.table import Row
from tests.identify.helpers import check, rule, table_of
from tests.identify.level_helpers import cluster_moments, jacobian, null_space, random_report
from tests.identify.test_properties import assert_rules_agree, assert_suggestions_pass, repeated, seeds

WITHIN = "level: within\n  fw =~ y1 + y2 + y3\nlevel: between\n"


def assert_agrees_with_svd(report):
    basis = null_space(jacobian(report._table))
    assert report.deficiency == basis.shape[1], report.model.source
    moves = np.linalg.norm(basis, axis=1) > 1e-7
    expected = [not moves[row.index] for row in report._table.rows if row.free]
    assert report.parameters.identified.tolist() == expected, report.model.source


def assert_additions_agree(report):
    table = report._table
    fixed = [k for k, row in enumerate(table.rows) if not (row.free or row.exogenous)]
    found = identified_additions(table, [table.rows[k] for k in fixed])
    expected = [null_space(jacobian(table, k)).shape[1] == report.deficiency for k in fixed]
    slopes = [bool(table.rows[k].random_slope) for k in fixed]
    assert [a for a, s in zip(found, slopes) if not s] == [a for a, s in zip(expected, slopes) if not s]


def assert_witness_holds(report):
    first, second = report.witness()
    moments = [cluster_moments(report._table, frame.value) for frame in (first, second)]
    np.testing.assert_allclose(*moments, rtol=0, atol=1e-8)
    assert (first.value - second.value).abs().max() >= 0.05


@repeated(100)
@given(seeds)
def test_the_exact_test_agrees_with_an_svd_of_a_whole_cluster(seed):
    assert_agrees_with_svd(report := random_report(seed))
    assert_rules_agree(report)


@repeated(15)
@given(seeds)
def test_every_failure_is_explained_and_repaired(seed):
    assert_suggestions_pass(report := random_report(seed))
    assert bool(report._causes) != report.identified


@repeated(10)
@given(seeds)
def test_additions_agree_with_an_svd(seed):
    assert_additions_agree(random_report(seed))


def test_the_count_is_lavaans():
    model = WITHIN.replace("y3\n", "y3\nfw ~ x1 + x2 + x3\n") + "fb =~ y1 + y2 + y3\nfb ~ w1 + w2"
    assert "20 free parameters, 30 moments, 10 degrees of freedom" in str(ss.check(model))


def test_a_cause_and_its_repairs_name_the_level():
    report = ss.check(WITHIN + "  fb =~ y1 + y2  # too few")
    assert "fb has two indicators and no other variable to covary with at level 2" in str(report)
    assert set(report.parameters.query("not identified").level) == {2}
    first = report.suggestions[0]
    assert first.description == "Hold the loadings of fw and fb equal across levels."
    assert first.model.source == "level: within\n  fw =~ y1 + l1*y2 + y3\nlevel: between\n  fb =~ y1 + l1*y2  # too few"
    assert_witness_holds(report)


@pytest.mark.parametrize("tie", ["fb =~ y1 + a*y2", "fb =~ y1 + b*y2\nb == 2*a", "fb =~ y1 + b*y2\nb == exp(a)"])
def test_one_level_can_identify_the_other(tie):
    assert ss.check(WITHIN.replace("y2", "a*y2") + tie).identified


def test_the_levels_are_judged_alone_too():
    assert rule(ss.check(WITHIN + "fb =~ y1 + y2 + y3"), "level by level").verdict == "identified"
    tied = rule(ss.check(WITHIN.replace("y2", "a*y2") + "fb =~ y1 + a*y2"), "level by level")
    assert (tied.verdict, "at level 2" in tied.reason) == ("undecided", True)


def test_a_new_line_goes_into_its_own_block():
    level = "level: 1\n  f =~ y1 + y2 + y3\nlevel: 2\n  f =~ {}y1 + y2 + y3\n"
    report = ss.check(f"group: a\n{level.format('')}group: b\n{level.format('NA*')}")
    assert "f has no scale at level 2 in group 2" in str(report)
    assert report.suggestions[1].model.source == report.model.source + "  f ~~ 1*f\n"


def test_equal_loadings_need_one_scale_for_both_levels():
    report = ss.check("level: 1\nfw =~ NA*y1 + a*y2 + b*y3\nlevel: 2\nfb =~ NA*y1 + a*y2 + b*y3")
    assert report.suggestions[1].description == "Fix the variance of fw to 1 at level 1."


def test_means_belong_to_one_level():
    curve = "i =~ 1*y1 + 1*y2 + 1*y3\ns =~ 0*y1 + 1*y2 + 2*y3\n"
    report = ss.check(f"level: 1\n{curve}level: 2\n{curve}", preset="growth")
    assert report.deficiency == 2
    assert [own.description for own in report.suggestions] == ["Fix the mean of i and s to 0 at level 1."]
    twice = ss.check("level: 1\ny ~ NA*1 + x\nlevel: 2\ny ~ w")
    assert "y has a free intercept at level 1" in str(twice)


@pytest.mark.parametrize(
    "within, between, cause",
    [
        ('f =~ y1 + y2 + y3\nf ~ rv("s")*x\ny1 + y2 + y3 ~ x', "s ~~ s", "both fixed effects and the random slope s"),
        ('y ~ rv("s")*x1 + x1:w', "y + s ~ w", "`y ~ x1:w` cannot be told from `s ~ w`"),
        ('f =~ y1 + y2 + y3\nf ~ rv("s")*x\ny1 ~ rv("a")*x\ny2 ~ rv("b")*x\ny3 ~ rv("c")*x', "s ~~ s", "not determine"),
        ('f =~ NA*y1 + y2 + y3\nf ~ rv("s")*x', "s ~ w", "f has no scale at level 1"),
    ],
)
def test_random_slopes_that_fail(within, between, cause):
    report = check(f"level: 1\n{within}\nlevel: 2\n{between}")
    assert cause in " ".join(str(report).split())
    assert_suggestions_pass(report)
    assert_witness_holds(report)


def test_a_random_slope_can_identify_its_outcome():
    model = "level: 1\nf =~ y1 + y2\nf ~ {}x\nlevel: 2\ny1 ~~ y2"
    assert not ss.check(model.format("0*")).identified
    assert ss.check(model.format('rv("s")*') + "\ns ~ 0*1").identified


def test_variables_never_in_one_row_still_covary_between_clusters():
    report = check("level: 1\ny1 ~~ y2\nlevel: 2\ny1 ~~ y2", [[("y1", "y2")]])
    assert report.parameters.query("not identified")[["op", "level"]].values.tolist() == [["~~", 1]]


def test_a_new_path_is_judged_at_its_level():
    table = table_of("level: 1\nf =~ y1 + y2 + y3 + y4\nlevel: 2\nf =~ y1 + y2 + y3")
    assert identified_additions(table, [Row("y1", "~~", "y2", 1, level=k) for k in (1, 2)]) == [True, False]
