"""Small public data sets. Each call returns a fresh DataFrame."""

from importlib.resources import files

import pandas as pd

__all__ = [
    "bfi",
    "growth",
    "holzinger_swineford",
    "political_democracy",
    "political_risk",
    "sleep_study",
    "twolevel_demo",
]


def holzinger_swineford() -> pd.DataFrame:
    """Nine mental ability tests, `x1` to `x9`, of 301 pupils in two schools (`school`).

    Collected by Holzinger and Swineford (1939); exported from the R package lavaan.
    """
    return _load("holzinger_swineford")


def political_democracy() -> pd.DataFrame:
    """Democracy in 1960 (`y1` to `y4`) and 1965 (`y5` to `y8`), and industry (`x1` to `x3`), in 75 countries.

    Collected by Bollen (1989); exported from the R package lavaan.
    """
    return _load("political_democracy")


def political_risk() -> pd.DataFrame:
    """Five indicators of political and economic risk in 62 countries: one binary, two ordinal, two continuous.

    Collected by Quinn (2004); exported from the R package MCMCpack.
    """
    return _load("political_risk")


def growth() -> pd.DataFrame:
    """Four waves (`t1` to `t4`) of 400 cases, with constant (`x1`, `x2`) and varying (`c1` to `c4`) covariates.

    Simulated by lavaan's authors; exported from the R package lavaan.
    """
    return _load("growth")


def bfi() -> pd.DataFrame:
    """25 six-point personality items of 2,800 people, some missing, with `gender`, `education` and `age`.

    Collected by Revelle, Wilt and Rosenthal (2010) in the SAPA project; exported from the R package psych.
    """
    return _load("bfi")


def sleep_study() -> pd.DataFrame:
    """The `Reaction` times of 18 people (`Subject`) on ten `Days` of restricted sleep.

    Collected by Belenky et al. (2003); exported from the R package lme4.
    """
    return _load("sleep_study")


def twolevel_demo() -> pd.DataFrame:
    """2,500 rows in 200 clusters (`cluster`): `y1` to `y6`, `x1` to `x3` of the row, and `w1`, `w2` of the cluster.

    Simulated by lavaan's authors; exported from the R package lavaan.
    """
    return _load("twolevel_demo")


def _load(name: str) -> pd.DataFrame:
    with (files(__name__) / f"{name}.csv").open("rb") as stream:
        return pd.read_csv(stream)
