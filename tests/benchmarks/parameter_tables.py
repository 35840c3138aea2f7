"""Compares the parameter tables of generated models with lavaan's. Needs R with lavaan and jsonlite.

    python -m tests.benchmarks.parameter_tables [COUNT]

Each model goes through `to_lavaan` to `lavaanify`, with the settings that cfa, sem and growth document.
Two tables agree if they have the same rows, each free, exogenous or fixed to the same value, with
the same starting values and bounds, and the same sets of free rows held equal.
"""

import json
import subprocess
import sys
from collections import defaultdict

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import semsyntax as ss
from semsyntax.errors import SemsyntaxError
from semsyntax.testing import identified_models, models

R_SCRIPT = """
suppressMessages(library(lavaan))
table_of <- function(case) {
  growth <- case$preset == "growth"
  defaults <- list(
    model = case$syntax, ngroups = case$groups, meanstructure = growth || case$groups > 1, fixed.x = TRUE,
    int.ov.free = !growth, int.lv.free = growth, auto.fix.first = !isTRUE(case$arguments$std.lv),
    auto.fix.single = TRUE, auto.var = TRUE, auto.cov.lv.x = TRUE, auto.cov.y = TRUE
  )
  do.call(lavaanify, modifyList(defaults, case$arguments[names(case$arguments) != "group"]))
}
cases <- jsonlite::fromJSON(file("stdin"), simplifyDataFrame = FALSE)
tables <- lapply(cases, function(case) tryCatch(suppressWarnings(table_of(case)), error = conditionMessage))
tables <- lapply(tables, function(table) if (is.character(table)) table else data.frame(unclass(table)))
cat("\\n", jsonlite::toJSON(tables, digits = NA, auto_unbox = TRUE), sep = "")
"""
EQUATIONS = (":=", "==", "<", ">")


@st.composite
def cases(draw):
    groups = draw(st.sampled_from([1, 1, 2, 3]))
    strategy = models(groups=groups, plain_names=True)
    model = draw(strategy | identified_models(plain_names=True) if groups == 1 else strategy)
    options = {"std_lv": True, "orthogonal": True, "meanstructure": True, "fixed_x": False}
    chosen = draw(st.lists(st.sampled_from(list(options)), unique=True, max_size=2))
    preset = draw(st.sampled_from(["sem", "cfa", "growth"]))
    return model, groups, preset, {name: options[name] for name in chosen}


def generate(count):
    """`count` cases, each with a different model."""
    found = {}

    @settings(
        max_examples=3 * count,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases())
    def collect(case):
        found.setdefault(case[0], case)

    collect()
    return list(found.values())[-count:]


def request(model, groups, preset, options):
    call = ss.to_lavaan(model)
    arguments = call.arguments | {name.replace("_", "."): value for name, value in options.items()}
    return {"syntax": call.syntax, "groups": groups, "preset": preset, "arguments": arguments}


def _rounded(value):
    return None if value is None or isinstance(value, str) else round(value, 8) + 0.0


def describe(rows):
    """A table as a set of facts. lavaan ties rows with labels and `==` rows, and semsyntax with one `free` number."""
    facts, tied = set(), defaultdict(set)
    for row in rows:
        if row["op"] in EQUATIONS:
            if row["user"] == 1:
                facts.add((row["lhs"], row["op"], row["rhs"]))
            continue
        sides = sorted((row["lhs"], row["rhs"])) if row["op"] == "~~" else (row["lhs"], row["rhs"])
        key = (row["group"], sides[0], row["op"], sides[1])
        status = "free" if row["free"] else "exogenous" if row["exo"] else "fixed"
        bound = _rounded(row.get("lower")) if row["free"] else None
        facts.add((*key, status, _rounded(row.get("ustart")), bound))
        if row["free"]:
            tied[row["label"] or row["free"]].add(key)
    return facts | {tuple(sorted(keys)) for keys in tied.values() if len(keys) > 1}


def difference(case, theirs):
    model, groups, preset, options = case
    if isinstance(theirs, str):
        return f"lavaan refuses: {theirs}"
    try:
        table = ss.parameter_table(model, groups=groups, preset=preset, **options)
    except SemsyntaxError as error:
        return f"semsyntax refuses: {error}"
    mine, other = describe(json.loads(table.to_json(orient="records"))), describe(theirs)
    return "" if mine == other else f"only semsyntax: {mine - other}\nonly lavaan: {other - mine}"


def main(count):
    generated = generate(count)
    requests = json.dumps([request(*case) for case in generated])
    answer = subprocess.run(["Rscript", "-e", R_SCRIPT], input=requests, capture_output=True, text=True, check=True)
    differences = list(map(difference, generated, json.loads(answer.stdout.splitlines()[-1])))
    for (model, *arguments), text in zip(generated, differences):
        if text:
            print(f"{model}\n{arguments}\n{text}\n")
    print(f"{differences.count('')} of {len(generated)} parameter tables equal lavaan's.")
    return int(any(differences))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1000))
