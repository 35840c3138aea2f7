"""The one way in which a function is compiled. Importing this module imports Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(*liberties: str) -> Callable[[Function], Function]:
    """A decorator: cached on disk, and free of the GIL. `liberties` are LLVM's fast-math flags.

    Never "nnan" or "ninf", since kernels mark failure by NaN and infinity.
    """
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": set(liberties) or False, "no_cfunc_wrapper": True}
    return cast(Any, njit(cache=True, nogil=True, **options))


kernel = compiled("reassoc", "contract")  # sums may be reordered, so that they vectorize
exact_kernel = compiled()  # for differences of nearly equal numbers
fast_kernel = compiled("reassoc", "contract", "arcp", "nsz")  # may also multiply by a reciprocal
