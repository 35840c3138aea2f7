import numpy as np
import pytest

from semsyntax.syntax.functions import FUNCTIONS


@pytest.mark.parametrize("name", FUNCTIONS)
def test_partials_match_central_differences(name):
    function = FUNCTIONS[name]
    for count in [function.arity] if function.arity else [1, 2] if name == "-" else [1, 2, 4]:
        point = np.random.default_rng(count).uniform(0.1, 0.9, (count, 5))
        partials = function.partials(*point)
        assert len(partials) == count
        for partial, step in zip(partials, 1e-6 * np.eye(count)[:, :, None]):
            numerical = (function.value(*(point + step)) - function.value(*(point - step))) / 2e-6
            np.testing.assert_allclose(np.broadcast_to(partial, 5), numerical, rtol=1e-6, atol=1e-9)


def test_partials_stay_finite_at_zero_and_below():
    assert FUNCTIONS["*"].partials(0.0, 2.0, 3.0) == (6, 0, 0)
    assert FUNCTIONS["^"].partials(-3.0, 2.0) == (-6, 0)
    assert FUNCTIONS["^"].partials(0.0, 0.0) == (0, 0)


@pytest.mark.parametrize(
    ("name", "argument", "expected"),
    [("pnorm", 1.96, 0.9750021), ("qnorm", 0.975, 1.959964), ("dnorm", 0, 0.3989423), ("qlogis", 0.75, 1.098612)],
)
def test_distribution_functions_are_the_standard_ones(name, argument, expected):
    assert FUNCTIONS[name].value(argument) == pytest.approx(expected, rel=1e-6)
