import pytest

import semsyntax as ss

BASE = "f =~ x1 + x2 + x3\ng =~ x4 + x5 + x6\n@margin x1, x2, x4: rank\n"
WISHART = "\n@prior precision: g_wishart"


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("x3 ~ 1", "intercepts"),
        ("x3 ~~ 0.4*x3", "a variance fixed at 0.4"),
        ("x3 ~~ v*x3; x5 ~~ v*x5", "variances that are held equal"),
        ("f =~ 2*x5", "fixed at 2"),
        ("f =~ 1*x7 + 1*x8", "fixed at 1"),
        ("f ~ g; g ~ f", "feedback loops"),
        ("f =~ lower(0)*x7", "bounds"),
        ("a == 0.5; f =~ a*x7", "`==` constraints"),
        ("@equal thresholds; @group school", "equal thresholds"),
        ("@prior residual_sd: half_normal(1)", "a prior on residual_sd"),
        ("@prior loadings: student_t(3, 0, 1)", "the prior student_t"),
        ("@prior cross_loadings: normal(0, beta(1, 1))", "the prior normal"),
        ('f ~~ prior("beta(2, 2)")*g', "a prior on `f ~~ g` alone"),
        ("@prior loadings: gdp(3, 1)" + WISHART, "beside one on the precision"),
        ("g ~ f" + WISHART, "regressions"),
        ("x2 ~~ x5" + WISHART, "residual covariances"),
        ("h =~ f + g" + WISHART, "higher-order factors"),
        ("f =~ a*x7 + a*x8" + WISHART, "equal or fixed parameters"),
    ],
)
def test_what_is_not_supported_is_refused_by_name_at_its_line(holzinger, line, named):
    with pytest.raises(ss.SpecificationError) as raised:
        ss.fit(BASE + line, holzinger, check=False)
    assert named in str(raised.value)
    assert raised.value.line == 4


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"preset": "growth"}, "growth models"),
        ({"meanstructure": True}, "meanstructure"),
        ({"target_accept": 0.9}, "target_accept"),
        ({"se": "bootstrap"}, "option se"),
    ],
)
def test_options_are_refused_by_name(holzinger, options, named):
    with pytest.raises(ss.SpecificationError, match=named):
        ss.fit(BASE, holzinger, **options)


def test_fixed_values_must_leave_a_residual_variance(holzinger):
    with pytest.raises(ss.SpecificationError, match="no residual variance"):
        ss.fit(BASE + "f =~ 0.9*x7\ng =~ 0.9*x7", holzinger, orthogonal=True)


def test_normal_scores_need_a_margin_with_many_values(holzinger):
    with pytest.raises(ss.SpecificationError, match="over 20 distinct values"):
        ss.fit(BASE, holzinger.round(), normal_scores=True)


def test_bad_columns_are_named(holzinger):
    with pytest.raises(ss.DataError, match="x3 has a binary margin"):
        ss.fit(BASE + "@margin x3: binary", holzinger)
    with pytest.raises(ss.DataError, match="ordered=True"):
        ss.fit(BASE, holzinger.assign(x1=holzinger.school))
    with pytest.raises(ss.DataError, match="collinear"):
        ss.fit(BASE, holzinger.assign(x6=2 * holzinger.x5))
