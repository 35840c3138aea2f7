"""The profile log-likelihood of the family's parameters (Marques, 2018, section 4.4)."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.backends.ecm.likelihood import MixtureLikelihood
from semsyntax.backends.ecm.search import maximize
from semsyntax.compiler.problem import Problem
from semsyntax.errors import ConvergenceWarning, SpecificationError, listed, warn
from semsyntax.ir.families import family_faults
from semsyntax.numerics.solution import why_unusable
from semsyntax.syntax.nodes import Distribution

_SHARES = (0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4)
GRIDS = {"nu": (*range(1, 11), 12, 15, 20, 30, 50), "xi": _SHARES, "gamma": _SHARES}


def profile_table(problem: Problem, parameters: np.ndarray, converged: bool, given: Mapping[str, Any]) -> pd.DataFrame:
    likelihood = MixtureLikelihood(problem.with_sample(problem.sample, parameters if converged else None))
    family = likelihood.family
    if not family.ranges:
        raise SpecificationError("The normal family has no parameter to profile. Fit with `@family t`, for instance.")
    if strangers := [name for name, values in given.items() if values is not None and name not in family.ranges]:
        raise SpecificationError(f"The {family.name} family has {listed(family.ranges)}, not {listed(strangers)}.")
    points = list(product(*(_grid(name, given[name]) for name in family.ranges)))
    for point in points:
        if faults := family_faults(Distribution(family.name, point)):
            raise SpecificationError(faults[0].message)
    table = pd.DataFrame(points, columns=list(family.ranges))
    maxima = (maximize(likelihood.under(type(family)(point))) for point in points)
    values, notes = zip(*((-own.point.value, why_unusable(own.failure, own.unbounded)) for own in maxima))
    table["logl"] = [math.nan if note else value for value, note in zip(values, notes)]
    if reasons := [note for note in notes if note]:
        table["note"] = notes
        where = f"{len(reasons)} of {len(table)} points"
        warn(f"The fit did not converge to a maximum at {where}: their logl is NaN. {reasons[0]}", ConvergenceWarning)
    return table


def _grid(name: str, given: Any) -> list[float]:
    try:
        values = np.array(GRIDS[name] if given is None else given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 1 or not len(values):
        raise SpecificationError(f"{name} is a number or a list of numbers, not {given!r}.")
    return values.tolist()
