"""Lays out the covariances, as correlation matrices of the variables that they connect."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from semsyntax.backends.nuts.priors import Prior
from semsyntax.backends.nuts.target import BLOCK, GUARD, MEMBER, PAIR
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import Ram
from semsyntax.errors import listed

Link = tuple[int, int, int]  # two variables, the later one first, and the row of their covariance


class Blocks:
    """A covariance that several rows share takes its prior from the first; the others are like fixed ones."""

    def __init__(self, problem: Problem, priors: Sequence[Prior], slots: np.ndarray, zero: int) -> None:
        self.problem, self.priors, self.slots, self.zero = problem, priors, slots, zero
        self._owners = {id(row) for row in problem.table.representatives()}
        self._members: list[list[tuple[int, float]]] = []
        self._pairs: list[list[tuple[int, int, int, float, float]]] = []
        self._guarded: list[np.ndarray] = []
        for ram in problem.rams:
            self._add_group(ram)

    def arrays(self) -> dict[str, Any]:
        members, pairs = (list(accumulate(map(len, part), initial=0)) for part in (self._members, self._pairs))
        firsts = accumulate((matrix.size for matrix in self._guarded), initial=0)
        return {
            "blocks": np.array(list(zip(map(len, self._members), members, pairs, pairs[1:])), BLOCK),
            "members": np.array([member for block in self._members for member in block], MEMBER),
            "pairs": np.array([pair for block in self._pairs for pair in block], PAIR),
            "guards": np.array(list(zip(map(len, self._guarded), firsts)), GUARD),
            "guarded": np.array([slot for matrix in self._guarded for slot in matrix.ravel()], np.int64),
        }

    def _add_group(self, ram: Ram) -> None:
        rows, fixed, entries = self.problem.table.rows, self.problem.fixed_values, ram.symmetric
        matrix = np.full((len(ram.names),) * 2, self.zero)
        matrix[entries.i, entries.j] = matrix[entries.j, entries.i] = self.slots[entries.rows]
        cells = list(zip(entries.i.tolist(), entries.j.tolist(), entries.rows.tolist()))
        varying = {i for i, j, number in cells if i == j and not fixed[number] <= 0}
        links = sorted((max(i, j), min(i, j), number) for i, j, number in cells if i != j and fixed[number] != 0)
        for i, j, number in links:
            if rows[number].free and (still := {i, j} - varying):
                message = f"{ram.names[min(still)]} has no variance, so `{rows[number].name}` has no correlation."
                raise self._error(message, number, f"Fix it with `{rows[number].lhs} ~~ 0*{rows[number].rhs}`.")
        ends = np.array(links, dtype=int).reshape(-1, 3).T
        _, component = connected_components(coo_array((np.ones(len(links)), ends[:2]), matrix.shape), directed=False)
        for label in np.unique(component[ends[0]]):
            variables = np.flatnonzero(component == label).tolist()
            self._add_component(ram, matrix, variables, [link for link in links if component[link[0]] == label])

    def _add_component(self, ram: Ram, matrix: np.ndarray, variables: list[int], links: list[Link]) -> None:
        rows = self.problem.table.rows
        own = [link for link in links if id(rows[link[2]]) in self._owners]
        priors = {number: self.priors[rows[number].index] for _, _, number in own}
        shapes: dict[int, Any] = {
            number: prior.distribution.arguments[0]
            for number, prior in priors.items()
            if prior.distribution.name == "lkj"
        }
        names = listed(ram.names[k] for k in variables)
        if len(set(shapes.values())) > 1:
            message = f"The correlations of {names} form one matrix, which cannot have two different lkj priors."
            raise self._error(message, own[0][2], "Give the classes the same lkj, or beta priors.")
        eta = next(iter(shapes.values()), 1.0)
        if len(own) == len(links):
            self._add_block(matrix, variables, own, eta)
            return
        if eta != 1:
            message = f"Some covariances of {names} are held equal or fixed, so their matrix cannot have lkj({eta:g})."
            raise self._error(message, own[0][2], f"Use beta({eta:g}, {eta:g}), which is on each correlation.")
        for link in own:
            self._add_block(matrix, [link[1], link[0]], [link], 1.0)
        slots = matrix[np.ix_(variables, variables)]
        if (slots < self.problem.table.n_free).any():
            self._guarded.append(slots)

    def _add_block(self, matrix: np.ndarray, variables: list[int], links: list[Link], eta: float) -> None:
        place = {variable: k for k, variable in enumerate(variables)}
        degrees = np.bincount([place[end] for link in links for end in link[:2]])
        self._members.append([(matrix[k, k], degree + 2 * eta) for k, degree in zip(variables, degrees)])
        self._pairs.append([])
        for i, j, _ in links:
            prior = self.priors[matrix[i, j]].distribution
            shapes: Any = prior.arguments if prior.name == "beta" else (1, 1)
            self._pairs[-1].append((matrix[i, j], place[i], place[j], shapes[0] - 1, shapes[1] - 1))

    def _error(self, message: str, number: int, hint: str) -> Exception:
        row = self.problem.table.rows[number]
        return self.problem.table.specification.error(
            message, row.span or self.priors[row.index].distribution.span, hint
        )
