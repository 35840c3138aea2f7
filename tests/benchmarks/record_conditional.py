"""Records lavaan's errors, tests and z residuals of conditional ML fits in tests/reference/conditional.json.

Needs R with lavaan 0.7-2.
"""

import json

from tests.benchmarks.harness import r_options, run_r
from tests.benchmarks.record_predictors import EQUAL, GAPS, HS, SMALL
from tests.reference import FOLDER, load_data

BROWNE = ["browne.residual.adf", "browne.residual.nt", "browne.residual.nt.model"]
CASES = {
    "browne": (HS, {"test": BROWNE}),
    "browne_groups": (HS, EQUAL | {"test": BROWNE, "se": "robust.sem"}),
    "observed": (HS, {"estimator": "MLM", "information": "observed"}),
    "unstructured": (HS, {"estimator": "MLR", "h1_information": "unstructured", "observed_information": "h1"}),
    "wishart": (HS, {"estimator": "MLMVS", "likelihood": "wishart"}),
    "gaps_expected": (GAPS, {"missing": "fiml", "estimator": "MLR", "information": "expected"}),
    "gaps_yuan_bentler": (GAPS, {"missing": "fiml", "test": "yuan.bentler"}),
}
SCRIPT = """
output <- lapply(input$cases, function(case) {
    data <- read.csv(paste0(case$data, ".csv"))
    fit <- do.call("sem", c(list(model = case$model, data = data), case$options))
    rows <- parTable(fit)
    own <- lavResiduals(fit, type = "raw", summary = FALSE)
    if (!is.null(case$options[["group"]])) own <- own[[1]]
    list(
        estimates = rows[rows$op != "==" & rows$free > 0, c("lhs", "op", "rhs", "group", "est", "se")],
        tests = lapply(fit@test, function(test) test$stat),
        z = if (!anyNA(data[lavNames(fit)])) lapply(own[c("res.cov.z", "res.int.z", "res.slopes.z")], unclass)
    )
})
"""


def main():
    cases = {
        name: {"data": data, "model": SMALL, "options": {"conditional_x": True, **options}}
        for name, (data, options) in CASES.items()
    }
    for_r = {name: case | {"options": r_options(case["options"])} for name, case in cases.items()}
    output = run_r(SCRIPT, {"cases": for_r}, {name: load_data(name) for name in (HS, GAPS)})
    rounded = json.loads(json.dumps(output), parse_float=lambda text: round(float(text), 6))
    lines = (f'"{name}":{json.dumps(case | rounded[name], separators=(",", ":"))}' for name, case in cases.items())
    (FOLDER / "conditional.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
