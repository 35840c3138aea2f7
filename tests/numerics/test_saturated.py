import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from semsyntax.data.sample import GroupSample
from semsyntax.numerics.normal import saturated_em
from semsyntax.numerics.normal.incomplete import IncompleteTerms
from semsyntax.numerics.normal.saturated import fit_saturated
from tests.benchmarks.workloads import sparse


def group_of(values):
    return GroupSample.of_rows("", tuple(f"x{j + 1}" for j in range(values.shape[1])), np.asarray(values))


def with_holes(n, size, missing, noise=1.0):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n, 1)) + noise * rng.normal(size=(n, size))
    values[:, 1:][rng.random((n, size - 1)) < missing] = np.nan
    return values


def test_monotone_holes_give_andersons_closed_form():
    x, y = with_holes(300, 2, 0).T
    seen = x < 0.3
    slope, intercept = np.polyfit(x[seen], y[seen], 1)
    variance = np.var(y[seen] - slope * x[seen]) + slope**2 * x.var()
    saturated = fit_saturated(group_of(np.column_stack([x, np.where(seen, y, np.nan)])))
    np.testing.assert_allclose(saturated.mean, [x.mean(), intercept + slope * x.mean()], atol=1e-5)
    np.testing.assert_allclose(saturated.covariance, [[x.var(), slope * x.var()], [slope * x.var(), variance]], 1e-5)


@pytest.mark.parametrize(("missing", "noise"), [(0.2, 1), (0.7, 1), (0.6, 0.001)])
def test_the_gradient_vanishes_whatever_the_units(missing, noise):
    values, units = with_holes(600, 6, missing, noise), 10.0 ** np.array([-12, 9, 0, 3, -4, 15])
    group = group_of(values)
    saturated, moved = fit_saturated(group), fit_saturated(group_of((values + 1e4) * units))
    terms, root = IncompleteTerms(group, saturated.mean, saturated.covariance), np.linalg.cholesky(saturated.covariance)
    assert np.abs(root.T @ terms.by_covariance @ root).max() < 1e-3
    assert saturated.log_likelihood == pytest.approx(-terms.value, abs=1e-6)
    np.testing.assert_allclose(moved.covariance / np.outer(units, units), saturated.covariance, atol=1e-5)


@pytest.mark.parametrize("values", [with_holes(25, 10, 0.3), sparse(np.random.default_rng(0), 600, 26)[1]])
def test_thin_coverage_is_found_in_a_few_steps(values, monkeypatch):
    monkeypatch.setattr(saturated_em, "_MOST_STEPS", 120)
    saturated = fit_saturated(group_of(values))
    assert "singular covariance matrix" in saturated.failure and "share" in saturated.failure
    assert np.isnan(saturated.log_likelihood) and np.isnan(saturated.covariance).all()


def test_running_out_of_steps_is_reported(monkeypatch):
    monkeypatch.setattr(saturated_em, "_MOST_STEPS", 3)
    assert "did not converge in 3 steps" in fit_saturated(group_of(with_holes(200, 4, 0.4))).failure


def test_the_estimates_stand_without_the_saturated_model():
    values = with_holes(400, 5, 0)
    values[:200, 3] = values[200:, 4] = np.nan
    fit = ss.fit("f =~ a + b + c + d + e", pd.DataFrame(values, columns=list("abcde")))
    assert fit.estimates().query("free").se.notna().all() and "_saturated" not in vars(fit)
    with pytest.warns(ss.SemsyntaxWarning, match="d and e are never observed together"):
        measures = fit.measures()
    assert measures[["chisq", "cfi", "rmsea", "srmr"]].isna().all() and measures[["logl", "aic"]].notna().all()
