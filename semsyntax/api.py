"""The pipeline: text -> syntax -> ir -> identify -> compiler -> backend -> results."""

from typing import Any

import pandas as pd

from semsyntax.backends.registry import Fit
from semsyntax.errors import SpecificationError
from semsyntax.identify import Report, check_table
from semsyntax.ir.build import build_table
from semsyntax.ir.frame import table_frame
from semsyntax.ir.options import MODEL_OPTIONS, ModelOptions, require_count, require_known
from semsyntax.ir.specification import specify
from semsyntax.ir.table import ParameterTable
from semsyntax.pipeline import announce, estimate, prepare
from semsyntax.syntax import parse
from semsyntax.syntax.model import Model
from semsyntax.workflows.bootstrap import bootstrapped


def parameter_table(model: Model | str, *, groups: int | None = None, **options: Any) -> pd.DataFrame:
    """Every parameter of a model, with those that the defaults add, as lavaan's `lavaanify` gives them."""
    return table_frame(_table(model, groups, options))


def check(model: Model | str, *, groups: int | None = None, **options: Any) -> Report:
    """Whether a model is identified, which parameters are not, and what would mend it. It needs no data."""
    return check_table(_table(model, groups, options))


def fit(model: Model | str, data: Any = None, **options: Any) -> Fit:
    """Checks a model, and estimates it with the backend that suits it. docs/api.md lists the options."""
    return announce(bootstrapped(estimate(prepare(model, data, options))))


def cfa(model: Model | str, data: Any = None, **options: Any) -> Fit:
    """`fit` with the defaults of lavaan's `cfa`."""
    return fit(model, data, **_preset("cfa", options))


def sem(model: Model | str, data: Any = None, **options: Any) -> Fit:
    """`fit` with the defaults of lavaan's `sem`."""
    return fit(model, data, **_preset("sem", options))


def growth(model: Model | str, data: Any = None, **options: Any) -> Fit:
    """`fit` with the defaults of lavaan's `growth`: intercepts are zero, and the factors' means are free."""
    return fit(model, data, **_preset("growth", options))


def _table(model: Model | str, groups: int | None, options: dict[str, Any]) -> ParameterTable:
    if "data" in options:
        raise SpecificationError("The check takes no data. `fit` repeats it on what the data show: see `fit.report`.")
    require_known(options, (*MODEL_OPTIONS, "groups"))
    if groups is not None:
        require_count("groups", groups)
    return build_table(specify(parse(model), ModelOptions(**options)), groups)


def _preset(name: str, options: dict[str, Any]) -> dict[str, Any]:
    if options.get("preset", name) != name:
        raise SpecificationError(f"{name}() sets the preset itself. For preset={options['preset']!r}, call fit().")
    return {**options, "preset": name}
