"""Rank-normalized R-hat and effective sample sizes (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021)."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

_FIRST_LAGS = 80  # most sequences end by then, and the transforms are half as long
_BATCH_CELLS = 2**17  # small enough to stay in the cache


class Diagnostics(NamedTuple):
    rhat: np.ndarray
    ess_bulk: np.ndarray
    ess_tail: np.ndarray


def diagnose(draws: np.ndarray, threads: int = 1) -> Diagnostics:
    """Of draws by chain, draw and quantity. NaN for what is constant or not finite, and for under four draws."""
    chains, length, count = draws.shape
    result = np.full((3, count), np.nan)
    if length >= 4:
        size = chains * (length // 2) * 2
        scores = ndtri((np.arange(2, 2 * size + 1) / 2 - 0.375) / (size + 0.25))  # of ranks 1, 1.5, 2, …
        usable, batch = np.flatnonzero(varies(draws)), max(_BATCH_CELLS // size, 1)

        def fill(first: int) -> None:
            columns = usable[first : first + batch]
            result[:, columns] = _diagnose(np.ascontiguousarray(draws[:, :, columns].transpose(2, 0, 1)), scores)

        with ThreadPoolExecutor(threads) as pool:
            list((pool.map if threads > 1 else map)(fill, range(0, len(usable), batch)))
    return Diagnostics(*result)


def varies(draws: np.ndarray) -> np.ndarray:
    """Which quantities are finite, and differ between draws by more than rounding."""
    low, high = draws.min(axis=(0, 1)), draws.max(axis=(0, 1))
    with np.errstate(invalid="ignore"):
        return high - low > 1e-13 * np.maximum(np.abs(low), np.abs(high))


def _diagnose(draws: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    half = draws.shape[2] // 2
    split = np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)
    count, size = len(split), split[0].size
    firsts = size * np.arange(count)[:, None]
    order = np.argsort(split.reshape(count, size)) + firsts
    ordered = split.take(order)
    bulk = _normal_scores(ordered, order, scores).reshape(split.shape)
    # The distances from the median are two sorted runs, which a stable sort merges in one pass.
    outward = np.hstack([order[:, size // 2 - 1 :: -1], order[:, size // 2 :]])
    distances = np.abs(split.take(outward) - ordered[:, size // 2 - 1 : size // 2 + 1].mean(axis=1, keepdims=True))
    merged = np.argsort(distances, kind="stable") + firsts
    folded = _normal_scores(distances.take(merged), outward.take(merged), scores).reshape(split.shape)
    if draws.shape[2] % 2:
        ordered = np.sort(draws.reshape(len(draws), -1))
    with np.errstate(all="ignore"):
        tails = [_ess((split <= _quantile(ordered, p)[:, None, None]).astype(float)) for p in (0.05, 0.95)]
        return np.fmax(_rhat(bulk), _rhat(folded)), _ess(bulk), np.minimum(*tails)


def _quantile(ordered: np.ndarray, probability: float) -> np.ndarray:
    below, part = divmod(probability * (ordered.shape[1] - 1), 1)
    low, high = ordered[:, int(below)], ordered[:, int(below) + 1]
    return low + part * (high - low)


def _normal_scores(ordered: np.ndarray, order: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Of each quantity's sorted draws, put back at their flat positions `order`. Ties share their mean rank."""
    size, flat = ordered.shape[1], ordered.ravel()
    ranked = np.tile(scores[::2], len(ordered))
    tied = np.flatnonzero(flat[1:] == flat[:-1])  # with the next
    tied = tied[(tied + 1) % size > 0]
    begins = np.diff(tied, prepend=-2) > 1
    shared = scores[tied[begins] % size + tied[np.roll(begins, -1)] % size + 1]
    ranked[tied] = ranked[tied + 1] = shared[np.cumsum(begins) - 1]
    result = np.empty(len(flat))
    result[order.ravel()] = ranked
    return result


def _rhat(draws: np.ndarray) -> np.ndarray:
    between, within = draws.mean(axis=2).var(axis=1, ddof=1), draws.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + 1 - 1 / draws.shape[2])


def _ess(draws: np.ndarray, lags: int = _FIRST_LAGS) -> np.ndarray:
    """Geyer's initial monotone sequence, on autocorrelations that are pooled over the chains."""
    from scipy import fft  # slow to import, and only samplers need it

    count, chains, length = draws.shape
    lags = min(lags, length)
    means = draws.mean(axis=2, keepdims=True)
    padded = fft.next_fast_len(length + lags, real=True)
    spectrum = fft.rfft(draws - means, padded)
    autocovariance = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), padded)[:, :lags] / length
    variance = autocovariance[:, :1] + means.var(axis=1, ddof=1)
    correlation = 1 - (autocovariance[:, :1] * length / (length - 1) - autocovariance) / variance
    correlation[:, 0] = 1
    most = max((lags - 3) // 2, 0)
    pairs = correlation[:, : 2 * most + 2].reshape(count, -1, 2).sum(axis=2)
    kept = np.logical_and.accumulate(pairs[:, :most] > 0, axis=1)
    each, end = np.arange(count), kept.sum(axis=1)
    last = correlation[each, 2 * end]
    time = 2 * (np.minimum.accumulate(pairs[:, :most], axis=1) * kept).sum(axis=1) - 1
    time += np.where((last > 0) | (pairs[each, end] >= 0), last, 0)
    size = chains * length
    result = np.where(variance[:, 0] > 0, size / np.maximum(time, 1 / np.log10(size)), size)
    if lags < length and (unfinished := end == most).any():
        result[unfinished] = _ess(draws[unfinished], length)
    return result
