import pickle
from itertools import combinations

import numpy as np
import pytest

from semsyntax.errors import SpecificationError
from semsyntax.identify import identified_additions
from semsyntax.identify.rank import equations
from semsyntax.identify.rank.echelon import echelon
from semsyntax.identify.rank.fields import PRIMES, PrimeField
from semsyntax.ir.table import Row
from tests.identify.helpers import check, random_report, simple_structure, table_of, unidentified
from tests.identify.test_properties import assert_agrees_with_svd

UNSCALED = "f =~ NA*x1 + a*x1 + b*x2 + c*x3\n"


@pytest.mark.parametrize("size", [5, 70])
def test_modular_products_equal_those_of_python_integers(size):
    field = PrimeField(PRIMES[0])
    left, right = field.random(np.random.default_rng(0), (2, size, size))
    left[0] = right[:, 0] = field.prime - 1
    assert (field.matmul(left, right) == (left.astype(object) @ right.astype(object)) % field.prime).all()


def test_elimination_finds_the_rank_and_the_null_space():
    field, rng = PrimeField(PRIMES[1]), np.random.default_rng(1)
    matrix = field.matmul(field.random(rng, (130, 61)), field.random(rng, (61, 90)))
    reduced, vectors = echelon(matrix, field), field.random(rng, (90, 3))
    reduced.substitute(vectors, field)
    assert sorted(reduced.pivots) == list(range(61))
    assert not field.matmul(matrix, vectors).any()


@pytest.mark.parametrize(
    ("constraints", "deficiency", "exact"),
    [
        ("a + b + c == 3", 0, True),
        ("a == 3 - b - c; 2*a + 2*b + 2*c == 6", 0, True),
        ("total := a + b; total == 2", 0, True),
        ("a*b*c == 1", 0, True),
        ("a^2 + b^2 + c^2 == 3", 0, True),
        ("a^2 == 2", 0, True),
        ("(a - 1)^2 == 0", 0, True),
        ("a == 0.1 + 0.2; a == 0.3", 0, True),
        ("a == 1/3; 3*a == 1", 0, True),
        ("a/b == 2", 1, True),
        ("a*b == c^2", 1, True),  # rescaling keeps it only at points where it holds
        ("a > 1; a < 1.1", 1, True),
        ("exp(a) == 2", 0, False),
        ("log(a) == log(b)", 1, False),
    ],
)
def test_constraints(constraints, deficiency, exact):
    report = check(UNSCALED + constraints)
    assert (report.deficiency, report.exact) == (deficiency, exact)
    assert ("numerical" in str(report)) != exact


@pytest.mark.parametrize("constraints", ["a == 1; a == 2", "a^2 + b^2 == -1", "exp(a) == -1", "a*b == 1; a == 0"])
def test_contradictory_constraints_are_refused(constraints):
    with pytest.raises(SpecificationError, match="line 2.*constraint"):
        check(UNSCALED + constraints)


def test_a_constraint_can_take_identification_away():
    assert check("f =~ x1 + x2; g =~ x3 + x4; f ~~ r*g; r == 0").deficiency == 2


def test_fixed_values_are_the_decimals_that_were_written():
    text = "f =~ 0.1*x1 + 0.2*x2 + 0.3*x3 + 1*x4; g =~ 0.3*x1 + 0.6{0}*x2 + 0.9{0}*x3 + 3*x4"
    assert not check(text.format("")).identified
    assert check(text.format("000000001")).identified


def test_a_value_that_vanishes_modulo_one_prime_is_not_zero():
    assert check(f"f =~ x1 + x2 + {PRIMES[0]}*x3").identified


def test_a_loop_without_a_solution_is_refused():
    with pytest.raises(SpecificationError, match="feedback loop"):
        check("y1 ~ 2*y2 + x; y2 ~ 0.5*y1")


def test_pairs_never_observed_together_are_missing_moments():
    assert check("f =~ x1 + x2 + x3 + x4", [[("x2", "x1")]]).identified
    assert check("f =~ x1 + x2 + x3 + x4", [[("x1", "x2"), ("x3", "x4")]]).deficiency == 1
    assert unidentified(check("f =~ x1 + x2 + x3 + x4; x1 ~~ x2", [[("x1", "x2")]])) == {"x1 ~~ x2"}


@pytest.mark.parametrize("parameterization", ["delta", "theta"])
def test_ordinal_items_have_correlations_and_thresholds(parameterization):
    options = {"ordered": True, "parameterization": parameterization}
    assert check("f =~ x1 + x2 + x3", **options).identified
    assert check("f =~ x1 + x2 + x3", groups=2, group_equal=["loadings", "thresholds"], **options).identified
    assert unidentified(check("f =~ x1 + x2 + x3; x1 ~ NA*1", **options)) == {"x1 ~1", "x1 | t1", "x1 | t2"}


def test_rank_margins_have_only_correlations():
    assert check("f =~ x1 + x2 + x3; g =~ x4").identified
    assert check("f =~ x1 + x2 + x3; g =~ x4\n@margin x4: rank").identified  # g is the item's latent response
    assert unidentified(check("f =~ x1 + x2 + x3; g =~ x4; g ~~ NA*g\n@margin x4: rank")) == {"g ~~ g"}
    assert unidentified(check("f =~ x1 + x2 + x3; f ~ 1", margins="rank")) == {"f ~1"}


def test_groups_with_different_variables_lend_each_other_loadings():
    text = "group: 1\nf =~ x1 + {0}x2 + x3\ngroup: 2\nf =~ x1 + {0}x2"
    assert check(text.format("a*")).identified
    assert set(check(text.format("")).parameters.query("not identified").group) == {2}


@pytest.mark.parametrize("seed", range(40))
def test_the_shortcuts_for_large_models_change_nothing(seed, monkeypatch):
    monkeypatch.setattr(equations, "_MANY_COVARIANCES", 0)
    monkeypatch.setattr(equations, "_FEW_MOMENTS", -1)
    monkeypatch.setattr(equations, "_BATCH", 2)
    monkeypatch.setattr(equations.GroupEquations, "directions", _always_project)
    assert_agrees_with_svd(random_report(seed))


def _always_project(self, rng, needed):
    return self.field.random(rng, (needed, self.point.layout.n_observed))


def test_one_fault_among_many_factors_is_found():
    report = check(simple_structure(25, 3).replace("f7 =~ ", "f7 =~ NA*"))
    assert report.deficiency == 1
    assert len(unidentified(report)) == 3 + 25
    assert all("f7" in name for name in unidentified(report))


@pytest.mark.parametrize("constraint", ["", "a == 2*b", "exp(a) == b"])
def test_additions_are_judged_at_their_present_value(constraint):
    table = table_of("f =~ x1 + x2 + x3; g =~ x4 + a*x5 + b*x6; f ~~ 0*g\n" + constraint)
    fixed = {row.name: row for row in table.rows if not row.free}
    candidates = [fixed["f =~ x1"], fixed["f ~~ g"], Row("x1", "~~", "x2", 1), Row("x1", "~~", "x4", 1)]
    candidates += [Row("f", "=~", "x4", 1), Row("x4", "~~", "x5", 1)]
    assert identified_additions(table, candidates) == [False, True, False, True, True, bool(constraint)]


def test_additions_across_groups():
    table = table_of("f =~ x1 + x2 + x3", groups=2, group_equal=["loadings"])
    pairs = [Row(one, "~~", other, 2) for one, other in combinations(["x1", "x2", "x3"], 2)]
    means = [row for row in table.rows if row.name == "f ~ 1"]
    assert identified_additions(table, pairs + means) == [True] * 3 + [False] * 2


def test_a_report_pickles_and_is_repeatable():
    report = check("f =~ x1 + x2 + x3", [[("x1", "x2")]])
    copy = pickle.loads(pickle.dumps(report))
    assert (copy.deficiency, str(copy)) == (1, str(report))
    assert copy.witness().second.equals(report.witness().second)
