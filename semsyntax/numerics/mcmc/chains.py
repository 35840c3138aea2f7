"""Runs Markov chains on threads. A chain owns its state and its generator, so `n_jobs` changes no draw."""

import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from semsyntax.compiler.settings import Settings
from semsyntax.numerics.chunks import thread_count

CHAIN_OPTIONS = dict.fromkeys(("draws", "warmup", "chains", "thin"))
_CHUNK_SECONDS = 0.1

# Runs the iterations from `first` up to `last` of one chain. Its draws must not depend on how a range is cut.
Advance = Callable[[int, int], object]


@dataclass(frozen=True)
class Schedule:
    """Each chain runs `warmup` iterations, then keeps the last of every `thin` until it has `draws`."""

    draws: int
    warmup: int
    chains: int
    thin: int
    seed: int  # drawn afresh if the user gave none

    @classmethod
    def of(cls, settings: Settings, draws: int, warmup: int, chains: int = 4, thin: int = 1) -> "Schedule":
        """The user's options, with a sampler's defaults for the rest."""
        return cls(
            int(settings.draws or draws),
            int(warmup if settings.warmup is None else settings.warmup),
            int(settings.chains or chains),
            int(settings.thin or thin),
            int(np.random.default_rng().integers(2**32) if settings.seed is None else settings.seed),
        )

    @property
    def iterations(self) -> int:
        return self.warmup + self.draws * self.thin

    def generators(self) -> list[np.random.Generator]:
        """One for each chain."""
        return np.random.default_rng(self.seed).spawn(self.chains)


def run_chains(chains: Sequence[Advance], schedule: Schedule, settings: Settings) -> None:
    """Takes every chain through all its iterations."""
    with chain_runner(schedule, settings) as run:
        run(chains, 0, schedule.iterations)


@contextmanager
def chain_runner(schedule: Schedule, settings: Settings) -> Iterator[Callable[[Sequence[Advance], int, int], None]]:
    """For a sampler that works in stages: `run(chains, first, last)` returns when all chains have reached `last`."""
    from tqdm import tqdm

    workers = min(schedule.chains, thread_count(settings.n_jobs))
    shown = _on_terminal() if settings.progress is None else settings.progress
    stop, lock = threading.Event(), threading.Lock()
    bar = tqdm(total=schedule.chains * schedule.iterations, desc="Sampling", leave=False) if shown else None

    def work(advance: Advance, first: int, last: int) -> None:
        """In short chunks, since compiled code cannot be interrupted."""
        size = 1
        while first < last and not stop.is_set():
            size, began = min(size, last - first), time.perf_counter()
            advance(first, first + size)
            first += size
            if bar is not None:
                with lock:
                    bar.update(size)
            size = int(size * min(4.0, _CHUNK_SECONDS / (time.perf_counter() - began + 1e-9))) or 1

    def run(chains: Sequence[Advance], first: int, last: int) -> None:
        pending = {pool.submit(work, chain, first, last) for chain in chains}
        while pending:
            done, pending = wait(pending, _CHUNK_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()

    pool = ThreadPoolExecutor(workers, "semsyntax-chain")
    try:
        yield run
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
        if bar is not None:
            bar.close()


def _on_terminal() -> bool:
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
