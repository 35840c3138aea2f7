"""What the settings change in a compiled table: its markers, its bounds and its starting values."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from semsyntax.compiler.bounds import needs_variances, with_bounds
from semsyntax.compiler.given_starts import with_starts
from semsyntax.compiler.markers import better_markers
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.errors import ModelWarning, listed, warn
from semsyntax.ir.build import build_table
from semsyntax.ir.specification import Specification

_MIMICKED_MARKER_CRIT = 0.1


def with_default_settings(settings: Settings, specification: Specification) -> Settings:
    """lavaan drops incomplete rows, unless it mimics Mplus with an estimator that can keep them."""
    if settings.mimic is None or settings.missing is not None or settings.sample_cov is not None:
        return settings
    keeps = settings.estimator in (None, "ML", "MLR") and not specification.annotations.margins
    return replace(settings, missing="fiml" if settings.mimic == "Mplus" and keeps else "listwise")


def tuned(problem: Problem, unrestricted: Callable[[Problem], list[pd.DataFrame]], switches_markers: bool) -> Problem:
    """`unrestricted` gives each group's covariances, which can take a fit of their own."""
    settings, table = problem.settings, problem.table
    least = settings.bad_marker_crit
    if least is None:
        least = _MIMICKED_MARKER_CRIT if settings.mimic else 0.0
    doubted = (
        switches_markers
        and least > 0
        and not table.two_level
        and table.groups[0].latent
        and table.specification.options.is_on("auto_fix_first")
    )
    covariances = unrestricted(problem) if doubted or needs_variances(settings.bounds) else []
    if doubted and (markers := better_markers(table, covariances, least)):
        changes = listed(f"{item} for {factor}" for factor, item in markers.items())
        warn(
            f"A first indicator hardly correlates with the others, so the marker is {changes}. "
            "bad_marker_crit=0 keeps the first.",
            ModelWarning,
        )
        specification = replace(table.specification, markers=markers)
        table = build_table(specification, len(table.groups), table.categories, table.meanstructure)
    if settings.bounds:
        table = with_bounds(table, settings.bounds, [dict(zip(own, np.diag(own))) for own in covariances])
    if settings.start is not None:
        table = with_starts(table, settings.start)
    return problem if table is problem.table else problem.with_table(table)
