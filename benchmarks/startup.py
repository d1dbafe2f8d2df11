"""The whole process of a command, with an empty cache of kernels and with a filled one."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import semiring
from benchmarks import suite
from benchmarks.timing import ratio, seconds, table
from semiring import algorithms, backends, frontends, graphs
from semiring.graphs import grid

FILES = ("facebook", "power")
WARM_RUNS = 5

_IMPORT_NUMPY = ["-c", "import numpy"]
# A child's peak would include its parent's, so a small process stands between.
_MEASURE = (
    "import resource, subprocess, sys, time; start = time.perf_counter(); "
    "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def run(data: Path) -> None:
    # An installed package has its bytecode, which a checkout may lack.
    for package in (semiring, algorithms, backends, frontends, graphs):
        compileall.compile_dir(package.__path__[0], quiet=2)
    header = ["File", "Kernels", "Time", "Times `import numpy`", "Peak memory"]
    table("`semiring betweenness FILE`, the whole process", header, rows(data))


def rows(data: Path) -> Iterator[list]:
    with tempfile.TemporaryDirectory() as folder:
        small = Path(folder, "small.txt")
        small.write_text("".join(f"{u} {v}\n" for u, v in suite.sample_of("", grid(5, 6)).ends.tolist()))
        yield ["30 vertices", "none needed", *_figures(small, Path(folder, "small"), WARM_RUNS)]
        for name in FILES:
            file, cache = data / "graphs" / suite.PUBLIC[name], Path(folder, name)
            yield [name, "none cached", *_figures(file, cache, 1)]
            yield [name, "cached on disk", *_figures(file, cache, WARM_RUNS)]


def _figures(file: Path, cache: Path, runs: int) -> list[str]:
    """Time the command between imports of NumPy, so that a machine whose speed drifts treats both alike."""
    imports, times, peaks = [], [], []
    for _ in range(runs):
        imports += [_process(_IMPORT_NUMPY, cache)[0] for _ in range(WARM_RUNS // runs)]
        taken, peak = _process(["-m", "semiring", "betweenness", file], cache)
        times.append(taken)
        peaks.append(peak)
    imports += [_process(_IMPORT_NUMPY, cache)[0] for _ in range(WARM_RUNS // runs)]
    taken = statistics.median(times)
    return [seconds(taken), ratio(taken / statistics.median(imports)), f"{max(peaks) / 2**20:.0f} MB"]


def _process(arguments: list, cache: Path) -> tuple[float, int]:
    """Return the seconds and the peak bytes of a new interpreter."""
    command = [sys.executable, "-S", "-c", _MEASURE, sys.executable, *arguments]
    taken, peak = subprocess.check_output(
        command, env=os.environ | {"SEMIRING_CACHE_DIR": str(cache)}
    ).split()
    return float(taken), int(peak) * (1 if sys.platform == "darwin" else 2**10)
