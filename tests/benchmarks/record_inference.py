"""Records lavaan's and semTools's inferences in tests/reference/inference.json, which the test suite reads."""

import json

from tests.benchmarks.harness import r_options, run_r
from tests.reference import FOLDER, load_data

COMPLETE, HOLES, ORDINAL = (f"holzinger_swineford{suffix}" for suffix in ("", "_missing", "_ordinal"))
TWO = "f =~ x1 + x2 + x3\ng =~ x4 + x5 + x6\n"
LABELLED = "f =~ x1 + a*x2 + b*x3\ng =~ x4 + c*x5 + d*x6\n"
PATHS = LABELLED + "f ~ p*ageyr\ng ~ q*f + r*ageyr\nindirect := p*q\ntotal := r + p*q\n"
ITEMS = [f"x{k}" for k in range(1, 7)]
GROUPS, STRONG = {"group": "school"}, {"group_equal": ["loadings", "intercepts"]}
THETA = {"ordered": ITEMS, "parameterization": "theta", **GROUPS}

# The model, its data and options; then what makes the stricter model: more text, and more options.
CASES = {
    "ml": (PATHS, COMPLETE, {}, "a == b\nc == 2*d*a", {}),
    "ml_groups": (TWO, COMPLETE, GROUPS, "", STRONG),
    "ml_three_groups": (TWO, "ages", {"group": "age"}, "", {"group_equal": ["loadings"]}),
    "fiml": (LABELLED, HOLES, {"missing": "fiml"}, "a == c\nb == d", {}),
    "mlm": (LABELLED, COMPLETE, {"estimator": "MLM"}, "a == c\nb == d", {}),
    "mlr_groups": (TWO, HOLES, {"estimator": "MLR", "missing": "fiml", **GROUPS}, "", STRONG),
    "wlsmv": (LABELLED, ORDINAL, {"ordered": ITEMS}, "a == c\nb == d", {}),
    "wlsmv_groups": (TWO, ORDINAL, THETA, "", {"group_equal": ["loadings", "thresholds"]}),
}

SCRIPT = """
tidy <- function(rows, columns) {
    rows <- as.data.frame(rows)
    if (is.null(rows$group)) rows$group <- 1
    rows <- rows[, c("lhs", "op", "rhs", "group", columns)]
    rows[columns] <- signif(rows[columns], 6)
    names(rows) <- sub(".", "_", names(rows), fixed = TRUE)
    rows
}
output <- lapply(input, function(case) {
    data <- read.csv(paste0(case$data, ".csv"))
    free <- do.call("sem", c(list(model = case$model, data = data), case$r_options))
    strict <- do.call("sem", c(list(model = case$strict_model, data = data), case$r_strict_options))
    difference <- lavTestLRT(free, strict)
    score <- lavTestScore(strict)
    reliability <- if (length(lavNames(free, "ov.x"))) list() else semTools::reliability(free)  # it takes no covariates
    if (!is.list(reliability)) reliability <- list(reliability)
    list(
        source = paste("lavaan", packageVersion("lavaan"), "and semTools", packageVersion("semTools")),
        difference = as.list(difference[2, c("Chisq diff", "Df diff", "Pr(>Chisq)")]),
        score_total = score$test$X2, score_each = score$uni$X2,
        modifications = tidy(modindices(free, minimum.value = 2), c("mi", "epc", "sepc.lv", "sepc.all")),
        standardized = tidy(standardizedSolution(strict), c("est.std", "se")),
        wald = if (grepl("a*", case$model, fixed = TRUE)) lavTestWald(free, "a == c\\nb*d == 1")$stat,
        reliability = unname(lapply(reliability, function(own) as.data.frame(t(own))))
    )
})
"""


def inference_data(name):
    if name != "ages":
        return load_data(name)
    return load_data(COMPLETE).assign(age=lambda frame: frame["ageyr"].clip(12, 14))


if __name__ == "__main__":
    cases, payload = {}, {}
    for name, (model, data, options, text, more) in CASES.items():
        cases[name] = {"data": data, "model": model, "options": options}
        cases[name] |= {"strict_model": model + text, "strict_options": options | more}
        payload[name] = cases[name] | {"r_options": r_options(options), "r_strict_options": r_options(options | more)}
    found = run_r(SCRIPT, payload, {case["data"]: inference_data(case["data"]) for case in cases.values()})
    lines = (f"{json.dumps(name)}: {json.dumps(case | found[name])}" for name, case in cases.items())
    (FOLDER / "inference.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
