"""Simulation-based calibration of NUTS (Talts, Betancourt, Simpson, Vehtari and Gelman, 2018).

Parameters are drawn from the prior, by code that shares nothing with the package, and data from the parameters.
If the sampler is right, the rank of each true value among the posterior's draws is uniform.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import semsyntax as ss

ITEMS = [f"y{k}" for k in range(1, 7)]
KEPT, BINS = 39, 10

HIERARCHICAL = """
f =~ y1 + y2 + y3
g =~ y4 + y5 + y6
@prior loadings: normal(0, 1)
@prior cross_loadings: normal(0, beta(2, 8))
@prior intercepts: normal(0, 1)
@prior residual_sd: gamma(12, 20)
@prior residual_correlations: lkj(20)
@prior factor_correlations: lkj(2)
"""

STRUCTURAL = """
f =~ y1 + y2 + y3 + y4
y5 ~ f + x
y1 ~~ y2 + y4
y3 ~~ y2 + y4
y5 ~~ prior("gamma(6, 3)")*y5
@group site
@prior loadings: normal(0, 1)
@prior regressions: student_t(5, 0.3, 0.4)
@prior intercepts: normal(0, 1)
@prior factor_means: gdp(4, 1)
@prior factor_sd: gamma(20, 20)
@prior residual_sd: gamma(12, 20)
@prior residual_correlations: lkj(8)
@prior intercept_differences: normal(0, half_normal(0.2))
"""


def correlations(size, pairs, eta, rng):
    """LKJ on the free `pairs`, by rejection from uniform draws."""
    i, j = np.array(pairs).T
    while True:
        matrices = np.tile(np.eye(size), (500, 1, 1))
        matrices[:, i, j] = matrices[:, j, i] = rng.uniform(-1, 1, (500, len(pairs)))
        roots = np.linalg.eigvalsh(matrices)
        accepted = (roots[:, 0] > 0) & (rng.random(500) < np.abs(roots.prod(axis=1)) ** (eta - 1))
        if accepted.any():
            return matrices[accepted.argmax()]


def full_correlations(size, eta, rng):
    """LKJ is the correlation matrix of a Wishart draw with 2 eta + size - 1 degrees of freedom."""
    matrix = stats.wishart.rvs(2 * eta + size - 1, np.eye(size), random_state=rng)
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


def hierarchical(rng, n=60):
    main, scale = np.repeat(np.eye(2), 3, axis=0), rng.beta(2, 8)
    loadings = rng.normal(size=(6, 2)) * np.where(main, 1, scale)
    factors, deviations, means = full_correlations(2, 2, rng), rng.gamma(12, 1 / 20, 6), rng.normal(size=6)
    residual = full_correlations(6, 20, rng) * np.outer(deviations, deviations)
    frame = pd.DataFrame(rng.multivariate_normal(means, loadings @ factors @ loadings.T + residual, n), columns=ITEMS)
    truth = {f"{f}=~{item}": loadings[i, k] for k, f in enumerate("fg") for i, item in enumerate(ITEMS)}
    truth |= {f"{ITEMS[i]}~~{ITEMS[j]}": residual[i, j] for i in range(6) for j in range(i, 6)}
    truth |= {f"{item}~1": mean for item, mean in zip(ITEMS, means)}
    return HIERARCHICAL, frame, {"std_lv": True}, truth | {"f~~g": factors[0, 1], "cross_loadings_sd": scale}


def unsigned(values):
    """Reflecting a factor changes none of these. Each loading is multiplied by the sum of its factor's main ones."""
    if "f~~g" not in values:
        return values
    sums = {f: sum(values[f"{f}=~{item}"] for item in items) for f, items in (("f", ITEMS[:3]), ("g", ITEMS[3:]))}
    result = {name: value * sums[name[0]] if "=~" in name else value for name, value in values.items()}
    return result | {"f~~g": values["f~~g"] * sums["f"] * sums["g"]}


def structural(rng, n=50):
    """Two groups with nearly equal intercepts, a marker, a cycle of residual correlations, a covariate and gaps."""
    centres, spread = rng.normal(size=5), abs(rng.normal(0, 0.2))
    frames, truth = [], {"intercept_differences_sd": spread}
    for site, suffix in enumerate(("", ".g2")):
        loadings, slopes = np.append(1, rng.normal(size=3)), 0.3 + 0.4 * rng.standard_t(5, 2)
        intercepts = centres + rng.normal(0, spread / np.sqrt(2), 5)
        mean, deviation = site * rng.choice([-1, 1]) * rng.pareto(4), rng.gamma(20, 1 / 20)
        deviations, variance = rng.gamma(12, 1 / 20, 4), 1 / rng.gamma(6, 1 / 3)
        residual = correlations(4, [(0, 1), (0, 3), (1, 2), (2, 3)], 8, rng) * np.outer(deviations, deviations)
        factor, x = rng.normal(mean, deviation, n), rng.normal(2, 1, n)
        items = np.outer(factor, loadings) + rng.multivariate_normal(np.zeros(4), residual, n)
        values = intercepts + np.column_stack([items, slopes @ [factor, x] + rng.normal(0, np.sqrt(variance), n)])
        values[:, 1:][rng.random((n, 4)) < 0.15] = np.nan
        frames.append(pd.DataFrame(values, columns=ITEMS[:5]).assign(x=x, site=site))
        own = {f"f=~{item}": loading for item, loading in zip(ITEMS[1:], loadings[1:])}
        own |= {f"{item}~1": value for item, value in zip(ITEMS, intercepts)} | ({"f~1": mean} if site else {})
        own |= {f"{ITEMS[i]}~~{ITEMS[j]}": residual[i, j] for i in range(4) for j in range(i, 4) if j - i != 2}
        own |= {"y5~f": slopes[0], "y5~x": slopes[1], "y5~~y5": variance, "f~~f": deviation**2}
        truth |= {name + suffix: value for name, value in own.items()}
    return STRUCTURAL, pd.concat(frames, ignore_index=True), {}, truth


def ranks(design, replications, thin, seed=1):
    """Replications by quantities, each from 0 to `KEPT`."""
    found = []
    for number, rng in enumerate(np.random.default_rng(seed).spawn(replications)):
        model, frame, options, truth = design(rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ss.SemsyntaxWarning)  # so few draws cannot pass the diagnostics
            fit = ss.fit(model, frame, chains=1, warmup=150, draws=KEPT, thin=thin, seed=number, check=False, **options)
        draws = {name.replace("y3~~y2", "y2~~y3"): column.to_numpy() for name, column in fit.draws().items()}
        draws = unsigned(draws)
        found.append({name: int((draws[name] < value).sum()) for name, value in unsigned(truth).items()})
    return pd.DataFrame(found)


def uniformity(found):
    """The p-value of each quantity's histogram of ranks."""
    return found.apply(lambda own: stats.chisquare(np.bincount(own * BINS // (KEPT + 1), minlength=BINS)).pvalue)


def main(replications=500):
    for design in (hierarchical, structural):
        found = ranks(design, replications, thin=8)
        p_values = uniformity(found)
        covered = found.stack().between(1, KEPT - 1).mean()
        print(
            f"{design.__name__}: {replications} replications of {len(p_values)} quantities; least p-value "
            f"{p_values.min():.4f} ({p_values.idxmin()}), {(p_values < 0.05).sum()} under 0.05; "
            f"95% intervals cover {covered:.1%}"
        )
        assert p_values.min() > 0.01 / len(p_values), "the ranks are not uniform"


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
