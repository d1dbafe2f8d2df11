"""`Router` on street networks, against RoutingKit's customizable contraction hierarchy and SciPy."""

import tracemalloc
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import networkx
import numpy as np
import routingkit_cch
from scipy.sparse import csgraph

from benchmarks import peers, streets, suite
from benchmarks.timing import Fresh, mean_and_worst, median_time, race, ratio, seconds, table
from semiring import Graph, Router, lex_shortest_paths, shortest_paths

PAIRS, FACILITIES, ZONES = 10_000, 50, 1000


def run(data: Path) -> None:
    networks = [streets.network(data, name)[0].as_directed() for name in suite.STREETS]
    header = ["Graph", "Preparing", "New weights", "One distance", "One route", f"{PAIRS:,} pairs"]
    table("Against RoutingKit", header, routingkit_rows(networks))
    header = [
        "Graph",
        "`nearest`",
        "SciPy's arrays",
        "The same dict from SciPy",
        "One count",
        "One-off route",
    ]
    table("Other questions", header, map(others_row, networks))
    header = ["Graph", "One skim", "With a second along its routes", "Time over the first's"]
    table(f"Skims between {ZONES:,} zones", header, map(skim_row, networks))
    header = ["Graph", "Vertices", "Preparing", "Memory kept", "New weights", "One distance", "One route"]
    table("Ten times the size", header, growth_rows(networks[0]))
    table(
        "A loop of `nx.shortest_path`",
        ["Graph", "NetworkX", "As a priority"],
        map(networkx_row, networks[:1]),
    )


def routingkit_rows(networks: Sequence[suite.Sample]) -> Iterator[list[str]]:
    ratios = []
    for sample in networks:
        times = _against_routingkit(sample)
        ratios.append([theirs / ours for ours, theirs in times])
        yield [sample.name, *(f"{ratio(theirs / ours)}, {_time(ours)}" for ours, theirs in times)]
    yield ["Geometric mean; worst", *map(mean_and_worst, zip(*ratios, strict=True))]


def _against_routingkit(sample: suite.Sample) -> list[tuple[float, float]]:
    """Return our time and RoutingKit's for each column of the table."""
    origins, destinations = _pairs(sample)
    pairs, heavier = list(zip(origins, destinations, strict=True)), sample.lengths + 1
    Router(sample.graph("integer")).with_weights(heavier).path(0, 1)
    preparing = race(Fresh(Router, partial(sample.graph, "integer")), peers.routingkit_preparation(sample))
    (_, router), (_, (hierarchy, metric)) = preparing
    query = routingkit_cch.CCHQuery(metric)
    changing = race(
        partial(router.with_weights, heavier), partial(routingkit_cch.CCHMetric, hierarchy, heavier.tolist())
    )
    (_, changed), (_, changed_metric) = changing
    expected = routingkit_cch.CCHQuery(changed_metric).run(*pairs[0]).distance
    assert changed.distance(*pairs[0]) == (np.inf if expected is None else expected)
    one_by_one, theirs, batch = race(
        lambda: [router.distance(u, v) for u, v in pairs],
        lambda: [query.run(u, v).distance for u, v in pairs],
        partial(router.distances, origins, destinations),
    )
    assert one_by_one[1] == batch[1].tolist() == [np.inf if d is None else d for d in theirs[1]]
    routes = race(
        lambda: sum(bool(router.path(u, v)) for u, v in pairs),
        lambda: sum(bool(query.run(u, v).node_path) for u, v in pairs),
    )
    length_of = dict(zip(map(tuple, sample.ends.tolist()), sample.lengths.tolist(), strict=True))
    for (u, v), distance in zip(pairs[:200], one_by_one[1], strict=False):
        path = router.path(u, v)
        assert distance == (
            np.inf if path is None else sum(map(length_of.get, networkx.utils.pairwise(path)))
        )
    cells = [
        (preparing, 1),
        (changing, 1),
        ((one_by_one, theirs), PAIRS),
        (routes, PAIRS),
        ((batch, theirs), 1),
    ]
    return [(a / calls, b / calls) for ((a, _), (b, _)), calls in cells]


def others_row(sample: suite.Sample) -> list[str]:
    graph, (origins, destinations) = sample.graph("integer"), _pairs(sample)
    router, facilities = Router(graph), list(dict.fromkeys(origins))[:FACILITIES]
    backwards = graph.to_scipy(dtype=float).T.tocsr()
    by_scipy = partial(
        csgraph.dijkstra, backwards, indices=facilities, min_only=True, return_predecessors=True
    )

    def as_dict():
        distances, _, chosen = by_scipy()
        found = zip(graph.nodes, chosen.tolist(), distances.tolist(), strict=True)
        return {
            vertex: [(facility, distance)] if facility >= 0 else [] for vertex, facility, distance in found
        }

    router.nearest(facilities)
    (ours, found), (arrays, (expected, _, _)), (dicts, _) = race(
        partial(router.nearest, facilities), by_scipy, as_dict
    )
    assert [near[0][1] if near else np.inf for near in found.values()] == expected.tolist()
    counting, _ = median_time(lambda: list(map(router.count, origins[:1000], destinations)))
    u, v = next(pair for pair in zip(origins, destinations, strict=True) if router.path(*pair))

    def one_off(graph, backend="auto"):
        return shortest_paths(graph, sources=[u], targets=[v], backend=backend).path(u, v)

    one_off(graph, "numba")
    once, _ = median_time(Fresh(one_off, partial(sample.graph, "integer")))
    return [sample.name, *map(_time, (ours, arrays, dicts, counting / 1000, once))]


def skim_row(sample: suite.Sample) -> list[str]:
    random = np.random.default_rng(0)
    zones = random.choice(sample.size, ZONES, replace=False).tolist()
    second, limits = random.integers(1, 1000, len(sample.ends)), {"sources": zones, "targets": zones}

    def both(graph, backend="auto"):
        skims = lex_shortest_paths(graph, second, backend=backend, **limits)
        return skims.to_numpy("first"), skims.to_numpy("second")

    def first(graph, backend="auto"):
        return shortest_paths(graph, backend=backend, **limits).to_numpy()

    make = partial(sample.graph, "integer")
    for job in first, both:
        job(make(), "numba")
    (alone, expected), (together, (found, _)) = race(Fresh(first, make), Fresh(both, make))
    np.testing.assert_array_equal(found, expected)
    return [sample.name, seconds(alone), seconds(together), f"{together / alone:.1f}"]


def growth_rows(sample: suite.Sample) -> Iterator[list[str]]:
    """Each copy is joined to the next by twenty streets, as neighbouring towns are."""
    for copies in 1, 10:
        gates = np.random.default_rng(0).integers(sample.size, size=(20, 2)) + np.array([0, sample.size])
        joints = [ends + copy * sample.size for copy in range(copies - 1) for ends in (gates, gates[:, ::-1])]
        ends = np.concatenate([*(sample.ends + copy * sample.size for copy in range(copies)), *joints])
        lengths = np.concatenate([np.tile(sample.lengths, copies), np.full(40 * (copies - 1), 20_000)])
        region = suite.Sample(f"{sample.name} x {copies}", copies * sample.size, ends, True, lengths)
        graph, (origins, destinations) = region.graph("integer"), _pairs(region)
        preparing, _ = median_time(partial(Router, graph))
        tracemalloc.start()
        router = Router(graph)
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        (changing, _), (distances, _), (routes, _) = race(
            partial(router.with_weights, lengths + 1),
            partial(_each, router.distance, origins, destinations),
            partial(_each, router.path, origins, destinations),
        )
        times = map(_time, (changing, distances / PAIRS, routes / PAIRS))
        yield [region.name, f"{region.size:,}", seconds(preparing), f"{kept / 1e6:.0f} MB", *times]


def networkx_row(sample: suite.Sample) -> list[str]:
    graph: Graph = sample.graph("integer")
    router, G = Router(graph), graph.to_networkx()
    pairs = [pair for pair in zip(*_pairs(sample), strict=True) if router.path(*pair)][:50]

    def loop(priority):
        with networkx.config.backend_priority(algos=priority):
            return [networkx.shortest_path(G, u, v, "weight") for u, v in pairs]

    loop(["semiring"])
    (theirs, expected), (ours, found) = race(partial(loop, []), partial(loop, ["semiring"]))
    weigh = partial(networkx.path_weight, G, weight="weight")
    assert list(map(weigh, found)) == list(map(weigh, expected))
    return [sample.name, _time(theirs / len(pairs)), _time(ours / len(pairs))]


def _each(ask, origins: list[int], destinations: list[int]) -> None:
    for u, v in zip(origins, destinations, strict=True):
        ask(u, v)


def _pairs(sample: suite.Sample) -> list[list[int]]:
    return np.random.default_rng(1).integers(sample.size, size=(2, PAIRS)).tolist()


def _time(value: float) -> str:
    return seconds(value) if value >= 1e-3 else f"{1e6 * value:.3g} µs"
