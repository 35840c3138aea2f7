"""The class of every fit."""

from semsyntax.results.display import Display
from semsyntax.results.inspection import Inspection
from semsyntax.results.prediction import Predicting
from semsyntax.results.saving import Saving


class Fit(Display, Inspection, Predicting, Saving):
    """A fitted model. `semsyntax.fit` makes one; each backend's own adds what only that backend has."""
