"""Fits six columns of a wide survey file, as CSV, SPSS and Parquet: time against pandas, peak memory, and growth.

    python -m tests.benchmarks.file_speed [--keep FOLDER] [--rows 150000] [--columns 1000]

The files take about 800 MB, and writing the SPSS file some minutes. `--keep` leaves them in a folder, where a later
run finds them. Each figure comes from a process of its own, and each time is the least CPU time of three.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

MOST_RATIO, MOST_MB, MOST_GROWTH = 2.0, 1000, 12.0


def items(columns):
    return [f"q{k}" for k in np.linspace(1, columns - 1, 6).astype(int)]


def survey(rows, columns):
    """Five-point items with one factor behind six of them, an id, and a town whose name needs quotation marks."""
    rng = np.random.default_rng(1)
    answers = rng.integers(1, 6, (rows, columns - 2), dtype=np.int8)
    frame = pd.DataFrame(answers, columns=[f"q{k}" for k in range(1, columns - 1)]).copy()
    factor = rng.normal(size=rows)
    scores = {name: (3 + 0.7 * factor + 0.7 * rng.normal(size=rows)).round(2) for name in items(columns - 1)}
    return frame.assign(**scores, id=np.arange(rows), town=rng.choice(["Bern", "Washington, DC"], rows))


def write(path, rows, columns):
    """Under another name first, so that an interrupted run leaves nothing to be reused."""
    draft = path.with_name(f"draft{path.suffix}")
    if path.stem.startswith("long"):
        values = np.random.default_rng(2).normal(size=(rows, columns)).round(4)
        pd.DataFrame(values).add_prefix("x").to_csv(draft, index=False)
    elif path.suffix == ".csv":
        survey(rows, columns).to_csv(draft, index=False)
    elif path.suffix == ".parquet":
        survey(rows, columns).to_parquet(draft)
    else:
        import pyreadstat

        pyreadstat.write_sav(survey(rows, columns), str(draft), row_compress=True)
    draft.rename(path)


def measure(job, path, columns):
    """Runs in a process of its own, and prints its figures."""
    import semsyntax as ss

    used = items(int(columns) - 1)
    work = {
        "fit": lambda: ss.cfa("f =~ " + " + ".join(used), path).measures()["chisq"],
        "usecols": lambda: len(pd.read_csv(path, usecols=used)),
        "read_data": lambda: ss.read_data(path).to_numpy().sum(),
        "read_csv": lambda: pd.read_csv(path).to_numpy().sum(),
    }[job]
    seconds = []
    for _ in range(3):
        begin = time.process_time()
        result = work()
        seconds.append(time.process_time() - begin)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(json.dumps({"seconds": min(seconds), "first": seconds[0], "mb": peak, "result": float(result)}))


def run(job, folder, name, rows, columns):
    stem, suffix = name.split(".")
    path = folder / f"{stem}_{rows}x{columns}.{suffix}"
    if not path.exists():
        with ProcessPoolExecutor(1) as pool:  # A child starts with its parent's peak memory, so that must stay low.
            pool.submit(write, path, rows, columns).result()
    command = [sys.executable, "-m", __spec__.name, "--measure", job, str(path), str(columns)]
    found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    size = path.stat().st_size / 1e6
    print(
        f"{job:<10}{path.name:<28}{size:5.0f} MB file {found['seconds']:7.2f} s (first {found['first']:.2f}) "
        f"{found['mb']:6.0f} MB peak",
        flush=True,
    )
    return found


def main(folder, rows, columns):
    peer = run("usecols", folder, "wide.csv", rows, columns)
    fits = {kind: run("fit", folder, f"wide.{kind}", rows, columns) for kind in ("csv", "sav", "parquet")}
    tenth = run("fit", folder, "wide.csv", rows // 10, columns)
    ours, theirs = (run(job, folder, "long.csv", 1_000_000, 20) for job in ("read_data", "read_csv"))
    short = run("read_data", folder, "long.csv", 100_000, 20)
    assert np.ptp([fit["result"] for fit in fits.values()]) < 1e-6, "the formats give different fits"
    assert abs(ours["result"] - theirs["result"]) < 1e-6, "the readers give different numbers"
    targets = {
        "fit of the CSV / pandas.read_csv(usecols=)": (fits["csv"]["seconds"] / peer["seconds"], MOST_RATIO),
        **{f"peak MB, {kind}": (fit["mb"], MOST_MB) for kind, fit in fits.items()},
        "ten times the rows, fit": (fits["csv"]["seconds"] / tenth["seconds"], MOST_GROWTH),
        "ten times the rows, read_data": (ours["seconds"] / short["seconds"], MOST_GROWTH),
    }
    for name, (value, most) in targets.items():
        print(f"{name:<45}{value:8.2f}  at most {most:g}: {'met' if value <= most else 'MISSED'}")
    print(f"{'read_data / pandas.read_csv, all columns':<45}{ours['seconds'] / theirs['seconds']:8.2f}")
    return any(value > most for value, most in targets.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the files there, and reuse those it has")
    parser.add_argument("--rows", type=int, default=150_000)
    parser.add_argument("--columns", type=int, default=1000)
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.measure:
        measure(*given.measure)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            place = given.keep or Path(scratch)
            place.mkdir(parents=True, exist_ok=True)
            sys.exit(main(place, given.rows, given.columns))
