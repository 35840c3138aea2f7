"""Exploratory factor analysis: writes the model's text, fits it, and lays out the result."""

from semsyntax.results.exploratory.comparison import ExploratoryFits
from semsyntax.results.exploratory.fit import ExploratoryFit
from semsyntax.workflows.efa.analysis import efa
from semsyntax.workflows.efa.text import efa_text

__all__ = ["ExploratoryFit", "ExploratoryFits", "efa", "efa_text"]
