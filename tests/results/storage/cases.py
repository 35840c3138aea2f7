"""A fit of each kind, and all that can be asked of one."""

import inspect
import warnings

import numpy as np
import pandas as pd

import semsyntax as ss

ITEMS = ["x1", "x2", "x3", "x4", "x5", "x6"]
CFA = "visual =~ x1 + a*x2 + b*x3  # pictures\ntextual =~ x4 + x5 + x6\n"
SEM = CFA + "visual ~ c*ageyr\ntextual ~ d*visual\nthrough := c*d\n"
LEVELS = "level: 1\nf =~ y1 + a*y2 + y3\nf ~ x1\nlevel: 2\ny1 ~ y2 + w1\ny2 ~~ y3\n"
TARGET = np.repeat([[np.nan, 0], [0, np.nan]], 3, axis=0)
CHAINS = {"draws": 300, "warmup": 200, "chains": 2, "seed": 1}


def complete():
    data = ss.datasets.holzinger_swineford()
    return data.set_axis([f"pupil {k}" for k in data["id"]])


def incomplete():
    data = complete()
    return data.assign(**data[ITEMS].mask(np.random.default_rng(0).random((len(data), 6)) < 0.1))


def ordinal():
    data = incomplete()
    return data.assign(**{name: pd.qcut(data[name], 3, ["low", "middle", "high"]) for name in ITEMS})


def clustered():
    data = ss.datasets.twolevel_demo()[:600]
    return data.assign(y2=data["y2"].mask(data["x3"] > 1))


def surveyed(data):
    return data.assign(room=data["id"] // 5, weight=1 + data["agemo"])


DESIGN = {"cluster": "room", "strata": "school", "sampling_weights": "weight"}
CASES = {
    "ml": lambda: ss.sem(SEM + "a == b; d > 0", complete()),
    "dummies": lambda: ss.sem(
        SEM + "visual ~ term + month",
        complete().assign(
            term=lambda d: pd.cut(d.agemo, 3).cat.as_unordered(), month=lambda d: pd.Categorical(d.agemo % 3)
        ),
        group="school",
        group_equal="regressions",
        group_partial="visual ~ term",
    ),
    "products": lambda: ss.sem(CFA + "x7 ~ ageyr\nvisual ~ x7 + ageyr + x7:ageyr + ageyr:ageyr", incomplete()),
    "conditional": lambda: ss.sem(SEM, complete(), conditional_x=True, estimator="MLM"),
    "conditional_squares": lambda: ss.sem(SEM, incomplete(), conditional_x=True, estimator="WLSMV"),
    "missing_x": lambda: ss.sem("textual =~ x4 + x5 + x6; textual ~ x1 + x2", incomplete(), missing="fiml.x"),
    "moments": lambda: ss.cfa(CFA, sample_cov=complete()[ITEMS].cov(), sample_nobs=301),
    "mlr": lambda: ss.sem(SEM, incomplete(), estimator="MLR", group="sex", group_label=[2, 1], group_equal="loadings"),
    "tests": lambda: ss.sem(SEM, complete(), estimator="MLMV", test=["browne", "yuan_bentler"], likelihood="wishart"),
    "ulsm": lambda: ss.cfa(CFA, complete(), estimator="ULSM", information=["observed", "expected"]),
    "bootstrap": lambda: ss.sem(SEM, complete(), se="bootstrap", test="bollen_stine", bootstrap=40, seed=1),
    "switches": lambda: ss.cfa(
        CFA, complete(), group="school", mimic="Mplus", effect_coding=True, std_ov=True, constraints="ab := a*b"
    ),
    "unfitted": lambda: ss.cfa(CFA, complete(), start={"a": 0.5}, bounds="standard", do_fit=False),
    "unconverged": lambda: ss.cfa(CFA, complete(), max_iterations=1),
    "family": lambda: ss.sem(SEM, incomplete().fillna({"x1": -99}), family="t", na_values={"x1": (-99,)}),
    "gls": lambda: ss.sem(SEM, complete(), estimator="GLS"),
    "ordinal": lambda: ss.sem(SEM, ordinal(), ordered=ITEMS),
    "survey": lambda: ss.sem(SEM, surveyed(incomplete()), group="sex", **DESIGN),
    "survey_ordinal": lambda: ss.cfa(CFA, surveyed(ordinal()), ordered=ITEMS, group="sex", **DESIGN),
    "survey_family": lambda: ss.cfa(CFA, surveyed(complete()), family="t(5)", sampling_weights="ageyr"),
    "nuts": lambda: ss.sem(SEM + 'x1 ~~ prior("gamma(1, 1)[sd]")*x1', incomplete(), **CHAINS),
    "copula": lambda: ss.cfa(CFA, ordinal(), margins="ordinal", group="school", group_equal="loadings", **CHAINS),
    "twolevel": lambda: ss.sem(LEVELS, clustered(), cluster="cluster", estimator="MLR"),
    "slopes": lambda: ss.sem(LEVELS.replace("~ x1", '~ rv("s")*x1'), clustered(), cluster="cluster"),
    "efa": lambda: ss.efa(complete()[ITEMS], 2, rotation="oblimin", rotation_args={"rstarts": 3}),
    "efa_bootstrap": lambda: ss.efa(
        complete()[ITEMS], 2, rotation="target", rotation_args={"target": TARGET}, se="bootstrap", bootstrap=8, seed=1
    ),
    "efa_family": lambda: ss.efa(complete()[ITEMS], 2, family="t(5)"),
}
ARGUMENTS = {"wald_test": ("a == 1",), "impute": (2,), "posterior_predictive": (2,), "kendall_check": (5,)}
KEYWORDS = {"prior_predictive": {"draws": 2, "seed": 1}, "profile": {"nu": [4]}, "predict": {"item": "x1"}}
KEYWORDS |= {"estimates": {"standardized": True}}


def make(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SemsyntaxWarning)
        return CASES[name]()


def answers(fit, folder):
    """Of every public member, as text with all its digits. A refusal counts as an answer."""
    found = {}
    for name in (name for name in dir(fit) if not name.startswith("_") and name not in ("save", "fit")):
        try:
            value = getattr(fit, name)
            if name == "save_report":
                value(folder / "report.html")
                value = (folder / "report.html").read_text(encoding="utf-8")
            elif inspect.ismethod(value):
                value = value(*ARGUMENTS.get(name, ()), **KEYWORDS.get(name, {}))
        except ss.SemsyntaxError as error:
            value = error
        found[name] = _text(value)
    if isinstance(fit, ss.Fit) and fit._problem.sample.has_design:
        return found  # which cannot be simulated
    return found | {"simulate": _text(ss.simulate(fit, 5, seed=1)) if fit.converged else ""}


def _text(value):
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_csv() + str(value.dtypes)
    if isinstance(value, dict | list):
        return str(
            [(key, _text(item)) for key, item in (value.items() if isinstance(value, dict) else enumerate(value))]
        )
    if hasattr(value, "thresholds"):
        return _text(vars(value))
    if hasattr(value, "savefig"):
        return str([text.get_text() for ax in value.axes for text in ax.texts])
    return _text(value.posterior.to_dataframe()) if hasattr(value, "posterior") else str(value)
