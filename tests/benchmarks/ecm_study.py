"""The simulation study of Marques (2018), section 3: Monte Carlo standard errors, and the coverage of intervals.

Usage: python -m tests.benchmarks.ecm_study [--replications 1000] [--jobs 1] [--sizes 200 1000] [--families t slash]
"""

import argparse

import numpy as np
import pandas as pd
from scipy.special import ndtri

import semsyntax as ss
from semsyntax.backends.ecm.information import information_matrix
from semsyntax.backends.ecm.likelihood import MixtureLikelihood
from tests.reference import FOLDER, HS_MODEL

THESIS = pd.read_csv(FOLDER / "marques.csv", comment="#", index_col=0)
FAMILIES = {"normal": "normal", "t": "t(4)", "contaminated": "contaminated(0.5, 0.5)", "slash": "slash(4)"}
KINDS = ("observed", "empirical", "central_difference")
EQUAL = "@equal loadings, residuals, lv.variances, lv.covariances\n"


def population(family):
    lines = ["visual =~ 1*x1", "textual =~ 1*x4", "speed =~ 1*x7", f"@family {family}"]
    lines += ["{0} {1} {3}*{2}".format(*name.split(), value) for name, value in THESIS["table_1"].items()]
    return "\n".join(lines)


def other_errors(fit):
    """The thesis's two kinds of standard error, from the same maximum as the observed ones."""
    problem, parameters = fit._solution.unrotated
    likelihood = MixtureLikelihood(problem)
    point, names = likelihood(parameters), [row.name for row in problem.table.representatives()]
    errors = {}
    for kind in KINDS[1:]:
        variances = np.linalg.inv(information_matrix(kind, likelihood, parameters, point)).diagonal()
        errors |= {f"{kind} {name}": np.sqrt(value) for name, value in zip(names, variances) if name in THESIS.index}
    return errors


def scenario(name, n, replications, jobs):
    family = FAMILIES[name]
    study = ss.monte_carlo(
        population(family),
        HS_MODEL + EQUAL,
        n=[n, n],
        replications=replications,
        seed=n + list(FAMILIES).index(name),
        n_jobs=jobs,
        progress=False,
        measures=other_errors,
        family=family,
        backend="ecm",
    )
    rows = study.estimates.query("group == 1").assign(
        name=lambda rows: rows["lhs"] + " " + rows["op"] + " " + rows["rhs"]
    )
    estimates, observed = (
        rows.pivot(index="replication", columns="name", values=v)[THESIS.index] for v in ("est", "se")
    )
    errors = estimates - THESIS["table_1"]
    table = pd.DataFrame({"bias": errors.mean(), "mcse": estimates.std(ddof=0), "thesis": THESIS[f"{name}_{n}"]})
    # An entry of Table 12 is sound unless it is over twice what its own value at 1,000 rows predicts.
    table["ratio"] = (table["mcse"] / table["thesis"]).where(
        table["thesis"] < 2 * THESIS[f"{name}_1000"] * (1000 / n) ** 0.5
    )
    for kind in KINDS:
        se = observed.to_numpy() if kind == "observed" else study.measures[f"{kind} " + THESIS.index].to_numpy()
        table[kind] = (errors.abs() <= ndtri(0.975) * se).mean()
    coverage = table[list(KINDS)]
    overview = {
        "failed": len(study.failures),
        "flagged": study.flagged,
        "largest_error": errors.abs().max().max(),
        **{f"ratio_{how}": table["ratio"].agg(how) for how in ("min", "mean", "max")},
        **{f"{kind}_{how}": coverage[kind].agg(how) for kind in KINDS for how in ("min", "mean", "max")},
        "outside_93_97": int(((coverage < 0.93) | (coverage > 0.97)).sum().sum()),
    }
    return table, overview


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--sizes", type=int, nargs="+", choices=(200, 1000), default=(200, 1000))
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    arguments = parser.parse_args()
    overviews = {}
    for n in arguments.sizes:
        for name in arguments.families:
            table, overviews[f"{name} {n}"] = scenario(name, n, arguments.replications, arguments.jobs)
            print(f"{FAMILIES[name]}, {n} rows a group\n{table.round(4).to_string()}\n", flush=True)
    print(pd.DataFrame(overviews).round(3).to_string())


if __name__ == "__main__":
    main()
