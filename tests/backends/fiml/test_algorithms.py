"""Newton's method and the two EM algorithms reach one optimum, and the compiler picks among them."""

import subprocess
import sys
from itertools import islice

import numpy as np
import pandas as pd
import pytest

import semsyntax as ss
from semsyntax.backends.fiml.em import EmMap, ascend
from semsyntax.numerics.normal.likelihood import MomentPoint, normal_point
from semsyntax.numerics.search.multistart import candidate_starts
from semsyntax.numerics.search.squarem import accelerated, plain
from semsyntax.pipeline import prepare
from tests.benchmarks.workloads import sparse

ITEMS = [f"x{j}" for j in range(1, 10)]
THREE = "f =~ x1 + x2 + x3\ng =~ x4 + x5 + x6\nh =~ x7 + x8 + x9\n"
TRIANGLE = (
    f"f =~ {' + '.join(ITEMS)}\ng =~ x4 + x2 + x3 + x5 + x6 + x7 + x8 + x9\nh =~ x7 + x2 + x3 + x5 + x6 + x8 + x9"
)
MODELS = {
    "markers": (THREE, {}),
    "unit variances": (THREE, {"std_lv": True}),
    "exploratory": (TRIANGLE, {"std_lv": True, "orthogonal": True}),
    "fixed and shared": ("f =~ x1 + a*x2 + a*x3\ng =~ x4 + 0.9*x5 + a*x6\nx1 ~~ v*x1\nx4 ~~ v*x4\nx5 ~~ 0.5*x5", {}),
    "latent means": (THREE + "f + g ~ 1\nx1 + x4 ~ 0*1", {}),
    "second order": (THREE + "top =~ f + g + h", {}),
    "latent regression": (THREE + "g ~ f\nh ~ g", {"std_lv": True}),
    "configural": (THREE, {"group": "site"}),
    "scalar": (THREE, {"group": "site", "group_equal": ["loadings", "intercepts"], "std_lv": True}),
    "unlike groups": ("group: 1\n" + THREE + "group: 2\nf =~ x1 + x2 + x3", {"group": "site"}),
}


def simulated(missing, n=400):
    rng = np.random.default_rng(2)
    factors = rng.normal(size=(n, 3)) + 0.7 * rng.normal(size=(n, 1))
    values = 0.7 * factors.repeat(3, axis=1) + 0.7 * rng.normal(size=(n, 9)) + 5
    values[:, 1:][rng.random((n, 8)) < missing] = np.nan
    return pd.DataFrame(values, columns=ITEMS).assign(site=np.resize(["a", "b"], n))


def algorithm_of(*arguments, **options):
    return ss.fit(*arguments, **options)._solution.algorithm


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("algorithm", ["em", "ordinary_em"])
def test_em_alone_reaches_newtons_optimum(name, algorithm):
    (model, options), data = MODELS[name], simulated(0.25)
    newton = ss.fit(model, data, algorithm="newton", **options)
    problem = prepare(model, data, options)
    ascent = ascend(problem, next(candidate_starts(problem)), algorithm)
    assert normal_point(problem, ascent.parameters).value == pytest.approx(newton._solution.objective, abs=1e-7)
    fit = ss.fit(model, data, algorithm=algorithm, **options)
    np.testing.assert_allclose(fit.estimates()[["est", "se"]], newton.estimates()[["est", "se"]], atol=1e-5)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("ordinary", "iterate"), [(False, accelerated), (False, plain), (True, plain)])
def test_the_likelihood_never_falls(name, ordinary, iterate):
    problem = prepare(MODELS[name][0], simulated(0.25), MODELS[name][1])
    updates = list(islice(iterate(EmMap(problem, ordinary), 1.3 * next(candidate_starts(problem))), 20))
    values = np.array([update.value for update in updates])
    assert len(values) == 20 and (np.diff(values) < 1e-9).all()
    assert values[[0, -1]] == pytest.approx([normal_point(problem, updates[k].parameters).value for k in (0, -1)])


def test_em_serves_complete_data_and_moments():
    data = simulated(0)
    expected = ss.fit(THREE, data).estimates()[["est", "se"]]
    for source in ({"data": data}, {"sample_cov": data[ITEMS].cov(), "sample_nobs": len(data)}):
        fit = ss.fit(THREE, algorithm="em", **source)
        np.testing.assert_allclose(fit.estimates()[["est", "se"]], expected, atol=1e-5)


def test_em_is_indifferent_to_units():
    data, units = simulated(0.25), 10.0 ** np.array([-8, 6, 0, 9, -3, 2, 5, -7, 1])
    moved = (data[ITEMS] + 1e5) * units
    first, second = (ss.fit(THREE, frame, algorithm="em") for frame in (data, moved))
    assert abs(first._solution.iterations - second._solution.iterations) < 15
    z = [fit.estimates().query("op != '~1'").z for fit in (first, second)]
    np.testing.assert_allclose(*z, atol=1e-4)


def test_newton_carries_em_over_into_a_heywood_case():
    rng = np.random.default_rng(0)
    values = rng.multivariate_normal(np.zeros(3), [[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]], 500)
    data = pd.DataFrame(values, columns=ITEMS[:3]).mask(np.eye(10, 3, dtype=bool)[np.arange(500) % 10])
    with pytest.warns(ss.SemsyntaxWarning, match="Heywood"):
        em, newton = (ss.fit("f =~ x1 + x2 + x3", data, algorithm=name) for name in ("em", "newton"))
    np.testing.assert_allclose(em.estimates().est, newton.estimates().est, atol=1e-5)


def test_the_default_is_em_only_for_factor_models_with_many_patterns(monkeypatch):
    assert algorithm_of(*sparse(np.random.default_rng(0), 1500, 30), std_lv=True, orthogonal=True) == "em"
    assert algorithm_of(THREE, simulated(0.25)) == "newton"
    monkeypatch.setattr("semsyntax.backends.fiml.algorithm.EM_FROM", 1)
    assert algorithm_of(THREE, simulated(0.25)) == "em"
    assert algorithm_of(THREE + "x1 ~~ 0*x4", simulated(0.25)) == "em"
    assert algorithm_of(THREE + "x1 ~~ x4", simulated(0.25)) == "newton"
    assert algorithm_of(THREE, simulated(0)) == "newton"


@pytest.mark.parametrize("algorithm", ["em", "ordinary_em"])
@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (THREE + "x1 ~~ x4", "`x1 ~~ x4` is a covariance"),
        ("f =~ x2 + x3 + x4\nf ~ x1", "`f ~ x1` has an observed predictor"),
        (THREE + "x1 ~~ 0*x1", "`x1 ~~ x1` is fixed at 0"),
        ("f =~ x1 + a*x2 + b*x3\na == 2*b", "`==` constraints"),
        ("f =~ x1 + a*x2 + x3\na > 0", "inequality"),
        ("f =~ x1 + lower(0)*x2 + x3", "bounds"),
        ("f =~ x1 + a*x2 + x3\nx1 ~~ a*x1", "another kind"),
        ("x1 ~~ x1", "no factor"),
    ],
)
def test_em_refuses_by_name_what_it_cannot_serve(model, reason, algorithm):
    with pytest.raises(ss.SpecificationError, match=f'algorithm="{algorithm}".*{reason}'):
        ss.fit(model, simulated(0.1), algorithm=algorithm)


def test_without_standard_errors_em_needs_no_second_derivatives(monkeypatch):
    expected = ss.fit(THREE, simulated(0.25)).estimates()
    for name in ("hessian", "information"):
        original = getattr(MomentPoint, name)

        def of_factors_only(point, original=original):
            assert len(point.implied[0].mean) == 3
            return original(point)

        monkeypatch.setattr(MomentPoint, name, of_factors_only)
    estimates = ss.fit(THREE, simulated(0.25), se="none", algorithm="em").estimates()
    np.testing.assert_allclose(estimates.est, expected.est, atol=1e-6)
    assert estimates.se[estimates.free.astype(bool)].isna().all()


@pytest.mark.parametrize("algorithm", ["newton", "em", "ordinary_em"])
def test_stopping_early_is_reported(algorithm):
    with pytest.warns(ss.SemsyntaxWarning, match="did not converge"):
        fit = ss.fit(THREE, simulated(0.25), algorithm=algorithm, max_iterations=1)
    assert not fit.converged


def test_complete_data_never_import_numba():
    code = (
        "import sys, semsyntax as ss; fit = ss.fit('f =~ x1 + x2 + x3 + x4', ss.datasets.holzinger_swineford())\n"
        "fit.measures(); fit.coverage(); fit.missing_patterns(); assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
