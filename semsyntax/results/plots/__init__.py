"""The pictures of a fit. Importing this package imports matplotlib."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from semsyntax.diagram.drawing import draw
from semsyntax.diagram.figures import Figure, paint
from semsyntax.errors import SpecificationError, did_you_mean, listed
from semsyntax.results.base import BaseFit, Plot
from semsyntax.results.diagram import fit_diagram
from semsyntax.results.parts import Parts
from semsyntax.results.plots.distances import plot_distances
from semsyntax.results.plots.matrices import plot_loadings, plot_missing, plot_residuals, plot_scree
from semsyntax.results.plots.parameters import plot_intervals


def plot_diagram(fit: BaseFit, ax: Any, *, direction: str | None = None, **options: Any) -> Figure:
    return paint(draw(fit_diagram(fit, **options), direction), ax)


_OF_ALL_FITS: dict[str, Plot] = {
    "diagram": plot_diagram,
    "loadings": plot_loadings,
    "residuals": plot_residuals,
    "scree": plot_scree,
    "missing": plot_missing,
    "distances": plot_distances,
    "intervals": plot_intervals,
}
_OF_SOME_FITS = {"profile": "a heavy-tailed family", "trace": "a Bayesian fit", "predictive": "a Bayesian fit"}
_OF_ONE_LEVEL = ("loadings", "residuals", "scree", "distances")
_OF_THE_DATA = ("scree", "missing")


def plot(fit: BaseFit, kind: Any, ax: Any, options: Mapping[str, Any]) -> Figure:
    parts = Parts(fit)
    kinds = _OF_ALL_FITS | parts.own_plots()
    lacking = _lacking(parts) | {name: need for name, need in _OF_SOME_FITS.items() if name not in kinds}
    offer = f"This fit can draw {listed((repr(name) for name in kinds if name not in lacking), len(kinds))}."
    if not isinstance(kind, str) or kind not in kinds | lacking:
        raise SpecificationError(f"There is no plot {kind!r}.{did_you_mean(str(kind), kinds | lacking)} {offer}")
    if kind in lacking:
        raise SpecificationError(f"The plot {kind!r} needs {lacking[kind]}. {offer}")
    known = [*(_keywords(fit_diagram) if kind == "diagram" else []), *_keywords(kinds[kind])]
    if unknown := [name for name in options if name not in known]:
        raise SpecificationError(f"The plot {kind!r} has no option {unknown[0]!r}. It takes {listed(known, 12)}.")
    figure = kinds[kind](fit, ax, **options)
    if kind not in (*_OF_THE_DATA, "trace"):
        parts.warn_unless_converged()
    return figure


def _keywords(function: Callable[..., Any]) -> list[str]:
    return [name for name, own in inspect.signature(function).parameters.items() if own.kind is own.KEYWORD_ONLY]


def _lacking(parts: Parts) -> dict[str, str]:
    """What each kind that does not suit this model or these data would need."""
    table, rows = parts.problem.table, parts.problem.sample.has_rows
    needs = [
        ("loadings", "a model with factors", any(row.op == "=~" for row in table.rows)),
        ("missing", "the rows of the data, not only their moments", rows),
        ("distances", "rows of continuous data", rows and not table.categories and not parts.on_correlation_scale),
        ("intervals", "standard errors", parts.is_posterior or bool((parts.solution.vcov.diagonal() > 0).any())),
    ]
    needs += [(kind, "a model with one level", not table.two_level) for kind in _OF_ONE_LEVEL]
    return {kind: need for kind, need, met in needs if not met}
