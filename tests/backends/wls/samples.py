"""The data sets that the recorded lavaan fits use."""

from functools import cache

import numpy as np

import semsyntax as ss
from tests.reference import load_data

ITEMS = [f"x{k}" for k in range(1, 10)]


@cache
def _load(name):
    if name == "bfi":
        return ss.datasets.bfi().iloc[:900]
    if name == "democracy":
        return ss.datasets.political_democracy()
    kind, _, gaps = name.partition("_")
    continuous = ss.datasets.holzinger_swineford()
    frame = continuous.copy() if kind == "continuous" else load_data(f"holzinger_swineford_{kind}")
    frame["age"] = frame["ageyr"] + frame["agemo"] / 12
    frame["z"] = continuous["x9"]
    frame["rare"] = ((continuous["x4"] > 5) & (frame["x5"] == frame["x5"].max())).astype(int)
    if gaps:
        rows = np.arange(len(frame))[:, None]
        frame[ITEMS] = frame[ITEMS].mask(((rows * np.arange(3, 12) + rows // 7) % 11 == 0) & (rows % 11 > 0))
    return frame


def sample(name):
    """`ordinal`, `mixed` or `continuous` Holzinger-Swineford data, with `_gaps` if incomplete; `bfi`; `democracy`."""
    return _load(name).copy()
