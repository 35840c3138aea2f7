"""Records what lavaan, GPArotation and stats::promax give, in tests/reference/efa.json. Needs R with all three."""

import json

from tests.benchmarks.harness import r_options, run_r
from tests.reference import FOLDER, HS_MODEL, load_data

HS, GAPS, ORDINAL = "holzinger_swineford", "holzinger_swineford_missing", "holzinger_swineford_ordinal"
NINE = [f"x{k}" for k in range(1, 10)]
BFI = [f"{trait}{k}" for trait in "ACENO" for k in range(1, 6)]
PAIR = 'efa("a")*f1 + efa("a")*f2 =~ x1 + x2 + x3 + x4 + x5 + x6\n'
TRIPLE = f'efa("a")*f1 + efa("a")*f2 + efa("a")*f3 =~ {" + ".join(NINE)}\n'
TRAITS = "".join(
    f'efa("{name}")*{name}1 + efa("{name}")*{name}2 =~ {" + ".join(items)}\n'
    for name, items in (("f", BFI[:10]), ("g", BFI[10:20]))
)

ANALYSES = {
    "geomin": (HS, NINE, 3, {}),
    "varimax": (HS, NINE, 3, {"rotation": "varimax"}),
    "promax": (HS, NINE, 3, {"rotation": "promax"}),
    "oblimin": (HS, NINE, 3, {"rotation": "oblimin"}),
    "none": (HS, NINE, 2, {"rotation": "none"}),
    "orthogonal_geomin": (HS, NINE, 3, {"rotation_args": {"orthogonal": True, "geomin_epsilon": 0.01}}),
    "weighted": (
        HS,
        NINE,
        3,
        {"rotation": "oblimin", "rotation_args": {"row_weights": "kaiser", "oblimin_gamma": -0.5}},
    ),
    "raw_metric": (HS, NINE, 3, {"rotation_args": {"std_ov": False, "order_lv_by": "sumofsquares"}}),
    "one_factor": ("bfi", BFI[:5], 1, {"missing": "listwise"}),
    "heywood": (HS, NINE, 4, {}),
    "robust": (GAPS, NINE, 3, {"estimator": "MLR", "missing": "fiml"}),
    "ordinal": (ORDINAL, NINE, 3, {"ordered": True}),
    "bfi": ("bfi", BFI, 5, {"missing": "listwise"}),
    "bfi_promax": ("bfi", BFI, 5, {"missing": "listwise", "rotation": "promax", "se": "none"}),
}
MODELS = {
    "varimax": (HS, TRIPLE, {"rotation": "varimax"}),
    "robust": (GAPS, TRIPLE, {"estimator": "MLR", "missing": "fiml"}),
    "predictors": (HS, PAIR + "speed =~ x7 + x8 + x9\nspeed ~ b1*f1 + b2*f2\ngap := b1 - b2", {}),
    "covariates": (HS, PAIR + "f1 + f2 ~ ageyr + sex", {"meanstructure": True}),
    "beside": (GAPS, PAIR + "speed =~ x7 + x8 + x9", {"rotation": "oblimin", "missing": "fiml"}),
    "blocks": ("bfi", TRAITS + "g1 + g2 ~ f1 + f2\nA1 ~~ A2", {"missing": "listwise"}),
    "configural": (HS, TRIPLE, {"group": "school", "rotation": "oblimin"}),
    "shared": (
        HS,
        TRIPLE,
        {"group": "school", "group_equal": ["loadings", "intercepts"], "rotation_args": {"std_ov": False}},
    ),
    "theta": (ORDINAL, PAIR + "speed =~ x7 + x8 + x9", {"ordered": True, "parameterization": "theta"}),
    "ordinal_covariates": (ORDINAL, PAIR + "f1 + f2 ~ ageyr", {"ordered": NINE[:6]}),
}
SCORES = {
    "plain": (HS, HS_MODEL, {}),
    "incomplete": (GAPS, HS_MODEL, {"missing": "fiml"}),
    "groups": (HS, HS_MODEL, {"group": "school", "group_equal": ["loadings", "intercepts"]}),
    "covariates": (HS, HS_MODEL + "visual + speed ~ ageyr + sex", {}),
    "covariates_means": (HS, HS_MODEL + "visual + speed ~ ageyr + sex\nx2 ~ sex", {"meanstructure": True}),
    "outcome": (HS, "f =~ x1 + x2 + x3\ng =~ x4 + x5 + x6\nx9 ~ f + g\nx1 ~~ x4", {"meanstructure": True}),
    "rotated": (HS, TRIPLE, {}),
}

SCRIPT = """
set.seed(1)
table <- function(fit) {
    rows <- parTable(fit)
    rows[rows$op != "==", names(rows) %in% c("lhs", "op", "rhs", "group", "est", "se")]
}
measures <- function(fit) {
    robust <- if (length(lavInspect(fit, "test")) > 1) c("chisq.scaled", "rmsea.robust")
    as.list(fitMeasures(fit, c("npar", "df", "chisq", "cfi", "srmr", robust)))
}
read <- function(case) read.csv(paste0(case$data, ".csv"))
analyse <- function(case) {
    fit <- do.call("efa", c(list(data = read(case)[case$items], nfactors = case$factors), case$options))[[1]]
    rows <- standardizedSolution(fit)
    rows <- rows[rows$op %in% c("=~", "~~"), names(rows) %in% c("lhs", "op", "rhs", "est.std", "se")]
    list(standardized = rows, measures = measures(fit))
}
model <- function(case, ...) do.call("sem", c(list(model = case$model, data = read(case), ...), case$options))
score <- function(case) {
    fit <- model(case, se = "none")
    lapply(c(regression = "regression", bartlett = "Bartlett"), function(method) {
        scores <- lavPredict(fit, method = method)
        if (is.list(scores)) scores <- do.call(rbind, scores)[order(unlist(lavInspect(fit, "case.idx"))), ]
        unname(unclass(scores)[seq(1, 301, by = 12), ])
    })
}
unrotated <- unclass(factanal(na.omit(read.csv("bfi.csv")[input$bfi]), 5, rotation = "none")$loadings)
best <- function(rotate, ...) {
    tries <- lapply(1:10, function(k) rotate(unrotated, Tmat = GPArotation::Random.Start(5), maxit = 5000, ...))
    unname(unclass(tries[[which.min(sapply(tries, function(own) tail(own$Table[, 2], 1)))]]$loadings))
}
output <- list(
    source = sprintf(
        "lavaan %s, GPArotation %s, R %s", packageVersion("lavaan"), packageVersion("GPArotation"), getRversion()
    ),
    analyses = lapply(input$analyses, analyse),
    models = lapply(input$models, function(case) {
        case$options$rotation.args$rstarts <- 6
        fit <- model(case, se = "none")
        # lavaan's errors are off by up to 15% if loadings are standardized for the rotation, and exact if not.
        case$options$rotation.args$std.ov <- FALSE
        raw <- model(case)
        list(estimates = table(fit), raw_metric = table(raw), measures = measures(raw))
    }),
    scores = lapply(input$scores, score),
    rotations = list(
        unrotated = unname(unrotated),
        varimax = best(GPArotation::Varimax, normalize = TRUE),
        oblimin = best(GPArotation::oblimin),
        geomin = best(GPArotation::geominQ, delta = 0.001),
        orthogonal_geomin = best(GPArotation::geominT, delta = 0.01),
        promax = unname(unclass(promax(unrotated)$loadings)),
        converged_promax = unname(unclass(promax(varimax(unrotated, eps = 1e-14)$loadings)$loadings))
    )
)
"""


def for_r(cases):
    def nested(options):
        return r_options({name: r_options(own) if isinstance(own, dict) else own for name, own in options.items()})

    return {name: {**case, "options": nested(case["options"])} for name, case in cases.items()}


def main():
    cases = {
        kind: {name: dict(zip(fields, case)) for name, case in own.items()}
        for kind, own, fields in (
            ("analyses", ANALYSES, ("data", "items", "factors", "options")),
            ("models", MODELS, ("data", "model", "options")),
            ("scores", SCORES, ("data", "model", "options")),
        )
    }
    frames = {name: load_data(name) for name in (HS, GAPS, ORDINAL, "bfi")}
    output = run_r(SCRIPT, {"bfi": BFI, **{kind: for_r(own) for kind, own in cases.items()}}, frames)
    for kind, own in cases.items():
        output[kind] = {name: case | output[kind][name] for name, case in own.items()}
    rounded = json.loads(json.dumps(output), parse_float=lambda text: round(float(text), 6))
    (FOLDER / "efa.json").write_text(json.dumps(rounded, separators=(",", ":")).replace("]},", "]},\n") + "\n")


if __name__ == "__main__":
    main()
