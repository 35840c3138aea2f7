"""Keeps BLAS to one thread: on small matrices its threads cost more than they save, and they fight our own."""

import threading
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded before the controller looks for it)
from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


class _Limit:
    """It is process-wide, so the last of several concurrent fits lifts it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._former: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._former = [(own, count) for own in _libraries() if (count := own.num_threads) != 1]
                for library, _ in self._former:
                    library.set_num_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for library, count in self._former:
                    library.set_num_threads(count)


_limit = _Limit()


def single_threaded_blas() -> _Limit:
    return _limit
