"""The migration of fits that release d38b86a pickled, class by class, before there was a format.

Each of that release's inner classes is read into a stand-in that only holds its fields. A fit's stand-in writes those
as a document of format 1, has that restored, and becomes the result, wherever in the pickle it stands.
"""

import pickle
from collections.abc import Callable
from functools import cache, partial
from typing import IO, Any

from semsyntax.identify import Report
from semsyntax.results.exploratory.fit import ExploratoryFit
from semsyntax.results.storage.document import FORMAT, Document, model_text, read_specification, read_table
from semsyntax.results.storage.records import pack

_FITS = ("NormalFit", "RobustFit", "MixtureFit", "SquaresFit", "OrdinalFit", "NutsFit", "CopulaFit")
_INNER = ("ir.", "compiler.", "data.sample", "data.patterns", "backends.", "results.", "workflows.")
# What users were handed beside fits, with where it is now. None of it has changed.
_KEPT = {
    "Moments": "results.moments",
    "ConditionalMoments": "backends.wls.moments",
    "Summary": "results.summary",
    "Family": "backends.ecm.fitted_family",
    "ExploratoryFits": "results.exploratory.comparison",
    "Invariance": "workflows.invariance",
    "MonteCarlo": "workflows.simulation.study",
    "Suggestion": "identify.repairs.suggestions",
    "Witness": "identify.causes.witness",
}
_BY_POSITION = {
    "Diagnostics": ("rhat", "ess_bulk", "ess_tail"),
    "Variables": ("observed", "latent", "covariates", "indicators", "exogenous_latent", "outcomes", "endogenous"),
}
_LEFT_OUT = {
    "GroupSample": ("patterns", "pair_counts"),
    "CopulaPosterior": ("structures",),
    "ParameterTable": ("specification",),
    "Settings": ("sample_cov", "sample_mean", "sample_nobs"),
}


def unpickle(stream: IO[bytes], restore: Callable[[Document], Any]) -> Any:
    """It opens later pickles too: those name `restore` and no inner class."""

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            package, _, inner = module.partition(".")
            if package != "semsyntax":
                return super().find_class(module, name)
            if name in _KEPT:
                return super().find_class(f"semsyntax.{_KEPT[name]}", name)
            if name == "Report":
                return _report
            if name == "ExploratoryFit":
                return _becoming(lambda state: ExploratoryFit(state["fit"]))
            if name in _FITS:
                return _becoming(lambda state: restore(_document(state)))
            return _stand_in(name) if inner.startswith(_INNER) else super().find_class(module, name)

    return Unpickler(stream).load()


class _Old:
    def __new__(cls, *members: Any) -> "_Old":
        old = super().__new__(cls)
        old.__setstate__(list(members))  # those of a named tuple
        return old

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, list):
            state = dict(zip(_BY_POSITION.get(type(self).__name__, ()), state))
        vars(self).update(state[1] if isinstance(state, tuple) else state)  # a class with slots gives a pair


@cache
def _stand_in(name: str) -> type:
    return type(name, (_Old,), {})


def _becoming(make: Callable[[dict[str, Any]], Any]) -> type:
    def become(self: Any, state: dict[str, Any]) -> None:
        made = make(state)
        attached = {name: value for name, value in state.items() if name[0] != "_" and name != "report"}
        self.__class__, self.__dict__ = type(made), attached | vars(made)

    return type("Becoming", (), {"__setstate__": become})


def _heading(specification: Any) -> tuple[Document, Callable[[Any], Any]]:
    """The model and its options, and a function that packs whatever belongs to them."""
    text, special = model_text(specification.model)

    def record(old: _Old) -> Document:
        left_out = _LEFT_OUT.get(type(old).__name__, ())
        return pack({name: value for name, value in vars(old).items() if name not in left_out}, special)

    def problem(old: Any) -> Document:
        rotation = None
        if old.unrotated is not None:
            rotation = {name: vars(old.constraints)[f"_{name}"] for name in ("estimates", "jacobian", "units")}
        kept = {name: vars(old)[name] for name in ("settings", "missing", "table", "unrotated")}
        return pack(kept, special) | {"rotation": rotation}

    special |= dict.fromkeys(_Old.__subclasses__(), record) | {_stand_in("Problem"): problem}
    return {"model": text, "options": pack(specification.options, special)}, partial(pack, special=special)


def _document(state: dict[str, Any]) -> Document:
    problem, resampling = state.get("_written", state["_problem"]), state["_resampling"]
    heading, packed = _heading(problem.table.specification)
    return heading | {
        "format": FORMAT,
        "version": 1,
        "kind": "fit",
        "backend": problem.backend,
        "sample": packed(problem.sample),
        "problem": packed(problem),
        "solution": packed(state["_solution"]),
        "bootstrap": None if resampling is None else resampling.draws,
        "measures": {name: value for name, value in state.get("_measures", {}).items() if "bollen_stine" in name},
        "remarks": list(state["_remarks"]),
    }


def _report(table: Any, unobserved: Any) -> Report:
    heading, packed = _heading(table.specification)
    return Report(read_table(packed(table), read_specification(heading)), unobserved)
