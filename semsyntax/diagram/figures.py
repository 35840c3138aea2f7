"""Figures that pyplot does not know of, and a drawing on one. Import this module only when a picture is asked for."""

import io
from typing import Any

from semsyntax.diagram.drawing import DASHES, LINE_WIDTH, MARK_COLOUR, MARKED_WIDTH, Drawing
from semsyntax.errors import SpecificationError, missing_extra

try:
    import matplotlib
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.patches import Polygon
except ImportError:
    raise missing_extra("plot()", "matplotlib", "plot") from None

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # for the user's names: `$x$` is not a formula


class NotebookFigure(Figure):
    """Shows in a notebook even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=110)
        return stream.getvalue()


def given_axes(ax: Any) -> Axes:
    if not isinstance(ax, Axes):
        raise SpecificationError(f"ax is one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def figure_of(ax: Axes) -> Figure:
    """The whole figure, also from within a subfigure."""
    figure: Any = ax.figure
    return figure.figure


def paint(drawing: Drawing, ax: Any = None) -> Figure:
    width, height = drawing.size
    ax = NotebookFigure(figsize=(width / 72, height / 72)).add_axes((0, 0, 1, 1)) if ax is None else given_axes(ax)
    ax.set(xlim=(0, width), ylim=(height, 0), aspect="equal")
    ax.set_axis_off()
    ink, scaler = matplotlib.rcParams["text.color"], _Scaler()
    for stroke in drawing.strokes:
        colour = MARK_COLOUR if stroke.marked else ink
        patch = Polygon(
            stroke.points, closed=stroke.closed, fill=stroke.filled, color=colour, clip_on=False, snap=False
        )
        if stroke.dashed:
            patch.set_linestyle((0, [length / LINE_WIDTH for length in DASHES]))
        ax.add_artist(patch)
        scaler.lines.append((patch, 0 if stroke.filled else MARKED_WIDTH if stroke.marked else LINE_WIDTH))
    for text in drawing.texts:
        style = {"color": MARK_COLOUR if text.marked else ink, "weight": "bold" if text.bold or text.marked else None}
        x, y = text.centre + (0, 0.35 * text.size)
        shown = ax.text(
            x, y, text.text, size=text.size, ha="center", va="baseline", in_layout=False, **style, **LITERAL
        )
        scaler.texts.append((shown, text.size))
    ax.add_artist(scaler)
    return figure_of(ax)


class _Scaler(Artist):
    """Drawn first, it sizes text and lines with the axes, so that labels fit their gaps in a figure of any size."""

    zorder = -1

    def __init__(self) -> None:
        super().__init__()
        self.set_in_layout(False)
        self.lines: list[tuple[Any, float]] = []
        self.texts: list[tuple[Any, float]] = []

    def draw(self, renderer: Any) -> None:
        (left, _), (right, _) = self.get_transform().transform([(0, 0), (1, 0)])
        scale = abs(right - left) / renderer.points_to_pixels(1.0)
        for line, width in self.lines:
            line.set_linewidth(width * scale)
        for text, size in self.texts:
            text.set_fontsize(size * scale)
