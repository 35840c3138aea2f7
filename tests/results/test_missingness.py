import numpy as np
import pytest

import semsyntax as ss

MODEL = "f =~ x1 + x2 + x3"


@pytest.fixture
def holes(holzinger):
    holzinger.loc[:9, "x1"] = holzinger.loc[7:29, "x2"] = np.nan
    return holzinger


def test_patterns_come_commonest_first(holes):
    patterns = ss.fit(MODEL, holes).missing_patterns()
    assert list(patterns) == ["x1", "x2", "x3"] and patterns.index.name == "rows"
    assert patterns.index.tolist() == [271, 20, 7, 3]
    assert patterns.astype(int).to_numpy().tolist() == [[1, 1, 1], [1, 0, 1], [0, 1, 1], [0, 0, 1]]


def test_coverage_is_the_share_of_rows_with_both(holes):
    coverage = ss.fit(MODEL, holes).coverage()
    np.testing.assert_allclose(301 * coverage, [[291, 271, 291], [271, 278, 278], [291, 278, 301]])
    assert list(coverage.index) == list(coverage) == ["x1", "x2", "x3"]


def test_groups_are_shown_apart(holes):
    fit = ss.fit(MODEL, holes, group="school")
    assert fit.missing_patterns()["Pasteur"].index.tolist() == [126, 20, 7, 3]
    assert fit.missing_patterns()["Grant-White"].index.tolist() == [145]
    assert (fit.coverage()["Grant-White"] == 1).all(axis=None)


def test_dropped_rows_are_not_counted(holes):
    with pytest.warns(ss.SemsyntaxWarning, match="Dropped 30 rows"):
        fit = ss.fit(MODEL, holes, missing="listwise")
    assert fit.missing_patterns().index.tolist() == [271]
