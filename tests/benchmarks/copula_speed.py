"""Least bulk ESS per second, warm-up included: python -m tests.benchmarks.copula_speed

The clock runs over the whole call of `fit`, with the default chains and compiled code. The authors' R programs are
not run: their figures were recorded on the same kind of machine.
"""

import time

import semsyntax as ss
from tests.benchmarks.harness import cold_seconds
from tests.benchmarks.workloads import load
from tests.reference import load_case

MURRAY = "\n@prior loadings: gdp(3, 1)"


def exploratory(items, factors):
    lines = [f"f{k + 1} =~ {' + '.join(items[k:])}" for k in range(factors)]
    return "\n".join(lines) + f"\n@margin {', '.join(items)}: ordinal"


def least_of_parameters(fit):
    return fit.measures()["ess_bulk_min"]


def least_of_correlations(fit):
    return fit.copula_estimates()["ess_bulk"].min()


def cases():
    """Name, model, data, options, what is measured, the authors' figure and the multiple of it to reach."""
    model, frame = load("copula_mixed")
    yield "copula_mixed, G-Wishart", model + "\n@prior precision: g_wishart", frame, {}, least_of_parameters, 8.4, 50
    yield "copula_mixed, GDP", model + MURRAY, frame, {}, least_of_parameters, 8.4, 50
    yield "copula_mixed, default", model, frame, {}, least_of_parameters, 8.4, 50
    model = load_case("copula_political_risk")["model"]
    yield "political risk", model, ss.datasets.political_risk(), {}, least_of_parameters, 990, 2
    frame = ss.datasets.bfi()
    model = exploratory([f"{trait}{k}" for trait in "ACENO" for k in range(1, 6)], 5) + MURRAY
    yield "bfi, five factors", model, frame, {"std_lv": True, "orthogonal": True}, least_of_correlations, 0.2, 50


def main():
    print(f"{'':26}{'seconds':>8}{'CPU s':>8}{'ESS':>7}{'ESS/s':>8}{'authors':>9}{'ratio':>8}{'target':>8}{'R-hat':>7}")
    for name, model, frame, options, least, theirs, target in cases():
        with ss.errors.silenced():
            ss.fit(model, frame, draws=4, warmup=0, **options)
        begin, cpu = time.perf_counter(), time.process_time()
        fit = ss.fit(model, frame, seed=1, **options)
        seconds, cpu = time.perf_counter() - begin, time.process_time() - cpu
        size = least(fit)
        print(
            f"{name:26}{seconds:8.2f}{cpu:8.2f}{size:7.0f}{size / seconds:8.0f}{theirs:9g}"
            f"{size / seconds / theirs:8.1f}{target:8}{fit.measures()['rhat_max']:7.3f}",
            flush=True,
        )
    model, frame = load("copula_mixed")
    print(f"copula_mixed, with compilation: {cold_seconds(model, frame, {'seed': 1}):.1f} s")


if __name__ == "__main__":
    main()
