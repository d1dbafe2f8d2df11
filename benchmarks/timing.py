"""Measuring time and memory, and printing a table."""

import gc
import math
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any


def best_time(job: Callable[..., Any], prepare: Callable[[], tuple] = tuple) -> tuple[float, Any]:
    """The least time, and the result, of `job(*prepare())`.

    It runs until a second is spent, or nine times and for a twentieth of a second.
    """
    times: list[float] = []
    gc.collect()
    while sum(times) < 1 and (len(times) < 9 or sum(times) < 0.05):
        arguments, result = prepare(), None
        start = time.perf_counter()
        result = job(*arguments)
        times.append(time.perf_counter() - start)
    return min(times), result


def peak_bytes() -> int:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux ru_maxrss starts at the peak of the parent.
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 0.9995 else f"{1000 * value:.3g} ms"


def ratio(value: float) -> str:
    return f"{value:.0f}x" if value >= 20 else f"{value:.1f}x"


def geometric_mean(values: Sequence[float]) -> float:
    return math.exp(sum(map(math.log, values)) / len(values))


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
