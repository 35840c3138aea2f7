"""The t fit of `heavy_tails` with standard errors, beside lavaan's normal fit of the same data; and growth with rows.

Usage: python -m tests.benchmarks.ecm_speed
"""

import pandas as pd

import semsyntax as ss
from tests.benchmarks.harness import assert_same_estimates, cold_seconds, time_lavaan, timed
from tests.benchmarks.workloads import load


def main():
    model, frame = load("heavy_tails")
    plain = model.split("@family")[0]
    ours, theirs = timed(lambda: ss.cfa(model, frame).estimates()), time_lavaan("cfa", plain, frame)
    # lavaan has no t family. The same backend must give its normal fit, and the t fit must be a maximum.
    assert_same_estimates(
        ss.cfa(plain, frame, backend="ecm", information="expected").estimates(), theirs.result["estimates"]
    )
    assert ss.cfa(model, frame).converged
    assert (ours.result.query("free")["se"] > 0).all()
    tested = timed(lambda: ss.cfa(model, frame).measures())
    print(f"lavaan, normal:          {theirs.warm:.3f} s (first run {theirs.first:.3f} s)")
    print(f"t(4), standard errors:   {ours.warm:.3f} s, {ours.warm / theirs.warm:.2f} times lavaan (target: at most 2)")
    print(f"  with all fit measures: {tested.warm:.3f} s, {tested.warm / theirs.warm:.2f} times lavaan")
    print(f"  in a new process:      {cold_seconds(model, frame, {}, 'fit.estimates()'):.3f} s")
    print("   rows  seconds  microseconds a row")
    for rows in (5000, 10000, 20000, 40000, 80000):
        part = pd.concat([frame] * 4, ignore_index=True).head(rows)
        seconds = timed(lambda part=part: ss.cfa(model, part).estimates(), repeats=3).warm
        print(f"{rows:7d}  {seconds:7.3f}  {1e6 * seconds / rows:18.1f}")


if __name__ == "__main__":
    main()
