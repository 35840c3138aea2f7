import numpy as np
import pytest

from semsyntax.backends.nuts.model import BayesianModel
from semsyntax.backends.nuts.signs import align_signs
from semsyntax.pipeline import prepare
from tests.reference import HS_MODEL


def restores(text, data, reflected, **options):
    """Whether alignment undoes a reflection of the (factor, group) pairs. If not, it must have changed nothing."""
    model = BayesianModel(prepare(text, data, {"backend": "bayes", "std_lv": True, "check": False, **options}))
    signs = [
        (-1) ** (((row.lhs, row.group) in reflected) + ((row.rhs, row.group) in reflected))
        for row in model.problem.table.representatives()
    ]
    upright = model.start + np.random.default_rng(1).normal(0, 0.01, (20, len(signs)))
    mixed = np.vstack([upright[:8], upright[8:] * signs])
    aligned = mixed.copy()
    align_signs(model, aligned)
    assert np.array_equal(aligned, upright) or np.array_equal(aligned, mixed)
    return np.array_equal(aligned, upright)


@pytest.mark.parametrize(
    ("extra", "symmetric"),
    [
        ("", True),
        ("@prior cross_loadings: normal(0, beta(1, 1))", True),
        ("g =~ visual + textual + speed", True),
        ("textual ~ visual + ageyr", True),
        ("visual =~ start(-1)*x1", True),
        ("@prior loadings: normal(0.5, 1)", False),
        ("visual =~ lower(0)*x2", False),
        ("visual =~ 0.3*x9", False),
        ("visual ~~ prior('beta(5, 2)')*speed\nspeed =~ 1*x7", False),
        ("visual =~ a*x2\nspeed =~ a*x8 + 1*x7", False),
    ],
)
def test_a_factor_is_reflected_only_where_the_posterior_allows(holzinger, extra, symmetric):
    assert restores(HS_MODEL + extra, holzinger, {("visual", 1)}) == symmetric


def test_factors_that_share_a_loading_turn_together(holzinger):
    assert restores(HS_MODEL + "visual =~ a*x2\nspeed =~ a*x8", holzinger, {("visual", 1), ("speed", 1)})


def test_groups_turn_apart_unless_their_loadings_are_tied(holzinger):
    assert restores(HS_MODEL, holzinger, {("speed", 2)}, group="school")
    assert restores(HS_MODEL + "@equal loadings", holzinger, {("speed", 1), ("speed", 2)}, group="school")
