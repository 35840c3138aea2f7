"""Numbers as files spell them: decimal points or commas, with or without marks between thousands."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

_PLAIN = {
    mark: re.compile(rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)
    for mark in ".,"
}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '’\xa0\u202f\u2009])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d+)?")
    for mark, other in (".,", ",.")
}
_NEUTRAL = re.compile(r"-?\d+e-\d+")
_TYPOGRAPHY = str.maketrans("−–－．０１２３４５６７８９", "---.0123456789")
# 1.234 and 1,234 are a little over one, or over a thousand.
AMBIGUOUS = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}")


def plain_spelling(cell: str, mark: str) -> str | None:
    """`cell` as Python spells it, if it is a number with the decimal mark `mark`."""
    if not cell.isascii():
        cell = cell.translate(_TYPOGRAPHY)
    if _NEUTRAL.fullmatch(cell):
        return repr(float(cell))
    if _PLAIN[mark].fullmatch(cell):
        return cell.replace(mark, ".")
    grouped = _GROUPED[mark].fullmatch(cell)
    return cell.replace(grouped[1], "").replace(mark, ".") if grouped else None


def is_number(cell: str) -> bool:
    if not cell[-1:].isdigit():
        return False
    return (cell.isascii() and cell.replace(".", "", 1).isdigit()) or any(plain_spelling(cell, m) for m in ".,")


def readings(cell: str) -> list[float]:
    """The numbers that `cell` may be, under either decimal mark."""
    return [float(plain) for mark in ".," if (plain := plain_spelling(cell, mark))]


def count_marks(cells: Iterable[str]) -> Counter[str]:
    """How many cells can be read with one decimal mark only."""
    marks: Counter[str] = Counter()
    for cell in cells:
        if ("." in cell or "," in cell) and len(fitting := [m for m in ".," if plain_spelling(cell, m)]) == 1:
            marks[fitting[0]] += 1
    return marks


def neutral_spelling(number: float) -> str:
    """The exact number without a decimal mark (1.25 is 125e-2), so that no choice of mark can misread it."""
    if float(number).is_integer():
        return str(int(number))
    sign, digits, exponent = Decimal(repr(number)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}" if isinstance(exponent, int) else repr(number)
