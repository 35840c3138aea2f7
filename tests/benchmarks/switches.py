"""Compares calls that cross presets and switches with lavaan 0.7-2's. Needs R with lavaan and jsonlite.

    python -m tests.benchmarks.switches [COUNT [SEED]]
    python -m tests.benchmarks.switches record

Random models of the Holzinger-Swineford data get random options. Their parameter tables must agree, and so must the
estimates, errors and tests of those that are identified and have a proper optimum. `record` writes the figures of
`tests/reference/switches.json` anew, for the calls that it lists.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np

import semsyntax as ss
from semsyntax.errors import SemsyntaxError
from semsyntax.ir.options import SWITCHES
from semsyntax.pipeline import estimate, prepare
from semsyntax.results.parts import Parts
from tests.ir.switch_cases import REFERENCE, differences, key_of, sample

_BATCH = 40
R_SCRIPT = """
invisible(compiler::enableJIT(0))  # compiling an installation without byte code takes longer than the fits
suppressMessages(library(lavaan))
data <- read.csv(commandArgs(TRUE)[1])
run <- function(case) {
  options <- case$options
  names(options) <- gsub("_", ".", names(options))
  fit <- do.call(case$preset, c(list(model = case$model, data = data[seq_len(case$rows), ], baseline = FALSE,
                                     control = list(iter.max = 400)), options))
  table <- parTable(fit)
  table <- table[table$group > 0, ]
  columns <- intersect(c("lhs", "op", "rhs", "group", "free", "ustart", "est", "se", "lower", "upper"), names(table))
  list(rows = data.frame(unclass(table)[columns]), converged = fit@optim$converged,
       chisq = fit@test[[1]]$stat, df = fit@test[[1]]$df)
}
cases <- jsonlite::fromJSON(file("stdin"), simplifyDataFrame = FALSE)
found <- lapply(cases, function(case) tryCatch(suppressWarnings(run(case)), error = conditionMessage))
cat("\\n", jsonlite::toJSON(found, digits = 7, auto_unbox = TRUE), sep = "")
"""


def draw_model(rng, stem):
    """Ordinal items are u1 to u9, of which u3 is binary."""
    lines, factors = [], ["f", "g", "h"][: rng.integers(1, 4)]
    for k, factor in enumerate(factors):
        items = [f"{stem}{3 * k + j}" for j in (1, 2, 3)][: 1 if k == 2 and rng.random() < 0.4 else 3]
        lines.append(f"{factor} =~ {rng.choice(['', '', '', '1*'])}{' + '.join(items)}")
    outcome = "grade" if stem == "x" else "x9"
    extras = {"f ~ ageyr": 0.2, f"{outcome} ~ f + ageyr": 0.15, "f ~~ f": 0.1, "f ~ 1": 0.05, f"{stem}1 ~ 1": 0.05}
    if len(factors) > 1:
        extras |= {"g ~ f": 0.3, f"{stem}1 ~~ {stem}4": 0.15, f"g =~ {stem}1": 0.1}
    if len(factors) > 2:
        extras |= {"h ~ f": 0.4, "top =~ f + g + h": 0.07}
    return "\n".join(lines + [line for line, chance in extras.items() if rng.random() < chance])


def draw_case(rng):
    def chance(share):
        return bool(rng.random() < share)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    ordinal, preset = chance(0.25), pick("cfa", "sem", "sem", "growth", "lavaan", "lavaan")
    model = draw_model(rng, "u" if ordinal else "x")
    options = {"mimic": pick("lavaan", "lavaan", "lavaan", "Mplus", "EQS")}
    for name in SWITCHES:
        if preset == "lavaan" and chance(0.15 if name in ("auto_cov_x", "int_lv_free") else 0.85):
            options[name] = True
        elif chance(0.1):
            options[name] = chance(0.5)
    options |= pick(
        *[{}] * 3,
        {"std_lv": True},
        {"marker_int_zero": True},
        {"effect_coding": pick(True, "loadings", "intercepts")},
    )
    options |= {name: True for name in ("orthogonal_x", "orthogonal_y", "meanstructure", "std_ov") if chance(0.12)}
    if chance(0.15):
        options["bounds"] = pick("pos.var", "pos.ov.var", "pos.lv.var", "standard", "wide", "wide.zerovar")
    if ordinal:
        options["ordered"] = [f"u{k}" for k in range(1, 10) if f"u{k}" in model]
        options |= {"auto_th": True, "parameterization": pick("delta", "theta")}
    elif chance(0.15):
        options["fixed_x"] = chance(0.5)
    if chance(0.4):
        options["group"] = "school"
        words = ["loadings", "intercepts", *(["thresholds"] * 2 if ordinal else [])]
        if equal := sorted({word for word in words if chance(0.55)}):
            options["group_equal"] = equal
    return {"preset": preset, "model": model, "rows": 301, "options": options}


def by_lavaan(cases):
    with tempfile.TemporaryDirectory() as folder:
        sample().to_csv(path := Path(folder, "data.csv"), index=False)
        command = ["Rscript", "-e", R_SCRIPT, str(path)]
        answer = subprocess.run(command, input=json.dumps(cases), capture_output=True, text=True, check=True)
    return json.loads(answer.stdout.splitlines()[-1])


def table_differences(table, theirs):
    mine = {key_of(row.lhs, row.op, row.rhs, row.group): row for row in table.rows}
    other = {key_of(row["lhs"], row["op"], row["rhs"], row["group"]): row for row in theirs}
    found = [f"only one has {key}" for key in mine.keys() ^ other.keys()]
    for key in mine.keys() & other.keys():
        row, own = mine[key], other[key]
        if row.op == "|" and row.label and not row.free and own["free"]:  # lavaan ties it to the fixed one with `==`
            continue
        if row.free != bool(own["free"]) or not (row.free or np.isnan(row.value) or row.value == own.get("ustart")):
            found.append(f"{key} is {'free' if row.free else row.value}; in lavaan {own}")
        elif row.free and not row.label:
            bounds = [float(own.get("lower", "-Inf")), float(own.get("upper", "Inf"))]
            if not np.allclose([row.lower, row.upper], bounds, rtol=1e-3):
                found.append(f"{key} has the bounds {row.lower, row.upper}; in lavaan {bounds}")
    return found


def by_us(case):
    """The problem, and its fit if it is identified and has a proper optimum; or else the error."""
    try:
        options = {"preset": case["preset"], "check": False, "max_iterations": 60, **case["options"]}
        problem = prepare(case["model"], sample().head(case["rows"]), options)
    except SemsyntaxError as error:
        return error, None
    with suppress(SemsyntaxError):  # no start, where too many variances are zero
        if ss.Report(problem.table).identified and not Parts(fit := estimate(problem)).solution.unusable:
            return problem, fit
    return problem, None


def judge(problem, fit, theirs):
    """An outcome, and the differences."""
    if isinstance(problem, SemsyntaxError):
        return ("both refuse", []) if isinstance(theirs, str) else ("refused", [str(problem)])
    if isinstance(theirs, str):
        return "lavaan fails", []
    if found := table_differences(problem.table, theirs["rows"]):
        return "other table", found
    if fit is None or not theirs["converged"]:
        return "same table", []
    found = differences(fit, theirs)
    return "other fit" if found else "same fit", found


def main(count=500, seed=1):
    rng, outcomes = np.random.default_rng(seed), Counter()
    for first in range(0, count, _BATCH):
        cases = [draw_case(rng) for _ in range(min(_BATCH, count - first))]
        ours = list(map(by_us, cases))
        limits = [{"do_fit": False} if fit is None else {"optim_attempts": 1} for _, fit in ours]  # failures are slow
        requests = [case | {"options": case["options"] | own} for case, own in zip(cases, limits)]
        for case, own, theirs in zip(cases, ours, by_lavaan(requests)):
            outcome, found = judge(*own, theirs)
            outcomes[outcome] += 1
            if found:
                print(f"{outcome}: {json.dumps(case)}", *sorted(found)[:2], sep="\n    ")
        print(dict(outcomes), flush=True)


def record():
    cases = {name: own["call"] for name, own in json.loads(REFERENCE.read_text())["cases"].items()}
    lines = []
    for (name, case), found in zip(cases.items(), by_lavaan(list(cases.values()))):
        rows = [{key: row[key] for key in ("lhs", "op", "rhs", "group", "est", "se")} for row in found["rows"]]
        figures = {"call": case, "chisq": found["chisq"], "df": found["df"], "rows": [list(r.values()) for r in rows]}
        lines.append(f"{json.dumps(name)}: {json.dumps(figures, separators=(',', ':'))}")
    REFERENCE.write_text('{"source": "lavaan 0.7-2", "cases": {\n' + ",\n".join(lines) + "\n}}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record() if sys.argv[1:] == ["record"] else main(*map(int, sys.argv[1:]))
