"""Whole processes, the compiler, a processor without AVX-512, and how well `auto` chooses."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import paths, suite
from benchmarks.timing import race, seconds, table
from semiring.algorithms import betweenness, count_shortest_paths, shortest_paths
from semiring.graphs import grid

AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+lzcnt,+popcnt,+sse4.2",
}
FIRST_FOUR = ("facebook", "CA-GrQc", "wiki-Vote", "power")
SIZES = (8, 32, 128, 512)

# A child's peak would include its parent's, so a small process stands between.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def run(data: Path) -> None:
    table(
        "`semiring betweenness FILE`, the whole process",
        ["File", "Kernels", "Time", "Peak memory"],
        runs(data),
    )
    header = ["Job", "Edges per vertex", *(f"n = {size}" for size in SIZES)]
    table("Time under `auto` over that of the best backend and method, kernels loaded", header, choices())
    subprocess.run([sys.executable, "-m", "benchmarks.machine", data], env=os.environ | AVX2, check=True)


def runs(data: Path) -> Iterator[list]:
    with tempfile.TemporaryDirectory() as folder:
        small = Path(folder, "small.txt")
        small.write_text("".join(f"{u} {v}\n" for u, v in suite.sample_of("", grid(5, 6)).ends.tolist()))
        yield ["30 vertices", "none cached", *_process(small, Path(folder, "small"))]
        for name in FIRST_FOUR:
            file, cache = data / "graphs" / suite.PUBLIC[name], Path(folder, name)
            yield [name, "none cached", *_process(file, cache)]
            yield [name, "cached on disk", *_process(file, cache)]


def _process(file: Path, cache: Path) -> list[str]:
    command = [sys.executable, "-S", "-c", _PEAK, sys.executable, "-m", "semiring", "betweenness", file]
    start = time.perf_counter()
    peak = subprocess.check_output(command, env=os.environ | {"SEMIRING_CACHE_DIR": str(cache)})
    return [
        seconds(time.perf_counter() - start),
        f"{int(peak) / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB",
    ]


def choices() -> Iterator[list]:
    def distances(graph, **options):
        return shortest_paths(graph, **options).to_numpy()

    jobs = {
        "Betweenness": (betweenness, "none", ["sweep"]),
        "Counts": (count_shortest_paths, "none", ["sweep", "seidel", "layers"]),
        "Distances": (distances, "none", ["sweep", "seidel", "elimination"]),
        "Weighted distances": (distances, "integer", ["sweep", "elimination"]),
    }
    for name, (job, kind, methods) in jobs.items():
        for density in ("2", "n / 4"):
            row = [name, density]
            for size in SIZES:
                edges = 2 * size if density == "2" else size * size // 4
                graph = suite.sample_of("", suite.random_graph(size, edges, directed=False)).graph(kind)
                backends = ["python", "numpy", "flint", "numba"][-1 if size > 128 else 0 :]
                rivals = [{"backend": b, "method": m} for b in backends for m in methods]
                rivals = [
                    r for r in rivals if size <= 32 or r["method"] == "sweep" or r["backend"] == "numba"
                ]
                runs = [partial(job, graph, **options) for options in [*rivals, {}]]
                for warm_up in runs:
                    warm_up()
                *times, auto = (taken for taken, _ in race(*runs, budget=0.3))
                row.append(f"{auto / min(times):.1f}x")
            yield row


if __name__ == "__main__":
    samples = [suite.public(Path(sys.argv[1]), name) for name in FIRST_FOUR]
    for title in ("Betweenness, unweighted", "Betweenness, integer weights", "All distances, unweighted"):
        table(f"{title}, compiled for AVX2 only", paths.HEADER, paths.rows(samples, *paths.JOBS[title]))
