"""Draws data sets from a population: their groups, their clusters and their missing values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.compiler.support import FEATURES
from semsyntax.data.levels import dummy_names, with_levels
from semsyntax.errors import SpecificationError, counted, did_you_mean
from semsyntax.ir.dummies import split_dummy
from semsyntax.ir.options import require_count, require_flag
from semsyntax.results.exploratory.fit import ExploratoryFit
from semsyntax.results.fit import Fit
from semsyntax.results.new_rows import in_categories
from semsyntax.syntax.model import Model
from semsyntax.workflows.simulation.clusters import Counts, Design, design_of, listed_counts
from semsyntax.workflows.simulation.levels import LevelSampler
from semsyntax.workflows.simulation.population import Population, of_fit, of_text
from semsyntax.workflows.simulation.rows import RowSampler

Sizes = int | Sequence[int] | None
Missing = float | str | Mapping[str, float] | Callable[[pd.DataFrame, np.random.Generator], Any] | None


def make_simulator(
    model: Model | str | Sequence[str] | Fit | ExploratoryFit,
    n: Sizes,
    *,
    missing: Missing = None,
    marginals: Mapping[str, Any] | None = None,
    standardized: bool = False,
    groups: int | None = None,
    clusters: Counts = None,
    cluster_size: Counts = None,
    **options: Any,
) -> "Simulator":
    require_flag("standardized", standardized)
    model = model.fit if isinstance(model, ExploratoryFit) else model
    listed_sizes = None if n is None or np.ndim(n) == 0 else list(np.asarray(n, dtype=object))
    if isinstance(model, Fit):
        if options or standardized or groups is not None:
            raise SpecificationError("A fit has its own model options: give only n, seed, missing and marginals.")
        population = of_fit(model)
    else:
        by_group = listed_sizes or (
            listed_counts("clusters", clusters) if np.ndim(np.asarray(clusters, dtype=object)) else None
        )
        population = of_text(model, groups or (len(by_group) if by_group else None), standardized, options)
    if population.table.two_level:
        _check_extras(population, missing, marginals or {})
        resized = n is not None or cluster_size is not None
        samplers = [LevelSampler(population, k, marginals or {}, resized) for k in range(len(population.labels))]
        pairs = zip(_for_each_group("n", n, len(samplers)), _for_each_group("clusters", clusters, len(samplers)))
        designs = [design_of(*pair, cluster_size, own.members()) for pair, own in zip(pairs, samplers)]
        return ClusterSimulator(
            population, missing, samplers, designs, population.table.specification.annotations.cluster
        )
    if clusters is not None or cluster_size is not None:
        raise SpecificationError("clusters and cluster_size are for a population with `level:` blocks.")
    if design := population.table.specification.annotations.design:
        raise SpecificationError(
            f"Simulation does not support {FEATURES[next(iter(design))]} without `level:` blocks: it draws independent "
            "rows with equal weights. `monte_carlo` takes a function that draws data with such columns."
        )
    if n is None:
        if population.sample is None:
            raise SpecificationError("Give n, the number of rows to draw for each group.")
        listed_sizes = [group.n for group in population.sample.groups]
    sizes: list[Any] = [n] * len(population.rams) if listed_sizes is None else listed_sizes
    if len(sizes) != len(population.rams):
        raise SpecificationError(f"n has {len(sizes)} entries, but the model has {len(population.rams)} groups.")
    for size in sizes:
        require_count("n", size)
    _check_extras(population, missing, marginals or {})
    groups_ = tuple(RowSampler(population, k, marginals or {}) for k in range(len(sizes)))
    return RowSimulator(population, missing, groups_, tuple(sizes))


def _for_each_group(name: str, value: Counts, groups: int) -> Sequence[int | None]:
    counts = [None] if value is None else listed_counts(name, value)
    if len(counts) not in (1, groups):
        raise SpecificationError(f"{name} has {len(counts)} entries, but the model has {counted(groups, 'group')}.")
    return counts * (groups // len(counts))


def _check_extras(population: Population, missing: Missing, marginals: Mapping[str, Any]) -> None:
    observed = list(dict.fromkeys(name for variables in population.table.groups for name in variables.observed))
    products = population.table.specification.products
    for name in products.keys() & {*marginals, *(missing if isinstance(missing, Mapping) else ())}:
        raise SpecificationError(f"The product {name} follows from its parts. Leave it out of marginals and missing.")
    nominal = {} if population.sample is None else population.sample.nominal
    dummies = {name: column for column, dtype in nominal.items() for name in dummy_names(column, dtype)}
    for name in marginals.keys() & {*nominal, *dummies}:
        raise SpecificationError(f"{name} is nominal, and keeps the sample's levels. Leave it out of marginals.")
    if population.sample is not None and nominal:
        empty = with_levels(pd.DataFrame(columns=observed), nominal, observed)
        observed = list(empty.columns)
    for name in [*marginals, *(missing if isinstance(missing, Mapping) else ())]:
        if name not in observed:
            raise SpecificationError(f"{name} is not an observed variable of the model.{did_you_mean(name, observed)}")
    if not all(hasattr(distribution, "ppf") for distribution in marginals.values()):
        raise SpecificationError("marginals takes distributions with a ppf method, such as scipy.stats.chi2(8).")
    if marginals and population.family.name != "normal":
        raise SpecificationError("A family cannot be combined with marginals.")
    if missing is None or callable(missing):
        return
    if missing == "observed":
        if population.sample is None or not population.sample.has_rows:
            raise SpecificationError('missing="observed" copies the holes in the data of a fit, and there are none.')
        return
    for rate in missing.values() if isinstance(missing, Mapping) else [missing]:
        if not isinstance(rate, Real) or not 0 <= float(rate) < 1:
            raise SpecificationError(f"A rate of missing values is at least 0 and below 1, not {rate!r}.")


@dataclass(frozen=True, eq=False)
class Simulator:
    population: Population
    missing: Missing

    @property
    def group_column(self) -> str | None:
        named = self.population.table.specification.annotations.group
        return named or ("group" if len(self.population.labels) > 1 else None)

    def __call__(self, rng: np.random.Generator) -> pd.DataFrame:
        parts = self._draw_groups(rng)
        frame = parts[0] if len(parts) == 1 else pd.concat(parts, ignore_index=True)
        if (sample := self.population.sample) is not None:
            ranked = sample.category_labels.keys() & self.population.table.specification.annotations.margins.keys()
            frame = frame.assign(**{name: in_categories(sample, name, frame[name].to_numpy()) for name in ranked})
        if self.group_column is not None:
            if self.group_column in frame:
                raise SpecificationError(f"A variable is called {self.group_column}: name another column in `@group`.")
            frame = frame.assign(**{self.group_column: np.repeat(self.population.labels, list(map(len, parts)))})
        return frame

    def _draw_groups(self, rng: np.random.Generator) -> list[pd.DataFrame]:
        raise NotImplementedError

    def _with_levels(self, frame: pd.DataFrame) -> pd.DataFrame:
        sample = self.population.sample
        return with_levels(frame, sample.nominal, sample.names) if sample is not None and sample.nominal else frame

    def _with_holes(
        self, frame: pd.DataFrame, group: int, rng: np.random.Generator, own: np.ndarray | None = None
    ) -> pd.DataFrame:
        """`own` are the rows of the fit that stand behind those of the frame, if that is settled."""
        if self.missing is None:
            return frame
        if callable(self.missing):
            holes = np.asarray(self.missing(frame, rng))
            if holes.shape != frame.shape or holes.dtype != bool:
                raise SpecificationError("A function for missing returns True or False for every cell of its frame.")
        elif isinstance(self.missing, str) and self.population.sample is not None:
            sample = self.population.sample.groups[group]
            rows = sample.rows if own is None else sample.rows[own]
            holes = np.isnan(rows if len(rows) == len(frame) else rng.choice(rows, len(frame)))
            sources = [name if name in frame else (split_dummy(name) or (name,))[0] for name in sample.names]
            holes = holes[:, [sources.index(name) for name in frame]]
        else:
            rates = (
                [self.missing.get(name, 0.0) for name in frame] if isinstance(self.missing, Mapping) else self.missing
            )
            holes = rng.random(frame.shape) < np.asarray(rates)
        return frame.mask(holes)


@dataclass(frozen=True, eq=False)
class RowSimulator(Simulator):
    groups: tuple[RowSampler, ...]
    sizes: tuple[int, ...]

    def _draw_groups(self, rng: np.random.Generator) -> list[pd.DataFrame]:
        parts = [pd.DataFrame(group.draw(n, rng), columns=group.names) for group, n in zip(self.groups, self.sizes)]
        parts = [part.drop(columns=group.products.implicit) for part, group in zip(parts, self.groups)]
        return [self._with_holes(self._with_levels(part), k, rng) for k, part in enumerate(parts)]


@dataclass(frozen=True, eq=False)
class ClusterSimulator(Simulator):
    groups: Sequence[LevelSampler]
    designs: Sequence[Design]
    named: str | None

    @property
    def cluster_column(self) -> str:
        return self.named or "cluster"

    def _draw_groups(self, rng: np.random.Generator) -> list[pd.DataFrame]:
        """Clusters are numbered from 1, through all groups."""
        parts, first = [], 1
        for k, (group, design) in enumerate(zip(self.groups, self.designs)):
            sizes, rows = design.draw(rng)
            frame = pd.DataFrame(group.draw(sizes, rows, rng), columns=group.names).drop(columns=group.implicit)
            whole = self._with_levels(frame)
            frame = self._with_holes(whole, k, rng, rows)
            if self.cluster_column in frame:
                raise SpecificationError(
                    f"A variable is called {self.cluster_column}: name another column in `@cluster`."
                )
            if isinstance(self.missing, Real | Mapping):  # what is measured on a cluster is missing for all its rows
                columns = {*group.between_only, *((split_dummy(name) or (name,))[0] for name in group.between_only)}
                for name in columns.intersection(frame):
                    frame[name] = whole[name].mask(np.repeat(frame[name].isna().to_numpy()[sizes.cumsum() - 1], sizes))
            parts.append(frame.assign(**{self.cluster_column: np.repeat(first + np.arange(len(sizes)), sizes)}))
            first += len(sizes)
        return parts
