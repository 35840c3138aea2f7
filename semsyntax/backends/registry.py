"""The one list of backends."""

from typing import TYPE_CHECKING, Any, Literal

from semsyntax.backends import copula, ecm, fiml, nuts, twolevel, wls
from semsyntax.backends.contract import Backend
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import refuse_family_with_margins
from semsyntax.ir.options import require_choice
from semsyntax.ir.specification import Specification
from semsyntax.results.offers import publish

# In the order in which `backend="auto"` asks them.
BACKENDS: tuple[Backend, ...] = (
    twolevel.TwoLevelBackend(),
    wls.WlsBackend(),
    copula.CopulaBackend(),
    nuts.NutsBackend(),
    ecm.EcmBackend(),
    fiml.FimlBackend(),
)
BackendName = Literal["auto", "fiml", "ecm", "bayes", "wls", "twolevel"]  # for editors alone

publish(backend.offer for backend in BACKENDS if backend.offer)

if TYPE_CHECKING:
    import pandas as pd

    from semsyntax.backends.copula.fit import CopulaFit
    from semsyntax.backends.ecm.fit import MixtureFit
    from semsyntax.backends.nuts.fit import NutsFit
    from semsyntax.backends.twolevel.fit import TwoLevelFit
    from semsyntax.results.scores import ScoreMethod

    class Fit(CopulaFit, NutsFit, MixtureFit, TwoLevelFit):  # type: ignore[misc]
        """A fitted model. The model's text picks the backend, so an editor is shown the members of all of them."""

        def factor_scores(
            self,
            data: Any = None,
            *,
            method: ScoreMethod = "regression",
            seed: int | None = None,
            level: Literal[1, 2, "within", "between"] = 1,
            parts: bool = False,
        ) -> pd.DataFrame:
            """`seed` is for copula fits; `level` and `parts` are for two-level fits."""

else:
    from semsyntax.results.fit import Fit

__all__ = ["BACKENDS", "BackendName", "Fit", "backend_named", "backend_of", "choose_backend", "is_known"]


def choose_backend(specification: Specification, settings: Settings) -> Backend:
    require_choice("backend", settings.backend, ("auto", *sorted({own.name for own in BACKENDS})))
    refuse_family_with_margins(specification)
    if settings.backend != "auto":
        return backend_named(settings.backend, specification)
    return next(own for own in BACKENDS if own.serves(specification) and own.is_default(specification, settings))


def is_known(name: str) -> bool:
    return any(own.name == name for own in BACKENDS)


def backend_named(name: str, specification: Specification) -> Backend:
    return next(own for own in BACKENDS if own.name == name and own.serves(specification))


def backend_of(problem: Problem) -> Backend:
    return backend_named(problem.backend, problem.table.specification)
