"""Fits of incomplete data against lavaan's recorded ones."""

import json

import pytest

from tests.benchmarks.missing_agreement import CASES, RECORD, fit_of
from tests.reference import assert_matches


@pytest.mark.parametrize("name", CASES)
def test_estimates_and_measures_are_lavaans(name):
    assert_matches(fit_of(name), json.loads(RECORD.read_text())["cases"][name])
