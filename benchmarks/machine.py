"""How well `auto` chooses, and a processor without AVX-512."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import paths, suite
from benchmarks.timing import race, table
from semiring.algorithms import betweenness, count_shortest_paths, shortest_paths
from semiring.backends.numba_backend.compiler.processor import processor

AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+lzcnt,+popcnt,+sse4.2",
}
FIRST_FOUR = ("facebook", "CA-GrQc", "wiki-Vote", "power")
SIZES = (8, 32, 128, 512)


def run(data: Path) -> None:
    header = ["Job", "Edges per vertex", *(f"n = {size}" for size in SIZES)]
    table("Time under `auto` over that of the best backend and method, kernels loaded", header, choices())
    if processor().vector_bytes <= 32:
        print("\nThis processor has no AVX-512, so the other parts give the figures for one without it.")
        return
    subprocess.run([sys.executable, "-m", "benchmarks.machine", data], env=os.environ | AVX2, check=True)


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
                *times, auto = (taken for taken, _ in race(*runs, budget=0.1))
                row.append(f"{auto / min(times):.1f}x")
            yield row


if __name__ == "__main__":
    samples = [suite.public(Path(sys.argv[1]), name) for name in FIRST_FOUR]
    for title in ("Betweenness, unweighted", "Betweenness, integer weights", "All distances, unweighted"):
        table(f"{title}, compiled for AVX2 only", paths.HEADER, paths.rows(samples, *paths.JOBS[title]))
