"""Reduces each group's rows to a few pseudo-rows for each pattern of missing values."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from semsyntax.backends.nuts.target import CELL, GROUP, PATTERN
from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample


def likelihood_arrays(problem: Problem, slots: np.ndarray) -> dict[str, Any]:
    groups: list[tuple[float, ...]] = []
    cells: list[tuple[int, ...]] = []
    patterns: list[tuple[float, ...]] = []
    gaps: list[int] = []
    data: list[float] = []
    weights: list[float] = []
    means = problem.table.meanstructure
    for ram, group in zip(problem.rams, problem.sample.groups):
        cell, pattern, row, value = len(cells), len(patterns), len(weights), len(data)
        for matrix, entries in enumerate((ram.directed, ram.symmetric, ram.intercepts)):
            cells += [(matrix, *place) for place in zip(entries.i, entries.j, slots[entries.rows])]
        for n, missing, rows, own in _pseudo_rows(group, means):
            if len(missing):
                first = len(weights) - row
                patterns.append((first, first + len(own), len(gaps), len(gaps) + len(missing), n))
            gaps += missing.tolist()
            data += rows.ravel().tolist()
            weights += own.tolist()
        ranges = (cell, len(cells), pattern, len(patterns), row, len(weights), value)
        # A model without means has them integrated out under a flat prior, which takes up one row.
        groups.append((len(ram.names), ram.n_observed, *ranges, group.n if means else group.n - 1))
    return {
        "groups": np.array(groups, GROUP),
        "cells": np.array(cells, CELL),
        "patterns": np.array(patterns, PATTERN),
        "gaps": np.array(gaps, np.int64),
        "data": np.array(data),
        "weights": np.array(weights),
    }


def _pseudo_rows(group: GroupSample, means: bool) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    """Of each pattern: its count, its gaps, its pseudo-rows and their weights."""
    if group.complete:
        root = np.linalg.cholesky(group.n * group.covariance).T
        yield group.n, np.zeros(0, int), *_with_mean(root, group.mean if means else 0 * root[0], group.n)
        return
    patterns = group.patterns
    for observed, first, last in zip(patterns.observed, patterns.bounds, patterns.bounds[1:]):
        rows = np.nan_to_num(group.rows[patterns.order[first:last]])
        n, weights = len(rows), np.ones(len(rows))
        if n > observed.sum() + 1:
            mean, root = rows.mean(axis=0), np.zeros((observed.sum(), len(observed)))
            root[:, observed] = np.linalg.qr((rows - mean)[:, observed], mode="r")
            rows, weights = _with_mean(root, mean, n)
        yield n, np.flatnonzero(~observed), rows, weights


def _with_mean(root: np.ndarray, mean: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    return np.vstack([root, np.sqrt(n) * mean]), np.append(np.zeros(len(root)), np.sqrt(n))
