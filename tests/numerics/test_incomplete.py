"""The pattern kernels against the textbook's sums, row by row."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from semsyntax.data.sample import GroupSample
from semsyntax.numerics import chunks
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.normal.incomplete import IncompleteRows, IncompleteTerms
from semsyntax.numerics.normal.likelihood import normal_point
from semsyntax.numerics.normal.moment_information import moment_information
from semsyntax.numerics.search.multistart import candidate_starts
from semsyntax.pipeline import prepare

MODEL = "f =~ a + b + c\ng =~ d + e + h\ng ~ f + x\nb ~~ e\nf ~ 1\na ~ 0*1"


@pytest.fixture(scope="module", params=[0.05, 0.4, 0.7])
def setting(request):
    """Few holes give crowded patterns and missing blocks; many give observed blocks."""
    rng = np.random.default_rng(1)
    values = rng.normal(size=(150, 7)) + rng.normal(size=(150, 1)) + 2
    frame = pd.DataFrame(values, columns=list("abcdehx")).mask(rng.random(values.shape) < request.param)
    problem = prepare(MODEL, frame.dropna(how="all"), {"fixed_x": False, "check": False})
    parameters = next(candidate_starts(problem)) + rng.uniform(0, 0.05, problem.table.n_free)
    return problem, parameters, problem.sample.groups[0], Implied(problem.rams[0], problem.row_values(parameters))


def row_by_row(group, mean, covariance):
    """Each row's padded precision, solved residual and negative log-likelihood."""
    for row in group.rows:
        seen = ~np.isnan(row)
        block, precision = np.ix_(seen, seen), np.zeros_like(covariance)
        precision[block] = np.linalg.inv(covariance[block])
        value = -stats.multivariate_normal.logpdf(row[seen], mean[seen], covariance[block])
        yield precision, precision @ np.nan_to_num(row - mean), value


def test_terms_are_the_sums_over_rows(setting):
    _, _, group, implied = setting
    terms, derivatives = IncompleteTerms(group, implied.mean, implied.covariance), implied.derivatives
    rows = list(row_by_row(group, implied.mean, implied.covariance))
    assert terms.value == pytest.approx(sum(value for *_, value in rows), rel=1e-12)
    assert terms.by_mean == pytest.approx(-sum(s for _, s, _ in rows))
    assert terms.by_covariance == pytest.approx(sum(w - np.outer(s, s) for w, s, _ in rows) / 2)
    information = sum(derivatives.normal_information(w) for w, _, _ in rows)
    hessian = sum(derivatives.normal_hessian(w, np.outer(s, s), s, 1) for w, s, _ in rows)
    np.testing.assert_allclose(terms.information(derivatives), information, atol=1e-9)
    np.testing.assert_allclose(terms.hessian(derivatives), hessian, atol=1e-9)


def test_derivatives_match_numerical_ones(setting):
    problem, parameters, _, _ = setting
    point, steps = normal_point(problem, parameters), 1e-6 * np.eye(len(parameters))
    pairs = [(normal_point(problem, parameters + step), normal_point(problem, parameters - step)) for step in steps]
    np.testing.assert_allclose(point.gradient(), [(a.value - b.value) / 2e-6 for a, b in pairs], atol=1e-5)
    np.testing.assert_allclose(point.hessian(), [(a.gradient() - b.gradient()) / 2e-6 for a, b in pairs], atol=1e-4)


def test_rows_keep_their_order_and_take_weights(setting):
    _, _, group, implied = setting
    own, derivatives = IncompleteRows(group, implied.mean, implied.covariance), implied.derivatives
    precisions, solved, values = map(np.array, zip(*row_by_row(group, implied.mean, implied.covariance)))
    np.testing.assert_allclose(own.solved, solved, atol=1e-12)
    np.testing.assert_allclose((own.n_observed * np.log(2 * np.pi) + own.log_determinants + own.distances) / 2, values)
    scores = [derivatives.pull_back((w - np.outer(s, s)) / 2, -s) for w, s in zip(precisions, solved)]
    np.testing.assert_allclose(own.scores(derivatives), scores, atol=1e-11)
    weights = np.random.default_rng(0).uniform(0.2, 2, group.n)
    by_covariance, by_mean = own.gradient(weights)
    assert by_covariance == pytest.approx((precisions.sum(axis=0) - (solved.T * weights) @ solved) / 2)
    assert by_mean == pytest.approx(-weights @ solved)
    means, hessian, information = derivatives.of_mean(), 0, 0
    for w, s, weight in zip(precisions, solved, weights):
        extra = (weight - 1) * means.T @ w @ means
        hessian += derivatives.normal_hessian(w, weight * np.outer(s, s), weight * s, 1) + extra
        information += derivatives.normal_information(w) + extra
    np.testing.assert_allclose(own.hessian(derivatives, weights), hessian, atol=1e-9)
    np.testing.assert_allclose(own.information(derivatives, np.ones(group.n), weights), information, atol=1e-9)


def test_moment_information_carries_over_to_the_cells(setting):
    _, _, group, implied = setting
    terms, derivatives = IncompleteTerms(group, implied.mean, implied.covariance), implied.derivatives
    jacobian = np.vstack([derivatives.of_mean(), derivatives.of_covariances(*np.triu_indices(len(implied.mean)))])
    information = moment_information(group, implied.mean, implied.covariance)
    expected = terms.hessian(derivatives)
    np.testing.assert_allclose(jacobian.T @ information @ jacobian, expected, atol=1e-9)


def test_units_and_origins_cost_no_accuracy(setting):
    _, _, group, implied = setting
    units = 10.0 ** np.array([-20, 20, 0, 25, 25, 25, -9])
    moved = GroupSample.of_rows("", group.names, (group.rows + 1e6) * units)
    terms = IncompleteTerms(group, implied.mean, implied.covariance)
    other = IncompleteTerms(moved, (implied.mean + 1e6) * units, implied.covariance * np.outer(units, units))
    assert other.value - group.pair_counts.diagonal() @ np.log(units) == pytest.approx(terms.value, abs=1e-6)
    np.testing.assert_allclose(other.by_covariance * np.outer(units, units), terms.by_covariance, atol=1e-6)


def test_near_collinearity_outside_a_pattern_does_not_touch_it():
    covariance = np.array([[1, 1 - 1e-13, 0.5], [1 - 1e-13, 1, 0.5], [0.5, 0.5, 1]])
    values = np.random.default_rng(0).normal(size=(20, 3))
    values[:10, 0] = values[10:, 1] = np.nan
    group = GroupSample.of_rows("", tuple("abc"), values)
    expected = sum(value for *_, value in row_by_row(group, np.zeros(3), covariance))
    assert IncompleteTerms(group, np.zeros(3), covariance).value == pytest.approx(expected, rel=1e-12)


def test_any_number_of_threads_gives_the_same_bits(setting, monkeypatch):
    problem, parameters, group, _ = setting
    whole = normal_point(problem, parameters)
    monkeypatch.setattr(chunks, "CHUNK_WORK", 1)
    assert len(chunks.split(np.ones(len(group.patterns.counts)))) > 1
    results = []
    for n_jobs in (1, 3):
        with chunks.kernel_threads(n_jobs):
            point = normal_point(problem, parameters)
            results.append(np.concatenate([[point.value], point.gradient(), point.hessian().ravel()]))
    assert np.array_equal(*results)
    assert results[0][0] == pytest.approx(whole.value, rel=1e-13)
