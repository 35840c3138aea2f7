"""The methods of a fit that show it."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from semsyntax.data.files import write_atomically
from semsyntax.diagram.dot import to_dot
from semsyntax.ir.options import require_flag, require_known, require_path
from semsyntax.results.diagram import fit_diagram
from semsyntax.results.export.page import glance_html, report_page
from semsyntax.results.export.paper import paper_table
from semsyntax.results.inference import Inference
from semsyntax.results.moments import ResidualType
from semsyntax.results.summary import Summary, summarize

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


PlotKind = Literal[
    "diagram", "loadings", "residuals", "scree", "missing", "distances", "intervals", "profile", "trace", "predictive"
]


class DiagramKeywords(TypedDict, total=False):
    standardized: bool
    group: str | int | None
    digits: int
    estimates: bool
    variances: bool
    intercepts: bool
    cutoff: float | None


class PlotKeywords(DiagramKeywords, total=False):
    direction: Literal["down", "right"] | None
    type: ResidualType
    patterns: int
    labelled: int
    parameters: Iterable[str] | None
    level: float
    nu: ArrayLike | None
    xi: ArrayLike | None
    gamma: ArrayLike | None
    seed: int | None


class Display(Inference):
    def summary(
        self,
        *,
        standardized: bool = False,
        fit_measures: bool = True,
        rsquare: bool = False,
        ci: bool = False,
        std_nox: bool = False,
        modindices: bool = False,
    ) -> Summary:
        """Warnings, tests and estimates, as text that shows well in a terminal and in a notebook.

        Parameters
        ----------
        standardized : bool
            Add the standardized estimates.
        fit_measures : bool
            Show the fit indices, and not only the model's test.
        rsquare : bool
            Add each dependent variable's explained share of variance.
        ci : bool
            Add confidence intervals, or a posterior's shortest ones.
        std_nox : bool
            Add the standardized estimates, with those in which fixed predictors keep their units for `Std.all`.
        modindices : bool
            Add the modification indices.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> "Std.all" in fit.summary(standardized=True)
        True
        """
        require_flag("modindices", modindices)
        indices = self.modification_indices(std_nox=std_nox) if modindices else None
        return summarize(self, standardized, fit_measures, rsquare, ci, std_nox, indices)

    def plot(
        self, kind: PlotKind = "diagram", *, ax: "Axes | None" = None, **options: Unpack[PlotKeywords]
    ) -> "Figure":
        """A picture, as a matplotlib figure. A kind refuses an option that it does not use.

        Parameters
        ----------
        kind : str
            "diagram", "loadings", "residuals", "scree", "missing", "distances" or "intervals"; for a family also
            "profile", and for a Bayesian fit "trace" and "predictive".
        ax : Axes
            Where to draw. By default in a new figure.
        standardized : bool
            Show the standardized estimates.
        group : str or int
            One group, by its label or its number from 1. By default all.
        digits : int
            The decimals in a diagram.
        estimates, variances, intercepts : bool
            Whether a diagram shows them. By default the first two.
        cutoff : float
            A diagram leaves out standardized loadings smaller than this.
        direction : {"down", "right"}
            In which a diagram runs.
        type : str
            For "residuals", as in `residuals`.
        patterns : int
            For "missing", how many to show.
        labelled : int
            For "distances", how many of the farthest rows to name.
        parameters : str or list
            For "intervals" and "trace": parameters as written, labels or operators.
        level : float
            For "intervals".
        nu, xi, gamma : list
            For "profile", the grids.
        seed : int
            For "predictive".

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> figure = fit.plot(standardized=True)
        >>> len(figure.axes)
        1
        """
        from semsyntax.results.plots import plot

        return plot(self, kind, ax, options)

    def to_dot(self, **options: Unpack[DiagramKeywords]) -> str:
        """The path diagram in Graphviz's language.

        Parameters
        ----------
        standardized : bool
            Show the standardized estimates.
        group : str or int
            One group, by its label or its number from 1. By default all.
        digits : int
            The decimals in a diagram.
        estimates, variances, intercepts : bool
            Whether a diagram shows them. By default the first two.
        cutoff : float
            A diagram leaves out standardized loadings smaller than this.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> fit.to_dot(standardized=True).split()[0]
        'digraph'
        """
        require_known(options, list(DiagramKeywords.__annotations__))
        return to_dot(fit_diagram(self, **options))

    def paper_table(self, *, standardized: bool = True, level: float = 0.95) -> pd.DataFrame:
        """The estimates by kind, with arrows for operators and headings for readers, ready for `export_table`.

        Parameters
        ----------
        standardized : bool
            Add a column of standardized estimates.
        level : float
            The coverage of the intervals.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> list(fit.paper_table().columns)
        ['Estimate', 'SE', '2.5%', '97.5%', 'p', 'Standardized']
        """
        self._warn_unless_converged()
        return paper_table(self, standardized, level)

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Replaces the file with one self-contained HTML page: the model, its diagram, its fit and its estimates.

        Parameters
        ----------
        path : str or Path
            The file to write.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> fit.save_report("visual.html")
        """
        require_path(path)
        write_atomically(path, report_page(self))

    def _repr_html_(self) -> str:
        return glance_html(self)
