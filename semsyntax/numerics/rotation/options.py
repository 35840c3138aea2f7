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
    "varimax": _SEARCH,
    "promax": (*_SEARCH, "promax_kappa"),
    "none": (),
}
_ABOVE = {"geomin_epsilon": 0, "oblimin_gamma": -math.inf, "promax_kappa": 1, "gpa_tol": 0}


@dataclass(frozen=True)
class Rotation:
    method: str = "geomin"
    orthogonal: bool = False
    row_weights: str = "none"
    std_ov: bool = True
    geomin_epsilon: float = 0.001
    oblimin_gamma: float = 0.0
    promax_kappa: float = 4.0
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
    method = "geomin" if method is None else str(method).lower()
    require_choice("rotation", method, tuple(_ARGUMENTS))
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
    given.setdefault("orthogonal", method in ("varimax", "none") or (uncorrelated and method != "promax"))
    rotation = Rotation(method, **given)
    if method == ("promax" if rotation.orthogonal else "varimax"):
        kind, other = ("oblique", "varimax") if rotation.orthogonal else ("orthogonal", "promax")
        raise SpecificationError(f"The {method} rotation is always {kind}. Its counterpart is rotation={other!r}.")
    if uncorrelated and not rotation.orthogonal:
        raise SpecificationError(f"orthogonal=True keeps the factors uncorrelated, but this {method} is oblique.")
    return rotation
