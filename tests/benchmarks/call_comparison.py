"""Compares one call of `lavaan_calls` with lavaan's answer."""

import math
from typing import NamedTuple

import numpy as np

import semsyntax as ss
from semsyntax.errors import SemsyntaxError
from semsyntax.results.parts import Parts
from tests.benchmarks.call_answers import Lavaan
from tests.benchmarks.switches import table_differences
from tests.ir.switch_cases import key_of

UNASKED = "browne.residual.nt.model"  # no call asks for it


class Case(NamedTuple):
    """`ours` is a fit or an error, and `theirs` lavaan's figures or its message."""

    call: dict
    ours: object
    theirs: object
    lavaan: Lavaan

    @property
    def frame(self):
        return self.lavaan.frames[self.call["data"]]

    @property
    def options(self):
        return self.call["options"]

    @property
    def estimator(self):
        return self.options.get("estimator", "WLSMV" if self.options.get("ordered") else "ML").upper()

    @property
    def least_squares(self):
        return not self.estimator.startswith("ML")

    def here(self, **options):
        """With our side made again."""
        call = self.call | {"options": self.options | options}
        return self._replace(call=call, ours=attempt(call, self.frame))

    def there(self, **options):
        """With lavaan's side made again."""
        return self._replace(theirs=self.lavaan.answers([self.call | {"options": self.options | options}])[0])


def attempt(call, frame):
    """The fit, or the error."""
    try:
        fit = getattr(ss, call["preset"])(call["model"], frame, **call["options"])
        fit.tests()
    except Exception as error:  # a crash is one more difference, and must not end the run
        return error
    return fit


def close(ours, theirs, slack):
    theirs = math.nan if theirs is None else float(theirs)
    return np.isclose(ours, theirs, rtol=2e-3, atol=slack, equal_nan=True)


def differences(case):
    """The first of each part, beyond what lavaan's optimizer leaves open: 0.2%, or 0.01 standard errors."""
    fit, theirs = case.ours, case.theirs
    if isinstance(fit, Exception):
        if not isinstance(fit, SemsyntaxError):
            return {"crash": repr(fit)}
        return {} if isinstance(theirs, str) else {"refusal": " ".join(str(fit).split())[:200]}
    if isinstance(theirs, str):
        return {"lavaan's refusal": " ".join(theirs.split())[:200]}
    written = [{key: value for key, value in row.items() if value is not None} for row in theirs["rows"]]
    table = table_differences(Parts(fit).problem.table, [row for row in written if row["group"]])
    if unlike := [text for text in table if "has the bounds" not in text]:
        return {"table": min(unlike)}
    if fit.converged != theirs["converged"]:
        return {"convergence": f"here {fit.converged}; in lavaan {theirs['converged']}"}
    if not fit.converged:
        return {}
    found = {"bounds": min(table)} if table else {}
    if (rows := fit.measures()["ntotal"]) != theirs["n"]:
        found["rows"] = f"{rows}; in lavaan {theirs['n']}"
    other = {key_of(row["lhs"], row["op"], row["rhs"], row["group"]): row for row in theirs["rows"]}
    for row in fit.estimates().query("group > 0").itertuples():
        own = other[key := key_of(row.lhs, row.op, row.rhs, row.group)]
        if not close(row.est, own.get("est"), max(1e-4, 0.01 * (own.get("se") or 0))):
            found.setdefault("estimates", f"{key} is {row.est:.5f}; in lavaan {own.get('est')}")
        if not close(row.se, own.get("se"), 2e-5):
            found.setdefault("errors", f"{key} has {row.se:.5f}; in lavaan {own.get('se')}")
    tests = {name.replace("_", "."): line[:3] for name, line in zip(fit.tests().index, fit.tests().to_numpy())}
    for name in sorted(tests.keys() | theirs["tests"].keys()):
        ours, wanted = tests.get(name), theirs["tests"].get(name)
        if ours is None and name == UNASKED:
            found["unasked test"] = name
        elif wanted is None and name.startswith("browne"):
            found["dropped test"] = name
        elif ours is None or wanted is None or not all(close(a, b, 2e-3) for a, b in zip(ours, wanted)):
            found.setdefault(
                "residual test" if name.startswith("browne") else "tests", f"{name} is {ours}; in lavaan {wanted}"
            )
    return found
