"""The methods of a fit that score rows on its factors."""

from semsyntax.results.base import BaseFit


class Scoring(BaseFit):
    pass
