"""Writes lavaan's figures anew for the calls in tests/backends/estimators.json. It needs lavaan 0.7-2."""

import json
from pathlib import Path

from tests.backends import estimator_cases
from tests.benchmarks.harness import r_options, run_r

FILE = Path(estimator_cases.__file__).with_name("estimators.json")
SCRIPT = """
output <- lapply(input, function(case) {
    run <- function(model) do.call(sem, c(list(model, read.csv(paste0(case$data, ".csv"))), case$options))
    fit <- run(case$model)
    if (!is.null(case$strict)) {
        table <- do.call(lavTestLRT, c(list(fit, run(case$strict), model.names = c("a", "b")), case$how))
        return(list(difference = c(table[2, "Chisq diff"], table[2, "Df diff"])))
    }
    rows <- parTable(fit)
    tests <- lapply(fit@test, function(test) test$stat)
    list(errors = sort(rows$se[rows$free > 0]), measures = as.list(unclass(fitMeasures(fit))), tests = tests)
})
"""


def main():
    document = json.loads(FILE.read_text(encoding="utf-8"))
    cases = document["cases"]
    found = run_r(
        SCRIPT,
        [case | {"options": r_options({"ordered": False} | case["options"])} for case in cases],
        estimator_cases.FRAMES,
    )
    for case, own in zip(cases, found):
        for part, values in own.items():
            named = isinstance(values, dict)
            case[part] = {name: values[name.replace("_", ".")] for name in case[part]} if named else values
    rounded = json.loads(json.dumps(document), parse_float=lambda text: float(f"{float(text):.7g}"))
    FILE.write_text(json.dumps(rounded, separators=(",", ":")).replace('{"data"', '\n{"data"') + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
