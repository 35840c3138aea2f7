"""Measurement invariance across groups (Meredith, 1993)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from semsyntax.backends.registry import Fit, choose_backend
from semsyntax.compiler.compile import surprises
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.sampling import read_columns, wanted_columns
from semsyntax.compiler.settings import read_options
from semsyntax.errors import EstimationWarning, ModelWarning, SemsyntaxError, SpecificationError, listed, silenced, warn
from semsyntax.identify.repairs.edits import reparse
from semsyntax.ir.equalities import equal_word
from semsyntax.ir.idle import idle_exceptions
from semsyntax.ir.specification import specify
from semsyntax.ir.table import ParameterTable, partial_keys
from semsyntax.numerics.solution import NO_OPTIMUM
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.pipeline import estimate, prepare, require_identified
from semsyntax.results.parts import Parts
from semsyntax.syntax import parse
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import PartialAnnotation
from semsyntax.workflows.anchors import anchored_model, exemptions, spelled
from semsyntax.workflows.bootstrap import bootstrapped
from semsyntax.workflows.compare import difference_test, fit_record

STEPS = {
    "configural": (),
    "weak": ("loadings",),
    "strong": ("loadings", "intercepts"),
    "strict": ("loadings", "intercepts", "residuals"),
}
_WORST = 3
_COLUMNS = ("npar", "df", "logl", "aic", "bic", "chisq", "chisq_diff", "df_diff", "pvalue")


@dataclass(frozen=True, eq=False)
class Invariance:
    """`table` tests each model against the one before. `score_tests` has the equalities that each model adds.

    A step that fails has NaN in `table`, and the reason in its column `note`.
    """

    table: pd.DataFrame
    score_tests: pd.DataFrame
    fits: dict[str, Fit]

    def __repr__(self) -> str:
        shown = self.table.drop(columns=["npar", "logl", "worst_constraint", "note"], errors="ignore")
        worst = self.score_tests.groupby("model", sort=False).head(_WORST).drop(columns="epc")
        notes = "\n".join(f"{name}: {note}" for name, note in self.table.get("note", {}).items() if note)
        costs = f"The equalities that cost most (score tests):\n{worst.to_string(index=False, **_PLAIN)}"
        return "\n\n".join(filter(None, [shown.to_string(**_PLAIN), notes, costs if len(worst) else ""]))


_PLAIN: dict[str, Any] = {"float_format": "{:.3f}".format, "na_rep": ""}


def fit_steps(model: Model | str, data: Any, options: dict[str, Any]) -> Invariance:
    """Fits the configural, weak, strong and strict models."""
    model = parse(model)
    model_options, settings = read_options(options)
    specification = specify(model, model_options)
    if specification.two_level:
        hint = "Fit each step with group_equal=, and `compare` the fits."
        raise specification.error(
            "`invariance` does not support two levels.", specification.level_headers[0].span, hint
        )
    annotations = specification.annotations
    if annotations.equal:
        raise specification.error("invariance() sets the equalities itself.", next(iter(annotations.equal.values())))
    if annotations.group is None and settings.sample_cov is None:
        raise SpecificationError("invariance() needs groups: name the column with group= or `@group`.")
    if choose_backend(specification, settings).samples_posterior:
        instead = "`ordered=` for ordinal items" if annotations.margins else "a prior on `loading_differences`"
        raise SpecificationError(f"invariance() has no Bayesian form. Use {instead} instead.")
    steps = dict(STEPS)
    if annotations.margins:
        # Equal loadings mean nothing until equal thresholds tie the latent responses' scales (Wu and Estabrook, 2016).
        del steps["weak"]
        steps = {name: words and (*words, "thresholds") for name, words in steps.items()}
        if options.setdefault("parameterization", "theta") != "theta":
            del steps["strict"]  # under delta, residual variances are not parameters
    options["group_equal"] = ()  # or else mimic="Mplus" would choose
    if data is not None:
        data = read_columns(data, wanted_columns(specification), settings)
    partial = [spelled(name.lhs, name.op, name.rhs) for name in annotations.partial]
    return _tabulate(_fit_all(_prepare_all(_without_partial(model), data, options, steps, partial)))


def _without_partial(model: Model) -> Model:
    """With blanks in place of `@partial`, so that messages keep their lines and columns."""
    source = model.source
    spans = [s.span for s in model.statements if isinstance(s, PartialAnnotation)]
    if not source or not all(s.span for s in model.statements):
        return reparse(str(Model(tuple(s for s in model.statements if not isinstance(s, PartialAnnotation)))))
    for span in filter(None, spans):
        source = source[: span.start] + re.sub(r"\S", " ", source[span.start : span.end]) + source[span.end :]
    return reparse(source) if spans else model


def _prepare_all(
    model: Model, data: Any, options: dict[str, Any], steps: Mapping[str, tuple[str, ...]], partial: list[str]
) -> dict[str, Problem]:
    """Unchecked, since a step that is not identified is one row of the table."""
    checked = read_options(options)[1].check
    options = options | {"group_partial": None, "check": False}
    problems: dict[str, Problem] = {}
    first = prepare(model, data, options)
    if len(first.table.groups) == 1:
        raise SpecificationError("invariance() compares groups, but there is one group.")
    added = [name for name in exemptions(first.table) if name not in partial]
    for name, words in steps.items():
        own = options | {"group_equal": words, "group_partial": [*partial, *added] or None} if words else options
        with silenced():  # what is amiss with the data has been said once
            problem = prepare(model, data, own) if words else first
            if anchored := anchored_model(problem, problems["configural"].table if words else None):
                problem = prepare(anchored, data, own)
        for message in surprises(problem.table) if words and problem.table.specification.headers else ():
            warn(f"In the {name} model: {message}", ModelWarning)
        problems[name] = replace(problem, settings=replace(problem.settings, check=checked))
    last = problem.table  # it holds the most equal
    annotations = last.specification.annotations
    asked = tuple(name for name in annotations.partial if spelled(name.lhs, name.op, name.rhs) not in added)
    specification = replace(last.specification, annotations=replace(annotations, partial=asked))
    for message in idle_exceptions(replace(last, specification=specification)):
        warn(message, ModelWarning)
    return problems


def _fit_all(problems: Mapping[str, Problem]) -> dict[str, Fit | SemsyntaxError]:
    """If no step can be fitted, the model or the data are at fault, and the first error is raised."""
    outcomes: dict[str, Fit | SemsyntaxError] = {}
    for name, problem in problems.items():
        try:
            require_identified(problem)
            outcomes[name] = bootstrapped(estimate(problem))
        except SemsyntaxError as error:
            outcomes[name] = error
    errors = [own for own in outcomes.values() if isinstance(own, SemsyntaxError)]
    if len(errors) == len(outcomes):
        raise errors[0]
    return outcomes


def _tabulate(outcomes: Mapping[str, Fit | SemsyntaxError]) -> Invariance:
    fits = {name: own for name, own in outcomes.items() if not isinstance(own, SemsyntaxError)}
    measures = Parts(next(iter(fits.values()))).measures
    indices = [f"{index}_scaled" if f"{index}_scaled" in measures else index for index in ("cfi", "rmsea", "srmr")]
    records: dict[str, dict[str, float]] = {name: {} for name in outcomes}
    notes: dict[str, list[str]] = {name: [] for name in outcomes}
    sound: list[str] = []
    for previous, (name, outcome) in zip(["", *outcomes], outcomes.items()):
        if failure := _failure(outcome):
            warn(f"The {name} model has no result. {failure}", EstimationWarning)
            notes[name].append(failure)
            continue
        fit = fits[name]
        if untied := _untied_by_labels(Parts(fit).problem.table):
            notes[name].append(f"It is partial: labels that differ by group leave {listed(untied)} untied.")
            warn(f"In the {name} model: {notes[name][-1]} Remove them to test these too.", ModelWarning)
        for note in Parts(fit).warnings:
            warn(f"In the {name} model: {note}", EstimationWarning)
        with single_threaded_blas():
            records[name] = fit_record(fit, False) | {index: Parts(fit).measures[index] for index in indices}
            if sound:
                test, reason = difference_test(name, fit, sound[-1], fits[sound[-1]])
                records[name] |= test
                notes[name] += [reason, f"Tested against the {sound[-1]} model." * (sound[-1] != previous)]
                notes[name].append("This step restricts nothing more." * (test["df_diff"] == 0))
            elif previous:
                notes[name].append("No earlier step has a result to test it against.")
        sound.append(name)
    columns = [name for name in _COLUMNS if "logl" in measures or name not in ("logl", "aic", "bic")]
    table = pd.DataFrame(list(records.values()), index=list(records)).reindex(columns=[*columns, *indices])
    scores = _score_tests(fits, sound, notes)
    table["worst_constraint"] = scores.groupby("model")["constraint"].first()
    table["note"] = [" ".join(filter(None, own)) for own in notes.values()]
    return Invariance(table, scores, fits)


def _untied_by_labels(table: ParameterTable) -> list[str]:
    """As in lavaan, a parameter's own labels overrule an equality word."""
    words, exempt = table.specification.annotations.equal, partial_keys(table.specification)
    parameters: dict[str, set[int]] = {}
    for row in table.rows:
        covered = equal_word(row, table.groups[row.group - 1].latent) in words and row.key not in exempt
        if covered and row.free:
            parameters.setdefault(row.name, set()).add(row.index)
    labelled = {row.name for row in table.rows if row.written_label}
    return [name for name, own in parameters.items() if len(own) > 1 and name in labelled]


def _failure(outcome: Fit | SemsyntaxError) -> str:
    if isinstance(outcome, SemsyntaxError):
        return " ".join(str(outcome).split("\n\n")[0].split())
    solution = Parts(outcome).solution
    ridge = (note.split(". ")[0] + "." for note in solution.notes if note.startswith(NO_OPTIMUM))
    return next(ridge, solution.unusable)


def _score_tests(fits: Mapping[str, Fit], sound: list[str], notes: dict[str, list[str]]) -> pd.DataFrame:
    """Of the equalities that each step adds to the last one that has any tests."""
    parts, seen = [], {"all"}
    for name in sound:
        problem = Parts(fits[name]).problem
        untied = problem.table.n_free == sum(row.free for row in problem.table.rows)
        if untied or problem.unrotated is not None:  # rotated loadings have no score tests
            continue
        try:
            tests = fits[name].score_tests("parameter")
        except SpecificationError as error:
            notes[name].append(_failure(error))
            continue
        if name != "configural":
            parts.append(tests[~tests["constraint"].isin(seen)].assign(model=name)[["model", *tests.columns]])
        seen.update(tests["constraint"])
    columns = ["model", "constraint", "chisq", "df", "pvalue", "epc"]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
