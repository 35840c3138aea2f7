"""Cui et al. (2019), section 4.2: the copula sampler, DWLS and MLR on complete items of four categories.

Usage: ordinal_methods.py [REPLICATIONS]. The three methods see the same data sets, and are judged on the standardized
solution. The RMSE is taken over the parameters of each data set, and then averaged.
"""

import sys
import warnings
from itertools import combinations

import numpy as np

import semsyntax as ss
from tests.benchmarks.workloads import CUI_CORRELATIONS, measurement

MODEL = measurement(np.arange(16).reshape(4, 4))
POPULATION = "\n".join(
    [f"f{j // 4 + 1} =~ 0.7*x{j + 1}\nx{j + 1} | qnorm(0.25)*t1 + 0*t2 + qnorm(0.75)*t3" for j in range(16)]
    + [f"f{a + 1} ~~ {CUI_CORRELATIONS[a, b]}*f{b + 1}" for a, b in combinations(range(4), 2)]
)
METHODS = {
    "copula": {"margins": "ordinal", "priors": {"precision": "g_wishart"}, "chains": 1, "draws": 1000, "warmup": 100},
    "DWLS": {"ordered": True},
    "MLR": {"estimator": "MLR"},
}


def describe(study, op):
    rows, summary = (own.query(f"op == {op!r} and lhs != rhs") for own in (study.estimates, study.parameters))
    errors = np.sqrt(((rows["est"] - rows["truth"]) ** 2).groupby(rows["replication"]).mean())
    return f"{summary['relative_bias'].mean():10.3f}{errors.mean():8.4f}{summary['coverage'].mean():10.3f}"


def main(replications=100):
    print(f"{'':20}{'loadings':^28}{'factor correlations':^28}")
    print(f"{'n':>5} {'':7}{'failed':>7}" + f"{'rel. bias':>10}{'RMSE':>8}{'coverage':>10}" * 2)
    for n in (100, 200, 500, 1000):
        for name, options in METHODS.items():
            shared = {"n": n, "replications": int(replications), "seed": 1, "std_lv": True, "standardized": True}
            study = ss.monte_carlo(POPULATION, MODEL, **shared, **options)
            print(f"{n:5} {name:7}{len(study.failures):7}{describe(study, '=~')}{describe(study, '~~')}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SemsyntaxWarning)
    main(*sys.argv[1:])
