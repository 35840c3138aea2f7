"""Two-level fits against lavaan's and lme4's."""

import pytest

from tests.reference import assert_matches, case_names, fit_case, load_case


@pytest.mark.parametrize("name", case_names("twolevel_", "slopes_"))
def test_reference_case(name):
    case = load_case(name)
    assert_matches(fit_case(case), case)
