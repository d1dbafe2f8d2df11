"""Small inputs, with answers known in advance, that other libraries get wrong or refuse."""

import importlib.metadata
import math
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import NamedTuple

import igraph
import networkit
import networkx
import numpy as np
import rustworkx
from scipy import sparse
from scipy.sparse import csgraph

from benchmarks.timing import table
from semiring.algorithms import betweenness, shortest_paths
from semiring.graphs import Graph

ERROR = "error"


class Case(NamedTuple):
    """One vertex `asked` means its betweenness, and two their distance. Vertices count from 0."""

    text: str
    edges: list[tuple]
    directed: bool
    asked: tuple[int, ...]
    right: object

    @property
    def size(self) -> int:
        return 1 + max(max(edge[:2]) for edge in self.edges)

    @property
    def weights(self) -> list | None:
        return [edge[2] for edge in self.edges] if len(self.edges[0]) == 3 else None


_LAYERS = [(2 * i + a, 2 * i + 2 + b) for i, a, b in product(range(1099), range(2), range(2))]
CASES = [
    Case("a-b:0.1 b-c:0.2 a-c:0.3; BC(b)", [(0, 1, 0.1), (1, 2, 0.2), (0, 2, 0.3)], False, (1,), 0.5),
    Case(
        "a-b:10^11 b-c:10^11 a-c:2·10^11+1; BC(b)",
        [(0, 1, 10**11), (1, 2, 10**11), (0, 2, 2 * 10**11 + 1)],
        False,
        (1,),
        1,
    ),
    Case(
        "a-b:1/10 b-c:1/15 a-c:1/6, as floats; BC(b)",
        [(0, 1, 1 / 10), (1, 2, 1 / 15), (0, 2, 1 / 6)],
        False,
        (1,),
        0.5,
    ),
    Case("a-b:1 b-c:1e-23; BC(b)", [(0, 1, 1), (1, 2, 1e-23)], False, (1,), 1),
    Case("s>t:2 s>x:2 x>t:0 t>z:1; BC(x)", [(0, 1, 2), (0, 2, 2), (2, 1, 0), (1, 3, 1)], True, (2,), 1),
    Case(
        "a-b:50 b-c:0 c-d:70 d-e:20, the zero edge infinitesimal; BC(c)",
        [(0, 1, 50), (1, 2, 0), (2, 3, 70), (3, 4, 20)],
        False,
        (2,),
        4,
    ),
    Case("a-b:1 b-c:1 a-c:inf; BC(b)", [(0, 1, 1), (1, 2, 1), (0, 2, math.inf)], False, (1,), 1),
    Case("1,100 layers of 2; BC in layer 1", _LAYERS, True, (2,), 2 * 1098),
    Case("a>b:2^53+1; d(a, b)", [(0, 1, 2**53 + 1)], True, (0, 1), 2**53 + 1),
    Case("a>b:3 a>b:5; d(a, b)", [(0, 1, 3), (0, 1, 5)], True, (0, 1), 3),
    Case("s>a:1 a>b:-2 b>a:1; d(s, b)", [(0, 1, 1), (1, 2, -2), (2, 1, 1)], True, (0, 2), ERROR),
]


def _ours(case: Case) -> object:
    graph = Graph.from_edges(case.edges, directed=case.directed)
    if len(case.asked) == 2:
        return shortest_paths(graph).distance(*case.asked)
    return betweenness(graph, zero_cycles="infinitesimal")[case.asked[0]]


def _networkx(case: Case) -> object:
    repeats = len({edge[:2] for edge in case.edges}) < len(case.edges)
    graph = networkx.MultiDiGraph() if repeats else networkx.DiGraph() if case.directed else networkx.Graph()
    (graph.add_weighted_edges_from if case.weights else graph.add_edges_from)(case.edges)
    if len(case.asked) == 2:
        return networkx.bellman_ford_path_length(graph, *case.asked)
    return networkx.betweenness_centrality(graph, normalized=False, weight=case.weights and "weight")[
        case.asked[0]
    ]


def _igraph(case: Case) -> object:
    graph = igraph.Graph(case.size, [edge[:2] for edge in case.edges], directed=case.directed)
    if len(case.asked) == 2:
        return graph.distances(*case.asked, weights=case.weights)[0][0]
    return graph.betweenness(case.asked[0], weights=case.weights)


def _networkit(case: Case) -> object:
    if case.weights and min(case.weights) < 0:
        return None  # it has only Dijkstra's search
    graph = networkit.Graph(case.size, weighted=bool(case.weights), directed=case.directed)
    for edge in case.edges:
        graph.addEdge(*edge)
    if len(case.asked) == 2:
        return networkit.distance.APSP(graph).run().getDistance(*case.asked)
    return networkit.centrality.Betweenness(graph).run().score(case.asked[0]) / (2 - case.directed)


def _rustworkx(case: Case) -> object:
    graph = rustworkx.PyDiGraph() if case.directed else rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list([(*edge, 1)[:3] for edge in case.edges])
    if len(case.asked) == 2:
        return rustworkx.bellman_ford_shortest_path_lengths(graph, case.asked[0], float)[case.asked[1]]
    return None if case.weights else rustworkx.betweenness_centrality(graph, normalized=False)[case.asked[0]]


def _scipy(case: Case) -> object:
    if len(case.asked) == 1:
        return None
    tails, heads, weights = zip(*case.edges, strict=True)
    ends = np.array([tails, heads], np.int32)
    matrix = sparse.coo_array((weights, tuple(ends)), shape=(case.size,) * 2)
    return csgraph.shortest_path(matrix.tocsr(), directed=case.directed)[case.asked].item()


PEERS = {
    "networkx": _networkx,
    "igraph": _igraph,
    "networkit": _networkit,
    "rustworkx": _rustworkx,
    "scipy": _scipy,
}


def _cell(library: Callable[[Case], object], case: Case) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            answer = library(case)
    except Exception as error:
        return "✓" if case.right == ERROR else f"refuses ({type(error).__name__})"
    if answer is None:
        return "–"
    near = len(case.asked) == 1 and case.right != ERROR and math.isclose(answer, case.right)
    return "✓" if near or answer == case.right else f"**{answer:.17g}**"


def run(data: Path) -> None:
    """The inputs are written out above, so `data` is not used."""
    if wrong := [case.text for case in CASES if _cell(_ours, case) != "✓"]:
        raise AssertionError(f"semiring is wrong on {wrong}")
    table(
        "Answers of other libraries (✓ right, – no such function)",
        [
            "Input; question",
            "Right, and ours",
            *(f"{name} {importlib.metadata.version(name)}" for name in PEERS),
        ],
        ([case.text, case.right, *(_cell(peer, case) for peer in PEERS.values())] for case in CASES),
    )
