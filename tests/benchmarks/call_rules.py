"""Explains what differs between a call and lavaan's answer by the rows of docs/lavaan.md.

A proof takes the listed cause away, on one side or the other, and the two must then agree. An excuse is for a call that
one side does not complete, or turns into another model, and covers only that.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.stats import chi2

from semsyntax.backends.fiml.robust import NormalInference
from semsyntax.compiler.bounds import _Limits
from semsyntax.errors import IdentificationError
from semsyntax.numerics import covariance
from semsyntax.results.parts import Parts
from tests.benchmarks.call_answers import TOO_SLOW, Lavaan
from tests.benchmarks.call_comparison import UNASKED, Case, close, differences
from tests.reference import by_parameter


class Proof(NamedTuple):
    topic: str
    applies: Callable[[Case, dict], object]  # given the differences that are left
    without: Callable[[Case], Case]


class Excuse(NamedTuple):
    topic: str
    part: str
    applies: Callable[[Case], object]


def _default(topic, applies, **lavaans):
    def holds(case, found):
        return isinstance(case.theirs, dict) and "mimic" not in case.options and applies(case)

    return Proof(topic, holds, lambda case: case.here(**lavaans))


def _revised(case):
    return case._replace(theirs=copy.deepcopy(case.theirs))


def _with_unasked_test(case):
    """Under FIML lavaan's is not comparable: see Browne's tests with incomplete rows."""
    if Parts(case.ours).problem.missing != "fiml":
        return case.here(test=UNASKED)
    del (case := _revised(case)).theirs["tests"][UNASKED]
    return case


def _with_dropped_test(case):
    tests = case.there(missing="listwise").theirs["tests"]
    (case := _revised(case)).theirs["tests"] = tests | case.theirs["tests"]
    return case


def _with_tests_of(other, case, prefix):
    """lavaan's lines of these tests are replaced by those of another answer, which must have the same df."""
    case = _revised(case)
    for name, line in other["tests"].items() if isinstance(other, dict) else ():
        if name.startswith(prefix) and name in case.theirs["tests"] and line[1] == case.theirs["tests"][name][1]:
            case.theirs["tests"][name] = line
    return case


def _without_errors(case):
    kept = {"information": Parts(case.ours).solution.information, "missing": "listwise"}
    return _with_tests_of(case.there(se="none", information_expected_mplus=False, **kept).theirs, case, "yuan.bentler")


def _without_singular_gamma(case):
    """A trace of noise in the dummy takes the singularity away. What it adds itself cancels between its two signs."""
    noise, name, lines = np.random.default_rng(0).normal(0, 1e-3, len(case.frame)), "browne.residual.adf", []
    for sign in (1, -1):
        frames = {key: frame.assign(w2=frame["w2"] + sign * noise) for key, frame in case.lavaan.frames.items()}
        other = case._replace(lavaan=Lavaan(frames, case.lavaan.path.parent)).there(missing="listwise").theirs
        lines += [other["tests"][name]] if isinstance(other, dict) and name in other["tests"] else []
    return _with_tests_of({"tests": {name: np.mean(lines, axis=0).tolist()}}, case, name) if lines[1:] else case


def _without_mplus_information(case):
    """Both sides go without Mplus's n - 1. The option that stops lavaan also rounds the adjusted degrees of freedom."""
    with mock.patch.object(NormalInference, "mplus_covariance", lambda self, sandwich: sandwich.covariance()):
        case = case.here()
    plain = {"information_expected_mplus": False, "gamma_vcov_mplus": False}
    case = _revised(case.there(**plain, information="expected", h1_information="unstructured"))
    if isinstance(case.theirs, dict) and (line := case.theirs["tests"].get("mean.var.adjusted")) and line[1]:
        line[:2] = line[0] * round(line[1]) / line[1], round(line[1])
        line[2] = chi2.sf(*line[:2])
    return case


def _with_mplus_means(case):
    """lavaan's statistic weighs the means' residuals by n - 1, though its estimates and errors take n."""
    residuals, moments = (
        own if case.ours.groups[1:] else {"": own} for own in (case.ours.residuals(), case.ours.inspect("sampstat"))
    )
    line = (case := _revised(case)).theirs["tests"]["standard"]
    line[0] += sum(own.mean @ np.linalg.solve(moments[k]["cov"], own.mean) for k, own in residuals.items())
    line[2] = chi2.sf(line[0], line[1]) if line[1] else None
    return case


def _with_counted_rows(case):
    """If lavaan's moments of the predictors are those of all rows that have them, ours must be of the fitted rows."""
    problem, case = Parts(case.ours).problem, _revised(case)
    unbiased = case.options.get("mimic") == "EQS"
    for number, group in enumerate(problem.sample.groups, 1):
        names = list(problem.table.groups[number - 1].covariates)
        every = (case.frame[case.frame["site"] == group.label] if group.label else case.frame)[names].dropna()
        rescaled = 1 if case.least_squares else 1 - 1 / group.n
        sides = (every, 1 if unbiased else rescaled), (case.frame.iloc[group.positions][names], rescaled)
        for row in (row for row in case.theirs["rows"] if row["group"] == number and row["lhs"] in names):
            theirs, ours = (
                own[row["lhs"]].mean() if row["op"] == "~1" else factor * own.cov().loc[row["lhs"], row["rhs"]]
                for own, factor in sides
            )
            row["est"] = ours if abs(row["est"] - theirs) < 1e-8 else row["est"]
    return case


def _with_lavaans_bounds(case):
    """It overlooks the lower one of two."""
    held = covariance._held_by_bounds

    def overlooking(problem, parameters, scale):
        lower, upper = problem.constraints.lower, problem.constraints.upper
        return held(problem, parameters, scale) & ~(np.isfinite(upper) & (parameters - lower < upper - parameters))

    with mock.patch.object(covariance, "_held_by_bounds", overlooking):
        return case.here()


def _with_lavaans_floor(case):
    factor = _Limits._factor

    def floored(limits, name):
        lower, upper = factor(limits, name)
        return (lower if limits.std_lv or name not in limits.markers else 0.1), upper

    with mock.patch.object(_Limits, "_factor", floored):
        return case.here()


def _from_our_optimum(case):
    """lavaan must find it no worse than its own."""
    rows = case.ours.estimates().query("group > 0 and free")
    start = {name: rows[name].tolist() for name in ("lhs", "op", "rhs", "group", "est")}
    again = case.there(start=start, fixed_x=Parts(case.ours).problem.table.specification.options.fixed_x)
    better = (
        isinstance(again.theirs, dict) and again.theirs["converged"] and _statistic(again) < _statistic(case) + 1e-4
    )
    pairs = zip(case.theirs["rows"], again.theirs["rows"]) if better else ()
    return again if any(row["free"] and abs(row["est"] - other["est"]) > 1e-4 for row, other in pairs) else case


def _statistic(case):
    return case.theirs["tests"]["standard"][0]


def _free_two_valued(case):
    """w2 is the only continuous variable with two values."""
    return any(row["free"] and (row["lhs"], row["rhs"]) == ("w2", "w2") for row in case.theirs["rows"])


def _with_zero_errors(case):
    """Only where the dummy's two values are equally frequent in the group's fitted rows."""
    groups, case = Parts(case.ours).problem.sample.groups, _revised(case)
    for row in case.theirs["rows"]:
        if (row["lhs"], row["rhs"]) == ("w2", "w2") and row.get("se") is None:
            counts = case.frame["w2"].iloc[groups[row["group"] - 1].positions].value_counts()
            row["se"] = 0.0 if counts.nunique() == 1 else None
    return case


def _has_loose_thresholds(case):
    """They are fixed, but to no value."""
    later = (row for row in case.theirs["rows"] if row["op"] == "|" and row["group"] > 1)
    return "effect_coding" in case.options and any(not row["free"] and row.get("ustart") is None for row in later)


def _with_untied_residuals(case):
    return case.here(group_equal=[word for word in case.options["group_equal"] if word != "residuals"])


def _mplus(case):
    return case.options.get("mimic") == "Mplus"


def _has_misread_bounds(case, found):
    fiml = not isinstance(case.ours, Exception) and Parts(case.ours).problem.missing == "fiml"
    return fiml and case.options.get("conditional_x") and case.options.get("bounds") in ("standard", "wide")


PROOFS = (
    Proof(
        "Effect coding",
        lambda c, found: "bounds" in found and "effect_coding" in c.options,
        lambda c: c.here(bounds="none"),
    ),
    Proof("`bounds` under `conditional.x` with FIML", _has_misread_bounds, lambda c: c.here(bounds="none").there()),
    Proof(
        'Fixed predictors under `mimic="Mplus"`',
        lambda c, found: _mplus(c) and c.theirs in ("!fixed_x is not TRUE", "!conditional_x is not TRUE"),
        lambda c: c.there(gamma_wls_mplus=False),
    ),
    Proof(
        'Fixed predictors under `mimic="Mplus"`',
        lambda c, found: _mplus(c) and c.options.get("conditional_x") and c.theirs == "non-conformable arguments",
        _without_mplus_information,
    ),
    _default(
        "Incomplete rows", lambda c: c.call["data"] == "incomplete" and "missing" not in c.options, missing="listwise"
    ),
    _default(
        "Ordinal groups with equal thresholds",
        lambda c: "thresholds" in c.options.get("group_equal", ()),
        mimic="lavaan",
    ),
    _default("Errors and tests of least squares", lambda c: c.least_squares, mimic="lavaan"),
    _default(
        'MLR with `se="robust"` or `"none"`',
        lambda c: c.estimator == "MLR" and c.options.get("se") == "robust",
        mimic="lavaan",
    ),
    Proof(
        "A test that the call does not ask for",
        lambda c, found: "unasked test" in found and "test" not in c.options,
        _with_unasked_test,
    ),
    Proof(
        'Browne\'s tests under `mimic="Mplus"`',
        lambda c, found: "dropped test" in found and _mplus(c) and c.call["data"] == "complete",
        _with_dropped_test,
    ),
    Proof(
        'GLS with restricted means under `mimic="Mplus"`',
        lambda c, found: "tests" in found and _mplus(c) and c.estimator == "GLS",
        _with_mplus_means,
    ),
    Proof(
        "Rows with only predictors, in a conditional fit",
        lambda c, found: "estimates" in found and c.call["data"] == "incomplete",
        _with_counted_rows,
    ),
    Proof(
        "`bounds` under theta, with a continuous marker",
        lambda c, found: "bounds" in found and c.options.get("parameterization") == "theta",
        _with_lavaans_floor,
    ),
    Proof(
        'Yuan and Bentler\'s tests with `se="robust.sem"` under `mimic="Mplus"`',
        lambda c, found: "tests" in found and _mplus(c) and Parts(c.ours).solution.se == "robust.sem",
        _without_errors,
    ),
    Proof(
        "A free two-valued predictor, in Browne's ADF test",
        lambda c, found: "residual test" in found and _free_two_valued(c),
        _without_singular_gamma,
    ),
    Proof(
        "A variance without sampling error, under least squares",
        lambda c, found: "errors" in found and _free_two_valued(c),
        _with_zero_errors,
    ),
    Proof(
        "Effect coding with equal thresholds or residuals",
        lambda c, found: (
            "estimates" in found
            and "effect_coding" in c.options
            and c.options.get("ordered")
            and "residuals" in c.options.get("group_equal", ())
        ),
        _with_untied_residuals,
    ),
    Proof(
        "Local optima",
        lambda c, found: "estimates" in found and _statistic(c) > c.ours.tests().iloc[0, 0] - 1e-4,
        _from_our_optimum,
    ),
    Proof(
        "An estimate at the lower of two bounds",
        lambda c, found: "errors" in found and "bounds" in c.options,
        _with_lavaans_bounds,
    ),
)


def _lost_errors(case):
    """lavaan gives none, or inverts rounding errors, or differs only in the errors of the predictors' moments."""
    if not any("first-order information is singular" in note for note in case.ours.notes):
        return False
    errors = [row.get("se") for row in case.theirs["rows"] if (row["lhs"], row["rhs"]) == ("w2", "w2")]
    ours, predictors = by_parameter(case.ours.estimates()), Parts(case.ours).problem.table.groups[0].covariates
    others = {key: row for key, row in by_parameter(case.theirs["rows"]).items() if row["lhs"] not in predictors}
    lost = any(error is None or error > 1 for error in errors)
    return lost or all(close(ours[key]["se"], row.get("se"), 2e-5) for key, row in others.items() if row["free"])


EXCUSES = (
    Excuse(
        "A variance without sampling error, under least squares",
        "refusal",
        lambda c: c.least_squares and "two equally frequent values" in str(c.ours) and _free_two_valued(c),
    ),
    Excuse(
        "A free two-valued predictor, under WLS",
        "refusal",
        lambda c: c.estimator == "WLS" and "which is singular" in str(c.ours) and _free_two_valued(c),
    ),
    Excuse("A free two-valued predictor, under MLF", "errors", _lost_errors),
    Excuse(
        "Browne's tests with incomplete rows",
        "dropped test",
        lambda c: Parts(c.ours).problem.missing == "fiml" and not differences(c)["dropped test"].endswith("model"),
    ),
    Excuse("Effect coding with equal thresholds or residuals", "table", _has_loose_thresholds),
    Excuse("A model that is not identified", "refusal", lambda c: isinstance(c.ours, IdentificationError)),
    Excuse("No convergence in lavaan", "convergence", lambda c: c.ours.converged),
)


def _has_no_start(case):
    """No parameters give a covariance matrix, as when `auto_var` is off. We say so, and lavaan returns its start."""
    if not isinstance(case.theirs, dict) or case.theirs["converged"] or not isinstance(case.ours, Exception):
        return False
    return "No starting values give" in str(case.here(check=False).ours)


def explain(case):
    """The outcome, the rules that it took, and the differences that are left."""
    named = []
    if case.theirs == TOO_SLOW:
        return TOO_SLOW, [], [TOO_SLOW]
    if not (found := differences(case)) or _has_no_start(case):
        return "same" if isinstance(case.theirs, dict) and case.theirs["converged"] else "fails in both", [], []
    for proof in PROOFS:
        if found and proof.applies(case, found):
            case = proof.without(case)
            before, found = found, differences(case)
            named += [proof.topic] * (found != before)
    if found and isinstance(case.ours, IdentificationError):  # it must be lavaan's model that is not identified
        unfitted = differences(case.here(do_fit=False))
        found |= {f"{part}, unfitted": text for part, text in unfitted.items() if part != "convergence"}
    for excuse in EXCUSES:
        if excuse.part in found and excuse.applies(case):
            del found[excuse.part]
            named.append(excuse.topic)
    return "unexplained" if found else "listed difference", named, [f"{part}: {text}" for part, text in found.items()]
