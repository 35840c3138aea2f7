"""Compares fits of incomplete data with lavaan's: estimates, standard errors and every fit measure that both give.

With --record it also saves lavaan's figures, which tests/backends/fiml/test_incomplete_fits.py checks without R.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np

import semsyntax as ss
from tests.benchmarks.harness import r_options, run_r
from tests.reference import HS_MODEL, assert_matches

RECORD = Path(__file__).parents[1] / "backends" / "fiml" / "incomplete_fits.json"
MIMIC = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\nvisual + textual ~ ageyr + sex"
PATHS = "x4 ~ a*x1 + x2\nx5 ~ b*x4 + x1\nindirect := a*b"
GROWTH = "i =~ 1*t1 + 1*t2 + 1*t3 + 1*t4\ns =~ 0*t1 + 1*t2 + 2*t3 + 3*t4\n"
CASES = {  # call, model, options
    "factors": ("cfa", HS_MODEL, {}),
    "expected information": ("cfa", HS_MODEL + "x7 ~~ x8", {"information": "expected", "std_lv": True}),
    "strict invariance": ("cfa", HS_MODEL, {"group": "school", "group_equal": ["loadings", "intercepts", "residuals"]}),
    "fixed covariates": ("sem", MIMIC, {}),
    "random covariates": ("sem", MIMIC, {"fixed_x": False}),
    "fixed covariates in groups": ("sem", MIMIC, {"group": "school"}),
    "random covariates in groups": ("sem", MIMIC, {"group": "school", "fixed_x": False}),
    "mediation": ("sem", PATHS, {"fixed_x": False}),
    "constraint": ("cfa", "f =~ x1 + a*x2 + b*x3\ng =~ x4 + x5 + x6\nb == a^2 + 0.3", {}),
    "growth with dropout": ("growth", GROWTH, {}),
    "growth with covariates": ("growth", GROWTH + "i + s ~ x1 + x2\nx1 + x2 ~ 1", {"fixed_x": False}),
}

_LAVAAN = """
output <- lapply(input, function(case) {
    data <- read.csv(paste0(case$call, ".csv"))
    arguments <- list(model = case$model, data = data, missing = "fiml", em.h1.tol = 1e-8)
    fit <- do.call(case$call, c(arguments, case$options))
    rows <- parTable(fit)[, c("lhs", "op", "rhs", "group", "est", "se")]
    list(estimates = rows[rows$op != "==", ], measures = as.list(unclass(fitMeasures(fit))))
})
"""


def data_for(call):
    """Holes by a fixed rule, and more of them after a low value of an earlier variable."""
    frame = ss.datasets.growth() if call == "growth" else ss.datasets.holzinger_swineford()
    columns = [name for name in frame if name[0] in "xt" or name in ("ageyr", "sex")]
    cells = np.arange(len(frame) * len(columns)).reshape(len(frame), -1)
    values = frame[columns].mask(cells * cells * 7919 % 10007 < 1300)
    if call == "growth":
        values.loc[values.t2 < 0.5, ["t3", "t4"]] = np.nan
    else:
        values.loc[values.x4 < 2, ["x5", "x9"]] = np.nan
    return frame.assign(**values)


def fit_of(name):
    call, model, options = CASES[name]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Dropped")
        return getattr(ss, call)(model, data_for(call), **options)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="store_true")
    record = parser.parse_args().record
    jobs = {
        name: {"call": call, "model": model, "options": r_options(own)} for name, (call, model, own) in CASES.items()
    }
    results = run_r(_LAVAAN, jobs, {call: data_for(call) for call in ("cfa", "sem", "growth")})
    for name, result in results.items():
        fit, theirs = fit_of(name), {key.replace(".", "_"): value for key, value in result["measures"].items()}
        ours = fit.measures()
        result["measures"] = {key: value for key, value in theirs.items() if key in ours and value is not None}
        differences = {key: abs(ours[key] - value) / max(abs(value), 1) for key, value in result["measures"].items()}
        print(f"{name}: {len(differences)} measures, largest difference {max(differences.values()):.1e}")
        print("  differ:", {key: (ours[key], theirs[key]) for key, gap in differences.items() if not gap < 1e-4})
        assert_matches(fit, {**result, "measures": {}})
    print("lavaan alone gives:", *(key for key in theirs if key not in ours))
    if record:
        source = 'lavaan 0.6.14 with missing = "fiml", by python -m tests.benchmarks.missing_agreement --record'
        rounded = json.loads(json.dumps(results), parse_float=lambda text: float(f"{float(text):.9g}"))
        RECORD.write_text(json.dumps({"source": source, "cases": rounded}, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
