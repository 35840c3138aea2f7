"""The whole way from text to a fit: `announce(estimate(prepare(...)))`.

A workflow that refits a model prepares it once, and estimates it many times.
"""

from collections.abc import Mapping
from typing import Any, cast

from semsyntax.backends.registry import Fit, backend_of, choose_backend
from semsyntax.compiler.bounds import needs_variances
from semsyntax.compiler.compile import compile_for
from semsyntax.compiler.predictors import require_known_levels
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.sampling import draw_sample
from semsyntax.compiler.settings import read_options
from semsyntax.compiler.support import overruled, refuse_unsupported
from semsyntax.compiler.tuning import tuned, with_default_settings
from semsyntax.errors import DataWarning, EstimationWarning, IdentificationError, warn
from semsyntax.identify import check_table
from semsyntax.ir.mimic import with_default_predictors
from semsyntax.ir.specification import specify
from semsyntax.numerics.centring import choose_origin
from semsyntax.numerics.chunks import kernel_threads
from semsyntax.numerics.origins import breaks_bounds, centred_problem, restored
from semsyntax.numerics.rotation.solve import solve_rotated
from semsyntax.numerics.solution import Solution
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.results.parts import Parts
from semsyntax.syntax import parse
from semsyntax.syntax.model import Model


def prepare(model: Model | str, data: Any, keywords: Mapping[str, Any]) -> Problem:
    """From text and data to a problem whose model is identified."""
    options, settings = read_options(keywords)
    specification = with_default_predictors(specify(parse(model), options), keywords)
    settings = with_default_settings(settings, specification)
    backend = choose_backend(specification, settings)
    specification = backend.adapt(specification, keywords)
    support = backend.support(specification, settings)
    refuse_unsupported(specification, settings, support)
    settings = overruled(specification, settings, support)
    with single_threaded_blas():
        specification, sample = draw_sample(specification, settings, data, support)
        for note in sample.notes:
            warn(note, DataWarning)
        problem = compile_for(backend.adapt(specification, keywords), sample, settings, backend.name, support)
        problem = tuned(problem, backend.unrestricted_covariances, not backend.samples_posterior)
        require_identified(problem)
    return problem


def require_identified(problem: Problem) -> None:
    if problem.settings.check and problem.settings.do_fit is not False:
        report = check_table(problem.table, problem.sample.unobserved_pairs())
        if not report.identified and not (backend_of(problem).samples_posterior and report.identified_by_priors):
            raise IdentificationError(f"{report}\n\nTo fit it all the same, pass check=False.", report)


def prepare_again(problem: Problem, data: Any) -> Problem:
    """For new data. The model is compiled anew only if their groups, categories or gaps change its table."""
    specification, settings, known = problem.table.specification, problem.settings, problem.sample
    support = backend_of(problem).support(specification, settings)
    _, sample = draw_sample(specification, settings, data, support)
    require_known_levels(known, sample)
    shapes = [(len(s.groups), s.has_gaps, [len(values) for values in s.categories.values()]) for s in (known, sample)]
    if shapes[0] == shapes[1] and not needs_variances(settings.bounds):
        return problem.with_sample(sample)
    problem = compile_for(specification, sample, settings, problem.backend, support)
    # The markers stay, so that the estimates of all data sets are in the same units.
    return tuned(problem, backend_of(problem).unrestricted_covariances, False)


def estimate(problem: Problem) -> Fit:
    """Gives no warning: what is amiss stands in the fit's notes."""
    backend = backend_of(problem)
    with single_threaded_blas(), kernel_threads(problem.settings.n_jobs):
        problem = backend.with_covariate_moments(problem)
        # Priors and starting values are for the user's origins.
        stays = backend.samples_posterior or problem.settings.do_fit is False
        origin = None if stays else choose_origin(problem)
        if origin is None:
            posed, solution = _solve(problem)
        else:
            posed, solution = restored(problem, *_solve(centred_problem(problem, origin)), origin)
            if origin.factors and breaks_bounds(posed, solution):
                posed, solution = _solve(problem)
        return cast(Fit, backend.fit_class(posed, solution)(posed, solution))


def _solve(problem: Problem) -> tuple[Problem, Solution]:
    backend = backend_of(problem)
    if any(row.efa for row in problem.table.rows):
        return solve_rotated(problem, backend.solve, backend.starting_sample)
    return problem, backend.solve(problem)


def announce(fit: Fit, subject: str = "") -> Fit:
    """Warns of all that is amiss with the solution. `subject` says which of several fits it is."""
    parts = Parts(fit)
    if parts.problem.settings.do_fit is False:  # nothing was estimated, as the caller knows
        return fit
    parts.warn_unless_converged(subject)
    for note in parts.warnings:
        warn(subject + note, EstimationWarning)
    return fit
