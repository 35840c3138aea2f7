"""The data and the models of `estimators.json`."""

import numpy as np
import pandas as pd

import semsyntax as ss

ITEMS = [f"x{k}" for k in range(1, 7)]
FACTORS = "f =~ x1 + x2 + x3\ng =~ x4 + x5 + x6\n"
TIED = "f =~ x1 + a*x2 + a*x3\ng =~ x4 + b*x5 + b*x6\n"

_DATA = ss.datasets.holzinger_swineford()[[*ITEMS, "x7", "x9", "school"]]
FRAMES = {
    "complete": _DATA,
    "incomplete": _DATA.assign(**_DATA[ITEMS].mask(np.random.default_rng(0).random((len(_DATA), 6)) < 0.1)),
    "ordinal": _DATA.assign(**{name: pd.qcut(_DATA[name], 3, labels=False) for name in ITEMS}),
}
