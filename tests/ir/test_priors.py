import pytest

import semsyntax as ss
from tests.reference import HS_MODEL


def test_priors_free_what_the_model_leaves_out():
    extra = "visual =~ 0*x9\n@prior cross_loadings: normal(0, 0.1)\n@prior residual_correlations: lkj(50)"
    free = ss.parameter_table(HS_MODEL + extra).query("free > 0")
    assert (free.op == "=~").sum() == 27 - 3 - 1
    assert ((free.op == "~~") & (free.lhs != free.rhs)).sum() == 36 + 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("@prior loading: normal(0, 1)", "Did you mean 'loadings'"),
        ("@prior loadings: normall(0, 1)", "Did you mean 'normal'"),
        ("@prior loadings: half_cauchy(1)", "wrong support"),
        ("@prior residual_sd: normal(0, 1)", "wrong support"),
        ("@prior factor_correlations: normal(0, 1)", "wrong support"),
        ("@prior precision: normal(0, 1)", "wrong support"),
        ("@prior loadings: normal(0)", r"Write normal\(mean, sd\)"),
        ("@prior loadings: normal(0, -1)", "above 0"),
        ("@prior factor_correlations: lkj(0)", "above 0"),
        ("@prior loadings: normal(0, beta(1, 1))", "must be a number"),
        ("@prior cross_loadings: normal(0, normal(0, 1))", "wrong support"),
        ("@prior cross_loadings: normal(0, gamma(1, beta(1, 1)))", "must be a number"),
        ("@prior regressions: normal(0, 1)", "none that is free"),
        ("@prior residual_sd: gamma(1, 1)[prec]", "no meaning"),
        ("@prior intercept_differences: normal(0, 0.1)", "one group"),
        ("@prior loading_differences: normal(1, 0.1); @group school", "mean 0"),
        ('visual =~ prior("normal(0, 1)")*x1', "is fixed"),
        ('x1 ~~ prior("normal(0, 1)")*x1', "wrong support"),
        ('x1 ~~ prior("lkj(2)")*x2', "wrong support"),
        ('visual =~ prior("normal(0, 1)")*a*x2 + prior("normal(0, 2)")*a*x3', "two priors"),
    ],
)
def test_a_bad_prior_is_an_error_at_its_line(line, message):
    with pytest.raises(ss.SpecificationError, match=message) as caught:
        ss.parameter_table(HS_MODEL + line, groups=None if "school" in line else 1)
    assert caught.value.line == 4


def test_keywords_are_checked_like_annotations():
    with pytest.raises(ss.SpecificationError, match="no meaning"):
        ss.parameter_table(HS_MODEL, priors={"residual_sd": "gamma(1, 1)[var]"})
