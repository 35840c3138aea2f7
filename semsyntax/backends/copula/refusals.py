"""What a copula model cannot hold."""

from collections.abc import Iterator

from semsyntax.compiler.settings import Settings
from semsyntax.errors import SpecificationError
from semsyntax.ir.distributions import CLASSES, canonical
from semsyntax.ir.specification import Specification
from semsyntax.ir.table import ParameterTable, Row
from semsyntax.syntax import print_distribution
from semsyntax.syntax.diagnostics import Diagnostic, specification_error
from semsyntax.syntax.nodes import Distribution, Span

_ON_COEFFICIENTS = ("gdp", "normal")
_PRIORS = {
    **dict.fromkeys(("loadings", "cross_loadings", "regressions"), _ON_COEFFICIENTS),
    **dict.fromkeys(("factor_correlations", "residual_correlations"), ("lkj",)),
    "precision": ("g_wishart",),
}
_OWN_MARGINS = "Each item has a margin of its own in each group, which takes up its location and scale."
_UNIT_VARIANCES = "Every variable has variance 1, so the residual variances follow from the other parameters."
_UNEQUAL = {
    **dict.fromkeys(("intercepts", "means", "thresholds"), _OWN_MARGINS),
    **dict.fromkeys(("residuals", "lv.variances"), _UNIT_VARIANCES),
}


def unsupported(what: str, span: Span | None, hint: str = "") -> Diagnostic:
    return Diagnostic(f"The copula sampler does not support {what}.", span, hint)


def refuse(specification: Specification, faults: list[Diagnostic]) -> None:
    if faults:
        raise specification_error(specification.model.source, list(dict.fromkeys(faults)))


def refuse_annotations(specification: Specification, settings: Settings) -> None:
    """What can be told before there is a table."""
    options, annotations = specification.options, specification.annotations
    if options.preset == "growth" or options.meanstructure:
        what = "growth models" if options.preset == "growth" else "meanstructure=True"
        raise SpecificationError(f"The copula sampler does not support {what}. {_OWN_MARGINS}")
    for name in ("marker_int_zero", "int_lv_free"):
        if getattr(options, name):
            raise SpecificationError(f"The copula sampler does not support {name}=True. {_OWN_MARGINS}")
    if not options.is_on("auto_var"):
        raise SpecificationError(f"The copula sampler needs auto_var=True. {_UNIT_VARIANCES}")
    if options.auto_cov_x:
        raise SpecificationError("The copula sampler does not support auto_cov_x=True. Write the covariances.")
    if settings.normal_scores and not any(m.kind in ("rank", "count") for m in annotations.margins.values()):
        raise SpecificationError("normal_scores=True is for rank and count margins, and the model has none.")
    equal = annotations.equal.items()
    faults = [unsupported(f"equal {word}", span, _UNEQUAL[word]) for word, span in equal if word in _UNEQUAL]
    for name, prior in annotations.priors.items():
        if name not in _PRIORS and name in CLASSES:
            faults.append(unsupported(f"a prior on {name}", prior.span, f"It takes priors on {', '.join(_PRIORS)}."))
        elif name != "precision" and name in _PRIORS and "precision" in annotations.priors:
            hint = "The G-Wishart prior covers all parameters. Keep one of the two."
            faults.append(unsupported(f"a prior on {name} beside one on the precision", prior.span, hint))
    refuse(specification, faults)


def table_faults(table: ParameterTable) -> Iterator[Diagnostic]:
    for name, prior in table.specification.annotations.priors.items():
        yield from _prior_faults(prior, _PRIORS[name], name)
    for row in table.rows:
        if row.user and row.op in ("~1", "|", "~*~"):
            what = {"~1": "intercepts", "|": "thresholds", "~*~": "scales"}[row.op]
            yield unsupported(f"{what} (`{row.name}`)", row.span, _OWN_MARGINS)
        elif row.prior is not None and row.op == "~~":
            hint = "Use `@prior factor_correlations` or `@prior residual_correlations`."
            yield unsupported(f"a prior on `{row.name}` alone", row.span, _UNIT_VARIANCES if row.is_variance else hint)
        elif row.prior is not None:
            yield from _prior_faults(row.prior, _ON_COEFFICIENTS, f"`{row.name}`")


def variance_fault(row: Row, what: str) -> Diagnostic:
    hint = f"{_UNIT_VARIANCES} Constrain the loadings instead: a reliability of 0.81 is a loading of 0.9."
    return unsupported(f"{what} (`{row.name}`)", row.span, hint)


def _prior_faults(prior: Distribution, allowed: tuple[str, ...], subject: str) -> Iterator[Diagnostic]:
    if canonical(prior).name not in allowed or any(isinstance(a, Distribution) for a in prior.arguments):
        hint = f"Use {' or '.join(allowed)}, with numbers as arguments."
        yield unsupported(f"the prior {print_distribution(prior)} on {subject}", prior.span, hint)
