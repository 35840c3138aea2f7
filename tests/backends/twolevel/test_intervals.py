import numpy as np
import pandas as pd
import pytest

import semsyntax as ss

MODEL = "level: 1\ny ~~ y\nlevel: 2\ny ~~ y"
CLUSTERS, SIZE = 40, 200


@pytest.fixture(scope="module")
def data():
    rng, school = np.random.default_rng(2), np.arange(CLUSTERS).repeat(SIZE)
    return pd.DataFrame({"school": school, "y": rng.normal(size=CLUSTERS)[school] + 5 * rng.normal(size=len(school))})


def test_a_variance_of_level_two_has_the_log_interval_of_its_mean_square(data):
    rows = ss.sem(MODEL, data, cluster="school").estimates(level=0.9).query("op == '~~'").set_index("level")
    square = data.groupby("school")["y"].mean().var(ddof=0)
    expected = square * np.exp(1.644854 * np.sqrt(2 / CLUSTERS) * np.array([-1, 1])) - rows.loc[1, "est"] / SIZE
    assert rows.loc[2, ["ci_lower", "ci_upper"]].tolist() == pytest.approx(expected, rel=1e-3)
    assert rows.loc[1, ["ci_lower", "ci_upper"]].mean() == pytest.approx(rows.loc[1, "est"])


def test_mimic_keeps_them_symmetric(data):
    rows = ss.sem(MODEL, data, cluster="school", mimic="lavaan").estimates()
    np.testing.assert_allclose(rows[["ci_lower", "ci_upper"]].mean(axis=1), rows["est"])
