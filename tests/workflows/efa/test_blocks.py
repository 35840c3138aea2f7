import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from semsyntax.backends.registry import backend_of
from semsyntax.backends.wls.objective import LeastSquares
from semsyntax.numerics.rotation.solve import solve_rotated
from semsyntax.numerics.sandwich import Sandwich
from semsyntax.pipeline import estimate, prepare
from tests.reference import by_parameter, load_data

PAIR = 'efa("a")*f1 + efa("a")*f2 =~ x1 + x2 + x3 + x4 + x5 + x6\n'
SPEED = "speed =~ x7 + x8 + x9\n"
SHARED = {"group": "school", "group_equal": ["loadings", "intercepts"]}
SIX = [f"x{k}" for k in range(1, 7)]
ORDINAL = {"data": "holzinger_swineford_ordinal", "ordered": SIX}

CASES = {
    "geomin": (PAIR + SPEED + "speed ~ f1 + f2\nf1 + f2 ~ ageyr", {"meanstructure": True}),
    "varimax": (PAIR + SPEED, {"rotation": "varimax"}),
    "promax": (PAIR + "x1 ~~ x4", {"rotation": "promax"}),
    "shared": (PAIR, {"rotation": "oblimin", **SHARED}),
    "ordinal": (PAIR + "f1 + f2 ~ ageyr", ORDINAL),
    "theta": (PAIR, {**ORDINAL, "parameterization": "theta"}),
    "mixture": (PAIR, {"family": "t(4)", **SHARED}),
    "robust": (PAIR, {"data": "holzinger_swineford_missing", "estimator": "MLR"}),
}


def problem_of(name, **changes):
    model, options = CASES[name]
    options = {**options, **changes}
    return prepare(model, load_data(options.pop("data", "holzinger_swineford")), options)


@pytest.mark.parametrize("name", CASES)
def test_rotation_leaves_the_fit_alone(name):
    rotated, plain = estimate(problem_of(name)), estimate(problem_of(name, rotation="none"))
    rotated = pickle.loads(pickle.dumps(rotated))
    pd.testing.assert_series_equal(rotated.measures(), plain.measures(), rtol=1e-4, atol=1e-5)
    for ours, theirs in zip(rotated._implied, plain._implied):
        np.testing.assert_allclose(ours.covariance, theirs.covariance, atol=1e-4)
        np.testing.assert_allclose(ours.mean, theirs.mean, atol=1e-4)
    assert rotated.report.identified
    assert rotated.estimates().query("op == '=~' and lhs != 'speed'")["free"].all()
    assert by_parameter(plain.estimates())["f2", "=~", "x1", 1]["est"] == 0


@pytest.mark.parametrize("name", ["geomin", "varimax", "promax", "shared", "ordinal", "theta"])
def test_covariance_follows_a_numerical_derivative(name):
    """If the unrotated estimates vary along one direction only, the rotated ones vary as their derivative along it."""
    problem = problem_of(name)
    backend = backend_of(problem)

    def moved(step):
        def solve(working):
            solution = backend.solve(working)
            direction = np.random.default_rng(0).standard_normal(len(solution.parameters))
            parameters = solution.parameters + step * direction
            values = working.row_values(parameters)
            if problem.backend == "wls":
                values = LeastSquares(working, solution.statistics, solution.weights)(parameters).row_values
            return replace(solution, parameters=parameters, row_values=values, vcov=np.outer(direction, direction))

        return solve_rotated(problem, solve, backend.starting_sample)[1]

    slope = (moved(1e-5).parameters - moved(-1e-5).parameters) / 2e-5
    np.testing.assert_allclose(moved(0.0).vcov, np.outer(slope, slope), atol=1e-5, rtol=1e-5)


def test_the_imposed_constraints_give_the_same_covariance():
    fit = estimate(problem_of("ordinal"))
    np.testing.assert_allclose(Sandwich(fit._bread, fit._groups).covariance(), fit.vcov(), atol=1e-8)


def test_a_rotated_problem_can_be_refitted():
    fit = estimate(problem_of("shared"))
    again = estimate(fit._problem.with_sample(fit._problem.sample, fit._solution.parameters))
    pd.testing.assert_frame_equal(fit.estimates(), again.estimates())


def test_units_change_no_standardized_result(holzinger):
    rescaled = holzinger.assign(x1=holzinger.x1 * 1e5, x5=holzinger.x5 / 1e4)
    tables = [ss.cfa(PAIR, data).estimates(standardized=True) for data in (holzinger, rescaled)]
    np.testing.assert_allclose(*(table[["z", "std_all"]] for table in tables), atol=1e-4)


def test_labels_and_definitions_mean_the_rotated_parameters(holzinger):
    model = 'efa("a")*f1 =~ a*x1 + x2 + x3 + x4 + x5 + x6\nefa("a")*f2 =~ b*x1 + x2 + x3 + x4 + x5 + x6\n'
    fit = ss.cfa(model + "f1 ~~ r*f2\nstructure := a*r + b\ntwice := 2*r", holzinger)
    rows = by_parameter(fit.estimates())
    assert rows["structure"]["est"] == pytest.approx(fit.implied(latent=True).cov.at["x1", "f2"])
    assert rows["twice"]["se"] == pytest.approx(2 * rows["f1", "~~", "f2", 1]["se"])
    assert rows["twice"]["se"] > 0.1


def test_constraints_elsewhere_are_kept(holzinger):
    fit = ss.cfa(PAIR + "x1 ~~ u*x1\nx2 ~~ v*x2\nu == 2*v", holzinger)
    rows = by_parameter(fit.estimates())
    assert rows["x1", "~~", "x1", 1]["se"] == pytest.approx(2 * rows["x2", "~~", "x2", 1]["se"])
    assert fit.measures()["df"] == 5


def test_a_partial_first_item_is_free_in_both_groups(holzinger):
    options = {"group": "school", "group_equal": "loadings", "group_partial": ["f1 =~ x1", "f2 =~ x1"]}
    first = ss.cfa(PAIR, holzinger, **options).measures()
    last = ss.cfa(PAIR.replace("x1 + ", "").replace("x6", "x6 + x1"), holzinger, **options).measures()
    assert first["df"] == last["df"] == 14
    assert first["chisq"] == pytest.approx(last["chisq"])


def test_blocks_that_share_loadings_share_a_rotation():
    rng = np.random.default_rng(0)
    factors = rng.multivariate_normal(np.zeros(4), np.diag([0.7, 0.7, 1.7, 1.7]) + 0.3, 3000)
    data = pd.DataFrame(0.8 * np.repeat(factors, 3, axis=1) + 0.6 * rng.standard_normal((3000, 12))).add_prefix("y")
    lines = [
        f'efa("t{t}")*f{t}{k} =~ ' + " + ".join(f"l{k}{j}*y{6 * t + j}" for j in range(6))
        for t in range(2)
        for k in range(2)
    ]
    fit = ss.cfa("\n".join([*lines, "f10 ~~ NA*f10", "f11 ~~ NA*f11"]), data)
    latent = fit.implied(latent=True).cov.iloc[12:, 12:]
    np.testing.assert_allclose(latent, np.diag([0.7, 0.7, 1.7, 1.7]) + 0.3, atol=0.15)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (PAIR + SPEED + "speed ~ f1\nspeed ~~ 0*f2", {}, "same path for f2"),
        (PAIR + "f1 =~ 0*x4", {}, "`f1 =~ x4` cannot be rotated: it is fixed at 0"),
        (PAIR + "f1 ~~ 0*f2", {}, "`f1 ~~ f2` cannot be rotated"),
        (PAIR + "f1 =~ a*x2 + a*x3", {}, "held equal to `f1 =~ x2`"),
        (PAIR + "f1 =~ a*x2\na > 0.1", {}, "constrains a parameter that the rotation changes"),
        (PAIR + "f1 =~ a*x2\nd := 2*a\nd == 1", {}, "constrains a parameter"),
        (PAIR + "f1 =~ lower(0)*x2", {}, "has a bound"),
        (PAIR + "f2 ~ 0.2*f1", {}, "joins two factors"),
        (PAIR, {"group": "school", "group_equal": ["loadings", "lv.variances"]}, r"f1 ~~ f1 \(group 2\)"),
        (PAIR, {"group": "school", "group_equal": "loadings", "group_partial": "f1 =~ x3"}, "held equal"),
    ],
)
def test_what_a_rotation_would_break_is_refused(holzinger, model, options, message):
    with pytest.raises(ss.SpecificationError, match=message):
        ss.sem(model, holzinger, **options)


def test_without_rotation_a_restricted_block_is_fitted_as_written(holzinger):
    rows = by_parameter(ss.cfa(PAIR + "f2 =~ 0*x3", holzinger, rotation="none").estimates())
    assert rows["f2", "=~", "x3", 1]["est"] == rows["f2", "=~", "x1", 1]["est"] == 0


def test_a_rotation_that_does_not_converge_is_reported(holzinger):
    with pytest.warns(ss.ConvergenceWarning, match="geomin rotation"):
        assert not ss.cfa(PAIR, holzinger, rotation_args={"max_iter": 1, "rstarts": 0}).converged
