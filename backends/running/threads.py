"""Work on short-lived threads, while the calling thread stays free to notice Ctrl-C.

No pool outlives a call, so a forked child inherits nothing half-alive.
"""

import math
import os
import threading
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def available_cores() -> int:
    """The cores that this process may use, a container's quota included."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):  # no control group, or a quota of "max"
        return cores


def map_on_threads(
    job: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Generator[Result, None, None]:
    """The results in order. Threads run at most three tasks each ahead of the reader."""
    changed = threading.Condition()
    finished: dict[int, tuple[Any, BaseException | None]] = {}
    claimed = delivered = 0
    stopped = False

    def work() -> None:
        nonlocal claimed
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

    try:
        for _ in range(min(workers, len(tasks))):
            threading.Thread(target=work, daemon=True, name="semiring").start()
        while delivered < len(tasks):
            with changed:
                while delivered not in finished:
                    changed.wait(0.2)  # on Windows a wait without a time limit ignores Ctrl-C
                result, error = finished.pop(delivered)
                delivered += 1
                changed.notify_all()
            if error is not None:
                raise error
            yield result
    finally:
        with changed:  # a task under way finishes in the background, and its result is dropped
            stopped = True
            changed.notify_all()


def interruptibly(job: Callable[[], Result]) -> Result:
    """Run compiled code, or the compiler, without making Ctrl-C wait for it."""
    (result,) = map_on_threads(lambda _: job(), [None], 1)
    return result
