"""Work on short-lived threads, while the calling thread stays free to notice Ctrl-C.

No pool outlives a call, so a forked child inherits nothing half-alive.
"""

import functools
import importlib
import math
import os
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

BRIEF = 1 << 19
"""A pass over fewer entries than this is over in a moment."""


def available_cores() -> int:
    """The cores that this process may use, a container's quota included."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):  # no control group, or a quota of "max"
        return cores


def map_on_threads(
    job: Callable[[Task], Result], tasks: Sequence[Task], workers: int, *, brief: bool = False
) -> Generator[Result, None, None]:
    """The results in order. Workers run at most three tasks each ahead of the reader.

    If the job's compiled steps are `brief` enough for Ctrl-C to wait, the reader is one of the workers.
    """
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

    def claim_while_waiting() -> int | None:
        nonlocal claimed
        with changed:
            while delivered not in finished:
                if brief and claimed < min(len(tasks), delivered + 3 * workers):
                    claimed += 1
                    return claimed - 1
                changed.wait(0.2)  # on Windows a wait without a time limit ignores Ctrl-C
        return None

    try:
        for _ in range(min(workers, len(tasks)) - brief):
            threading.Thread(target=work, daemon=True, name="semiring").start()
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
    finally:
        with changed:  # a task under way finishes in the background, and its result is dropped
            stopped = True
            changed.notify_all()


def interruptibly(job: Callable[[], Result], *, brief: bool = False) -> Result:
    """Run compiled code, or the compiler, without making Ctrl-C wait for it unless it is `brief`."""
    if brief:
        return job()
    (result,) = map_on_threads(lambda _: job(), [None], 1)
    return result


def imported(module: str) -> Any:
    """Ctrl-C in the middle of importing Numba would break it for the rest of the process."""
    load = functools.partial(importlib.import_module, module)
    return load() if module in sys.modules else interruptibly(load)
