"""Times FIML beside lavaan and beside the ordinary EM. Every time is that of the whole call, with standard errors.

Beside lavaan the fit measures are included, since lavaan's call fits the saturated model too.
"""

import argparse
import pickle
import subprocess
import sys
import time

import numpy as np

import semsyntax as ss
from semsyntax.backends.fiml.em import ascend
from semsyntax.numerics.search.multistart import candidate_starts
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.pipeline import prepare
from tests.benchmarks.harness import assert_same_estimates, cold_seconds, run_r, time_lavaan, timed
from tests.benchmarks.workloads import load, sparse

BFI = "".join(f"{trait}_factor =~ {' + '.join(f'{trait}{k}' for k in range(1, 6))}\n" for trait in "ACENO")
EXPLORATORY = {"std_lv": True, "orthogonal": True}


def fitted(model, frame, **options):
    fit = ss.cfa(model, frame, **options)
    assert fit.converged
    return fit


def measured(model, frame):
    fit = fitted(model, frame)
    assert np.isfinite(fit.measures()["chisq"])
    return fit


def assert_same(fit, other):
    assert_same_estimates(fit.estimates(), other.estimates().query("se > 0"))


def bfi():
    frame = ss.datasets.bfi()
    ours, theirs = timed(lambda: measured(BFI, frame), 9), time_lavaan("cfa", BFI, frame, {"missing": "fiml"}, 2)
    assert_same_estimates(ours.result.estimates(), theirs.result["estimates"])
    assert abs(ours.result.measures()["chisq"] - theirs.result["chisq"]) < 0.01
    print(f"bfi: {ours.warm:.3f} s, lavaan {theirs.warm:.2f} s: {theirs.warm / ours.warm:.0f} times (target 25)")
    return theirs.warm


def patterns(bound):
    model, frame = load("patterns")
    ours = timed(lambda: measured(model, frame), 3)
    assert_same(ours.result, fitted(model, frame, algorithm="newton"))
    print(f"patterns: {ours.warm:.3f} s, cold {cold_seconds(model, frame, {}):.1f} s")
    if not bound:
        return
    begin = time.perf_counter()
    run_r("output <- nrow(read.csv('data.csv'))", frames={"data": frame})
    loading = time.perf_counter() - begin
    theirs = time_lavaan("cfa", model, frame, {"missing": "fiml"}, 0, loading + bound * ours.warm)
    if theirs is None:
        print(f"  lavaan was stopped after {bound * ours.warm:.0f} s: more than {bound:.0f} times (target 100)")
    else:
        assert_same_estimates(ours.result.estimates(), theirs.result["estimates"])
        print(f"  lavaan {theirs.warm:.1f} s: {theirs.warm / ours.warm:.0f} times (target 100)")


def print_cold(model, frame):
    print(f"  cold: {cold_seconds(model, frame, EXPLORATORY, 'fit.estimates()'):.1f} s")


def sparse_small():
    model, frame = load("sparse_small")
    ours = timed(lambda: fitted(model, frame, **EXPLORATORY), 9)
    ordinary = timed(lambda: fitted(model, frame, algorithm="ordinary_em", **EXPLORATORY), 0)  # the same, warm kernel
    assert_same(ours.result, ordinary.result)
    steps = [timing.result._solution.iterations for timing in (ours, ordinary)]
    print(
        f"sparse_small: {ours.warm:.3f} s in {steps[0]} steps, ordinary EM {ordinary.warm:.1f} s in {steps[1]}: "
        f"{ordinary.warm / ours.warm:.0f} times (target 250)"
    )
    print_cold(model, frame)
    problem = prepare(model, frame, EXPLORATORY)
    start = next(candidate_starts(problem))
    with single_threaded_blas():
        alone = timed(lambda: ascend(problem, start, "em"), 9).warm
    rest = ours.warm - alone  # parsing, checks and standard errors, which both calls have
    print(f"  the iterations alone: {alone:.3f} s, {(ordinary.warm - rest) / alone:.0f} times")


def peak_megabytes(model, frame):
    """Of a new process that holds the data and fits them. Linux only."""
    code = (
        "import pickle, sys, semsyntax as ss; model, frame, options = pickle.load(sys.stdin.buffer)\n"
        "ss.cfa(model, frame, **options).measures()\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    job = pickle.dumps((model, frame, EXPLORATORY))
    done = subprocess.run([sys.executable, "-W", "ignore", "-c", code], input=job, stdout=subprocess.PIPE, check=True)
    return int(done.stdout) * 1024 / 1e6


def sparse_large(lavaan_on_bfi):
    model, frame = load("sparse_large")
    ours = timed(lambda: fitted(model, frame, **EXPLORATORY), 3)
    print(f"sparse_large: {ours.warm:.2f} s (target: lavaan's {lavaan_on_bfi:.2f} s on bfi)")
    print_cold(model, frame)
    print(f"  peak memory {peak_megabytes(model, frame):.0f} MB (target 500)")
    _, longer = sparse(np.random.default_rng(1), 10 * len(frame), frame.shape[1])
    tenfold = timed(lambda: fitted(model, longer, **EXPLORATORY), 1)
    print(f"  ten times the rows: {tenfold.warm:.2f} s, {tenfold.warm / ours.warm:.1f} times as long (target 12)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--bound", type=float, default=130, help="stop lavaan on `patterns` at this multiple of our time; 0 skips it"
    )
    bound = parser.parse_args().bound
    lavaan_on_bfi = bfi()
    print(f"  first run, with an empty Numba cache: {cold_seconds(BFI, ss.datasets.bfi(), {}):.1f} s")
    sparse_small()
    sparse_large(lavaan_on_bfi)
    patterns(bound)


if __name__ == "__main__":
    main()
