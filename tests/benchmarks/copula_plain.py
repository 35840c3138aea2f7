"""The political-risk posterior by samplers that share no code with the package: python -m tests.benchmarks.copula_plain

The loadings that the bfa package gives under GDP(3, 1) differ from ours by up to 0.035. This shows which are that
posterior's. The plain sampler uses the GDP density itself, with no mixture, no expansion and no move of a margin.

bfa 0.4 draws a loading's prior precision from an inverse Gaussian with mean |lambda| sqrt(xi), where the paper and the
GDP mixture have xi / |lambda|. It also gives a loading whose sign is restricted the prior N(0, 1). And its
expansion step leaves the latent responses unscaled. The last three samplers put in those departures one by one.
"""

import math

import numpy as np
from numba import njit
from scipy import stats

import semsyntax as ss
from tests.reference import load_case

PLAIN, AS_PRINTED, BFA_MEAN, BFA_MEAN_AND_SIGN = range(4)
NAMES = {
    PLAIN: "plain Gibbs, GDP(3, 1)",
    AS_PRINTED: "section 3.2, z not rescaled",
    BFA_MEAN: "the same, with bfa's mean",
    BFA_MEAN_AND_SIGN: "and N(0, 1) on the first",
}


@njit
def draw_loading(loading, responses, scores, variant, first):
    squares, product = (scores * scores).sum(), (scores * responses).sum()
    if variant == PLAIN:
        proposal = product / squares + np.random.normal() / math.sqrt(squares)
        return proposal if np.random.random() < ((1 + abs(loading)) / (1 + abs(proposal))) ** 4 else loading
    rate = np.random.gamma(4.0, 1 / (1 + abs(loading)))
    mean = rate / abs(loading) if variant == AS_PRINTED else abs(loading) * math.sqrt(rate)
    precision = squares + (1.0 if first and variant == BFA_MEAN_AND_SIGN else np.random.wald(mean, rate**2))
    unexplained = (responses * responses).sum() - product**2 / precision
    scale = math.sqrt(np.random.gamma(len(scores) / 2, 2 / unexplained))
    return scale * product / precision + np.random.normal() / math.sqrt(precision)


@njit
def draw_responses(responses, levels, means):
    """Each by one slice step between its neighbours."""
    lowest, highest = np.full(len(levels) + 1, np.inf), np.full(len(levels) + 1, -np.inf)
    for i in range(len(levels)):
        lowest[levels[i]] = min(lowest[levels[i]], responses[i])
    for i in np.argsort(levels):
        reach = math.sqrt((responses[i] - means[i]) ** 2 + 2 * np.random.exponential(1.0))
        floor, ceiling = highest[levels[i]], lowest[levels[i] + 1]
        responses[i] = np.random.uniform(max(floor, means[i] - reach), min(ceiling, means[i] + reach))
        highest[levels[i] + 1] = max(highest[levels[i] + 1], responses[i])


@njit
def sample(levels, responses, variant, iterations):
    np.random.seed(1)
    items, n = levels.shape
    loadings, draws = np.ones(items), np.empty((iterations, items))
    for t in range(iterations):
        variance = 1 / (1 + (loadings * loadings).sum())
        scores = variance * (loadings @ responses) + math.sqrt(variance) * np.random.normal(0.0, 1.0, n)
        for j in range(items):
            draw_responses(responses[j], levels[j], loadings[j] * scores)
            loadings[j] = draw_loading(loadings[j], responses[j], scores, variant, j == 0)
        draws[t] = np.sign(loadings[0]) * loadings / np.sqrt(1 + loadings * loadings)
    return draws


def show(name, loadings, correlation):
    print(f"{name:30}" + "".join(f"{value:10.3f}" for value in (*loadings, correlation)), flush=True)


def main():
    case, frame = load_case("copula_political_risk"), ss.datasets.political_risk()
    items = [row["rhs"] for row in case["estimates"]]
    levels = np.array([np.unique(frame[item], return_inverse=True)[1] for item in items])
    print(" " * 30 + "".join(f"{item:>10}" for item in items) + "  barb2 with gdpw2")
    draws = ss.cfa(case["model"], frame, draws=25000, seed=1).draws().to_numpy()[:, :5]
    show("semsyntax", draws.mean(axis=0), (draws[:, 1] * draws[:, 4]).mean())
    for variant, name in NAMES.items():
        start = stats.norm.ppf(stats.rankdata(levels, "ordinal", axis=1) / (len(frame) + 1))
        draws = sample(levels, np.ascontiguousarray(start), variant, 400_000)[5000:]
        show(name, draws.mean(axis=0), (draws[:, 1] * draws[:, 4]).mean())
    show("bfa, recorded", [row["est"] for row in case["estimates"]], -0.561)


if __name__ == "__main__":
    main()
