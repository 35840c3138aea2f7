"""The data and the calls of `lavaan_calls`. A call depends only on the seed and on its number."""

import numpy as np
import pandas as pd

ROWS = 500
CONTINUOUS = (
    "f =~ x1 + x2 + x3 + x4",
    "f =~ x1 + x2 + x3; g =~ x4 + x5 + x6",
    "f =~ x1 + a*x2 + a*x3; g =~ x4 + x5 + x6; x1 ~~ x4",
    "f =~ x1 + x2 + x3; g =~ x4 + x5 + x6; g ~ f + w1; f ~ w1 + w2",
    "f =~ x1 + x2 + x3; h =~ x4; y1 ~ f + h",
    "f =~ x1 + x2 + x3; y1 ~ f + w1; y2 ~ f",
    "y1 ~ w1 + w2; y2 ~ y1 + w1",
    "y1 ~ w1 + x1; y2 ~ w1 + w2",
)
GROWTH = (
    "i =~ 1*t1 + 1*t2 + 1*t3 + 1*t4; s =~ 0*t1 + 1*t2 + 2*t3 + 3*t4",
    "i =~ 1*t1 + 1*t2 + 1*t3 + 1*t4; s =~ 0*t1 + 1*t2 + 2*t3 + 3*t4; i + s ~ w1",
    "i =~ 1*t1 + 1*t2 + 1*t3 + 1*t4; s =~ 0*t1 + 1*t2 + t3 + t4",
)
ORDINAL = (
    "f =~ u1 + u2 + u3 + u4",
    "f =~ u1 + u2 + u3; g =~ u4 + u5 + u6",
    "f =~ u1 + u2 + u3; f ~ w1 + w2",
    "f =~ u1 + u2 + u3; g =~ x4 + x5 + x6; g ~ f",
)
USUAL = ("auto_var", "auto_fix_first", "auto_fix_single", "auto_cov_lv_x", "auto_cov_y")
SCALED = ("satorra.bentler", "Satorra-Bentler", "scaled.shifted", "mean.var.adjusted")


def draw_frames(seed):
    """Two groups, with heavy tails. x1 to x6 measure two factors, u1 to u6 are cut from them, and t1 to t4 grow."""
    rng = np.random.default_rng(seed)

    def noise(scale):
        return scale * rng.standard_t(9, ROWS)

    later = np.arange(ROWS) >= 0.55 * ROWS
    w1, w2 = noise(1) + 0.5, rng.integers(2, size=ROWS)
    f = 0.3 * w1 + 0.3 * w2 + 0.2 * later + noise(0.8)
    g = 0.5 * f + 0.2 * w1 + noise(0.7)
    data = {"site": np.where(later, "b", "a"), "w1": w1, "w2": w2}
    for k, (factor, loading) in enumerate(zip((f, f, f, g, g, g), (1, 0.8, 0.9, 1, 1.1, 0.8)), 1):
        data[f"x{k}"] = item = 0.1 * k + loading * factor + noise(0.65)
        cuts = np.quantile(item, [0.5] if k == 3 else [0.25, 0.5, 0.75] if k % 2 else [0.3, 0.7])
        data[f"u{k}"] = np.searchsorted(cuts, item) + 1
    data["y1"] = 0.4 * f + 0.3 * w1 + noise(0.8)
    data["y2"] = 0.3 * data["y1"] + 0.3 * f + 0.2 * w2 + noise(0.8)
    level, slope = 1 + 0.3 * w1 + noise(0.9), 0.5 + 0.1 * w1 + noise(0.4)
    data |= {f"t{k + 1}": level + k * slope + noise(0.7) for k in range(4)}
    complete = pd.DataFrame(data).round(5)
    rates = [0 if name in ("site", "w2") else 0.02 if name == "w1" else 0.06 for name in complete]
    return {"complete": complete, "incomplete": complete.mask(rng.random(complete.shape) < rates)}


class Dice:
    def __init__(self, *seed):
        self.rng = np.random.default_rng(seed)

    def chance(self, share):
        return bool(self.rng.random() < share)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def maybe(self, share, name, *choices):
        return {name: self.pick(*choices)} if self.chance(share) else {}


def draw_call(seed, number):
    dice = Dice(seed, number, 1)
    preset = dice.pick("cfa", "cfa", "sem", "sem", "growth", "lavaan", "lavaan")
    ordinal = preset != "growth" and dice.chance(0.25)
    model = dice.pick(*(GROWTH if preset == "growth" else ORDINAL if ordinal else CONTINUOUS))
    incomplete = dice.chance(0.35)
    options = dice.maybe(0.5, "mimic", "lavaan", "lavaan", "Mplus", "EQS")
    options |= _switches(dice, preset, model, ordinal) | _groups(dice, model, ordinal)
    if ordinal:
        options["ordered"] = [f"u{k}" for k in range(1, 7) if f"u{k}" in model]
        options |= dice.maybe(0.4, "parameterization", "theta")
    options |= _least_squares(dice, ordinal, incomplete) if ordinal or dice.chance(0.2) else _ml(dice, incomplete)
    data = "incomplete" if incomplete else "complete"
    return {"seed": seed, "preset": preset, "model": model, "data": data, "options": options}


def _switches(dice, preset, model, ordinal):
    options = {}
    if preset == "lavaan":
        options = dict.fromkeys((*USUAL, *(("auto_th", "auto_delta") if ordinal else ())), True)
        options |= dice.maybe(0.8, "int_ov_free", True)
    for name in ("auto_cov_lv_x", "auto_cov_y"):
        options |= dice.maybe(0.1, name, False)
    for name in ("auto_var", "auto_fix_first", "auto_fix_single", "int_ov_free", "int_lv_free"):
        options |= dice.maybe(0.02, name, True, False)
    if preset != "growth" and "=~" in model and dice.chance(0.4):
        coding = {"effect_coding": dice.pick(True, "loadings")}
        options |= dice.pick({"std_lv": True}, {"std_lv": True}, {"marker_int_zero": True}, coding)
    for name in ("orthogonal", "orthogonal_x", "orthogonal_y", "auto_cov_x", "std_ov"):
        options |= dice.maybe(0.05, name, True)
    options |= dice.maybe(0.15, "meanstructure", True) | dice.maybe(0.05, "bounds", "pos.var", "standard", "wide")
    if "w1" in model and not ordinal:
        options |= dice.pick(*[{}] * 4, {"fixed_x": False}, {"fixed_x": True}, {"conditional_x": True})
    return options


def _groups(dice, model, ordinal):
    if not dice.chance(0.35):
        return {}
    location = "thresholds" if ordinal else "intercepts"
    measured = (["loadings"], ["loadings", location], ["loadings", location, "residuals"], "none")
    options = {"group": "site"} | dice.maybe(0.7, "group_equal", *(measured if "=~" in model else (["regressions"],)))
    if "loadings" in options.get("group_equal", ()) and "+ x2" in model:
        options |= dice.maybe(0.3, "group_partial", ["f =~ x2"])
    return options


def _ml(dice, incomplete):
    """Mostly what lavaan allows: with incomplete rows kept, nothing that rests on the moments of complete ones."""
    options = dice.maybe(0.8, "missing", "ml", "fiml", "ML", "fiml.x", "listwise") if incomplete else {}
    kept = options.get("missing", "listwise") != "listwise"
    options |= dice.maybe(
        0.6, "estimator", "ML", "MLR", "MLR", "MLF", *(() if kept else ("MLM", "mlm", "MLMV", "MLMVS"))
    )
    share = 0.35 if options.get("estimator", "ML") == "ML" else 0.1
    options |= dice.maybe(share, "se", "standard", "robust", "robust.huber.white", *(() if kept else ("robust.sem",)))
    others = (
        () if kept else (*SCALED, "browne.residual.adf", "browne.residual.nt", ["satorra.bentler", "scaled.shifted"])
    )
    options |= dice.maybe(share, "test", "standard", "yuan.bentler", "yuan.bentler.mplus", *others)
    options |= dice.maybe(0.2, "information", "expected", "observed")
    return options | dice.maybe(0 if kept else 0.08, "likelihood", "wishart")


def _least_squares(dice, ordinal, incomplete):
    names = ("WLSMV", "WLSM", "WLSMVS", "DWLS", "ULS", "ULSM", "ULSMV", "WLS", *(() if ordinal else ("GLS", "GLS")))
    options = dice.maybe(0.7 if ordinal else 1, "estimator", *names)
    if not ordinal:
        options["ordered"] = False
    if options.get("estimator") in ("DWLS", "ULS"):
        options |= dice.maybe(0.4, "se", "standard", "robust", "robust.sem") | dice.maybe(0.4, "test", *SCALED)
    if incomplete:
        options |= dice.maybe(0.7, "missing", "listwise", *(("pairwise",) if ordinal else ()))
    return options
