"""Random identified models with simulated data: wherever lavaan converges, do we, and at least as high?

Usage: convergence.py [COUNT [SEED]]. Samples are small, loadings weak or reversed, and many models misspecified.
"""

import re
import sys
import warnings
from itertools import combinations

import numpy as np

import semsyntax as ss
from tests.benchmarks.harness import r_options, run_r

SCRIPT = """
output <- lapply(seq_along(input), function(k) {
    data <- read.csv(paste0("data", k, ".csv"))
    arguments <- c(list(model = input[[k]]$model, data = data, se = "none", test = "none"), input[[k]]$options)
    fit <- try(do.call(input[[k]]$call, arguments), silent = TRUE)
    if (inherits(fit, "try-error") || !lavInspect(fit, "converged")) NA else fit@loglik$loglik
})
"""


def signed(rng, low, high):
    return f"{rng.uniform(low, high) * rng.choice([1, -1], p=[0.85, 0.15]):.2f}"


def factor_model(rng):
    """Formulas with a `[value]` before each parameter, which the population keeps and the fitted model drops."""
    sizes = rng.integers(2, 6, rng.integers(1, 5))
    items = [f"x{j + 1}" for j in range(sizes.sum())]
    factors = [f"f{k + 1}" for k in range(len(sizes))]
    owners = dict(zip(items, np.repeat(factors, sizes)))
    lines = [f"{factor} =~ [{signed(rng, 0.4, 1.3)}]{item}" for item, factor in owners.items()]
    extras = [f"{rng.choice(factors)} =~ [{signed(rng, 0.2, 0.6)}]{item}" for item in rng.permutation(items)[:2]]
    extras = [line for line in extras if owners[line.split("]")[1]] != line.split()[0]]
    first, second = rng.permutation(items)[:2]
    extras.append(f"{first} ~~ [{signed(rng, 0.1, 0.4)}]{second}")
    structure = rng.choice(["correlated", "regressions", "second order", "bifactor"], p=[0.4, 0.35, 0.15, 0.1])
    if structure == "correlated":
        lines += [f"{a} ~~ [{rng.uniform(0.1, 0.5):.2f}]{b}" for a, b in combinations(factors, 2)]
    elif structure == "regressions":
        lines += [f"{b} ~ [{signed(rng, 0.2, 0.7)}]{a}" for a, b in combinations(factors, 2) if rng.random() < 0.8]
        lines += [f"{factor} ~ [{signed(rng, 0.2, 0.6)}]z" for factor in factors if rng.random() < 0.4]
    elif structure == "second order":
        lines += [f"g =~ [{signed(rng, 0.5, 1.2)}]{factor}" for factor in factors]
    else:
        lines += [f"g =~ [{signed(rng, 0.4, 1.0)}]{item}" for item in items]
    options = {"std_lv": bool(rng.random() < 0.3), "orthogonal": bool(structure == "bifactor")}
    return lines, [line for line in extras if rng.random() < 0.5], "sem", options


def path_model(rng):
    outcomes = [f"y{k + 1}" for k in range(rng.integers(2, 6))]
    lines = [f"{y} ~ [{signed(rng, 0.3, 0.8)}]z{k + 1}" for k, y in enumerate(outcomes)]
    lines += [f"{b} ~ [{signed(rng, 0.2, 0.6)}]{a}" for a, b in combinations(outcomes, 2) if rng.random() < 0.6]
    lines += [f"y1 ~ [{signed(rng, 0.2, 0.5)}]{outcomes[-1]}"] * (rng.random() < 0.5)
    return lines, [f"y1 ~~ [{signed(rng, 0.1, 0.4)}]y2"] * int(rng.random() < 0.6), "sem", {}


def growth_model(rng):
    waves = range(rng.integers(4, 7))
    lines = [f"i =~ 1*t{k}\ns =~ " + (f"{k}*t{k}" if k < 2 or rng.random() < 0.7 else f"[{k}]t{k}") for k in waves]
    lines += [f"i ~ [{rng.uniform(0, 20):.1f}]1\ns ~ [{signed(rng, 0.5, 2)}]1\ns ~~ [{rng.uniform(0.05, 0.5):.2f}]s"]
    return lines, [f"t1 ~~ [{signed(rng, 0.1, 0.4)}]t2"] * int(rng.random() < 0.5), "growth", {}


def draw_case(rng):
    lines, extras, call, options = rng.choice([factor_model, path_model, growth_model], p=[0.7, 0.2, 0.1])(rng)
    population = re.sub(r"\[(.*?)\]", r"\1*", "\n".join(lines + extras))
    fitted = lines + (extras if rng.random() < 0.5 else [])
    model = re.sub(r"\[.*?\]", "", "\n".join(line for line in fitted if not re.match(r"f\d ~~|i ~", line)))
    groups = 2 if rng.random() < 0.2 else 1
    if groups == 2:
        options |= {"group": "group", "group_equal": ["loadings", "intercepts"][: rng.integers(1, 3)]}
    if not ss.check(model, preset=call, groups=groups, **options).identified:
        return None
    data = ss.simulate(population, int(rng.choice([60, 100, 200, 500])), groups=groups, seed=int(rng.integers(2**31)))
    columns = data.columns.drop("group", errors="ignore")
    if call != "growth":
        data[columns] = (data[columns] + rng.uniform(0, 5, len(columns))) * rng.uniform(0.5, 3, len(columns))
    if rng.random() < 0.1:
        responses = [name for name in columns if not name.startswith("z")]
        data[responses] = data[responses].mask(rng.random((len(data), len(responses))) < 0.1)
        options["missing"] = "fiml"
    return {"call": call, "model": model, "options": options, "data": data.round(6)}


def draw_cases(count, seed):
    rng, cases = np.random.default_rng(seed), []
    while len(cases) < count:
        try:
            cases += filter(None, [draw_case(rng)])
        except ss.SpecificationError:  # the values drawn are not a population
            continue
    return cases


def lavaan_log_likelihoods(cases):
    payload = [{"call": c["call"], "model": c["model"], "options": r_options(c["options"])} for c in cases]
    return run_r(SCRIPT, payload, {f"data{k}": case["data"] for k, case in enumerate(cases, 1)})


def compare(cases, theirs):
    tally = dict.fromkeys(["lavaan converged", "we converged", "we are higher", "only we converged", "missed"], 0)
    for k, (case, reference) in enumerate(zip(cases, theirs)):
        fit = getattr(ss, case["call"])(case["model"], case["data"], **case["options"])
        gain = np.nan if reference is None else fit.measures()["logl"] - reference
        missed = reference is not None and not gain > -1e-5
        for name, happened in zip(
            tally, [reference is not None, fit.converged, gain > 1e-3, reference is None and fit.converged, missed]
        ):
            tally[name] += bool(happened)
        if missed:
            print(f"model {k}: {gain:.3g} {fit.notes[:2]}")
    print(f"of {len(cases)} models:", ", ".join(f"{name} {count}" for name, count in tally.items()))
    return tally["missed"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SemsyntaxWarning)
    drawn = draw_cases(*[*map(int, sys.argv[1:]), *(500, 0)[len(sys.argv) - 1 :]])
    sys.exit(bool(compare(drawn, lavaan_log_likelihoods(drawn))))
