import numpy as np
import pandas as pd
import pytest

import semsyntax as ss

MODEL = "f =~ a + b + c + d"
_RNG = np.random.default_rng(4)
SMOOTH = pd.DataFrame(0.8 * _RNG.normal(size=(200, 1)) + 0.6 * _RNG.normal(size=(200, 4)), columns=list("abcd"))
FLOORED = SMOOTH.apply(np.digitize, bins=[0.9, 1.5, 2.2])
ZEROS = int((FLOORED.sum(axis=1) == 0).sum())
MOST = np.arange(200) < 186
CASES = {
    "slash": (FLOORED, {}, f"a, b, c and d collapses onto {ZEROS} of 200 rows"),
    "contaminated": (pd.concat([SMOOTH.assign(g=1), FLOORED.assign(g=2)]), {"group": "g"}, "in group 2 collapses"),
    "t(1)": (FLOORED.mask(_RNG.random((200, 4)) < 0.1), {}, "collapses"),
    "slash(0.5)": (SMOOTH.assign(a=np.where(MOST, 0, SMOOTH.a)), {}, "of a collapses onto 186 of 200"),
    "t": (SMOOTH.assign(b=np.where(MOST, SMOOTH.c, SMOOTH.b)), {}, "of b and c collapses onto 186 of 200"),
}


@pytest.mark.parametrize("family", CASES)
def test_a_collapse_is_no_convergence(family):
    data, options, cause = CASES[family]
    with pytest.warns(ss.ConvergenceWarning, match=f"{cause}.*no finite maximum.*ordered="):
        fit = ss.cfa(MODEL, data, family=family, **options)
    assert not fit.converged
    with pytest.warns(ss.EstimationWarning):
        assert np.isnan(fit.measures()["aic"])
    with pytest.raises(ss.SpecificationError, match="cannot be compared.*collapses"):
        ss.compare(fit, fit)


def test_a_narrow_core_with_outliers_is_no_collapse():
    data = SMOOTH.assign(a=SMOOTH.b + np.where(MOST, 1e-3, 1) * SMOOTH.a)
    fit = ss.sem("a ~ b + c", data, family="t(1)")
    assert fit.converged and fit.estimates().query("op == '~~' and lhs == 'a'").est.item() < 1e-6


def test_a_profile_marks_the_tails_at_which_it_collapses():
    with pytest.warns(ss.ConvergenceWarning, match="1 of 2 points.*collapses"):
        table = ss.cfa(MODEL, FLOORED, family="t(30)").profile(nu=[1, 30])
    assert table["logl"].isna().tolist() == [True, False] == table["note"].astype(bool).tolist()


def test_the_comparison_of_exploratory_fits_marks_a_collapse():
    with pytest.warns(ss.SemsyntaxWarning):
        fits = ss.efa(FLOORED, [1], family="slash")
        row = fits.comparison().loc[1]
    assert np.isnan(row["aic"]) and "collapses" in row["note"]
    assert "With 1 factor: No convergence" in str(fits.summary())


def test_a_saturated_model_that_collapses_gives_no_test():
    data = SMOOTH.assign(b=np.where(MOST, SMOOTH.c + SMOOTH.d, SMOOTH.b))
    fit = ss.sem("a ~~ b\nc ~~ d", data, family="t(2)")
    with pytest.warns(ss.EstimationWarning, match="saturated model cannot be fitted"):
        assert fit.converged and np.isnan(fit.measures()["chisq"])
