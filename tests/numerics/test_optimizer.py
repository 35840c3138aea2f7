"""Constraints and bounds, against SciPy's optimizer on the same likelihood."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import semsyntax as ss
from semsyntax.numerics.normal.likelihood import normal_point
from semsyntax.numerics.search.multistart import candidate_starts
from semsyntax.pipeline import estimate, prepare
from tests.reference import HS_MODEL

MODEL = "f =~ x1 + a*x2 + b*x3 + c*x9\nx1 ~~ v*x1\nf ~~ w*f\n"


@pytest.mark.parametrize(
    "constraints",
    [
        "a == b",
        "a == b\nb == c\na == c",
        "a*b == 0.2",
        "a^2 + b^2 + c^2 == 1\nc > 0.7",
        "w / (w + v) == 0.7",
        "d := a - b\nd > 0.1\nc < 0.3",
        "a > 0.1\nb < 5",
        "log(v) == 2*log(w)",
        "v == 20*w",
        "x2 ~~ lower(1.5)*x2\nf =~ upper(0.5)*x3\na == c",
    ],
)
def test_constrained_optimum(holzinger, constraints):
    problem = prepare(MODEL + constraints, holzinger, {})
    fit, written = estimate(problem), problem.constraints
    values = written(fit._solution.parameters)[0]
    assert fit.converged
    assert (np.where(written.equality, np.abs(values), -values) < 1e-6).all()
    conditions = [
        {"type": "eq" if equality else "ineq", "fun": lambda t, k=k: written(t)[0][k]}
        for k, equality in enumerate(written.equality[:2])  # the only third one is redundant, which SLSQP cannot bear
    ]
    peer = optimize.minimize(
        lambda t: getattr(normal_point(problem, t), "value", 1e6) / 301,
        next(candidate_starts(problem)),
        method="SLSQP",
        constraints=conditions,
        bounds=optimize.Bounds(written.lower, written.upper),
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert fit._solution.objective == pytest.approx(301 * peer.fun, abs=1e-4)


def test_a_redundant_constraint_is_counted_once(holzinger):
    constrained = ss.cfa(MODEL + "a == b\nb == c\na == c\ngap := a - b", holzinger)
    labelled = ss.cfa("f =~ x1 + a*x2 + a*x3 + a*x9", holzinger)
    assert constrained.measures()[["npar", "df"]].tolist() == labelled.measures()[["npar", "df"]].tolist()
    assert constrained.estimates()["se"][1] == pytest.approx(labelled.estimates()["se"][1], rel=1e-5)
    assert constrained.estimates()["se"].iloc[-1] == 0


def test_constraints_that_cannot_be_met_are_reported(holzinger):
    with pytest.warns(ss.SemsyntaxWarning) as caught:
        fit = ss.cfa(MODEL + "a > 1\na < 0", holzinger)
    assert not fit.converged
    assert "meets all the constraints" in str(caught[0].message)


def test_binding_constraints_are_reported(holzinger):
    with pytest.warns(ss.EstimationWarning, match="edge of `a > 1`"):
        assert ss.cfa(MODEL + "a > 1", holzinger).estimates()["se"][1] == 0
    with pytest.warns(ss.EstimationWarning, match="bound stops the estimate of x4 ~~ x4"):
        ss.cfa("f =~ x4 + x5 + x7\nx4 ~~ lower(0)*x4", holzinger)


@pytest.mark.parametrize("start", ["start(-3)*x2 + start(0)*x3", "start(100)*x2 + start(100)*x3"])
def test_poor_starting_values_are_survived(holzinger, start):
    fit = ss.cfa(HS_MODEL.replace("x2 + x3", start) + "x1 ~~ start(-5)*x1", holzinger)
    assert fit.measures()["chisq"] == pytest.approx(85.3055, abs=1e-3)


def test_a_model_with_nothing_free_is_tested(holzinger):
    fit = ss.sem("x1 ~~ 1*x1", holzinger)
    variance = holzinger.x1.var(ddof=0)
    assert fit.measures()["chisq"] == pytest.approx(301 * (variance - np.log(variance) - 1))


def test_a_ridge_is_followed_to_its_level_and_reported():
    """x2 correlates with the other factor's items and x1 does not, so only an infinite loading fits."""
    names = [f"x{k}" for k in range(1, 6)]
    correlations = pd.DataFrame(0.5 + 0.5 * np.eye(5), index=names, columns=names)
    correlations.iloc[0, 2:] = correlations.iloc[2:, 0] = -0.02
    correlations.iloc[1, 2:] = correlations.iloc[2:, 1] = 0.3
    with pytest.warns(ss.EstimationWarning) as caught:
        fit = ss.cfa("f =~ x1 + x2\ng =~ x3 + x4 + x5", sample_cov=correlations, sample_nobs=300, std_lv=True)
    limit = ss.cfa("g =~ x3 + x4 + x5 + x2\nx1 ~~ x2", sample_cov=correlations, sample_nobs=300)
    assert any("no finite optimum" in str(warning.message) and "f =~ x2" in str(warning.message) for warning in caught)
    assert fit.measures()["chisq"] == pytest.approx(limit.measures()["chisq"], abs=2e-3)
    assert fit._solution.unusable and not limit._solution.unusable


@pytest.mark.parametrize("more", ["b > 0", "r > 0", "A =~ lower(0)*A2", "b == 0.8", "A ~~ 0.7*E"])
def test_both_signs_are_tried_where_the_model_tells_them_apart(more):
    """A1 is keyed the other way, so the usual start is upside down for all of these."""
    data, model = ss.datasets.bfi().dropna().head(700), "A =~ A1 + b*A2 + A3 + A4 + A5\nE =~ E3 + E4 + E5\nA ~~ r*E\n"
    upright = ss.cfa(model.replace("A1 + b*A2", "b*A2 + A1") + more, data, std_lv=True)
    assert ss.cfa(model + more, data, std_lv=True).measures()["chisq"] == pytest.approx(upright.measures()["chisq"])


def test_an_outcome_with_tied_intercepts_gets_restarts(holzinger):
    """The first start ends at 62.938. lavaan's chi-square is 58.916."""
    model = "visual =~ x1 + x2 + x3; visual ~ agemo + ageyr; x4 ~ visual"
    fit = ss.sem(model, holzinger, group="school", group_equal=["loadings", "intercepts"])
    assert fit.measures()["chisq"] == pytest.approx(58.916, abs=1e-3)
