"""Products of observed variables.

A product of covariates is one more covariate. Any other is a function of variables that the model explains, so it is
neither given nor unrelated to them. Such a dependent product gets a free regression on every observed variable that it
does not affect. The normal likelihood is then the model's true one times that regression's, which shares no parameter
with it and fits perfectly. So the estimates, their information and the test of fit are those of the true likelihood.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement

from semsyntax.errors import listed
from semsyntax.ir.annotations import Annotations
from semsyntax.ir.variables import Variables
from semsyntax.syntax.diagnostics import Diagnostic
from semsyntax.syntax.nodes import Formula, Term


def product_terms(formulas: Iterable[Formula]) -> dict[str, Term]:
    """The first mention of each product, by its name."""
    terms: dict[str, Term] = {}
    for formula in formulas:
        for term in (*formula.lhs, *formula.rhs):
            if len(term.names) > 1:
                terms.setdefault(term.name, term)
    return terms


def stages(formulas: Sequence[Formula], variables: Variables) -> dict[str, int]:
    """The order in which the variables come about. Dependent products have the odd stages, and no arrow leads back.

    A variable that a product's parts reach only through that product, in a loop, has a stage past `2 * len(products)`.
    """
    stage = dict.fromkeys((*variables.observed, *variables.latent), 0)
    dependent = variables.dependent_products
    arrows = [
        (left.name, right.name) if formula.op == "=~" else (right.name, left.name)
        for formula in formulas
        if dependent and formula.op in ("=~", "~")
        for left in formula.lhs
        for right in formula.rhs
        if right.names
    ]
    arrows += [(part, name) for name in dependent for part in variables.products[name] if part in stage]
    last, changed = 2 * len(dependent) + 1, True
    while changed:
        changed = False
        for source, target in arrows:
            needed = min(stage[source] + (source in dependent or target in dependent), last)
            if needed > stage[target]:
                stage[target], changed = needed, True
    return stage


def nuisance_keys(formulas: Sequence[Formula], variables: Variables, means: bool) -> Iterator[tuple[str, str, str]]:
    """The parameters of the dependent products' own regressions."""
    stage, dependent = stages(formulas, variables), variables.dependent_products
    for name in dependent:
        yield from ((name, "~", source) for source in variables.observed if stage[source] < stage[name])
        if means:
            yield name, "~1", ""
    yield from ((a, "~~", b) for a, b in combinations_with_replacement(dependent, 2) if stage[a] == stage[b])


def product_faults(formulas: Sequence[Formula], variables: Variables, annotations: Annotations) -> Iterator[Diagnostic]:
    terms = product_terms(formulas)
    stage = stages(formulas, variables)
    looped = [name for name in variables.dependent_products if stage[name] > 2 * len(variables.dependent_products)]
    if looped:
        message = f"A product cannot affect its own parts, as it does in a loop through {listed(looped)}."
        yield Diagnostic(message, terms[looped[0]].span)
    for position, (name, term) in enumerate(terms.items()):
        if name in variables.latent:
            yield Diagnostic(f"The product {name} cannot be a factor.", term.span, "Give the factor a plain name.")
        elif factors := [part for part in term.names if part in variables.latent]:
            message = f"No backend supports products with a factor (latent interactions): {factors[0]} in `{name}`."
            yield Diagnostic(message, term.span)
        elif (twin := ":".join(term.names[::-1])) in list(terms)[:position]:
            yield Diagnostic(f"{twin} and {name} are the same product.", term.span, "Write it one way throughout.")
        elif ranked := [own for own in (*term.names, name) if own in annotations.margins]:
            message = f"The product {name} needs numbers, so {ranked[0]} cannot be ordinal or have a margin."
            yield Diagnostic(message, term.span)


def unrelated_parts(variables: Variables, related: Iterable[tuple[str, str]]) -> Mapping[str, list[str]]:
    """Of each product whose moments the text models, the parts with which no row joins it."""
    pairs = {frozenset(pair) for pair in related}
    return {
        name: lacking
        for name, parts in variables.products.items()
        if name not in variables.indicators
        and (lacking := [p for p in dict.fromkeys(parts) if p in variables.observed and {p, name} not in pairs])
    }
