"""The class of every fit."""

from semsyntax.results.display import Display
from semsyntax.results.inference import Inference
from semsyntax.results.missingness import Missingness
from semsyntax.results.saving import Saving
from semsyntax.results.scores import Scoring


class Fit(Display, Inference, Missingness, Saving, Scoring):
    """A fitted model. `semsyntax.fit` makes one; each backend's own adds what only that backend has."""
