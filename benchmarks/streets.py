"""Whole street networks with default arguments: betweenness from all sources, and distances between zones."""

import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from itertools import repeat
from pathlib import Path

import networkit
import numpy as np
import routingkit_cch
from scipy import sparse
from scipy.sparse import csgraph

from benchmarks import corpus, peers, suite
from benchmarks.corpus import Weighted
from benchmarks.timing import Fresh, mean_and_worst, median_time, race, ratio, seconds, table, time_once
from semiring import Graph, Router, betweenness, shortest_paths
from semiring.backends.execution.cores import available_cores

ZONES = 1000
SOURCES_FOR_BETWEENNESS, SOURCES_FOR_SCIPY = 400, 100
CORES = available_cores()


def run(data: Path) -> None:
    networks = [network(data, name) for name in suite.STREETS]
    scaled = f"scaled up from {SOURCES_FOR_BETWEENNESS} sources"
    rivals = [f"igraph in {CORES} processes, {scaled}", f"NetworKit, {scaled}", "Strongest peer"]
    table(
        "Betweenness from all sources",
        ["Graph", "Vertices", "semiring", "Method", *rivals, "Ratio"],
        betweenness_rows(networks),
    )
    rivals = ["RoutingKit", f"SciPy, scaled up from {SOURCES_FOR_SCIPY} sources", "Strongest peer"]
    table(
        f"Distances between {ZONES:,} random zones, preparation included",
        ["Graph", "semiring", "Method", *rivals, "Ratio"],
        zone_rows(networks),
    )
    table(
        "The same on a network that is already prepared",
        ["Graph", "semiring, from a `Router`", "RoutingKit", "Ratio"],
        prepared_zone_rows(networks),
    )


def network(data: Path, name: str) -> Weighted:
    """Return one of `suite.STREETS`, under its short name."""
    sample, kind = corpus.street_network(data, suite.STREETS[name])
    return sample._replace(name=name), kind


def betweenness_rows(networks: Sequence[Weighted]) -> Iterator[list[str]]:
    """igraph has one thread, so its sources are shared among processes. Its scores are checked equal.

    NetworKit's exact class takes no sources. Its estimator, which is timed instead, also takes one search and
    one backward pass for each source, but gives other scores.
    """
    ratios, winners = [], []
    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:
        for sample, kind in networks:
            sources, make = _random_vertices(sample, SOURCES_FOR_BETWEENNESS), partial(sample.graph, kind)
            parts = np.array_split(sources, CORES)
            durations, scores = zip(*pool.map(_by_igraph, repeat((sample, kind)), parts), strict=True)
            kit = peers.as_networkit(sample, sample.weights(kind))
            estimator = networkit.centrality.EstimateBetweenness(kit, len(sources), False, True)
            sampled = {"igraph": np.mean(durations), "NetworKit": time_once(estimator.run)[0]}
            times = {name: taken * sample.size / len(sources) for name, taken in sampled.items()}

            method = betweenness(make()).method  # this also loads the kernels
            found = betweenness(make(), sources=sources, method=method)
            np.testing.assert_allclose(found.to_numpy(), np.sum(scores, axis=0), rtol=1e-7, atol=1e-7)
            ((ours, _),) = race(Fresh(betweenness, make), budget=2)
            winners.append(min(times, key=times.get))
            ratios.append(times[winners[-1]] / ours)
            cells = [seconds(ours), method, *map(seconds, times.values()), winners[-1], ratio(ratios[-1])]
            yield [sample.name, f"{sample.size:,}", *cells]
    yield ["Geometric mean; worst", *[""] * 5, " or ".join(sorted(set(winners))), mean_and_worst(ratios)]


def _by_igraph(network: Weighted, sources: np.ndarray) -> tuple[float, list[float]]:
    sample, kind = network
    graph, weights = peers.as_igraph(sample, sample.weights(kind))
    return time_once(partial(graph.betweenness, weights=weights, sources=sources.tolist()))


def zone_rows(networks: Sequence[Weighted]) -> Iterator[list[str]]:
    """SciPy's Dijkstra has no targets, so it finds the distances to all vertices."""
    ratios, winners = [], []
    for sample, kind in networks:
        arcs, zones = _arcs(sample, kind), _random_vertices(sample, ZONES)
        ours = Fresh(partial(_zone_table, zones=zones), partial(sample.graph, kind))
        prepare = peers.routingkit_preparation(arcs)
        ours.job(ours.make())
        with ThreadPoolExecutor(CORES) as pool:
            (taken, (method, found)), (by_routingkit, expected) = race(
                ours, partial(_prepare_and_ask, prepare, zones.tolist(), pool)
            )
        _check_equal(found, expected)
        matrix = sparse.csr_array(
            (arcs.lengths.astype(float), tuple(arcs.ends.T.astype(np.int32))), shape=(sample.size,) * 2
        )
        by_scipy, rows = median_time(partial(csgraph.dijkstra, matrix, indices=zones[:SOURCES_FOR_SCIPY]))
        np.testing.assert_array_equal(found[: len(rows)], rows[:, zones])
        times = {"RoutingKit": by_routingkit, "SciPy": by_scipy * len(zones) / len(rows)}
        winners.append(min(times, key=times.get))
        ratios.append(times[winners[-1]] / taken)
        cells = [seconds(taken), method, *map(seconds, times.values()), winners[-1], ratio(ratios[-1])]
        yield [sample.name, *cells]
    yield ["Geometric mean; worst", *[""] * 4, " or ".join(sorted(set(winners))), mean_and_worst(ratios)]


def prepared_zone_rows(networks: Sequence[Weighted]) -> Iterator[list[str]]:
    ratios = []
    for sample, kind in networks:
        zones = _random_vertices(sample, ZONES)
        router, (_, metric) = Router(sample.graph(kind)), peers.routingkit_preparation(_arcs(sample, kind))()
        _zone_table(router, zones)
        with ThreadPoolExecutor(CORES) as pool:
            (ours, (_, found)), (theirs, expected) = race(
                partial(_zone_table, router, zones), partial(_ask_routingkit, metric, zones.tolist(), pool)
            )
        _check_equal(found, expected)
        ratios.append(theirs / ours)
        yield [sample.name, seconds(ours), seconds(theirs), ratio(ratios[-1])]
    yield ["Geometric mean; worst", "", "", mean_and_worst(ratios)]


def _zone_table(graph: Graph | Router, zones: np.ndarray) -> tuple[str, np.ndarray]:
    result = shortest_paths(graph, sources=zones, targets=zones)
    return result.method, result.distances.to_numpy()


def _prepare_and_ask(prepare, zones: list[int], pool: Executor) -> list[list[int | None]]:
    _, metric = prepare()
    return _ask_routingkit(metric, zones, pool)


def _ask_routingkit(metric, zones: list[int], pool: Executor) -> list[list[int | None]]:
    """Each thread pins the targets once, and asks for whole rows. Making an array is left out of the time."""

    def rows(sources: np.ndarray) -> list[list[int | None]]:
        return list(map(routingkit_cch.CCHOneToMany(metric, zones).distances_from, sources.tolist()))

    return [row for part in pool.map(rows, np.array_split(zones, CORES)) for row in part]


def _check_equal(found: np.ndarray, by_routingkit: list[list[int | None]]) -> None:
    np.testing.assert_array_equal(np.where(found == np.inf, np.nan, found), np.array(by_routingkit, float))


def _arcs(sample: suite.Sample, kind: str) -> suite.Sample:
    return (sample._replace(lengths=np.ones_like(sample.lengths)) if kind == "none" else sample).as_directed()


def _random_vertices(sample: suite.Sample, count: int) -> np.ndarray:
    return np.random.default_rng(0).choice(sample.size, count, replace=False)
