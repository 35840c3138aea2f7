"""A fit's estimates as a paper gives them."""

import numpy as np
import pandas as pd

from semsyntax.ir.options import require_flag
from semsyntax.ir.table import ParameterTable, Row
from semsyntax.results.base import BaseFit
from semsyntax.results.diagram import has_scales

_KINDS = {"=~": "Loadings", "~": "Regressions", "~~": "Covariances", "~1": "Intercepts", "|": "Thresholds"}
_KINDS |= {"variance": "Variances", "~*~": "Scale factors", ":=": "Defined"}


def paper_table(fit: BaseFit, standardized: bool, level: float) -> pd.DataFrame:
    require_flag("standardized", standardized)
    frame, rows = fit.estimates(standardized, level=level), fit._problem.table.rows
    defined = frame["lhs"].tolist()[len(rows) :]
    kinds = [*("variance" if row.is_variance else row.op for row in rows), *[":="] * len(defined)]
    titles = _KINDS | ({"~~": "Joint scales", "variance": "Scales"} if has_scales(fit) else {})
    keys = {
        "Group": [*(fit.groups[row.group - 1] if fit.groups else "" for row in rows), *[""] * len(defined)],
        "Level": [*(("", "Within", "Between")[row.level] for row in rows), *[""] * len(defined)],
        "Kind": [titles[kind] for kind in kinds],
        "Parameter": [*map(_name, rows), *defined],
    }
    if len(fit.groups) < 2:
        del keys["Group"]
    if "level" not in frame:
        del keys["Level"]
    bayesian = "rhat" in frame
    headings = {"est": "Estimate", "se": "SD" if bayesian else "SE"}
    headings |= {"ci_lower": f"{50 * (1 - level):g}%", "ci_upper": f"{50 * (1 + level):g}%"}
    headings |= ({} if bayesian else {"pvalue": "p"}) | ({"std_all": "Standardized"} if standardized else {})
    table = frame[list(headings)].set_axis(pd.MultiIndex.from_arrays(list(keys.values()), names=list(keys)))
    table.loc[((frame["se"] == 0) & ~frame["free"]).to_numpy(), ["se", "ci_lower", "ci_upper"]] = np.nan
    shown = [k for k in range(len(frame)) if k >= len(rows) or _is_of_interest(fit._problem.table, rows[k])]
    blocks = [*(row.block for row in rows), *[len(rows)] * len(defined)]
    return table.iloc[sorted(shown, key=lambda k: (blocks[k], list(_KINDS).index(kinds[k])))].rename(columns=headings)


def _is_of_interest(table: ParameterTable, row: Row) -> bool:
    """The moments of fixed covariates are not, nor the zeros and unit scales of defaults and of random slopes."""
    by_default = not (row.free or row.derived or row.user)
    return not (table.is_given(row) or row.random_slope or (by_default and (row.value == 0 or row.op == "~*~")))


def _name(row: Row) -> str:
    if row.op in ("=~", "~"):
        name = " → ".join(row.arrow)
    elif row.op == "~~" and not row.is_variance:
        name = f"{row.lhs} ↔ {row.rhs}"
    else:
        name = f"{row.lhs}, {row.rhs}" if row.op == "|" else row.lhs
    return f"{name} ({row.label})" if row.written_label else name
