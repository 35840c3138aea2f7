"""Given the other responses a factor or a response is normal, so its posterior is a mixture over the snapshots."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Mixture:
    means: np.ndarray  # snapshots by rows
    deviations: np.ndarray  # snapshots by 1

    @property
    def mean(self) -> np.ndarray:
        return self.means.mean(axis=0)

    @property
    def deviation(self) -> np.ndarray:
        return np.sqrt(self.means.var(axis=0) + (self.deviations**2).mean())

    def below(self, cuts: np.ndarray) -> np.ndarray:
        """Rows by cuts: the probability under each. `cuts` is snapshots by cuts."""
        total = np.zeros((self.means.shape[1], cuts.shape[1]))
        for means, deviation, own in zip(self.means, self.deviations, cuts):
            total += ndtr((own - means[:, None]) / deviation)
        return total / len(cuts)

    def quantile(self, probability: float) -> np.ndarray:
        """By Newton's method within a bracket."""
        if not self.deviations.all():
            return np.quantile(self.means, probability, axis=0)
        each = self.means + ndtri(probability) * self.deviations
        low, high = each.min(axis=0), each.max(axis=0)
        point = np.clip(self.mean + ndtri(probability) * self.deviation, low, high)
        for _ in range(_MOST_STEPS):
            scores = (point - self.means) / self.deviations
            excess = ndtr(scores).mean(axis=0) - probability
            if (settled := np.abs(excess) < 1e-4 * min(probability, 1 - probability)).all():
                break
            low, high = np.where(excess < 0, point, low), np.where(excess < 0, high, point)
            with np.errstate(all="ignore"):
                step = point - excess * np.sqrt(2 * np.pi) / (np.exp(-(scores**2) / 2) / self.deviations).mean(axis=0)
            point = np.where(settled, point, np.where((low < step) & (step < high), step, (low + high) / 2))
        return point
