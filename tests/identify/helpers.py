"""Random models, and implied moments that share no code with the checker."""

import random
from itertools import combinations

import numpy as np

from semsyntax.errors import SpecificationError
from semsyntax.identify import check_table
from semsyntax.ir.build import build_table
from semsyntax.ir.options import ModelOptions
from semsyntax.ir.specification import specify
from semsyntax.syntax import parse


def table_of(text, groups=None, **options):
    return build_table(specify(parse(text), ModelOptions(**options)), groups)


def check(text, unobserved=None, **options):
    return check_table(table_of(text, **options), unobserved)


def unidentified(report):
    frame = report.parameters
    return {f"{r.lhs} {r.op} {r.rhs}".strip() for r in frame[~frame.identified].itertuples()}


def rule(report, name):
    return next(rule for rule in report.rules if rule.name == name)


def simple_structure(factors, items):
    return "\n".join(f"f{k} =~ " + " + ".join(f"x{k}_{i}" for i in range(items)) for k in range(factors))


def _modifier(rng, rate, choices=("NA*", "1*", "0.5*", "0*", "a*", "b*")):
    return rng.choice(choices) if rng.random() < rate else ""


def _path_model(rng):
    names = [f"y{i}" for i in range(rng.randint(2, 6))]
    rate, loops, covary = rng.choice([0, 0, 0.2]), rng.choice([0, 0.15]), rng.choice([0, 0.15, 0.3])
    lines = ["y1 ~ y0"]
    for one, other in combinations(names, 2):
        if (one, other) != ("y0", "y1") and rng.random() < 0.45:
            lines.append(f"{other} ~ {_modifier(rng, rate)}{one}")
        if rng.random() < loops:
            lines.append(f"{one} ~ {other}")
        if rng.random() < covary:
            lines.append(f"{one} ~~ {_modifier(rng, rate, ('0*', '0.2*', 'c*'))}{other}")
    return lines, {"fixed_x": rng.random() < 0.7}


def _exploratory_model(rng):
    factors, items = rng.randint(2, 3), [f"x{i}" for i in range(rng.randint(4, 9))]
    holes, triangular = rng.choice([0, 0, 0.25]), rng.random() < 0.8
    lines = [
        f"f{k} =~ " + " + ".join(x for i, x in enumerate(items[k * triangular :]) if not i or rng.random() >= holes)
        for k in range(factors)
    ]
    return rng.sample(lines, factors), {"std_lv": rng.random() < 0.7, "orthogonal": rng.random() < 0.8}


def _factor_model(rng):
    factors, rate, items, lines = [f"f{k}" for k in range(rng.randint(1, 3))], rng.choice([0, 0.1, 0.3]), [], []
    for factor in factors:
        own = [f"x{len(items) + i}" for i in range(rng.choice([1, 2, 2, 3, 3, 4]))]
        crossed = [rng.choice(items)] if items and rng.random() < 0.15 else []
        lines.append(f"{factor} =~ " + " + ".join(_modifier(rng, rate) + item for item in own + crossed))
        items += own
    for one, other in combinations(factors, 2):
        lines += rng.choices(
            [[], [f"{one} ~~ 0*{other}"], [f"{other} ~ {one}"], [f"{other} ~ {one}; {one} ~~ {other}"]], [8, 4, 2, 1]
        )[0]
    lines += [f"{one} ~~ {other}" for one, other in combinations(items, 2) if rng.random() < rate / 2]
    lines += [f"{x} ~~ {_modifier(rng, 1, ('NA*', '0.4*', 'v*'))}{x}" for x in items + factors if rng.random() < rate]
    lines += [f"{x} ~ {_modifier(rng, 1, ('NA*', '0*', 'm*'))}1" for x in items + factors if rng.random() < rate / 2]
    extras = ["f0 ~ w", "g =~ " + " + ".join(factors), "a == 2*b", "a*b == 0.4", f"@margin {rng.choice(items)}: rank"]
    lines += [line for line in extras if rng.random() < 0.08]
    options = {"std_lv": rng.random() < 0.3}
    if rng.random() < 0.25:
        options["ordered"] = rng.sample(items, rng.randint(1, len(items)))
        options["parameterization"] = rng.choice(["delta", "theta"])
    return lines, options


def random_report(seed):
    """The report on a valid model that is as often broken as not."""
    rng = random.Random(seed)
    while True:
        lines, options = rng.choice([_factor_model] * 3 + [_path_model, _exploratory_model])(rng)
        if rng.random() < 0.25:
            words = ["loadings", "intercepts", "thresholds", "residuals", "regressions"]
            options |= {"groups": 2, "group_equal": rng.sample(words, rng.randint(0, 3))}
        try:
            table = table_of("\n".join(lines), **options)
            pairs = [list(combinations(group.observed, 2)) for group in table.groups]
            unobserved = [[pair for pair in own if rng.random() < 0.2] for own in pairs]
            return check_table(table, unobserved if rng.random() < 0.15 else None)
        except SpecificationError:
            continue


def implied_moments(table, values, unobserved=None):
    """From the values of the rows, which may be complex. Those of derived rows are not used."""
    parts = []
    for number, variables in enumerate(table.groups, 1):
        rows = [(row, value) for row, value in zip(table.rows, values) if row.group == number]
        parts += _group_moments(table, variables, rows, unobserved[number - 1] if unobserved else ())
    return np.array(parts)


def _group_moments(table, variables, rows, unobserved):
    at = {name: i for i, name in enumerate(variables.observed + variables.latent)}
    paths, residuals = np.zeros((2, len(at), len(at)), complex)
    intercepts, scales = np.zeros(len(at), complex), np.ones(len(at), complex)
    for row, value in rows:
        if row.derived:
            continue
        if row.op in ("=~", "~"):
            paths[at[row.arrow[1]], at[row.arrow[0]]] = value
        elif row.op == "~~":
            residuals[at[row.lhs], at[row.rhs]] = residuals[at[row.rhs], at[row.lhs]] = value
        elif row.op in ("~1", "~*~"):
            (intercepts if row.op == "~1" else scales)[at[row.lhs]] = value
    effects = np.linalg.inv(np.eye(len(at)) - paths)
    if derived := [at[row.lhs] for row, _ in rows if row.derived and row.op == "~~"]:
        rest = scales[derived] ** -2 - np.diag(effects @ residuals @ effects.T)[derived]
        residuals[derived, derived] = np.linalg.solve(effects[np.ix_(derived, derived)] ** 2, rest)
    covariances, means = effects @ residuals @ effects.T, effects @ intercepts
    unscaled = set(table.specification.annotations.margins) - set(variables.covariates)
    unit = {name: covariances[at[name], at[name]] ** 0.5 if name in unscaled else 1 for name in variables.observed}
    pairs = [pair for pair in combinations(variables.observed, 2) if pair not in unobserved]
    pairs += [(name, name) for name in variables.observed if name not in unscaled]
    moments = [covariances[at[one], at[other]] / unit[one] / unit[other] for one, other in pairs]
    moments += [(value - means[at[row.lhs]]) / unit[row.lhs] for row, value in rows if row.op == "|"]
    return moments + [means[at[name]] for name in variables.observed if table.meanstructure and name not in unscaled]


def numerical_null_space(table, unobserved, seed):
    """By complex-step derivatives and an SVD. The constraints are those of `random_report`."""
    rng = np.random.default_rng(seed)
    point = np.array([rng.uniform(0.2, 0.9) + 2 * row.is_variance for row in table.representatives()])
    known = [rng.uniform(0.2, 0.9) + 2 * row.is_variance if row.exogenous else row.value for row in table.rows]
    written = [line for line in table.specification.model.source.splitlines() if "==" in line]
    if written:
        a, b = (table.rows[table.labels[label]].index for label in "ab")
        if len(written) > 1 or min(a, b) < 0 or a == b:
            return None
        point[a] = 2 * point[b] if written == ["a == 2*b"] else 0.4 / point[b]

    def equations(parameters):
        values = [parameters[row.index] if row.free else value for row, value in zip(table.rows, known)]
        constraints = [
            parameters[a] - 2 * parameters[b] if "2*b" in c else parameters[a] * parameters[b] for c in written
        ]
        return np.concatenate([implied_moments(table, values, unobserved), constraints, np.zeros(table.n_free)])

    if not table.n_free:
        return np.zeros((0, 0))
    jacobian = np.array([equations(point + 1e-30j * step).imag / 1e-30 for step in np.eye(table.n_free)]).T
    _, singular, right = np.linalg.svd(jacobian, full_matrices=False)
    return right[singular < 1e-11 * max(singular[0], 1)].T
