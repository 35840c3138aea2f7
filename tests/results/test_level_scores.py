"""Score tests of two-level fits."""

import semsyntax as ss


def test_score_tests_by_parameter_keep_the_levels_apart():
    data = ss.datasets.twolevel_demo().assign(half=lambda frame: frame.cluster % 2)
    model = "level: 1\nf =~ y1 + c(a, a)*y2 + y3\nlevel: 2\nf =~ y1 + c(a, a)*y2 + y3"
    tests = ss.sem(model, data, cluster="cluster", group="half", group_equal="loadings").score_tests(by="parameter")
    expected = {"f =~ y2 (both levels)": 3, "f =~ y3 (level 1)": 1, "f =~ y3 (level 2)": 1, "all": 5}
    assert dict(zip(tests.constraint, tests.df)) == expected
