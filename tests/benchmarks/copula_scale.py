"""Mixing and memory as the rows grow: python -m tests.benchmarks.copula_scale [DRAWS]

First the least bulk ESS per draw on the design of Cui et al., where half the items have as many values as rows.
Then the peak memory of this process, after a fit of 50,000 rows by 50 items with DRAWS draws in each of four chains.
"""

import resource
import sys
import time

import numpy as np

import semsyntax as ss
from semsyntax.errors import silenced
from tests.benchmarks.workloads import clusters, copula_mixed

MURRAY = {"loadings": "gdp(3, 1)"}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main(draws=50):
    rng = np.random.default_rng(1)
    for n in (500, 2000, 8000, 32000):
        fit = ss.fit(*copula_mixed(rng, n), priors=MURRAY, chains=2, draws=500, warmup=60, seed=1)
        sizes = fit.estimates()["ess_bulk"] / 1000
        print(f"{n:6} rows: ESS per draw is {sizes.min():.2f} at least, {sizes.median():.2f} at the median", flush=True)
    model, frame = clusters(rng, 50000, 5, 10)
    frame = np.exp(frame).mask(rng.random(frame.shape) < 0.05)
    frame.iloc[:, ::2] = frame.iloc[:, ::2].round().clip(0, 4)
    begin = time.process_time()
    fit = ss.fit(model, frame, margins="rank", priors=MURRAY, draws=draws, warmup=20, seed=1)
    seconds = (time.process_time() - begin) / (4 * (draws + 20))
    error = (fit.estimates().query("op == '=~'")["est"] - 0.7).abs().max()
    print(f"50,000 by 50: {peak_megabytes():.0f} MB, {seconds:.3f} CPU s an iteration, largest error {error:.3f}")


if __name__ == "__main__":
    with silenced():
        main(*map(int, sys.argv[1:]))
