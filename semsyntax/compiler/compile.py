"""Builds the table that suits a sample, and compiles it."""

from semsyntax.compiler.problem import Problem, compile_problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import Support
from semsyntax.data.sample import Sample
from semsyntax.errors import DataError, ModelWarning, listed, warn
from semsyntax.ir.build import build_table
from semsyntax.ir.specification import Specification
from semsyntax.ir.table import ParameterTable


def compile_for(
    specification: Specification, sample: Sample, settings: Settings, backend: str, support: Support
) -> Problem:
    missing = settings.missing or (support.missing if sample.has_gaps else "listwise")
    categories = {name: len(values) for name, values in sample.categories.items()}
    table = build_table(specification, len(sample.groups), categories, support.needs_means or missing == "fiml")
    if table.meanstructure and not sample.has_means:
        optional = specification.options.meanstructure is None and len(sample.groups) > 1
        hint = " Without them, pass meanstructure=False." if optional else ""
        raise DataError(f"The model has means, so sample_cov needs sample_mean.{hint}")
    _warn_of_surprises(table)
    return compile_problem(table, sample, settings, backend, missing)


def _warn_of_surprises(table: ParameterTable) -> None:
    """Where lavaan's defaults, which hold here too, may not be what the user meant."""
    options = table.specification.options
    if table.meanstructure and options.meanstructure is False:
        warn("meanstructure=False is overruled: the model or its estimator needs means.", ModelWarning)
    if options.preset == "growth":
        zero = [row for row in table.rows if row.op == "~1" and row.value == 0 and not row.user]
        if names := dict.fromkeys(row.lhs for row in zero if row.lhs not in table.groups[row.group - 1].indicators):
            hint = f"Write `{next(iter(names))} ~ 1` to free one."
            warn(f"The growth preset fixes the intercept of {listed(names)} to zero. {hint}", ModelWarning)
