"""The path diagram of a fit."""

import math
from numbers import Real
from typing import Any

from semsyntax.diagram.graph import Diagram, chosen_groups, group_graph
from semsyntax.errors import SpecificationError
from semsyntax.ir.options import require_count, require_flag
from semsyntax.results.base import BaseFit

_SALIENT = 0.3  # the usual least size of an exploratory loading that is worth a look


def fit_diagram(
    fit: BaseFit,
    *,
    standardized: bool = False,
    group: Any = None,
    digits: int = 2,
    estimates: bool = True,
    variances: bool = True,
    intercepts: bool = False,
    cutoff: float | None = None,
) -> Diagram:
    flags = {"standardized": standardized, "estimates": estimates, "variances": variances, "intercepts": intercepts}
    for name, flag in flags.items():
        require_flag(name, flag)
    require_count("digits", digits, 0)
    table, frame = fit._problem.table, fit.estimates(standardized=True)
    values = frame["std_all" if standardized else "est"].tolist()
    texts: list[str | None] = [
        "" if not estimates else f"{value:.4g}" if value == row.value and not row.free else _shown(value, digits)
        for row, value in zip(table.rows, values)
    ]
    titles = chosen_groups(fit.groups, group)
    notes = [] if fit.converged else ["The fit did not converge. Do not use these estimates."]
    if has_scales(fit) and estimates and not standardized:
        notes.append("With heavy tails, scales stand in the place of variances and covariances.")
    least = _least_loading(cutoff)
    small = [
        k
        for k, (row, size) in enumerate(zip(table.rows, frame["std_all"].abs()))
        if row.op == "=~" and row.group in titles and size < least and (cutoff is not None or row.efa)
    ]
    if small:
        notes.append(f"Standardized loadings below {least:g} in size are not drawn.")
    for k in small:
        texts[k] = None
    graphs = [
        group_graph(table, *title, texts, level=level, variances=variances, intercepts=intercepts)
        for title in titles.items()
        for level in table.specification.levels
    ]
    return Diagram(tuple(graphs), tuple(notes))


def has_scales(fit: BaseFit) -> bool:
    """Whether the `~~` rows are the scales of a heavy-tailed family."""
    return fit._fitted_family.name != "normal"


def _least_loading(cutoff: Any) -> float:
    if cutoff is None:
        return _SALIENT
    if not isinstance(cutoff, Real) or not 0 <= float(cutoff) < math.inf:
        raise SpecificationError(f"cutoff is a number of at least 0, not {cutoff!r}.")
    return float(cutoff)


def _shown(value: float, digits: int) -> str:
    if math.isnan(value):
        return "NA"
    return (f"{value:z.{digits}f}" if abs(value) < 1e6 else f"{value:.{digits}e}").replace("-", "−")
