import numpy as np
import pytest

from semsyntax.numerics.implied import Implied
from semsyntax.numerics.normal.likelihood import normal_point
from semsyntax.numerics.search.multistart import candidate_starts
from semsyntax.pipeline import prepare
from tests.reference import load_case, load_data

CASES = ["ml_democracy_equal", "ml_nonrecursive", "ml_second_order", "ml_groups_partial", "ml_growth_covariates"]


@pytest.fixture(params=CASES)
def away_from_the_optimum(request):
    case = load_case(request.param)
    options = {**case["options"], "preset": case["call"], "meanstructure": request.param != "ml_second_order"}
    problem = prepare(case["model"], load_data(case["data"]), options)
    start = next(candidate_starts(problem))
    return problem, start + np.random.default_rng(0).normal(0, 0.02, len(start))


def differences(function, point):
    return np.array([(function(point + h) - function(point - h)) / 2e-6 for h in 1e-6 * np.eye(len(point))])


def test_gradient_and_hessian(away_from_the_optimum):
    problem, theta = away_from_the_optimum
    point = normal_point(problem, theta)
    np.testing.assert_allclose(
        point.gradient(), differences(lambda t: normal_point(problem, t).value, theta), atol=1e-4
    )
    numerical = differences(lambda t: normal_point(problem, t).gradient(), theta)
    np.testing.assert_allclose(point.hessian(), numerical, rtol=1e-6, atol=1e-4)


def test_information_is_the_kronecker_form(away_from_the_optimum):
    problem, theta = away_from_the_optimum
    expected = 0
    for ram, group in zip(problem.rams, problem.sample.groups):
        implied = Implied(ram, problem.row_values(theta))
        precision = np.linalg.inv(implied.covariance)
        of_covariance = differences(lambda t, ram=ram: Implied(ram, problem.row_values(t)).covariance.ravel(), theta)
        of_mean = differences(lambda t, ram=ram: Implied(ram, problem.row_values(t)).mean, theta)
        expected += group.n * (of_covariance @ np.kron(precision, precision) @ of_covariance.T / 2)
        expected += group.n * of_mean @ precision @ of_mean.T
        pairs = np.indices(precision.shape).reshape(2, -1)
        jacobian = ram.free.by_parameter(implied.derivatives.of_covariances(*pairs))
        np.testing.assert_allclose(jacobian, of_covariance.T, atol=1e-7)
        np.testing.assert_allclose(ram.free.by_parameter(implied.derivatives.of_mean()), of_mean.T, atol=1e-7)
    np.testing.assert_allclose(normal_point(problem, theta).information(), expected, rtol=1e-6, atol=1e-5)


def test_a_long_chain_has_all_its_total_effects(holzinger):
    problem = prepare("\n".join(f"x{k + 1} ~ x{k}" for k in range(1, 9)), holzinger, {})
    implied = Implied(problem.rams[0], problem.row_values(np.full(problem.table.n_free, 0.9)))
    np.testing.assert_allclose(implied.total, np.linalg.inv(np.eye(9) - implied.directed), atol=1e-12)
