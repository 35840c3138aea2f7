"""The methods of a fit that show the holes in its data."""

from semsyntax.results.base import BaseFit


class Missingness(BaseFit):
    pass
