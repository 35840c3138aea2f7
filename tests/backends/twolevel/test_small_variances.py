"""Variances of level 2 at or below zero."""

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss

ONE = "level: 1\ny ~~ y\nlevel: 2\ny ~~ y"
TWO = "level: 1\ny ~~ u\nlevel: 2\ny ~~ u"


def shrunken(sizes, share):
    """The cluster means of y vary by that `share` of what the rows alone would give them."""
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"school": np.repeat(np.arange(len(sizes)), sizes)})
    data["y"], data["u"] = rng.normal(size=(2, len(data)))
    data["u"] += rng.normal(size=len(sizes))[data["school"]]
    return data.assign(y=data["y"] - (1 - share) * data.groupby("school")["y"].transform("mean"))


def test_a_negative_variance_is_that_of_the_analysis_of_variance():
    data = shrunken([5] * 40, 0.6)
    with pytest.warns(ss.EstimationWarning, match=r"variance of y at level 2 is negative \(-0.1"):
        fit = ss.sem(ONE, data, cluster="school")
    schools = data.groupby("school")["y"]
    within, of_means = schools.var().mean(), schools.mean().var(ddof=0)
    assert fit.converged and not fit.inspect("post.check")
    assert fit.estimates().query("op == '~~'")["est"].tolist() == pytest.approx([within, of_means - within / 5], 1e-6)
    assert fit.icc()["y"] == pytest.approx((of_means - within / 5) / (of_means + 0.8 * within), 1e-6)
    with pytest.warns(ss.EstimationWarning) as caught:
        measures = ss.sem(TWO, data, cluster="school").measures()
    assert "srmr_between and srmr are NaN" in str(caught[-1].message)
    assert measures["unrestricted_logl"] == pytest.approx(measures["logl"], abs=1e-8)


@pytest.mark.filterwarnings("ignore:srmr_between")
def test_an_improper_saturated_model_does_not_fix_a_predictor():
    data = shrunken([4, 5] * 20, 0.7).assign(v=lambda d: d["u"] + np.random.default_rng(2).normal(size=len(d)))
    model = "level: 1\ny ~ {}u + 0*v\nlevel: 2\ny ~ 0*u + 0*v"
    with pytest.warns(ss.EstimationWarning, match="Heywood|not positive definite"):
        wide, narrow, joint = (
            ss.sem(model.format(label), data, cluster="school", fixed_x=fixed)
            for label, fixed in (("", True), ("0*", True), ("", False))
        )
    assert wide.tests().iloc[0, :2].tolist() == pytest.approx(joint.tests().iloc[0, :2].tolist(), abs=1e-7)
    assert ss.compare(wide, narrow)["df_diff"].iloc[1] == 1 and ss.compare(wide, narrow)["pvalue"].iloc[1] > 0


def test_bounds_hold_it_at_zero():
    data = shrunken([5] * 40, 0.6)
    with pytest.warns(ss.EstimationWarning, match=r"A bound stops the estimate of y ~~ y \(level 2\)"):
        fit = ss.sem(ONE, data, cluster="school", bounds="pos.var")
    assert fit.estimates().query("op == '~~'")["est"].tolist() == pytest.approx([data["y"].var(ddof=0), 0], abs=1e-7)


def test_without_a_maximum_the_matrix_is_held_semi_definite():
    """The largest cluster's covariance would become singular. At a variance of zero the rows are independent."""
    data = shrunken([3, 4] * 20 + [30], 0.2)
    with pytest.warns(ss.EstimationWarning, match=r"held positive semi-definite.*y ~~ y \(level 2\)"):
        fit = ss.sem(ONE, data, cluster="school")
    variance, rows = data["y"].var(ddof=0), fit.estimates().query("free")
    assert fit.converged and rows["est"].tolist() == pytest.approx([variance, 0, data["y"].mean()], abs=1e-6)
    assert rows["se"].tolist() == pytest.approx([variance * (2 / 170) ** 0.5, 0, (variance / 170) ** 0.5], abs=1e-4)
    with pytest.warns(ss.EstimationWarning, match="saturated model has no maximum"):
        assert fit.measures()["chisq"] == pytest.approx(0, abs=1e-5)
    with pytest.warns(ss.EstimationWarning), pytest.raises(ss.SpecificationError, match="held singular"):
        ss.sem(TWO.replace("~~ u", "~~ 0*u"), data, cluster="school").modification_indices()


def test_the_semi_definite_maximum_is_that_of_a_matrix_of_rank_one():
    data = shrunken([3, 4] * 20 + [30], 0.2)
    with pytest.warns(ss.EstimationWarning, match="held positive semi-definite"):
        fit = ss.sem(TWO, data, cluster="school")
    rank_one = ss.sem("level: 1\ny ~~ u\nlevel: 2\nf =~ u + y\ny ~~ 0*y\nu ~~ 0*u", data, cluster="school")
    with pytest.warns(ss.EstimationWarning):
        assert fit.measures()["logl"] == pytest.approx(rank_one.measures()["logl"], abs=1e-5)
    ours, theirs = (own.estimates().query("free and (level == 1 or op == '~1')") for own in (fit, rank_one))
    np.testing.assert_allclose(*(own.sort_values(["op", "lhs", "rhs"])[["est", "se"]] for own in (ours, theirs)), 1e-3)
