"""Parsing and checking beside lavaan's fit of the same model, and the memory that 1,000 items take."""

import subprocess
import sys

import semsyntax as ss
from tests.benchmarks.harness import time_lavaan, timed
from tests.benchmarks.workloads import load
from tests.reference import HS_MODEL

_FRESH_PROCESS = """
import resource, sys, time
import semsyntax as ss
model, begin = sys.stdin.read(), time.perf_counter()
assert ss.check(model).identified
unit = 2**20 if sys.platform == "darwin" else 2**10
print(time.perf_counter() - begin, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit)
"""


def in_fresh_process(model):
    """The seconds of the first check after the import, and the peak megabytes of the whole process."""
    printed = subprocess.check_output([sys.executable, "-c", _FRESH_PROCESS], input=model, text=True)
    return tuple(map(float, printed.split()))


def beside_lavaan(name, model, frame, target, repeats):
    ours = timed(lambda: ss.check(model), repeats=10 * repeats)
    theirs = time_lavaan("cfa", model, frame, repeats=repeats)
    estimated = sum(bool(row["se"]) for row in theirs.result["estimates"])
    assert ours.result.identified and len(ours.result.parameters) == estimated
    ratio = theirs.warm / ours.warm
    print(
        f"{name}: check {1000 * ours.warm:.2f} ms (cold {1000 * in_fresh_process(model)[0]:.0f} ms), "
        f"lavaan's fit {1000 * theirs.warm:.0f} ms, ratio {ratio:.0f}, target {target}"
    )
    return ratio >= target


def thousand_items(factors):
    lines = (f"f{k} =~ " + " + ".join(f"x{k}_{i}" for i in range(1000 // factors)) for k in range(factors))
    seconds, megabytes = in_fresh_process("\n".join(lines))
    print(f"1,000 items, {factors} factors: {seconds:.1f} s, {megabytes:.0f} MB, target 1,000 MB")
    return megabytes <= 1000


def main():
    met = [
        beside_lavaan("Holzinger-Swineford", HS_MODEL, ss.datasets.holzinger_swineford(), target=10, repeats=20),
        beside_lavaan("wide", *load("wide"), target=50, repeats=2),
        *map(thousand_items, (10, 100, 200)),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
