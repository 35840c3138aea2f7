"""Table 1 of Hirose et al., and their design with values missing not at random.

Ninety items load 0.8 on one of three factors. The first six are always observed, and q of the others are missing. The
errors are those of the 252 loadings of the last 84 items, under triangular zeros.
"""

import argparse
from functools import partial

import numpy as np
from scipy import optimize, special

import semsyntax as ss
from tests.benchmarks.workloads import measurement, named

ITEMS, COMMON = 90, 6
LOADINGS = 0.8 * np.resize(np.eye(3), (ITEMS, 3))
MODEL = measurement(range(k, ITEMS) for k in range(3))
TRUTH = {f"f{k + 1} =~ x{j + 1}": LOADINGS[j, k] for k in range(3) for j in range(k, ITEMS)}
TABLE_1 = [(0, 321, 0.05), (0, 1279, 0.025), (70, 1363, 0.05), (80, 5329, 0.05), (80, 20056, 0.025)]


def at_random(q, common_parts, rng):
    return rng.permuted(np.tile(np.arange(ITEMS - COMMON) < q, (len(common_parts), 1)), axis=1)


def not_at_random(q, common_parts, rng):
    """The chance is logistic in the item's common part. The paper tunes the slope to the missing rate, but any slope
    gives one half; so the slope is 1 here, and an intercept sets the rate.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    rate = q / (ITEMS - COMMON)
    intercept = optimize.brentq(lambda a: np.average(special.expit(a + 0.8 * nodes), weights=weights) - rate, -20, 20)
    return rng.random(common_parts.shape) < special.expit(intercept + common_parts)


def draw(mechanism, q, n, rng):
    common_parts = rng.standard_normal((n, 3)) @ LOADINGS.T
    values = common_parts + 0.6 * rng.standard_normal((n, ITEMS))
    values[:, COMMON:][mechanism(q, common_parts[:, COMMON:], rng)] = np.nan
    return named(values)


def study(mechanism, q, n, replications):
    options = {"std_lv": True, "orthogonal": True, "truth": TRUTH, "seed": 1, "progress": False, "n_jobs": 1}
    result = ss.monte_carlo(partial(draw, mechanism, q), MODEL, n=n, replications=replications, **options)
    loadings = result.estimates.query("op == '=~'")
    # A factor's sign is arbitrary: turn each so that its diagonal loading is positive.
    sign = np.sign(loadings.groupby(["replication", "lhs"]).est.transform("first"))
    loadings = loadings.assign(error=sign * loadings.est - loadings.truth)
    loadings = loadings[~loadings.rhs.isin([f"x{j + 1}" for j in range(COMMON)])]
    by_replication = (loadings.error**2).groupby(loadings.replication).mean()
    root_mse, by_loading = np.sqrt(by_replication.mean()), loadings.groupby(["lhs", "rhs"]).error
    # The mean of a few replications is noisy, which the plain root of the squared biases would count as bias.
    squared_bias = (by_loading.mean() ** 2 - by_loading.sem() ** 2).mean()
    coverage = (loadings.error.abs() <= (loadings.ci_upper - loadings.est)).mean()
    return (
        f"q = {q:2}, N = {n:5}: root MSE {root_mse:.4f} (± {by_replication.sem() / (2 * root_mse):.4f}), "
        f"root squared bias {np.sqrt(max(squared_bias, 0)):.4f}, coverage {coverage:.3f}, "
        f"{len(result.failures)} failed, {result.flagged} flagged"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=50)
    replications = parser.parse_args().replications
    for q, n, published in TABLE_1:
        print(f"MCAR, {study(at_random, q, n, replications)}; the paper has {published}", flush=True)
    for n in (5329, 20056):
        print(f"NMAR, {study(not_at_random, 80, n, replications)}", flush=True)


if __name__ == "__main__":
    main()
