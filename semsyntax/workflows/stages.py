"""The pipeline in two halves, so that a workflow can compile a model once and estimate it many times."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

from semsyntax.backends.shared.chunks import kernel_threads
from semsyntax.backends.shared.threads import single_threaded_blas
from semsyntax.compiler.compile import compile_for
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.sampling import draw_sample
from semsyntax.compiler.settings import Settings, read_options
from semsyntax.compiler.support import Support, choose_backend, refuse_unsupported
from semsyntax.errors import (
    DataWarning,
    EstimationWarning,
    IdentificationError,
    warn,
)
from semsyntax.identify import check_table
from semsyntax.ir.specification import Specification, specify
from semsyntax.results.fit import Fit
from semsyntax.syntax import parse
from semsyntax.syntax.model import Model
from semsyntax.workflows.rotated import solve_rotated


def prepare(model: Model | str, data: Any, keywords: Mapping[str, Any]) -> Problem:
    """From text and data to a problem whose model is identified."""
    options, settings = read_options(keywords)
    specification = specify(parse(model), options)
    backend = choose_backend(specification, settings)
    if backend == "wls" and not specification.annotations.margins and "fixed_x" not in keywords:
        specification = replace(specification, options=replace(options, fixed_x=False))  # lavaan's default there
    support = _support(backend, specification, settings)
    refuse_unsupported(specification, settings, support)
    if backend == "wls":  # there, an ordinal margin is the same as `ordered=`
        annotations = replace(specification.annotations, ordered=tuple(specification.annotations.margins))
        specification = replace(specification, annotations=annotations)
    with single_threaded_blas():
        sample = draw_sample(specification, settings, data, support)
        for note in sample.notes:
            warn(note, DataWarning)
        problem = compile_for(specification, sample, settings, backend, support)
        if settings.check:
            require_identified(problem)
    return problem


def prepare_again(problem: Problem, data: Any) -> Problem:
    """For new data. The model is compiled anew only if their groups, categories or gaps change its table."""
    specification, settings, known = problem.table.specification, problem.settings, problem.sample
    support = _support(problem.backend, specification, settings)
    sample = draw_sample(specification, settings, data, support)
    shapes = [(len(s.groups), s.has_gaps, [len(values) for values in s.categories.values()]) for s in (known, sample)]
    if shapes[0] == shapes[1]:
        return problem.with_sample(sample)
    return compile_for(specification, sample, settings, problem.backend, support)


def _support(backend: str, specification: Specification, settings: Settings) -> Support:
    return import_module(f"semsyntax.backends.{backend}").support(specification, settings)


def require_identified(problem: Problem) -> None:
    report = check_table(problem.table, problem.sample.unobserved_pairs())
    if not report.identified and not (problem.backend == "bayes" and report.identified_by_priors):
        raise IdentificationError(f"{report}\n\nTo fit it all the same, pass check=False.", report)


def estimate(problem: Problem) -> Fit:
    """Gives no warning: what is amiss stands in the fit's notes."""
    with single_threaded_blas(), kernel_threads(problem.settings.n_jobs):
        solve = import_module(f"semsyntax.backends.{problem.backend}").solve
        if any(row.efa for row in problem.table.rows):
            problem, solution = solve_rotated(problem, solve)
        else:
            solution = solve(problem)
        return import_module(f"semsyntax.results.{problem.backend}").make_fit(problem, solution)


def announce(fit: Fit, subject: str = "") -> Fit:
    """Warns of all that is amiss with the solution. `subject` says which of several fits it is."""
    fit._warn_unless_converged(subject)
    for note in (*fit._solution_notes, *fit._remarks):
        warn(subject + note, EstimationWarning)
    return fit
