"""The families of `@family`, and the ranges of their parameters."""

import math

from semsyntax.errors import did_you_mean
from semsyntax.syntax.diagnostics import Diagnostic
from semsyntax.syntax.nodes import Distribution

NORMAL = Distribution("normal")

# Each parameter lies above zero and below the limit given here.
PARAMETERS: dict[str, dict[str, float]] = {
    "normal": {},
    "t": {"nu": math.inf},
    "slash": {"nu": math.inf},
    "contaminated": {"xi": 1.0, "gamma": 1.0},
}


def family_faults(family: Distribution) -> list[Diagnostic]:
    limits = PARAMETERS.get(family.name)
    if limits is None:
        hint = f"The families are {', '.join(PARAMETERS)}.{did_you_mean(family.name, PARAMETERS)}"
        return [Diagnostic(f"There is no family {family.name!r}.", family.span, hint)]
    if family.scale:
        return [Diagnostic(f"A family has no scale such as [{family.scale}].", family.span)]
    if family.arguments and len(family.arguments) != len(limits):
        form = f"`{family.name}({', '.join(limits)})`, or `{family.name}` to estimate them" if limits else "`normal`"
        return [
            Diagnostic(f"The {family.name} family has the wrong number of arguments.", family.span, f"Write {form}.")
        ]
    faults = []
    for (name, limit), value in zip(limits.items(), family.arguments):
        if isinstance(value, Distribution) or not 0 < value < limit:
            allowed = "a finite number above 0" if limit == math.inf else f"between 0 and {limit:g}, both excluded"
            shown = value.name if isinstance(value, Distribution) else f"{value:g}"
            faults.append(
                Diagnostic(f"{name} of the {family.name} family must be {allowed}, not {shown}.", family.span)
            )
    return faults
