"""1,000 bootstrap replications of the political democracy model, beside lavaan's, on one core and on two."""

import warnings

import numpy as np

import semsyntax as ss
from tests.benchmarks.harness import cold_seconds, time_lavaan, timed
from tests.reference import by_parameter, load_case

MODEL, DATA = load_case("ml_democracy")["model"], ss.datasets.political_democracy()
OPTIONS = {"se": "bootstrap", "bootstrap": 1000}


def compare(cores):
    own = timed(lambda: ss.sem(MODEL, DATA, **OPTIONS, seed=1, n_jobs=cores).estimates(), 5)
    spread = {"parallel": "multicore", "ncpus": cores} if cores > 1 else {}
    peer = time_lavaan("sem", MODEL, DATA, OPTIONS | spread, repeats=0)
    theirs = {name: row["se"] for name, row in by_parameter(peer.result["estimates"]).items() if row["se"]}
    ratios = np.array([by_parameter(own.result)[name]["se"] / error for name, error in theirs.items()])
    assert abs(np.median(ratios) - 1) < 0.05, ratios  # the two draw different resamples
    print(
        f"{cores} core(s): semsyntax {own.warm:.2f} s (first {own.first:.2f}), lavaan {peer.warm:.1f} s, "
        f"{peer.warm / own.warm:.1f}x, target 20x; standard errors {ratios.min():.2f} to {ratios.max():.2f} of lavaan's"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SemsyntaxWarning)
    compare(1)
    compare(2)
    print(f"new process, with the import: {cold_seconds(MODEL, DATA, OPTIONS):.2f} s")
