"""The pipeline in two halves, so that a workflow can compile a model once and estimate it many times."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from semsyntax.backends.shared.threads import single_threaded_blas
from semsyntax.compiler.problem import Problem, compile_problem
from semsyntax.compiler.sampling import draw_sample
from semsyntax.compiler.settings import read_options
from semsyntax.compiler.support import choose_backend, refuse_unsupported
from semsyntax.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    EstimationWarning,
    IdentificationError,
    ModelWarning,
    warn,
)
from semsyntax.identify import check_table
from semsyntax.ir.build import build_table
from semsyntax.ir.specification import specify
from semsyntax.results.fit import Fit
from semsyntax.syntax import parse
from semsyntax.syntax.model import Model


def prepare(model: Model | str, data: Any, keywords: Mapping[str, Any]) -> Problem:
    """From text and data to a problem whose model is identified."""
    options, settings = read_options(keywords)
    specification = specify(parse(model), options)
    backend = choose_backend(specification, settings)
    support = import_module(f"semsyntax.backends.{backend}").support(specification, settings)
    refuse_unsupported(specification, settings, support)
    missing = settings.missing or support.missing
    with single_threaded_blas():
        sample = draw_sample(specification, settings, data, missing == "listwise", support)
        if settings.missing is None and not sample.has_gaps:
            missing = "listwise"
        categories = {name: len(values) for name, values in sample.categories.items()}
        table = build_table(specification, len(sample.groups), categories, support.needs_means or missing == "fiml")
        if table.meanstructure and not sample.has_means:
            hint = (
                " Without them, pass meanstructure=False."
                if options.meanstructure is None and sample.groups[1:]
                else ""
            )
            raise DataError(f"The model has means, so sample_cov needs sample_mean.{hint}")
        if table.meanstructure and options.meanstructure is False:
            warn("meanstructure=False is overruled: the model or its estimator needs means.", ModelWarning)
        for note in sample.notes:
            warn(note, DataWarning)
        problem = compile_problem(table, sample, settings, backend, missing)
        if settings.check:
            require_identified(problem)
    return problem


def require_identified(problem: Problem) -> None:
    report = check_table(problem.table, [group.unobserved_pairs() for group in problem.sample.groups])
    if not report.identified and not (problem.backend == "bayes" and report.identified_by_priors):
        raise IdentificationError(f"{report}\n\nTo fit it all the same, pass check=False.", report)


def estimate(problem: Problem) -> Fit:
    """Gives no warning: what is amiss stands in the fit's notes."""
    with single_threaded_blas():
        solution = import_module(f"semsyntax.backends.{problem.backend}").solve(problem)
        if any(row.efa for row in problem.table.rows):
            from semsyntax.workflows.rotated import rotate_blocks

            problem, solution = rotate_blocks(problem, solution)
        return import_module(f"semsyntax.results.{problem.backend}").make_fit(problem, solution)


def announce(fit: Fit) -> Fit:
    """Warns of all that is amiss with the solution."""
    if not fit.converged:
        warn(fit._failure_note, ConvergenceWarning)
    for note in fit._solution_notes:
        warn(note, EstimationWarning)
    return fit
