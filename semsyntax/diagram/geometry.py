"""Shapes, curves and the size of text, in points. The first axis runs along the layers, the second across them."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

NAME_SIZE, LABEL_SIZE, LINE_HEIGHT = 10.0, 8.0, 1.2
HEAD_LENGTH, HEAD_WIDTH = 5.5, 4.0
DOT_RADIUS = 2.8  # on a path whose slope is random
STEP = 1.5  # between the points of a curve
_WIDTHS = {**dict.fromkeys("iljI.,:;|!' ", 0.33), **dict.fromkeys("ftr()[]-/\\", 0.42), **dict.fromkeys("mwMW%@", 1.0)}


@dataclass(frozen=True, eq=False)
class Shape:
    centre: np.ndarray
    half: np.ndarray
    oval: bool = False

    def holds(self, points: np.ndarray, margin: float = 0.0) -> np.ndarray:
        scaled = np.abs(points - self.centre) / (self.half + margin)
        return (scaled**2).sum(axis=-1) < 1 if self.oval else scaled.max(axis=-1) < 1

    def rim(self, direction: np.ndarray) -> np.ndarray:
        """Where a ray from the centre leaves the shape."""
        return self.centre + direction / np.linalg.norm(direction / self.half, 2 if self.oval else np.inf)


class Obstacles:
    """Many shapes, tested at once."""

    def __init__(self, shapes: list[Shape]) -> None:
        self.shapes = shapes
        self._centres = np.array([shape.centre for shape in shapes]).reshape(-1, 2)
        self._halves = np.array([shape.half for shape in shapes]).reshape(-1, 2)

    def near(self, points: np.ndarray, margin: float) -> list[Shape]:
        """Those that a curve may come within `margin` of, judged by every eighth of its points."""
        reach = self._halves + margin + 8 * 2 * STEP
        along, across = (np.abs(points[::8, axis, None] - self._centres[:, axis]) < reach[:, axis] for axis in (0, 1))
        return [self.shapes[k] for k in np.flatnonzero((along & across).any(axis=0))]

    def hit(self, points: np.ndarray, margin: float, own: tuple[Shape, ...] = ()) -> bool:
        """A curve may touch its `own` shapes, but not enter them."""
        return any(shape.holds(points, -0.5 if shape in own else margin).any() for shape in self.near(points, margin))


def bezier(*controls: np.ndarray) -> np.ndarray:
    t = np.linspace(0, 1, 48)[:, None, None]
    points = np.array(controls)[None]
    while points.shape[1] > 1:
        points = (1 - t) * points[:, :-1] + t * points[:, 1:]
    return evenly(points[:, 0])


def evenly(points: np.ndarray) -> np.ndarray:
    """The same line, with its points about `STEP` apart."""
    along = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    wanted = np.linspace(0, along[-1], max(int(along[-1] / STEP), 8) + 1)
    return np.column_stack([np.interp(wanted, along, axis) for axis in points.T])


def rounded(points: np.ndarray, radius: int = 9) -> np.ndarray:
    """A line through `points`, its corners cut by a moving average of `radius` steps."""
    padded = np.pad(evenly(points), ((radius, radius), (0, 0)), "reflect", reflect_type="odd")
    window = np.full(2 * radius + 1, 1 / (2 * radius + 1))
    return evenly(np.column_stack([np.convolve(axis, window, "valid") for axis in padded.T]))


def unit(vector: np.ndarray) -> np.ndarray:
    return vector / (np.linalg.norm(vector) or 1.0)


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def text_width(text: str, size: float) -> float:
    """Near that of DejaVu Sans, the widest of the usual fonts, so that the layout needs no font at hand."""
    return size * sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return 1.0
    if character in _WIDTHS:
        return _WIDTHS[character]
    return 0.84 if character in "<>=+~^#&−" else 0.76 if character.isupper() else 0.64


def wrapped(name: str, width: int) -> list[str]:
    """Breaks after spaces, dots and underscores, and within a word only if it is twice too long."""
    lines = [""]
    for word in re.findall(rf"[^ ._]{{1,{2 * width}}}[ ._]?|[ ._]", printable(name)):
        if lines[-1] and len(lines[-1] + word) > width:
            lines.append("")
        lines[-1] += word
    return [line.strip() for line in lines]
