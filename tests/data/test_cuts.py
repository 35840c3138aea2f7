"""Thresholds beside empty categories."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import semsyntax as ss

pytestmark = pytest.mark.filterwarnings("error::semsyntax.DataWarning")

WORDS = ["never", "rarely", "sometimes", "often", "always"]
TIED = "a ~~ b\na | p*t1 + q*t2\nb | p*t1 + q*t2"


def waves(first, second):
    """Two items with codes from 1 to 5, each merged into the given codes."""
    responses = np.random.default_rng(3).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 400).T
    codes = np.digitize(responses, [-1.2, -0.4, 0.4, 1.2]) + 1
    nearest = [np.array(own)[np.abs(row[:, None] - own).argmin(axis=1)] for row, own in zip(codes, (first, second))]
    return pd.DataFrame(dict(zip("ab", nearest)))


def worded(frame):
    return frame.apply(lambda codes: pd.Categorical.from_codes(codes - 1, WORDS, ordered=True))


def fit(model, data, **options):
    return ss.sem(model, data, ordered=True, **options)


@pytest.mark.parametrize(
    "model",
    [
        TIED,
        'a ~~ b\nb | equal("a|t1")*t1',
        "a ~~ b\na | p*t1\nb | q*t1\np == q",
        "a ~~ b\na | p*t1\nb | q*t1\ngap := p - q",
        "a ~~ b\n.p2. == .p5.",
        "a ~~ b\na | -1*t1\nb | -1*t1",
    ],
)
def test_every_way_of_tying_different_cuts_names_the_empty_levels(model):
    with pytest.warns(ss.DataWarning) as caught:
        notes = fit(model, worded(waves([1, 2, 3, 4], [2, 3, 4, 5]))).notes
    message = str(caught[0].message)
    assert "`a | t1` cuts 'never' from 'rarely'" in message and "`b | t1` cuts 'rarely' from 'sometimes'" in message
    assert "a in category 'always'" in message and "b in category 'never'" in message
    assert message in notes


@pytest.mark.parametrize(
    ("second", "change", "empty"),
    [
        ([2, 3, 4, 5], lambda d: d, "b in category 1"),
        ([1, 2, 4, 5], lambda d: d, "b in category 3"),
        ([2, 3, 4, 5], lambda d: d.apply(pd.cut, bins=range(6)), r"b in category '\(0, 1\]'"),
        ([1, 3, 4, 5], lambda d: d * 10, "b in category 20"),
        ([2, 3, 4, 5], lambda d: worded(d).apply(lambda s: s.cat.remove_unused_categories()), "b in category 'never'"),
    ],
)
def test_levels_need_not_be_declared(second, change, empty):
    with pytest.warns(ss.DataWarning, match=f"not the same cuts.*No row has {empty},"):
        fit(TIED, change(waves([1, 2, 3, 4, 5], second)))


def test_value_labels_name_the_empty_level(tmp_path):
    labels = dict.fromkeys("ab", dict(enumerate(WORDS, 1)))
    pyreadstat.write_sav(waves([1, 2, 3, 4, 5], [1, 2, 4, 5]) * 1.0, tmp_path / "w.sav", variable_value_labels=labels)
    with pytest.warns(ss.DataWarning, match="No row has b in category 'sometimes'"):
        fit(TIED, tmp_path / "w.sav")


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (TIED, worded(waves([1, 2, 3, 4, 5], [1, 2, 3, 4]))),
        (TIED, worded(waves([2, 3, 4, 5], [2, 3, 4, 5]))),
        (TIED, waves([1, 2, 3], [1, 2, 3]) * [1, 10]),
        ("a ~~ b\na | p*t2 + q*t3\nb | p*t1 + q*t2", worded(waves([1, 2, 3, 4], [2, 3, 4, 5]))),
        ("a ~~ b", worded(waves([1, 2, 4], [2, 3, 4, 5]))),
        ("a ~~ b\na | 0*t1\nb | 0*t1", waves([2, 3], [1, 2, 3, 4, 5]) - [2, 0]),
    ],
)
def test_the_same_cuts_pass(model, data):
    assert fit(model, data).converged


def test_a_written_threshold_is_told_its_cut():
    with pytest.warns(ss.DataWarning, match="No row has a in category 2.*`a . t2` cuts 3 from 4"):
        fit("a ~~ b\na | 0.4*t2", waves([1, 3, 4, 5], [1, 2, 3]))
    with pytest.raises(ss.SpecificationError, match="No row has a in category 'never'"):
        fit("a ~~ b\na | t1 + t2 + t3 + t4", worded(waves([2, 3, 4, 5], [1, 2, 3])))


def test_a_wald_test_of_different_cuts_says_so():
    free = fit("a ~~ b", waves([1, 2, 3, 4], [2, 3, 4, 5]))
    assert free.wald_test("`a|t2` == `b|t1`")["df"] == 1
    with pytest.warns(ss.DataWarning, match="not the same cuts"):
        free.wald_test("`a|t1` == `b|t1`")


def test_groups_have_the_same_cuts_or_are_told_the_empty_level():
    data = pd.concat({"f": waves([1, 2, 3, 4], [1, 2, 3]), "m": waves([2, 3, 4, 5], [1, 2, 3])}, names=["sex"])
    data = worded(data).reset_index(level=0)
    with pytest.raises(ss.DataError, match="No row in group f has a in category 'always'"):
        fit("a ~~ b", data, group="sex", group_equal="thresholds", check=False)


@pytest.mark.filterwarnings("ignore::semsyntax.ConvergenceWarning")
def test_a_study_compares_the_same_cuts():
    population = "a ~~ 0.3*b\na | -2.3*t1 + 0*t2 + 2.3*t3\nb | 0*t1"
    study = ss.monte_carlo(population, "a ~~ b", n=80, replications=30, seed=4, n_jobs=1, ordered=True)
    thresholds = study.parameters.query("op == '|' and lhs == 'a'")
    assert thresholds["mean"].tolist() == pytest.approx([-2.3, 0, 2.3], abs=0.35)
    assert len(study.failures) > 5
