"""The part that each variable plays in one block, by lavaan's classification."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

from semsyntax.syntax.nodes import Formula


@dataclass(frozen=True, slots=True)
class Variables:
    observed: tuple[str, ...]
    latent: tuple[str, ...]
    covariates: tuple[str, ...]  # observed predictors about which the model says nothing else (lavaan's ov.x)
    indicators: tuple[str, ...]  # observed or latent
    exogenous_latent: tuple[str, ...]
    outcomes: tuple[str, ...]  # regressed on something, and neither predictors nor indicators; latent ones first
    endogenous: tuple[str, ...]  # whatever an arrow points at
    products: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)  # the parts of each `a:b`
    dependent_products: tuple[str, ...] = ()  # those that are only predictors, but have a part that the model explains
    slopes: tuple[str, ...] = ()  # the factors that are random slopes of the level below; none covaries by default


def classify(formulas: Sequence[Formula], slopes: tuple[str, ...] = ()) -> Variables:
    left: dict[str, list[str]] = {op: [] for op in ("=~", "~", "~~", "~1", "|", "~*~")}
    right: dict[str, list[str]] = {op: [] for op in left}
    products: dict[str, tuple[str, ...]] = {}
    for formula in formulas:
        products |= {term.name: term.names for term in (*formula.lhs, *formula.rhs) if len(term.names) > 1}
        for lhs in formula.lhs:
            for term in formula.rhs:
                op = "~1" if formula.op == "~" and not term.names else formula.op
                left[op].append(lhs.name)
                if term.names:
                    right[op].append(term.name)
    latent = _unique(chain(left["=~"], slopes))
    indicators = _unique(right["=~"])
    endogenous = _unique(chain(indicators, left["~"]))
    modelled = _unique(chain(left["~~"], right["~~"], left["~1"], left["|"], left["~*~"]))
    explained = {*latent, *endogenous, *modelled}
    dependent = [name for name, parts in products.items() if name not in explained and explained.intersection(parts)]
    covariates = _unique(right["~"], without={*explained, *dependent})
    outcomes = _unique(left["~"], without={*indicators, *right["~"], *slopes})
    return Variables(
        observed=_unique(chain(endogenous, right["~"], modelled), without=set(latent)),
        latent=latent,
        covariates=covariates,
        indicators=indicators,
        exogenous_latent=_unique(latent, without={*endogenous, *slopes}),
        outcomes=_unique(chain((name for name in latent if name in outcomes), outcomes)),
        endogenous=endogenous,
        products=products,
        dependent_products=tuple(dependent),
        slopes=slopes,
    )


def _unique(names: Iterable[str], without: set[str] | None = None) -> tuple[str, ...]:
    return tuple(name for name in dict.fromkeys(names) if not without or name not in without)
