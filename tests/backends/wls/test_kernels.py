import math

import numpy as np
import pytest
from scipy import integrate, stats

from semsyntax.backends.wls.correlation_kernel import log_likelihood, maximize, scores
from semsyntax.backends.wls.normal_kernel import FAR, interval, quadrature, rectangle

BOXES = np.array([[-0.3, 0.8, -1.0, 0.1], [-FAR, 0.2, 0.15, FAR], [1.0, FAR, 0.9, 1.4], [1.5, 2.0, -FAR, -1.2]])


@pytest.mark.parametrize("rho", [-0.99, -0.6, 0.0, 0.3, 0.85, 0.97])
@pytest.mark.parametrize("box", BOXES)
def test_rectangles_keep_their_relative_accuracy(box, rho):
    root = math.sqrt(1 - rho**2)

    def strip(x):
        return math.exp(-0.5 * x * x) * interval((box[2] - rho * x) / root, (box[3] - rho * x) / root)

    exact = integrate.quad(strip, max(box[0], -9), min(box[1], 9), epsabs=0, epsrel=1e-11, limit=200)[0]
    assert rectangle(box, rho, quadrature(rho)) == pytest.approx(exact / math.sqrt(2 * math.pi), rel=1e-7, abs=0)


@pytest.mark.parametrize("columns", [[0, 1, 2, 3], [0, 1, 2]], ids=["polychoric", "polyserial"])
def test_derivatives(columns):
    boxes, counts, rho, step = np.ascontiguousarray(BOXES[:3, columns]), np.array([2.0, 1.0, 5.0]), 0.45, 1e-6
    above, below = (np.array(log_likelihood(boxes, counts, rho + sign * step)) for sign in (1, -1))
    assert log_likelihood(boxes, counts, rho)[1:] == pytest.approx((above - below)[:2] / (2 * step), rel=1e-6)
    by_case = scores(boxes, rho)
    assert by_case[0] @ counts == pytest.approx(log_likelihood(boxes, counts, rho)[1])
    for column, shift in enumerate(step * np.eye(len(columns))):
        change = log_likelihood(boxes + shift, counts, rho)[0] - log_likelihood(boxes - shift, counts, rho)[0]
        assert by_case[1 + column] @ counts == pytest.approx(change / (2 * step), rel=1e-6)


@pytest.mark.parametrize("rho", [-0.995, -0.4, 0.0, 0.9])
def test_a_median_split_gives_sheppards_correlation(rho):
    halves = [[-FAR, 0.0], [0.0, FAR]]
    agreeing = 0.25 + math.asin(rho) / (2 * math.pi)
    counts = 500 * np.array([agreeing, 0.5 - agreeing, 0.5 - agreeing, agreeing])
    value, perfect = maximize(np.array([a + b for a in halves for b in halves]), counts, 0.0)
    assert value == pytest.approx(rho, abs=1e-8) and not perfect


def test_a_far_interval_does_not_cancel():
    assert interval(9.0, FAR) == pytest.approx(stats.norm.sf(9), rel=1e-12, abs=0)
