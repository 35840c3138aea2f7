"""Records lavaan's products, conditional fits and missing predictors in tests/reference/predictors.json.

Needs R with lavaan 0.7-2.
"""

import json

from tests.benchmarks.harness import r_options, run_r
from tests.reference import FOLDER, load_data

HS, GAPS, ORDINAL = "holzinger_swineford", "holzinger_swineford_missing", "holzinger_swineford_ordinal"
MIMIC = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\nvisual ~ sex + ageyr\ntextual ~ ageyr"
SMALL = "visual =~ x1 + x2 + x3\nvisual ~ agemo + ageyr\nx4 ~ visual"
PATHS = "x6 ~ x2 + x4 + x5\nx9 ~ x6 + x3"
MODERATED = "x4 ~ x1 + x2 + x1:x2 + x1:x1\nx6 ~ x4 + x1"
ITEMS = ["x1", "x2", "x3", "x4"]
GIVEN, NO_SLOPES = {"conditional_x": True}, {"baseline_conditional_x_free_slopes": False}
EQUAL = {"group": "school", "group_equal": ["loadings", "intercepts"]}

CASES = {
    "product_groups": (HS, MODERATED, {"group": "school", "group_equal": "regressions", "group_partial": "x4~x1:x2"}),
    "product_mlm": (HS, MODERATED, {"estimator": "MLM"}),
    "product_mlr_gaps": (GAPS, MODERATED, {"estimator": "MLR", "missing": "fiml"}),
    "product_random": (GAPS, MODERATED, {"fixed_x": False, "missing": "fiml"}),
    "product_gls": (HS, MODERATED, {"estimator": "GLS"}),
    "product_ordinal": (ORDINAL, "f =~ x1 + x2 + x3\nf ~ sex + agemo + sex:agemo", {"ordered": ITEMS[:3]}),
    "product_by_hand": (HS, "x4 ~ x1 + x2\nx6 ~ x4 + x2 + x4:x2\nx4 + x2 + x1 ~~ x4:x2\nx1 ~~ x2", {}),
    "conditional": (HS, MIMIC, GIVEN),
    "conditional_no_slopes": (HS, MIMIC, GIVEN | NO_SLOPES),
    "conditional_mlm": (HS, MIMIC, GIVEN | {"estimator": "MLM"}),
    "conditional_mlm_no_slopes": (HS, SMALL, GIVEN | NO_SLOPES | {"estimator": "MLM"}),
    "conditional_mlmv_groups": (HS, SMALL, GIVEN | {"estimator": "MLMV", "group": "school", "group_equal": "loadings"}),
    "conditional_mlr": (HS, SMALL, GIVEN | {"estimator": "MLR"}),
    "conditional_gaps": (GAPS, SMALL, GIVEN | {"missing": "fiml"}),
    "conditional_mlr_gaps": (GAPS, SMALL, GIVEN | {"estimator": "MLR", "missing": "fiml"}),
    "conditional_gls": (HS, SMALL, GIVEN | {"estimator": "GLS"}),
    "conditional_gls_no_slopes": (HS, SMALL, GIVEN | NO_SLOPES | {"estimator": "GLS"}),
    "conditional_wls": (HS, MIMIC, GIVEN | {"estimator": "WLS"}),
    "conditional_wlsm_groups": (HS, SMALL, GIVEN | EQUAL | {"estimator": "WLSM", "ordered": False}),
    "conditional_ulsm": (HS, SMALL, GIVEN | {"estimator": "ULSM", "ordered": False}),
    "ordinal_no_slopes": (ORDINAL, SMALL, NO_SLOPES | {"ordered": ITEMS}),
    "ordinal_joint": (ORDINAL, SMALL, {"ordered": ITEMS, "conditional_x": False}),
    "ordinal_joint_fixed": (ORDINAL, SMALL, {"ordered": ITEMS, "conditional_x": False, "fixed_x": True}),
    "missing_x_mlr": (GAPS, PATHS, {"missing": "ml.x", "estimator": "MLR"}),
    "missing_x_expected": (GAPS, PATHS, {"missing": "fiml.x", "information": "expected"}),
    "missing_x_groups": (GAPS, "f =~ x4 + x5 + x6\nf ~ x2 + x3", EQUAL | {"missing": "fiml.x"}),
    "missing_x_product": (GAPS, MODERATED, {"missing": "fiml.x"}),
}
MEASURES = "npar ntotal chisq df baseline.chisq baseline.df cfi rmsea logl aic chisq.scaled baseline.chisq.scaled"
CONTINUOUS = "srmr rmr crmr srmr_bentler_nomean gfi_lisrel agfi_lisrel cfi.robust rmsea.robust"

SCRIPT = """
output <- lapply(input$cases, function(case) {
    fit <- do.call("sem", c(list(model = case$model, data = read.csv(paste0(case$data, ".csv"))), case$options))
    rows <- parTable(fit)
    rows$std_all <- standardizedSolution(fit, se = FALSE, remove.eq = FALSE)$est.std
    rows$free <- rows$free > 0
    all <- fitMeasures(fit)
    wanted <- c(input$measures, if (!length(lavNames(fit, "ov.ord"))) input$continuous)
    list(
        estimates = rows[rows$op != "==", c("lhs", "op", "rhs", "group", "free", "est", "se", "std_all")],
        measures = as.list(all[names(all) %in% wanted & !is.na(all)])
    )
})
"""


def main():
    cases = {name: dict(zip(("data", "model", "options"), case)) for name, case in CASES.items()}
    for_r = {name: case | {"options": r_options(case["options"])} for name, case in cases.items()}
    payload = {"cases": for_r, "measures": MEASURES.split(), "continuous": CONTINUOUS.split()}
    output = run_r(SCRIPT, payload, {name: load_data(name) for name in (HS, GAPS, ORDINAL)})
    lines = []
    for name, case in cases.items():
        found = output[name]["measures"].items()
        measures = {key.replace(".", "_").removesuffix("_lisrel"): value for key, value in found}
        lacking = ("gfi", "agfi") * (case["data"] == GAPS)
        lacking += ("cfi_robust", "rmsea_robust") * ("chisq_scaled" not in measures)
        measures = {key: value for key, value in measures.items() if key not in lacking}
        record = {"call": "sem", **case, "measures": measures, "estimates": output[name]["estimates"]}
        rounded = json.loads(json.dumps(record), parse_float=lambda text: round(float(text), 6))
        lines.append(f'"{name}":{json.dumps(rounded, separators=(",", ":"))}')
    (FOLDER / "predictors.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
