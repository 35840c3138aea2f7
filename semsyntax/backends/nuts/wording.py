"""The priors in words."""

from collections.abc import Sequence
from typing import Any

from semsyntax.backends.nuts.model import BayesianModel
from semsyntax.backends.nuts.priors import Prior
from semsyntax.ir.distributions import DIFFERENCES
from semsyntax.syntax import print_distribution


def describe_priors(model: BayesianModel) -> list[tuple[str, str]]:
    """One line for each class, and for each parameter with a prior of its own."""
    members: dict[str, list[Prior]] = {}
    for index, prior in enumerate(model.priors):
        members.setdefault(prior.subject + _where(model, index), []).append(prior)
    lines = [(f"{subject} (default)" if own[0].default else subject, _text(own)) for subject, own in members.items()]
    stated = model.problem.table.specification.annotations.priors
    return lines + [(name, print_distribution(stated[name])) for name in DIFFERENCES if name in stated]


def row_priors(model: BayesianModel) -> tuple[str, ...]:
    rows = model.problem.table.rows
    return tuple(prior_text(model, row.index) + _where(model, row.index) if row.free else "" for row in rows)


def prior_text(model: BayesianModel, index: int) -> str:
    if index in model.near:
        stated = model.problem.table.specification.annotations.priors[model.near[index]]
        return f"differences {print_distribution(stated)}"
    return _text([model.priors[index]])


def parameter_name(model: BayesianModel, index: int) -> str:
    table = model.problem.table
    return f"`{table.describe(table.representatives()[index])}`{_where(model, index)}"


def _where(model: BayesianModel, index: int) -> str:
    return " at the first wave" if index in model.origin.moved - model.origin.held else ""


def _text(priors: Sequence[Prior]) -> str:
    """Defaults differ with the variables' units, so they are given by the range of each argument."""
    if not priors[0].default:
        return print_distribution(priors[0].distribution)
    arguments: Any = zip(*(prior.distribution.arguments for prior in priors))
    ranges = (" to ".join(dict.fromkeys(f"{end:.4g}" for end in (min(own), max(own)))) for own in arguments)
    return f"{priors[0].distribution.name}({', '.join(ranges)})"
