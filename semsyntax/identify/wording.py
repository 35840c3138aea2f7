"""Small pieces of English."""

from collections.abc import Iterable, Sequence

from semsyntax.ir.table import Row

WIDTH = 100


def listed(words: Iterable[object], conjunction: str = "and", most: int = 8) -> str:
    items = list(dict.fromkeys(map(str, words)))
    if len(items) > most + 1:
        items[most:] = [f"{len(items) - most} more"]
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else "".join(items)


def quoted(rows: Iterable[Row], conjunction: str = "and") -> str:
    return listed((f"`{row.name}`" for row in rows), conjunction)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def agreeing(items: Sequence[object], singular: str, plural: str) -> str:
    return singular if len(set(map(str, items))) == 1 else plural


def in_groups(groups: Iterable[int], n_groups: int) -> str:
    """ " in group 2", or nothing where that is every group."""
    numbers = sorted(set(groups))
    return "" if len(numbers) == n_groups else f" in {agreeing(numbers, 'group', 'groups')} {listed(numbers)}"
