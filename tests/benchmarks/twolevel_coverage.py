"""How often the 95% intervals of two-level fits cover the truth, with 100 clusters.

python -m tests.benchmarks.twolevel_coverage [REPLICATIONS]
"""

import sys
import time
import warnings

import semsyntax as ss

SIZES = [5, 10, 15, 20, 30]
FACTORS = (
    "level: 1\nfw =~ 1*y1 + 0.8*y2 + 0.7*y3 + 0.9*y4\nfw ~ 0.4*x\n"
    "level: 2\nfb =~ 1*y1 + 0.8*y2 + 0.7*y3 + 0.9*y4\nfb ~ 0.3*w\nfb ~~ 0.5*fb\n"
    "y1 ~~ 0.2*y1; y2 ~~ 0.2*y2; y3 ~~ 0.2*y3; y4 ~~ 0.2*y4",
    "level: 1\nfw =~ y1 + y2 + y3 + y4\nfw ~ x\nlevel: 2\nfb =~ y1 + y2 + y3 + y4\nfb ~ w",
)
CONTEXT = (
    "level: 1\ny ~ 0.3*x\nlevel: 2\ny ~ 0.7*x + 0.3*w\nx ~~ 0.4*x + 0.1*w\ny ~~ 0.3*y",
    "level: 1\ny ~ a*x\nlevel: 2\ny ~ b*x + w\ncontext := b - a",
)
SLOPES = (
    'level: 1\ny ~ rv("s")*x + 0.3*z\nlevel: 2\ny ~ 0.4*w\ns ~ 0.5*1 + 0.2*w\ny ~~ 0.4*y + 0.1*s\ns ~~ 0.2*s',
    'level: 1\ny ~ rv("s")*x + z\nlevel: 2\ny + s ~ w\ny ~~ s',
)
STUDIES = {
    "factors": (FACTORS, {}),
    "factors, 15% missing": (FACTORS, {"simulation": {"missing": dict.fromkeys(["y1", "y2", "y3", "y4"], 0.15)}}),
    "contextual effect": (CONTEXT, {}),
    "random slope": (SLOPES, {}),
    "random slope, MLR": (SLOPES, {"estimator": "MLR"}),
}


def main(replications="2000"):
    warnings.simplefilter("ignore", ss.ConvergenceWarning)
    for name, (models, options) in STUDIES.items():
        begin = time.process_time()
        study = ss.monte_carlo(
            *models, clusters=100, cluster_size=SIZES, replications=int(replications), seed=1, n_jobs=1, **options
        )
        table = study.parameters
        spread = (table.op == "~~") & (table.level == 2)
        print(f"{name}: {len(study.failures)} failed, {time.process_time() - begin:.0f} s")
        for kind, own in (("(co)variances of level 2", table[spread]), ("all others", table[~spread])):
            coverage = 100 * own.coverage
            outside = own[~coverage.between(93, 97)]
            print(f"  {kind}: {coverage.min():.1f}% to {coverage.max():.1f}%, mean {coverage.mean():.1f}%", end="")
            print(
                "".join(f"; {row.lhs} {row.op} {row.rhs} {row.coverage:.1%}" for row in outside.itertuples()),
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
