"""The words that annotations take."""

EQUAL_WORDS = (
    "loadings",
    "composite.loadings",
    "intercepts",
    "means",
    "thresholds",
    "regressions",
    "residuals",
    "residual.covariances",
    "lv.variances",
    "lv.covariances",
)
MARGINS = ("normal", "binary", "ordinal", "count", "rank")
FAMILIES = ("normal", "t", "slash", "contaminated")
PRIOR_SCALES = ("sd", "var", "prec")
DESIGN_OPTIONS = {"cluster": "cluster", "weights": "sampling_weights", "strata": "strata"}  # each one's keyword twin

ANNOTATION_EXAMPLES = {
    "@group": '@group school: Pasteur, "Grant-White"',
    "@equal": "@equal loadings, intercepts",
    "@partial": "@partial visual =~ x2, x3 ~ 1",
    "@margin": "@margin x1, x2: ordinal",
    "@family": "@family t(4)",
    "@prior": "@prior loadings: normal(0, 1)",
    "@cluster": "@cluster school",
    "@weights": "@weights w",
    "@strata": "@strata region",
}
