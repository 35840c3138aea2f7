"""The HTML that models, reports and fits share. Colours follow the page's text, so they suit light and dark themes."""

import re
from html import escape

_RULE = "1px solid color-mix(in srgb, currentColor 45%, transparent)"
_STYLE = f"""
.semsyntax p {{margin: .4em 0}}
.semsyntax pre {{margin: .5em 0; padding: .6em .8em; overflow-x: auto; white-space: pre; color: inherit;
  background: rgba(128, 128, 128, .1); border-radius: 4px; line-height: 1.35}}
.semsyntax pre b {{color: color-mix(in srgb, currentColor 30%, #1a7fd4)}}
.semsyntax .semsyntax-warning {{padding: .3em .7em; border-left: 4px solid #d55e00; background: rgba(213, 94, 0, .12)}}
.semsyntax .semsyntax-tables {{display: flex; flex-wrap: wrap; gap: 0 2.5em; align-items: flex-start}}
.semsyntax .semsyntax-scroll {{overflow-x: auto; max-width: 100%}}
.semsyntax table {{margin: .6em 0; border-collapse: collapse; table-layout: auto; color: inherit; font-size: 13px;
  font-variant-numeric: tabular-nums}}
.semsyntax table tbody tr {{background: none}}
.semsyntax table tr td, .semsyntax table tr th {{padding: .15em .6em; border: none; text-align: right;
  white-space: pre}}
.semsyntax table tr :first-child {{text-align: left; padding-left: 0}}
.semsyntax table tr td[colspan] {{white-space: pre-wrap}}
.semsyntax table tr th {{padding-top: .7em; border-bottom: {_RULE}}}
.semsyntax svg {{margin: .6em 0}}
"""
_QUOTED_OR_OPERATOR = re.compile(r'(`[^`]*`|"[^"]*")|(=~|~~|~\*~|<~|:=|==|[~|<>]|@\w+)')


def fragment(*parts: str) -> str:
    """The two `ignore` classes keep a notebook's MathJax from reading `$x$` as a formula."""
    return f'<div class="semsyntax tex2jax_ignore mathjax_ignore"><style>{_STYLE}</style>{"".join(parts)}</div>'


def element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"


def warning(text: str) -> str:
    return f'<p class="semsyntax-warning">{escape(text)}</p>'


def highlighted(model: str) -> str:
    """Canonical model text, with its operators and annotations picked out."""
    pieces = _QUOTED_OR_OPERATOR.split(model)
    shown = (element("b", piece) if k % 3 == 2 else escape(piece) for k, piece in enumerate(pieces) if piece)
    return f"<pre>{''.join(shown)}</pre>"
