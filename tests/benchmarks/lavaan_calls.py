"""Draws calls, and makes each in lavaan 0.7-2 and here. Needs Rscript with that lavaan and jsonlite.

    python -m tests.benchmarks.lavaan_calls [--calls 500] [--seed 0] [--only 3 17] [--keep FILE]

The calls cross presets, switches, estimators, errors, tests, mimic, groups and missing values, on small models of data
that are drawn from the same seed. Tables, estimates, standard errors and every test are compared. A call is the same,
fails in both (both refuse it, or neither converges on the same table), differs by rules that are named after rows of
docs/lavaan.md, or is unexplained, which makes the exit status 1.
"""

import argparse
import json
import sys
import warnings
from collections import Counter
from pathlib import Path

from semsyntax.errors import IdentificationError
from tests.benchmarks.call_draws import draw_call, draw_frames
from tests.benchmarks.call_rules import TOO_SLOW, Case, attempt, explain
from tests.benchmarks.harness import r_options, run_r

SECONDS = 5  # of processor time for a call in lavaan, which mostly needs less than half a second
SCRIPT = """
stopifnot(packageVersion("lavaan") >= "0.7.2")
invisible(compiler::enableJIT(0))  # compiling an installation without byte code takes longer than the fits
frames <- list(complete = read.csv("complete.csv"), incomplete = read.csv("incomplete.csv"))
# lavaan would catch the error of setTimeLimit and try again, so the limit is a condition of another class.
late <- structure(class = c("late", "condition"), list())
watch <- quote(if (proc.time()[[1]] > deadline) signalCondition(late))
suppressMessages(trace("lav_model_objective", watch, where = asNamespace("lavaan"), print = FALSE))
run <- function(call) {
    deadline <<- proc.time()[[1]] + input$seconds
    arguments <- list(model = call$model, data = frames[[call$data]], baseline = FALSE)
    if (call$hopeless) arguments <- c(arguments, list(optim.attempts = 1, control = list(iter.max = 150)))
    fit <- do.call(call$preset, c(arguments, call$options))
    table <- parTable(fit)
    table <- table[table$op != "==", ]
    columns <- intersect(c("lhs", "op", "rhs", "group", "free", "ustart", "est", "se", "lower", "upper"), names(table))
    tests <- Filter(function(test) length(test$stat) == 1, fit@test)
    list(rows = data.frame(unclass(table)[columns]), converged = fit@optim$converged, n = lavInspect(fit, "ntotal"),
         tests = lapply(tests, function(test) as.numeric(c(test$stat, test$df, test$pvalue)[1:3])))
}
output <- lapply(input$calls, function(call) tryCatch(run(call), error = conditionMessage, late = \\(e) input$late))
"""


def by_lavaan(calls, fits, frames, kept):
    """In one process. `kept` is a file of earlier answers, so that a change here can be judged without R.

    Where we find no optimum, lavaan gets one short attempt: its four long ones can take minutes.
    """
    requests = [call | {"options": r_options(call["options"])} for call in calls]
    hopeless = [isinstance(fit, IdentificationError) or not getattr(fit, "converged", True) for fit in fits]
    keys = [json.dumps(request) + "!" * flag for request, flag in zip(requests, hopeless)]
    requests = [request | {"hopeless": flag} for request, flag in zip(requests, hopeless)]
    known = json.loads(kept.read_text()) if kept and kept.exists() else {}
    if new := {key: request for key, request in zip(keys, requests) if key not in known}:
        known |= zip(new, run_r(SCRIPT, {"calls": list(new.values()), "seconds": SECONDS, "late": TOO_SLOW}, frames))
    if kept:
        kept.write_text(json.dumps(known))
    return [known[key] for key in keys]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--calls", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of the calls to make")
    parser.add_argument("--keep", type=Path, help="a file that keeps lavaan's answers between runs")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    frames, numbers = draw_frames(given.seed), given.only or range(given.calls)
    calls = [draw_call(given.seed, number) for number in numbers]
    outcomes, rules = Counter(), Counter()
    fits = [attempt(call, frames[call["data"]]) for call in calls]
    for number, call, fit, theirs in zip(numbers, calls, fits, by_lavaan(calls, fits, frames, given.keep)):
        outcome, named, left = explain(Case(call, fit, theirs), frames[call["data"]])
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
