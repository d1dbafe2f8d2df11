"""`all_pairs` over `Provenance`, `Pareto` and `KShortest`, against searches in plain Python and OpenFst."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pynini

from benchmarks.timing import Fresh, race, ratio, seconds, table
from semiring import Graph, KShortest, Pareto, Provenance, all_pairs
from semiring.graphs import grid

SEED = 7
SIDE = 40
STEPS, WIDTH = 2000, 5
VERTICES, ARCS = 10_000, 50_000
K = 10

Row = Sequence[object]


def run(data: Path) -> None:
    """Print the tables. The inputs are generated, so `data` is not read."""
    header = ["Input", "Result", "semiring", "Peer", "Time over the peer's"]
    table("`Provenance` from one source, against a depth-first search in Python", header, provenance_rows())
    table("`Pareto` from one source, against a heap in Python", header, pareto_rows())
    table(f"The {K} best walks between two vertices, against OpenFst", header, k_best_rows())


def provenance_rows() -> Iterator[Row]:
    random = np.random.default_rng(SEED)
    ring = [(vertex, (vertex + 1) % 30) for vertex in range(30)]
    chords = [(u, v) for u, v in random.integers(30, size=(48, 2)).tolist() if u != v]
    directed, mesh = Graph.from_edges(sorted({*ring, *chords}), directed=True), grid(4, 5)
    cases = [
        (f"30 vertices, {directed.num_edges} arcs", directed, list(directed.edges)),
        ("The same with 20 owners", directed, list(map(str, random.integers(20, size=directed.num_edges)))),
        ("4 x 5 grid", mesh, list(mesh.edges)),
    ]
    for name, graph, labels in cases:
        ours = partial(_first_row, graph, Provenance(), None if labels == list(graph.edges) else labels)
        yield _compared(name, "sets", ours, partial(_depth_first, graph, labels))


def pareto_rows() -> Iterator[Row]:
    random, mesh = np.random.default_rng(SEED), grid(SIDE, SIDE)
    for most in (9, 100):
        costs = list(map(tuple, random.integers(1, most + 1, (mesh.num_edges, 2)).tolist()))
        name, ours = (
            f"{SIDE} x {SIDE} grid, two costs up to {most}",
            partial(_first_row, mesh, Pareto(), costs),
        )
        yield _compared(name, "tuples", ours, partial(_with_a_heap, mesh, costs))
    costs = [(length, 1) for length, _ in costs]
    ours = partial(_first_row, mesh, Pareto(), costs)
    yield _compared("The same, length against edges", "tuples", ours, partial(_with_a_heap, mesh, costs))


def k_best_rows() -> Iterator[Row]:
    random = np.random.default_rng(SEED)
    layers = [[0], *np.arange(1, STEPS * WIDTH + 1).reshape(STEPS, WIDTH).tolist(), [STEPS * WIDTH + 1]]
    lattice = np.array([(u, v) for now, then in pairwise(layers) for u in now for v in then])
    cyclic = np.unique(random.integers(VERTICES, size=(ARCS, 2)), axis=0)
    cyclic = cyclic[cyclic[:, 0] != cyclic[:, 1]]
    for name, ends in ((f"Lattice of {STEPS:,} steps", lattice), ("Random graph with cycles", cyclic)):
        # OpenFst adds 32-bit floats, which hold these integers and their sums exactly.
        whole = random.integers(1, 1000, len(ends))
        yield _k_best_row(f"{name}, {len(ends):,} arcs", ends, whole, 0.0)
        yield _k_best_row("The same with floats of 17 digits", ends, -np.log(random.random(len(ends))), 1e-4)
    signed = random.integers(-999, 1000, len(lattice))
    yield _k_best_row("The lattice with lengths of either sign", lattice, signed, 0.0)


def _k_best_row(name: str, ends: np.ndarray, weights: np.ndarray, tolerance: float) -> Row:
    target = int(ends.max())
    acceptor = pynini.Fst()
    acceptor.add_states(target + 1)
    acceptor.set_start(0)
    acceptor.set_final(target)
    for (tail, head), weight in zip(ends.tolist(), weights.tolist(), strict=True):
        acceptor.add_arc(tail, pynini.Arc(head + 1, head + 1, weight, head))

    def ours(graph: Graph) -> list[tuple[Any, list[Any]]]:
        return all_pairs(graph, KShortest(K), sources=[0]).walks(0, target)

    # OpenFst's time ends with its automaton of the paths, which is read afterwards.
    make = partial(Graph.from_arrays, *ends.T, weights, directed=True, nodes=range(target + 1))
    ours(make())  # this compiles any kernels that are missing
    (our_time, walks), (their_time, best) = race(
        Fresh(ours, make), partial(pynini.shortestpath, acceptor, nshortest=K)
    )
    expected = sorted(map(float, best.paths().weights()))
    assert len(walks) == K
    assert np.allclose([length for length, _ in walks], expected, rtol=tolerance, atol=0)
    result = f"{sum(len(walk) - 1 for _, walk in walks):,} arcs"
    return name, result, seconds(our_time), seconds(their_time), ratio(our_time / their_time)


def _compared(name: str, unit: str, ours: Callable[[], list[Any]], theirs: Callable[[], list[Any]]) -> Row:
    (our_time, found), (their_time, expected) = race(ours, theirs)
    assert found == expected
    result = f"{sum(map(len, found)):,} {unit}"
    return name, result, seconds(our_time), seconds(their_time), ratio(our_time / their_time)


def _first_row(graph: Graph, semiring: Any, values: Any) -> list[Any]:
    return list(all_pairs(graph, semiring, values=values, sources=graph.nodes[:1]).matrix.tolist()[0])


def _neighbours(graph: Graph, values: list[Any]) -> list[list[tuple[int, Any]]]:
    number = {node: position for position, node in enumerate(graph.nodes)}
    leaving: list[list[tuple[int, Any]]] = [[] for _ in number]
    for (u, v), value in zip(graph.edges, values, strict=True):
        leaving[number[u]].append((number[v], value))
        if not graph.directed:
            leaving[number[v]].append((number[u], value))
    return leaving


def _depth_first(graph: Graph, labels: list[Any]) -> list[Any]:
    """Collect the labels of each simple path. If edges share labels, drop the sets that contain others."""
    leaving, found, on_path, path = _neighbours(graph, labels), defaultdict(set), set(), list[Any]()

    def visit(vertex: int) -> None:
        found[vertex].add(frozenset(path))
        on_path.add(vertex)
        for head, label in leaving[vertex]:
            if head not in on_path:
                path.append(label)
                visit(head)
                path.pop()
        on_path.remove(vertex)

    visit(0)
    if len(set(labels)) == len(labels):
        return [found[vertex] for vertex in range(graph.num_nodes)]
    minimal = [set[frozenset[Any]]() for _ in leaving]
    for vertex, sets in found.items():
        for candidate in sorted(sets, key=len):
            if not any(map(candidate.issuperset, minimal[vertex])):
                minimal[vertex].add(candidate)
    return minimal


def _with_a_heap(graph: Graph, costs: list[Any]) -> list[Any]:
    """Take labels in lexicographic order, so that each vertex need only remember its least second cost."""
    leaving, heap = _neighbours(graph, costs), [(0, 0, 0)]
    fronts, least = [list[tuple[int, int]]() for _ in leaving], [math.inf] * len(leaving)
    while heap:
        first, second, vertex = heapq.heappop(heap)
        if second < least[vertex]:
            least[vertex] = second
            fronts[vertex].append((first, second))
            for head, (a, b) in leaving[vertex]:
                if second + b < least[head]:
                    heapq.heappush(heap, (first + a, second + b, head))
    return list(map(tuple, fronts))
