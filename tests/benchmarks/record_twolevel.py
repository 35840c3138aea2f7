"""Writes tests/reference/twolevel.json from lme4 and two versions of lavaan. The argument is the library of 0.7-2."""

import json
import os
import sys

from tests.backends.twolevel.twolevel_cases import LAVAAN, LME4
from tests.benchmarks.harness import r_options, run_r
from tests.reference import FOLDER, load_case

_SCRIPT = """
tight <- list(cluster = "cluster", em.h1.args = list(tol = 1e-8, max_iter = 100L))
fits <- lapply(input$lavaan, function(case)
    do.call("sem", c(list(model = case$model, data = read.csv(paste0(case$data, ".csv"))), case$options, tight)))
described <- lapply(fits, function(fit) {
    rows <- parTable(fit)
    if (is.null(rows$group)) rows$group <- 1
    rows$std_all <- standardizedSolution(fit, se = FALSE, remove.eq = FALSE)$est.std
    rows <- rows[rows$free > 0 | rows$op == ":=", c("lhs", "op", "rhs", "group", "level", "est", "se", "std_all")]
    measures <- fitMeasures(fit)
    names(measures) <- gsub(".", "_", names(measures), fixed = TRUE)
    list(estimates = rows, measures = as.list(measures[names(measures) %in% input$measures]))
})
mixed <- lapply(input$lme4, function(case) {
    fit <- lme4::lmer(as.formula(case$formula), read.csv(paste0(case$data, ".csv")), REML = FALSE,
        control = lme4::lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-9)))
    random <- as.data.frame(lme4::VarCorr(fit))$vcov
    list(logl = as.numeric(logLik(fit)), fixed = unname(lme4::fixef(fit)), random = random)
})
output <- list(
    source = paste("lavaan", packageVersion("lavaan"), "and lme4", packageVersion("lme4")),
    lavaan = described,
    lme4 = mixed,
    release = lavTestScore(fits$constrained, information = "expected")$test$X2,
    difference = lavTestLRT(fits$free, fits$tied)[2, "Chisq diff"],
    icc = as.list(lavInspect(fits$free, "icc")),
    scores = lapply(1:2, function(level) lavPredict(fits$expected, level = level)[1:10, 1]),
    residuals = lapply(resid(fits$free, "cor"), function(level) unclass(level$cov)[1:4, 1])
)
"""
# With values missing at both levels, the errors of 0.7-2 are not those of the Hessian, which 0.6.14 takes numerically.
_OLDER = """
case <- input$lavaan$gaps
fit <- sem(case$model, read.csv(paste0(case$data, ".csv")), cluster = "cluster", missing = "fiml", baseline = FALSE,
    control = list(rel.tol = 1e-12, sing.tol = 1e-16))
rows <- cbind(parTable(fit)[c("lhs", "op", "rhs", "level", "free", "est", "se")], group = 1)
rows$std_all <- standardizedSolution(fit, se = FALSE)$est.std
tight <- list(rel.tol = 1e-13, sing.tol = 1e-16)
centred <- transform(Demo.twolevel, x1 = x1 - mean(x1), x2 = x2 - mean(x2), x3 = x3 - mean(x3))
indices <- modindices(sem(input$demo, centred, cluster = "cluster", control = tight))
indices <- indices[indices$mi > 0.05, c("lhs", "op", "rhs", "group", "level", "mi", "epc")]
output <- list(gaps = rows[rows$free > 0, names(rows) != "free"], indices = indices)
"""
MEASURES = """npar df chisq baseline_chisq baseline_df logl unrestricted_logl cfi tli rmsea bic srmr_within srmr_between
chisq_scaled chisq_scaling_factor baseline_chisq_scaled cfi_robust rmsea_robust"""

if __name__ == "__main__":
    frames = {f"{k}a": data() for k, (_, data, _) in enumerate(LAVAAN.values())}
    frames |= {f"{k}b": data() for k, (_, _, data, _) in enumerate(LME4.values())}
    payload = {
        "measures": MEASURES.split(),
        "demo": load_case("twolevel_demo")["model"],
        "lavaan": {
            name: {"model": model, "data": f"{k}a", "options": r_options(options)}
            for k, (name, (model, _, options)) in enumerate(LAVAAN.items())
        },
        "lme4": {name: {"formula": case[1], "data": f"{k}b"} for k, (name, case) in enumerate(LME4.items())},
    }
    older = run_r(_OLDER, payload, frames)
    os.environ["R_LIBS"] = sys.argv[1]
    found = run_r(_SCRIPT, payload, frames) | {"indices": older["indices"]}
    found["lavaan"]["gaps"]["estimates"] = older["gaps"]
    found["source"] += "; the indices and the estimates of `gaps` are from lavaan 0.6.14"
    found = json.loads(json.dumps(found), parse_float=lambda text: float(f"{float(text):.10g}"))
    (FOLDER / "twolevel.json").write_text(json.dumps(found, separators=(",", ":")) + "\n", encoding="utf-8")
