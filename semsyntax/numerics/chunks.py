"""Runs a kernel over the patterns on several threads.

The chunks depend on the work alone and are summed in order, so no result depends on the number of threads. The threads
end with each call: there is no pool for a fork to break.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")

CHUNK_WORK = 2e6  # multiplications: about a millisecond, ten times what it takes to start a thread
_MOST_CHUNKS = 8
_n_jobs: ContextVar[int | None] = ContextVar("n_jobs", default=None)


@contextmanager
def kernel_threads(n_jobs: int | None) -> Iterator[None]:
    """Within the block, kernels use this many threads; -1 is all cores. None keeps the setting around it."""
    token = _n_jobs.set(_n_jobs.get() if n_jobs is None else n_jobs)
    try:
        yield
    finally:
        _n_jobs.reset(token)


def thread_count(n_jobs: int | None) -> int:
    """By default all cores, within OMP_NUM_THREADS, by which joblib and schedulers share cores among processes."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if n_jobs is None:
        limit = os.environ.get("OMP_NUM_THREADS", "")
        n_jobs = min(int(limit), cores) if limit.isdecimal() else cores
    return max(cores + 1 + n_jobs if n_jobs < 0 else n_jobs, 1)


def split(work: np.ndarray, overhead: float = 0.0) -> list[tuple[int, int]]:
    """Ranges of patterns with about equal `work`. `overhead` is what each chunk costs, whatever its length."""
    total = np.cumsum(work, dtype=float)
    count = _MOST_CHUNKS
    while count > 1 and total[-1] < count * max(CHUNK_WORK, 10 * overhead):
        count //= 2
    cuts = sorted({0, *np.searchsorted(total, total[-1] * np.arange(1, count) / count).tolist(), len(work)})
    return list(zip(cuts, cuts[1:]))


def over_chunks(kernel: Callable[[int, int], Result], chunks: list[tuple[int, int]]) -> list[Result]:
    threads = min(thread_count(_n_jobs.get()), len(chunks)) if len(chunks) > 1 else 1
    if threads == 1:
        return [kernel(*chunk) for chunk in chunks]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(kernel, *zip(*chunks)))


def sum_over_chunks(kernel: Callable[[int, int], tuple[Any, ...]], chunks: list[tuple[int, int]]) -> list[Any]:
    """For a kernel that returns several sums."""
    return [sum(others, first) for first, *others in zip(*over_chunks(kernel, chunks))]
