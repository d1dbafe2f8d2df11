"""Tasks on a `dask.distributed` cluster."""

import contextlib
import operator
import pickle
import uuid
import warnings
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

from semiring.backends.execution.tree_sum import tree_sum

Job = Callable[[Any], Any]

_TRIPS_PER_THREAD = 16


def map_on_cluster(
    client: Any, job: Job, tasks: Sequence[Any], largest_group: int
) -> Generator[Any, None, None]:
    """The results in order. A worker returns at most `largest_group` of them at a time."""
    with contextlib.closing(_Submissions(client, job)) as run:
        for future in run.in_flight(_run_all, tasks, min(largest_group, run.group_size(len(tasks)))):
            yield from future.result()


def sum_on_cluster(
    client: Any, job: Job, tasks: Sequence[Any], done: Callable[[Sequence[Any]], object]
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


def _run_all(job: Job, tasks: Sequence[Any]) -> list[Any]:
    return [job(task) for task in tasks]


def _sum_all(job: Job, tasks: Sequence[Any]) -> Any:
    return tree_sum(map(job, tasks))


class _Submissions:
    """The futures of one job. The job holds the graph, and travels once to each worker."""

    def __init__(self, client: Any, job: Job) -> None:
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
