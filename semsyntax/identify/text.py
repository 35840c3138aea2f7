"""The report as a compiler would print it."""

from collections.abc import Iterator
from difflib import SequenceMatcher

from semsyntax.errors import counted
from semsyntax.identify.diagnosis import Diagnosis
from semsyntax.identify.rank.numerical import RANK_TOLERANCE
from semsyntax.identify.rules.counting import count_moments, count_parameters
from semsyntax.identify.structure import Structure
from semsyntax.identify.wording import NO_BREAK, WIDTH, listed, wrapped
from semsyntax.ir.table import Row

_MAX_NAMES = 24
_MAX_WARNINGS = 8
_MAX_CHANGED_LINES = 6


def report_text(report: Diagnosis) -> str:
    paragraphs = _success(report) if report.identified else _failure(report)
    return "\n\n".join(paragraph for paragraph in paragraphs if paragraph)


def _counts(report: Diagnosis) -> str:
    structure = report._structure
    parameters, moments = count_parameters(structure), count_moments(structure)
    free = counted(parameters, "free parameter") + " after constraints" * (parameters < report._table.n_free)
    given = counted(moments, "moment")
    if missing := sum(len(graph.layout.missing) for graph in structure.graphs):
        given += f" (without {counted(missing, 'pair')} of variables never observed together)"
    if report.identified and report._table.specification.slopes:  # no saturated model has these moments
        return f"{free}, {given}."
    if report.identified:
        return f"{free}, {given}, {counted(moments - parameters, 'degree')} of freedom."
    determined = counted(parameters - report.deficiency, "combination")
    return f"It has {free} and {given}, which determine only {determined} of the parameters."


def _method(report: Diagnosis) -> str:
    if report.exact:
        return ""
    return wrapped(
        "A constraint is not rational, or is too complex to solve exactly, so this verdict is numerical: "
        f"singular values below {RANK_TOLERANCE:g} of the largest count as zero."
    )


def _success(report: Diagnosis) -> Iterator[str]:
    proofs = [rule.name for rule in report.rules if rule.scope == "global"]
    if proofs:
        signs = ", up to the signs of factors" if any(group.latent for group in report._table.groups) else ""
        proof = f"The proof is global{signs}: {listed(proofs)}."
    else:
        proof = "The proof is local: no nearby values imply the same moments, and no rule excludes distant ones."
    yield "\n".join(map(wrapped, (f"The model is identified: {_counts(report)}", proof)))
    yield _method(report)
    warnings = [wrapped(warning, "Warning: ", "  ") for warning in report.warnings[:_MAX_WARNINGS]]
    if hidden := len(report.warnings) - len(warnings):
        warnings.append(f"... and {hidden} more in `report.warnings`.")
    yield "\n".join(warnings)


def _failure(report: Diagnosis) -> Iterator[str]:
    if report.identified_by_priors:
        headline = "The model is identified by its priors only, and needs the Bayesian backend."
    else:
        headline = f"The model is not identified (deficiency {report.deficiency})."
    yield f"{headline}\n{wrapped(_counts(report))}"
    yield _method(report)
    if report.identified_by_priors:
        yield wrapped("More data will not outweigh the priors on the parameters that are not identified.")
    else:
        yield from (cause.render(report.model.source) for cause in report._causes)
    yield "\n".join(_parameters(report))
    if not report.identified_by_priors and report.suggestions:
        yield "\n".join(_suggestions(report))


def _names(structure: Structure, rows: list[Row]) -> list[str]:
    blocks: dict[tuple[str, int], list[int]] = {}
    for row in rows:
        blocks.setdefault((row.name, row.level), []).append(row.block)
    places = ((name, structure.where(own)[len(" in ") :]) for (name, _), own in blocks.items())
    return [f"{name} ({place})" if place else name for name, place in places]


def _parameters(report: Diagnosis) -> Iterator[str]:
    structure, definitions = report._structure, report.definitions
    for title, identified in (("Not identified:   ", False), ("Still identified: ", True)):
        names = _names(structure, [r for r in report._table.rows if r.free and structure.moves(r) != identified])
        if len(names) > _MAX_NAMES:
            names[_MAX_NAMES - 4 :] = [f"and {len(names) - _MAX_NAMES + 4} more in `report.parameters`"]
        own = definitions[definitions.identified == identified]
        names += [f"{name} (:={'' if exact else ', numerically'})" for name, exact in zip(own["name"], own["exact"])]
        yield wrapped(", ".join(name.replace(" ", NO_BREAK) for name in names) or "none", title, " " * len(title))


def _suggestions(report: Diagnosis) -> Iterator[str]:
    yield "Any one of these identifies it:" if len(report.suggestions) > 1 else "This identifies it:"
    before = report.model.source.splitlines()
    for number, suggestion in enumerate(report.suggestions, 1):
        yield wrapped(suggestion.description, f"  {number}. ", "     ")
        after = suggestion.model.source.splitlines()
        blocks = SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
        changed = [line.strip() for tag, _, _, start, end in blocks if tag != "equal" for line in after[start:end]]
        for line in changed[:_MAX_CHANGED_LINES]:
            shown = "".join(character if character.isprintable() else " " for character in line)
            yield f"         {shown if len(shown) <= WIDTH else shown[: WIDTH - 4] + ' ...'}"
        if len(changed) > _MAX_CHANGED_LINES:
            yield "         ..."
