"""What a call's estimator, `se`, `test` and informations come to, with their defaults filled in."""

from dataclasses import dataclass

from semsyntax.compiler.estimators import CLUSTER_ERRORS, PRESETS, RESIDUAL_TESTS, SCALED_TESTS
from semsyntax.compiler.settings import Settings
from semsyntax.ir.annotations import Annotations

# Without `test` and `mimic`, these have the defaults of lavaan 0.6.14.
_OLDER = ("WLSMV", "DWLS", "ULS", "WLS", "GLS")


@dataclass(frozen=True)
class Information:
    """Which estimate of the information."""

    kind: str = "expected"  # or "observed", or "first_order"
    structured: bool = True  # at the model's moments, not the sample's
    hessian: bool = False  # with the second derivatives of the moments themselves


@dataclass(frozen=True)
class Choices:
    estimator: str
    method: str
    se: str
    tests: tuple[str, ...]  # beyond the standard one
    for_errors: Information
    for_tests: Information
    untested: bool = False
    wishart: bool = False
    mplus: bool = False
    current: bool = False  # it has the conventions of lavaan 0.7-2 where those of 0.6.14 differ
    standard: str = "standard"  # the test from which `chisq` and the indices come

    @property
    def scaled(self) -> str | None:
        """The test from which the `_scaled` measures come."""
        return next((name for name in self.tests if name in SCALED_TESTS), None)

    @property
    def name(self) -> str:
        """The same for all choices whose fits can be tested against each other."""
        own = (name for name, preset in PRESETS.items() if (preset.method, preset.test) == (self.method, self.scaled))
        return next(own, f"{self.method} with the test {self.scaled}") + " with the Wishart likelihood" * self.wishart


def choose(
    settings: Settings, default: str, fiml: bool = False, ordinal: bool = False, design: Annotations | None = None
) -> Choices:
    """`default` is the backend's estimator. `fiml` says that a likelihood keeps incomplete rows.

    Under a survey `design`, every estimator has robust standard errors and a test that allows for it.
    """
    estimator = settings.estimator or default
    method, se, own = PRESETS[estimator]
    current = settings.mimic is not None or settings.test is not None or estimator not in _OLDER
    surveyed, units = design is not None and bool(design.design), design is not None and design.has_units
    current = current or surveyed
    if estimator in ("DWLS", "ULS") and current:
        se = "robust_sem" if ordinal else "robust_sem_nt"
    if surveyed:
        se = "robust_huber_white" if estimator in ("ML", "MLR") else "robust_sem"
    if settings.se == "robust" and not surveyed:
        se = "robust_huber_white" if fiml or (estimator == "MLR" and settings.mimic is None) else "robust_sem"
    elif settings.se not in (None, "robust"):
        se = CLUSTER_ERRORS.get(str(settings.se), str(settings.se))
    kind = "first_order" if estimator == "MLF" else None
    if se in ("expected", "observed", "first_order"):
        se, kind = "standard", se

    standard = "standard"
    if estimator == "MLR" and settings.mimic == "EQS":
        own = "yuan_bentler"
    elif own is None and method != "ML" and not current and se == "robust_sem":
        own = "scaled_shifted"
    elif estimator in ("DWLS", "ULS") and current and settings.test is None and not (ordinal or units):
        own = standard = "browne_residual_adf" if se == "robust_sem" else "browne_residual_nt"
    if surveyed and own is None and not set(settings.tests) & set(SCALED_TESTS):
        own = "yuan_bentler_mplus" if method == "ML" else "satorra_bentler"
    untested = settings.test == "none"
    named = () if untested else tuple(dict.fromkeys(filter(None, (own, *settings.tests))))
    tests = tuple(name for name in named if name != "standard")

    unsaid = estimator == "MLR" and se in ("none", "bootstrap") and settings.mimic is None
    unsaid = unsaid or (surveyed and own == "yuan_bentler_mplus" and se in ("none", "bootstrap"))
    observed = fiml or se == "robust_huber_white" or unsaid
    if design is not None and design.cluster is not None and design.weights is not None and estimator == "ML":
        observed = fiml  # as lavaan has it for the two together, but for incomplete rows, which need the observed one
    kinds = _pair(settings.information, kind or ("observed" if observed else "expected"))
    if se == "bootstrap" and estimator == "ML" and settings.information is None and set(tests) & set(SCALED_TESTS):
        kinds = ["observed", "observed"]
    imposed = surveyed and estimator == "ML"  # the scaled test is the design's, whatever `test` says
    counted = [name for name in (tests if imposed else named) if name not in (*RESIDUAL_TESTS, "bollen_stine")]
    forms = _pair(settings.observed_information, "hessian", "hessian" if counted == ["yuan_bentler_mplus"] else "h1")
    places = _pair(settings.h1_information, "structured")
    for_errors, for_tests = (
        Information(own, place == "structured" or method != "ML", own == "observed" and form == "hessian")
        for own, place, form in zip(kinds, places, forms)
    )
    wishart = method == "ML" and (settings.likelihood or ("wishart" if settings.mimic == "EQS" else "")) == "wishart"
    mplus = settings.mimic == "Mplus"
    return Choices(estimator, method, se, tests, for_errors, for_tests, untested, wishart, mplus, current, standard)


def _pair(given: str | tuple[str, ...] | None, *defaults: str) -> list[str]:
    words = given if isinstance(given, tuple) else (given, given)
    return [word if word and word != "default" else own for word, own in zip(words, (defaults[0], defaults[-1]))]
