"""Small pieces of English."""

import re
from collections.abc import Collection, Iterable, Sequence
from textwrap import fill

from semsyntax import errors
from semsyntax.ir.table import Row

WIDTH = 100
NO_BREAK = "\u00a0"


def wrapped(text: str, first: str = "", rest: str = "") -> str:
    """`first` and `rest` start the lines. No line breaks within backticks, or at a no-break space."""
    text = re.sub("`[^`]*`", lambda code: code[0].replace(" ", NO_BREAK), text)
    lines = fill(text, WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)
    return lines.replace(NO_BREAK, " ")


def listed(words: Iterable[object], most: int = 8) -> str:
    """Each word once, however many groups it comes from."""
    return errors.listed(dict.fromkeys(map(str, words)), most)


def quoted(rows: Iterable[Row]) -> str:
    return listed(f"`{row.name}`" for row in rows)


def agreeing(items: Sequence[object], singular: str, plural: str) -> str:
    return singular if len(set(map(str, items))) == 1 else plural


def have(names: Sequence[str]) -> str:
    return f"{listed(names)} {agreeing(names, 'has', 'have')}"


def in_blocks(blocks: Collection[tuple[int, int]], n_groups: int) -> str:
    """Each block is a group and a level. A level is always named."""
    levels: dict[str, list[int]] = {}
    for level in sorted({level for _, level in blocks}):
        levels.setdefault(_in_groups((group for group, own in blocks if own == level), n_groups), []).append(level)
    return " and".join(
        f" at {agreeing(own, 'level', 'levels')} {listed(own)}{groups}" if own[0] else groups
        for groups, own in levels.items()
    )


def _in_groups(groups: Iterable[int], n_groups: int) -> str:
    """The words that name the groups, with a leading space; nothing where that is every group."""
    numbers = sorted(set(groups))
    return "" if len(numbers) == n_groups else f" in {agreeing(numbers, 'group', 'groups')} {listed(numbers)}"
