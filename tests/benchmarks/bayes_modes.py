"""Random growth, mediation and factor models under NUTS's defaults: is any called converged in a minor mode?

Usage: bayes_modes.py [COUNT [SEED]]. A typical draw lies half the number of parameters below the maximum of the
log-likelihood. A fit is missed if it is called converged while its best draw lies further below than that, and than 10.
"""

import sys
import warnings
from collections import Counter

import numpy as np
import pandas as pd

import semsyntax as ss

FINDINGS = {
    "second mode": "second mode",
    "pulled by a prior": "The priors",
    "divergences": "diverged",
    "slow mixing": "mixed slowly",
}


def signed(rng, low, high, size=None):
    return rng.uniform(low, high, size) * rng.choice([1, -1], size, p=[0.8, 0.2])


def growth(rng, n):
    """The model for ML has its time scores from zero; it has the same maximum."""
    waves, shape = rng.integers(4, 7), rng.choice(["linear", "quadratic", "basis"], p=[0.25, 0.15, 0.6])
    times = np.arange(waves, dtype=float)
    curve = np.append([0, 1], 1 + np.cumsum(rng.uniform(0.2, 2, waves - 2))) if shape == "basis" else times
    x = rng.normal(size=n)
    level = rng.choice([0, 5, 50, 500]) + rng.normal(size=n) + 0.3 * x
    slope = signed(rng, 0.2, 2) + rng.uniform(0.1, 0.6) * (0.3 * (level - level.mean()) + rng.normal(size=n))
    values = level[:, None] + np.outer(slope, curve) + rng.normal(size=(n, waves)) * rng.uniform(0.4, 1, waves)
    if shape == "quadratic":
        values += np.outer(rng.normal(-0.1, 0.1, n), times**2)
    data = pd.DataFrame(values, columns=[f"t{k}" for k in range(waves)]).assign(x=x + rng.choice([0, 40, 2000]))
    fixed = range(waves) if shape != "basis" else (0, rng.choice([1, waves - 1]))
    regression = "\ni + s ~ x" * int(shape != "quadratic" and rng.random() < 0.4)

    def text(origin):
        lines = [f"i =~ 1*t{k}\ns =~ " + f"{origin + k}*" * (k in fixed) + f"t{k}" for k in range(waves)]
        lines += [f"q =~ {(origin + k) ** 2}*t{k}" for k in range(waves) if shape == "quadratic"]
        return "\n".join(lines) + regression

    origin = rng.choice([0, 1, 12, 12 if shape == "quadratic" else 2001], p=[0.55, 0.15, 0.15, 0.15])
    return "growth", text(origin), text(0), data, {}


def items(rng, name, scores, count):
    loadings = signed(rng, 0.5, 1.2, count)
    loadings[0] *= 0.35 if rng.random() < 0.15 else 1  # a weak marker
    values = np.outer(scores, loadings) + rng.normal(size=(len(scores), count)) * rng.uniform(0.5, 1, count)
    columns = {f"{name}{k + 1}": values[:, k] for k in range(count)}
    return f"{name} =~ {' + '.join(columns)}", columns


def in_units(rng, columns):
    data = pd.DataFrame(columns)
    return (data + rng.uniform(0, 10, data.shape[1])) * 10 ** rng.uniform(-1, 2, data.shape[1])


def mediation(rng, n):
    x, age = rng.normal(size=n), rng.normal(size=n)
    m = signed(rng, 0, 0.8) * x + rng.normal(size=n)
    y = signed(rng, 0, 0.8) * m + signed(rng, 0, 0.4) * x + rng.uniform(0, 0.4) * age**2 + rng.normal(size=n)
    lines, columns = ["m ~ a*x", "y ~ b*m + x", "indirect := a*b"], {"x": x}
    for name, scores in (("m", m), ("y", y)):
        line, own = items(rng, name, scores, rng.integers(3, 5)) if rng.random() < 0.4 else ("", {name: scores})
        lines, columns = [line, *lines], columns | own
    data, year = in_units(rng, columns), rng.choice([40, 2000]) + 8 * age
    lines.append(rng.choice(["", "y ~ year + square", "y ~ year + product"]))
    model = "\n".join(lines)
    return "sem", model, model, data.assign(year=year, square=year**2, product=year * data.x), {}


def factors(rng, n):
    common, lines, columns = rng.normal(size=n), [], {}
    group = np.arange(n) % 2 * (rng.random() < 0.2)
    for name in "fgh"[: rng.integers(1, 4)]:
        scores = signed(rng, 0.3, 0.8) * common + 0.7 * rng.normal(size=n) + rng.uniform(0, 1) * group
        line, own = items(rng, name, scores, rng.integers(3, 6))
        lines, columns = [*lines, line], columns | own
    data, options = in_units(rng, columns), {"std_lv": bool(rng.random() < 0.3)}
    if rng.random() < 0.1:
        data.iloc[:, 1:] = data.iloc[:, 1:].mask(rng.random((n, data.shape[1] - 1)) < 0.05)
    if group.any():
        data, options = (
            data.assign(group=group),
            options | {"group": "group", "group_equal": ["loadings", "intercepts"]},
        )
    return "cfa", "\n".join(lines), "\n".join(lines), data, options


def centred(data):
    """The same maximum of the likelihood, which rounding can hide from ML under squares of calendar years."""
    if "year" not in data:
        return data
    year, x = data.year - data.year.mean(), data.x - data.x.mean()
    return data.assign(year=year, square=year**2, product=year * x)


def cases(count, seed):
    for number, rng in enumerate(np.random.default_rng(seed).spawn(count)):
        design = (growth, mediation, growth, factors, factors)[number % 5]
        yield design.__name__, *design(rng, int(rng.choice([100, 200, 500])))


def main(count=200, seed=1):
    tally = Counter()
    for number, (design, call, model, plain, data, options) in enumerate(cases(count, seed)):
        ml = getattr(ss, call)(plain, centred(data), meanstructure=True, **options).measures()
        fit = getattr(ss, call)(model, data, backend="bayes", seed=number, n_jobs=1, **options)
        gap = ml["logl"] - fit.log_likelihood().to_numpy().sum(axis=1).max()
        found = [name for name, words in FINDINGS.items() if any(words in note for note in fit.notes)]
        missed = fit.converged and not gap <= max(10, ml["npar"] / 2)
        verdict = "missed" if missed else "not converged" if not fit.converged else "warned" if fit.notes else "quiet"
        tally.update([verdict, *(f"({name})" for name in found if fit.converged)])
        if verdict != "quiet":
            print(f"model {number} ({design}): {verdict}, best draw {gap:.1f} below ML; {', '.join(found)}", flush=True)
    print(f"of {count} models: missed {tally['missed']};", ", ".join(f"{name} {n}" for name, n in tally.most_common()))
    return tally["missed"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SemsyntaxWarning)
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
