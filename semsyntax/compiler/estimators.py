"""An estimator's name is a preset: a way to estimate, with standard errors and a test."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from semsyntax.errors import SpecificationError


class Preset(NamedTuple):
    method: str
    se: str = "standard"
    test: str | None = None


PRESETS = {
    "ML": Preset("ML"),
    "MLF": Preset("ML"),
    "MLM": Preset("ML", "robust_sem", "satorra_bentler"),
    "MLMV": Preset("ML", "robust_sem", "scaled_shifted"),
    "MLMVS": Preset("ML", "robust_sem", "mean_var_adjusted"),
    "MLR": Preset("ML", "robust_huber_white", "yuan_bentler_mplus"),
    "DWLS": Preset("DWLS"),
    "WLSM": Preset("DWLS", "robust_sem", "satorra_bentler"),
    "WLSMV": Preset("DWLS", "robust_sem", "scaled_shifted"),
    "WLSMVS": Preset("DWLS", "robust_sem", "mean_var_adjusted"),
    "ULS": Preset("ULS"),
    "ULSM": Preset("ULS", "robust_sem", "satorra_bentler"),
    "ULSMV": Preset("ULS", "robust_sem", "scaled_shifted"),
    "ULSMVS": Preset("ULS", "robust_sem", "mean_var_adjusted"),
    "WLS": Preset("WLS"),
    "GLS": Preset("GLS"),
}
LIKELIHOOD = tuple(name for name, preset in PRESETS.items() if preset.method == "ML")
LEAST_SQUARES = tuple(name for name in PRESETS if name not in LIKELIHOOD)

SECOND_ORDER = ("scaled_shifted", "mean_var_adjusted")
MOMENT_TESTS = ("satorra_bentler", *SECOND_ORDER)  # from the covariance of complete rows' moments
SCALED_TESTS = (*MOMENT_TESTS, "yuan_bentler", "yuan_bentler_mplus")
RESIDUAL_TESTS = tuple(f"browne_residual_{kind}" for kind in ("adf", "nt", "adf_model", "nt_model"))
TESTS = ("standard", *SCALED_TESTS, *RESIDUAL_TESTS, "bollen_stine", "none")
MOMENT_ERRORS = ("robust_sem", "robust_sem_nt")
CLUSTER_ERRORS = {"robust_cluster": "robust_huber_white", "robust_cluster_sem": "robust_sem"}  # and their sandwiches
PAIRS = ("information", "h1_information", "observed_information")  # one word, or one for se and one for the test

_SYNONYMS = {
    "se": {
        "bootstrap": "boot",
        "robust_sem": "robust_mlm",
        "robust_sem_nt": "robust_mlm_nt",
        "robust_huber_white": "sandwich robust_mlr",
    },
    "test": {
        "standard": "chisq chi chi_square",
        "satorra_bentler": "satorra sb m m_adjusted mean_adjusted",
        "yuan_bentler": "yuan yb",
        "mean_var_adjusted": "mv mv_adjusted second_order satterthwaite",
        "scaled_shifted": "scale_shift mplus6",
        "bollen_stine": "boot bootstrap",
        "browne_residual_adf": "browne residual residuals residual_based browne_residual",
        "browne_residual_nt": "browne_nt_residual",
        "browne_residual_adf_model": "browne_residual_model_adf",
        "browne_residual_nt_model": "rls browne_rls nt_rls ntrls",
    },
}


def spelled(option: str, value: Any) -> str | tuple[str, ...] | None:
    """In lower case with `_`, and by its main name. A list of one word is that word."""
    if value is None:
        return None
    words = [value] if isinstance(value, str) else list(value) if isinstance(value, Iterable) else []
    most = len(words) if option == "test" else 2 if option in PAIRS else 1
    if isinstance(value, Mapping) or not 0 < len(words) <= most or not all(isinstance(word, str) for word in words):
        lists = " or a list of them" if option == "test" else ", or two: for se and for test" * (option in PAIRS)
        raise SpecificationError(f"The option {option} takes a word{lists}, not {value!r}.")
    names = tuple(dict.fromkeys(main_name(option, word) for word in words))
    if option == "test" and names[1:] and (alone := {"none", "default"} & set(names)):
        raise SpecificationError(f"test={min(alone)!r} cannot stand in a list with other tests.")
    return names if names[1:] else None if names[0] == "default" else names[0]


def main_name(option: str, word: str) -> str:
    word = word.strip().lower().replace(".", "_").replace("-", "_")
    word = word.replace("residuals", "residual") if word.startswith("browne") else word
    return next((name for name, others in _SYNONYMS.get(option, {}).items() if word in others.split()), word)
