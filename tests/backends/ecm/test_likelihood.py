import numpy as np
import pytest
from scipy import stats
from scipy.linalg import eigh

import semsyntax as ss
from semsyntax.backends.ecm.conditional import ConditionalSteps
from semsyntax.backends.ecm.information import information_matrix
from semsyntax.backends.ecm.likelihood import MixtureLikelihood
from semsyntax.backends.ecm.search import maximize
from semsyntax.numerics.search.multistart import candidate_starts
from semsyntax.pipeline import prepare
from tests.reference import HS_MODEL, load_data

pytestmark = pytest.mark.filterwarnings("ignore:Dropped")
MODEL = "f =~ x1 + x2 + x3\ng =~ x4 + x5\ng ~ f + x7\nf ~ x7 + x8\nx1 ~~ x4\n@group school\n@equal loadings, intercepts"


def at_start(model, data, **options):
    likelihood = MixtureLikelihood(prepare(model, load_data(data), {"backend": "ecm", **options}))
    start = next(candidate_starts(likelihood.anchored))
    if likelihood.n_estimated:
        start = np.append(start, likelihood.family.guesses(np.ones(1))[0].coordinates)
    return likelihood, start


def differences(function, parameters):
    return np.array(
        [(function(parameters + h) - function(parameters - h)) / 2e-6 for h in 1e-6 * np.eye(len(parameters))]
    )


@pytest.mark.parametrize("data", ["holzinger_swineford", "holzinger_swineford_missing"])
@pytest.mark.parametrize("family", ["normal", "t", "slash", "contaminated"])
def test_derivatives_match_numerical_ones(family, data):
    likelihood, start = at_start(MODEL, data, family=family)
    point = likelihood(start)
    assert point.gradient() == pytest.approx(differences(lambda x: likelihood(x).value, start), abs=1e-5)
    assert point.hessian() == pytest.approx(differences(lambda x: likelihood(x).gradient(), start), abs=1e-3, rel=1e-5)
    central = information_matrix("central_difference", likelihood, start, point)
    assert central == pytest.approx(point.hessian(), abs=1e-3, rel=1e-5)


def test_empirical_information_is_the_scatter_of_numerical_scores():
    model = "f =~ x1 + x2 + x3\n@group school\n@equal loadings\n@family t"
    likelihood, start = at_start(model, "holzinger_swineford_missing")
    expected = 0
    for k in range(2):

        def by_row(parameters, k=k):
            terms = likelihood(parameters).terms[k]
            return terms.log_density - terms.rows.log_determinants / 2

        scores = differences(by_row, start)
        expected += np.cov(scores, bias=True) * scores.shape[1]
    assert information_matrix("empirical", likelihood, start, likelihood(start)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("family", "missing"), [("t(3)", 0.0), ("slash(1.5)", 0.2), ("contaminated(0.2, 0.2)", 0.0)])
def test_expected_information_is_the_mean_of_the_observed(family, missing):
    rng = np.random.default_rng(0)
    data = ss.simulate(f"f =~ 1*a + 0.8*b + 0.7*c\n@family {family}", 60000, seed=5)
    data = data.mask(rng.random(data.shape) < missing).dropna(how="all")
    x = rng.exponential(size=len(data))
    data = (data + np.outer(x, [1, 0.8, 0.7])).assign(x=x)
    likelihood = MixtureLikelihood(prepare("f =~ a + b + c\nf ~ x", data, {"family": family.split("(")[0]}))
    best = maximize(likelihood)
    observed, expected = (
        information_matrix(k, likelihood, best.parameters, best.point) for k in ("observed", "expected")
    )
    assert eigh(observed, expected, eigvals_only=True) == pytest.approx(1, abs=0.05)


def test_the_likelihood_is_that_of_a_t_given_the_covariates():
    likelihood, start = at_start("f =~ x1 + x2 + x3\nf ~ x4 + sex\n@family t(3)", "holzinger_swineford_missing")
    point = likelihood(start)
    mean, scale = point.implied[0].mean, point.implied[0].covariance
    slopes = scale[:3, 3:] @ np.linalg.inv(scale[3:, 3:])
    given, total = scale[:3, :3] - slopes @ scale[3:, :3], 0
    for row in likelihood.problem.sample.groups[0].rows:
        residual = row[:3] - mean[:3] - slopes @ (row[3:] - mean[3:])
        if (seen := ~np.isnan(residual)).any():
            total += stats.multivariate_t(shape=given[np.ix_(seen, seen)], df=3).logpdf(residual[seen])
    assert -point.value == pytest.approx(total, abs=1e-8)


@pytest.mark.parametrize(
    ("model", "data", "options"),
    [
        (HS_MODEL, "holzinger_swineford", {"family": "normal"}),
        (HS_MODEL, "holzinger_swineford", {"family": "slash(2)", "std_lv": True}),
        (
            HS_MODEL + "speed ~ visual + sex\nx1 ~~ x9\n@group school\n@equal residuals, intercepts",
            "holzinger_swineford_missing",
            {"family": "contaminated(0.2, 0.3)"},
        ),
    ],
)
def test_plain_ecm_climbs_and_stops_where_the_gradient_vanishes(model, data, options):
    likelihood, parameters = at_start(model, data, **options)
    steps, values = ConditionalSteps(likelihood.problem), []
    for _ in range(30):
        point = likelihood(parameters)
        values.append(point.value)
        parameters = steps(parameters, point)
        assert all(np.linalg.eigvalsh(implied.symmetric)[0] > 0 for implied in point.implied)
    assert (np.diff(values) < 0).all()
    best = maximize(likelihood)
    assert steps(best.parameters, best.point) == pytest.approx(best.parameters, abs=1e-6)


def test_a_shared_variance_is_the_pooled_weighted_mean_square():
    likelihood, start = at_start("x1 ~~ c(v, v)*x1\nx1 ~ c(5, 5)*1\n@group school\n@family t(4)", "holzinger_swineford")
    squares = (load_data("holzinger_swineford")["x1"] - 5) ** 2
    expected = np.mean(squares * 5 / (4 + squares / start[0]))
    assert ConditionalSteps(likelihood.problem)(start, likelihood(start)) == pytest.approx([expected])
