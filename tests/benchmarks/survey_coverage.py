"""The coverage of 95% intervals, and the size of tests, with 100 clusters in 10 strata and informative weights."""

import sys
import warnings

import numpy as np
import pandas as pd

import semsyntax as ss

LOADINGS, SLOPE = np.array([1, 0.8, 0.9, 0.7]), 0.4
MODEL = "f =~ y1 + y2 + y3 + y4\nf ~ x"
TRUTH = {"f=~y2": 0.8, "f=~y3": 0.9, "f=~y4": 0.7, "f~x": SLOPE}
DESIGN = {"cluster": "school", "strata": "region", "sampling_weights": "w"}
JOBS = {
    "ML": ("normal", DESIGN),
    "ML, 15% missing": ("gaps", DESIGN),
    "ML, two groups in each cluster": ("normal", DESIGN | {"group": "sex", "group_equal": ["loadings", "regressions"]}),
    "WLSMV, four categories": ("ordinal", DESIGN | {"ordered": True, "parameterization": "theta"}),
    "t(5)": ("t", DESIGN | {"family": "t(5)"}),
    "ML that ignores the design": ("normal", {}),
}


def sample(rng, kind):
    """Strata differ in x. Of 20 pupils a school, those with a high y1 are drawn twice as often as the others."""
    school = np.arange(100).repeat(20)
    n = len(school)

    def draw(share, width=1):
        return np.sqrt(share) * rng.normal(size=(100, width))[school] + np.sqrt(1 - share) * rng.normal(size=(n, width))

    x = draw(0.4) + (school[:, None] % 10 - 4.5) / 5
    noise = draw(0.3) * LOADINGS + draw(0.2, 4)
    y = SLOPE * x * LOADINGS + noise * (np.sqrt(5 / rng.chisquare(5, (n, 1))) if kind == "t" else 1)
    chance = np.where(y[:, 0] > 0, 0.8, 0.4)
    if kind == "ordinal":
        y = np.searchsorted([-1, 0, 1], y)
    if kind == "gaps":
        y[:, 1:][rng.random((n, 3)) < np.where(y[:, :1] > 0, 0.25, 0.05)] = np.nan
    data = pd.DataFrame(y, columns=["y1", "y2", "y3", "y4"])
    data = data.assign(x=x, school=school, region=school % 10, w=1 / chance, sex=np.arange(n) % 2)
    return data[rng.random(n) < chance]


def main(replications=2400):
    warnings.simplefilter("ignore", ss.SemsyntaxWarning)
    for name, (kind, options) in JOBS.items():
        rng, covered, rejected = np.random.default_rng(16), [], []
        for _ in range(replications):
            fit = ss.sem(MODEL, sample(rng, kind), **options)
            rows = fit.estimates().query("group == 1")
            rows = rows.set_axis(rows["lhs"] + rows["op"] + rows["rhs"]).loc[list(TRUTH)]
            covered.append((rows["ci_lower"] < list(TRUTH.values())) & (rows["ci_upper"] > list(TRUTH.values())))
            rejected.append(fit.tests()["pvalue"].iloc[-1] < 0.05)
        print(name, np.mean(covered, axis=0).round(3), f"rejected {np.mean(rejected):.3f}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
