"""The state of one chain, under the conjugate samplers or the constrained one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.backends.copula.arrays import Constrained, Graph, Learned, State, Ties
from semsyntax.backends.copula.margins import Layout
from semsyntax.backends.copula.mirrors import Mirror
from semsyntax.backends.copula.scale import Scaled
from semsyntax.backends.copula.signs import Marker
from semsyntax.backends.copula.starts import starting_parameters
from semsyntax.backends.copula.structure import Structure


@dataclass(frozen=True, eq=False)
class Plan:
    """What all chains share."""

    scaled: Scaled
    structures: Sequence[Structure]
    layouts: Sequence[Layout]
    wishart_dof: float
    ties: Ties | None
    learned: Sequence[Learned]  # by group, or one for all groups if there are ties
    mirrors: Sequence[Mirror]
    markers: Sequence[Marker]
    plugged_in: tuple[str, ...]
    start: np.ndarray | None = None  # a mode that the usual starting values would miss


class Sampler:
    """`run` takes one iteration for each slot: the row of `draws` that keeps it, or -1."""

    states: list[State]
    priors: Sequence[np.ndarray]  # by group: this chain's copy of the graph's, which holds the learned scales

    def __init__(self, plan: Plan, count: int, rng: np.random.Generator) -> None:
        self.plan = plan
        self.draws = [np.empty((count, len(structure.cells))) for structure in plan.structures]
        self.deviations = [np.ones(len(structure.graph.role)) for structure in plan.structures]
        self.values = [layout.first_values(rng) for layout in plan.layouts]
        responses = [values[: len(layout.margins)] for values, layout in zip(self.values, plan.layouts)]
        correlations = [np.atleast_2d(np.corrcoef(own)) for own in responses]
        self.start = starting_parameters(plan.scaled, plan.structures, correlations, rng)
        if plan.start is not None:
            self.start = plan.start * rng.uniform(0.9, 1.0)
        # A stream for each group, so that no draw depends on how the iterations are cut into calls.
        self.streams = [np.random.Generator(np.random.SFC64(rng.integers(2**63, size=2))) for _ in plan.structures]

    def run(self, slots: np.ndarray, force: bool) -> None:
        raise NotImplementedError


class ConjugateSampler(Sampler):
    """The groups share nothing, and every residual has variance one."""

    def __init__(self, plan: Plan, count: int, rng: np.random.Generator) -> None:
        super().__init__(plan, count, rng)
        row_values = plan.scaled.problem.row_values(self.start)
        self.states = [_unscaled_state(*pair, row_values) for pair in zip(plan.structures, self.values)]
        self.priors = [structure.graph.prior.copy() for structure in plan.structures]

    def run(self, slots: np.ndarray, force: bool) -> None:
        from semsyntax.backends.copula.kernels.sweeps import sweep

        for g, (structure, layout) in enumerate(zip(self.plan.structures, self.plan.layouts)):
            size, n = self.values[g].shape
            # Except in small samples, the cycles take less time than the visit to the rows.
            cycles = int(np.clip(n / (50 + structure.n_items * (size - structure.n_items) / 3), 6, 50))
            graph = structure.graph._replace(prior=self.priors[g])
            model = graph, self.states[g], layout.ranks, layout.gaps, structure.cells, self.plan.learned[g]
            sweep(
                *model, cycles, self.plan.wishart_dof, force, slots, self.draws[g], self.deviations[g], self.streams[g]
            )


def _unscaled_state(structure: Structure, values: np.ndarray, row_values: np.ndarray) -> State:
    coefficients, residual = structure.matrices(row_values)
    np.fill_diagonal(residual, 1.0)
    while np.linalg.eigvalsh(residual)[0] <= 0:  # only a user's starting values can bring this about
        residual[structure.graph.shape > 0] /= 2
    deviation = np.sqrt(np.maximum(1 - (coefficients**2).sum(axis=1), 0.2))
    values /= deviation[:, None]
    arrows = structure.cells[structure.cells[:, 0] == 1]
    prior_variance = np.zeros_like(coefficients)
    prior_variance[arrows[:, 1], arrows[:, 2]] = 1.0
    unscaled = coefficients * deviation / deviation[:, None]
    return State(values, unscaled, prior_variance, residual, np.linalg.inv(residual))


class ConstrainedSampler(Sampler):
    """Every variable has variance one."""

    def __init__(self, plan: Plan, count: int, rng: np.random.Generator) -> None:
        super().__init__(plan, count, rng)
        self.graphs = Graph(*map(np.stack, zip(*(structure.graph for structure in plan.structures))))
        self.priors = list(self.graphs.prior)
        dof = np.array([values.shape[1] - 1 for values in self.values])
        coefficients, residual, precision, moments, root = np.zeros((5, *self.graphs.shape.shape))
        self.model = Constrained(coefficients, residual, precision, moments, root, dof)
        unused = np.empty((0, 0))
        self.states = [State(v, c, unused, r, p) for v, c, r, p in zip(self.values, coefficients, residual, precision)]
        self.cycles = int(np.clip(dof.mean() / 100, 4, 30))
        if not any(self.move_to(self.start * 0.7**power) for power in range(20)) and not any(
            self.move_to(self.start * 0.3 + rng.uniform(-0.7, 0.7, len(self.start))) for _ in range(1000)
        ):
            raise plan.scaled.problem.table.specification.error(
                "No correlation matrix was found that has the fixed values: they leave some variable no residual "
                "variance. In a copula model, fixed values are on the correlation scale."
            )

    def move_to(self, parameters: np.ndarray) -> bool:
        """False if the parameters imply no proper correlation matrix."""
        row_values = self.plan.scaled.problem.row_values(parameters)
        for g, structure in enumerate(self.plan.structures):
            self.model.coefficients[g], self.model.residual[g] = structure.matrices(row_values)
        return self._update(0)

    def run(self, slots: np.ndarray, force: bool) -> None:
        from semsyntax.backends.copula.kernels.constrained import update_rows
        from semsyntax.backends.copula.kernels.moments import compress
        from semsyntax.backends.copula.kernels.record import record

        groups = list(enumerate(zip(self.plan.structures, self.plan.layouts, self.states)))
        for slot in slots:
            for g, (_, layout, state) in groups:
                compress(state.values, len(layout.margins), self.model.moments[g], self.model.root[g])
            for mirror in self.plan.mirrors:
                mirror.draw(self.model, self.streams[0])
            self._update(self.cycles)
            for g, (structure, layout, state) in groups:
                graph, moments = structure.graph, self.model.moments[g]
                update_rows(graph, state, layout.ranks, layout.gaps, moments, force, self.streams[g])
                if slot >= 0:
                    record(graph, state, structure.cells, self.draws[g][slot], self.deviations[g])

    def _update(self, cycles: int) -> bool:
        from semsyntax.backends.copula.kernels.constrained import update_constrained

        assert self.plan.ties is not None
        return update_constrained(
            self.graphs, self.model, self.plan.ties, self.plan.learned[0], cycles, self.streams[0]
        )
