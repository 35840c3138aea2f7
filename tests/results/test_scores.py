"""The comparison with lavPredict is in tests/workflows/efa/test_against_r.py."""

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from semsyntax.results import score_weights
from tests.reference import HS_MODEL, load_data

NINE = [f"x{k}" for k in range(1, 10)]


def test_incomplete_rows_get_their_conditional_means(monkeypatch):
    monkeypatch.setattr(score_weights, "_BATCH_CELLS", 500)
    data = load_data("holzinger_swineford_missing")
    fit = ss.cfa(HS_MODEL, data)
    moments, scores = fit.implied(latent=True), fit.factor_scores()
    for label, row in data[NINE].iloc[::7].iterrows():
        seen = row.dropna().index
        solved = np.linalg.solve(moments.cov.loc[seen, seen], row[seen] - moments.mean[seen])
        np.testing.assert_allclose(scores.loc[label], moments.cov.loc[scores.columns, seen] @ solved, atol=1e-10)


def test_scores_keep_the_index_and_place_rows_by_group(holzinger):
    data = holzinger.sample(frac=1, random_state=0).set_index("id")
    data.iloc[3, data.columns.get_indexer(NINE)] = np.nan
    with pytest.warns(ss.DataWarning, match="Dropped 1 row"):
        fit = ss.cfa(HS_MODEL, data, group="school", group_equal=["loadings", "intercepts"])
    scores = fit.factor_scores()
    assert scores.index.equals(data.index)
    assert np.flatnonzero(scores.isna().any(axis=1)).tolist() == [3]
    new = data.dropna(subset=NINE).query("school == 'Pasteur'").iloc[:4, ::-1]
    pd.testing.assert_frame_equal(fit.factor_scores(new), scores.loc[new.index])
    with pytest.raises(ss.DataError, match="no group 'Other'"):
        fit.factor_scores(new.assign(school="Other"))
    with pytest.raises(ss.DataError, match="x5"):
        fit.factor_scores(new.drop(columns="x5"))


def test_bartlett_needs_an_item_of_the_factor(holzinger):
    fit, new = ss.cfa(HS_MODEL, holzinger), holzinger.head(2).assign(x1=np.nan, x2=[np.nan, 5], x3=np.nan)
    with pytest.warns(ss.DataWarning, match=r"visual \(1 row\)"):
        scores = fit.factor_scores(new, method="Bartlett")
    assert scores.isna().to_numpy().tolist() == [[True, False, False], [False, False, False]]
    assert scores.at[1, "visual"] == pytest.approx((5 - holzinger.x2.mean()) / fit.estimates()["est"][1])
    assert fit.factor_scores(new).notna().all().all()


@pytest.mark.parametrize("method", ["regression", "bartlett"])
def test_a_single_indicator_is_its_own_score(holzinger, method):
    scores = ss.cfa("f =~ x1 + x2 + x3\ng =~ x4", holzinger).factor_scores(method=method)
    np.testing.assert_allclose(scores["g"], holzinger.x4 - holzinger.x4.mean(), atol=1e-9)


def test_a_second_order_factor_has_only_regression_scores(holzinger):
    fit = ss.cfa(HS_MODEL + "g =~ visual + textual + speed", holzinger)
    assert fit.factor_scores()["g"].corr(fit.factor_scores()["visual"]) > 0.9
    with pytest.warns(ss.DataWarning, match=r"for g \(301 rows\)"):
        assert fit.factor_scores(method="bartlett").isna().sum().tolist() == [0, 0, 0, 301]


def test_a_fit_to_moments_scores_new_rows(holzinger):
    moments = {"sample_cov": holzinger[NINE].cov(), "sample_nobs": 301}
    fit = ss.cfa(HS_MODEL, sample_mean=holzinger[NINE].mean(), **moments)
    expected = ss.cfa(HS_MODEL, holzinger).factor_scores()
    pd.testing.assert_frame_equal(fit.factor_scores(holzinger), expected, atol=1e-6)
    with pytest.raises(ss.DataError, match="no rows of its own"):
        fit.factor_scores()
    with pytest.raises(ss.DataError, match="sample_mean"):
        ss.cfa(HS_MODEL, **moments).factor_scores(holzinger)


def test_refusals(holzinger):
    with pytest.raises(ss.SpecificationError, match="no factor"):
        ss.sem("x1 ~ x2", holzinger).factor_scores()
    with pytest.raises(ss.SpecificationError, match="Did you mean 'bartlett'"):
        ss.cfa(HS_MODEL, holzinger).factor_scores(method="bartlet")
