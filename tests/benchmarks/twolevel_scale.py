"""Time and memory for 12 variables in 2,000 and in 20,000 clusters of 25 rows on average, each in a new process."""

import resource
import subprocess
import sys
import time

import numpy as np
import pandas as pd

import semsyntax as ss

ITEMS = [f"y{k}" for k in range(1, 13)]
FACTORS = "".join(f"f{k + 1} =~ {' + '.join(ITEMS[4 * k : 4 * k + 4])}\n" for k in range(3))
PLAIN = f"level: 1\n{FACTORS}level: 2\n{FACTORS}"
JOBS = {
    "complete": (PLAIN, {}),
    "MLR": (PLAIN, {"estimator": "MLR"}),
    "5% missing": (PLAIN, {}),
    "random slope": (f'level: 1\n{FACTORS}f1 ~ rv("s")*x\nlevel: 2\n{FACTORS}', {}),
}


def simulated(job, n_clusters):
    rng = np.random.default_rng(1)
    cluster = rng.permutation(np.repeat(np.arange(n_clusters), 10 + np.arange(n_clusters) % 31))
    x, values = rng.normal(size=len(cluster)), np.empty((len(cluster), 12))
    common = rng.normal(size=len(cluster)) + 0.5 * rng.normal(size=n_clusters)[cluster]
    for k in range(3):
        factor = 0.5 * common + rng.normal(size=len(cluster)) + 0.5 * rng.normal(size=n_clusters)[cluster]
        factor += (job == "random slope" and k == 0) * x * rng.normal(0.5, 0.3, n_clusters)[cluster]
        for item in range(4 * k, 4 * k + 4):
            values[:, item] = factor + rng.normal(size=len(cluster)) + 0.3 * rng.normal(size=n_clusters)[cluster]
            values[rng.random(len(cluster)) < 0.05 * (job == "5% missing"), item] = np.nan
    return pd.DataFrame(values, columns=ITEMS).assign(x=x, school=cluster)


def measure(job, n_clusters):
    model, options = JOBS[job]
    for frame in (simulated(job, 100), simulated(job, n_clusters)):  # the first loads the code
        begin = time.process_time()
        fit = ss.sem(model, frame, cluster="school", **options)
        fit.estimates(), fit.measures()
    assert fit.converged and not fit.notes, fit.notes
    print(len(frame), time.process_time() - begin, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


if __name__ == "__main__" and len(sys.argv) == 3:
    measure(sys.argv[1], int(sys.argv[2]))
elif __name__ == "__main__":
    for job in sys.argv[1:] or JOBS:
        commands = ([sys.executable, "-W", "ignore", "-m", __spec__.name, job, str(n)] for n in (2_000, 20_000))
        (_, small, _), (rows, large, peak) = (map(float, subprocess.check_output(own).split()) for own in commands)
        print(
            f"{job}: {small:.2f} s, and {large:.2f} s for {rows:,.0f} rows: {large / small:.1f}x of at most 12x; "
            f"{peak:.0f} MB of at most 1,000",
            flush=True,
        )
