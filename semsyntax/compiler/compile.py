"""Builds the table that suits a sample, and compiles it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from semsyntax.compiler.cuts import cut_notes, empty_levels
from semsyntax.compiler.problem import Problem, compile_problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import Support
from semsyntax.data.sample import Sample
from semsyntax.errors import DataError, DataWarning, ModelWarning, listed, warn
from semsyntax.ir.build import build_table
from semsyntax.ir.dummies import split_dummy
from semsyntax.ir.equalities import equal_word
from semsyntax.ir.idle import warn_of_idle_requests
from semsyntax.ir.products import unrelated_parts
from semsyntax.ir.specification import Specification
from semsyntax.ir.table import ParameterTable, Row


def compile_for(
    specification: Specification, sample: Sample, settings: Settings, backend: str, support: Support
) -> Problem:
    missing = settings.missing or (support.missing if sample.has_gaps else "listwise")
    missing = "fiml" if missing == "fiml.x" else missing  # the two differ only in the rows that they keep
    categories = {name: len(values) for name, values in sample.categories.items()}
    needs_means = support.needs_means or missing == "fiml"
    needs_means = needs_means or (support.design_based and specification.annotations.cluster is not None)  # as lavaan
    if not sample.has_rows and specification.options.meanstructure is None:  # as in lavaan, sample_mean decides
        specification = replace(specification, options=replace(specification.options, meanstructure=sample.has_means))
    table = build_table(specification, len(sample.groups), categories, needs_means, empty_levels(specification, sample))
    if table.meanstructure and not sample.has_means:
        raise DataError("The model has means, so sample_cov needs sample_mean.")
    for message in surprises(table):
        warn(message, ModelWarning)
    warn_of_idle_requests(table)
    for note in cut_notes(table, sample):
        warn(note, DataWarning)
        sample = replace(sample, notes=(*sample.notes, note))
    return compile_problem(table, sample, settings, backend, missing)


def surprises(table: ParameterTable) -> Iterator[str]:
    """Where lavaan's defaults, which hold here too, may not be what the user meant."""
    options = table.specification.options
    if table.meanstructure and options.meanstructure is False:
        yield "meanstructure=False is overruled: the model or its estimator needs means."
    if table.meanstructure and not options.is_on("int_ov_free"):
        zero = [row for row in table.rows if row.op == "~1" and row.value == 0 and not row.user]
        zero = [row for row in zero if row.lhs in table.variables_of(row).observed]
        zero = [row for row in zero if not table.is_split(row)]
        if options.preset != "growth":  # thresholds carry the means of ordinal variables
            zero = [row for row in zero if row.lhs not in table.categories]
        if names := dict.fromkeys(row.lhs for row in zero if not _follows_factor(table, row)):
            name = next(iter(names))
            hint = f"Write `{(split_dummy(name) or (name,))[0]} ~ 1` to free one."
            cause = f"The {options.preset} preset" if options.int_ov_free is None else "int_ov_free=False"
            yield f"{cause} fixes the intercept of {listed(names)} to zero. {hint}"
    if not options.is_on("auto_th") and (names := {r.lhs: None for r in table.rows if r.op == "|" and not r.user}):
        yield (
            f"auto_th is off, but the thresholds of {listed(names)} have no values, so they are estimated. "
            "lavaan fixes them at the sample's own, and counts each as a degree of freedom. Pass auto_th=True."
        )
    if len(table.groups) > 1 and not table.specification.headers:
        single = (m.entries[0] for m in table.specification.modifiers if m.kind == "value" and len(m.entries) == 1)
        if labels := dict.fromkeys(entry for entry in single if isinstance(entry, str) and entry):
            first = next(iter(labels))
            yield (
                f"One label for all groups holds a parameter equal across them: {listed(labels)}. "
                f"Write c({first}1, {first}2) to let it differ, or c({first}, {first}) to say that this is meant."
            )
    for group, variables in enumerate(table.groups, 1):
        if variables.products and not table.two_level:
            yield from _of_products(table, group)
    if table.specification.headers and table.specification.annotations.equal:
        yield from _of_blocks(table)


def _follows_factor(table: ParameterTable, row: Row) -> bool:
    """Whether an intercept of 0 is the usual choice: that of an indicator, where a factor has a mean."""
    variables = table.variables_of(row)
    means = (own for own in table.rows if own.op == "~1" and own.block == row.block and own.lhs in variables.latent)
    growth = table.specification.options.preset == "growth"
    return row.lhs in variables.indicators and (growth or any(own.value != 0 for own in means))


def _of_products(table: ParameterTable, group: int) -> Iterator[str]:
    related = [(row.lhs, row.rhs) for row in table.rows if row.group == group]
    if group == 1 or table.specification.headers:
        for name, parts in unrelated_parts(table.groups[group - 1], related).items():
            yield (
                f"The model takes {name} to be unrelated to {listed(parts)}, of which it is made, so standard errors "
                f"and tests may be far off. Write {name} only as a predictor, and it is related to its parts."
            )


def _of_blocks(table: ParameterTable) -> Iterator[str]:
    equal = table.specification.annotations.equal
    later = [(row, equal_word(row, table.variables_of(row).latent)) for row in table.rows if row.group > 1]
    anchors = {"means": "intercepts", "lv.variances": "loadings"}
    kept = (
        row for row, word in later if anchors.get(word) in equal and word not in equal and not (row.free or row.user)
    )
    kept = (row for row in kept if not (row.level == 1 and row.op == "~1"))
    if not table.specification.options.is_on("int_lv_free") and (names := dict.fromkeys(row.name for row in kept)):
        yield (
            f"With `group:` blocks, {listed(names)} stay fixed in every group, as in lavaan, though the equalities "
            "would identify them. Free them with `NA*` in the later blocks."
        )
    first = {(row.key, row.level) for row in table.rows if row.group == 1}
    loose = Counter(
        row.name
        for row, word in later
        if word in equal and row.free and (row.key, row.level) not in first and not row.label
    )
    if repeated := [name for name, count in loose.items() if count > 1]:
        yield f"The first block lacks {listed(repeated)}, so, as in lavaan, they are not held equal. Give them labels."
