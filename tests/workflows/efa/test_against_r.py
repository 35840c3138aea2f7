"""Figures from lavaan, GPArotation and stats::promax, recorded by tests/benchmarks/record_efa.py."""

import json

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import semsyntax as ss
from semsyntax.numerics.rotation.matrix import rotate
from semsyntax.numerics.rotation.options import read_rotation
from tests.reference import FOLDER, by_parameter, load_data

RECORDED = json.loads((FOLDER / "efa.json").read_text())
# Where loadings are standardized for a rotation, lavaan's errors are not exact. test_blocks.py checks ours there.
EXACT_ERRORS = ("none", "raw_metric", "one_factor")
pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")


def assert_measures(fit, case):
    measures = fit.measures()
    for name, value in case["measures"].items():
        if value is not None:
            assert measures[name.replace(".", "_")] == pytest.approx(value, abs=1e-3, rel=1e-5), name


@pytest.mark.parametrize(
    ("name", "method", "arguments"),
    [
        ("varimax", "varimax", {}),
        ("oblimin", "oblimin", {}),
        ("geomin", "geomin", {}),
        ("orthogonal_geomin", "geomin", {"orthogonal": True, "geomin.epsilon": 0.01}),
        ("promax", "promax", {}),
        ("converged_promax", "promax", {}),
    ],
)
def test_rotation_of_a_matrix(name, method, arguments):
    unrotated, expected = (np.array(RECORDED["rotations"][key]) for key in ("unrotated", name))
    turn = rotate(read_rotation(method, arguments), unrotated, np.ones(25), np.random.default_rng(0))
    loadings = unrotated @ turn.matrix
    loadings = loadings[:, linear_sum_assignment(-np.abs(expected.T @ loadings))[1]]
    assert turn.converged
    np.testing.assert_allclose(loadings * np.sign((loadings * expected).sum(axis=0)), expected, atol=1e-3)


@pytest.mark.parametrize("name", RECORDED["analyses"])
def test_analysis(name):
    case = RECORDED["analyses"][name]
    result = ss.efa(load_data(case["data"]), case["factors"], items=case["items"], **case["options"])
    loadings, errors = result.loadings(), result.loading_errors()
    correlations, uniquenesses = result.factor_correlations(), result.uniquenesses()
    for row in case["standardized"]:
        lhs, rhs = row["lhs"], row["rhs"]
        if row["op"] == "~~":
            ours = uniquenesses[lhs] if lhs in case["items"] else correlations.at[lhs, rhs]
        else:
            ours = loadings.at[rhs, lhs]
        assert ours == pytest.approx(row["est.std"], abs=1e-3), row
        if row["op"] == "=~" and name in EXACT_ERRORS:
            assert errors.at[rhs, lhs] == pytest.approx(row["se"], abs=1e-3), row
    assert_measures(result, case)


@pytest.mark.parametrize("metric", ["estimates", "raw_metric"])
@pytest.mark.parametrize("name", RECORDED["models"])
def test_blocks_in_a_model(name, metric):
    case = RECORDED["models"][name]
    raw = {"rotation_args": {"std_ov": False}} if metric == "raw_metric" else {}
    fit = ss.sem(case["model"], load_data(case["data"]), **case["options"] | raw)
    ours = by_parameter(fit.estimates())
    assert_measures(fit, case)
    # With ordinal items, lavaan 0.6.14 leaves the slopes on covariates unrotated, which spoils its errors too.
    # test_blocks.py checks ours.
    rows = [row for row in case[metric] if row["op"] != "~" or name != "ordinal_covariates"]
    for key, row in by_parameter(rows).items():
        assert ours[key]["est"] == pytest.approx(row["est"], abs=1e-3), key
        if raw and name != "ordinal_covariates":
            assert ours[key]["se"] == pytest.approx(row["se"], abs=1e-3), key


@pytest.mark.parametrize("method", ["regression", "bartlett"])
@pytest.mark.parametrize("name", RECORDED["scores"])
def test_factor_scores(name, method):
    case = RECORDED["scores"][name]
    data = load_data(case["data"])
    fit = ss.sem(case["model"], data, **case["options"])
    expected = np.array(case[method], dtype=float)
    np.testing.assert_allclose(fit.factor_scores(method=method).iloc[::12], expected, atol=1e-3)
    np.testing.assert_allclose(fit.factor_scores(data.iloc[::12], method=method), expected, atol=1e-3)
