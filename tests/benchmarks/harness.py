"""Times semsyntax and lavaan, and checks that their answers agree. Needs Rscript with lavaan and jsonlite."""

import json
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from tests.reference import by_parameter


@dataclass
class Timing:
    """Seconds. `warm` is the median of the runs after the first."""

    first: float
    warm: float
    result: object = None


def timed(work, repeats=5):
    seconds = []
    for _ in range(repeats + 1):
        begin = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - begin)
    return Timing(seconds[0], statistics.median(seconds[1:] or seconds), result)


def cold_seconds(model, frame, options, statement="fit.estimates(); fit.measures()"):
    """One fit in a new process with an empty Numba cache, from the import of semsyntax on."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job").write_bytes(pickle.dumps((model, frame, options)))
        code = (
            "import pickle, time; model, frame, options = pickle.load(open('job', 'rb')); begin = time.perf_counter()\n"
            f"import semsyntax as ss; fit = ss.fit(model, frame, **options); {statement}\n"
            "print(time.perf_counter() - begin)"
        )
        environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
        command = [sys.executable, "-W", "ignore", "-c", code]
        return float(subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def run_r(script, payload=None, frames=None, limit=None):
    """Runs `script` with lavaan loaded, `input` set to `payload` and each frame as NAME.csv; returns its `output`.

    Past `limit` seconds it raises subprocess.TimeoutExpired.
    """
    with tempfile.TemporaryDirectory() as folder:
        for name, frame in (frames or {}).items():
            frame.to_csv(Path(folder, f"{name}.csv"), index=False)
        Path(folder, "input.json").write_text(json.dumps(payload))
        Path(folder, "job.R").write_text(
            "suppressMessages(library(lavaan)); options(warn = -1)\n"
            "input <- jsonlite::fromJSON('input.json', simplifyDataFrame = FALSE, simplifyMatrix = FALSE)\n"
            f"{script}\n"
            "jsonlite::write_json(output, 'output.json', digits = NA, auto_unbox = TRUE, na = 'null', null = 'null')"
        )
        subprocess.run(["Rscript", "job.R"], cwd=folder, check=True, timeout=limit, stdout=subprocess.DEVNULL)
        return json.loads(Path(folder, "output.json").read_text())


def r_options(options):
    return {name.replace("_", "."): value for name, value in options.items()}


_TIME_LAVAAN = """
data <- read.csv("data.csv")
seconds <- c()
for (run in 0:input$repeats) {
    begin <- Sys.time()
    fit <- do.call(input$call, c(list(model = input$model, data = data), input$options))
    seconds <- c(seconds, as.numeric(Sys.time() - begin, units = "secs"))
}
rows <- parTable(fit)[, c("lhs", "op", "rhs", "group", "est", "se")]
output <- list(seconds = I(seconds), estimates = rows[rows$op != "==", ], chisq = lavInspect(fit, "test")[[1]]$stat)
"""


def time_lavaan(call, model, frame, options=None, repeats=5, limit=None):
    """The call alone, which gives estimates, standard errors and the test. None if it passes `limit` seconds."""
    payload = {"call": call, "model": model, "options": r_options(options or {}), "repeats": repeats}
    try:
        output = run_r(_TIME_LAVAAN, payload, {"data": frame}, limit)
    except subprocess.TimeoutExpired:
        return None
    seconds = output.pop("seconds")
    return Timing(seconds[0], statistics.median(seconds[1:] or seconds), output)


def assert_same_estimates(estimates, reference):
    """Within 0.02 standard errors, and standard errors within 0.5%."""
    ours = by_parameter(estimates)
    compared = {name: row for name, row in by_parameter(reference).items() if row["se"]}
    assert compared, "the peer gave no standard errors"
    for name, row in compared.items():
        assert abs(ours[name]["est"] - row["est"]) <= 0.02 * row["se"], (name, ours[name], row)
        assert abs(ours[name]["se"] / row["se"] - 1) <= 0.005, (name, ours[name], row)
