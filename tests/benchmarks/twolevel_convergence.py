"""200 random two-level models: each converges where lavaan does, to a likelihood at least as high.

Many have small or zero variances between clusters. The argument is a file in which lavaan's answers are kept.
lavaan has one attempt of 400 iterations, since its failures would otherwise take most of the time.
"""

import json
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import semsyntax as ss
from semsyntax.results.parts import Parts
from tests.benchmarks.harness import r_options, run_r

COUNT = 200
_LAVAAN = """
output <- lapply(seq_along(input), function(k) tryCatch({
    frame <- read.csv(paste0("data", k, ".csv"))
    arguments <- list(model = input[[k]]$model, data = quote(frame), baseline = FALSE, se = "none")
    fit <- do.call("sem", c(arguments, input[[k]]$options, list(optim.attempts = 1, control = list(iter.max = 400))))
    list(converged = lavInspect(fit, "converged"), logl = fit@loglik$loglik)
}, error = function(e) list(converged = FALSE, error = conditionMessage(e))))
"""


def random_case(seed):
    rng = np.random.default_rng(seed)
    n_clusters, largest = rng.choice([20, 30, 50, 100]), rng.choice([4, 8, 20])
    # lavaan's time grows with the number of sizes, and with that of clusters where values are missing.
    sizes = rng.choice([largest] if rng.random() < 0.2 else [*rng.integers(1, largest, 3), largest], n_clusters)
    cluster = np.repeat(np.arange(n_clusters), sizes)

    def of_rows():
        return rng.normal(size=len(cluster))

    def of_clusters(*deviations):
        return rng.choice(deviations) * rng.normal(size=n_clusters)[cluster]

    x, w, parts = of_rows() + rng.choice([0, 2]), of_clusters(1), (of_rows(), of_clusters(0.3, 0.7))
    within, between = 0.4 * x + 0.3 * parts[0] + of_rows(), 0.3 * w + 0.5 * parts[1] + of_clusters(0, 0.3, 0.7)
    items = [f"y{k}" for k in range(1, rng.integers(4, 7))]
    frame = pd.DataFrame({"school": cluster, "x": x, "w": w, "m": sum(parts), "z": between + of_clusters(0.5)})
    for name in items:
        frame[name] = rng.uniform(0.5, 1.1) * within + rng.uniform(0.4, 1.1) * between + of_rows()
        frame[name] += of_clusters(0, 0.2, 0.5)
    plain, tied = " + ".join(items), " + ".join(["y1", *(f"l{name}*{name}" for name in items[1:])])
    lower, upper = [
        (f"fw =~ {plain}", f"fb =~ {plain}"),
        (f"fw =~ {tied}", f"fb =~ {tied}"),
        (f"fw =~ {plain}\nfw ~ x", f"fb =~ {plain}\nfb ~ w"),
        (f"fw =~ {tied}\nfw ~ x + m", f"fb =~ {tied} + z\nfb ~ m"),
        (f"fw =~ {plain}", "\n".join(f"{name} ~~ {name}" for name in items)),
        ("y1 ~ x + m", "y1 ~ w + m"),
        ("y1 ~ y2 + x\ny2 ~ x", "y1 ~ y2 + w\ny2 ~ w"),
        ("y1 + y2 + y3 ~ m", "y1 + y2 ~ m\nz ~ y1"),
    ][rng.integers(8)]
    model, options = f"level: 1\n{lower}\nlevel: 2\n{upper}\n", {"cluster": "school"}
    if n_clusters <= 30 and rng.random() < 0.2:
        frame[items] = frame[items].mask(rng.random((len(frame), len(items))) < 0.15)
        options["missing"] = "fiml"
    elif n_clusters >= 50 and rng.random() < 0.25:
        model, options["group"], frame["half"] = f"group: 1\n{model}group: 2\n{model}", "half", cluster % 2 + 1
    frame[items] *= 10.0 ** rng.choice([0, 0, 1])
    return model, frame, options


def lavaan_answers(cases, path):
    answers = json.loads(path.read_text()) if path.exists() else []
    while some := cases[len(answers) : len(answers) + 25]:
        payload = [{"model": model, "options": r_options(options)} for model, _, options in some]
        answers += run_r(_LAVAAN, payload, {f"data{k}": frame for k, (_, frame, _) in enumerate(some, 1)})
        path.write_text(json.dumps(answers))
    return answers


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SemsyntaxWarning)
    cases, counts = [random_case(seed) for seed in range(COUNT)], Counter()
    for seed, ((model, frame, options), peer) in enumerate(zip(cases, lavaan_answers(cases, Path(sys.argv[1])))):
        fit = ss.sem(model, frame, **options)
        measures, notes = fit.measures(), " ".join(fit.notes)
        remarks = " ".join(Parts(fit).measure_notes)
        gain = measures["logl"] - peer["logl"] if peer["converged"] else np.nan
        found = {
            "lavaan converged": peer["converged"],
            "lavaan failed with an error": "error" in peer,
            "semsyntax converged": fit.converged,
            "with a negative variance or an indefinite matrix": "negative (" in notes or "not positive def" in notes,
            "held semi-definite": "semi-definite" in notes,
            "without a finite optimum": "no finite optimum" in notes,
            "higher than lavaan by 0.001": gain > 1e-3,
            "with a saturated model held semi-definite": "semi-definite" in remarks,
            "MISS: not converged": peer["converged"] and not fit.converged,
            "MISS: lower than lavaan": gain < -1e-3,
            "without a chi-square": fit.converged and np.isnan(measures["chisq"]),
        }
        counts.update(name for name, flag in found.items() if flag)
        for name in (name for name, flag in found.items() if flag and name.startswith("MISS")):
            print(f"seed {seed}: {name} ({gain:+.4f})", flush=True)
    print(*(f"{count:4} {name}" for name, count in counts.most_common()), sep="\n")
