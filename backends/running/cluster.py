"""Tasks on a `dask.distributed` cluster."""

import contextlib
import operator
import pickle
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import cloudpickle

from semiring.backends.running.summing import tree_sum
from semiring.errors import InputError

_TRIPS_PER_THREAD = 16


def _run_all(job: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
    return [job(task) for task in tasks]


def _sum_all(job: Callable[[Any], Any], tasks: Sequence[Any]) -> Any:
    return tree_sum(map(job, tasks))


class Cluster:
    """One job on a cluster. The job holds the graph, and travels once to each worker."""

    def __init__(self, client: Any, job: Callable[[Any], Any]) -> None:
        if not hasattr(client, "nthreads"):
            raise InputError(f"client must be a dask.distributed.Client, not {client!r}")
        self.client, self.threads = client, max(1, sum(client.nthreads().values()))
        # As a task, unlike scattered data, the job can be rebuilt after the workers that held it have died.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self.job = self._submit(pickle.loads, cloudpickle.dumps(job))

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self.client.submit(
            function, *arguments, key=f"semiring-{function.__name__}-{uuid.uuid4().hex}"
        )

    def _in_flight(
        self, function: Callable[..., Any], tasks: Sequence[Any], group: int
    ) -> Generator[Any, None, None]:
        """A future for each group of tasks, in order, submitted only a few ahead of the reader."""
        window: deque[Any] = deque()
        try:
            for start in range(0, len(tasks), group):
                window.append(self._submit(function, self.job, list(tasks[start : start + group])))
                if len(window) > 2 * self.threads:
                    yield window.popleft()
            while window:
                yield window.popleft()
        finally:
            if window:
                self.client.cancel(list(window))

    def _group_size(self, tasks: int) -> int:
        """A power of two, so that each group is a subtree of `tree_sum`."""
        return 1 << max(0, (tasks // (_TRIPS_PER_THREAD * self.threads)).bit_length() - 1)

    def map(self, tasks: Sequence[Any], largest_group: int) -> Generator[Any, None, None]:
        group = min(largest_group, self._group_size(len(tasks)))
        with contextlib.closing(self._in_flight(_run_all, tasks, group)) as futures:
            for future in futures:
                yield from future.result()

    def sum(self, tasks: Sequence[Any], done: Callable[[Sequence[Any]], None]) -> Any:
        """Only the total comes back: the partial sums are added on the cluster."""
        from distributed import wait

        group = self._group_size(len(tasks))

        def finished(futures: Iterator[Any]) -> Iterator[Any]:
            for number, future in enumerate(futures):
                wait(future)
                if future.status == "error":
                    future.result()
                done(tasks[number * group : (number + 1) * group])
                yield future

        with contextlib.closing(self._in_flight(_sum_all, tasks, group)) as futures:
            return tree_sum(finished(futures), lambda a, b: self._submit(operator.add, a, b)).result()
