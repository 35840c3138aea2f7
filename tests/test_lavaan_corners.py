"""Rare combinations of options. The figures are lavaan 0.7-2's, on the data of Holzinger and Swineford."""

import numpy as np
import pytest

import semsyntax as ss
from tests.reference import by_parameter

DUMMY = "x1 ~ sex + x2\nx3 ~ x1"


@pytest.mark.parametrize("estimator", ["MLM", "GLS"])
def test_a_bound_that_is_only_touched_changes_nothing(holzinger, estimator):
    """The upper bound of a single indicator's factor is its variance, and so is the estimate."""
    model = "f =~ x1 + x2 + x3\nh =~ x4\nx5 ~ f + h" if estimator == "MLM" else "h =~ x4\nx5 ~ h"
    bounded, free = (ss.sem(model, holzinger, estimator=estimator, bounds=word) for word in ("standard", "none"))
    assert bounded.estimates()["se"].tolist() == pytest.approx(free.estimates()["se"].tolist(), rel=1e-4)
    assert bounded.tests()["statistic"].tolist() == pytest.approx(free.tests()["statistic"].tolist(), 1e-4, 1e-6)


@pytest.mark.filterwarnings("ignore:A bound stops")
@pytest.mark.parametrize("options", [{"likelihood": "wishart"}, {"conditional_x": True}])
def test_bounds_go_by_the_variances_that_are_fitted(holzinger, options):
    """With so small a loading, x5 asks for a variance far above the marker's."""
    fit = ss.sem("f =~ x4 + 0.2*x5\nx4 ~~ 0.9*x4\nx5 ~~ 0.01*x5\nx6 ~ ageyr", holzinger, bounds="standard", **options)
    left = holzinger.x4 - np.polyval(np.polyfit(holzinger.ageyr, holzinger.x4, 1), holzinger.ageyr)
    limit = left.var(ddof=0) if "conditional_x" in options else holzinger.x4.var()
    assert by_parameter(fit.estimates())["f", "~~", "f", 1]["est"] == pytest.approx(limit)


def test_first_order_errors_with_a_free_dummy(holzinger):
    """The slopes' errors do not depend on the dummy's singular scores, so they are those without its variance."""
    with pytest.warns(ss.EstimationWarning, match="only two values of sex"):
        fit = ss.sem(DUMMY, holzinger, estimator="MLF", fixed_x=False, meanstructure=True)
    held = f"{DUMMY}\nsex ~~ {holzinger.sex.var(ddof=0):.17f}*sex + x2"
    wanted = ss.sem(held, holzinger, estimator="MLF", fixed_x=False, meanstructure=True)
    assert fit.estimates()["se"][:3].tolist() == pytest.approx(wanted.estimates()["se"][:3].tolist(), rel=1e-4)
    assert by_parameter(fit.estimates())["sex", "~1", "", 1]["se"] == pytest.approx(holzinger.sex.sem(), rel=0.05)


@pytest.mark.parametrize("estimator", ["ML", "ULS"])
def test_brownes_adf_test_with_a_free_dummy(holzinger, estimator):
    """Free means add nothing to the hypothesis, but they make Gamma singular."""
    options = {"estimator": estimator, "fixed_x": False, "test": "browne_residual_adf", "se": "robust_sem"}
    means, none = (ss.sem(DUMMY, holzinger, meanstructure=flag, **options).tests() for flag in (True, False))
    assert means.loc["browne_residual_adf", "statistic"] == pytest.approx(none.loc["browne_residual_adf", "statistic"])


def test_score_tests_as_eqs_take_one_row_less(holzinger):
    fit = ss.cfa("f =~ x1 + a*x2 + a*x3 + x9", holzinger, mimic="EQS")
    assert fit.score_tests()["chisq"].tolist() == pytest.approx([4.2403] * 2, abs=1e-4)


def test_least_squares_lets_a_factor_covary_with_a_fixed_predictor(holzinger):
    fit = ss.sem("f =~ x1 + x2 + x3\nx4 ~ f + x5", holzinger, auto_cov_x=True, fixed_x=True, estimator="GLS")
    row = by_parameter(fit.estimates())["f", "~~", "x5", 1]
    assert [row["est"], row["se"]] == pytest.approx([0.401, 0.081], abs=6e-4)


@pytest.mark.parametrize(("mimic", "df"), [("lavaan", 6), ("EQS", 6), ("Mplus", 14)])
def test_only_the_conditional_baseline_of_mplus_has_no_slopes(holzinger, mimic, df):
    """The degrees of freedom are those of lavaan 0.7-2."""
    options = {"conditional_x": True, "fixed_x": True, "missing": "listwise", "mimic": mimic}
    assert ss.sem("f =~ x1 + x2 + x3 + x9; f ~ x4 + x7", holzinger, **options).measures()["baseline_df"] == df
