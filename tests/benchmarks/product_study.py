"""Size and power of the test of fit, and coverage of 95% intervals, where a product's part is a mediator.

The data come from code that shares nothing with the package. `unrelated` is the model that lavaan fits.
Usage: python -m tests.benchmarks.product_study [replications [design ...]]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import semsyntax as ss

ROWS = 500
PATHS = "m ~ a*x + z\nk ~ x\ny ~ b*m + z + c*m:z\nindex := a*c\n"
FACTOR = "f =~ y + y2 + y3\nm ~ a*x + z\nf ~ b*m + z + c*m:z\nindex := a*c\n"
TRUTH = {"b": 0.4, "c": 0.3, "index": 0.15}
# The model, the options, an omitted path from x to the outcome, the share of missing values, and heavy tails.
DESIGNS = {
    "ML": (PATHS, {}, 0.0, 0.0, False),
    "ML, omitted path": (PATHS, {}, 0.2, 0.0, False),
    "unrelated": (PATHS + "m:z ~~ m:z", {}, 0.0, 0.0, False),
    "FIML": (PATHS, {}, 0.0, 0.3, False),
    "MLR, heavy tails": (PATHS, {"estimator": "MLR"}, 0.0, 0.0, True),
    "MLM, heavy tails": (PATHS, {"estimator": "MLM"}, 0.0, 0.0, True),
    "GLS": (PATHS, {"estimator": "GLS"}, 0.0, 0.0, False),
    "WLSMV": (PATHS, {"estimator": "WLSMV"}, 0.0, 0.0, False),
    "factor": (FACTOR, {}, 0.0, 0.0, False),
}


def draw(rng, omitted, gaps, heavy, latent):
    noise = rng.standard_t(6, (6, ROWS)) if heavy else rng.standard_normal((6, ROWS))
    x, z = rng.standard_normal(ROWS), 2 + rng.standard_normal(ROWS)
    m, k = 1 + 0.5 * x + 0.3 * z + noise[0], 0.5 * x + noise[1]
    y = 0.4 * m + 0.2 * z + 0.3 * m * z + omitted * x + noise[2]
    data = pd.DataFrame({"x": x, "z": z, "m": m, "k": k, "y": y + latent * noise[3]})
    data = data.assign(y2=0.8 * y + noise[4], y3=1.2 * y + noise[5])
    for name in ("k", "y"):  # at random, given the mediator
        data[name] = data[name].mask(rng.random(ROWS) < 2 * gaps * (m > 1.6))
    return data


def study(replications, model, options, *conditions):
    records = []
    for seed in range(replications):
        fit = ss.sem(model, draw(np.random.default_rng(seed), *conditions, model == FACTOR), **options)
        rows, measures = fit.estimates().set_index("label"), fit.measures()
        record = {"df": measures["df"], "rejected": measures.get("pvalue_scaled", measures["pvalue"]) < 0.05}
        covered = {name: rows.ci_lower[name] < value < rows.ci_upper[name] for name, value in TRUTH.items()}
        records.append(record | {f"covers {name}": flag for name, flag in covered.items()})
    return pd.DataFrame(records).mean()


def main():
    warnings.simplefilter("ignore", ss.SemsyntaxWarning)
    replications = int(sys.argv[1]) if sys.argv[1:] else 1000
    table = {name: study(replications, *DESIGNS[name]) for name in sys.argv[2:] or DESIGNS}
    print(pd.DataFrame(table).T.round(3).to_string())


if __name__ == "__main__":
    main()
