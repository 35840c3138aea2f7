"""Records lavaan's figures for the models below in tests/reference/recorded.json, which the test suite reads."""

import json

from tests.benchmarks.harness import r_options, run_r
from tests.reference import FOLDER, HS_MODEL, load_data

COMPLETE, HOLES = "holzinger_swineford", "holzinger_swineford_missing"
MIMIC = "f =~ x1 + x2 + x3 + x9\ng =~ x4 + x5 + x6\nf ~ a*ageyr + sex\ng ~ b*f\nab := a*b"
TWO = "f =~ x1 + x2 + x3 + x9\ng =~ x4 + x5 + x6"
STRONG = {"group": "school", "group_equal": ["loadings", "intercepts"]}
CONSTRAINED = "f =~ x1 + a*x2 + b*x3 + c*x9\ng =~ x4 + x5 + x6\na + b == 2*c"
CASES = {
    "ml_covariates": (MIMIC, COMPLETE, {}),
    "ml_covariates_in_groups": (TWO + "\nf ~ c(a, a)*ageyr + sex\ng ~ c(b, d)*f\nab := a*b", COMPLETE, STRONG),
    "ml_observed_information": (MIMIC, COMPLETE, {"information": "observed"}),
    "ml_inequality": (TWO.replace("x2", "a*x2") + "\na > 0.9", COMPLETE, {}),
    "ml_bound": (TWO + "\nx1 ~~ lower(0.8)*x1", COMPLETE, {}),
    "ml_std_lv_in_groups": (TWO, COMPLETE, {**STRONG, "std_lv": True}),
    "ml_phantom": ("p =~ 0\np ~~ 0*p\np ~ x1\nx4 ~ 1*p + x2\nx5 ~ x4", COMPLETE, {}),
    "fiml_of_complete_data": (TWO, COMPLETE, {"missing": "fiml"}),
    "fiml_fixed_predictor_with_holes": ("f =~ x4 + x5 + x6\nf ~ x2 + sex", HOLES, {"missing": "fiml"}),
    "mlm_covariates": (MIMIC, COMPLETE, {"estimator": "MLM"}),
    "mlm_covariates_with_means": (MIMIC, COMPLETE, {"estimator": "MLM", "meanstructure": True}),
    "mlm_random_covariates": (MIMIC, COMPLETE, {"estimator": "MLM", "fixed_x": False}),
    "mlm_groups": (TWO + "\nf ~ ageyr", COMPLETE, {"estimator": "MLM", **STRONG}),
    "mlm_constrained": (CONSTRAINED, COMPLETE, {"estimator": "MLM"}),
    "mlr_covariates": (MIMIC, COMPLETE, {"estimator": "MLR"}),
    "mlr_random_covariates": (MIMIC, COMPLETE, {"estimator": "MLR", "fixed_x": False}),
    "mlr_groups": (TWO + "\nf ~ ageyr", COMPLETE, {"estimator": "MLR", **STRONG}),
    "mlr_constrained": (CONSTRAINED, COMPLETE, {"estimator": "MLR"}),
    "mlr_missing": (HS_MODEL, HOLES, {"estimator": "MLR", "missing": "fiml"}),
    "mlr_missing_covariates": (MIMIC, HOLES, {"estimator": "MLR", "missing": "fiml"}),
    "mlr_missing_groups": (TWO, HOLES, {"estimator": "MLR", "missing": "fiml", **STRONG}),
    "mlr_missing_predictors": (
        "f =~ x4 + x5 + x6\nf ~ x2 + x8",
        HOLES,
        {"estimator": "MLR", "missing": "fiml", "fixed_x": False},
    ),
}

SCRIPT = """
output <- lapply(input, function(case) {
    arguments <- list(model = case$model, data = read.csv(paste0(case$data, ".csv")), em.h1.tol = 1e-10)
    fit <- do.call("sem", c(arguments, case$r_options))
    rows <- parameterEstimates(fit, standardized = TRUE)
    rows <- rows[!(rows$op == "=~" & rows$lhs == rows$rhs), ]  # how lavaan declares a phantom
    if (is.null(rows$group)) rows$group <- 1
    rows <- rows[, c("lhs", "op", "rhs", "group", "est", "se", "std.all")]
    names(rows)[7] <- "std_all"
    rows[5:7] <- signif(rows[5:7], 7)
    measures <- signif(unclass(fitMeasures(fit)), 9)
    names(measures) <- gsub(".", "_", names(measures), fixed = TRUE)
    list(source = paste("lavaan", packageVersion("lavaan")), estimates = rows, measures = as.list(measures))
})
"""

if __name__ == "__main__":
    cases = {name: {"call": "sem", "model": m, "data": d, "options": o} for name, (m, d, o) in CASES.items()}
    payload = {name: {**case, "r_options": r_options(case["options"])} for name, case in cases.items()}
    found = run_r(SCRIPT, payload, {name: load_data(name) for name in (COMPLETE, HOLES)})
    lines = (f"{json.dumps(name)}: {json.dumps(case | found[name])}" for name, case in cases.items())
    (FOLDER / "recorded.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
