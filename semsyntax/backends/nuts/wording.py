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
    for prior in model.priors:
        members.setdefault(prior.subject, []).append(prior)
    lines = [(f"{subject} (default)" if own[0].default else subject, _text(own)) for subject, own in members.items()]
    stated = model.problem.table.specification.annotations.priors
    return lines + [(name, print_distribution(stated[name])) for name in DIFFERENCES if name in stated]


def row_priors(model: BayesianModel) -> tuple[str, ...]:
    stated = model.problem.table.specification.annotations.priors
    texts = [_text([prior]) for prior in model.priors]
    for index, name in model.near.items():
        texts[index] = f"differences {print_distribution(stated[name])}"
    return tuple(texts[row.index] if row.free else "" for row in model.problem.table.rows)


def _text(priors: Sequence[Prior]) -> str:
    """Defaults differ with the variables' units, so they are given by the range of each argument."""
    if not priors[0].default:
        return print_distribution(priors[0].distribution)
    arguments: Any = zip(*(prior.distribution.arguments for prior in priors))
    ranges = (" to ".join(dict.fromkeys(f"{end:.4g}" for end in (min(own), max(own)))) for own in arguments)
    return f"{priors[0].distribution.name}({', '.join(ranges)})"
