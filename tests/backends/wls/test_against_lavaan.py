"""Recorded fits. `estimates` lists lhs, op, rhs, group, free, est, se and std_all, less the rows fixed at 0 or 1."""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import semsyntax as ss
from semsyntax.compiler.settings import Settings
from tests.backends.wls.samples import sample
from tests.reference import assert_matches, by_parameter, case_names, fit_case, load_case

pytestmark = pytest.mark.filterwarnings("ignore::semsyntax.SemsyntaxWarning")

CASES = json.loads(Path(__file__).with_name("lavaan.json").read_text())["fits"]
SCORED = [name for name, case in CASES.items() if "scores" in case]
COLUMNS = ("lhs", "op", "rhs", "group", "free", "est", "se", "std_all")


def number(value):
    return math.nan if value is None else value


@pytest.fixture(autouse=True)
def at_zero(monkeypatch):
    """lavaan's rule for covariates. tests/test_irrelevant_choices.py ties the default to it."""
    monkeypatch.setattr(Settings, "centres_covariates", False)


@cache
def fitted(name):
    case = CASES[name]
    return getattr(ss, case["call"])(case["model"], sample(case["data"]), **case["options"])


@pytest.mark.parametrize("name", case_names("wls_"))
def test_reference_cases(name):
    case = load_case(name)
    assert_matches(fit_case(case), case)


@pytest.mark.parametrize("name", CASES)
def test_estimates(name):
    ours = by_parameter(fitted(name).estimates(standardized=True))
    theirs = by_parameter(dict(zip(COLUMNS, row)) for row in CASES[name]["estimates"])
    assert {key for key, row in ours.items() if row["free"]} == {key for key, row in theirs.items() if row["free"]}
    for key, row in theirs.items():
        assert ours[key]["est"] == pytest.approx(row["est"], abs=1e-3 * (row["se"] or 0.5)), key
        assert ours[key]["se"] == pytest.approx(row["se"] or 0.0, rel=5e-4, abs=1e-7), key
        assert ours[key]["std_all"] == pytest.approx(number(row["std_all"]), abs=3e-4, nan_ok=True), key
    assert sorted(fitted(name).r_squared().dropna()) == pytest.approx(CASES[name]["r_squared"], abs=2e-4)


@pytest.mark.parametrize("name", CASES)
def test_measures(name):
    measures = fitted(name).measures()
    for measure, value in CASES[name]["measures"].items():
        expected = pytest.approx(number(value), rel=3e-5, abs=3e-5, nan_ok=True)
        assert measures[measure] == expected, measure


@pytest.mark.parametrize("name", SCORED)
def test_factor_scores(name):
    case, fit = CASES[name], fitted(name)
    rows = case["scored_rows"]
    np.testing.assert_allclose(fit.factor_scores().iloc[rows], case["scores"], atol=1e-4)
    np.testing.assert_allclose(fit.factor_scores(sample(case["data"]).iloc[rows]), case["scores"], atol=1e-4)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "residuals" in case])
def test_residuals(name):
    residuals = fitted(name).residuals()
    last = residuals["Grant-White"] if isinstance(residuals, dict) else residuals
    np.testing.assert_allclose(last.cov, CASES[name]["residuals"], atol=2e-5)
