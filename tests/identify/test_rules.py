import numpy as np
import pytest

from semsyntax.errors import SemsyntaxError
from tests.identify.helpers import check, rule, simple_structure

REILLY = "Reilly's rank rule"
SHARED = "f1 =~ NA*x1 + c(l1, l1)*x1 + c(l2, l2)*x2\nf2 =~ NA*x3 + c(l3, l3)*x3 + c(l4, l4)*x4\nf1 ~~ c(NA, 0)*f2\n"
STANDARD = {"std_lv": True, "orthogonal": True}


def triangle(items, factors):
    return "\n".join(f"f{k} =~ " + " + ".join(f"x{i}" for i in range(k, items)) for k in range(factors))


@pytest.mark.parametrize(
    ("text", "equal", "rank"),
    [
        (SHARED + "f1 ~~ 1*f1; f2 ~~ 1*f2", [], 5),
        (SHARED + "f1 ~~ c(NA, 1)*f1; f2 ~~ c(NA, 1)*f2", [], 7),
        (simple_structure(3, 3), ["loadings", "lv.variances", "lv.covariances", "residuals"], 12),
    ],
    ids=["example 5", "example 6", "model (3.1)"],
)
def test_the_examples_of_marques(text, equal, rank):
    report = check(text, groups=2, group_equal=equal)
    matrix = report.reilly_matrix()
    assert matrix.shape[1] == np.linalg.matrix_rank(matrix) == rank
    assert len(matrix) == (72 if rank == 12 else 8)
    assert f"rank {rank}." in rule(report, REILLY).reason
    assert (report.identified, report.scope) == (True, "global")
    assert rule(report, "group by group").verdict == ("identified" if rank == 12 else "undecided")


def test_a_label_that_occurs_twice_in_a_product_gives_a_two():
    assert check("f =~ a*x1 + a*x2", std_lv=True).reilly_matrix().to_numpy().tolist() == [[2]]


def test_the_matrix_is_refused_without_simple_structure():
    with pytest.raises(SemsyntaxError, match="x1 loads on 2 factors"):
        check(triangle(6, 2)).reilly_matrix()


def test_full_rank_is_only_local_where_part_of_a_factor_can_change_sign():
    crossed = "\n".join(f"x{i} ~~ x4 + x5 + x6" for i in (1, 2, 3))
    report = check("f =~ x1 + x2 + x3 + x4 + x5 + x6\n" + crossed, std_lv=True)
    assert (rule(report, REILLY).scope, report.scope) == ("local", "local")


@pytest.mark.parametrize(
    ("text", "options", "name", "verdict", "scope"),
    [
        ("f =~ x1 + x2", {}, "counting rule", "not identified", None),
        ("f =~ x1 + a*x2; a == 1", {}, "counting rule", "passed", None),
        ("f =~ NA*x1 + x2 + x3 + x4", {}, "scale rule", "not identified", None),
        ("f =~ x1 + x2 + x3", {"std_lv": True, "groups": 2, "group_equal": "loadings"}, "scale rule", "passed", None),
        ("f =~ x1 + x2 + x3; f ~ 1", {}, "location rule", "not identified", None),
        ("f =~ x1 + x2 + x3; f ~ 1; x1 ~ 0", {}, "location rule", "passed", None),
        ("f =~ x1 + x2 + x3; f ~ 1", {}, "three-indicator rule", "undecided", None),
        ("f =~ x1 + x2 + x3; g =~ x4", {}, "three-indicator rule", "identified", "global"),
        ("f =~ x1 + x2 + x3", {"margins": "rank"}, "three-indicator rule", "identified", "global"),
        ("f =~ x1 + x2 + x3 + x4; x1 ~~ x2", {}, "three-indicator rule", None, None),
        (simple_structure(2, 2), {}, "two-indicator rule", "identified", "global"),
        (simple_structure(2, 2), STANDARD, "two-indicator rule", "undecided", None),
        (simple_structure(2, 2), STANDARD, REILLY, "not identified", None),
        ("f =~ x1 + x2; x1 ~~ e*x1; x2 ~~ e*x2", {}, REILLY, "undecided", None),
        ("f =~ x1 + x2; x1 ~~ 0.3*x1", {}, REILLY, "identified", "global"),
        (triangle(4, 2), STANDARD, "triangular zeros", "not identified", None),
        (triangle(5, 2), STANDARD, "triangular zeros", "identified", "global"),
        (triangle(6, 3), STANDARD, "triangular zeros", "identified", "local"),
        ("g =~ e + a + b + d; f =~ b + e + c + a + d", STANDARD, "triangular zeros", "identified", "global"),
        ("f + g =~ a + b + c + d + e", STANDARD, "triangular zeros", None, None),
        ("y ~ a*m + x; m ~ a*x", {}, "recursive rule", "identified", "global"),
        ("y ~ m; m ~ x; y ~~ x", {}, "recursive rule", "undecided", None),
        ("y ~ m; m ~ x; y ~~ x", {}, "bow-free rule", "identified", "global"),
        ("y ~ x; x ~ z; y ~~ x", {}, "bow-free rule", "undecided", None),
        ("y ~ x; x ~ z; y ~~ x", {}, "half-trek criterion", "identified", "global"),
        ("y1 ~ y2 + x1; y2 ~ y1 + x2; y1 ~~ y2", {}, "half-trek criterion", "identified", "global"),
        ("y ~ x + z; x ~ z; y ~~ x", {}, "half-trek criterion", "undecided", None),
    ],
)
def test_verdicts(text, options, name, verdict, scope):
    found = rule(check(text, **options), name)
    assert (found.applies, found.verdict, found.scope) == (verdict is not None, verdict, scope)
    assert found.reason
    assert found.conditions


def test_a_loop_of_three_is_identified_only_locally():
    report = check("y1 ~ y2; y2 ~ y3; y3 ~ y1")
    assert (report.identified, report.scope) == (True, "local")
    assert "The proof is local" in str(report)
