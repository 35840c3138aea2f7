"""The compiled density against numerical derivatives, and against SciPy's densities with a numerical Jacobian."""

import numpy as np
import pytest
from scipy import stats

import semsyntax as ss
from semsyntax.backends.nuts.density import evaluate
from semsyntax.backends.nuts.model import BayesianModel
from semsyntax.backends.nuts.modes import find_modes
from semsyntax.backends.nuts.target import prior_of
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.pipeline import prepare
from tests.reference import HS_MODEL, load_data

TWO = "f =~ x1 + x2 + x3\ng =~ x4 + x5 + x6\n"
MODELS = {
    "shrunken": TWO + "@prior cross_loadings: student_t(4, 0, half_cauchy(0.1))\n@prior residual_correlations: lkj(9)",
    "second order": HS_MODEL + "g =~ visual + textual + speed\ng ~ ageyr + sex\n@prior loadings: gdp(3, 1)",
    "feedback": "x4 ~ x5 + x1\nx5 ~ x4 + x6\nx4 ~~ x5",
    "cycle": TWO + "x1 ~~ x2 + x5\nx4 ~~ x2 + x5\nx6 ~~ prior('beta(4, 2)')*x1\n@prior residual_correlations: lkj(3)",
    "shared": TWO + "x1 ~~ a*x4 + 0.1*x6\nx2 ~~ a*x5\nx3 ~~ v*x3\nx6 ~~ v*x6\nx4 ~~ x5",
    "bounds": "f =~ x1 + lower(0)*x2 + upper(2)*x3 + lower(0.1)*upper(3)*x4\nx1 ~~ lower(0.2)*upper(2)*x1",
    "scales": "f =~ x1 + x2 + x3\nx1 ~~ prior('gamma(2, 1)')*x1\nx2 ~~ prior('half_normal(2)[var]')*x2",
    "near": TWO + "f ~ ageyr\ng ~ f\n@group school\n@prior loading_differences: normal(0, beta(1, 4))\n"
    "@prior intercept_differences: normal(0, 0.1)",
}


def compiled(text, data, **options):
    with single_threaded_blas():
        return BayesianModel(prepare(text, data, {"backend": "bayes", "check": False, **options}))


def modes_of(model):
    with single_threaded_blas():
        return find_modes(model)


def near_the_mode(model, seed):
    mode = modes_of(model)[0]
    return mode.x + mode.root @ np.random.default_rng(seed).standard_normal(model.size)


def jacobian(function, x):
    return np.array([(function(x + step) - function(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))])


@pytest.mark.parametrize("data", ["holzinger_swineford", "holzinger_swineford_missing"])
@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_is_the_numerical_one(name, data):
    model = compiled(MODELS[name], load_data(data), fixed_x=data == "holzinger_swineford")
    x = near_the_mode(model, 1)
    numerical = jacobian(lambda point: evaluate(model.target, point)[0], x)
    assert evaluate(model.target, x)[1] == pytest.approx(numerical, rel=1e-4, abs=1e-4)


def row_by_row(problem, parameters):
    total = 0.0
    for ram, group in zip(problem.rams, problem.sample.groups):
        implied = Implied(ram, problem.row_values(parameters))
        for row in group.rows:
            seen = ~np.isnan(row)
            total += stats.multivariate_normal.logpdf(row[seen], implied.mean[seen], implied.covariance[seen][:, seen])
    return total


@pytest.mark.parametrize("name", ["feedback", "near"])
def test_the_likelihood_is_that_of_the_rows(name):
    model = compiled(MODELS[name], load_data("holzinger_swineford_missing"), fixed_x=False)
    gaps = []
    for seed in (1, 2):
        x = near_the_mode(model, seed)
        density, _, values = evaluate(model.target, x)
        prior = evaluate(prior_of(model.target), x)[0]
        gaps.append(density - prior - row_by_row(model.problem, values[: model.problem.table.n_free]))
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-7)


def test_the_priors_on_deviations_and_correlations_are_the_stated_ones():
    """A cycle of correlations, which no order of the variables gives a sparse Cholesky factor."""
    text = MODELS["cycle"] + "\n@prior residual_sd: half_cauchy(2)\n@prior factor_sd: gamma(3, 2)\n"
    text += "@prior loadings: student_t(3, 0, 2)\n@prior factor_correlations: beta(2, 5)"
    model = compiled(text, ss.datasets.holzinger_swineford(), meanstructure=False)
    prior, ram = prior_of(model.target), model.problem.rams[0]
    i, j = ram.symmetric.i, ram.symmetric.j

    def parts(x):
        implied = Implied(ram, model.problem.row_values(evaluate(prior, x)[2][: model.size]))
        deviations = np.sqrt(implied.symmetric.diagonal())
        loadings = implied.directed[[1, 2, 4, 5], [6, 6, 7, 7]]
        return loadings, deviations, implied.symmetric / np.outer(deviations, deviations)

    def natural(x):
        loadings, deviations, correlations = parts(x)
        return np.concatenate([loadings, deviations, correlations[i[i != j], j[i != j]]])

    gaps = []
    for x in np.random.default_rng(1).normal(0, 0.7, (4, model.size)):
        loadings, deviations, correlations = parts(x)
        stated = stats.t.logpdf(loadings, 3, 0, 2).sum() + stats.halfcauchy.logpdf(deviations[:6], 0, 2).sum()
        stated += stats.gamma.logpdf(deviations[6:], 3, 0, 0.5).sum() + 2 * np.linalg.slogdet(correlations[:6, :6])[1]
        stated += stats.beta.logpdf(correlations[0, 5], 4, 2, -1, 2) + stats.beta.logpdf(
            correlations[6, 7], 2, 5, -1, 2
        )
        gaps.append(evaluate(prior, x)[0] - stated - np.linalg.slogdet(jacobian(natural, x))[1])
    assert np.ptp(gaps) < 1e-5
