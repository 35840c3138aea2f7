"""The options that say how a model is estimated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from semsyntax.compiler.estimators import PAIRS, spelled
from semsyntax.compiler.given_starts import read_start
from semsyntax.data.files import read_names
from semsyntax.errors import SpecificationError
from semsyntax.ir.options import (
    MODEL_OPTIONS,
    ModelOptions,
    program_name,
    require_choice,
    require_count,
    require_flag,
    require_known,
)

Estimator = Literal[
    "ML", "MLM", "MLMV", "MLMVS", "MLR", "MLF",
    "DWLS", "WLSM", "WLSMV", "WLSMVS", "ULS", "ULSM", "ULSMV", "ULSMVS", "WLS", "GLS",
]  # fmt: skip
Missing = Literal["fiml", "ml", "direct", "fiml.x", "ml.x", "direct.x", "listwise", "pairwise"]
Bounds = Literal["none", "pos.var", "pos.ov.var", "pos.lv.var", "standard", "wide", "wide.zerovar", "default"]
Normalization = Literal["group", "total", "none"]
WeightType = Literal["design", "frequency"]
_MISSING_SYNONYMS = {"ml": "fiml", "direct": "fiml", "ml.x": "fiml.x", "direct.x": "fiml.x"}
_LEAST = {"max_iterations": 1, "draws": 1, "warmup": 0, "chains": 1, "thin": 1, "bootstrap": 2, "seed": 0}


@dataclass(frozen=True, eq=False)
class Settings:
    """None leaves the choice to the backend. A backend refuses any other value of an option that it does not use."""

    backend: str = "auto"
    check: bool = True
    mimic: str | None = None  # "lavaan", "Mplus" or "EQS"; a model option too, since it changes both kinds of default
    estimator: str | None = None
    missing: str | None = None
    likelihood: str | None = None
    information: str | tuple[str, ...] | None = None
    h1_information: str | tuple[str, ...] | None = None
    observed_information: str | tuple[str, ...] | None = None
    se: str | None = None
    test: str | tuple[str, ...] | None = None
    algorithm: str | None = None
    max_iterations: int | None = None
    std_ov: bool | None = None
    bounds: str | None = None
    start: Any = None
    do_fit: bool | None = None
    bad_marker_crit: float | None = None
    sampling_weights_normalization: str | None = None
    sampling_weights_type: str | None = None
    sample_cov: Any = None
    sample_mean: Any = None
    sample_nobs: Any = None
    sample_cov_rescale: bool | None = None
    na_values: Any = None
    names: Sequence[str] | None = None
    rotation: str | None = None
    rotation_args: Mapping[str, Any] | None = None
    bootstrap: int | None = None
    draws: int | None = None
    warmup: int | None = None
    chains: int | None = None
    thin: int | None = None
    target_accept: float | None = None
    normal_scores: bool | None = None
    seed: int | None = None
    n_jobs: int | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "mimic", program_name(self.mimic))
        if self.names is not None:
            object.__setattr__(self, "names", read_names("names", self.names))
        if self.estimator is not None:
            object.__setattr__(self, "estimator", str(self.estimator).upper())
            require_choice("estimator", self.estimator, get_args(Estimator))
        if self.missing is not None:
            require_choice("missing", missing := str(self.missing).lower().replace("_", "."), get_args(Missing))
            object.__setattr__(self, "missing", _MISSING_SYNONYMS.get(missing, missing))
        for name, kind in (("sampling_weights_normalization", Normalization), ("sampling_weights_type", WeightType)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, str(getattr(self, name)).lower())
                require_choice(name, getattr(self, name), get_args(kind))
        for name in ("check", "sample_cov_rescale", "normal_scores", "progress", "std_ov", "do_fit"):
            if name == "check" or getattr(self, name) is not None:
                require_flag(name, getattr(self, name))
        # What asks for nothing is None, which no backend refuses.
        object.__setattr__(self, "std_ov", self.std_ov or None)
        object.__setattr__(self, "do_fit", None if self.do_fit or self.do_fit is None else False)
        object.__setattr__(self, "bounds", _bounds_word(self.bounds))
        object.__setattr__(self, "start", read_start(self.start))
        if not ((least := self.bad_marker_crit) is None or (isinstance(least, Real) and 0 <= least <= 1)):
            raise SpecificationError(f"bad_marker_crit lies between 0 and 1, not {least!r}.")
        for name, least in _LEAST.items():
            if getattr(self, name) is not None:
                require_count(name, getattr(self, name), least)
        object.__setattr__(self, "rotation_args", _plain(self.rotation_args))
        if self.n_jobs is not None and (not isinstance(self.n_jobs, Integral) or self.n_jobs == 0):
            raise SpecificationError(f"n_jobs is a number of workers, or -1 for all cores, not {self.n_jobs!r}.")
        if self.target_accept is not None and not (
            isinstance(self.target_accept, float) and 0 < self.target_accept < 1
        ):
            raise SpecificationError(f"target_accept lies between 0 and 1, not {self.target_accept!r}.")
        for name in ("se", "test", "likelihood", *PAIRS):
            object.__setattr__(self, name, spelled(name, getattr(self, name)))

    @property
    def resamples(self) -> bool:
        return self.se == "bootstrap" or "bollen_stine" in self.tests

    @property
    def tests(self) -> tuple[str, ...]:
        return (self.test,) if isinstance(self.test, str) else self.test or ()

    @property
    def holds_bounds(self) -> bool:
        """Whether standard errors take an estimate at its bound as fixed, as in lavaan 0.7, or ignore the bound."""
        return bool(self.bounds or self.mimic)

    @property
    def centres_covariates(self) -> bool:
        """Whether weights, scores and measures are those of centred covariates. Other programs take them at zero."""
        return self.mimic is None


def _bounds_word(value: Any) -> str | None:
    if value is None or isinstance(value, bool):
        return "wide" if value else None
    require_choice("bounds", word := str(value).lower().replace("_", "."), get_args(Bounds))
    return {"none": None, "default": "wide"}.get(word, word)


def _plain(value: Any) -> Any:
    """A copy that can be saved. A frame becomes a dict by row and column, if its rows have names."""
    if isinstance(value, pd.DataFrame):
        cells = value.astype(object).where(value.notna(), None)
        named = value.index.is_unique and value.index.inferred_type == "string"
        value = cells.to_dict("index") if named else cells.to_numpy()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


SETTINGS = tuple(field.name for field in fields(Settings))


def read_options(keywords: Mapping[str, Any]) -> tuple[ModelOptions, Settings]:
    require_known(keywords, (*MODEL_OPTIONS, *SETTINGS))
    return (
        ModelOptions(**{name: value for name, value in keywords.items() if name in MODEL_OPTIONS}),
        Settings(**{name: value for name, value in keywords.items() if name in SETTINGS}),
    )
