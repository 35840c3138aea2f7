"""lavaan's figures for normal ML, plain and robust."""

import json
import math

import pytest

from tests.reference import FOLDER, assert_matches, case_names, fit_case, load_case

RECORDED = json.loads((FOLDER / "recorded.json").read_text())


@pytest.mark.parametrize("name", case_names("ml_", "fiml_", "robust_"))
def test_reference_case(name):
    case = load_case(name)
    fit = fit_case(case)
    assert fit.converged
    assert_matches(fit, case)


@pytest.mark.parametrize("name", RECORDED)
def test_every_measure_is_lavaans(name):
    case = RECORDED[name]
    fit = fit_case(case)
    assert_matches(fit, {**case, "measures": {}})
    measures = fit.measures()
    expected = {key: math.nan if value is None else value for key, value in case["measures"].items() if key in measures}
    assert len(expected) >= 35
    assert measures[list(expected)].to_dict() == pytest.approx(expected, rel=2e-5, abs=2e-5, nan_ok=True)
