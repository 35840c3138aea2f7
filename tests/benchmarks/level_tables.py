"""Compares the tables of random two-level models with lavaan 0.7-2's. Needs R with lavaan and jsonlite.

    python -m tests.benchmarks.level_tables [COUNT]
    python -m tests.benchmarks.level_tables record

`record` writes `tests/reference/level_tables.json` anew.
"""

import json
import sys

import numpy as np

import semsyntax as ss
from tests.benchmarks.harness import run_r
from tests.ir.level_cases import REFERENCE, described, draw_case, our_rows

_RECORDED = 40
R_SCRIPT = """
invisible(compiler::enableJIT(0))
usual <- list(meanstructure = TRUE, int_ov_free = TRUE, auto_fix_first = TRUE, auto_fix_single = TRUE, auto_var = TRUE,
              auto_cov_lv_x = TRUE, auto_cov_y = TRUE, fixed_x = TRUE, ceq_simple = TRUE)
run <- function(case) {
  options <- modifyList(usual, lapply(case$options, unlist))
  if (isTRUE(options$std_lv) || isTRUE(options$effect_coding)) options$auto_fix_first <- FALSE
  table <- do.call(lavaan::lavaanify, c(list(model = case$model, ngroups = case$groups), options))
  table <- table[table$block > 0 & !(table$op == "=~" & table$lhs == table$rhs), ]
  table$group <- (table$block + 1) %/% 2
  table$level <- 2 - table$block %% 2
  data.frame(unclass(table)[intersect(c("lhs", "op", "rhs", "group", "level", "free", "ustart", "exo", "rv", "label"),
                                      names(table))])
}
output <- lapply(input, function(case) suppressWarnings(run(case)))
"""


def their_rows(records):
    """lavaan ties rows by their labels."""
    numbers = {}
    for row in records:
        if row["free"] and row["label"]:
            row["free"] = numbers.setdefault(row["label"], row["free"])
    return described({name: value for name, value in row.items() if value is not None} for row in records)


def main(argument="300"):
    rng, cases = np.random.default_rng(0), []
    while len(cases) < (_RECORDED if argument == "record" else int(argument)):
        try:
            our_rows(case := draw_case(rng))
        except ss.SpecificationError as error:
            print("refused:", str(error).splitlines()[0])
        else:
            cases.append(case)
    differing = 0
    for case, records in zip(cases, run_r(R_SCRIPT, cases)):
        ours, theirs = our_rows(case), case.setdefault("rows", their_rows(records))
        if gaps := {
            name: (ours.get(name), theirs.get(name)) for name in ours | theirs if ours.get(name) != theirs.get(name)
        }:
            differing += 1
            print(case["model"], case["options"], gaps, sep="\n", end="\n\n")
    print(f"{len(cases) - differing} of {len(cases)} tables agree.")
    if argument == "record":
        lines = ",\n".join(json.dumps(case, separators=(",", ":")) for case in cases)
        REFERENCE.write_text(f'{{"source": "lavaan 0.7-2", "cases": [\n{lines}\n]}}\n', encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
