"""A fit as HTML: at a glance in a notebook, or whole on one page."""

import math

from semsyntax.diagram.drawing import MOST_ELEMENTS, MOST_UNASKED, draw, is_drawable
from semsyntax.diagram.svg import to_svg
from semsyntax.errors import counted, silenced
from semsyntax.results.base import BaseFit
from semsyntax.results.diagram import fit_diagram
from semsyntax.results.markup import parameters_html, sections_html
from semsyntax.results.sections import number
from semsyntax.results.summary import parameter_sections, verdict_html
from semsyntax.syntax.markup import element, fragment, highlighted

_AT_A_GLANCE = {"chisq": "χ²", "df": "df", "pvalue": "p", "cfi": "CFI", "tli": "TLI", "rmsea": "RMSEA", "srmr": "SRMR"}
_AT_A_GLANCE |= {"ppp": "posterior predictive p", "rhat_max": "largest R-hat"}
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Structural equation model</title>
<style>
:root {{color-scheme: light dark}}
body {{max-width: 60em; margin: 2em auto; padding: 0 1em; font: 15px/1.45 system-ui, sans-serif}}
h2 {{margin: 1.4em 0 .3em; font-size: 1.25em; break-after: avoid}}
</style>
</head>
<body>
{}
</body>
</html>
"""


def glance_html(fit: BaseFit) -> str:
    solution = fit._solution
    size = (
        f"{solution.estimator}, {counted(solution.n_parameters - fit._problem.table.n_nuisance, 'parameter')}, "
        f"{counted(fit._problem.sample.n, 'row')}"
    )
    return fragment(
        verdict_html(fit), element("p", "; ".join(filter(None, [size, _measures(fit)]))), _diagram(fit, MOST_UNASKED)
    )


def report_page(fit: BaseFit) -> str:
    """It has no script, and refers to no other file."""
    parts = {
        "Model": highlighted(str(fit.model)),
        "Path diagram": _diagram(fit, MOST_ELEMENTS),
        "Fit": sections_html(fit._sections(True)),
        "Estimates": parameters_html(parameter_sections(fit, standardized=True, rsquare=True, ci=True)),
        "Identification": element("pre", str(fit.report)),
    }
    body = (f"\n{element('h2', title)}\n{part}" for title, part in parts.items())
    return _PAGE.format(fragment(element("h1", "Structural equation model"), verdict_html(fit), *body))


def _measures(fit: BaseFit) -> str:
    shown = []
    for name, label in _AT_A_GLANCE.items():
        scaled = f"{name}_scaled" in fit._measures
        value = fit._measures.get(f"{name}_scaled" if scaled else name, math.nan)
        if name == "pvalue" and value < 0.001:
            shown.append("p < 0.001")
        elif not math.isnan(value):
            prefix = "scaled " * (scaled and name not in ("df", "pvalue"))
            shown.append(f"{prefix}{label} = {f'{value:g}' if name == 'df' else number(value)}")
    return ", ".join(shown)


def _diagram(fit: BaseFit, most: int) -> str:
    diagram = fit_diagram(fit, standardized=True)
    if not is_drawable(diagram, most):
        return element("p", "The model is too large for a path diagram here. Try plot() or to_dot().")
    with silenced():  # nobody asked for this picture, and the tables have every number
        picture = to_svg(draw(diagram))
    return picture + element("p", "Standardized estimates. Dashed paths were fixed in the model.")
