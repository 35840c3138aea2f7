"""The methods of a fit that show it."""

from semsyntax.results.base import BaseFit
from semsyntax.results.summary import Summary, summarize


class Display(BaseFit):
    def summary(
        self, *, standardized: bool = False, fit_measures: bool = True, rsquare: bool = False, ci: bool = False
    ) -> Summary:
        """Warnings, tests and estimates, as text that shows well in a terminal and in a notebook."""
        return summarize(self, standardized, fit_measures, rsquare, ci)
