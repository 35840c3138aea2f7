"""A backend that follows the recipe in docs/architecture.md, and no more, works with everything else."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import semsyntax as ss
from semsyntax.backends import registry
from semsyntax.backends.contract import Backend
from semsyntax.compiler.support import Support
from semsyntax.numerics.normal.likelihood import normal_point
from semsyntax.numerics.search.multistart import search
from semsyntax.numerics.solution import Solution
from semsyntax.results.sections import overview
from tests.results.storage.cases import CFA, answers


@dataclass(frozen=True, eq=False, kw_only=True)
class PlainSolution(Solution):
    slope: np.ndarray


class PlainFit(ss.Fit):
    def _own_measures(self):
        return {"steepest": np.abs(self._solution.slope).max()}

    def _sections(self, fit_measures):
        return [overview(self._problem, self._solution)]

    def _score(self, problem, parameters):
        point = normal_point(problem, parameters)
        return point.gradient(), point.information()


class PlainBackend(Backend):
    name = "plain"

    def is_default(self, specification, settings):
        return False

    def support(self, specification, settings):
        return Support("plain", frozenset(), {"se": ("bootstrap",)})

    def solve(self, problem):
        found = search(problem, partial(normal_point, problem))
        return PlainSolution(
            parameters=found.parameters,
            row_values=problem.row_values(found.parameters),
            vcov=np.linalg.inv(found.point.information()),
            n_parameters=len(found.parameters),
            estimator="ML",
            algorithm="newton",
            iterations=found.iterations,
            slope=found.point.gradient(),
        )

    def fit_class(self, problem, solution):
        return PlainFit

    def read_solution(self, problem, stored):
        return stored.read(PlainSolution)


def test_a_new_backend_needs_only_its_entry_in_the_registry(holzinger, tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "BACKENDS", (*registry.BACKENDS, PlainBackend()))
    options = {"se": "bootstrap", "bootstrap": 10, "seed": 1}
    fit = ss.cfa(CFA, holzinger, backend="plain", **options)
    assert fit.backend == "plain" and fit.measures()["steepest"] < 1e-2
    np.testing.assert_allclose(fit.estimates()["se"], ss.cfa(CFA, holzinger, **options).estimates()["se"], atol=1e-4)
    fit.save(tmp_path / "plain.semfit")
    assert answers(ss.load(tmp_path / "plain.semfit"), tmp_path) == answers(fit, tmp_path)
    with pytest.raises(ss.SpecificationError, match="The plain backend does not take the option draws"):
        ss.cfa(CFA, holzinger, backend="plain", draws=5)
