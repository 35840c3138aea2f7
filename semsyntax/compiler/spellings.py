"""From the keywords of a lavaan call to ours. A public function passes its options through `respelled`, once."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from semsyntax.compiler.lavaan_options import INSTEAD, LACKING, LACKING_VALUES, NO_EFFECT, TWINS
from semsyntax.compiler.settings import SETTINGS, Settings
from semsyntax.errors import ModelWarning, SpecificationError, listed, warn
from semsyntax.ir.options import MODEL_OPTIONS, require_choice, require_count, require_known
from semsyntax.syntax.vocabulary import DESIGN_OPTIONS

_WORDS = ("preset", "parameterization", "group_equal", "backend", "algorithm", "parallel")  # lower case is ours
# A column, a group or a code may be called "default". To lavaan, bounds="default" is a set of bounds.
_VERBATIM = ("group", "group_label", "ordered", "names", "na_values", "bounds", *DESIGN_OPTIONS.values())
_OF_FILES = ("decimal", "separator", "encoding", "header_line", "sheet")
_UNSET: tuple[Any, ...] = (None, "default", [], {})


def respelled(keywords: Mapping[str, Any], known: Collection[str] = (*MODEL_OPTIONS, *SETTINGS)) -> dict[str, Any]:
    """Only `known` options are left. Of lavaan's others, each is mapped, passed over with a notice, or refused."""
    if not keywords:
        return {}
    twins = [name for name, ours in TWINS.items() if ours in known]
    own: dict[str, Any] = {}
    idle = []
    for name, value in keywords.items():
        if isinstance(value, str) and value.lower().replace("_", ".") in LACKING_VALUES.get(name, ()):
            raise _lacking(f"{name}={value!r}", name)
        if name in known or name in twins:
            if name in _VERBATIM or not _is(value, "default"):
                own[name] = _lowered(value) if name in _WORDS else value
        elif name in NO_EFFECT:
            idle.append(name)
        elif (lower := name.lower()) in LACKING:  # lavaan 0.6 has NACOV and WLS.V
            if not any(_is(value, default) for default in (*_UNSET, *LACKING[lower])):
                raise _lacking(name, lower)
        elif name in _OF_FILES:
            raise SpecificationError(
                f"{name} is an option of reading: pass ss.read_data(path, {name}=...) as the data."
            )
        else:
            require_known([name], list(known))
    if idle:
        verb = "steers lavaan's own machinery, and has" if len(idle) == 1 else "steer lavaan's own machinery, and have"
        warn(f"{listed(idle, len(idle))} only {verb} no effect here.", ModelWarning)
    if _is(own.get("group_equal"), "none") or _is(own.get("group_equal"), ["none"]):
        own["group_equal"] = ()
    elif _is(own.get("group_equal"), ""):  # lavaan's default, which leaves the choice to `mimic`
        del own["group_equal"]
    _map_twins(own)
    _read_bootstrap(own)
    _read_rotation(own)
    return own


def _is(value: Any, plain: Any) -> bool:
    """Equality that ignores case and the kind of list, and that frames and arrays can be put to."""
    if isinstance(plain, list):
        value = value.tolist() if isinstance(value, np.ndarray) else value
        return isinstance(value, list | tuple) and len(value) == len(plain) and all(map(_is, value, plain))
    if isinstance(value, str):
        return value.lower() == plain
    return isinstance(value, int | float | np.generic | dict | None) and bool(value == plain)


def _lowered(value: Any) -> Any:
    if isinstance(value, list | tuple | set | np.ndarray):
        return [_lowered(word) for word in value]
    return value.lower() if isinstance(value, str) else value


def _lacking(request: str, name: str) -> SpecificationError:
    return SpecificationError(f"{request} is a lavaan option that semsyntax lacks. {INSTEAD.get(name, '')}".strip())


def _map_twins(own: dict[str, Any]) -> None:
    given = {name: value for name in TWINS if (value := own.pop(name, None)) is not None}
    for name, least in (("iseed", 0), ("ncpus", 1)):
        if name in given:
            require_count(name, given[name], least)
            if own.get(ours := TWINS[name]) not in (None, given[name]):
                raise SpecificationError(f"{name} is lavaan's name for {ours}, and the two differ. Keep one of them.")
    if "iseed" in given:
        own["seed"] = given["iseed"]
    if "parallel" in given:
        require_choice("parallel", given["parallel"], ("no", "multicore", "snow"))
    if own.get("n_jobs") is None and given.keys() & {"parallel", "ncpus"}:
        own["n_jobs"] = 1 if given.get("parallel") == "no" else given.get("ncpus", -1)


def _read_rotation(own: dict[str, Any]) -> None:
    """lavaan 0.7 takes the method and its arguments in one list: here a dict, or the method and then a dict."""
    given = own.get("rotation")
    if isinstance(given, list | tuple):
        if not (len(given) in (1, 2) and isinstance(given[0], str) and all(isinstance(a, Mapping) for a in given[1:])):
            raise SpecificationError(
                f'As a list, rotation takes a method and a dict, as in ["geomin", {{"rstarts": 100}}], not {given!r}.'
            )
        given = {**(given[1] if given[1:] else {}), "rotation": given[0]}
    if not isinstance(given, Mapping):
        return
    if own.get("rotation_args") and set(given) - {"rotation"}:
        raise SpecificationError("Both rotation and rotation_args hold arguments. Give them all in one of the two.")
    arguments = dict(given)
    own["rotation"] = None if _is(method := arguments.pop("rotation", None), "default") else method
    own["rotation_args"] = arguments or own.get("rotation_args")


def _read_bootstrap(own: dict[str, Any]) -> None:
    count = own.get("bootstrap")
    if isinstance(count, Mapping) and set(count) == {"R"}:  # as lavaan 0.7 has it
        own["bootstrap"] = count["R"]
    if count is not None and not Settings(se=own.get("se"), test=own.get("test")).resamples:
        require_count("bootstrap", own.pop("bootstrap"), 0)
        warn('bootstrap has no effect without se="bootstrap" or test="bollen_stine".', ModelWarning)
