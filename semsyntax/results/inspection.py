"""The methods of a fit that give its parts under lavaan's names."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from semsyntax.errors import DataError, SpecificationError, did_you_mean
from semsyntax.ir.options import require_choice
from semsyntax.numerics.admissible import is_improper
from semsyntax.results.inference import Inference
from semsyntax.results.lisrel import lisrel_matrices
from semsyntax.results.missingness import Missingness
from semsyntax.results.scores import Scoring

MatrixType = Literal[
    "est", "se", "std", "std_all", "std.all", "std_lv", "std.lv", "std_nox", "std.nox", "std_se", "std.se", "free"
]


class Inspection(Inference, Missingness, Scoring):
    def matrices(self, type: MatrixType = "est") -> dict[str, Any]:
        """LISREL's matrices as labelled frames, by lavaan's names. With groups, a dict of those by label.

        They are `lambda`, `theta` and `psi`, and where the model has them `beta`, `nu`, `alpha`, `tau`, `delta`,
        `gamma`, `cov.x` and `mean.x`. An observed variable in a regression has a factor of its own name.

        Parameters
        ----------
        type : {"est", "se", "std", "std_lv", "std_nox", "std_se", "free"}
            Estimates, standard errors, a standardized solution ("std" is "std_all") or its standard errors, or the
            numbers of the free parameters.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford())
        >>> fit.matrices("std")["lambda"]["visual"].round(2).tolist()
        [0.69, 0.46, 0.65, 0.53]
        """
        return self._by_block(self._matrices(type))

    def _matrices(self, type: MatrixType = "est") -> list[dict[str, pd.DataFrame]]:
        require_choice("type", type, get_args(MatrixType))
        kind, table = "std_all" if type == "std" else type.replace(".", "_"), self._problem.table
        self._warn_unless_converged()
        if kind == "free":
            free = np.array([row.free and not row.nuisance for row in table.rows])
            values = np.cumsum(free) * free
        elif kind == "std_se":
            values = self.standardized_solution()["se"].to_numpy()
        else:
            values = self.estimates(kind.startswith("std"), std_nox=kind == "std_nox")[kind].to_numpy()
        unit = int(kind not in ("se", "std_se", "free"))
        blocks = enumerate(table.blocks)
        return [lisrel_matrices(table, k, values, self._conditioning(own.group - 1), unit) for k, own in blocks]

    def inspect(self, what: str = "free") -> Any:
        """A part of the fit, by its word in lavaan's `lavInspect`. What differs by group comes in a dict by label.

        Parameters
        ----------
        what : str
            The types of `matrices`, and "lambda", "theta", "theta.cor".
            Moments: "sampstat", "implied", "resid", "cov.lv", "cor.lv", "mean.lv", "cov.ov", "cor.ov", "mean.ov",
            "cov.all", "cor.all", "th", "vy".
            Results: "vcov", "r2", "fit", "mi", "list", "boot", "npar", "converged", "post.check", "iterations".
            Data: "data", "case.idx", "coverage", "patterns", "nobs", "ntotal", "ngroups", "group", "group.label",
            "ordered".
            Options: "options", "meanstructure", "categorical", "fixed.x", "parameterization".

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6", ss.datasets.holzinger_swineford())
        >>> print(round(fit.inspect("cor.lv").loc["visual", "textual"], 2))
        0.46
        """
        word = str(what).lower().replace("_", ".")
        if word not in _WORDS:
            hint = did_you_mean(word, _WORDS) or " `help(fit.inspect)` lists its words."
            raise SpecificationError(f"`inspect` has no {what!r}.{hint}")
        return _WORDS[word](self)


def _each_group(part: Callable[[dict[str, pd.DataFrame]], pd.DataFrame], fit: Inspection) -> Any:
    return fit._by_block([part(own) for own in fit._matrices()])


def _residual_covariances(matrices: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Of all observed variables, so with those that `psi` holds."""
    return matrices["theta"] + matrices["psi"].reindex_like(matrices["theta"]).fillna(0.0)


def _correlations(covariance: pd.DataFrame) -> pd.DataFrame:
    variances = covariance.to_numpy().diagonal()
    deviations = np.sqrt(np.where(variances > 0, variances, np.nan))
    return covariance / np.outer(deviations, deviations)


def _moment(kind: str, scope: str, fit: Inspection) -> Any:
    fit._warn_unless_converged()
    found = []
    for ram, observed, full in zip(fit._problem.rams, fit._implied_moments(), fit._full_moments()):
        own = observed.labelled(ram.names[: ram.n_observed]) if scope == "ov" else full.labelled(ram.names)
        part = slice(ram.n_observed if scope == "lv" else 0, None)
        covariance = own.cov.iloc[part, part]
        if kind == "mean":
            found.append(pd.Series(dtype=float) if own.mean is None else own.mean)
        elif kind == "thresholds":
            found.append(pd.Series(dtype=float) if own.thresholds is None else own.thresholds)
        elif kind == "variance":
            found.append(pd.Series(full.cov.diagonal(), ram.names, copy=True)[covariance.index])
        else:
            found.append(_correlations(covariance) if kind == "cor" else covariance)
    return fit._by_block(found)


def _factor_means(fit: Inspection) -> Any:
    """Without a mean structure, they are what the factors' observed predictors give them."""
    found = []
    for k, (ram, full) in enumerate(zip(fit._problem.rams, fit._full_moments())):
        means = full.mean
        if means is None:
            means = fit._score_origin(k) if fit._problem.sample.has_means else np.zeros(len(ram.names))
        found.append(pd.Series(means, ram.names, copy=True).iloc[ram.n_observed :])
    return fit._by_block(found)


def _free_rows(fit: Inspection) -> tuple[list[int], list[str]]:
    """Each row's parameter and name. As in lavaan, rows that are held equal appear each."""
    rows = [row for row in fit._problem.table.rows if row.free and not row.nuisance]
    return [row.index for row in rows], [row.label or row.coefficient_name for row in rows]


def _covariance(fit: Inspection) -> pd.DataFrame:
    index, names = _free_rows(fit)
    return pd.DataFrame(fit._solution.vcov[np.ix_(index, index)], names, names)


def _replications(fit: Inspection) -> pd.DataFrame:
    if fit._resampling is None:
        raise SpecificationError('"boot" is for fits with se="bootstrap".')
    free = np.flatnonzero([row.free and not row.nuisance for row in fit._problem.table.rows])
    return pd.DataFrame(fit._resampling.draws[:, free], columns=_free_rows(fit)[1])


def _rows(labels_only: bool, fit: Inspection) -> Any:
    sample = fit._problem.sample
    if sample.index is None:
        raise DataError("The model was fitted to sample_cov, so it has no rows.")
    frames = [
        pd.DataFrame(group.rows, sample.index[np.asarray(group.positions)], list(group.names), copy=True)
        for group in sample.groups
    ]
    return fit._by_group([frame.index if labels_only else frame for frame in frames])


def _options(fit: Inspection) -> dict[str, Any]:
    """As they were given, and the chief ones as the text, the data and the backend settled them."""
    problem, solution = fit._problem, fit._solution
    specification = problem.table.specification
    records = (specification.options, problem.settings)
    given = {own.name: getattr(record, own.name) for record in records for own in fields(record)}
    return {name: value for name, value in given.items() if name not in ("sample_cov", "sample_mean")} | {
        "backend": problem.backend,
        "estimator": solution.estimator,
        "missing": problem.missing,
        "se": "bootstrap" if fit._resampling else solution.se,
        "information": solution.information or None,
        "meanstructure": problem.table.meanstructure,
        "fixed_x": bool(problem.conditioned_on),
        "conditional_x": any(map(fit._conditioning, range(len(problem.sample.groups)))),
        "ordered": list(problem.table.categories),
        "group": problem.sample.group_column,
        "group_label": list(fit.groups),
        "group_equal": sorted(specification.annotations.equal),
    }


def _option(name: str, fit: Inspection) -> Any:
    return _options(fit)[name]


def _sizes(fit: Inspection) -> Any:
    return fit._by_group([group.n for group in fit._problem.sample.groups])


_ENTRIES: dict[str, Callable[[Inspection], Any]] = {
    "est estimates x coef": lambda fit: fit.matrices(),
    "se std.err standard.errors": lambda fit: fit.matrices("se"),
    "std std.all est.std std.est standardized": lambda fit: fit.matrices("std"),
    "std.lv": lambda fit: fit.matrices("std_lv"),
    "std.nox": lambda fit: fit.matrices("std_nox"),
    "std.se se.std": lambda fit: fit.matrices("std_se"),
    "free": lambda fit: fit.matrices("free"),
    "lambda": partial(_each_group, lambda own: own["lambda"]),
    "theta theta.cov": partial(_each_group, _residual_covariances),
    "theta.cor": partial(_each_group, lambda own: _correlations(_residual_covariances(own))),
    "sampstat sampstats samplestats samp sample obs observed h1 sampstat.h1": (
        lambda fit: fit._labelled(fit._as_fitted(fit._sample_moments()))
    ),
    "implied fitted expected exp": lambda fit: fit.implied(),
    "resid res residual residuals": lambda fit: fit.residuals(),
    **{f"{kind}.{scope}": partial(_moment, kind, scope) for kind in ("cov", "cor") for scope in ("lv", "ov", "all")},
    "mean.lv": _factor_means,
    "mean.ov mu mu.hat": partial(_moment, "mean", "ov"),
    "sigma sigma.hat": partial(_moment, "cov", "ov"),
    "th thresholds": partial(_moment, "thresholds", "ov"),
    "vy": partial(_moment, "variance", "ov"),
    "vcov": _covariance,
    "r2 rsquare r-square": lambda fit: fit._by_block([pd.Series(own, dtype=float) for own in fit._r_squared()]),
    "fit fitmeasures fit.measures fit.indices": lambda fit: fit.measures(),
    "mi modindices modification.indices": lambda fit: fit.modification_indices(),
    "list": lambda fit: fit.estimates(),
    "boot bootstrap boot.coef coef.boot": _replications,
    "npar": lambda fit: len(_free_rows(fit)[0]),
    "converged": lambda fit: fit.converged,
    "post.check post": lambda fit: not is_improper(fit._centred._problem, fit._centred._solution.row_values),
    "iterations iter niter": lambda fit: fit._solution.iterations,
    "data": partial(_rows, False),
    "case.idx": partial(_rows, True),
    "coverage": lambda fit: fit.coverage(),
    "patterns pattern": lambda fit: fit.missing_patterns(),
    "nobs": _sizes,
    "ntotal": lambda fit: fit._problem.sample.n,
    "ngroups": lambda fit: len(fit._problem.sample.groups),
    "categorical": lambda fit: bool(fit._problem.table.categories),
    "options lavoptions": _options,
    **{
        name.replace("_", "."): partial(_option, name)
        for name in ("group", "group_label", "ordered", "meanstructure", "fixed_x", "parameterization")
    },
}
_WORDS = {word: entry for words, entry in _ENTRIES.items() for word in words.split()}
