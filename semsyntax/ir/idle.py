"""Requests that change nothing in the table. Whoever makes one believes that the model is another than it is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from semsyntax.errors import ModelWarning, SpecificationError, did_you_mean, listed, warn
from semsyntax.ir.build import build_table
from semsyntax.ir.equalities import equal_word
from semsyntax.ir.table import ParameterTable, Row, parameter_key, partial_keys
from semsyntax.syntax import print_statement
from semsyntax.syntax.expressions import names_in

_LOCATIONS = ("intercepts", "thresholds")
_ABSENT = {
    "loadings": "the model has no factor with indicators",
    "composite.loadings": 'the model has no composite; the loadings of factors are "loadings"',
    "intercepts": "the model has no intercept of an observed response",
    "means": 'the model has no factor; the means of observed variables are "intercepts"',
    "thresholds": 'no variable is ordinal; name the items in `ordered=`, or use "intercepts" for continuous ones',
    "regressions": 'the model has no regression (`~`); the paths of `=~` are "loadings"',
    "residuals": "the model has no variance of an observed response",
    "residual.covariances": 'no observed responses covary (`~~`); their variances are "residuals"',
    "lv.variances": 'the model has no factor; the variances of observed variables are "residuals"',
    "lv.covariances": 'no factors covary; their variances are "lv.variances"',
}
_UNDER_DELTA = 'under parameterization="delta" the residual variance of an ordinal variable is not a parameter'
_THETA = 'Pass parameterization="theta".'


def warn_of_idle_requests(table: ParameterTable) -> None:
    for find in (
        _idle_words,
        idle_exceptions,
        _idle_constraints,
        _idle_labels,
        _idle_options,
        _passed_over,
        _namesakes,
        _idle_intercepts,
    ):
        for message in find(table):
            warn(message, ModelWarning)


def _word(table: ParameterTable, row: Row) -> str:
    return equal_word(row, table.variables_of(row).latent)


def _is_covariate(table: ParameterTable, row: Row) -> bool:
    return row.nuisance or row.lhs in table.variables_of(row).covariates


def _idle_words(table: ParameterTable) -> Iterator[str]:
    options, annotations = table.specification.options, table.specification.annotations
    if "all" in (options.group_equal or ()):
        return
    words = [word for word in annotations.equal if word not in annotations.approximate | annotations.assumed]
    tied = {_word(table, row) for row in table.rows if row.label and not row.written_label} if words else set()
    paired = table.categories and set(_LOCATIONS) <= set(words) and not options.ties_thresholds_alone
    for word in words:
        own = _LOCATIONS if paired and word in _LOCATIONS else (word,)
        if word != own[-1] or (word in tied and word != "residuals"):
            continue
        rows = [row for row in table.rows if _word(table, row) in own and not _is_covariate(table, row)]
        derived = dict.fromkeys(
            row.lhs for row in rows if row.derived and row.key not in partial_keys(table.specification)
        )
        if tied.isdisjoint(own) and not _keeps_fixed(table, own):
            yield f'Holding "{word}" equal across groups ties no parameter: {_cause(table, word, rows)}'
        elif derived:
            yield f'Holding "{word}" equal across groups does not reach {listed(derived)}: {_UNDER_DELTA}. {_THETA}'


def _keeps_fixed(table: ParameterTable, words: Sequence[str]) -> bool:
    """Equal means, factor variances and residuals act by keeping fixed what another word would free."""
    specification = table.specification
    equal = {word: span for word, span in specification.annotations.equal.items() if word not in words}
    without = replace(
        specification,
        annotations=replace(
            specification.annotations, equal=equal, partial=specification.annotations.partial if equal else ()
        ),
    )
    try:
        return build_table(without, len(table.groups), table.categories, table.meanstructure).n_free > table.n_free
    except SpecificationError:  # the model refers to what the word brings
        return True


def _cause(table: ParameterTable, word: str, rows: Sequence[Row]) -> str:
    if not rows:
        return f"{_ABSENT[word]}. Correct the word, or leave it out."
    if any(row.derived for row in rows):
        return f"{_UNDER_DELTA}. {_THETA}"
    partial = partial_keys(table.specification)
    causes: dict[str, dict[str, None]] = {}
    for row in rows:
        if row.key in partial:
            cause = "listed as partial"
        elif row.random_slope:
            cause = f"random; a label ties its mean, as in `{row.random_slope} ~ c(m, m)*1`"
        elif row.written_label:
            cause = "labelled, and labels overrule the word"
        else:
            cause = "not in the first block and another" if row.free else "fixed to one value in every group already"
        causes.setdefault(cause, {})[f"`{row.name}`"] = None
    said = "; ".join(f"{listed(own, 3)} {'is' if len(own) == 1 else 'are'} {cause}" for cause, own in causes.items())
    anchor = {"means": "intercepts", "lv.variances": "loadings", "residuals": "thresholds"}.get(word)
    by_default = any(not (row.free or row.explicit) for row in rows)
    anchored = anchor in table.specification.annotations.equal or table.specification.headers
    if anchor and by_default and not anchored and (word != "residuals" or table.categories):
        return f'{said}. To test the word, hold "{anchor}" equal too, and compare the fits with and without it.'
    return f"{said}. Leave the word out, or leave to it the parameters that it should tie."


def idle_exceptions(table: ParameterTable) -> Iterator[str]:
    annotations = table.specification.annotations
    for key in dict.fromkeys(parameter_key(name.lhs, name.op, name.rhs) for name in annotations.partial):
        rows = [row for row in table.rows if row.key == key]
        if table.two_level:  # the entry stands for both levels, and need free only one
            level = next((row.level for row in rows if row.free and not row.written_label), rows[-1].level)
            rows = [row for row in rows if row.level == level]
        word = _word(table, rows[0])
        if _is_covariate(table, rows[0]):
            why = "the moments of predictors are never held equal. Leave it out."
        elif rows[0].derived:
            why = f"{_UNDER_DELTA}. {_THETA}" if word else "it follows from the other parameters. Leave it out."
        elif word not in annotations.equal:
            why = (
                f'"{word}" are not held equal. Add that word, or leave the entry out.'
                if word
                else "no word holds scales equal. Leave it out."
            )
        elif len(rows) == 1:
            why = "only one group has it. Leave it out."
        elif all(row.written_label for row in rows) and word not in annotations.approximate:
            why = "its labels decide where it is equal. Give each group a label of its own, or none."
        elif not any(row.free or row.efa for row in rows):  # a rotation frees the zeros of its block
            why = "it is fixed in every group. " + (
                "Make another indicator the first, or pass std_lv=True."
                if word == "loadings" and not rows[0].explicit
                else f"Free it in the later groups, with c({rows[0].value:g}{', NA' * (len(rows) - 1)})*."
            )
        else:
            continue
        yield f"Listing `{rows[0].name}` as partial frees nothing: {why}"


def _idle_constraints(table: ParameterTable) -> Iterator[str]:
    for constraint in table.written_constraints:
        names = {node.name for node in names_in(constraint.left, constraint.right)}
        for definition in reversed(table.definitions):
            if definition.name in names:
                names |= {node.name for node in names_in(definition.expression)}
        rows = [table.rows[table.labels[name]] for name in names if name in table.labels]
        if not any(row.free or row.derived for row in rows):
            remedy = "Free one with `NA*`, or leave it out."
            yield f"`{print_statement(constraint)}` constrains nothing: it names no free parameter. {remedy}"


def _idle_labels(table: ParameterTable) -> Iterator[str]:
    for row in table.rows:
        if (
            row.label
            and row.free
            and row.label == row.coefficient_name
            and sum(own.index == row.index for own in table.rows) == 1
        ):
            yield f"equal() holds `{row.name}` equal to itself, which ties nothing. Name the other parameter in it."


def _idle_intercepts(table: ParameterTable) -> Iterator[str]:
    rows = (row for row in table.rows if row.level == 1 and row.op == "~1" and row.user and not row.explicit)
    if names := dict.fromkeys(f"`{row.name}`" for row in rows if table.is_split(row)):
        yield (
            f"At level 1, {listed(names)} stays fixed at 0: a variable of both levels has its intercept at level 2. "
            "Write it there."
        )


def _idle_options(table: ParameterTable) -> Iterator[str]:
    options = table.specification.options
    if options.std_lv and not any(set(own.latent).difference(own.slopes) for own in table.groups):
        yield "std_lv=True scales nothing: the model has no factor. `estimates(standardized=True)` standardizes a fit."
    if options.effect_coding and len(table.constraints) == len(table.written_constraints):
        yield "effect_coding constrains nothing: it needs a factor whose loadings, or whose intercepts, are all free."
    if options.marker_int_zero and not any(row.op == "~1" and row.value == 0 for row in table.rows):
        yield "marker_int_zero=True fixes no intercept: no factor has an observed, continuous marker."
    conditional = options.auto_cov_x and not table.specification.covaries_with_covariates
    if conditional and any(own.exogenous_latent and own.covariates for own in table.groups):
        yield "auto_cov_x=True adds no covariance with a predictor: the model is conditional on its predictors."
    if options.conditional_x and not any(variables.covariates for variables in table.groups):
        yield "conditional_x=True conditions on nothing: no observed variable is only a predictor."
    elif options.baseline_conditional_x_free_slopes is False and not any(
        map(table.specification.conditional_covariates, range(len(table.groups)))
    ):
        yield "baseline_conditional_x_free_slopes=False changes nothing: the fit is not conditional on predictors."
    if options.orthogonal and any(len(block.variables.latent) > 1 for block in table.blocks):
        rows = [row for row in table.rows if _word(table, row) == "lv.covariances"]
        if all(row.user and row.free for row in rows):
            why = (
                "the text writes the factors' covariances, which keeps them free"
                if rows
                else "no factors covary by default"
            )
            yield f"orthogonal=True fixes no covariance: {why}. Leave the option out, or write `0*` where one is zero."


def _passed_over(table: ParameterTable) -> Iterator[str]:
    options, annotations = table.specification.options, table.specification.annotations
    if options.group_equal and not annotations.equal:
        hint = " Name the group column with `@group` or `group=`." * (annotations.group is None)
        yield f"group_equal has no effect: there is one group.{hint}"
    elif options.group_partial and not annotations.partial:
        yield "group_partial has no effect: nothing is held equal across groups. Add `group_equal=`."
    ordinal = any(margin.kind in ("binary", "ordinal") for margin in annotations.margins.values())
    if options.parameterization == "theta" and not ordinal:
        yield 'parameterization="theta" has no effect: no variable is ordinal. Name the items in `ordered=`.'
    named = (
        [name for name in options.ordered if name not in annotations.ordered]
        if isinstance(options.ordered, tuple)
        else []
    )
    if not named:
        return
    observed = [name for group in table.groups for name in group.observed]
    left = "" if annotations.ordered else " No variable of the model is taken as ordered."
    if predictors := [name for name in named if name in observed]:
        yield f"`ordered` has no effect on {listed(predictors)}: predictors have no distribution.{left}"
    if others := [name for name in named if name not in observed]:
        hint = did_you_mean(others[0], set(observed) - {*annotations.ordered, *predictors}) if len(others) == 1 else ""
        yield f"`ordered` has no effect on {listed(others)}: the model has no such observed variable.{left}{hint}"


def _namesakes(table: ParameterTable) -> Iterator[str]:
    variables = {name for group in table.groups for name in (*group.observed, *group.latent)}
    rows = [table.rows[position] for label, position in table.labels.items() if label in variables]
    if rows:
        first = next((row for row in rows if row.op == "~" and row.label != row.rhs), None)
        product = f" For the product of two variables, write `{first.label}:{first.rhs}`." if first else ""
        said = "The label {} is also the name of a variable" if len(rows) == 1 else "The labels {} also name variables"
        yield f"{said.format(listed(row.label for row in rows))}. Before a `*`, a name is only a label.{product}"
    for definition in table.definitions:
        if definition.name in variables:
            yield f"{definition.name} is defined with `:=`, but is also the name of a variable. The two are unrelated."
