"""Least bulk ESS per second over the 76 loadings of the post's model, beside NumPyro. Needs the extra "benchmark".

Both run four chains of the same length on all cores, in double precision, and pay for their warm-up. semsyntax also
pays for parsing, checking and diagnostics. NumPyro's model is written for speed: sufficient statistics, Cholesky
factors, non-centred cross-loadings, and a start that settles the signs.
"""

import os
import time

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.scipy.linalg import solve_triangular
from numpyro.infer import MCMC, NUTS, init_to_value

import semsyntax as ss
from semsyntax.numerics.mcmc.diagnostics import diagnose
from tests.benchmarks.harness import cold_seconds
from tests.reference import load_case, load_data

CHAINS, WARMUP, DRAWS = 4, 400, 2000  # as semsyntax runs by default


def peer_model(n, mean, root, main):
    p, m = main.shape
    scale = numpyro.sample("scale", dist.Beta(1, 1))
    raw = numpyro.sample("raw", dist.Normal(0, 1).expand([p, m]).to_event(2))
    loadings = numpyro.deterministic("loadings", raw * jnp.where(main, 1.0, scale))
    intercepts = numpyro.sample("intercepts", dist.Normal(0, 2.5).expand([p]).to_event(1))
    deviations = numpyro.sample("deviations", dist.HalfCauchy(2.5).expand([p]).to_event(1))
    residual = deviations[:, None] * numpyro.sample("residual", dist.LKJCholesky(p, 100.0))
    common = loadings @ numpyro.sample("factors", dist.LKJCholesky(m, 1.0))
    factor = jnp.linalg.cholesky(common @ common.T + residual @ residual.T)
    whitened = solve_triangular(factor, jnp.column_stack([root, mean - intercepts]), lower=True)
    numpyro.factor("likelihood", -n * (jnp.log(jnp.diag(factor)).sum() + 0.5 * (whitened**2).sum()))


def peer_chain(key, n, mean, root, main):
    p, m = main.shape
    start = {"scale": 0.1, "raw": 0.6 * main, "intercepts": mean, "deviations": jnp.full(p, 0.75)}
    start |= {"residual": jnp.eye(p), "factors": jnp.eye(m)}
    kernel = NUTS(peer_model, init_strategy=init_to_value(values=start))
    sampler = MCMC(kernel, num_warmup=WARMUP, num_samples=DRAWS, progress_bar=False)
    sampler.run(key, n, mean, root, main)
    return sampler.get_samples()["loadings"]


def clocked(work):
    """The result, with the seconds of the wall clock and of the processors."""
    wall, processor = time.perf_counter(), time.process_time()
    return work(), np.array([time.perf_counter() - wall, time.process_time() - processor])


def compare(name, compiled):
    case = load_case(name)
    frame = load_data(case["data"])
    fit, ours = clocked(lambda: ss.cfa(case["model"], frame, **case["options"]))
    rows = fit.estimates().query("op == '=~'")
    factors, items = list(rows.lhs.unique()), list(rows.rhs.unique())
    written = ss.parameter_table(case["model"].split("@")[0]).query("op == '=~'")
    main = np.array([[((written.lhs == f) & (written.rhs == item)).any() for f in factors] for item in items])
    values = frame[items].to_numpy()
    keys = jax.random.split(jax.random.PRNGKey(1), CHAINS)
    arguments = (keys, float(len(values)), values.mean(axis=0), np.linalg.cholesky(np.cov(values.T, ddof=0)), main)
    if not compiled:
        mapped = jax.pmap(peer_chain, in_axes=(0, None, None, None, None))
        compiled.extend(clocked(lambda: mapped.lower(*arguments).compile()))
    draws, theirs = clocked(lambda: np.asarray(compiled[0](*arguments)))
    draws = draws * np.sign((draws * main).sum(axis=2, keepdims=True))
    means = rows.pivot(index="rhs", columns="lhs", values="est").loc[items, factors].to_numpy()
    gap = np.abs(draws.mean(axis=(0, 1)) - means).max()
    assert gap < 0.03, f"the posterior means differ by {gap:.3f}"
    return rows.ess_bulk.min(), ours, diagnose(draws.reshape(CHAINS, DRAWS, -1)).ess_bulk.min(), theirs, gap


def main():
    numpyro.set_host_device_count(CHAINS)
    numpyro.enable_x64()
    case = load_case("bsem_pasteur")
    frame = load_data(case["data"])
    cold = cold_seconds(case["model"], frame, {**case["options"], "preset": "cfa"}, "fit.estimates()")
    ss.cfa(case["model"], frame, **case["options"])
    print(f"{os.cpu_count()} cores, NumPyro {numpyro.__version__}, JAX {jax.__version__}")
    compiled, compiling = [], None
    for name in ("bsem_pasteur", "bsem_grant_white"):
        size, ours, peer_size, theirs, gap = compare(name, compiled)
        compiling = cold - ours[0] if compiling is None else compiling
        print(f"{name}: posterior means agree within {gap:.3f}")
        print(f"  least bulk ESS: semsyntax {size:.0f}, NumPyro {peer_size:.0f}")
        for label, own, peer in (
            ("without compilation", ours[0], theirs[0]),
            ("without compilation, processor time", ours[1], theirs[1]),
            ("NumPyro compiles, as in every process; Numba's cache is warm", ours[0], theirs[0] + compiled[1][0]),
            ("both compile", ours[0] + compiling, theirs[0] + compiled[1][0]),
        ):
            rates = size / own, peer_size / peer
            print(
                f"  {label}: {rates[0]:.0f}/s in {own:.1f} s, against {rates[1]:.1f}/s in {peer:.1f} s: "
                f"{rates[0] / rates[1]:.1f} times"
            )


if __name__ == "__main__":
    main()
