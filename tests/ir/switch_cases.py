"""The data of the calls that are compared with lavaan's, and the comparison."""

from functools import cache
from pathlib import Path

import numpy as np

import semsyntax as ss

REFERENCE = Path(__file__).parents[1] / "reference" / "switches.json"


@cache
def sample():
    """The Holzinger-Swineford data, with u1 to u9 cut from x1 to x9. u3 is binary, and `grade` has one gap."""
    data = ss.datasets.holzinger_swineford()
    for k in range(1, 10):
        cuts = data[f"x{k}"].quantile([0.5] if k == 3 else [0.25, 0.5, 0.75] if k % 2 else [0.3, 0.7])
        data[f"u{k}"] = np.searchsorted(cuts, data[f"x{k}"]) + 1
    return data


def key_of(lhs, op, rhs, group):
    return (*(sorted((lhs, rhs)) if op == "~~" else (lhs, rhs)), op, group)


def differences(fit, theirs):
    """From lavaan's figures, beyond what its optimizer leaves open."""
    measures, found = fit.measures(), []
    for name in ("df", "chisq"):
        if not np.isclose(measures[name], float(theirs[name]), rtol=1e-5, atol=1e-3):
            found.append(f"{name} is {measures[name]}; in lavaan {theirs[name]}")
    mine = {key_of(row.lhs, row.op, row.rhs, row.group): row for row in fit.estimates().itertuples() if row.group}
    other = {key_of(row["lhs"], row["op"], row["rhs"], row["group"]): row for row in theirs["rows"]}
    found += [f"only one has {key}" for key in mine.keys() ^ other.keys()]
    for key in mine.keys() & other.keys():
        for column in ("est", "se"):
            value, expected = getattr(mine[key], column), other[key].get(column, np.nan)
            if not np.isclose(value, expected, rtol=2e-3, atol=1e-3):
                found.append(f"{column} of {key} is {value}; in lavaan {expected}")
    return found
