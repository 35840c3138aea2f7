"""Coverage of loadings' 95% intervals: python -m tests.benchmarks.copula_coverage [MULTIPLE [PRIOR]]

The target is 0.92. The intervals of one data set miss together, so the standard error is that of a mean over data
sets. MULTIPLE multiplies their number. PRIOR, such as "gdp(3, 1)", replaces the default on the loadings. The last
column is the share of fits with a warning of a second mode or of a prior's pull.
"""

import re
import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import semsyntax as ss
from semsyntax.errors import silenced

DATA_SETS = {5: 160, 15: 20, 20: 20, 40: 8, 60: 8}  # by the number of items
FIVE_POINTS = (-1.0, -0.3, 0.3, 1.0)
WARNING = re.compile("(second|minor) mode|priors pull")


class Design(NamedTuple):
    """`loadings` are evenly spread between their two ends, within each factor or else from factor to factor."""

    items: int
    rows: int
    loadings: tuple[float, float]
    factors: int = 1
    variant: str = ""

    def truth(self):
        own = self.items // self.factors
        if self.variant == "unlike factors":
            return np.repeat(np.linspace(*self.loadings, self.factors), own)
        return np.tile(np.linspace(*self.loadings, own), self.factors)

    def model(self):
        names = np.array([f"x{j}" for j in range(self.items)]).reshape(self.factors, -1)
        lines = [f"f{k} =~ {' + '.join(own)}" for k, own in enumerate(names)]
        groups = {"two groups": ["@group half"], "equal in two groups": ["@group half", "@equal loadings"]}
        return "\n".join(lines + groups.get(self.variant, []))

    def data(self, rng):
        """Factors correlate 0.3. Each of two groups has half the rows."""
        truth, shape = self.truth(), (self.rows, self.items)
        factors = 0.3**0.5 * rng.normal(size=(self.rows, 1)) + 0.7**0.5 * rng.normal(size=(self.rows, self.factors))
        values = truth * np.repeat(factors, self.items // self.factors, axis=1)
        values += np.sqrt(1 - truth**2) * rng.normal(size=shape)
        if self.variant != "continuous":
            values = np.digitize(values, [0.3] if self.variant == "binary" else FIVE_POINTS)
        frame = pd.DataFrame(values, columns=[f"x{j}" for j in range(self.items)])
        frame = frame.mask(rng.random(shape) < (0.2 if self.variant == "20% missing" else 0))
        return frame.assign(half=np.arange(self.rows) % 2)


SIZES = (0.4, 0.4), (0.7, 0.7), (0.9, 0.9), (0.9, 0.3)
DESIGNS = [
    *(Design(items, 100, size) for items in (5, 20, 60) for size in SIZES),
    Design(20, 400, (0.9, 0.3)),
    Design(60, 400, (0.7, 0.7)),
    Design(15, 100, (0.8, 0.4), 3),
    Design(60, 100, (0.7, 0.7), 3),
    Design(60, 100, (0.9, 0.4), 3, "unlike factors"),
    *(Design(40, 100, (0.7, 0.7), 1, variant) for variant in ("binary", "continuous", "20% missing")),
    *(Design(40, 200, (0.7, 0.7), 1, variant) for variant in ("two groups", "equal in two groups")),
]


def replicate(design, rng, prior=None, draws=800):
    """The share of intervals that cover, the mean error, and whether the fit warns."""
    options = {"priors": {"loadings": prior}} if prior else {}
    chains = {"chains": 1, "draws": draws, "warmup": 100, "seed": int(rng.integers(2**31))}
    with silenced():
        fit = ss.cfa(design.model(), design.data(rng), margins="rank", check=False, **chains, **options)
        found = fit.estimates().query("op == '=~'")
    truth = np.resize(design.truth(), len(found))
    covered = (found["ci_lower"] < truth) & (truth < found["ci_upper"])
    return covered.mean(), (found["est"] - truth).mean(), any(map(WARNING.search, fit.notes))


def line(number, multiple=1, prior=None):
    design, rng = DESIGNS[number], np.random.default_rng([1, number])
    count = multiple * DATA_SETS[design.items]
    covered, errors, warned = np.transpose([replicate(design, rng, prior) for _ in range(count)])
    size = " to ".join(map(str, dict.fromkeys(design.loadings)))
    return (
        f"{design.items:5}{design.factors:8}{design.rows:5}  {size:11}{design.variant:20}{count:9}"
        f"{covered.mean():10.3f}{stats.sem(covered):8.3f}{errors.mean():8.3f}{warned.mean():8.2f}"
    )


def main(multiple=1, prior=None):
    print(f"{'items':>5}{'factors':>8}{'rows':>5}  {'loadings':11}{'':20}data sets  coverage  its SE    bias  warned")
    for number in range(len(DESIGNS)):
        print(line(number, int(multiple), prior), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
