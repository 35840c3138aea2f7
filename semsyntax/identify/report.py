"""The checker's report: its findings, with their text and their picture."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from semsyntax.diagram import dot, svg
from semsyntax.diagram.drawing import MOST_UNASKED, draw, is_drawable
from semsyntax.diagram.graph import Diagram, model_diagram
from semsyntax.errors import silenced
from semsyntax.identify.diagnosis import Diagnosis
from semsyntax.identify.rank.layout import Unobserved
from semsyntax.identify.text import report_text
from semsyntax.ir.table import ParameterTable
from semsyntax.syntax.markup import element, fragment, warning

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Report(Diagnosis):
    """Whether a model is identified, why not, and what would mend it. Print it for the whole diagnosis.

    `identified` is True if every free parameter is generically, locally identified. `deficiency` is the number of
    free parameters less the rank of the moments' Jacobian, after constraints. `exact` is False if a constraint that is
    not rational made floating point decide.
    """

    def plot(
        self, *, ax: "Axes | None" = None, group: int | None = None, direction: Literal["down", "right"] | None = None
    ) -> "Figure":
        """The path diagram, with the parameters that are not identified in colour and marked with `?`.

        Parameters
        ----------
        ax : Axes
            Where to draw. By default in a new figure.
        group : int
            One group, by its number from 1. By default all.
        direction : {"down", "right"}
            In which the diagram runs.

        Examples
        --------
        >>> import semsyntax as ss
        >>> report = ss.check("f =~ x1 + x2")
        >>> len(report.plot().axes)
        1
        """
        from semsyntax.diagram.figures import paint

        return paint(draw(self._diagram(group), direction), ax)

    def to_dot(self, *, group: int | None = None) -> str:
        """The diagram of `plot` in Graphviz's language.

        Parameters
        ----------
        group : int
            One group, by its number from 1. By default all.

        Examples
        --------
        >>> import semsyntax as ss
        >>> report = ss.check("f =~ x1 + x2")
        >>> report.to_dot().split()[0]
        'digraph'
        """
        return dot.to_dot(self._diagram(group))

    def _diagram(self, group: int | None = None) -> Diagram:
        moving = self._verdict.moving
        unidentified = {k for k, row in enumerate(self._table.rows) if row.free and moving[row.index]}
        return model_diagram(self._table, unidentified, group)

    @cached_property
    def _text(self) -> str:
        return report_text(self)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        verdict, _, details = self._text.partition("\n\n")
        parts = [element("p", verdict) if self.identified else warning(verdict), details and element("pre", details)]
        diagram = self._diagram()
        with silenced():
            return fragment(*parts, svg.to_svg(draw(diagram)) if is_drawable(diagram, MOST_UNASKED) else "")

    def __reduce__(self) -> tuple[Any, ...]:
        """The check is repeatable, and its matrices can be large."""
        return Report, (self._table, self._unobserved)


def check_table(table: ParameterTable, unobserved: Unobserved | None = None) -> Report:
    """`unobserved` has, for each group, the pairs of observed variables that no row of the data holds together."""
    return Report(table, unobserved)
