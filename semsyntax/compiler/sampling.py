"""Asks the data for what a model needs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from semsyntax.compiler.predictors import expand
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import Support
from semsyntax.compiler.survey import refuse_moments, with_design
from semsyntax.data.files import Wanted, all_columns, as_frame, can_read_again
from semsyntax.data.groups import split_groups
from semsyntax.data.levels import dummy_names
from semsyntax.data.matrices import refuse_matrix, telling_columns
from semsyntax.data.moments import covariances_by_group, read_moments
from semsyntax.data.nominal import code_levels, model_columns
from semsyntax.data.products import product_columns, to_be_made, with_parts
from semsyntax.data.rows import Needs, read_rows
from semsyntax.data.sample import Sample
from semsyntax.data.standardizing import standardized
from semsyntax.data.weights import read_weights, without_weightless
from semsyntax.errors import DataError, ModelWarning, SpecificationError, counted, did_you_mean, listed, silenced, warn
from semsyntax.ir.dummies import split_dummy
from semsyntax.ir.specification import MAX_GROUPS, Specification


def draw_sample(
    specification: Specification, settings: Settings, data: Any, support: Support
) -> tuple[Specification, Sample]:
    """The specification comes back with dummies in place of the predictors that the data show to be nominal."""
    if settings.sample_cov is not None:
        if data is not None:
            raise SpecificationError("Give either data or sample_cov, not both.")
        if settings.names is not None:
            raise SpecificationError("The option names is for a file of data. sample_cov carries its own names.")
        refuse_moments(specification.annotations, settings)
        return specification, _from_moments(specification, settings, support)
    if data is None:
        raise DataError("There are no data: pass a data frame, or sample_cov with sample_nobs.")
    for name in ("sample_mean", "sample_nobs", "sample_cov_rescale"):
        if getattr(settings, name) is not None:
            raise SpecificationError(f"The option {name} goes with sample_cov, not with raw data.")
    annotations = specification.annotations
    if annotations.levels and annotations.group is None:
        warn("group_label has no effect: there is one group. Name its column with `group=` or `@group`.", ModelWarning)
        annotations = replace(annotations, levels=())
        options = replace(specification.options, group_label=None)
        specification = replace(specification, annotations=annotations, options=options)
    frame = read_columns(data, wanted_columns(specification), settings)
    _refuse_misspelt_ordered(specification, frame)
    grouping = split_groups(frame, annotations.group, annotations.levels)
    labels = _arrange(specification, list(grouping.members))
    grouping = replace(grouping, members={label: grouping.members[label] for label in labels})
    weights = None if annotations.weights is None else read_weights(frame, annotations.weights)
    if weights is not None:
        grouping = without_weightless(grouping, weights, str(annotations.weights))
    needs = _needs(specification, settings, support, len(labels))
    sources = needs.of_parts(to_be_made(specification.products, frame))
    columns = model_columns(frame, sources)
    coding = code_levels(columns, grouping, sources)
    if coding.levels:
        specification, columns = expand(specification, columns, coding, labels)
        needs = _needs(specification, settings, support, len(labels))
    columns |= product_columns(to_be_made(specification.products, frame), columns, frame)
    sample = read_rows(columns, frame.index, grouping, needs)
    if annotations.design:
        sample = with_design(sample, frame, weights, annotations, settings, support)
    nominal = {column: levels.dtype for column, levels in coding.levels.items()}
    if settings.std_ov:
        # As in lavaan, fixed predictors keep their units unless the model is conditional on them.
        kept = {*needs.margins, *(name for column, dtype in nominal.items() for name in dummy_names(column, dtype))}
        conditional = needs.margins if (asked := specification.options.conditional_x) is None else asked
        fixed = (() if conditional else specification.fixed_covariates(k) for k in range(len(labels)))
        sample = standardized(sample, [kept.union(own) for own in fixed])
    return specification, replace(sample, nominal=nominal, notes=(*coding.notes, *sample.notes))


def _refuse_misspelt_ordered(specification: Specification, frame: pd.DataFrame) -> None:
    """`ordered` may name other columns. A slip in an item's name would have that item fitted as continuous."""
    named, taken = specification.options.ordered, specification.annotations.ordered
    if not isinstance(named, tuple) or len(named) == len(taken):
        return
    columns = set(all_columns(frame))
    left = [name for own in specification.variables for name in own.observed if name not in (*named, *own.covariates)]
    for name in named:
        if name not in columns and name not in taken and (hint := did_you_mean(name, left)):
            raise SpecificationError(f"{name} is declared ordered, but is neither in the model nor in the data.{hint}")


def _needs(specification: Specification, settings: Settings, support: Support, n_groups: int) -> Needs:
    outcomes = {name for own in specification.variables for name in own.endogenous}
    regressions = (formula for block in specification.blocks for formula in block if formula.op == "~")
    return Needs(
        variables=[specification.variables_of(k).observed for k in range(n_groups)],
        fixed_covariates=[
            specification.fixed_covariates(k) if settings.missing != "fiml.x" else () for k in range(n_groups)
        ],
        required=[specification.variables_of(k).dependent_products for k in range(n_groups)],
        latent=dict.fromkeys(name for own in specification.variables for name in own.latent),
        margins={name: margin.kind for name, margin in specification.annotations.margins.items()},
        listwise=(settings.missing or support.missing) == "listwise",
        full_rank=support.needs_full_rank,
        conditional=bool(specification.options.conditional_x),
        outcomes=outcomes,
        predictors={term.name for formula in regressions for term in formula.rhs} - outcomes,
    )


def read_columns(data: Any, wanted: Wanted, settings: Settings) -> pd.DataFrame:
    """The wanted columns of data that are rows of cases."""
    read = partial(as_frame, data, na_values=settings.na_values, names=settings.names)
    frame = read(wanted)
    refuse_matrix(frame)
    if can_read_again(data) and (telling := telling_columns(frame)):
        try:
            with silenced():
                wider = read(Wanted([], optional=telling))
        except Exception:  # Whatever a library makes of a column that the model does not use, the fit goes on.
            return frame
        refuse_matrix(wider)
    return frame


def wanted_columns(specification: Specification) -> Wanted:
    """No other column of the data is read."""
    annotations = specification.annotations
    products = specification.products
    observed = with_parts([name for own in specification.variables for name in own.observed], products)
    # A dummy is a column of its own, or is made from the one that it names.
    sources = {name: parts[0] for name in observed if (parts := split_dummy(name))}
    # A product's own column may stand in for a part that is not a variable of the model.
    spare = set(observed).difference(*(own.observed for own in specification.variables))
    weights = [] if annotations.weights is None else [annotations.weights]
    return Wanted(
        variables=[name for name in observed if name not in sources and name not in spare] + weights,
        optional=[*sources, *sources.values(), *sorted(spare), *products],
        identifiers=[name for name in (annotations.group, annotations.cluster, annotations.strata) if name is not None],
        factors=list(dict.fromkeys(name for own in specification.variables for name in own.latent)),
    )


def _from_moments(specification: Specification, settings: Settings, support: Support) -> Sample:
    if settings.missing not in (None, "listwise") or settings.na_values is not None:
        raise SpecificationError("Missing values need raw data, not sample_cov.")
    if settings.std_ov:
        warn("std_ov=True standardizes raw data, so it does nothing to sample_cov.", ModelWarning)
    covariances = covariances_by_group(settings.sample_cov)
    levels = specification.annotations.levels
    sizes, means = settings.sample_nobs, settings.sample_mean
    if levels and isinstance(settings.sample_cov, list | tuple) and len(levels) == len(covariances):
        covariances = dict(zip(levels, covariances.values()))
    if levels and set(levels) != set(covariances):
        raise DataError(f"The model lists the groups {listed(levels)}, which are not those of sample_cov.")
    if specification.annotations.group is not None and "" in covariances:
        raise DataError("The model has groups, so sample_cov must be a list or a dict with one matrix for each.")
    labels = _arrange(specification, list(levels or covariances))
    variables = {label: specification.variables_of(k).observed for k, label in enumerate(labels)}
    for own in specification.variables:
        if clashes := [name for name in own.latent if any(name in matrix.columns for matrix in covariances.values())]:
            raise DataError(f"{listed(clashes)} is a factor in the model and also a column of sample_cov. Rename one.")
    rescale = support.rescales_sample_cov if settings.sample_cov_rescale is None else settings.sample_cov_rescale
    return read_moments(covariances, means, sizes, variables, rescale)


def _arrange(specification: Specification, labels: Sequence[str]) -> list[str]:
    """Blocks that are named after the groups take those groups. Numbered blocks go by position, as in lavaan."""
    headers = specification.headers
    if len(labels) > MAX_GROUPS:
        column = specification.annotations.group
        raise DataError(f"The group column {column} has {len(labels):,} levels, and the limit is {MAX_GROUPS:,}.")
    if not headers:
        return list(labels)
    if len(headers) != len(labels):
        blocks = counted(len(headers), "`group:` block")
        message = f"The model has {blocks}, but the data have {counted(len(labels), 'group')}."
        hint = "Name the group column with `@group` or `group=`." if labels == [""] else f"They are {listed(labels)}."
        raise specification.error(message, headers[-1].span, hint)
    names = [header.label for header in headers]
    numbered = names == [str(k) for k in range(1, len(names) + 1)]
    if set(names) == set(labels) and not numbered:
        if specification.annotations.levels and names != list(labels):
            raise specification.error(
                "The blocks are not in the order in which the groups are listed.", headers[0].span
            )
        return names
    crossed = [
        f"block {name} takes group {label}" for name, label in zip(names, labels) if name != label and name in labels
    ]
    if crossed and not specification.annotations.levels:
        warn(f"Blocks take the groups in order of appearance: {listed(crossed)}. `group_label` sets it.", ModelWarning)
    return list(labels)
