"""The classes and distributions of priors, and which go together."""

import math
from collections.abc import Iterator
from dataclasses import replace

from semsyntax.syntax import print_distribution
from semsyntax.syntax.diagnostics import Diagnostic, offer
from semsyntax.syntax.nodes import Distribution

ARGUMENTS = {
    "normal": ("mean", "sd"),
    "student_t": ("df", "mean", "scale"),
    "gdp": ("shape", "scale"),
    "half_cauchy": ("scale",),
    "half_normal": ("scale",),
    "gamma": ("shape", "rate"),
    "beta": ("a", "b"),
    "lkj": ("eta",),
    "g_wishart": ("df",),  # which may be left out
}
REAL = ("normal", "student_t", "gdp")
POSITIVE = ("half_cauchy", "half_normal", "gamma")

# Each class of approximate invariance, with the word of `@equal` that it relaxes.
DIFFERENCES = {
    "loading_differences": "loadings",
    "intercept_differences": "intercepts",
    "regression_differences": "regressions",
}
CLASSES = {
    **dict.fromkeys(("loadings", "cross_loadings", "intercepts", "factor_means", "regressions"), REAL),
    **dict.fromkeys(("residual_sd", "factor_sd"), POSITIVE),
    **dict.fromkeys(("residual_correlations", "factor_correlations"), ("lkj", "beta")),
    **dict.fromkeys(DIFFERENCES, ("normal",)),
    "precision": ("g_wishart",),
}
HIERARCHICAL = ("cross_loadings", *DIFFERENCES)  # whose scale may have a prior of its own

# blavaan's spellings. Those of JAGS take a precision for the scale.
_SYNONYMS = {"lkj_corr": "lkj", "dgamma": "gamma", "dbeta": "beta", "dnorm": "normal"}


def canonical(prior: Distribution) -> Distribution:
    """A valid prior under the names of `ARGUMENTS`."""
    arguments = tuple(canonical(a) if isinstance(a, Distribution) else a for a in prior.arguments)
    if prior.name == "dnorm":
        assert not isinstance(arguments[1], Distribution)
        arguments = (arguments[0], arguments[1] ** -0.5)
    return replace(prior, name=_SYNONYMS.get(prior.name, prior.name), arguments=arguments)


def distribution_faults(
    prior: Distribution, allowed: tuple[str, ...], subject: str, hierarchical: bool = False, variance: bool = False
) -> Iterator[Diagnostic]:
    name = _SYNONYMS.get(prior.name, prior.name)
    if name not in ARGUMENTS:
        yield Diagnostic(f"There is no distribution {prior.name!r}.", prior.span, offer(prior.name, allowed))
    elif name not in allowed:
        hint = f"Choose from {', '.join(map(_form, allowed))}."
        if allowed == REAL and name in POSITIVE:
            hint += " To keep a parameter positive, add lower(0)."
        yield Diagnostic(f"{prior.name} has the wrong support for {subject}.", prior.span, hint)
    elif len(prior.arguments) != len(ARGUMENTS[name]) and prior != Distribution("g_wishart"):
        message = f"`{print_distribution(prior)}` has the wrong number of arguments."
        yield Diagnostic(message, prior.span, f"Write {_form(name)}.")
    elif prior.scale and not variance:
        hint = 'It serves one variance, as in x ~~ prior("gamma(1, 0.5)[sd]")*x.'
        yield Diagnostic(f"[{prior.scale}] has no meaning for {subject}.", prior.span, hint)
    else:
        yield from _argument_faults(prior, ARGUMENTS[name], hierarchical and prior.name in REAL)


def _argument_faults(prior: Distribution, names: tuple[str, ...], hierarchical: bool) -> Iterator[Diagnostic]:
    for name, value in zip(names, prior.arguments):
        subject = f"the {'precision' if (prior.name, name) == ('dnorm', 'sd') else name} of {prior.name}"
        if not isinstance(value, Distribution):
            if not math.isfinite(value) or (name != "mean" and value <= 0):
                wanted = "a finite number" if name == "mean" else "a finite number above 0"
                yield Diagnostic(f"In this prior, {subject} must be {wanted}, not {value:g}.", prior.span)
        elif hierarchical and name in ("sd", "scale"):
            yield from distribution_faults(value, (*POSITIVE, "beta"), subject)
        else:
            hint = "Only the scale of cross_loadings, or of differences between groups, can have a prior of its own."
            yield Diagnostic(f"In this prior, {subject} must be a number.", value.span or prior.span, hint)


def _form(name: str) -> str:
    return f"{name}({', '.join(ARGUMENTS[name])})"
