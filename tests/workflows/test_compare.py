import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from tests.reference import HS_MODEL, load_data


def test_fits_of_different_data_are_refused(holzinger):
    fit = ss.cfa(HS_MODEL, holzinger)
    others = {
        "one has 301 rows and the other 300": ss.cfa(HS_MODEL, holzinger.iloc[1:]),
        "values of x2 differ": ss.cfa(HS_MODEL, holzinger.assign(x2=holzinger.x2**0.5)),
        "only one has ageyr": ss.cfa(HS_MODEL + "speed ~ ageyr", holzinger),
        "their groups are none": ss.cfa(HS_MODEL, holzinger, group="school"),
    }
    for message, other in others.items():
        with pytest.raises(ss.DataError, match=message):
            ss.compare(fit, other)
    with pytest.raises(ss.SpecificationError, match="by ML, but fit 2 by MLR"):
        ss.compare(fit, ss.cfa(HS_MODEL, holzinger, estimator="MLR"))


def test_nesting_is_found_whatever_the_spelling(holzinger):
    one = ss.cfa("g =~ " + " + ".join(f"x{k}" for k in range(9, 0, -1)), holzinger.iloc[::-1], std_lv=True)
    table = ss.compare(one=one, three=ss.cfa(HS_MODEL, holzinger, meanstructure=True))
    assert table.index.tolist() == ["three", "one"]
    assert table["npar"].tolist() == [30, 27]
    assert table.loc["one", "chisq_diff"] == pytest.approx(np.diff(table["chisq"])[0])


@pytest.mark.parametrize("ordered", [False, True])
def test_models_that_are_not_nested_get_no_test(ordered):
    data = load_data("holzinger_swineford_ordinal")
    first, second = (ss.cfa(HS_MODEL + more, data, ordered=ordered) for more in ("x1 ~~ x9 + x4", "x7 ~~ x8"))
    with pytest.warns(ss.ModelWarning, match="not nested"):
        assert ss.compare(first, second)["pvalue"].isna().all()


def test_families(holzinger):
    normal, fixed, estimated = (ss.cfa(HS_MODEL, holzinger, family=family) for family in (None, "t(4)", "t"))
    row = ss.compare(fixed, estimated).iloc[1]
    assert [row.chisq_diff, row.df_diff] == pytest.approx([2 * (3792.2479 - 3732.7052), 1], abs=0.01)
    with pytest.warns(ss.ModelWarning, match="families differ"):
        assert ss.compare(normal, fixed)["npar"].tolist() == [30, 30]


@pytest.mark.filterwarnings("ignore::semsyntax.EstimationWarning", "error::semsyntax.ModelWarning")
def test_added_restrictions_are_nested_however_far_apart_the_estimates():
    """Thresholds near zero hardly determine the second group's scales."""
    rng = np.random.default_rng(8)
    latent = rng.normal(size=(800, 1)) + rng.normal(size=(800, 4))
    data = pd.DataFrame((latent > 0) * 1, columns=["y1", "y2", "y3", "y4"]).assign(g=np.arange(800) % 2)
    options = {"group": "g", "ordered": True, "parameterization": "theta"}
    model, tied = "f =~ y1 + y2 + y3 + y4", "f =~ y1 + c(a, a)*y2 + c(b, b)*y3 + y4\na == b^2\nf ~~ c(1, NA)*f"
    steps = [(model, []), (model, ["residuals"]), (tied, ["residuals"])]
    fits = [ss.cfa(text, data, group_equal=["loadings", "thresholds", *more], **options) for text, more in steps]
    table = ss.compare(*fits)
    assert table["df_diff"].tolist()[1:] == [4, 2] and table["pvalue"].iloc[2] > 0


@pytest.mark.filterwarnings("ignore::semsyntax.EstimationWarning")
def test_a_ridge_is_marked():
    """x2 correlates with the other factor's items and x1 does not, so only an infinite loading fits."""
    names = [f"x{k}" for k in range(1, 6)]
    matrix = pd.DataFrame(0.5 + 0.5 * np.eye(5), index=names, columns=names)
    matrix.iloc[0, 2:] = matrix.iloc[2:, 0] = -0.02
    matrix.iloc[1, 2:] = matrix.iloc[2:, 1] = 0.3
    model, options = "f =~ x1 + x2\ng =~ x3 + x4 + x5\n", {"sample_cov": matrix, "sample_nobs": 300}
    ridge, apart = ss.cfa(model, std_lv=True, **options), ss.cfa("g =~ x3 + x4 + x5\nx1 ~~ x2", **options)
    with pytest.warns(ss.EstimationWarning, match="no finite optimum for ridge"):
        table = ss.compare(ridge=ridge, apart=apart)
    assert table["note"].to_dict() == {"ridge": "The fit has no finite optimum.", "apart": ""}


@pytest.mark.filterwarnings("ignore::semsyntax.EstimationWarning")
def test_a_leap_to_the_end_of_a_ridge_is_found():
    """Under theta, a standardized loading above 1 is out of reach."""
    correlations = np.array([[1, 0.6, 0.6], [0.6, 1, 0.15], [0.6, 0.15, 1]])
    latent = np.random.default_rng(0).multivariate_normal(np.zeros(3), correlations, 500)
    data = pd.DataFrame(np.digitize(latent, [-0.5, 0.5]), columns=list("abc"))
    fit = ss.cfa("f =~ b + a + c", data, ordered=True, parameterization="theta")
    assert "no finite optimum" in fit.notes[0]
