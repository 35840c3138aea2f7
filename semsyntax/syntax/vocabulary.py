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

ANNOTATION_EXAMPLES = {
    "@group": '@group school: Pasteur, "Grant-White"',
    "@equal": "@equal loadings, intercepts",
    "@partial": "@partial visual =~ x2, x3 ~ 1",
    "@margin": "@margin x1, x2: ordinal",
    "@family": "@family t(4)",
    "@prior": "@prior loadings: normal(0, 1)",
}
