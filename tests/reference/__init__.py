"""Models with known answers, and the comparison of a fit with them."""

import json
import warnings
from pathlib import Path

import pandas as pd
import pytest

import semsyntax as ss

FOLDER = Path(__file__).parent
HS_MODEL = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\nspeed =~ x7 + x8 + x9\n"


def case_names(*prefixes):
    return sorted(path.stem for path in (FOLDER / "fits").glob("*.json") if path.stem.startswith(prefixes))


def load_case(name):
    return json.loads((FOLDER / "fits" / f"{name}.json").read_text(encoding="utf-8"))


def load_data(name):
    stem = name.removesuffix(".csv")
    path = FOLDER / "data" / f"{stem}.csv"
    return pd.read_csv(path) if path.exists() else getattr(ss.datasets, stem)()


def fit_case(case, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SemsyntaxWarning)
        return getattr(ss, case["call"])(case["model"], load_data(case["data"]), **{**case["options"], **options})


def by_parameter(records):
    """Rows by name, whichever way round a covariance is written."""
    keyed = {}
    for row in records.to_dict("records") if isinstance(records, pd.DataFrame) else records:
        if row["op"] == ":=":
            keyed[row["lhs"]] = row
        else:
            sides = sorted((row["lhs"], row["rhs"])) if row["op"] == "~~" else (row["lhs"], row["rhs"] or "")
            keyed[sides[0], row["op"], sides[1], row["group"], *["between"] * (row.get("level") == 2)] = row
    return keyed


def assert_matches(fit, case):
    """Estimates within 0.02 standard errors, standard errors within 0.5%, unless the case says otherwise."""
    ours, theirs = by_parameter(fit.estimates(standardized=True)), by_parameter(case["estimates"])
    if not case.get("partial"):
        assert {name for name, row in ours.items() if row["free"]} <= theirs.keys()
    for name, expected in theirs.items():
        row, error = ours[name], expected.get("se")
        if expected.get("free") is not None:
            assert row["free"] == expected["free"], name
        if expected.get("est") is not None:
            near = max(0.02 * error, 1e-6) if error else 1e-4 * (1 + abs(expected["est"]))
            assert row["est"] == pytest.approx(expected["est"], abs=case.get("tolerance", near)), name
        if error:
            assert row["se"] == pytest.approx(error, rel=case.get("se_tolerance", 0.005)), name
        if expected.get("std_all") is not None:
            assert row["std_all"] == pytest.approx(expected["std_all"], abs=case.get("tolerance", 0.001)), name
    measures = fit.measures() if case["measures"] else {}
    for name, value in case["measures"].items():
        near = 0.005 if name in ("logl", "unrestricted_logl", "aic", "bic") else 5e-4 + 1e-4 * abs(value)
        assert measures[name] == pytest.approx(value, abs=near), name
