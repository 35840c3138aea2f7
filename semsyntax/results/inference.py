"""The methods of a fit that draw further inferences from it."""

from semsyntax.results.base import BaseFit


class Inference(BaseFit):
    pass
