"""The prior of each free parameter. Those of loadings and regressions are on the unscaled coefficients."""

from semsyntax.ir.distributions import canonical
from semsyntax.ir.priors import prior_class, stated_priors
from semsyntax.ir.table import ParameterTable
from semsyntax.syntax import print_distribution
from semsyntax.syntax.nodes import Distribution

# The shape and rate of the gamma prior on the scale of a factor's loadings. At its mode, their mean size is that under
# the gdp(3, 1) of Murray et al. Their tails are lighter, or a wider scale would slow the mixing of high loadings.
LEARNED_SCALE = (2.0, 0.4)
REGRESSION_SCALE = 2.0  # before collinearity and a close fit widen it
_DEFAULTS = {
    "=~": Distribution("gdp", (6.0, 5.0)),  # the scale only starts here
    "~": Distribution("gdp", (3.0, REGRESSION_SCALE)),
    "~~": Distribution("lkj", (1.0,)),
}
_DEFAULT_TEXTS = {"=~": "gdp(6, s), with s ~ gamma(2, 0.4) for each factor", "~": "gdp(3, 2*sqrt(VIF/(1 - R2)))"}
# Cui et al. ask for uniform correlations. That takes the dimension plus one as a Wishart's degrees of freedom,
# which is 2 in the density of their Definition 2.
_UNIFORM_DOF = 2.0


def wishart_dof(table: ParameterTable) -> float:
    """Zero if there is no G-Wishart prior."""
    prior = table.specification.annotations.priors.get("precision")
    return 0.0 if prior is None else (*numbers(prior), _UNIFORM_DOF)[0]


def parameter_priors(table: ParameterTable) -> list[Distribution]:
    stated = stated_priors(table)
    return [canonical(stated.get(row.index, _DEFAULTS[row.op])) for row in table.representatives()]


def by_default(table: ParameterTable, op: str) -> list[int]:
    """The free parameters of one operator on which the model states no prior."""
    stated = stated_priors(table)
    rows = [] if wishart_dof(table) else table.representatives()
    return [row.index for row in rows if row.op == op and row.index not in stated]


def lopsided(table: ParameterTable) -> list[int]:
    """The free parameters whose prior is not centred on zero."""
    return [k for k, prior in enumerate(parameter_priors(table)) if prior_mean(prior) != 0]


def numbers(prior: Distribution) -> tuple[float, ...]:
    return tuple(float(value) for value in prior.arguments if not isinstance(value, Distribution))


def prior_mean(prior: Distribution) -> float:
    return numbers(prior)[0] if prior.name == "normal" else 0.0


def describe_priors(table: ParameterTable) -> list[tuple[str, str]]:
    if dof := wishart_dof(table):
        return [("precision", f"g_wishart({dof:g})")]
    texts = [print_distribution(prior) for prior in parameter_priors(table)]
    for op, text in _DEFAULT_TEXTS.items():
        for k in by_default(table, op):
            texts[k] = text
    lines = {}
    for row in table.rows:
        if row.free:
            subject = prior_class(table, row) if row.prior is None else table.describe(row)
            lines[subject if row.op == "~~" else f"{subject} (unscaled)"] = texts[row.index]
    return list(lines.items())
