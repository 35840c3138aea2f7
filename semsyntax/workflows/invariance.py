"""Measurement invariance across groups (Meredith, 1993)."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from semsyntax.backends.registry import Fit, choose_backend
from semsyntax.compiler.compile import surprises
from semsyntax.compiler.settings import read_options
from semsyntax.data.files import as_frame
from semsyntax.errors import EstimationWarning, ModelWarning, SpecificationError, silenced, warn
from semsyntax.ir.idle import idle_exceptions
from semsyntax.ir.specification import specify
from semsyntax.pipeline import estimate, prepare
from semsyntax.results.parts import Parts
from semsyntax.syntax import parse
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import PartialAnnotation
from semsyntax.workflows.bootstrap import bootstrapped
from semsyntax.workflows.compare import compare

STEPS = {
    "configural": (),
    "weak": ("loadings",),
    "strong": ("loadings", "intercepts"),
    "strict": ("loadings", "intercepts", "residuals"),
}
_WORST = 3


@dataclass(frozen=True, eq=False)
class Invariance:
    """`table` tests each model against the one before. `score_tests` has the equalities that each model adds."""

    table: pd.DataFrame
    score_tests: pd.DataFrame
    fits: dict[str, Fit]

    def __repr__(self) -> str:
        shown = self.table.drop(columns=["npar", "logl", "worst_constraint"], errors="ignore")
        worst = self.score_tests.groupby("model", sort=False).head(_WORST).drop(columns="epc")
        tables = (shown.to_string(**_PLAIN), worst.to_string(index=False, **_PLAIN))
        return "{}\n\nThe equalities that cost most (score tests):\n{}".format(*tables)


_PLAIN: dict[str, Any] = {"float_format": "{:.3f}".format, "na_rep": ""}


def fit_steps(model: Model | str, data: Any, options: dict[str, Any]) -> Invariance:
    """Fits the configural, weak, strong and strict models."""
    model = parse(model)
    model_options, settings = read_options(options)
    specification = specify(model, model_options)
    annotations = specification.annotations
    if annotations.equal:
        raise specification.error("invariance() sets the equalities itself.", next(iter(annotations.equal.values())))
    if annotations.group is None and settings.sample_cov is None:
        raise SpecificationError("invariance() needs groups: name the column with group= or `@group`.")
    if choose_backend(specification, settings).samples_posterior:
        instead = "`ordered=` for ordinal items" if annotations.margins else "a prior on `loading_differences`"
        raise SpecificationError(f"invariance() has no Bayesian form. Use {instead} instead.")
    steps = dict(STEPS)
    if annotations.margins:
        # Equal loadings mean nothing until equal thresholds tie the latent responses' scales (Wu and Estabrook, 2016).
        del steps["weak"]
        if options.setdefault("parameterization", "theta") != "theta":
            del steps["strict"]  # under delta, residual variances are not parameters
    if data is not None:
        data = as_frame(data)
    unrestricted = Model(tuple(s for s in model.statements if not isinstance(s, PartialAnnotation)), model.source)
    fits = {}
    for name, words in steps.items():
        if words:
            with silenced():  # what is amiss with the data has been said once
                problem = prepare(model, data, options | {"group_equal": words})
            for message in surprises(problem.table) if specification.headers else ():
                warn(f"In the {name} model: {message}", ModelWarning)
        else:
            problem = prepare(unrestricted, data, options | {"group_partial": None})
        fits[name] = fit = bootstrapped(estimate(problem))
        for note in Parts(fit).warnings if fit.converged else ():
            warn(f"In the {name} model: {note}", EstimationWarning)
    for message in idle_exceptions(problem.table):  # the last step holds the most equal
        warn(message, ModelWarning)
    return _tabulate(fits)


def _tabulate(fits: dict[str, Fit]) -> Invariance:
    table = compare(**fits).loc[list(fits)]
    for index in ("cfi", "rmsea", "srmr"):
        name = f"{index}_scaled" if f"{index}_scaled" in Parts(fits["configural"]).measures else index
        table[name] = [Parts(fit).measures[name] for fit in fits.values()]
    parts, seen = [], {"all"}
    for name, fit in fits.items():
        problem = Parts(fit).problem
        untied = problem.table.n_free == sum(row.free for row in problem.table.rows)
        if untied or problem.unrotated is not None:  # rotated loadings have no score tests
            continue
        tests = fit.score_tests("parameter")
        if name != "configural":
            parts.append(tests[~tests["constraint"].isin(seen)].assign(model=name)[["model", *tests.columns]])
        seen.update(tests["constraint"])
    columns = ["model", "constraint", "chisq", "df", "pvalue", "epc"]
    scores = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
    table["worst_constraint"] = scores.groupby("model")["constraint"].first()
    return Invariance(table, scores, fits)
