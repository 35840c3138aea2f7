"""The model text that an exploratory analysis stands for."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import combinations
from typing import Any

from semsyntax.errors import SpecificationError, counted, listed
from semsyntax.ir.options import require_count, require_flag
from semsyntax.syntax.printer import print_name


def efa_text(items: Iterable[str], factors: int, *, triangular: bool = False) -> str:
    """The text of an exploratory model, as an `efa()` block.

    Parameters
    ----------
    items : list of str
        The items' names.
    factors : int
        The number of factors.
    triangular : bool
        Write it as a confirmatory model with a triangle of zeros, which any backend takes.

    Examples
    --------
    >>> import semsyntax as ss
    >>> print(ss.efa_text(["a", "b", "c", "d", "e"], 2).strip())
    efa("efa")*f1 + efa("efa")*f2 =~ a + b + c + d + e
    """
    names = read_items(items)
    require_count("factors", factors)
    require_flag("triangular", triangular)
    latent = factor_names(factors, names)
    if not triangular:
        return block_text(names, latent)
    moments = [f"{name} ~~ 1*{name}\n" for name in latent] + [f"{a} ~~ 0*{b}\n" for a, b in combinations(latent, 2)]
    return triangle_text(names, latent).replace(" =~ ", " =~ NA*") + "".join(moments)


def read_items(items: Any) -> list[str]:
    names = list(items) if isinstance(items, Iterable) and not isinstance(items, str | set | frozenset) else []
    if not names:
        raise SpecificationError(f"items takes a list of column names, not {items!r}.")
    for name in names:
        if not isinstance(name, str) or not name or set(name) & set("`\r\n"):
            raise SpecificationError(f"An item's name is text without backticks or line breaks. Rename {name!r}.")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise SpecificationError(f"The items list {listed(twice)} more than once.")
    return names


def factor_names(count: int, taken: Collection[Any]) -> list[str]:
    """f1, f2, …, unless the data have such columns."""
    prefix = "f"
    while any(f"{prefix}{k + 1}" in taken for k in range(count)):
        prefix = "factor" if prefix == "f" else prefix + "_"
    return [f"{prefix}{k + 1}" for k in range(count)]


def block_text(items: Sequence[str], factors: Sequence[str]) -> str:
    _require_enough(items, factors)
    return " + ".join(f'efa("efa")*{name}' for name in factors) + f" =~ {_sum(items)}\n"


def triangle_text(items: Sequence[str], factors: Sequence[str]) -> str:
    """Factor k has no loading on the items before the k-th."""
    _require_enough(items, factors)
    return "".join(f"{name} =~ {_sum(items[k:])}\n" for k, name in enumerate(factors))


def later_covariances_text(factors: Sequence[str], n_groups: int) -> str:
    """With shared loadings, only the first group's factors are uncorrelated."""
    return "".join(f"{a} ~~ c(0{', NA' * (n_groups - 1)})*{b}\n" for a, b in combinations(factors, 2))


def floors_text(items: Sequence[str]) -> str:
    return "".join(f"{name} ~~ lower(0)*{name}\n" for name in map(print_name, items))


def _sum(items: Sequence[str]) -> str:
    return " + ".join(map(print_name, items))


def _require_enough(items: Sequence[str], factors: Sequence[str]) -> None:
    if len(items) <= len(factors):
        raise SpecificationError(f"{counted(len(items), 'item')} cannot measure {counted(len(factors), 'factor')}.")
