"""The choice of a rotation, with lavaan's names and defaults."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from semsyntax.errors import SpecificationError, did_you_mean, listed
from semsyntax.ir.options import require_choice, require_count, require_flag

_SEARCH = ("orthogonal", "row_weights", "std_ov", "rstarts", "reflect", "order_lv_by", "gpa_tol", "max_iter")
_ARGUMENTS = {
    "geomin": (*_SEARCH, "geomin_epsilon"),
    "oblimin": (*_SEARCH, "oblimin_gamma"),
    "quartimin": _SEARCH,
    "varimax": _SEARCH,
    "quartimax": _SEARCH,
    "orthomax": (*_SEARCH, "orthomax_gamma"),
    "promax": (*_SEARCH, "promax_kappa"),
    "cf": (*_SEARCH, "cf_gamma"),
    **dict.fromkeys(("cf.quartimax", "cf.varimax", "cf.equamax", "cf.parsimax", "cf.facparsim"), _SEARCH),
    "bigeomin": (*_SEARCH, "geomin_epsilon"),
    "biquartimin": _SEARCH,
    **dict.fromkeys(("target", "pst"), (*_SEARCH, "target", "target_mask")),
    "target.strict": (*_SEARCH, "target"),
    "none": (),
}
_SYNONYMS = dict.fromkeys(("crawfer", "crawford.ferguson", "crawfordferguson"), "cf")
_SYNONYMS |= {"bi.geomin": "bigeomin", "bi.quartimin": "biquartimin"}
# The criteria that have no minimum among oblique rotations, each with its oblique counterpart.
_ORTHOGONAL = {"varimax": "promax", "quartimax": "cf.quartimax", "orthomax": "cf"}
_ABOVE = {"geomin_epsilon": 0, "oblimin_gamma": -math.inf, "promax_kappa": 1, "gpa_tol": 0}


@dataclass(frozen=True, eq=False)
class Rotation:
    method: str = "geomin"
    orthogonal: bool = False
    row_weights: str = "none"
    std_ov: bool = True
    geomin_epsilon: float = 0.001
    oblimin_gamma: float = 0.0
    promax_kappa: float = 4.0
    orthomax_gamma: float = 1.0
    cf_gamma: float = 0.0
    target: Any = None
    target_mask: Any = None
    rstarts: int = 30
    reflect: bool = True
    order_lv_by: str = "index"
    gpa_tol: float = 1e-5
    max_iter: int = 10000

    def __post_init__(self) -> None:
        for name in ("orthogonal", "std_ov", "reflect"):
            require_flag(name, getattr(self, name))
        require_count("rstarts", self.rstarts, 0)
        require_count("max_iter", self.max_iter)
        require_choice("row_weights", self.row_weights, ("none", "kaiser"))
        require_choice("order_lv_by", self.order_lv_by, ("index", "sumofsquares", "none"))
        for name, least in _ABOVE.items():
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Real) or not least < float(value) < math.inf:
                above = f" above {least}" if least > -math.inf else ""
                raise SpecificationError(f"The rotation argument {name} takes a number{above}, not {value!r}.")
        for name in ("orthomax_gamma", "cf_gamma"):
            if (
                isinstance(value := getattr(self, name), bool)
                or not isinstance(value, Real)
                or not 0 <= float(value) <= 1
            ):
                raise SpecificationError(f"The rotation argument {name} lies between 0 and 1, not {value!r}.")
        if self.has_target and self.target is None:
            raise SpecificationError(
                f'rotation={self.method!r} needs rotation_args={{"target": matrix}}, items by factors.'
            )

    @property
    def has_target(self) -> bool:
        return "target" in _ARGUMENTS[self.method]

    @property
    def is_bifactor(self) -> bool:
        return self.method in ("bigeomin", "biquartimin")

    def n_placed(self, n_factors: int) -> int:
        """How many of the first factors have their place by the criterion, so that no sorting may move them."""
        return n_factors if self.has_target or self.method == "none" else int(self.is_bifactor)

    @property
    def searches_orthogonally(self) -> bool:
        """Promax begins with varimax."""
        return self.orthogonal or self.method == "promax"

    def __str__(self) -> str:
        if self.method == "none":
            return "none (triangular zeros)"
        return f"{self.method}, {'orthogonal' if self.orthogonal else 'oblique'}"


def read_rotation(method: Any, arguments: Any, uncorrelated: bool = False) -> Rotation:
    """`uncorrelated` is the model's own option `orthogonal`, which the rotation has to respect."""
    method = "geomin" if method is None else str(method).lower().replace("-", ".").replace("_", ".")
    require_choice("rotation", method := _SYNONYMS.get(method, method), tuple(_ARGUMENTS))
    if not isinstance(arguments, Mapping | None):
        raise SpecificationError(f'rotation_args takes a dict such as {{"rstarts": 100}}, not {arguments!r}.')
    given = {str(name).replace(".", "_"): value for name, value in (arguments or {}).items()}
    known = _ARGUMENTS[method]
    for name in given:
        if name not in known:
            offer = f"It has {listed(known, most=12) or 'none'}.{did_you_mean(name, known)}"
            raise SpecificationError(f"rotation={method!r} has no argument {name!r}. {offer}")
    if given.get("row_weights", "default") == "default":
        given["row_weights"] = "kaiser" if method in ("varimax", "promax") else "none"
    given.setdefault("orthogonal", method in (*_ORTHOGONAL, "none") or (uncorrelated and method != "promax"))
    rotation = Rotation(method, **given)
    if method in (("promax",) if rotation.orthogonal else _ORTHOGONAL):
        kind, other = ("oblique", "varimax") if rotation.orthogonal else ("orthogonal", _ORTHOGONAL[method])
        raise SpecificationError(f"The {method} rotation is always {kind}. Its counterpart is rotation={other!r}.")
    if uncorrelated and not rotation.orthogonal:
        raise SpecificationError(f"orthogonal=True keeps the factors uncorrelated, but this {method} is oblique.")
    return rotation
