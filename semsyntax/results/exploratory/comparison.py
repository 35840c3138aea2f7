"""Exploratory fits of the same data with several numbers of factors."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from semsyntax.errors import EstimationWarning, SpecificationError, counted, listed, silenced, warn
from semsyntax.numerics.solution import NO_OPTIMUM
from semsyntax.results.exploratory.fit import ExploratoryFit
from semsyntax.results.sections import Section, number
from semsyntax.results.summary import Summary, section_text, warning_paragraphs

_MEASURES = ("npar", "logl", "aic", "bic", "bic2", "chisq", "df", "pvalue", "cfi", "tli", "rmsea", "srmr")
_BAYESIAN = ("waic", "looic", "ppp", "rhat_max", "ess_bulk_min")
_SHOWN = ("aic", "bic", "chisq", "df", "pvalue", "cfi", "rmsea", "srmr", *_BAYESIAN)


class ExploratoryFits(Mapping[int, ExploratoryFit]):
    """By number of factors."""

    def __init__(self, fits: Mapping[int, ExploratoryFit]) -> None:
        self._fits = dict(fits)

    def __getitem__(self, factors: int) -> ExploratoryFit:
        if factors not in self._fits:
            raise KeyError(f"There are fits with {listed(map(str, self))} factors, but none with {factors!r}.")
        return self._fits[factors]

    def __iter__(self) -> Iterator[int]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        return f"<ExploratoryFits: {listed(map(str, self))} factors>"

    def comparison(self) -> pd.DataFrame:
        """A row of fit measures for each number of factors, with their scaled and robust forms if there are any.

        If a fit has no maximum, a column `note` says so.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fits = ss.efa(ss.datasets.holzinger_swineford(), [1, 2], items=["x1", "x2", "x3", "x4", "x5", "x6"])
        >>> print(fits.comparison()["bic"].idxmin())
        2
        """
        table = pd.DataFrame([own.fit.measures() for own in self.values()], pd.Index(list(self), name="factors"))
        wanted = [name + suffix for suffix in ("", "_scaled", "_robust") for name in (*_MEASURES, *_BAYESIAN)]
        table = table[[name for name in wanted if name in table]]
        table = table.assign(converged=[own.fit.converged for own in self.values()])
        notes = [own.fit._solution.unusable for own in self.values()]
        if ridges := [str(count) for count, own in self.items() if own.fit._solution.unbounded]:
            what = "Its measures are those of a limit that no estimates reach."
            warn(f"{NO_OPTIMUM} where the number of factors is {listed(ridges)}. {what}", EstimationWarning)
        return table.assign(note=notes) if any(notes) else table

    def plot(self, kind: str = "scree", **options: Any) -> Any:
        """The scree plot, which all the fits share.

        Parameters
        ----------
        kind : {"scree"}
            For any other, plot one of the fits.
        options
            `ax` and `group`, as for a fit.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fits = ss.efa(ss.datasets.holzinger_swineford(), [1, 2], items=["x1", "x2", "x3", "x4", "x5", "x6"])
        >>> len(fits.plot().axes)
        1
        """
        if kind != "scree":
            raise SpecificationError(
                f"Only the scree plot is common to all fits. Use fits[{min(self)}].plot({kind!r})."
            )
        return self[min(self)].plot(kind, **options)

    def summary(self, *, cutoff: float = 0.3, sort: bool = True) -> Summary:
        """The comparison, followed by each standardized solution.

        Parameters
        ----------
        cutoff : float
            Leave out the loadings that are smaller than this.
        sort : bool
            Gather the items by the factor on which they load most, the strongest first.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fits = ss.efa(ss.datasets.holzinger_swineford(), [1, 2], items=["x1", "x2", "x3", "x4", "x5", "x6"])
        >>> "2 factors" in fits.summary()
        True
        """
        with silenced():  # the text gives the same notes
            table = self.comparison()
        scaled = "chisq_scaled" in table
        shown = {name: f"{name}_scaled" if f"{name}_scaled" in table else name for name in _SHOWN if name in table}
        lines = [(str(count), *(_cell(name, table.at[count, shown[name]]) for name in shown)) for count in self]
        lines += [
            (f"With {counted(count, 'factor')}: {note}",) for count, note in table.get("note", {}).items() if note
        ]
        title = "Fit by Number of Factors" + " (scaled tests)" * scaled
        parts = [section_text(Section(title, lines, tuple(shown)), 2)]
        for count, own in self.items():
            heading = counted(count, "factor") + ("" if own.fit.converged else f". {own.fit._failure_note}")
            parts += [f"--- {heading} ---", *warning_paragraphs(own.fit), *own._solution_text(cutoff, sort)]
        return Summary("\n\n".join(parts))


def _cell(name: str, value: float) -> str:
    if name in ("df", "ess_bulk_min"):
        return f"{value:.0f}"
    return f"{value:.1f}" if abs(value) >= 1000 else number(value)
