import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from tests.reference import HS_MODEL, load_data

MODEL = "f =~ x1 + x2 + x3 + x4"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.rename(columns={"x2": "xx2"}), "x2.*xx2"),
        (lambda d: d.assign(x2="high"), "x2"),
        (lambda d: d.assign(x2=0.1), "Column x2 is constant"),
        (lambda d: d.assign(x2=np.nan), "Column x2 is empty"),
        (lambda d: d.assign(x2=d.x2.where(d.id != 5, np.inf)), "x2.*infinite"),
        (lambda d: d.assign(x2=d.x2 * 1e200), "x2 is on too extreme a scale"),
        (lambda d: d.assign(x4=d.x1 - 2e6 * d.x3 / 1e6), "x1, x3 and x4 are collinear"),
        (lambda d: d.assign(x1=d.x1.where(d.id % 3 > 0)).eval("x4 = x1 + x2"), "x1, x2 and x4 are collinear"),
        (lambda d: pd.concat([d, d[["x2"]]], axis=1), "x2"),
        (lambda d: d.assign(f=1.0), "f is a factor in the model and also a column"),
        (lambda d: d.head(4), "too small: it has 4 rows"),
        (lambda d: d.head(0), "no rows"),
        (lambda d: None, "no data"),
    ],
)
def test_bad_data_are_named(holzinger, spoil, message):
    with pytest.raises(ss.DataError, match=message):
        ss.cfa(MODEL, spoil(holzinger))


def test_a_sum_score_is_found_though_no_row_is_complete(holzinger):
    data = holzinger.assign(x1=holzinger.x1.where(holzinger.id % 2 == 0), x2=holzinger.x2.where(holzinger.id % 2 == 1))
    with pytest.raises(ss.DataError, match="x1, x3 and x4 are collinear"):
        ss.cfa(MODEL, data.eval("x4 = x1 + x3"))


def test_faults_of_one_group_name_it(holzinger):
    with pytest.raises(ss.DataError, match="Group 8 is too small: it has 3 rows"):
        ss.cfa(MODEL, holzinger.assign(grade=[8] * 3 + [7] * 298), group="grade")
    with pytest.raises(ss.DataError, match="x2 in group Pasteur is constant"):
        ss.cfa(MODEL, holzinger.assign(x2=holzinger.x2.where(holzinger.school != "Pasteur", 1)), group="school")
    with pytest.raises(ss.DataError, match="no level 'Pastuer'.*Did you mean 'Pasteur'"):
        ss.cfa(MODEL, holzinger, group="school", group_label=["Pastuer", "Grant-White"])


def test_empty_rows_are_counted_and_change_nothing(holzinger):
    padded = holzinger.reindex(range(304))
    with pytest.warns(ss.DataWarning, match="Dropped 3 rows with no observed value") as caught:
        fit = ss.cfa(MODEL, padded)
    assert caught[0].filename == __file__
    assert "Dropped 3 rows" in fit.summary()
    pd.testing.assert_frame_equal(fit.estimates(), ss.cfa(MODEL, holzinger).estimates())


def test_rows_without_a_group_are_counted(holzinger):
    with pytest.warns(ss.DataWarning, match="Dropped 1 row with no value in the group column grade"):
        fit = ss.cfa(MODEL, holzinger, group="grade")
    assert fit.groups == ("7", "8")
    assert fit.measures()["ntotal"] == 300


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [(HS_MODEL, {"missing": "listwise"}, "listwise"), ("x4 ~ x2", {}, "fixed predictor")],
)
def test_incomplete_rows_that_are_dropped_are_counted(model, options, message):
    with pytest.warns(ss.DataWarning) as caught:
        fit = ss.sem(model, load_data("holzinger_swineford_missing"), **options)
    assert message in str(caught[-1].message)
    assert sum(int(str(warning.message).split()[1]) for warning in caught) == 301 - fit.measures()["ntotal"]


def test_ordered_categories_taken_as_numbers_are_pointed_out(holzinger):
    with pytest.warns(ss.DataWarning, match="scored as numbers: x2"):
        ss.cfa(MODEL, holzinger.assign(x2=pd.qcut(holzinger.x2, 3, labels=["low", "middle", "high"])))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: {"sample_cov": s.to_numpy()}, "names"),
        (lambda s: {"sample_nobs": None}, "needs sample_nobs"),
        (lambda s: {"sample_nobs": 3}, "too small"),
        (lambda s: {"sample_nobs": 30.5}, "whole number"),
        (lambda s: {"sample_cov": s * np.tri(4)}, "not symmetric"),
        (lambda s: {"sample_cov": s.iloc[:3]}, "not square"),
        (lambda s: {"sample_cov": s - 0.9 * np.eye(4)}, "not positive definite"),
        (lambda s: {"meanstructure": True}, "needs sample_mean"),
        (lambda s: {"sample_mean": [1, 2]}, "one value for each"),
    ],
)
def test_bad_moments_are_named(holzinger, change, message):
    covariance = holzinger[["x1", "x2", "x3", "x4"]].cov()
    with pytest.raises(ss.DataError, match=message):
        ss.cfa(MODEL, **{"sample_cov": covariance, "sample_nobs": 301, **change(covariance)})
