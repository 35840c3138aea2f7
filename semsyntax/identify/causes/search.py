"""Why a model is not identified, in the user's words.

A suspicion becomes a cause only if its own parameters can move with all others held, in a way that the causes before
it do not explain.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from semsyntax.errors import counted
from semsyntax.identify.causes.patterns import PATTERNS, Suspicion, measured, open_scales
from semsyntax.identify.causes.slopes import SLOPE_PATTERNS
from semsyntax.identify.rules.counting import count_moments, count_parameters
from semsyntax.identify.rules.location import twice_located, without_origin
from semsyntax.identify.structure import Structure
from semsyntax.identify.wording import agreeing, have, listed, quoted, wrapped
from semsyntax.ir.table import Row
from semsyntax.syntax.diagnostics import excerpt
from semsyntax.syntax.nodes import Span

_MAX_LINES = 4
_MAX_CAUSES = 12


@dataclass(frozen=True)
class Cause:
    message: str
    spans: tuple[Span, ...]

    def render(self, source: str) -> str:
        lines = [wrapped(self.message)]
        for span in self.spans:
            text, carets = excerpt(source, span).split("\n")
            lines += [f"{span.line:>5} | {text[4:]}", f"{'|':>7} {carets[4:]}"]
        return "\n".join(lines)


def find_causes(structure: Structure) -> list[Cause]:
    causes: list[Cause] = []
    shifted = structure.location_parameters & structure.moving  # intercepts make up for any change in a path
    explained: set[int] = set()
    covered = baseline = structure.within(shifted).deficiency if shifted else 0
    if covered:
        causes.append(_cause(structure, _location(structure)))
    tests = structure.affordable_tests(200)
    for suspicion in _suspicions(structure):
        if covered == structure.verdict.deficiency or tests <= 0 or len(causes) == _MAX_CAUSES:
            break
        involved = {row.index for row in suspicion.involved} & structure.moving
        if involved <= explained:
            continue
        tests -= 2
        alone = structure.within(involved | shifted).deficiency
        together = structure.within(involved | explained | shifted).deficiency if explained and alone else alone
        if alone > baseline and together > covered:
            causes.append(_cause(structure, suspicion))
            explained, covered = explained | involved, together
    if covered < structure.verdict.deficiency:
        causes.append(_cause(structure, _remainder(structure, structure.moving - explained - shifted, bool(causes))))
    return causes


def _suspicions(structure: Structure) -> Iterator[Suspicion]:
    """Those that are the same in several groups are merged."""
    yield from _scales(structure)
    for pattern in (*SLOPE_PATTERNS, *PATTERNS):
        merged: dict[tuple[str, str], Suspicion] = {}
        for graph in structure.graphs:
            for found in pattern(structure, graph):
                earlier = merged.setdefault(found[:2], Suspicion(*found[:2], [], []))
                earlier.shown.extend(found.shown)
                earlier.involved.extend(found.involved)
        yield from merged.values()


def _scales(structure: Structure) -> Iterator[Suspicion]:
    places = open_scales(structure)
    involved = [row for graph, name in places for row in graph.touching[name]]
    if items := [(graph, name) for graph, name in places if not graph.is_latent(name)]:
        names = [name for _, name in items]
        shown = [graph.rows[name, op, name] for graph, name in items for op in ("~~", "~*~")]
        claim = f"The latent {agreeing(names, 'response', 'responses')} of {have(names)} no scale"
        yield Suspicion(claim, "and an ordinal variable has no variance that could set one", shown, involved)
    elif factors := measured(places):
        names = [name for _, name in factors]
        shown = [next(iter(graph.children[name].values())) for graph, name in factors]
        consequence = f"as neither a loading nor {agreeing(names, 'its', 'a')} variance is fixed"
        if any(not row.free for row in shown):
            consequence = "as the fixed loadings only tie them to one another"
        shown += [graph.variance(name) for graph, name in factors]
        yield Suspicion(f"{have(names)} no scale", consequence, shown, involved)


def _location(structure: Structure) -> Suspicion:
    involved = [row for row in structure.table.rows if row.index in structure.shifting]
    if not (rows := without_origin(structure)) and (twice := twice_located(structure)):
        claim = f"{have([row.lhs for row in twice])} a free intercept"
        return Suspicion(claim, "though only its sum with that of level 2 is observed", twice, involved)
    if not rows:
        return Suspicion(
            f"The means do not determine {quoted(involved)}", "as too few are observed", involved, involved
        )
    names = [row.lhs for row in rows]
    claim = f"{have(names)} no origin"
    if others := [row for row in involved if row.lhs not in names or row.op == "|"]:
        consequence = f"as any change in {quoted(rows)} can be offset by {quoted(others)}"
    else:
        consequence = f"as no mean or threshold in the data determines {quoted(rows)}"
    if not others and len({row.level for row in rows}) > 1:
        consequence = "as the observed means are sums over both levels"
    return Suspicion(claim, consequence, rows, involved)


def _remainder(structure: Structure, parameters: set[int], besides: bool) -> Suspicion:
    rows = [row for row in structure.table.rows if row.index in (parameters or structure.moving)]
    moments, count = count_moments(structure), count_parameters(structure)
    claim = f"{'Besides, the' if besides else 'The'} moments do not determine {quoted(rows)}"
    if len(structure.moving) == 1:
        consequence = "as none depends on it"
    elif count > moments and not besides:
        consequence = f"as the data give only {counted(moments, 'moment')} for {counted(count, 'free parameter')}"
    else:
        consequence = "as a change in one can be offset by changes in other parameters"
    if missing := [(graph, pair) for graph in structure.graphs for pair in sorted(graph.layout.missing)]:
        pairs = listed((" with ".join(graph.observed[i] for i in pair) for graph, pair in missing), most=4)
        consequence += f". The data never have {pairs}"
    return Suspicion(claim, consequence, rows, rows)


def _cause(structure: Structure, suspicion: Suspicion) -> Cause:
    rows = [row for row in suspicion.involved if structure.moves(row)]
    # What makes up for a fault may lie at the other level.
    levels = {row.level for row in suspicion.shown}
    where = structure.where(row.block for row in [row for row in rows if row.level in levels] or rows)
    return Cause(f"{suspicion.claim}{where}, {suspicion.consequence}.", _one_span_a_line(suspicion.shown))


def _one_span_a_line(rows: Iterable[Row]) -> tuple[Span, ...]:
    lines: dict[int, Span] = {}
    for span in sorted({row.span for row in rows if row.span}, key=lambda span: span.start):
        first = lines.get(span.line, span)
        lines[span.line] = Span(first.line, first.column, first.start, span.end)
    return tuple(lines.values())[:_MAX_LINES]
