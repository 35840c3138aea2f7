"""Structural equation models in lavaan's syntax, checked for identification before they are fitted."""

from semsyntax import datasets
from semsyntax.api import (
    cfa,
    check,
    efa,
    fit,
    growth,
    invariance,
    lavaan,
    load,
    monte_carlo,
    parameter_table,
    sem,
    simulate,
    to_lavaan,
)
from semsyntax.backends.registry import Fit
from semsyntax.data.files import label_codes, read_data
from semsyntax.data.triangle import get_cov
from semsyntax.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    EstimationWarning,
    IdentificationError,
    MissingExtraError,
    ModelSyntaxError,
    ModelWarning,
    SemsyntaxError,
    SemsyntaxWarning,
    SpecificationError,
)
from semsyntax.identify import Report
from semsyntax.results.exploratory.comparison import ExploratoryFits
from semsyntax.results.exploratory.fit import ExploratoryFit
from semsyntax.results.export import export_table
from semsyntax.syntax import parse
from semsyntax.syntax.model import Model
from semsyntax.workflows.compare import compare
from semsyntax.workflows.efa.text import efa_text
from semsyntax.workflows.invariance import Invariance
from semsyntax.workflows.simulation.study import MonteCarlo

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "EstimationWarning",
    "ExploratoryFit",
    "ExploratoryFits",
    "Fit",
    "IdentificationError",
    "Invariance",
    "MissingExtraError",
    "Model",
    "ModelSyntaxError",
    "ModelWarning",
    "MonteCarlo",
    "Report",
    "SemsyntaxError",
    "SemsyntaxWarning",
    "SpecificationError",
    "cfa",
    "check",
    "compare",
    "datasets",
    "efa",
    "efa_text",
    "export_table",
    "fit",
    "get_cov",
    "growth",
    "invariance",
    "label_codes",
    "lavaan",
    "load",
    "monte_carlo",
    "parameter_table",
    "parse",
    "read_data",
    "sem",
    "simulate",
    "to_lavaan",
]
