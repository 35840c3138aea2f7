"""What a backend declares. The pipeline and the workflows know a method through this alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import Support
from semsyntax.data.sample import Sample
from semsyntax.ir.specification import Specification
from semsyntax.numerics.normal.covariates import with_covariate_moments
from semsyntax.numerics.normal.saturated import fit_saturated
from semsyntax.numerics.solution import Solution
from semsyntax.results.fit import Fit
from semsyntax.results.offers import Offer
from semsyntax.results.resampling import Refit, Selection
from semsyntax.results.storage.records import Stored

BatchRefit = Callable[[Problem, np.ndarray, Sequence[Selection], bool], list[Refit | None]]


class Backend(ABC):
    """A subclass stands in its folder's `__init__`, and imports its solver and its fit only when they are needed."""

    name: ClassVar[str]  # as `backend=` and `fit.backend` have it; the samplers share one
    samples_posterior: ClassVar[bool] = False
    offer: ClassVar[Offer | None] = None  # the members that its fits have and others lack

    @abstractmethod
    def is_default(self, specification: Specification, settings: Settings) -> bool:
        """Whether `backend="auto"` takes it, given that none before it in the registry was taken."""

    def serves(self, specification: Specification) -> bool:
        """Of the backends that share a name, the first that says so is meant."""
        return True

    def adapt(self, specification: Specification, keywords: Mapping[str, Any]) -> Specification:
        """With the backend's own defaults for what the caller's `keywords` leave open."""
        return specification

    @abstractmethod
    def support(self, specification: Specification, settings: Settings) -> Support:
        """The features and the options that it takes. The pipeline refuses the rest."""

    @abstractmethod
    def solve(self, problem: Problem) -> Solution:
        """Gives no warning: what is amiss stands in the solution's `failure` and `notes`."""

    @abstractmethod
    def fit_class(self, problem: Problem, solution: Solution) -> type[Fit]:
        """The class of the fit that holds this solution."""

    @abstractmethod
    def read_solution(self, problem: Problem, stored: Stored) -> Solution:
        """That of a saved fit, usually `stored.read(TheSolutionClass)`."""

    def with_covariate_moments(self, problem: Problem) -> Problem:
        """With the moments at which fixed covariates are held, where those take an estimate of their own."""
        return with_covariate_moments(problem)

    def starting_sample(self, sample: Sample) -> Sample:
        """The sample with the moments from which exploratory factors start."""
        return sample

    def unrestricted_covariances(self, problem: Problem) -> list[pd.DataFrame]:
        """By group, what `bounds` and `bad_marker_crit` go by."""
        return [pd.DataFrame(fit_saturated(own).covariance, own.names, own.names) for own in problem.sample.groups]

    def uniqueness_floor(self, problem: Problem) -> Literal["bound", "refit", "none"]:
        """How `efa` keeps uniquenesses positive: by bounds from the start, by a refit if one is not, or not at all."""
        return "none"

    def for_replication(self, settings: Settings) -> Settings:
        """Without the work that changes neither the estimates nor the plain test statistic."""
        return replace(settings, se="none", test=None)

    def batch_refit(self, problem: Problem) -> tuple[BatchRefit, int] | None:
        """A way to refit many resamples at once, and how many it should take. None if there is none."""
        return None
