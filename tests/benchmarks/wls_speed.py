"""WLSMV on the 25 items of bfi, beside lavaan: the whole call, with standard errors and the scaled test.

Run as `python -m tests.benchmarks.wls_speed`.
"""

import warnings

import semsyntax as ss
from tests.benchmarks.harness import assert_same_estimates, cold_seconds, time_lavaan, timed

TARGET = 20
MODEL = "".join(f"{trait} =~ {' + '.join(f'{trait}{k}' for k in range(1, 6))}\n" for trait in "ACENO")


def compare(frame, missing):
    options = {"ordered": [f"{trait}{k}" for trait in "ACENO" for k in range(1, 6)], "missing": missing}

    def work():
        fit = ss.cfa(MODEL, frame, **options)
        return fit.estimates(), fit.measures()

    ours, theirs = timed(work), time_lavaan("cfa", MODEL, frame, options, repeats=3)
    estimates, measures = ours.result
    assert_same_estimates(estimates, theirs.result["estimates"])
    assert abs(measures["chisq"] / theirs.result["chisq"] - 1) < 1e-5
    print(
        f"bfi, {missing}: semsyntax {ours.warm:.3f} s, lavaan {theirs.warm:.2f} s, "
        f"{theirs.warm / ours.warm:.0f} times as fast (target {TARGET})"
    )
    return options


def main():
    warnings.simplefilter("ignore", ss.DataWarning)
    frame = ss.datasets.bfi()
    compare(frame, "listwise")
    options = compare(frame, "pairwise")
    print(f"first fit with an empty Numba cache: {cold_seconds(MODEL, frame, options):.1f} s")


if __name__ == "__main__":
    main()
