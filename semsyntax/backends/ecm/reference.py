"""The saturated and the baseline model of the same family, by accelerated EM."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.backends.ecm.collapse import collapse
from semsyntax.backends.ecm.descent import Descent
from semsyntax.backends.ecm.families import Mixture
from semsyntax.backends.ecm.likelihood import MixtureLikelihood
from semsyntax.backends.ecm.tails import fit_tails
from semsyntax.backends.ecm.terms import MixtureTerms, mixture_terms
from semsyntax.data.sample import GroupSample
from semsyntax.data.validate import in_group
from semsyntax.numerics.implied import Implied

_TOLERANCE = 1e-8  # on the log-likelihood
_ITERATIONS = 1000
_ROUNDS = 100


@dataclass(frozen=True, eq=False)
class Reference:
    """Each group's location and scale matrix. If there is a `failure`, all numbers are NaN."""

    moments: list[tuple[np.ndarray, np.ndarray]]
    log_likelihood: float
    family: Mixture
    failure: str = ""


class _NoMaximum(Exception):
    pass


def fit_reference(likelihood: MixtureLikelihood, parameters: np.ndarray, family: Mixture, baseline: bool) -> Reference:
    """Starts from the model's `parameters` and `family`. A family that the model estimates is estimated anew.

    In the baseline only the covariates are correlated, and only with each other, as in lavaan's.
    """
    problem = likelihood.problem
    values = likelihood.anchored.row_values(parameters)
    try:
        with np.errstate(all="ignore"):
            groups = [
                _Group(group, anchored, Implied(ram, values), fixed, variables.covariates if baseline else None)
                for group, anchored, ram, fixed, variables in zip(
                    problem.sample.groups,
                    likelihood.anchored.sample.groups,
                    problem.rams,
                    likelihood.covariates,
                    problem.table.groups,
                )
            ]
            value, family = _alternate(groups, family, bool(likelihood.n_estimated))
    except _NoMaximum as reason:
        blank = [(group.mean * np.nan, group.covariance * np.nan) for group in problem.sample.groups]
        return Reference(blank, math.nan, family, str(reason))
    return Reference([group.reported() for group in groups], -value, family)


def _alternate(groups: Sequence["_Group"], family: Mixture, estimated: bool) -> tuple[float, Mixture]:
    """The tails and the common scale are nearly orthogonal to all else, so few rounds are needed."""
    previous, factor = math.inf, 1.0
    for round_ in range(_ROUNDS):
        terms = [group.fit(family, factor) for group in groups]
        value = math.fsum(own.value for own in terms)
        if not estimated or previous - value < 10 * _TOLERANCE:
            return value, family
        previous, (family, factor) = value, fit_tails(family if round_ else type(family)(), terms)
    raise _NoMaximum("the parameters of its family did not converge")


class _Group:
    """Its parameters are a flat table: the location, with the scale matrix below it."""

    def __init__(
        self,
        group: GroupSample,
        anchored: GroupSample,
        implied: Implied,
        fixed: np.ndarray,
        related: Sequence[str] | None,
    ) -> None:
        """A baseline names the variables that are `related`; in the saturated model all are."""
        self.group, self.anchored, self.baseline = group, anchored, related is not None
        if not self.baseline and (pairs := group.unobserved_pairs()):
            raise _NoMaximum(f"{pairs[0][0]} and {pairs[0][1]} are never observed together{in_group(group.label)}")
        self.x, self.y = fixed, np.delete(np.arange(len(group.names)), fixed)
        among = np.array([related is None or group.names[k] in related for k in self.y])
        self.kept = np.outer(among, among) | np.eye(len(among), dtype=bool)
        mean = implied.mean if len(implied.ram.intercepts.rows) else group.mean
        self.anchor = (mean, implied.covariance)
        self.parameters = self._restrict(mean, implied.covariance, self.anchor)

    def fit(self, family: Mixture, factor: float) -> MixtureTerms:
        def evaluate(parameters: np.ndarray) -> MixtureTerms | None:
            return mixture_terms(self.group, *self._unpack(parameters), self.x, family)

        start = self._restrict(*self._unpack(self.parameters), self.anchor, factor)
        deviation = np.sqrt(self._unpack(start)[1].diagonal())
        if (terms := evaluate(start)) is not None:
            descent = Descent(
                evaluate, self._update, start, terms, np.outer(np.append(1, deviation), deviation).ravel()
            )
            converged = descent.run(_TOLERANCE, _ITERATIONS)
            self.parameters, terms = descent.parameters, descent.point
        mean, scale = self._unpack(self.parameters)
        if terms is not None and (reason := collapse(self.anchored, mean, scale, self.x, terms)):
            raise _NoMaximum(reason)
        if terms is None or np.linalg.eigvalsh(scale / np.outer(deviation, deviation))[0] < 1e-13:
            raise _NoMaximum(f"its scale matrix becomes singular{in_group(self.group.label)}")
        if not converged:
            raise _NoMaximum(f"its EM algorithm did not converge{in_group(self.group.label)}")
        return terms

    def reported(self) -> tuple[np.ndarray, np.ndarray]:
        """With the sample's moments for fixed covariates, as the model's implied moments have."""
        return self._unpack(self._restrict(*self._unpack(self.parameters), (self.group.mean, self.group.covariance)))

    def _unpack(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        table = parameters.reshape(-1, len(self.group.names))
        return table[0], table[1:]

    def _update(self, parameters: np.ndarray, terms: MixtureTerms) -> np.ndarray:
        mean, scale = self._unpack(parameters)
        total = terms.total_weight
        move = -scale @ terms.by_mean / total
        scatter = scale - (2 * scale @ terms.by_covariance @ scale + total * np.outer(move, move)) / self.group.size
        return self._restrict(mean + move, (scatter + scatter.T) / 2, self.anchor)

    def _restrict(
        self, mean: np.ndarray, scale: np.ndarray, anchor: tuple[np.ndarray, np.ndarray], factor: float = 1.0
    ) -> np.ndarray:
        """Keeps the regression on the covariates, multiplies its residual scale, and gives them `anchor`'s moments."""
        x, y = self.x, self.y
        slopes = np.zeros((len(mean), len(x)))
        slopes[x] = np.eye(len(x))
        if len(x) and not self.baseline:
            units = np.sqrt(scale.diagonal()[x])[:, None]
            among = scale[np.ix_(x, x)] / units / units.T
            slopes[y] = (np.linalg.lstsq(among, scale[np.ix_(x, y)] / units, rcond=None)[0] / units).T
        residual = scale[np.ix_(y, y)] - slopes[y] @ scale[np.ix_(x, y)]
        result = slopes @ anchor[1][np.ix_(x, x)] @ slopes.T
        result[np.ix_(y, y)] += factor * residual * self.kept
        return np.append(mean + slopes @ (anchor[0][x] - mean[x]), result)
