"""Measuring time and memory, and printing a table."""

import gc
import math
import resource
import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple


class Fresh(NamedTuple):
    """A job whose argument is made anew for each run, outside the timing."""

    job: Callable[[Any], Any]
    make: Callable[[], Any]


def race(*jobs: Callable[[], Any] | Fresh, budget: float = 1.0) -> list[tuple[float, Any]]:
    """The median time, and the result, of each job.

    They take turns, so that a machine whose speed drifts treats them alike. Each runs until it has spent
    `budget` seconds, or fifteen times and for a twentieth of a second.
    """
    times: list[list[float]] = [[] for _ in jobs]
    results = [None] * len(jobs)
    gc.collect()
    while unfinished := [i for i, t in enumerate(times) if sum(t) < (budget if len(t) < 15 else 0.05)]:
        for i in unfinished:
            job, results[i] = jobs[i], None
            job = partial(job.job, job.make()) if isinstance(job, Fresh) else job
            start = time.perf_counter()
            results[i] = job()
            times[i].append(time.perf_counter() - start)
    return list(zip(map(statistics.median, times), results, strict=True))


def time_once(job: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def median_time(job: Callable[[], Any] | Fresh) -> tuple[float, Any]:
    return race(job)[0]


def peak_bytes() -> int:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux ru_maxrss starts at the peak of the parent.
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def peak_allocated(job: Callable[[], object]) -> str:
    """The most memory that one run of `job` holds at once, its result included."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:,.1f} MB"


def seconds(value: float) -> str:
    if value >= 999.5:
        return f"{value:,.0f} s"
    return f"{value:.3g} s" if value >= 0.9995 else f"{1000 * value:.3g} ms"


def ratio(value: float) -> str:
    return f"{value:.0f}x" if value >= 20 else f"{value:.1f}x"


def geometric_mean(values: Sequence[float]) -> float:
    return math.exp(sum(map(math.log, values)) / len(values))


def mean_and_worst(ratios: Sequence[float]) -> str:
    return f"{ratio(geometric_mean(ratios))}; {ratio(min(ratios))}"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
