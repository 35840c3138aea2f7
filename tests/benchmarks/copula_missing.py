"""Cui et al. (2019), section 4.3: python -m tests.benchmarks.copula_missing [REPLICATIONS [PRIOR]]

Mixed items with values missing at random, n = 500. PRIOR is g_wishart (the paper's), gdp (Murray's) or default.
As in the paper, the RMSE is taken over the parameters of each data set, and then averaged over the data sets.
"""

import sys
from functools import partial
from itertools import combinations

import numpy as np

import semsyntax as ss
from tests.benchmarks.workloads import CUI_CORRELATIONS, copula_mixed

# The authors' published means over 100 data sets, by rate of missingness.
PUBLISHED = {
    "loadings": {0.0: 0.0334, 0.1: 0.0422, 0.2: 0.0646, 0.3: 0.0842},
    "correlations": {0.0: 0.0532, 0.1: 0.0560, 0.2: 0.0605, 0.3: 0.0631},
}
PRIORS = {"g_wishart": "@prior precision: g_wishart", "gdp": "@prior loadings: gdp(3, 1)", "default": ""}
TRUTH = {f"f{j // 4 + 1} =~ x{j + 1}": 0.7 for j in range(16)} | {
    f"f{a + 1} ~~ f{b + 1}": CUI_CORRELATIONS[a, b] for a, b in combinations(range(4), 2)
}


def population(missing, n, rng):
    return copula_mixed(rng, n, missing)[1]


def main(replications=100, prior="g_wishart"):
    model = copula_mixed(np.random.default_rng(0))[0] + PRIORS[prior]
    print(f"{'missing':>7} {'':13}{'RMSE':>7}{'its SE':>8}{'authors':>9}{'rel. bias':>11}{'coverage':>10}")
    for missing in PUBLISHED["loadings"]:
        study = ss.monte_carlo(
            partial(population, missing),
            model,
            n=500,
            replications=int(replications),
            seed=1,
            truth=TRUTH,
            chains=2,
            draws=750,
            warmup=100,
        )
        assert study.failures.empty, study.failures
        for name, op in (("loadings", "=~"), ("correlations", "~~")):
            rows, summary = (own[own["op"] == op] for own in (study.estimates, study.parameters))
            errors = np.sqrt(((rows["est"] - rows["truth"]) ** 2).groupby(rows["replication"]).mean())
            print(
                f"{missing:7.0%} {name:13}{errors.mean():7.4f}{errors.sem():8.4f}{PUBLISHED[name][missing]:9.4f}"
                f"{summary['relative_bias'].mean():11.3f}{summary['coverage'].mean():10.3f}",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
