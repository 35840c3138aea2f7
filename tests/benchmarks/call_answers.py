"""lavaan's answers to the calls of `lavaan_calls`, kept in a file so that a change here can be judged without R."""

import hashlib
import json
import os
from pathlib import Path

from tests.benchmarks.harness import r_options, run_r

TOO_SLOW = "not compared: lavaan ran out of time"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "semsyntax", "lavaan_calls")
_SECONDS = 6  # of processor time for a call, which mostly needs less than half a second
_BATCH = 125  # so that a run that is cut short keeps most of its answers
_SCRIPT = """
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


class Lavaan:
    """An answer is a dict of figures, or the message of an error. Other data, or another script, have another file."""

    def __init__(self, frames, folder=CACHE):
        self.frames = frames
        source = _SCRIPT + "".join(frame.to_csv() for frame in frames.values())
        self.path = Path(folder, hashlib.sha256(source.encode()).hexdigest()[:16] + ".json")
        self.known = json.loads(self.path.read_text()) if self.path.exists() else {}

    def answers(self, calls):
        """With both bounds and equalities lavaan can take many minutes, unless it treats equal parameters as one."""
        calls = list(calls)
        found = self._answers(calls, _SECONDS)
        late = [k for k, answer in enumerate(found) if answer == TOO_SLOW]
        again = [calls[k] | {"options": calls[k]["options"] | {"ceq_simple": True}} for k in late]
        for k, answer in zip(late, self._answers(again, 20 * _SECONDS)):
            found[k] = answer
        return found

    def _answers(self, calls, seconds):
        keys = [json.dumps(call | {"options": r_options(call["options"])}, sort_keys=True) for call in calls]
        new = [key for key in dict.fromkeys(keys) if key not in self.known]
        for first in range(0, len(new), _BATCH):
            batch = new[first : first + _BATCH]
            payload = {"calls": [json.loads(key) for key in batch], "seconds": seconds, "late": TOO_SLOW}
            self.known |= zip(batch, run_r(_SCRIPT, payload, self.frames))
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.write_text(json.dumps(self.known))
        return [self.known[key] for key in keys]
