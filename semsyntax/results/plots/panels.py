"""What the plots share: their axes, their colours, and names that stay text."""

from collections.abc import Sequence
from typing import Any

from semsyntax.diagram.figures import LITERAL, Axes, NotebookFigure, given_axes
from semsyntax.diagram.geometry import printable, text_width
from semsyntax.diagram.graph import chosen_groups
from semsyntax.errors import SpecificationError
from semsyntax.results.base import BaseFit

BLUE, GREY = "#0072b2", "#888888"
TICK_SIZE = 9.0


def panels(ax: Any, count: int, size: tuple[float, float], columns: int = 3, advice: str = "") -> list[Axes]:
    """`size` is that of one panel, in inches. `advice` says how to get by with the caller's one axes."""
    if ax is not None:
        if count > 1:
            raise SpecificationError(f"This plot has {count} panels, and ax= holds one. {advice}")
        return [given_axes(ax)]
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = NotebookFigure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def group_panels(fit: BaseFit, ax: Any, group: Any, size: tuple[float, float]) -> dict[int, Axes]:
    """By the position of the group, from 0."""
    titles = chosen_groups(fit.groups, group)
    axes = panels(ax, len(titles), size, advice="Choose a group with group=.")
    for own, title in zip(axes, titles.values()):
        if title:
            own.set_title(printable(title), **LITERAL)
    return {number - 1: own for number, own in zip(titles, axes)}


def inches(names: Sequence[str]) -> float:
    """The room that the longest name takes as a tick label."""
    return max((text_width(name, TICK_SIZE) for name in names), default=0) / 72


def name_ticks(axis: Any, names: Sequence[str], **style: Any) -> None:
    axis.set_ticks(range(len(names)), list(map(printable, names)), size=TICK_SIZE, **style, **LITERAL)


def open_frame(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
