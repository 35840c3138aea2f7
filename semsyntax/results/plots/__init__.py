"""The pictures of a fit. Importing this package imports matplotlib."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from semsyntax.errors import SpecificationError, did_you_mean, listed
from semsyntax.ir.diagram.drawing import draw
from semsyntax.ir.diagram.figures import Figure, paint
from semsyntax.results.base import BaseFit
from semsyntax.results.diagram import fit_diagram, has_scales
from semsyntax.results.plots.matrices import plot_loadings, plot_missing, plot_residuals, plot_scree
from semsyntax.results.plots.parameters import plot_intervals, plot_trace
from semsyntax.results.plots.predictive import plot_predictive
from semsyntax.results.plots.tails import plot_distances, plot_profile


def plot_diagram(fit: BaseFit, ax: Any, *, direction: str | None = None, **options: Any) -> Figure:
    return paint(draw(fit_diagram(fit, **options), direction), ax)


_KINDS: dict[str, Callable[..., Figure]] = {
    "diagram": plot_diagram,
    "loadings": plot_loadings,
    "residuals": plot_residuals,
    "scree": plot_scree,
    "missing": plot_missing,
    "distances": plot_distances,
    "profile": plot_profile,
    "intervals": plot_intervals,
    "trace": plot_trace,
    "predictive": plot_predictive,
}
_OF_THE_DATA = ("scree", "missing")


def plot(fit: BaseFit, kind: Any, ax: Any, options: Mapping[str, Any]) -> Figure:
    lacking = _lacking(fit)
    offer = f"This fit can draw {listed((repr(name) for name in _KINDS if name not in lacking), len(_KINDS))}."
    if not isinstance(kind, str) or kind not in _KINDS:
        raise SpecificationError(f"There is no plot {kind!r}.{did_you_mean(str(kind), _KINDS)} {offer}")
    if kind in lacking:
        raise SpecificationError(f"The plot {kind!r} needs {lacking[kind]}. {offer}")
    known = [*(_keywords(fit_diagram) if kind == "diagram" else []), *_keywords(_KINDS[kind])]
    if unknown := [name for name in options if name not in known]:
        raise SpecificationError(f"The plot {kind!r} has no option {unknown[0]!r}. It takes {listed(known, 12)}.")
    figure = _KINDS[kind](fit, ax, **options)
    if kind not in (*_OF_THE_DATA, "trace"):
        fit._warn_unless_converged()
    return figure


def _keywords(function: Callable[..., Any]) -> list[str]:
    return [name for name, own in inspect.signature(function).parameters.items() if own.kind is own.KEYWORD_ONLY]


def _lacking(fit: Any) -> dict[str, str]:
    """What each kind that does not suit this fit would need."""
    table, rows = fit._problem.table, fit._problem.sample.has_rows
    bayesian, copula = hasattr(fit, "draws"), hasattr(fit, "kendall_check")
    errors = bayesian or bool((fit._solution.vcov.diagonal() > 0).any())
    needs = [
        ("loadings", "a model with factors", any(row.op == "=~" for row in table.rows)),
        ("missing", "the rows of the data, not only their moments", rows),
        ("distances", "rows of continuous data", rows and not table.categories and not copula),
        ("profile", "a heavy-tailed family", has_scales(fit)),
        ("intervals", "standard errors", errors),
        ("trace", "a Bayesian fit", bayesian),
        ("predictive", "a Bayesian fit", bayesian),
    ]
    return {kind: need for kind, need, met in needs if not met}
