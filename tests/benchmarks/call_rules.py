"""Compares one call with lavaan's answer, and explains what differs by the rows of docs/lavaan.md.

A rule about a default is put to the proof: the call is made again with lavaan's default, and must then agree. Any other
rule excuses only the parts that it names, in the calls that it names.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import semsyntax as ss
from semsyntax.errors import IdentificationError, SemsyntaxError
from semsyntax.results.parts import Parts
from tests.benchmarks.call_answers import TOO_SLOW
from tests.benchmarks.switches import table_differences
from tests.ir.switch_cases import key_of


class Case(NamedTuple):
    """`ours` is a fit or an error, and `theirs` lavaan's figures or its message."""

    call: dict
    ours: object
    theirs: object

    @property
    def options(self):
        return self.call["options"]

    @property
    def estimator(self):
        return self.options.get("estimator", "WLSMV" if self.options.get("ordered") else "ML").upper()

    @property
    def least_squares(self):
        return not self.estimator.startswith("ML")


class Default(NamedTuple):
    topic: str
    applies: Callable[[Case], object]
    lavaans: dict


class Excuse(NamedTuple):
    topic: str
    parts: tuple[str, ...]
    applies: Callable[[Case], object]


DEFAULTS = (
    Default(
        "Incomplete rows",
        lambda c: c.call["data"] == "incomplete" and not c.options.keys() & {"missing", "mimic"},
        {"missing": "listwise"},
    ),
    Default(
        "Ordinal groups with equal thresholds",
        lambda c: "mimic" not in c.options and "thresholds" in c.options.get("group_equal", ()),
        {"mimic": "lavaan"},
    ),
    Default(
        "Errors and tests of least squares", lambda c: "mimic" not in c.options and c.least_squares, {"mimic": "lavaan"}
    ),
    Default(
        'MLR with `se="robust"` or `"none"`',
        lambda c: "mimic" not in c.options and c.estimator == "MLR" and c.options.get("se") == "robust",
        {"mimic": "lavaan"},
    ),
    Default(
        "An estimate at a bound", lambda c: "mimic" not in c.options and "bounds" in c.options, {"mimic": "lavaan"}
    ),
)

FIGURES = ("estimates", "errors", "tests", "residual test")
EXCUSES = (
    Excuse("A test that the call does not ask for", ("unasked test",), lambda c: "test" not in c.options),
    Excuse(
        'Browne\'s tests under `mimic="Mplus"`',
        ("dropped test",),
        lambda c: c.options.get("mimic") == "Mplus" and "missing" not in c.options,
    ),
    Excuse(
        "Browne's tests and z residuals of ML with `conditional_x`",
        ("residual test",),
        lambda c: c.options.get("conditional_x") and not c.least_squares,
    ),
    Excuse(
        'GLS with restricted means under `mimic="Mplus"`',
        ("tests",),
        lambda c: c.estimator == "GLS" and c.options.get("mimic") == "Mplus" and abs(_ratio(c) - 1) < 0.01,
    ),
    Excuse(
        "`auto.cov.x` with fixed predictors, under least squares",
        ("refusal",),
        lambda c: c.least_squares and "auto_cov_x=True with fixed predictors" in str(c.ours),
    ),
    Excuse(
        "A variance without sampling error, under least squares",
        ("refusal",),
        lambda c: c.least_squares and "two equally frequent values" in str(c.ours),
    ),
    Excuse(
        "The variances behind `bounds`",
        ("bounds",),
        lambda c: (
            not c.least_squares
            and (c.options.get("conditional_x") or c.options.get("mimic") == "EQS" or "likelihood" in c.options)
        ),
    ),
    Excuse("A model that is not identified", ("refusal",), lambda c: isinstance(c.ours, IdentificationError)),
    Excuse("No convergence in lavaan", ("convergence",), lambda c: c.ours.converged),
    Excuse("Local optima", FIGURES, lambda c: "estimates" in differences(c) and _ratio(c) < 0.99),
)


def _ratio(case):
    """Of the standard test's statistics, ours over lavaan's."""
    return case.ours.tests().loc["standard"].iloc[0] / (case.theirs["tests"]["standard"][0] or math.nan)


def attempt(call, frame, **changes):
    """The fit, or the error."""
    try:
        fit = getattr(ss, call["preset"])(call["model"], frame, **call["options"] | changes)
        fit.tests()
    except Exception as error:  # a crash is one more difference, and must not end the run
        return error
    return fit


def _close(ours, theirs, slack):
    theirs = math.nan if theirs is None else float(theirs)
    return np.isclose(ours, theirs, rtol=2e-3, atol=slack, equal_nan=True)


def differences(case):
    """The first of each part, beyond what lavaan's optimizer leaves open: 0.2%, or 0.01 standard errors."""
    _, fit, theirs = case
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
        if not _close(row.est, own.get("est"), max(1e-4, 0.01 * (own.get("se") or 0))):
            found.setdefault("estimates", f"{key} is {row.est:.5f}; in lavaan {own.get('est')}")
        if not _close(row.se, own.get("se"), 2e-5):
            found.setdefault("errors", f"{key} has {row.se:.5f}; in lavaan {own.get('se')}")
    tests = {name.replace("_", "."): line[:3] for name, line in zip(fit.tests().index, fit.tests().to_numpy())}
    for name in sorted(tests.keys() | theirs["tests"].keys()):
        ours, wanted = tests.get(name), theirs["tests"].get(name)
        if ours is None and name == "browne.residual.nt.model":  # no call asks for it
            found["unasked test"] = name
        elif wanted is None and name.startswith("browne"):
            found["dropped test"] = name
        elif ours is None or wanted is None or not all(_close(a, b, 2e-3) for a, b in zip(ours, wanted)):
            found.setdefault(
                "residual test" if name.startswith("browne") else "tests", f"{name} is {ours}; in lavaan {wanted}"
            )
    return found


def explain(case, frame):
    """The outcome, the rules that it took, and the differences that are left."""
    theirs, named = case.theirs, []
    if theirs == TOO_SLOW:
        return TOO_SLOW, [], [TOO_SLOW]
    if not (found := differences(case)):
        return "same" if isinstance(theirs, dict) and theirs["converged"] else "fails in both", [], []
    for rule in DEFAULTS:
        if found and not isinstance(theirs, str) and rule.applies(case):
            call = case.call | {"options": case.options | rule.lavaans}
            case = Case(call, attempt(call, frame), theirs)
            before, found = found, differences(case)
            named += [rule.topic] * (found != before)
    if found and isinstance(case.ours, IdentificationError):  # it must be lavaan's model that is not identified
        unfitted = differences(case._replace(ours=attempt(case.call, frame, do_fit=False)))
        found |= {f"{part}, unfitted": text for part, text in unfitted.items() if part != "convergence"}
    for excuse in EXCUSES:
        if found.keys() & excuse.parts and excuse.applies(case):
            found = {part: text for part, text in found.items() if part not in excuse.parts}
            named.append(excuse.topic)
    return "unexplained" if found else "listed difference", named, [f"{part}: {text}" for part, text in found.items()]
