"""Two-level fits, from model text to estimates, standard errors and fit measures, beside lavaan and lme4.

Each argument is an R library with another version of lavaan. The fastest version counts.
"""

import os
import sys
from unittest.mock import patch

import semsyntax as ss
from tests.benchmarks.harness import assert_same_estimates, cold_seconds, r_options, run_r, timed
from tests.reference import load_case, load_data

TARGETS = {"twolevel_demo": 20, "twolevel_contextual": 20, "twolevel_missing": 30}
# The call of lavaan fits the saturated model and the baseline too.
_TIMED = """
data <- read.csv("data.csv")
seconds <- c()
for (run in 0:input$repeats) seconds <- c(seconds, system.time(fit <- {call})[["elapsed"]])
version <- format(packageVersion("{peer}"))
output <- list(seconds = median(seconds[-1]), logl = as.numeric(logLik(fit)), version = version)
"""
_LAVAAN = _TIMED.format(call="do.call('sem', c(list(model = input$model, data = data), input$options))", peer="lavaan")
_LME4 = _TIMED.format(
    call="lme4::lmer(math ~ ses * mean_ses + female + (ses | school), data, REML = FALSE)", peer="lme4"
)


def ours(case, frame):
    fit = ss.sem(case["model"], frame, **case["options"])
    return fit.estimates(), fit.measures()


def compare(name, script, libraries, repeats, target):
    case = load_case(name)
    frame, peers = load_data(case["data"]), []
    for library in libraries:
        with patch.dict(os.environ, {"R_LIBS": library} if library else {}):
            payload = {"model": case["model"], "options": r_options(case["options"]), "repeats": repeats}
            peers.append(run_r(script, payload, {"data": frame}))
    own = timed(lambda: ours(case, frame), 30)
    estimates, measures = own.result
    assert_same_estimates(estimates, case["estimates"])
    assert all(-1e-4 < measures["logl"] - peer["logl"] < 0.01 for peer in peers), (measures["logl"], peers)
    times = ", ".join(f"{peer['version']} {peer['seconds'] * 1e3:.0f} ms" for peer in peers)
    ratio, cold = min(peer["seconds"] for peer in peers) / own.warm, cold_seconds(case["model"], frame, case["options"])
    print(f"{name}: {own.warm * 1e3:.1f} ms, cold {cold:.2f} s; {times}: {ratio:.1f}x of {target}x", flush=True)


if __name__ == "__main__":
    for name, target in TARGETS.items():
        compare(name, _LAVAAN, ["", *sys.argv[1:]], 3, target)
    compare("slopes_cross_level", _LME4, [""], 10, 1)
