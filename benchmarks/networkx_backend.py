"""NetworkX's functions with `backend="semiring"`, against plain NetworkX.

`python -m benchmarks.networkx_backend [NAME ...]` finds the sizes from which the backend is the faster. They
are the table in frontends/networkx_backend/declining.py.
"""

import math
import random
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import networkx as nx

from benchmarks.timing import median_time, ratio, seconds, table
from semiring.frontends import networkx_backend

_SIZES = [8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024]
_SOURCES = 200
_ON_ROADS = [
    "closeness_centrality",
    "harmonic_centrality",
    "eccentricity",
    "diameter",
    "average_shortest_path_length",
    "all_pairs_dijkstra_path",
]
_MODULES = {"bipartite_": nx.bipartite, "girvan": nx.community, "edge_betweenness_partition": nx.community}


def run(data: Path) -> None:
    """Print a row for each call. The backend converts the graph on every call, so its time includes that."""
    friends = nx.read_edgelist(data / "graphs/facebook_combined.txt", nodetype=int)
    roads = nx.read_edgelist(data / "graphs/out.subelj_euroroad_euroroad", comments="%", nodetype=int)
    roads = _with_weights(roads.subgraph(max(nx.connected_components(roads), key=len)).copy())
    rows = ([name, "euroroad, weights 1 to 100", *compared(name, roads, True)] for name in _ON_ROADS)
    table(
        "Through NetworkX",
        ["Function", "Graph", "NetworkX", 'backend="semiring"', "Speed-up"],
        [betweenness_row(friends), *rows],
    )


def betweenness_row(graph: Any) -> list[str]:
    """NetworkX would take minutes, so it is timed on a sample of sources. Those scores are checked equal."""
    sampled = partial(nx.betweenness_centrality, graph, k=_SOURCES, seed=0)
    plain, expected = median_time(partial(sampled, backend="networkx"))
    if not _agree(sampled(backend="semiring"), expected):
        raise AssertionError("the backend and NetworkX disagree on betweenness_centrality")
    whole, scaled = (
        partial(nx.betweenness_centrality, graph, backend="semiring"),
        plain * len(graph) / _SOURCES,
    )
    whole()  # compiles or loads the kernels
    ours, _ = median_time(whole)
    shown = f"{seconds(scaled)}, scaled up from {_SOURCES} sources"
    return ["betweenness_centrality", "facebook", shown, seconds(ours), ratio(scaled / ours)]


def compared(name: str, graph: Any, weighted: bool) -> list[str]:
    """Return the two times and their ratio, once the results have been found equal."""
    call = _call(name, graph, weighted)
    call("semiring")  # compiles or loads the kernels
    ours, result = median_time(partial(call, "semiring"))
    plain, expected = median_time(partial(call, "networkx"))
    if not _agree(result, expected):
        raise AssertionError(f"the backend and NetworkX disagree on {name}")
    return [seconds(plain), seconds(ours), ratio(plain / ours)]


def least_vertices(name: str, weighted: bool) -> float:
    """Return the first size at which the backend is the faster, and stays so at the next size."""
    first_win = None
    for size in _SIZES:
        call = _call(name, _random_graph(name, size), weighted)
        if _least_time(partial(call, "semiring")) >= _least_time(partial(call, "networkx")):
            first_win = None
        elif first_win is None:
            first_win = size
        else:
            break
    return first_win or math.inf


def _least_time(job: Callable[[], Any]) -> float:
    times: list[float] = []
    while len(times) < 2 or (len(times) < 5 and sum(times) < 0.05):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def _with_weights(graph: Any) -> Any:
    draw = random.Random(0)
    nx.set_edge_attributes(graph, {edge: draw.randint(1, 100) for edge in graph.edges}, "weight")
    return graph


def _random_graph(name: str, size: int) -> Any:
    """Return a connected graph of mean degree 4. It is bipartite or acyclic if the function needs that."""
    draw, graph = random.Random(size), nx.path_graph(size)
    while graph.number_of_edges() < 2 * size:
        u, v = draw.sample(range(size), 2)
        if not name.startswith("bipartite_") or (u + v) % 2:
            graph.add_edge(u, v)
    return _with_weights(nx.DiGraph(graph.edges) if name.startswith("transitive") else graph)


def _weight_argument(name: str) -> str | None:
    code = getattr(networkx_backend, name).__code__
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return next((each for each in ("weight", "distance") if each in arguments), None)


def _call(name: str, graph: Any, weighted: bool) -> Callable[[str], Any]:
    """Return a function of the backend's name that makes one whole call."""
    module = next((module for prefix, module in _MODULES.items() if name.startswith(prefix)), nx)
    function, options = getattr(module, name.removeprefix("bipartite_")), dict[str, Any]()
    if argument := _weight_argument(name):
        options[argument] = "weight" if weighted else None
    if name.startswith("bipartite_"):
        options["nodes"] = list(graph)[::2]
    elif name.endswith("_subset"):
        options.update(sources=list(graph), targets=list(graph))
    elif name == "edge_betweenness_partition":
        options["number_of_sets"] = 2

    def call(backend: str) -> Any:
        result = function(graph, backend=backend, **options)
        if name == "girvan_newman":
            return list(islice(result, 1))
        return dict(result) if isinstance(result, Iterator) else result

    return call


def _agree(ours: Any, theirs: Any) -> bool:
    if ours == theirs:
        return True
    if isinstance(theirs, dict):
        return ours.keys() == theirs.keys() and all(_agree(ours[key], theirs[key]) for key in theirs)
    return isinstance(theirs, float) and math.isclose(ours, theirs, rel_tol=1e-9)


def _sizes_row(name: str) -> list[object]:
    unweighted = least_vertices(name, False)
    return [name, unweighted, least_vertices(name, True) if _weight_argument(name) else unweighted]


if __name__ == "__main__":
    every_name = [
        name
        for name in networkx_backend.__all__
        if name not in ("centroid", "shortest_simple_paths", *vars(networkx_backend.routes))
    ]
    table(
        "Least vertices", ["Function", "Unweighted", "Weighted"], map(_sizes_row, sys.argv[1:] or every_name)
    )
