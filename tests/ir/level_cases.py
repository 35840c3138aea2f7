"""Random two-level models, and the comparison of their tables with lavaan's."""

import math
import warnings
from pathlib import Path

import semsyntax as ss

REFERENCE = Path(__file__).parents[1] / "reference" / "level_tables.json"


def draw_levels(rng, slopes):
    """The formulas of each level. y are at both levels or one, x are predictors of level 1, and w of level 2."""

    def some(lines):
        return [line for line, chance in lines.items() if rng.random() < chance]

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    x1 = 'rv("s")*x1' if slopes else "x1"
    x2 = pick("x2", 'rv("t")*x2', 'rv("s")*x2') if slopes else pick("x2", "c*x2")
    if rng.random() < 0.6:
        second = pick("y2", "a*y2")
        within = [f"fw =~ y1 + {second} + y3", f"{pick('fw', 'fw', 'y3')} ~ {x1} + {x2}"]
        within += some({"gw =~ y4 + y5 + y6": 0.4, "y1 ~~ y2": 0.15, "y6 ~ x3": 0.2, "fw ~~ v*fw": 0.1})
        between = [pick(f"fb =~ y1 + {second} + y3", f"fw =~ y1 + {second} + y3", "fb =~ y1 + y2", "fb =~ NA*y1 + y2")]
        factor = between[0][:2]
        between += some({f"{factor} ~ w1 + w2": 0.5, "gb =~ y4 + y5": 0.25, "y1 ~~ 0*y1": 0.2, f"{factor} ~ 1": 0.1})
    else:
        within = [f"y1 ~ {x1} + {x2}", *some({"y2 ~ y1 + x3": 0.5, "y3 ~ x3": 0.3, "y1 ~ 1": 0.1, "y1 ~ y4": 0.3})]
        between = [pick("y1 ~ w1", "y1 ~~ y1", "y1 ~ w1 + x3", "y1 + y2 ~ w1")]
        between += some({"y4 ~ w2": 0.2, "w2 ~ w1": 0.2, "y2 ~ y1": 0.2, "y1 ~ 2*1": 0.1})
    if slopes:
        between += some({"s ~ w1": 0.5, "y1 ~~ s": 0.5, "s ~~ 0*s": 0.1, "s ~ m*1": 0.2})
    return within, between


def draw_case(rng):
    slopes = bool(rng.random() < 0.3)
    groups = 1 if slopes or rng.random() < 0.7 else 2
    first, second = [("1", "2"), ("within", "between"), ("pupil", "school")][rng.integers(3)]
    lines, (within, between) = [], draw_levels(rng, slopes)
    for group in range(1, groups + 1):
        # The groups share their variables of level 2: lavaan fixes a within intercept if any group has it there.
        within = within + ["y1 ~ x4"] * (group > 1 and rng.random() < 0.3)
        lines += [f"group: {group}"] * (groups > 1) + [f"level: {first}", *within, f"level: {second}", *between]
    options = {}
    # lavaan's std.lv would fix the variance of a random slope to 1.
    chances = {"orthogonal": 0.1, "orthogonal_y": 0.1, "std_lv": 0 if slopes else 0.2}
    options |= {name: True for name, chance in chances.items() if rng.random() < chance}
    switches = ["auto_cov_y", "auto_cov_lv_x", "auto_fix_first", "auto_var", "int_ov_free", *["fixed_x"] * (not slopes)]
    options |= {name: False for name in switches if rng.random() < 0.1}
    if rng.random() < 0.1:
        options["int_lv_free"] = True
    if not slopes and "std_lv" not in options and rng.random() < 0.1:
        options["effect_coding"] = True
    if groups > 1:
        words = ["loadings", "intercepts", "regressions", "residuals", "lv.variances", "means"]
        words = words[: -1 if "effect_coding" in options else None]  # lavaan does not tie the means that coding frees
        options["group_equal"] = [word for word in words if rng.random() < 0.4]
    return {"model": "\n".join(lines), "groups": groups, "options": options}


def our_rows(case):
    """Each row as its name, with "given", its fixed value, or the name of the first row that it is equal to."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.ModelWarning)
        table = ss.parameter_table(case["model"], **case["options"])
    return described(table[table.group > 0].to_dict("records"))


def described(records):
    def name(row):
        lhs, rhs = sorted((row["lhs"], row["rhs"])) if row["op"] == "~~" else (row["lhs"], row["rhs"])
        return f"{lhs}{row['op']}{rhs} {row['group']} {row['level']}"

    rows, first = {}, {}
    for row in sorted(records, key=name):
        value = row.get("ustart", math.nan)
        if row["free"]:
            rows[name(row)] = "" if (tie := first.setdefault(row["free"], name(row))) == name(row) else tie
        else:
            rows[name(row)] = row.get("rv") or ("given" if row["exo"] and math.isnan(value) else float(value))
    return rows
