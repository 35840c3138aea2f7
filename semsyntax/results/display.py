"""The methods of a fit that show it."""

import inspect
import os
from typing import TYPE_CHECKING, Any

import pandas as pd

from semsyntax.data.files import write_atomically
from semsyntax.diagram.dot import to_dot
from semsyntax.errors import SpecificationError
from semsyntax.ir.options import require_known
from semsyntax.results.base import BaseFit
from semsyntax.results.diagram import fit_diagram
from semsyntax.results.export.page import glance_html, report_page
from semsyntax.results.export.paper import paper_table
from semsyntax.results.summary import Summary, summarize

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Display(BaseFit):
    def summary(
        self, *, standardized: bool = False, fit_measures: bool = True, rsquare: bool = False, ci: bool = False
    ) -> Summary:
        """Warnings, tests and estimates, as text that shows well in a terminal and in a notebook."""
        return summarize(self, standardized, fit_measures, rsquare, ci)

    def plot(self, kind: str = "diagram", *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        """A picture, on `ax` or in a new figure.

        `kind` is "diagram", "loadings", "residuals", "scree", "missing", "distances", "profile", "intervals", "trace"
        or "predictive".
        """
        from semsyntax.results.plots import plot

        return plot(self, kind, ax, options)

    def to_dot(self, **options: Any) -> str:
        """The path diagram in Graphviz's language, with the options of `plot("diagram")` but for `direction`."""
        require_known(options, list(inspect.signature(fit_diagram).parameters)[1:])
        return to_dot(fit_diagram(self, **options))

    def paper_table(self, *, standardized: bool = True, level: float = 0.95) -> pd.DataFrame:
        """The estimates by kind, with arrows for operators and headings for readers, ready for `export_table`."""
        self._warn_unless_converged()
        return paper_table(self, standardized, level)

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Replaces the file with one self-contained HTML page: the model, its diagram, its fit and its estimates."""
        if not isinstance(path, str | os.PathLike):
            raise SpecificationError(f"path is the name of a file, not {type(path).__name__}.")
        write_atomically(path, report_page(self))

    def _repr_html_(self) -> str:
        return glance_html(self)
