"""The summary, laid out as lavaan users know it."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from semsyntax.errors import counted
from semsyntax.ir.table import ParameterTable, Row, parameter_key
from semsyntax.ir.variables import Variables
from semsyntax.results.base import BaseFit
from semsyntax.results.markup import parameters_html, sections_html
from semsyntax.results.sections import Section, number
from semsyntax.syntax.markup import element, fragment, warning

WIDTH = 78
_IN_UNITS = ("est", "se", "ci_lower", "ci_upper", "hpd_lower", "hpd_upper", "std_lv")
_TITLES = {"=~": "Latent Variables", "~": "Regressions", "~~": "Covariances", "~1": "Intercepts", "|": "Thresholds"}
_TITLES |= {"variance": "Variances", "~*~": "Scales y*"}


class Summary(str):
    """Text that shows as itself, whether printed or left as the last line of a notebook cell."""

    _html: str

    def __new__(cls, text: str, html: str = "") -> "Summary":
        summary = super().__new__(cls, text)
        summary._html = html
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return fragment(self._html or element("pre", self))


def summarize(
    fit: BaseFit,
    standardized: bool,
    fit_measures: bool,
    rsquare: bool,
    ci: bool,
    std_nox: bool,
    indices: pd.DataFrame | None,
) -> Summary:
    parts = [textwrap.fill(headline(fit), WIDTH), *warning_paragraphs(fit)]
    sections = fit._sections(fit_measures)
    parts += [section_text(section, 42) for section in sections]
    tables = parameter_sections(fit, standardized, rsquare, ci, std_nox)
    width = max(16, *(len(line[0]) for table in tables for line in table.lines))
    html = verdict_html(fit) + sections_html(sections) + parameters_html(tables)
    if indices is not None:
        tables.append(_modification_section(fit, indices))
        html += parameters_html(tables[-1:])
    return Summary("\n\n".join([*parts, *(section_text(table, width) for table in tables)]), html)


def _modification_section(fit: BaseFit, indices: pd.DataFrame) -> Section:
    columns = list(indices.loc[:, "mi":].columns)
    lines = []
    for record in indices.to_dict("records"):
        group = f" [{fit.groups[record['group'] - 1]}]" if len(fit.groups) > 1 else ""
        group += f" (level {record['level']})" if "level" in record else ""
        name = f"{record['lhs']} {record['op']} {record['rhs']}".rstrip()
        lines.append((f"  {name}{group}", *(number(record[column]) for column in columns)))
    headings = tuple(column.replace("_", ".") for column in columns) if lines else ()
    return Section("Modification Indices", lines or [("No parameter could be freed.",)], headings)


def verdict_html(fit: BaseFit) -> str:
    first = element("p", headline(fit)) if fit.converged else warning(headline(fit))
    return "".join([first, *map(warning, other_notes(fit))])


def headline(fit: BaseFit) -> str:
    if not fit.converged:
        return fit._failure_note
    return f"semsyntax ({fit.backend}) converged after {counted(fit._solution.iterations, 'iteration')}"


def other_notes(fit: BaseFit) -> list[str]:
    """Those that the headline does not give."""
    return [*fit.notes[not fit.converged :], *fit._measure_notes]


def warning_paragraphs(fit: BaseFit) -> list[str]:
    """One paragraph that lists `other_notes`, or none."""
    wrapped = [textwrap.fill(note, WIDTH, initial_indent="  - ", subsequent_indent="    ") for note in other_notes(fit)]
    return ["\n".join(["Warnings:", *wrapped])] if wrapped else []


def parameter_sections(
    fit: BaseFit, standardized: bool, rsquare: bool, ci: bool, std_nox: bool = False
) -> list[Section]:
    """A section without lines is the heading of a group or a level."""
    solutions = ("lv", "nox") if std_nox else ("lv", "all") if standardized else ()
    headings = fit._summary_columns(ci) | {f"std_{name}": f"Std.{name}" for name in solutions}
    records = fit.estimates(standardized, std_nox=std_nox).to_dict("records")
    table = fit._problem.table
    hidden = {(row.block, row.key) for row in table.rows if table.is_given(row) or _says_nothing(table, row)}
    for record, row in zip(records, table.rows):
        record |= {"block": row.block, "random_slope": row.random_slope}
    shares = fit._r_squared() if rsquare else []
    sections = []
    for block, (group, level, variables) in enumerate(table.blocks):
        if len(table.groups) > 1 and level < 2:
            sections.append(Section(f"Group {group} [{fit.groups[group - 1]}]", []))
        if level:
            sections.append(Section(f"Level {level} [{'within' if level == 1 else 'between'}]", []))
        own = [
            r
            for r in records
            if r.get("block") == block and (block, parameter_key(r["lhs"], r["op"], r["rhs"])) not in hidden
        ]
        for kind, title in _TITLES.items():
            if members := [record for record in own if _kind(record) == kind]:
                sections.append(Section(title, _lines(members, variables, headings), tuple(headings.values())))
        if shares and shares[block]:
            lines: list[tuple[str, ...]] = [(f"  {name}", number(share)) for name, share in shares[block].items()]
            sections.append(Section("R-Square", lines, ("Estimate",)))
    if defined := [record for record in records if record["op"] == ":="]:
        lines = [(f"  {record['lhs']}", *_cells(record, headings)) for record in defined]
        sections.append(Section("Defined Parameters", lines, tuple(headings.values())))
    return sections


def _says_nothing(table: ParameterTable, row: Row) -> bool:
    """The intercept of 0 that level 1 gives a variable whose mean level 2 has."""
    return row.op == "~1" and not (row.free or row.user) and table.is_split(row)


def _kind(record: Mapping[str, Any]) -> str:
    return "variance" if record["op"] == "~~" and record["lhs"] == record["rhs"] else record["op"]


def _lines(records: Sequence[Mapping[str, Any]], variables: Variables, headings: Mapping[str, str]) -> list[Any]:
    """A dot marks a residual, or the intercept of a dependent variable."""
    kind = _kind(records[0])
    dotted = set(variables.endogenous) if kind in ("~~", "~1", "variance") else set()
    paired = kind in ("=~", "~", "~~")
    order = {lhs: rank for rank, lhs in enumerate(dict.fromkeys(record["lhs"] for record in records))}
    lines: list[tuple[str, ...]] = []
    previous = None
    for record in sorted(records, key=lambda record: order[record["lhs"]]):
        lhs = record["lhs"]
        if paired and lhs != previous:
            lines.append((f"{'.' * (lhs in dotted)}{lhs} {kind}",))
        previous = lhs
        name = record["rhs"] if paired else f"{lhs}|{record['rhs']}" if kind == "|" else lhs
        label = f" ({record['label']})" if record["label"] else ""
        label, cells = (f" ({slope})", ["random"]) if (slope := record["random_slope"]) else (label, None)
        lines.append((f" {'.' if name in dotted else ' '}{name}{label}", *(cells or _cells(record, headings))))
    return lines


def _cells(record: Mapping[str, Any], headings: Mapping[str, str]) -> list[str]:
    """Three decimals, unless a variable's units would leave them all zero or make them too long."""
    fixed = record["se"] == 0 and not record["free"]
    size = max(abs(record["est"]), 0 if math.isnan(record["se"]) else record["se"])
    extreme = 1e-14 < size < 5e-3 or 0 < record["se"] < 5e-4 or size >= 1e6
    cells = []
    for column in headings:
        value = record[column]
        if fixed and column not in ("est", "std_lv", "std_all", "std_nox"):
            cells.append("")
        elif column.startswith("ess_") and math.isfinite(value):
            cells.append(f"{value:.0f}")
        elif extreme and column in _IN_UNITS and math.isfinite(value) and not 0.1 <= abs(value) < 1e6:
            cells.append(f"{value:.2e}")
        else:
            cells.append(number(value))
    return cells


def section_text(section: Section, least_width: int) -> str:
    rows = [("", *section.headings), *section.lines] if section.headings else section.lines
    width = max([least_width, *(len(row[0]) for row in rows if len(row) > 1)])
    cell = max([8, *(len(text) for row in rows for text in row[1:])]) + 1
    if not section.headings:
        cell = max(cell, 12)
    lines = [f"  {row[0]:<{width}}{''.join(text.rjust(cell) for text in row[1:])}".rstrip() for row in rows]
    return "\n".join([f"{section.title}:", *lines] if section.title else lines)
