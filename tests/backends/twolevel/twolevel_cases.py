"""The models whose figures `record_twolevel` takes from lavaan and lme4, and their data."""

import numpy as np

import semsyntax as ss
from tests.reference import load_data

FACTORS = "level: 1\nfw =~ y1 + y2 + y3 + y4\nfw ~ x1\nlevel: 2\nfb =~ y1 + y2 + y3\nfb ~ w1\ny4 ~~ y4\n"
TIED = FACTORS.replace("y2 + y3", "a*y2 + b*y3")


def demo():
    """Its covariates of level 1 are centred, since lavaan's robust errors and scores are right only then."""
    data = ss.datasets.twolevel_demo().query("cluster <= 100")
    return data.assign(x1=data["x1"] - data["x1"].mean(), half=2 - data["cluster"] % 2)


def gaps():
    """Values are missing at both levels, and of one variable in whole clusters."""
    data, rng = demo().query("cluster <= 60"), np.random.default_rng(0)
    items = data[["y1", "y2", "y3", "y4"]].mask(rng.random((len(data), 4)) < 0.1)
    return data.assign(**items).assign(
        y3=lambda d: d["y3"].mask(d["cluster"] % 9 == 0), w2=lambda d: d["w2"].mask(d["cluster"] % 7 == 0)
    )


def dutch():
    return load_data("dutch_schools").dropna(subset="iqv")


# The model, the data and the options.
LAVAAN = {
    "free": (FACTORS, demo, {"estimator": "MLR"}),
    "tied": (TIED, demo, {"estimator": "MLR"}),
    "expected": (FACTORS, demo, {"information": "expected", "std_lv": True}),
    "constrained": (FACTORS.replace("~ x1", "~ a*x1").replace("~ w1", "~ b*w1") + "a == 2*b\nc := a*b\n", demo, {}),
    "gaps": (FACTORS + "w2 ~ fb\n", gaps, {"missing": "fiml"}),
    "groups": (f"group: 1\n{TIED}group: 2\n{TIED}", demo, {"group": "half"}),
}
# The model, lme4's formula, the data and the column of the clusters.
LME4 = {
    "two slopes": (
        'level: 1\ny1 ~ rv("s")*x1 + rv("t")*x2\nlevel: 2\ny1 + s ~ w1\ny1 ~~ s + t\ns ~~ t',
        "y1 ~ x1 * w1 + x2 + (x1 + x2 | cluster)",
        lambda: demo().eval("y1 = y1 + 0.5 * x1 * w2 + 0.3 * x2 * (cluster % 5)"),
        "cluster",
    ),
    "singular": (
        'level: 1\nmath ~ rv("s")*ses + rv("t")*female\nlevel: 2\nmath + s ~ catholic\nmath ~~ s + t\ns ~~ t',
        "math ~ ses * catholic + female + (ses + female | school)",
        lambda: load_data("high_school_and_beyond"),
        "school",
    ),
    "uncorrelated": (
        'level: 1\nReaction ~ rv("s")*Days\nlevel: 2\nReaction ~~ Reaction',
        "Reaction ~ Days + (Days || Subject)",
        ss.datasets.sleep_study,
        "Subject",
    ),
    "no random intercept": (
        'level: 1\nReaction ~ rv("s")*Days\nlevel: 2\ns ~~ s',
        "Reaction ~ Days + (0 + Days | Subject)",
        ss.datasets.sleep_study,
        "Subject",
    ),
    "missing outcomes": (
        'level: 1\nlpo ~ rv("s")*iqv\nlevel: 2\nlpo ~~ s',
        "lpo ~ iqv + (iqv | sch)",
        dutch,
        "sch",
    ),
}
