import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from semsyntax.backends.wls.continuous import continuous_statistics
from semsyntax.data.sample import GroupSample
from semsyntax.pipeline import prepare
from tests.backends.wls.samples import sample

pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")

MEDIATORS = "f =~ x1 + x2 + x3 + x9\nf ~ age\nx4 ~ f + sex\nx5 ~ x4 + age\nx7 ~ x5 + x4"
ORDERED = ["x1", "x2", "x3", "x4", "x5"]
GROUPS = {"group": "school", "group_equal": ["loadings", "thresholds", "regressions"]}


@pytest.mark.parametrize("parameterization", ["delta", "theta"])
@pytest.mark.parametrize("options", [{}, GROUPS, {"fixed_x": False}], ids=["plain", "groups", "random_x"])
def test_the_jacobian_through_ordinal_mediators(parameterization, options):
    options = {**options, "ordered": ORDERED, "parameterization": parameterization}
    fit = ss.sem(MEDIATORS, sample("mixed"), **options, max_iterations=1, check=False)
    objective, parameters = fit._objective(fit._problem), fit._solution.parameters
    point = objective(parameters)
    for k, shift in enumerate(1e-6 * np.eye(len(parameters))):
        above, below = objective(parameters + shift), objective(parameters - shift)
        assert point.gradient()[k] == pytest.approx((above.value - below.value) / 2e-6, rel=1e-4, abs=1e-4)
        for own, up, down in zip(point.implied, above.implied, below.implied):
            np.testing.assert_allclose(own.jacobian[:, k], (up.vector - down.vector) / 2e-6, atol=1e-6, rtol=1e-6)


def test_delta_and_theta_are_one_model_with_mediators_too():
    delta, theta = (ss.sem(MEDIATORS, sample("mixed"), ordered=ORDERED, parameterization=p) for p in ("delta", "theta"))
    assert delta.measures()["chisq_scaled"] == pytest.approx(theta.measures()["chisq_scaled"])
    np.testing.assert_allclose(delta.estimates(True)["std_all"], theta.estimates(True)["std_all"], atol=1e-5)
    np.testing.assert_allclose(np.diag(delta.implied().cov.loc[ORDERED, ORDERED]), 1)


def test_statistics_serve_a_model_with_its_variables_in_another_order():
    frame = sample("mixed")
    fit = ss.cfa("f =~ x1 + x2 + x4 + x7", frame, ordered=["x1", "x2", "x4"])
    other = ss.cfa("f =~ x7 + x4 + x2 + x1", frame, ordered=["x1", "x2", "x4"])
    assert fit._objective(other._problem)(other._solution.parameters).value == pytest.approx(fit._solution.objective)


def test_units_do_not_matter():
    frame = sample("mixed")
    fits = [
        ss.sem(MEDIATORS, data, ordered=ORDERED)
        for data in (frame, frame.assign(x9=frame["x9"] * 1e5, x7=frame["x7"] * 1e-4, age=frame["age"] * 1e3))
    ]
    np.testing.assert_allclose(*(fit.estimates()["z"] for fit in fits), atol=1e-4)


def test_gamma_is_the_sampling_variance_of_pairwise_moments():
    rng, root = np.random.default_rng(0), np.linalg.cholesky(0.5 + 0.5 * np.eye(3))
    moments, variances = [], []
    for _ in range(1000):
        values = np.where(rng.random((400, 3)) < 0.3, np.nan, rng.standard_normal((400, 3)) @ root.T)
        own = continuous_statistics(GroupSample.of_rows("", ("a", "b", "c"), values), True, (), True)
        moments.append(own.layout.pack(own.moments))
        variances.append(own.gamma.diagonal() / 400)
    np.testing.assert_allclose(np.mean(variances, axis=0), np.var(moments, axis=0), rtol=0.15)


@pytest.mark.parametrize(
    ("word", "options", "free"),
    [
        ("thresholds", {}, {"a~*~a", "f~1"}),
        ("intercepts", {}, {"a~*~a", "f~1"}),
        ("thresholds", {"parameterization": "theta"}, {"a~~a", "f~1"}),
        ("loadings", {}, set()),
    ],
)
def test_equal_thresholds_free_the_later_groups_scales_and_means(word, options, free):
    table = ss.parameter_table("f =~ a + b + c", ordered=True, groups=2, group_equal=word, **options)
    rows = table[table["free"] > 0]
    names = pd.Series(rows["lhs"] + rows["op"] + rows["rhs"])
    assert set(names[rows["group"] == 2]) & {"a~*~a", "a~~a", "a~1", "f~1"} == free
    assert not set(names[rows["group"] == 1]) & {"a~*~a", "a~~a", "a~1", "f~1"}


def test_ordered_picks_this_backend_and_pairwise_deletion():
    problem = prepare("f =~ x1 + x2 + x3", sample("ordinal_gaps"), {"ordered": True})
    assert (problem.backend, problem.missing) == ("wls", "pairwise")
