"""The reliability of the sum of each factor's items, as semTools defines it."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from semsyntax.data.sample import Sample
from semsyntax.errors import EstimationWarning, SpecificationError, listed, warn
from semsyntax.numerics.implied import Implied
from semsyntax.results.base import BaseFit
from semsyntax.results.estimates import with_blocks
from semsyntax.results.moments import MomentArrays

COLUMNS = ("alpha", "omega", "omega2", "omega3", "ave")


def reliability_table(fit: BaseFit) -> pd.DataFrame:
    """`omega` sets the factor's variance against that plus the residuals', `omega2` against the implied variance of the
    sum, and `omega3` against its observed variance.
    """
    if fit._problem.unrotated is not None:
        raise SpecificationError(
            "Every item loads on every exploratory factor. For reliability, fit a CFA of the scales."
        )
    table, records, mixed, reversed_ = fit._problem.table, [], [], []
    moments = zip(fit._problem.rams, fit._sample_moments(), fit._implied_moments())
    for block, (ram, sample, implied) in enumerate(moments):
        group, _, variables = table.blocks[block]
        matrices = Implied(ram, fit._commensurate(fit._solution.row_values))
        loadings = [row for row in table.rows if row.block == block and row.op == "=~" and (row.free or row.value)]
        for factor in variables.latent:
            items = [ram.position[row.rhs] for row in loadings if row.lhs == factor and not row.by_prior]
            if len(items) < 2 or max(items) >= ram.n_observed:
                continue
            ordinal = [ram.names[k] in table.categories for k in items]
            if any(ordinal) and (not all(ordinal) or variables.covariates):
                mixed.append(factor)
                records.append((factor, block, *[np.nan] * len(COLUMNS)))
                continue
            own = matrices.directed[items, ram.position[factor]]
            reversed_ += [factor] if own.min() < 0 < own.max() else []
            values = _of_factor(matrices, ram.position[factor], items, sample, implied if all(ordinal) else None)
            covariance = (
                _of_ranks(fit._problem.sample, group, items) if all(ordinal) else sample.cov[np.ix_(items, items)]
            )
            records.append((factor, block, _alpha(covariance), *values))
    if not records:
        raise SpecificationError("Reliability needs a factor with two or more observed indicators.")
    if mixed:
        what = "mixes ordinal items with continuous ones or with covariates"
        warn(f"The reliability of {listed(dict.fromkeys(mixed))} is NaN: the model {what}.", EstimationWarning)
    if reversed_:
        advice = "Reverse the items that are keyed the other way, or they cancel in the sum."
        warn(f"The loadings of {listed(dict.fromkeys(reversed_))} have both signs. {advice}", EstimationWarning)
    return with_blocks(table, pd.DataFrame(records, columns=["factor", "group", *COLUMNS]))


def _of_ranks(sample: Sample, group: int, items: list[int]) -> np.ndarray:
    """The covariances of the category scores 0, 1, …, whatever the codes."""
    own = sample.groups[group - 1]
    names, values = tuple(own.names[k] for k in items), own.rows[:, items]
    ranks = np.column_stack([np.searchsorted(sample.categories[name], codes) for name, codes in zip(names, values.T)])
    return own.with_rows(np.where(np.isnan(values), np.nan, ranks), names).covariance


def _alpha(covariance: np.ndarray) -> float:
    return len(covariance) / (len(covariance) - 1) * (1 - covariance.trace() / covariance.sum())


def _of_factor(
    matrices: Implied, factor: int, items: list[int], sample: MomentArrays, ordinal: MomentArrays | None
) -> tuple[float, ...]:
    block, loadings = np.ix_(items, items), matrices.directed[items, factor]
    common = np.outer(loadings, loadings) * matrices.full_covariance[factor, factor]
    residual, total, observed = matrices.symmetric[block], matrices.covariance[block], sample.cov[block]
    extracted = common.trace() / (common + residual).trace()
    if ordinal is not None:
        extracted = np.mean(common.diagonal() / (common + residual).diagonal())  # latent responses have no units
        names = [matrices.ram.names[k] for k in items]
        cuts, sample_cuts = ([_thresholds(own, name) for name in names] for own in (ordinal, sample))
        units = np.sqrt(np.outer(total.diagonal(), total.diagonal()))
        alone = common + residual
        alone = _of_scores(alone / np.sqrt(np.outer(alone.diagonal(), alone.diagonal())), cuts)
        common, total = _of_scores(common / units, cuts), _of_scores(total / units, cuts)
        observed = _of_scores(observed, sample_cuts)
        residual = alone - common
    return *(common.sum() / whole.sum() for whole in (common + residual, total, observed)), extracted


def _thresholds(moments: MomentArrays, name: str) -> np.ndarray:
    return np.array([value for key, value in (moments.thresholds or {}).items() if key.rpartition("|")[0] == name])


def _of_scores(correlation: np.ndarray, thresholds: list[np.ndarray]) -> np.ndarray:
    """The covariances of category scores 0, 1, … whose latent responses correlate so (Green and Yang, 2009)."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    result = np.empty_like(correlation)
    for (i, j), rho in np.ndenumerate(correlation):
        h, k = thresholds[i][:, None, None], thresholds[j][None, :, None]
        if rho > 1 - 1e-12:
            result[i, j] = (ndtr(np.minimum(h, k)) - ndtr(h) * ndtr(k)).sum()
        else:  # Sheppard's integral for the excess of a quadrant's probability over that under independence
            half = np.arcsin(max(rho, -1)) / 2
            angle = half * (nodes + 1)
            density = np.exp(-(h**2 + k**2 - 2 * h * k * np.sin(angle)) / (2 * np.cos(angle) ** 2))
            result[i, j] = half * (density @ weights).sum() / (2 * np.pi)
    return result
