"""Draws calls, and makes each in lavaan 0.7-2 and here. Needs Rscript with that lavaan and jsonlite.

    python -m tests.benchmarks.lavaan_calls [--calls 500] [--seed 0] [--only 3 17] [--cache FOLDER]

The calls cross presets, switches, estimators, errors, tests, mimic, groups and missing values, on small models of data
that are drawn from the same seed. Tables, estimates, standard errors and every test are compared. A call is the same,
fails in both (both refuse it, or neither converges on the same table), differs by rules that are named after rows of
docs/lavaan.md, or is unexplained, which makes the exit status 1. lavaan's answers are kept, so a second run needs no R.
"""

import argparse
import json
import sys
import warnings
from collections import Counter
from pathlib import Path

from semsyntax.errors import IdentificationError
from tests.benchmarks.call_answers import CACHE, TOO_SLOW, Lavaan
from tests.benchmarks.call_comparison import Case, attempt
from tests.benchmarks.call_draws import draw_call, draw_frames
from tests.benchmarks.call_rules import explain


def for_lavaan(call, fit):
    """A model that is not identified is compared by its table alone, and lavaan can search it for minutes."""
    short = {"optim_attempts": 1, "control": {"iter.max": 150}} if isinstance(fit, IdentificationError) else {}
    return call | {"options": call["options"] | short}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--calls", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of the calls to make")
    parser.add_argument("--cache", type=Path, default=CACHE, help="keeps lavaan's answers between runs")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    frames, numbers = draw_frames(given.seed), given.only or range(given.calls)
    calls = [draw_call(given.seed, number) for number in numbers]
    outcomes, rules = Counter(), Counter()
    fits = [attempt(call, frames[call["data"]]) for call in calls]
    lavaan = Lavaan(frames, given.cache)
    for number, call, fit, theirs in zip(numbers, calls, fits, lavaan.answers(map(for_lavaan, calls, fits))):
        outcome, named, left = explain(Case(call, fit, theirs, lavaan))
        outcomes[outcome] += 1
        if left:
            print(f"{number}: {json.dumps(call)}", *left, sep="\n    ", flush=True)
        else:
            rules.update(named)
    print(f"\n{len(calls)} calls from seed {given.seed}")
    for outcome in ("same", "fails in both", "listed difference", TOO_SLOW, "unexplained"):
        print(f"{outcomes[outcome]:5d}  {outcome}")
    print(
        "\nListed differences, of which a call may have several",
        *(f"{n:5d}  {r}" for r, n in rules.most_common()),
        sep="\n",
    )
    return int(outcomes["unexplained"] > 0)


if __name__ == "__main__":
    sys.exit(main())
