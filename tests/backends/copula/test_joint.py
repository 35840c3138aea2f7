"""A short run of Geweke's test. tests/benchmarks/copula_joint.py has the long one."""

from dataclasses import replace

import pytest

from tests.benchmarks.copula_joint import CASES, p_value, z_scores


@pytest.mark.parametrize("name", CASES)
def test_every_move_keeps_the_posterior(name):
    assert p_value(z_scores(name, 400)) > 0.002


def test_the_joint_test_notices_a_wrong_prior():
    scores = z_scores("G-Wishart", 400, tamper=lambda plan: replace(plan, wishart_dof=4.0))
    assert p_value(scores) < 1e-4


def test_the_joint_test_notices_a_wrong_prior_on_the_learned_scale():
    def tamper(plan):
        return replace(plan, learned=[own._replace(shape=3.0) for own in plan.learned])

    assert p_value(z_scores("second order", 200, tamper=tamper)) < 1e-4
