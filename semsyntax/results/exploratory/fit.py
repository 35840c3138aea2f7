"""An exploratory fit with one number of factors."""

import os
import textwrap
from collections.abc import Callable
from functools import cached_property
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.special import ndtri

from semsyntax.errors import SpecificationError, counted
from semsyntax.ir.options import require_flag
from semsyntax.numerics.rotation.solve import rotation_of
from semsyntax.results.exploratory.tables import Matrices, matrices
from semsyntax.results.fit import Fit
from semsyntax.results.saving import pickled, save
from semsyntax.results.sections import Section, number
from semsyntax.results.summary import WIDTH, Summary, headline, section_text, warning_paragraphs

Table = TypeVar("Table", pd.DataFrame, pd.Series)
_STARRED = ndtri(0.995)


class ExploratoryFit:
    """The tables of an exploratory analysis; with groups, each is a dict by label. All else is that of `fit`."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        variables = fit._problem.table.groups[0]
        self._items, self._factors = list(variables.observed), list(variables.latent)

    def __getattr__(self, name: str) -> Any:
        if name == "fit" or name.startswith(("__", "_repr_")):
            raise AttributeError(name)
        return getattr(self.fit, name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *dir(self.fit)})

    def __repr__(self) -> str:
        state = "converged" if self.fit.converged else "NOT CONVERGED"
        size = f"{counted(len(self._factors), 'factor')}, {counted(len(self._items), 'item')}"
        return f"<ExploratoryFit: {size}, rotation {self._rotation}, {state}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return pickled(self.fit, "exploratory")

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @property
    def text(self) -> str:
        """The model that was fitted."""
        return self.fit.model.source

    def loadings(self, *, sort: bool = True, standardized: bool = True) -> Any:
        """Items by factors.

        Parameters
        ----------
        sort : bool
            Gather the items by the factor on which they load most, the strongest first.
        standardized : bool
            With unit variances for the items.

        Examples
        --------
        >>> import semsyntax as ss
        >>> found = ss.efa(ss.datasets.holzinger_swineford(), 2, items=["x1", "x2", "x3", "x4", "x5", "x6"])
        >>> found.loadings().shape
        (6, 2)
        """
        return self._loading_tables(sort, standardized, errors=False)

    def loading_errors(self, *, sort: bool = True, standardized: bool = True) -> Any:
        """The standard errors of `loadings`.

        Parameters
        ----------
        sort : bool
            Gather the items by the factor on which they load most, the strongest first.
        standardized : bool
            With unit variances for the items.

        Examples
        --------
        >>> import semsyntax as ss
        >>> found = ss.efa(ss.datasets.holzinger_swineford(), 2, items=["x1", "x2", "x3", "x4", "x5", "x6"])
        >>> found.loading_errors().shape
        (6, 2)
        """
        return self._loading_tables(sort, standardized, errors=True)

    def uniquenesses(self, *, standardized: bool = True) -> Any:
        """Each item's residual variance.

        Parameters
        ----------
        standardized : bool
            As a share of its whole variance.

        Examples
        --------
        >>> import semsyntax as ss
        >>> found = ss.efa(ss.datasets.holzinger_swineford(), 2, items=["x1", "x2", "x3", "x4", "x5", "x6"])
        >>> print(round(found.uniquenesses()["x4"], 1))
        0.3
        """
        return self._tables(lambda own: pd.Series(own.uniquenesses, self._items, name="uniqueness"), standardized)

    def communalities(self) -> Any:
        """The share of each item's variance that the factors explain.

        Examples
        --------
        >>> import semsyntax as ss
        >>> found = ss.efa(ss.datasets.holzinger_swineford(), 2, items=["x1", "x2", "x3", "x4", "x5", "x6"])
        >>> print(round(found.communalities()["x4"], 1))
        0.7
        """
        return self._tables(lambda own: pd.Series(1 - own.uniquenesses, self._items, name="communality"))

    def factor_correlations(self) -> Any:
        """Factors by factors.

        Examples
        --------
        >>> import semsyntax as ss
        >>> found = ss.efa(ss.datasets.holzinger_swineford(), 2, items=["x1", "x2", "x3", "x4", "x5", "x6"])
        >>> found.factor_correlations().shape
        (2, 2)
        """
        return self._tables(lambda own: pd.DataFrame(own.factor_moments, self._factors, self._factors))

    def explained_variance(self) -> Any:
        """By factor: the `sum_of_squares` of its loadings, allowing for correlations, and its `proportion` of all.

        Examples
        --------
        >>> import semsyntax as ss
        >>> found = ss.efa(ss.datasets.holzinger_swineford(), 2, items=["x1", "x2", "x3", "x4", "x5", "x6"])
        >>> list(found.explained_variance().columns)
        ['sum_of_squares', 'proportion']
        """

        def table(own: Matrices) -> pd.DataFrame:
            sums = _sums_of_squares(own)
            return pd.DataFrame({"sum_of_squares": sums, "proportion": sums / len(self._items)}, self._factors)

        return self._tables(table)

    def summary(self, *, cutoff: float = 0.3, sort: bool = True) -> Summary:
        """The fit and the standardized solution, as text.

        Parameters
        ----------
        cutoff : float
            Leave out the loadings that are smaller than this.
        sort : bool
            Gather the items by the factor on which they load most, the strongest first.

        Examples
        --------
        >>> import semsyntax as ss
        >>> found = ss.efa(ss.datasets.holzinger_swineford(), 2, items=["x1", "x2", "x3", "x4", "x5", "x6"])
        >>> "Standardized Loadings" in found.summary(cutoff=0.2)
        True
        """
        parts = [textwrap.fill(headline(self.fit), WIDTH), *warning_paragraphs(self.fit)]
        parts += [section_text(section, 42) for section in self.fit._sections(True) if section.title != "Priors"]
        return Summary("\n\n".join([*parts, *self._solution_text(cutoff, sort)]))

    def save(self, path: str | os.PathLike[str]) -> None:
        """As a fit's `save`: the file holds the items' data. `semsyntax.load` gives an `ExploratoryFit` again.

        Parameters
        ----------
        path : str or Path
            The file to write.

        Examples
        --------
        >>> import semsyntax as ss
        >>> ss.efa(ss.datasets.holzinger_swineford(), items=["x1", "x2", "x3"]).save("items.semfit")
        """
        save(self.fit, "exploratory", path)

    @property
    def _rotation(self) -> str:
        return "none (triangular zeros)" if self.fit._is_posterior else str(rotation_of(self.fit._problem))

    @cached_property
    def _standardized(self) -> list[Matrices]:
        return matrices(self.fit, standardized=True, errors=False)

    def _order(self, sort: bool) -> np.ndarray:
        """All groups follow the first, so that their tables can stand side by side."""
        require_flag("sort", sort)
        size = np.abs(self._standardized[0].loadings)
        return np.lexsort((-size.max(axis=1), size.argmax(axis=1))) if sort else np.arange(len(size))

    def _loading_tables(self, sort: bool, standardized: bool, errors: bool) -> Any:
        order = self._order(sort)
        return self._tables(
            lambda own: pd.DataFrame(own.loadings, self._items, self._factors).iloc[order], standardized, errors
        )

    def _tables(self, table: Callable[[Matrices], Table], standardized: bool = True, errors: bool = False) -> Any:
        require_flag("standardized", standardized)
        return self.fit._by_group([table(own) for own in matrices(self.fit, standardized, errors)])

    def _solution_text(self, cutoff: float, sort: bool) -> list[str]:
        if not isinstance(cutoff, Real) or not 0 <= float(cutoff) <= 1:
            raise SpecificationError(f"cutoff lies between 0 and 1, not {cutoff!r}.")
        errors = matrices(self.fit, standardized=True, errors=True)
        tested = not self.fit._is_posterior and bool(np.isfinite(errors[0].loadings).all())
        key = [f"Rotation: {self._rotation}."] * (len(self._factors) > 1)
        key += [f"Loadings under {cutoff:g} are left out."] * (cutoff > 0) + ["* marks p < 0.01."] * tested
        parts = [textwrap.fill(" ".join(key), WIDTH)] if key else []
        width = max(14, *map(len, self._items))
        for group, (own, error) in enumerate(zip(self._standardized, errors)):
            if len(errors) > 1:
                parts.append(f"Group {group + 1} [{self.fit.groups[group]}]:")
            sections = self._sections(own, error if tested else None, cutoff, self._order(sort))
            parts += [section_text(section, width) for section in sections]
        return parts

    def _sections(self, own: Matrices, error: Matrices | None, cutoff: float, order: np.ndarray) -> list[Section]:
        headings, sums = tuple(f"{name} " for name in self._factors), _sums_of_squares(own)
        cells = _starred(own.loadings, None if error is None else error.loadings)
        cells[np.abs(own.loadings) < cutoff] = ""
        lines = [(self._items[k], *cells[k], number(own.uniquenesses[k])) for k in order]
        lines += [("Sum of squares", *_starred(sums, None)), ("Proportion", *_starred(sums / len(self._items), None))]
        sections = [Section("Standardized Loadings", lines, (*headings, "Unique"))]
        if np.abs(np.triu(own.factor_moments, 1)).max() > 1e-12:
            cells = _starred(own.factor_moments, None if error is None else error.factor_moments)
            lines = [(name, *cells[k, :k], "1.000 ") for k, name in enumerate(self._factors)]
            sections.append(Section("Factor Correlations", lines, headings))
        return sections


def _sums_of_squares(own: Matrices) -> np.ndarray:
    """They add up to the communalities' sum."""
    return (own.factor_moments @ own.loadings.T @ own.loadings).diagonal()


def _starred(values: np.ndarray, errors: np.ndarray | None) -> np.ndarray:
    stars = np.zeros(values.shape, bool) if errors is None else (errors > 0) & (np.abs(values) > _STARRED * errors)
    cells = [number(value) + ("*" if star else " ") for value, star in zip(values.ravel(), stars.ravel())]
    return np.array(cells, dtype=object).reshape(values.shape)
