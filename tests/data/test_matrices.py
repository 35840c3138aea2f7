import numpy as np
import pandas as pd
import polars as pl
import pytest

import semsyntax as ss
from semsyntax.data.matrices import refuse_matrix

ITEMS = [f"x{k}" for k in range(1, 10)]
LOWER = np.tri(9, dtype=bool)

SHAPES = {
    "whole": lambda m: m,
    "rounded": lambda m: m.round(2),
    "unnamed": lambda m: m.reset_index(drop=True),
    "named in a column": lambda m: m.reset_index(),
    "numbered in a column": lambda m: m.reset_index(drop=True).reset_index(),
    "lower": lambda m: m.where(LOWER),
    "upper, unnamed": lambda m: m.where(LOWER.T).reset_index(drop=True),
    "lower with zeros": lambda m: (m * LOWER).reset_index(drop=True),
    "reordered": lambda m: m.iloc[::-1],
    "with means below": lambda m: pd.concat([m, m.head(2) + 4], ignore_index=True),
    "with means beside": lambda m: m.assign(M=4.5, SD=1.2).reset_index(drop=True),
    "stacked": lambda m: pd.concat({"a": m, "b": m * 1.1}).reset_index(),
}


@pytest.mark.parametrize("kind", ["cov", "corr"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_matrix_is_refused_in_a_frame_and_in_a_file(holzinger, tmp_path, kind, shape):
    matrix = SHAPES[shape](getattr(holzinger[ITEMS], kind)())
    matrix.to_csv(tmp_path / "matrix.csv", index=isinstance(matrix.index[0], str))
    for data in (matrix, tmp_path / "matrix.csv"):
        with pytest.raises(ss.DataError, match="sample_cov"):
            ss.sem("x1 ~ x2 + x3", data)


def test_other_ways_in(holzinger):
    matrix = holzinger[ITEMS].corr()
    starred = matrix.map("{:.2f}**".format).where(np.tri(9, k=-1, dtype=bool), "")
    for data in (starred, matrix[ITEMS[:3]], pl.from_pandas(matrix), holzinger.groupby("school")[ITEMS].cov()):
        with pytest.raises(ss.DataError, match="sample_cov"):
            ss.sem("x1 ~ x2 + x3", data)
    with pytest.raises(ss.DataError, match="sample_cov"):
        ss.efa(matrix, 1)
    with pytest.raises(ss.DataError, match="sample_cov"):
        ss.sem("a ~ b", pd.DataFrame([[9, 2, 3], [2, 8, 1], [3, 1, 7]], columns=list("abc")))


def test_a_table_of_summary_statistics_is_refused(holzinger, tmp_path):
    summary = holzinger[ITEMS].describe()
    summary.to_csv(tmp_path / "summary.csv")
    by_group = holzinger.groupby("school")[ITEMS].apply(pd.DataFrame.describe)
    others = summary.reset_index(), tmp_path / "summary.csv", pl.from_pandas(holzinger[ITEMS]).describe(), by_group
    for data in (summary, *others):
        with pytest.raises(ss.DataError, match="summary statistics"):
            ss.sem("x1 ~ x2 + x3", data)
    refuse_matrix(holzinger[ITEMS][:40].assign(asked=["mean", "median", "min", "max"] * 10).iloc[:, ::-1])


def test_small_tables_of_cases_pass():
    rng = np.random.default_rng(1)
    draws = [rng.normal, rng.uniform, lambda size: rng.integers(1, 6, size), lambda size: rng.integers(0, 2, size)]
    draws += [lambda size: rng.integers(2, 11, size) / 2, lambda size: rng.random(size) * rng.integers(0, 2, size)]
    for draw in draws * 12:
        n, p = rng.integers(5, 9, 2)
        names = [f"v{k}" for k in range(8)]
        refuse_matrix(pd.DataFrame(draw(size=(n, p)), index=names[:n], columns=names[:p]))


def test_cases_that_name_a_column_pass():
    rng = np.random.default_rng(2)
    for _ in range(30):
        ratings = pd.DataFrame(rng.integers(1, 6, (20, 2)), columns=["tea", "coffee"])
        refuse_matrix(ratings.assign(choice=["tea", "coffee"] * 10))
