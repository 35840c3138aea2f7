"""The variables of a two-level model, and what such a model cannot have."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from semsyntax.ir.annotations import Annotations
from semsyntax.ir.options import ModelOptions
from semsyntax.ir.products import product_terms
from semsyntax.ir.variables import Variables, classify
from semsyntax.syntax.diagnostics import Diagnostic
from semsyntax.syntax.nodes import Formula, Modifier, Span, Term

Formulas = Sequence[Formula]


def random_paths(formulas: Iterable[Formula]) -> Iterator[tuple[Formula, Term, Term, Modifier]]:
    """Each `rv()` that names a slope, with its formula and the two terms that it joins."""
    for formula in formulas:
        for left in formula.lhs:
            for right in formula.rhs:
                for modifier in (*left.modifiers, *right.modifiers):
                    if modifier.kind == "rv" and any(modifier.entries):
                        yield formula, left, right, modifier


def slope_names(formulas: Iterable[Formula]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(name) for *_, own in random_paths(formulas) for name in own.entries if name))


def classify_levels(blocks: Sequence[Formulas]) -> tuple[Variables, ...]:
    """`blocks` alternate within and between. A random slope is a factor of the level above its path."""
    pairs = zip(blocks[::2], blocks[1::2])
    return tuple(own for within, between in pairs for own in (classify(within), classify(between, slope_names(within))))


def both_levels(within: Variables, between: Variables) -> Variables:
    """What the data must have. A covariate of the whole is one at each level that has it."""

    def union(role: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*getattr(within, role), *getattr(between, role))))

    modelled = {name for own in (within, between) for name in own.observed if name not in own.covariates}
    return replace(
        within,
        observed=union("observed"),
        latent=union("latent"),
        covariates=tuple(name for name in union("covariates") if name not in modelled),
        indicators=union("indicators"),
        exogenous_latent=union("exogenous_latent"),
        outcomes=union("outcomes"),
        endogenous=union("endogenous"),
        products={**within.products, **between.products},
        slopes=between.slopes,
    )


def misplaced_slopes(formulas: Iterable[Formula]) -> Iterator[Diagnostic]:
    for *_, modifier in random_paths(formulas):
        hint = "Write the path under `level: within`, and the slope's own model under `level: between`."
        yield Diagnostic("A random slope (`rv()`) belongs to level 1 of a two-level model.", modifier.span, hint)


def level_faults(
    blocks: Sequence[Formulas],
    variables: Sequence[Variables],
    options: ModelOptions,
    annotations: Annotations,
    population: bool,
) -> Iterator[Diagnostic]:
    for name, margin in annotations.margins.items():
        message = f"No backend supports ordinal outcomes or other margins in a two-level model: {name}."
        yield Diagnostic(message, margin.span, "Treat the variable as continuous, or use `cluster=` without levels.")
        break
    for k in range(0, len(blocks), 2):
        within, between = variables[k : k + 2]
        yield from misplaced_slopes(blocks[k + 1])
        yield from _slope_faults(blocks[k], blocks[k + 1], within, between, options, population)
        for level, (own, other) in enumerate([(within, between), (between, within)], 1):
            for name in (name for name in own.observed if name in other.latent):
                message = f"{name} is a factor of level {3 - level}, so it cannot be a variable of level {level}."
                hint = f"Define a factor at level {level} too, with `=~`."
                if name not in slope_names(blocks[k]):
                    yield Diagnostic(message, _mention(name, blocks[k + level - 1]), hint)
        whole = both_levels(within, between)
        modelled = {*whole.latent, *(whole.endogenous if population else set(whole.observed) - set(whole.covariates))}
        for name, term in product_terms([*blocks[k], *blocks[k + 1]]).items():
            if parts := [part for part in term.names if part in modelled]:
                message = f"In a two-level model, a product's parts can only be predictors: {parts[0]} in `{name}`."
                yield Diagnostic(message, term.span)


def _slope_faults(
    formulas: Formulas, above: Formulas, within: Variables, between: Variables, options: ModelOptions, population: bool
) -> Iterator[Diagnostic]:
    for formula, _, right, modifier in random_paths(formulas):
        slope, name, hint = modifier.entries[0], right.name, ""
        if formula.op != "~" or not right.names:
            message = "Only a regression's slope can be random (`rv()`)."
            hint = "An intercept is random when its variable stands at level 2 too." * (formula.op == "~")
        elif len(set(modifier.entries)) > 1:
            message, hint = "A random slope has one name in all groups.", "Write `group:` blocks to let them differ."
        elif slope in (*within.observed, *within.latent):
            message, hint = f"{slope} is both a random slope and a variable of level 1.", "Give the slope another name."
        elif name in within.latent:
            message = f"No backend supports random slopes of latent predictors: {name}."
        elif name in between.observed:
            message = (
                f"No backend supports random slopes of latent predictors: {name} stands at both levels, "
                "so its part within clusters is latent."
            )
            hint = f"Keep {name} at level 1, and put its cluster means at level 2 as a column of their own."
        elif population and name not in within.endogenous:
            continue
        elif name not in within.covariates:
            message = f"A predictor with a random slope is taken as given, so the model cannot explain {name}."
            hint = f"Write {name} only as a predictor, and in no `~~` or `~ 1` line."
        elif not options.fixed_x:
            message = f"A predictor with a random slope is taken as given, so {name} needs fixed_x=True."
            hint = "To keep clusters that lack a predictor w of level 2, write `w ~~ w` there."
        elif options.auto_cov_x and within.exogenous_latent:
            message = f"A predictor with a random slope is taken as given, so auto_cov_x cannot let {name} covary."
        else:
            continue
        yield Diagnostic(message, modifier.span, hint)
    for formula in above:
        for term in formula.lhs if formula.op == "=~" else ():
            if term.name in between.slopes:
                message = f"{term.name} is a random slope, so it cannot have indicators."
                yield Diagnostic(message, term.span, f"Regress on it, as in `z ~ {term.name}`.")


def _mention(name: str, formulas: Formulas) -> Span | None:
    return next((term.span for own in formulas for term in (*own.lhs, *own.rhs) if term.name == name), None)
