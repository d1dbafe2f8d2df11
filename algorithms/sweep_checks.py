"""The part of `semiring.testing.check_backend` that compares a backend's sweeps with the python backend's."""

import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from semiring import algorithms
from semiring.elements import same
from semiring.errors import DivergenceError, UnsupportedError
from semiring.graphs import Graph
from semiring.interface import Semiring

_Call = Callable[..., Any]

_SIZE = 7
_LENGTHS = ([1], [1, 2, 3], [2**70, 2**70 + 1, 1], [0.1 + 0.2, 0.3, 0.6], [0, 1, 1])
"""Each set gives many ties. The last two also need a tolerance, and infinitesimal edges."""


def check_sweeps(backend: str, elements: Mapping[Semiring, Sequence[Any]]) -> int:
    """Raise `AssertionError` at the first result that differs. Return how many the backend itself gave."""
    compared = 0
    for name, call, graph in _jobs(elements):
        where = f"the {backend} backend, for {name} on {_described(graph)},"
        try:
            wanted = call(graph, backend="python")
        except (UnsupportedError, DivergenceError):  # the method does not apply to this semiring and graph
            continue
        try:
            found = call(graph, backend=backend)
        except UnsupportedError:
            continue
        except Exception as error:
            raise AssertionError(f"{where} raises {error!r}") from error
        if not _agree(found, wanted):
            raise AssertionError(f"{where} gives {_entries(found)}, not {_entries(wanted)}")
        if found.backend == backend:
            compared += 1
    return compared


def _jobs(elements: Mapping[Semiring, Sequence[Any]]) -> Iterator[tuple[str, _Call, Graph]]:
    numbers = random.Random(0)
    weights: dict[str, Any] = {
        "source_weights": [0, 1, 2, 3, 1, 1, 5],
        "target_weights": [1, 0, 4, 1, 2, 1, 1],
    }
    measures: dict[str, _Call] = {
        "shortest_paths": algorithms.shortest_paths,
        "count_shortest_paths": algorithms.count_shortest_paths,
        "betweenness": algorithms.betweenness,
        "exact betweenness with endpoints": partial(algorithms.betweenness, exact=True, endpoints=True),
        f"exact edge_betweenness with {weights}": partial(algorithms.edge_betweenness, exact=True, **weights),
    }
    for directed in (True, False):
        for lengths in _LENGTHS:
            graph = _random_graph(numbers, lengths, directed)
            for name, measure in measures.items():
                yield name, partial(measure, method="sweep", zero_cycles="infinitesimal"), graph
            yield "stress", partial(algorithms.stress, zero_cycles="infinitesimal"), graph

        graph, demand = (
            _random_graph(random.Random(1), [1, 2, 3], directed),
            {(0, 3): 2, (4, 1): 5, (0, 2): 1},
        )
        limited: list[tuple[str, _Call, dict[str, Any]]] = [
            ("count_shortest_paths", algorithms.count_shortest_paths, {"cutoff": 3}),
            ("count_shortest_paths", algorithms.count_shortest_paths, {"targets": [4, 1]}),
            ("betweenness", algorithms.betweenness, {"cutoff": [2, 4]}),
            ("edge_betweenness", algorithms.edge_betweenness, {"demand": demand}),
            ("harmonic", algorithms.harmonic, {"exact": True}),
        ]
        for name, measure, limits in limited:
            yield f"{name} with {limits}", partial(measure, **limits), graph

    ending_in_zero = Graph.from_edges([(0, 3, 1 / 3), (0, 1, 1 / 6), (1, 2, 1 / 6), (2, 3, 0)], directed=True)
    for name in ("count_shortest_paths", "betweenness"):  # the tie needs allowances
        yield name, partial(measures[name], method="sweep"), ending_in_zero

    chain = [(3 * i + a, 3 * i + b, 1) for i in range(70) for a, b in ((0, 1), (0, 2), (1, 3), (2, 3))]
    diamonds = Graph.from_edges(chain, directed=True)  # 2^70 shortest paths
    for name in ("count_shortest_paths", "betweenness"):
        yield name, partial(measures[name], method="sweep", sources=[0]), diamonds

    acyclic = Graph.from_edges([(u, v, v - u) for v in range(5) for u in range(v)], directed=True)
    for semiring, pool in elements.items():
        values = dict(zip(acyclic.edges, numbers.choices(pool, k=acyclic.num_edges), strict=True))
        over = f"over {semiring!r} with the values {values}"
        count = partial(algorithms.count_shortest_paths, semiring=semiring, values=values, method="sweep")
        yield f"count_shortest_paths {over}", count, acyclic
        for method in ("sweep", "topological", "iteration"):
            sums = partial(algorithms.all_pairs, semiring=semiring, values=values, method=method)
            yield f"all_pairs by {method} {over}", sums, acyclic


def _random_graph(numbers: random.Random, lengths: Sequence[Any], directed: bool) -> Graph:
    edges = [(*numbers.sample(range(_SIZE - 1), 2), numbers.choice(lengths)) for _ in range(12)]
    return Graph.from_edges(edges, directed=directed, multigraph=True, nodes=range(_SIZE))


def _described(graph: Graph) -> str:
    kind = "directed" if graph.directed else "undirected"
    if graph.num_nodes > _SIZE:
        return f"a {kind} chain of diamonds"
    return f"the {kind} edges {list(graph.edges)} of lengths {graph.weights}"


def _entries(result: Any) -> list[Any]:
    if isinstance(result, dict):
        return [
            x for value in result.values() for x in (_entries(value) if isinstance(value, dict) else [value])
        ]
    tables = [getattr(result, name) for name in ("distances", "counts", "matrix") if hasattr(result, name)]
    return [entry for table in tables for row in table.tolist() for entry in row]


def _agree(found: Any, wanted: Any) -> bool:
    pairs = zip(_entries(found), _entries(wanted), strict=True)
    if isinstance(wanted, dict):  # scores in floats depend on the order of their terms
        return all(math.isclose(a, b, rel_tol=1e-9) if isinstance(b, float) else a == b for a, b in pairs)
    return all(same(a, b) for a, b in pairs)
