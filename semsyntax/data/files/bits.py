"""Sets of positions in a block of text, 64 to a word, so that counting separators costs less than parsing them."""

import numpy as np

_ONE, _LAST = np.uint64(1), np.uint64(63)


def packed(mask: np.ndarray) -> np.ndarray:
    """With room for the position after the last."""
    words = np.zeros(len(mask) // 64 + 1, "<u8")
    words.view(np.uint8)[: (len(mask) + 7) // 8] = np.packbits(mask, bitorder="little")
    return words


def toggled(words: np.ndarray, positions: np.ndarray) -> np.ndarray:
    result = words.copy()
    np.bitwise_xor.at(result, positions >> 6, _ONE << (positions & 63).astype(np.uint64))
    return result


def count_before(words: np.ndarray, positions: np.ndarray) -> np.ndarray:
    within = words[positions >> 6] & ((_ONE << (positions & 63).astype(np.uint64)) - _ONE)
    return _totals(words)[positions >> 6] + np.bitwise_count(within)


def nth(words: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """The position of the member that has so many before it."""
    totals = _totals(words)
    index = np.searchsorted(totals, ranks, side="right") - 1
    word, rest, offset = words[index], ranks - totals[index], np.zeros(ranks.shape, np.uint64)
    for width in map(np.uint64, (32, 16, 8, 4, 2, 1)):
        below = np.bitwise_count((word >> offset) & ((_ONE << width) - _ONE))
        beyond = rest >= below
        rest, offset = rest - below * beyond, offset + width * beyond
    return 64 * index + offset.astype(np.int64)


def enclosed(words: np.ndarray) -> np.ndarray:
    """The positions from the first member up to the second, from the third up to the fourth, and so on."""
    parity = words.copy()
    for width in map(np.uint64, (1, 2, 4, 8, 16, 32)):
        parity ^= parity << width
    return np.where(_totals(words)[:-1] & 1, ~parity, parity)


def following(words: np.ndarray) -> np.ndarray:
    """The position after each member, and the very first."""
    return words << _ONE | np.append(_ONE, words[:-1] >> _LAST)


def preceding(words: np.ndarray) -> np.ndarray:
    return words >> _ONE | np.append(words[1:] << _LAST, np.uint64(0))


def _totals(words: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(np.bitwise_count(words), dtype=np.int64))
