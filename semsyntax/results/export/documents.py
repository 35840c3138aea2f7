"""Reports, fits and tables in JSON's types."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.identify import Report
from semsyntax.results.base import BaseFit

_VERDICTS = ("identified", "deficiency", "scope", "exact", "identified_by_priors", "parameters", "definitions")


def report_document(report: Report) -> dict[str, Any]:
    document = {name: getattr(report, name) for name in _VERDICTS}
    repairs = [{"description": own.description, "model": own.model.source} for own in report.suggestions]
    rules = [asdict(rule) for rule in report.rules]
    return document | {"notes": report.warnings, "rules": rules, "suggestions": repairs}


def fit_document(fit: BaseFit, standardized: bool) -> dict[str, Any]:
    document: dict[str, Any] = {
        "converged": fit.converged,
        "backend": fit.backend,
        "notes": fit.notes,
        "groups": fit.groups,
    }
    document["r_squared"] = fit._r_squared()
    if (family := getattr(fit, "family", None)) is not None:
        document["family"] = {"name": family.name, "parameters": family.parameters.to_dict("index")}
    return document | {"measures": fit.measures(), "estimates": fit.estimates(standardized=standardized)}


def plain(value: Any) -> Any:
    """`value` in JSON's types, with null for what is not finite."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value)
