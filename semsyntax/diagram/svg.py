"""A drawing as SVG, for use inside HTML. It takes the page's text colour, so it suits light and dark pages."""

from html import escape

from semsyntax.diagram.drawing import DASHES, LINE_WIDTH, MARK_COLOUR, MARKED_WIDTH, Drawing, Stroke, Text

_PIXELS_PER_POINT = 4 / 3


def to_svg(drawing: Drawing) -> str:
    width, height = drawing.size
    return (
        f'<svg role="img" aria-label="Path diagram" viewBox="0 0 {width:.0f} {height:.0f}" '
        f'width="{width * _PIXELS_PER_POINT:.0f}" style="max-width:100%;height:auto">'
        f'<g fill="none" stroke="currentColor" stroke-width="{LINE_WIDTH}">{"".join(map(_path, drawing.strokes))}</g>'
        '<g fill="currentColor" text-anchor="middle" font-family="Helvetica,Arial,sans-serif">'
        f"{''.join(map(_text, drawing.texts))}</g></svg>"
    )


def _path(stroke: Stroke) -> str:
    course = " ".join(f"{x:.1f},{y:.1f}" for x, y in stroke.points.tolist())
    if stroke.filled:
        style = f' stroke="none" fill="{MARK_COLOUR if stroke.marked else "currentColor"}"'
    else:
        style = f' stroke="{MARK_COLOUR}" stroke-width="{MARKED_WIDTH}"' if stroke.marked else ""
        style += f' stroke-dasharray="{DASHES[0]} {DASHES[1]}"' if stroke.dashed else ""
    return f'<path d="M{course}{"Z" * stroke.closed}"{style}/>'


def _text(text: Text) -> str:
    x, y = text.centre
    style = f' fill="{MARK_COLOUR}"' * text.marked + ' font-weight="bold"' * (text.bold or text.marked)
    return (
        f'<text x="{x:.1f}" y="{y + 0.35 * text.size:.1f}" font-size="{text.size:g}"{style}>{escape(text.text)}</text>'
    )
