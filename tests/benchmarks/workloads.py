"""The simulated data sets that the benchmarks share. Each function returns a model's text and a frame.

If SEMSYNTAX_WORKLOADS names a folder with NAME.sem and NAME.csv, `load` reads those instead.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats


def load(name, seed=0):
    if folder := os.environ.get("SEMSYNTAX_WORKLOADS"):
        return Path(folder, f"{name}.sem").read_text(), pd.read_csv(Path(folder, f"{name}.csv"))
    return WORKLOADS[name](np.random.default_rng(seed))


def named(values):
    return pd.DataFrame(values).rename(columns=lambda j: f"x{j + 1}")


def measurement(items_by_factor):
    return "".join(f"f{k} =~ {' + '.join(f'x{j + 1}' for j in items)}\n" for k, items in enumerate(items_by_factor, 1))


def clusters(rng, n, factors, items, correlation=0.3):
    """Unit variances, and loadings of 0.7 on one factor each."""
    among_factors = np.broadcast_to(correlation, (factors, factors)).copy()
    np.fill_diagonal(among_factors, 1)
    covariance = np.kron(among_factors, np.full((items, items), 0.49))
    np.fill_diagonal(covariance, 1)
    values = rng.standard_normal((n, factors * items)) @ np.linalg.cholesky(covariance).T
    return measurement(np.arange(factors * items).reshape(factors, items)), named(values)


def patterns(rng):
    model, frame = clusters(rng, 5000, 5, 8)
    return model, frame.mask(rng.random(frame.shape) < 0.2)


def heavy_tails(rng, n=20000):
    model, frame = clusters(rng, n, 5, 8)
    return model + "@family t(4)\n", frame.div(np.sqrt(rng.chisquare(4, n) / 4), axis=0)


def sparse(rng, n, items):
    """The design of Hirose et al.: six common items and four others a row. Fit with std_lv and orthogonal."""
    loadings = 0.8 * np.resize(np.eye(3), (items, 3))
    values = rng.standard_normal((n, 3)) @ loadings.T + 0.6 * rng.standard_normal((n, items))
    asked = rng.permuted(np.tile(np.arange(items - 6) < 4, (n, 1)), axis=1)
    values[:, 6:][~asked] = np.nan
    return measurement(range(k, items) for k in range(3)), named(values)


CUI_CORRELATIONS = np.array(
    [[1, 0.3752, 0.3522, 0.3772], [0.3752, 1, 0.2650, 0.3018], [0.3522, 0.2650, 1, 0.2305], [0.3772, 0.3018, 0.2305, 1]]
)


def copula_mixed(rng, n=500, missing=0.1):
    """Cui et al. (2019), section 4.3: a low latent value of an odd item hides the even item after it."""
    model, latent = clusters(rng, n, 4, 4, CUI_CORRELATIONS)
    uniform = stats.norm.cdf(latent)
    values = np.where(np.arange(16) < 8, stats.chi2(8).ppf(uniform), np.ceil(4 * uniform))
    values[:, 1::2] = np.where(uniform[:, ::2] < 2 * missing, np.nan, values[:, 1::2])
    rank, ordinal = (", ".join(half) for half in np.split(latent.columns.to_numpy(), 2))
    return f"{model}@margin {rank}: rank\n@margin {ordinal}: ordinal\n", named(values)


WORKLOADS = {
    "wide": lambda rng: clusters(rng, 5000, 10, 10),
    "patterns": patterns,
    "heavy_tails": heavy_tails,
    "sparse_small": lambda rng: sparse(rng, 2000, 90),
    "sparse_large": lambda rng: sparse(rng, 34176, 94),
    "copula_mixed": copula_mixed,
}
