"""Writes tests/reference/survey.json: survey designs by lavaan 0.7-2 and by R's survey package, on simulated data."""

import json

import numpy as np
import pandas as pd

from tests.benchmarks.harness import r_options, run_r
from tests.reference import FOLDER

FACTOR = "f =~ y1 + y2 + y3 + y4"
MIMIC = FACTOR + "\nf ~ x1 + x2"
GAPS = "f =~ m1 + m2 + m3 + y4\nf ~ x1"
ITEMS = "f =~ o1 + o2 + o3 + o4"
ORDERED = {"ordered": ["o1", "o2", "o3", "o4"]}
W, C = {"sampling_weights": "w"}, {"cluster": "school"}
EQUAL = {"group": "sector", "group_equal": ["loadings", "intercepts"]}
FIML, MLR, CONTINUOUS = {"missing": "fiml"}, {"estimator": "MLR"}, {"ordered": False}
LAVAAN = {
    "weights": (MIMIC, W),
    "clusters": (MIMIC, C),
    "both": (MIMIC, W | C),
    "weights_gaps": (GAPS, W | FIML),
    "both_gaps": (GAPS, W | C | FIML | MLR),
    "both_listwise": (GAPS, W | C | {"missing": "listwise"}),
    "both_random_x": (MIMIC, W | C | {"fixed_x": False}),
    "total": (FACTOR, W | EQUAL | {"sampling_weights_normalization": "total"}),
    "unscaled": (FACTOR, W | {"sampling_weights_normalization": "none"}),
    "mlm_clusters": (MIMIC, C | {"estimator": "MLM"}),
    "mlm_clusters_groups": (FACTOR, C | EQUAL | {"estimator": "MLM"}),
    "mlm_weights": (MIMIC, W | {"estimator": "MLM"}),
    "mlmv_weights": (FACTOR, W | EQUAL | {"estimator": "MLMV"}),
    "both_groups": (MIMIC, W | C | EQUAL | MLR),
    "clusters_gaps_groups": (GAPS, C | FIML | EQUAL),
    "wlsmv_weights": (MIMIC, W | CONTINUOUS | {"estimator": "WLSMV"}),
    "dwls_weights": (FACTOR, W | CONTINUOUS | {"estimator": "DWLS"}),
    "wls_weights": (FACTOR, W | {"estimator": "WLS"}),
    "gls_weights": (FACTOR, W | {"estimator": "GLS"}),
    "ordinal_clusters": (ITEMS, C | ORDERED),
    "ordinal_both": (ITEMS, W | C | ORDERED),
    "ordinal_predictors": (ITEMS + "\nf ~ x1 + x2", W | C | ORDERED),
    "ordinal_mixed": ("f =~ o1 + o2 + y3 + y4", W | C | {"ordered": ["o1", "o2"]}),
    "ordinal_groups": (ITEMS, W | C | ORDERED | {"group": "sector", "group_equal": ["loadings"]}),
    "ordinal_pairwise": ("f =~ p1 + p2 + o3 + o4", W | {"ordered": ["p1", "p2", "o3", "o4"], "missing": "pairwise"}),
    "ordinal_frequencies": (
        ITEMS,
        ORDERED
        | {"sampling_weights": "count", "sampling_weights_type": "frequency", "sampling_weights_normalization": "none"},
    ),
}
TIED = "f =~ y1 + a*y2 + a*y3 + a*y4\nf ~ x1 + x2"
NESTED = {
    "mlr": (MIMIC, TIED, W | C),
    "mlm": (MIMIC, TIED, C | {"estimator": "MLM"}),
    "ordinal": (ITEMS, "f =~ o1 + a*o2 + a*o3 + a*o4", W | C | ORDERED),
}
# A model, and the same as a formula for svyglm or as means for svymean.
DESIGNS = {
    "strata": {"strata": "region"},
    "weights_strata": W | {"strata": "region"},
    "weights_clusters": W | C,
    "all": W | C | {"strata": "region"},
    "repeated_codes": W | {"cluster": "code", "strata": "region"},
}
MEASURES = """npar ntotal chisq df baseline.chisq cfi rmsea srmr logl bic chisq.scaled baseline.chisq.scaled cfi.scaled
rmsea.scaled cfi.robust rmsea.robust""".split()  # noqa: SIM905

SCRIPT = """
data <- read.csv("data.csv")
fitted <- function(model, options) do.call("sem", c(list(model = model, data = data), options))
fits <- lapply(input$fits, function(case) {
    fit <- fitted(case$model, case$options)
    rows <- parTable(fit)
    rows$free <- rows$free > 0
    all <- fitMeasures(fit)
    list(
        estimates = rows[rows$free, c("lhs", "op", "rhs", "group", "free", "est", "se")],
        measures = as.list(all[names(all) %in% input$measures & !is.na(all)])
    )
})
nested <- lapply(input$nested, function(case) {
    free <- fitted(case$free, case$options)
    tied <- fitted(case$tied, case$options)
    score <- lavTestScore(tied)$test
    added <- lavTestScore(free, add = case$add)$test
    list(
        difference = lavTestLRT(free, tied)[2, "Chisq diff"],
        wald = lavTestWald(free, ".p2. == .p3.; .p2. == .p4.")$stat,
        score = score$X2[score$test == "score.scaled"],
        index = added$X2[added$test == "score.scaled"]
    )
})
suppressMessages(library(survey))
designs <- lapply(input$designs, function(options) {
    named <- function(column, otherwise) if (is.null(column)) otherwise else reformulate(column)
    design <- svydesign(
        named(options$cluster, ~1), strata = named(options$strata, NULL),
        weights = named(options$sampling.weights, ~1), data = data, nest = TRUE
    )
    glm <- function(formula) {
        fit <- svyglm(formula, design)
        list(est = unname(coef(fit)), vcov = unname(vcov(fit)))
    }
    list(
        regression = glm(y1 ~ x1 + x2),
        domain = glm(m1 ~ x1 + x2),
        groups = glm(y1 ~ 0 + sex + sex:x1)
    )
})
output <- list(fits = fits, nested = nested, designs = designs)
"""


def pupils():
    """80 schools of 3 to 9 pupils in 8 regions. A school has one sector and both sexes; weights depend on y1."""
    rng = np.random.default_rng(16)
    school = np.arange(80).repeat(rng.integers(3, 10, 80))
    n = len(school)

    def draw(share):
        return np.sqrt(share) * rng.normal(size=80)[school] + np.sqrt(1 - share) * rng.normal(size=n)

    data = pd.DataFrame({"school": school, "region": school % 8, "code": school // 8})
    data["sector"], data["sex"] = np.where(school < 45, "public", "private"), np.resize(["f", "m", "m", "f", "f"], n)
    data["x1"], data["x2"] = draw(0.5), rng.integers(2, size=n)
    factor = 0.4 * data["x1"] + 0.3 * data["x2"] + 0.1 * data["region"] + draw(0.3)
    for k, loading in enumerate([1, 0.8, 0.9, 0.7], 1):
        data[f"y{k}"] = loading * factor + 0.8 * draw(0.2) * np.sqrt(6 / rng.chisquare(6, n))
        data[f"o{k}"] = np.searchsorted([0.4] if k == 4 else [-0.3, 0.5, 1.3], data[f"y{k}"])
    for k in (1, 2, 3):
        data[f"m{k}"] = data[f"y{k}"].mask(rng.random(n) < 0.1 + 0.15 * (data["y4"] > 1))
    for k in (1, 2):
        data[f"p{k}"] = data[f"o{k}"].mask(rng.random(n) < 0.15)
    data["w"] = 20 * np.exp(0.2 * data["y1"].clip(-3, 3) + 0.3 * draw(0.5) + 0.5 * (school < 45))
    data["count"] = rng.integers(1, 4, n)
    return data.round(2)


def main():
    data = pupils()
    data.to_csv(FOLDER / "data" / "pupils.csv", index=False, float_format="%g")
    added = {"ordinal": "o1 ~~ o2"}
    payload = {
        "fits": {name: {"model": model, "options": r_options(own)} for name, (model, own) in LAVAAN.items()},
        "nested": {
            name: {"free": free, "tied": tied, "options": r_options(own), "add": added.get(name, "y1 ~~ y2")}
            for name, (free, tied, own) in NESTED.items()
        },
        "designs": {name: r_options(own) for name, own in DESIGNS.items()},
        "measures": MEASURES,
    }
    output = run_r(SCRIPT, payload, {"data": data})
    for name, (model, options) in LAVAAN.items():
        case = output["fits"][name]
        case["measures"] = {key.replace(".", "_"): value for key, value in case["measures"].items()}
        if name == "wlsmv_weights":  # the baseline's factor is exactly 1, for which lavaan gives the plain CFI
            del case["measures"]["cfi_robust"]
        case |= {"call": "sem", "data": "pupils", "model": model, "options": options}
    for name, (free, tied, options) in NESTED.items():
        output["nested"][name] |= {"free": free, "tied": tied, "options": options}
    for name, options in DESIGNS.items():
        output["designs"][name]["options"] = options
    rounded = json.loads(json.dumps(output), parse_float=lambda text: float(f"{float(text):.9g}"))
    parts = (
        f'"{part}":{{\n' + ",\n".join(f'"{k}":{json.dumps(v, separators=(",", ":"))}' for k, v in cases.items()) + "\n}"
        for part, cases in rounded.items()
    )
    (FOLDER / "survey.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    main()
