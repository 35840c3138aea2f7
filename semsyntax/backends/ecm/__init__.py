"""Maximum likelihood under scale mixtures of normals (Marques, 2018)."""

from semsyntax.backends.contract import Backend
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import DESIGN_FEATURES, Support
from semsyntax.compiler.survey import refuse_against_design
from semsyntax.data.sample import Sample
from semsyntax.ir.specification import Specification
from semsyntax.numerics.solution import Solution
from semsyntax.results.fit import Fit
from semsyntax.results.offers import Offer
from semsyntax.results.storage.records import Stored


class EcmBackend(Backend):
    name = "ecm"
    offer = Offer(("family", "outliers", "profile"), "fits of a heavy-tailed family", 'family="t"')

    def is_default(self, specification: Specification, settings: Settings) -> bool:
        return specification.annotations.family.name != "normal"

    def support(self, specification: Specification, settings: Settings) -> Support:
        """Heavy tails need means in the model, since the sample mean does not estimate the location."""
        refuse_against_design(specification.annotations, settings)
        robust = ("robust", "robust_huber_white", "robust_cluster") if specification.annotations.design else ()
        return Support(
            "ecm",
            frozenset({"family", "equalities", "inequalities", "bounds", "efa", "effect_coding"}) | DESIGN_FEATURES,
            {
                "estimator": ("ML",),
                "missing": ("fiml", "listwise"),
                "information": ("observed", "empirical", "central_difference", "expected"),
                "se": ("standard", "bootstrap", "none", *robust),
                "test": ("standard",),
                "mimic": ("lavaan",),
                "bounds": ("pos.var", "pos.ov.var", "pos.lv.var"),  # a scale matrix is not the sample's covariance
                **dict.fromkeys(("max_iterations", "std_ov", "start", "bad_marker_crit")),
            },
            needs_means=specification.annotations.family.name != "normal",
            design_based=True,
        )

    def solve(self, problem: Problem) -> Solution:
        from semsyntax.backends.ecm.solver import solve

        return solve(problem)

    def read_solution(self, problem: Problem, stored: Stored) -> Solution:
        from semsyntax.backends.ecm.solver import MixtureSolution

        return stored.read(MixtureSolution)

    def fit_class(self, problem: Problem, solution: Solution) -> type[Fit]:
        from semsyntax.backends.ecm.fit import MixtureFit

        return MixtureFit

    def starting_sample(self, sample: Sample) -> Sample:
        """Outliers are expected here, and one would ruin the covariances."""
        from semsyntax.backends.ecm.resistant import resistant_sample

        return resistant_sample(sample)
