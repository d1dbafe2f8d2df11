"""Work on short-lived threads, while the calling thread stays free to notice Ctrl-C.

No pool outlives a call, so a forked child inherits nothing half-alive.
"""

import contextlib
import contextvars
import functools
import gc
import importlib
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

from semiring.backends.execution.fork_safety import guard_forks
from semiring.backends.execution.memory import threads_that_fit
from semiring.errors import TooLargeError

Task = TypeVar("Task")
Result = TypeVar("Result")

BRIEF = 1 << 19
"""A compiled pass over fewer entries than this is short enough to run on the calling thread."""

may_compile = contextvars.ContextVar("may_compile", default=True)
"""Whether the job pays for compiling a kernel that is missing. Its threads inherit this."""

_worker = threading.local()


class _Abandoned(BaseException):
    """Ends a task whose result nobody will read. Like `KeyboardInterrupt`, it passes any fallback."""


def stop_if_abandoned() -> None:
    """End this thread's task if its caller has left, as after Ctrl-C. Call this between kernels."""
    if hasattr(_worker, "is_abandoned") and _worker.is_abandoned():
        raise _Abandoned


def map_on_threads(
    job: Callable[[Task], Result], tasks: Sequence[Task], workers: int, *, brief: bool = False
) -> Generator[Result, None, None]:
    """Yield `job(task)` for each task in order. Workers run at most three tasks each ahead of the reader.

    Compiled code does not notice Ctrl-C, so normally the calling thread only waits. If the job's compiled
    steps are `brief`, then waiting for one is harmless, and the calling thread is one of the workers.

    Fewer threads run if the system has no room for them all. If a task runs out of memory, the tasks not yet
    read are run again on half as many threads, so a job must be safe to repeat.
    """
    delivered, workers = 0, threads_that_fit(min(workers, len(tasks)))
    if brief and workers <= 1:
        yield from map(job, tasks)
        return
    while True:
        try:
            with contextlib.closing(_map_once(job, tasks[delivered:], workers, brief)) as results:
                for result in results:
                    delivered += 1
                    yield result
        except MemoryError as error:
            if workers <= 1 or isinstance(error, TooLargeError):
                raise
            workers //= 2
        else:
            return
        gc.collect()  # the traceback keeps the failed task's arrays in a reference cycle


def _map_once(
    job: Callable[[Task], Result], tasks: Sequence[Task], workers: int, brief: bool
) -> Generator[Result, None, None]:
    """Make one attempt at the tasks, with a fixed number of workers.

    Tasks are `claimed` and `delivered` in order, so two counters describe them. A result waits in `finished`
    until its turn.
    """
    changed = threading.Condition()
    finished: dict[int, tuple[Any, BaseException | None]] = {}
    claimed = delivered = 0
    stopped = False
    threads: list[threading.Thread] = []
    caller_may_compile = may_compile.get()

    def work() -> None:
        nonlocal claimed
        may_compile.set(caller_may_compile)
        _worker.is_abandoned = lambda: stopped
        while True:
            with changed:
                while not stopped and claimed >= delivered + 3 * workers:
                    changed.wait()
                if stopped or claimed == len(tasks):
                    return
                index, claimed = claimed, claimed + 1
            outcome: tuple[Any, BaseException | None]
            try:
                outcome = job(tasks[index]), None
            except BaseException as error:
                outcome = None, error
            with changed:
                finished[index] = outcome
                changed.notify_all()

    def claim_while_waiting() -> int | None:
        nonlocal claimed
        with changed:
            while delivered not in finished:
                if (brief or not threads) and claimed < min(len(tasks), delivered + 3 * workers):
                    claimed += 1
                    return claimed - 1
                changed.wait(0.2)  # on Windows a wait without a time limit ignores Ctrl-C
        return None

    def stop() -> None:
        nonlocal stopped
        with changed:
            stopped = True
            changed.notify_all()

    try:
        threads += _start_threads(work, workers - 1 if brief else workers)
        while delivered < len(tasks):
            while (index := claim_while_waiting()) is not None:
                finished[index] = job(tasks[index]), None
            with changed:
                result, error = finished.pop(delivered)
                delivered += 1
                changed.notify_all()
            if error is not None:
                raise error
            yield result
    except MemoryError as error:
        if not isinstance(error, TooLargeError):
            stop()
            for thread in threads:  # the tasks under way hold the memory that another attempt needs
                while thread.is_alive():
                    thread.join(0.2)
            finished.clear()
        raise
    finally:
        stop()  # a task under way goes on until it ends or calls `stop_if_abandoned`


def _start_threads(work: Callable[[], None], count: int) -> list[threading.Thread]:
    """Start `count` threads, or as many as the system's limits on memory and on processes allow."""
    threads = []
    with contextlib.suppress(RuntimeError):
        for _ in range(count):
            thread = threading.Thread(target=work, daemon=True, name="semiring")
            thread.start()
            threads.append(thread)
    return threads


def interruptibly(job: Callable[[], Result], *, brief: bool = False) -> Result:
    """Run compiled code, or the compiler, without making Ctrl-C wait for it unless it is `brief`."""
    if brief:
        return job()
    (result,) = map_on_threads(lambda _: job(), [None], 1)
    return result


def import_off_main_thread(module: str) -> Any:
    """Import a module on another thread, since Ctrl-C during Numba's import would break it for good."""
    guard_forks()
    if module in sys.modules:
        return importlib.import_module(module)  # this waits if another thread is still importing it
    return interruptibly(functools.partial(importlib.import_module, module))
