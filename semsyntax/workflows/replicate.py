"""Runs replications through joblib. Each has its own seed, so the results do not depend on how they are spread."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from semsyntax.errors import SemsyntaxError, silenced
from semsyntax.numerics.threads import single_threaded_blas

Outcome = TypeVar("Outcome")
Job = TypeVar("Job")


@dataclass(frozen=True)
class Failure:
    reason: str


@dataclass(frozen=True)
class Each(Generic[Job, Outcome]):
    """Makes a task for a batch out of one for a single job. Data that cannot be fitted give a Failure."""

    task: Callable[[Job], Outcome | Failure]

    def __call__(self, jobs: Sequence[Job]) -> list[Outcome | Failure]:
        return [self._attempt(job) for job in jobs]

    def _attempt(self, job: Job) -> Outcome | Failure:
        try:
            return self.task(job)
        except SemsyntaxError as error:
            return Failure(str(error).partition("\n")[0])


def seeds(seed: int | None, count: int, stream: int = 0) -> list[np.random.SeedSequence]:
    return np.random.SeedSequence(seed, spawn_key=(stream,)).spawn(count)


def replicate(
    task: Callable[[Sequence[Job]], list[Outcome]],
    jobs: Sequence[Job],
    batch: int,
    label: str,
    n_jobs: int | None,
    progress: bool | None,
) -> list[Outcome]:
    """The progress bar shows on a terminal unless `progress` says otherwise."""
    from joblib import Parallel, delayed
    from tqdm import tqdm

    # The task rides in the function, not in its arguments: joblib scatters large arguments over a Dask cluster, where
    # they are lost with the worker that holds them, while a function is sent anew when its job is rescheduled.
    run = delayed(partial(_run_batch, task))
    batches = (run(_Batch(jobs[first : first + batch])) for first in range(0, len(jobs), batch))
    outcomes: list[Outcome] = []
    hidden = None if progress is None else not progress
    with tqdm(total=len(jobs), desc=label, disable=hidden, leave=False) as bar:
        for finished in Parallel(n_jobs=n_jobs, return_as="generator", batch_size=1)(batches):
            outcomes.extend(finished)
            bar.update(len(finished))
    return outcomes


@dataclass(frozen=True)
class _Batch(Generic[Job]):
    """Looks small to Dask however many jobs it holds, and so is not scattered either."""

    jobs: Sequence[Job]


def _run_batch(task: Callable[[Sequence[Job]], list[Outcome]], batch: _Batch[Job]) -> list[Outcome]:
    with single_threaded_blas(), silenced():
        return task(batch.jobs)
