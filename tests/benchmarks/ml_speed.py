"""From model text to estimates, standard errors and chi-square, beside lavaan and semopy."""

import warnings

import numpy as np

import semsyntax as ss
from tests.benchmarks.harness import assert_same_estimates, cold_seconds, time_lavaan, timed
from tests.benchmarks.workloads import load
from tests.reference import HS_MODEL, load_case


def ours(model, frame):
    fit = ss.sem(model, frame)
    return fit.estimates(), fit.measures()["chisq"]


def semopy_fit(model, frame):
    import semopy

    fitted = semopy.Model(model)
    result = fitted.fit(frame)
    return fitted.inspect(), len(frame) * result.fun


def compare(name, model, frame, repeats, target):
    own = timed(lambda: ours(model, frame), 10 * repeats)
    peer = time_lavaan("sem", model, frame, repeats=repeats)
    estimates, chisq = own.result
    assert_same_estimates(estimates, peer.result["estimates"])
    assert np.isclose(chisq, peer.result["chisq"], rtol=1e-6)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        other = timed(lambda: semopy_fit(model, frame), repeats)
    cold = cold_seconds(model, frame, {})
    print(f"{name}: semsyntax {own.warm * 1e3:.1f} ms; a new process takes {cold:.2f} s, with the import")
    print(f"  lavaan {peer.warm * 1e3:.0f} ms (first {peer.first * 1e3:.0f}): {peer.warm / own.warm:.1f}x of {target}x")
    print(
        f"  semopy {other.warm * 1e3:.0f} ms: {other.warm / own.warm:.1f}x; chi-square {other.result[1] - chisq:+.1g}"
    )


if __name__ == "__main__":
    compare("Holzinger-Swineford", HS_MODEL, ss.datasets.holzinger_swineford(), 20, 5)
    compare("political democracy", load_case("ml_democracy")["model"], ss.datasets.political_democracy(), 20, 5)
    compare("wide", *load("wide"), 2, 30)
