"""A fit as a document: dicts and lists of numbers, text, arrays and row labels, which name no class and hold no code.

It keeps the parameter table beside the model's text, so that a later change of defaults cannot move an estimate to
another row. What follows from those two, such as the RAM matrices, is compiled anew.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from semsyntax.compiler.problem import Problem, compile_problem
from semsyntax.compiler.settings import Settings
from semsyntax.data.sample import Sample
from semsyntax.errors import silenced
from semsyntax.ir.mimic import with_default_equalities
from semsyntax.ir.options import ModelOptions, level_name
from semsyntax.ir.specification import Specification, specify
from semsyntax.ir.table import ParameterTable
from semsyntax.numerics.rotation.tangent import RotatedConstraints
from semsyntax.results.base import BaseFit
from semsyntax.results.storage.records import Stored, pack
from semsyntax.syntax import parse, print_statement
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Constraint, Definition, Span

FORMAT, VERSION = "semsyntax fit", 1
Document = dict[str, Any]
Kind = Literal["fit", "exploratory"]


def document_of(fit: BaseFit, kind: Kind = "fit") -> Document:
    problem, findings = fit._posed, fit._findings
    specification = problem.table.specification
    text, special = model_text(specification.model)
    options = specification.options
    if options.group_label is not None:
        options = replace(options, group_label=[level_name(label) for label in options.group_label])
    special[Problem] = partial(_pack_problem, special)
    return {
        "format": FORMAT,
        "version": VERSION,
        "kind": kind,
        "backend": problem.backend,
        "model": text,
        "options": pack(options, {}),
        "sample": pack(problem.sample, {}),
        "problem": pack(problem, special),
        "solution": pack(fit._solution, special),
        "bootstrap": None if findings.resampling is None else findings.resampling.draws,
        "measures": pack(findings.measures, {}),
        "remarks": list(findings.remarks),
    }


def model_text(model: Model) -> tuple[str, dict[type, Any]]:
    """The source, unless the statements were edited after it was read. And how to pack what points into the text."""
    special: dict[type, Any] = dict.fromkeys((Definition, Constraint), lambda node: {"text": print_statement(node)})
    with silenced():
        if model.source and parse(model.source) == model:
            return model.source, special
    return str(model), special | {Span: lambda span: None}


def _pack_problem(special: dict[type, Any], problem: Problem) -> Document:
    """Without the specification and the sample, which all problems of a fit share."""
    settings = replace(problem.settings, sample_cov=None, sample_mean=None, sample_nobs=None)
    table = {name: value for name, value in vars(problem.table).items() if name != "specification"}
    rotated = problem.constraints.linearization if isinstance(problem.constraints, RotatedConstraints) else None
    return {
        "settings": {name: value for name, value in pack(settings, {}).items() if value is not None},
        "missing": problem.missing,
        "table": pack(table, special),
        "rotation": pack(rotated, {}),
        "unrotated": pack(problem.unrotated, special),
    }


def read_specification(document: Document) -> Specification:
    with silenced():  # what the text was read with has been said
        return specify(parse(document["model"]), Stored(document["options"]).read(ModelOptions))


def read_problem(document: Document, specification: Specification) -> tuple[Problem, Stored]:
    """The problem, and the fields of the solution, whose class the backend knows."""
    sample = Stored(document["sample"]).read(Sample)

    def problem(fields: Mapping[str, Any]) -> Problem:
        table = read_table(fields["table"], specification)
        settings = Stored(fields["settings"]).read(Settings)
        compiled = compile_problem(table, sample, settings, document["backend"], fields["missing"])
        if fields["unrotated"] is None:
            return compiled
        constraints = RotatedConstraints(table, **fields["rotation"])
        return replace(compiled, constraints=constraints, unrotated=problem(fields["unrotated"]))

    return problem(document["problem"]), Stored(document["solution"], {Problem: problem})


def read_table(fields: Mapping[str, Any], specification: Specification) -> ParameterTable:
    specification = with_default_equalities(specification, len(fields["groups"]))
    statements = dict.fromkeys((Definition, Constraint), partial(_statement, specification.model.statements))
    return Stored(fields, statements).read(ParameterTable, specification=specification)


def _statement(written: Iterable[Any], fields: Mapping[str, str]) -> Any:
    """The model's own if it has it, since that knows its place in the text."""
    (statement,) = parse(fields["text"]).statements
    return next((own for own in written if own == statement), statement)
