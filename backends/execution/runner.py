"""The one place that runs batches of sources, on threads or on a `dask.distributed` cluster."""

import contextlib
import functools
import operator
import pickle
import uuid
import warnings
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.cores import available_cores, thread_limit
from semiring.backends.execution.fork_safety import guard_forks
from semiring.backends.execution.threads import map_on_threads
from semiring.errors import InputError, TooLargeError
from semiring.hints import argument
from semiring.scalars import check_int

Progress = bool | Callable[[int, int], object] | None
BatchFunction = Callable[[Any], Any]

_TRIPS_PER_THREAD = 16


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
        job: BatchFunction,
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
            results = map_on_cluster(self.client, job, batches, largest_group)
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

    def sum(self, job: BatchFunction, batches: Sequence[Array], concurrent: bool, brief: bool = False) -> Any:
        """Return the sum of the results of `job` on the batches, added in the fixed order of `tree_sum`."""
        if self.client is None:
            with contextlib.closing(self.map(job, batches, concurrent, brief=brief)) as results:
                return tree_sum(results)
        with self.reporting(sum(map(len, batches))) as advance:
            return sum_on_cluster(self.client, job, batches, lambda done: advance(sum(map(len, done))))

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


def _within_limit(workers: int | None, job: BatchFunction, batch: Array) -> Any:
    with thread_limit(workers):
        return job(batch)


def tree_sum(parts: Iterable[Any], add: Callable[[Any, Any], Any] = operator.add) -> Any:
    """Add neighbours, then neighbouring pairs, and so on, holding only log(count) sums at a time.

    Any aligned run of 2^k parts is a subtree. So it can be summed elsewhere first, and floats still come out
    the same to the last bit.
    """
    stack: list[Any] = []
    for count, part in enumerate(parts, start=1):
        while count % 2 == 0:
            part, count = add(stack.pop(), part), count // 2
        stack.append(part)
    total = stack.pop()
    while stack:
        total = add(stack.pop(), total)
    return total


def map_on_cluster(
    client: Any, job: BatchFunction, tasks: Sequence[Any], largest_group: int
) -> Generator[Any, None, None]:
    """The results in order. A worker returns at most `largest_group` of them at a time."""
    with contextlib.closing(_Submissions(client, job)) as run:
        for future in run.in_flight(_run_all, tasks, min(largest_group, run.group_size(len(tasks)))):
            yield from future.result()


def sum_on_cluster(
    client: Any, job: BatchFunction, tasks: Sequence[Any], done: Callable[[Sequence[Any]], object]
) -> Any:
    """Add the results on the cluster, and fetch only the total. `done` is told of each finished group."""
    with contextlib.closing(_Submissions(client, job)) as run:
        group = run.group_size(len(tasks))

        def finished() -> Iterator[Any]:
            for number, future in enumerate(run.in_flight(_sum_all, tasks, group)):
                if error := future.exception():
                    raise error
                done(tasks[number * group : (number + 1) * group])
                yield future

        return tree_sum(finished(), lambda a, b: run.submit(operator.add, a, b)).result()


def _run_all(job: BatchFunction, tasks: Sequence[Any]) -> list[Any]:
    return [job(task) for task in tasks]


def _sum_all(job: BatchFunction, tasks: Sequence[Any]) -> Any:
    return tree_sum(map(job, tasks))


class _Submissions:
    """The futures of one job. The job holds the graph, and travels once to each worker."""

    def __init__(self, client: Any, job: BatchFunction) -> None:
        import cloudpickle

        threads = client.nthreads()
        self._client, self._threads = client, max(1, sum(threads.values()))
        self._live: weakref.WeakSet[Any] = weakref.WeakSet()
        # As a task, unlike scattered data, the job can be rebuilt after the workers that held it have died.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._job = self.submit(pickle.loads, cloudpickle.dumps(job))
        # Dask keeps one copy of a result for each task that waits for it, so it would drop the workers'
        # copies whenever the reader is slow. No worker has this resource, so these tasks wait to the end.
        self._holders = [self.submit(id, self._job, resources={"semiring-hold": 1}) for _ in threads]

    def submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        key = f"semiring-{function.__name__.strip('_')}-{uuid.uuid4().hex}"
        future = self._client.submit(function, *arguments, key=key, **options)
        self._live.add(future)
        return future

    def in_flight(self, function: Callable[..., Any], tasks: Sequence[Any], group: int) -> Iterator[Any]:
        """A future for each group of tasks, in order, submitted only a few ahead of the reader."""
        window: deque[Any] = deque()
        for start in range(0, len(tasks), group):
            window.append(self.submit(function, self._job, list(tasks[start : start + group])))
            if len(window) > 2 * self._threads:
                yield window.popleft()
        while window:
            yield window.popleft()

    def group_size(self, tasks: int) -> int:
        """Return how many tasks to send at once: a power of two, to form a subtree of `tree_sum`."""
        largest = max(tasks // (_TRIPS_PER_THREAD * self._threads), 1)
        return 1 << (largest.bit_length() - 1)

    def close(self) -> None:
        """Free the cluster, even while a traceback keeps the futures alive."""
        for future in list(self._live):
            future.release()
