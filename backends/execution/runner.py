"""The one place that runs batches of sources."""

import contextlib
import functools
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution import dask_cluster
from semiring.backends.execution.cores import available_cores, thread_limit
from semiring.backends.execution.fork_safety import guard_forks
from semiring.backends.execution.threads import map_on_threads
from semiring.backends.execution.tree_sum import tree_sum
from semiring.errors import InputError, TooLargeError
from semiring.hints import argument
from semiring.scalars import check_int

Progress = bool | Callable[[int, int], object] | None
Job = Callable[[Array], Any]


@dataclass(frozen=True)
class Runner:
    """Runs a job on each batch of sources. Results do not depend on the workers or the cluster.

    A job is `concurrent` if it releases the GIL. Others run in the calling thread, which Ctrl-C stops.
    """

    workers: int | None = None
    progress: Progress = None
    client: Any = None

    def __post_init__(self) -> None:
        guard_forks()
        if self.workers is not None:
            object.__setattr__(self, "workers", check_int(self.workers, "workers", 1))
        is_flag = self.progress is None or (np.isscalar(self.progress) and self.progress in (True, False))
        if not (is_flag or callable(self.progress)):
            raise InputError(
                argument("progress", wording="progress")
                + f" must be True or a function of (done, total), not {self.progress!r}"
            )
        blocking = hasattr(self.client, "nthreads") and not self.client.asynchronous
        if self.client is not None and not blocking:
            raise InputError(
                argument("client", wording="client")
                + f" must be a synchronous dask.distributed.Client, not {self.client!r}"
            )

    @property
    def threads(self) -> int:
        return self.workers or available_cores()

    def limiting(self) -> contextlib.AbstractContextManager[None]:
        """Keep the matrix products in a block to `workers` threads."""
        return thread_limit(self.workers)

    def map(
        self,
        job: Job,
        batches: Sequence[Array],
        concurrent: bool,
        largest_group: int = 1,
        brief: bool = False,
    ) -> Generator[Any, None, None]:
        """Yield the result of `job` on each batch in order. Only a bounded number wait to be read.

        A cluster's worker returns at most `largest_group` results at a time.
        `map_on_threads` explains `brief`.
        """
        job = functools.partial(_within_limit, self.workers, job)
        if self.client is not None:
            results = dask_cluster.map_on_cluster(self.client, job, batches, largest_group)
        elif concurrent:
            results = map_on_threads(job, batches, self.threads if len(batches) > 1 else 1, brief=brief)
        else:
            results = (job(batch) for batch in batches)
        with contextlib.closing(results), self.reporting(sum(map(len, batches))) as advance:
            try:
                for batch, result in zip(batches, results, strict=True):
                    advance(len(batch))
                    yield result
            except TooLargeError:
                raise
            except MemoryError as error:
                raise TooLargeError(
                    "the memory ran out during a batch of sources; pass fewer "
                    + argument("sources")
                    + ", stream blocks of them, or allow the process more memory"
                ) from error

    def sum(self, job: Job, batches: Sequence[Array], concurrent: bool, brief: bool = False) -> Any:
        """Return the sum of the results of `job` on the batches, added in the fixed order of `tree_sum`."""
        if self.client is None:
            with contextlib.closing(self.map(job, batches, concurrent, brief=brief)) as results:
                return tree_sum(results)
        with self.reporting(sum(map(len, batches))) as advance:
            return dask_cluster.sum_on_cluster(
                self.client, job, batches, lambda done: advance(sum(map(len, done)))
            )

    @contextlib.contextmanager
    def reporting(self, total: int, unit: str = "sources") -> Iterator[Callable[[int], object]]:
        """Report progress in a block, which gets a function to call with each number of units finished."""
        if self.progress is True:
            from tqdm import tqdm

            with tqdm(total=total, unit=f" {unit}") as bar:
                yield bar.update
            return
        done = 0

        def advance(sources: int) -> None:
            nonlocal done
            done += sources
            if callable(self.progress):
                self.progress(done, total)

        yield advance


def _within_limit(workers: int | None, job: Job, batch: Array) -> Any:
    with thread_limit(workers):
        return job(batch)
