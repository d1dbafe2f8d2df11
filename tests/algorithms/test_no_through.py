"""Every algorithm with `no_through=`, against a list of all the simple paths that avoid those vertices."""

import io
import math
import os
import pickle
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from semiring import Boolean, Counting, KShortest, MaxMin, MinCount, MinPlus, algorithms
from semiring.algorithms import paper
from semiring.algorithms.centrality import pairs as pairs_module
from semiring.backends import Matrix
from semiring.errors import InputError, UnknownVertexError, UnsupportedError
from semiring.graphs import Graph, as_graph, grid, read_demand, read_graph, write_graph
from tests.support.path_oracle import ANY_SIGN, cases, lightest_cycle, simple_paths

ZONES = b"""<NUMBER OF ZONES> 3\n<NUMBER OF NODES> 5\n<FIRST THRU NODE> 4\n<NUMBER OF LINKS> 5
<END OF METADATA>\n~ init_node term_node length ;\n1 4 1 ;\n4 2 1 ;\n2 5 1 ;\n4 5 6 ;\n5 3 1 ;\n"""
TIES = [[1], [1, 2], [0.1, 0.2, 0.3], [2**70, 2**70 + 1, 2**71 + 1, 1]]


@pytest.fixture(
    params=["python", *(pytest.param(name, marks=pytest.mark.slow) for name in ("numpy", "flint", "numba"))]
)
def backend(request):
    """These tests need many kernels, so only the reference backend is among the quick ones."""
    return request.param


@st.composite
def zoned(draw, palettes=TIES + ANY_SIGN[1:3], **options):
    """A case and its zones. A cycle of weight 0 or less passes a zone, and so does no harm."""
    case = draw(cases(palettes, largest=6, **options))
    zones = draw(st.sets(st.integers(0, case.size - 1), min_size=1))
    assume(lightest_cycle(case._replace(edges=[e for e in case.edges if zones.isdisjoint(e[:2])])) > 0)
    return case, zones


def build(case):
    return Graph.from_edges(case.edges, directed=case.directed, nodes=range(case.size), multigraph=True)


def allowed(case, zones):
    found = {pair: [] for pair in product(range(case.size), repeat=2)}
    for source in range(case.size):
        for path in simple_paths(case, source):
            if zones.isdisjoint(path.vertices[1:-1]):
                found[source, path.vertices[-1]].append(path)
    return found


def best(case, zones, key=lambda path: path.length):
    """{(u, v): the allowed paths of least key}"""
    found = allowed(case, zones)
    least = {pair: min(map(key, paths), default=None) for pair, paths in found.items()}
    return {pair: [path for path in paths if key(path) == least[pair]] for pair, paths in found.items()}


def shown(case, length):
    return float(length) if any(isinstance(edge[2], float) for edge in case.edges) else length


def check_paths(result, expected, distance):
    for (u, v), paths in expected.items():
        if u in result.sources and v in result.nodes:
            listed = sorted(list(path.vertices) for path in paths)
            assert sorted(result.paths(u, v)) == listed
            assert result.path(u, v) in (listed or [None])
            if paths:
                assert result.distance(u, v) == result.to_dict("distances")[u][v] == distance(paths[0])


@given(zoned(), st.sampled_from(["auto", "elimination"]), st.data())
def test_distances_counts_and_paths(backend, drawn, method, data):
    (case, zones), some = drawn, st.none() | st.lists(st.integers(0, drawn[0].size - 1), unique=True)
    cutoff = data.draw(st.sampled_from([None, None, 0, 2]))
    options = {"sources": data.draw(some), "targets": data.draw(some), "cutoff": cutoff, "method": method}
    expected = {
        pair: [path for path in paths if cutoff is None or path.length <= cutoff]
        for pair, paths in best(case, zones).items()
    }
    counts = algorithms.count_shortest_paths(build(case), no_through=zones, backend=backend, **options)
    distances = algorithms.shortest_paths(build(case), no_through=zones, backend=backend, **options)
    for result in (pickle.loads(pickle.dumps(counts)), distances):
        check_paths(result, expected, lambda path: shown(case, path.length))
    table = [[len(expected[u, v]) for v in counts.nodes] for u in counts.sources]
    assert counts.to_numpy().tolist() == counts.counts.to_sparse().tolist() == table


@given(zoned())
def test_streams_values_and_uniqueness(backend, drawn):
    (case, zones), options = drawn, {"no_through": drawn[1], "backend": backend}
    expected, values = best(case, zones), list(range(2, len(case.edges) + 2))
    for block in algorithms.stream_counts(build(case), values=values, block_size=2, **options):
        for u, v in product(block.sources, block.nodes):
            assert block.count(u, v) == sum(math.prod(values[e] for e in p.edges) for p in expected[u, v])
    unique = algorithms.unique_shortest_paths(build(case), **options).to_dict()
    assert all(unique[u][v] == (len(paths) == 1) for (u, v), paths in expected.items())


@pytest.mark.slow
@given(zoned([[1], [1, 2]]))
@settings(max_examples=8)
def test_the_methods_built_on_products(drawn):
    case, zones = drawn
    graph, expected = build(case), best(case, zones)
    results = [algorithms.shortest_paths(graph, no_through=zones, method="zwick")]
    results.append(algorithms.count_shortest_paths(graph, no_through=zones, method="layers"))
    results.append(paper.capped_counts_by_moduli(graph, 50, no_through=zones, seed=0))
    for result in results:
        check_paths(result, expected, lambda path: path.length)
    estimates = algorithms.approximate_distances(graph, lambda d: 0, no_through=zones, seed=0)
    for (u, v), paths in expected.items():
        assert estimates.path(u, v) in ([list(path.vertices) for path in paths] or [None])
    scores = algorithms.betweenness(graph, no_through=zones, exact=True, endpoints=True)
    assert (
        algorithms.betweenness(graph, no_through=zones, exact=True, endpoints=True, method="layers") == scores
    )
    inner = algorithms.betweenness(graph, no_through=zones, exact=True)
    assert paper.betweenness_from_counts(graph, graph.nodes, no_through=zones) == inner


@pytest.mark.slow
@given(zoned([[1], [1, 2], [1, 1, 2, 3]]), st.data())
def test_variants_of_shortest_paths(backend, drawn, data):
    (case, zones), options = drawn, {"no_through": drawn[1], "backend": backend}
    graph, numbers = build(case), st.lists(st.integers(0, 2), min_size=12, max_size=12)
    assume(case.edges)
    second, heights = data.draw(numbers)[: len(case.edges)], data.draw(numbers)[: case.size]
    targets = data.draw(st.none() | st.lists(st.integers(0, case.size - 1), unique=True))
    method = data.draw(st.sampled_from(["auto", "elimination", "two-phase", "layers"]))
    lex = {**options, "targets": targets, "method": method}
    for result, key in [
        (algorithms.lightest_shortest_paths(graph, **lex), lambda p: (p.length, len(p.edges))),
        (algorithms.shortest_lightest_paths(graph, **lex), lambda p: (len(p.edges), p.length)),
        (
            algorithms.lex_shortest_paths(graph, second, **lex),
            lambda p: (p.length, sum(second[e] for e in p.edges)),
        ),
        (
            algorithms.vertex_weighted_paths(graph, heights, **options),
            lambda p: p.length + sum(heights[v] for v in p.vertices),
        ),
    ]:
        check_paths(result, best(case, zones, key), key)
    red, everything = [x == 0 for x in second], allowed(case, zones)
    within = {pair: [p for p in ps if sum(red[e] for e in p.edges) <= 1] for pair, ps in everything.items()}
    shortest = {pair: [p for p in ps if p.length == min(q.length for q in ps)] for pair, ps in within.items()}
    check_paths(algorithms.red_edge_paths(graph, red, 1, **options), shortest, lambda path: path.length)


@given(zoned(ANY_SIGN, acyclic=True))
def test_longest_paths(backend, drawn):
    case, zones = drawn
    result = algorithms.longest_paths(build(case), no_through=zones, backend=backend)
    check_paths(result, best(case, zones, lambda path: -path.length), lambda path: shown(case, path.length))


@given(zoned(), st.sampled_from([None, 0, 0.3, 3]))
def test_k_shortest_paths_with_a_cutoff(backend, drawn, cutoff):
    case, zones = drawn
    for (u, v), paths in allowed(case, zones).items():
        if u < 2:
            options = {"cutoff": cutoff, "no_through": zones, "backend": backend}
            kept = [path for path in paths if cutoff is None or path.length <= Fraction(str(cutoff))]
            found = algorithms.k_shortest_paths(build(case), u, v, 10**4, **options)
            assert sorted(found) == sorted((shown(case, p.length), list(p.vertices)) for p in kept)


def walks(case, zones, source, steps):
    """The vertices and the edges of each walk of at most so many steps."""
    pending = [((source,), ())]
    while pending:
        vertices, edges = pending.pop()
        yield vertices, edges
        if len(edges) < steps and (not edges or vertices[-1] not in zones):
            pending += [((*vertices, v), (*edges, e)) for u, v, _, e in case.arcs() if u == vertices[-1]]


@pytest.mark.parametrize("backend", ["python", "numpy", pytest.param("numba", marks=pytest.mark.slow)])
@given(zoned([[1, 2], [1, 1, 2, 3]]))
def test_all_pairs(backend, drawn):
    (case, zones), options = drawn, {"no_through": drawn[1], "backend": backend}
    graph, expected, everything = build(case), best(case, zones), allowed(case, zones)
    pairs, reach, widest, least = (
        algorithms.all_pairs(graph, semiring, **options)
        for semiring in (MinCount(), Boolean(), MaxMin(), MinPlus())
    )
    assert reach.to_numpy().shape == (case.size, case.size)
    for (u, v), paths in expected.items():
        assert pairs[u, v] == ((paths[0].length, len(paths)) if paths else MinCount().zero)
        assert reach[u, v] == bool(paths)
        widths = [min((case.edges[e][2] for e in p.edges), default=math.inf) for p in everything[u, v]]
        assert widest[u, v] == max(widths, default=MaxMin().zero)
        assert least.path(u, v) in ([list(path.vertices) for path in paths] or [None])


@given(zoned([[1, 2]], directed=True))
def test_walks_may_return_to_a_zone_and_match_a_pattern(drawn):
    case, zones = drawn
    assume(case.edges)
    labels = ["ab"[number % 2] for number in range(len(case.edges))]
    counted = algorithms.all_pairs(
        build(case), Counting(), labels=labels, pattern="a?/a?/a?", no_through=zones
    )
    for u, v in product(range(case.size), repeat=2):
        found = [edges for vertices, edges in walks(case, zones, u, 3) if vertices[-1] == v]
        assert counted[u, v] == sum(all(labels[e] == "a" for e in edges) for edges in found)


def test_a_round_trip_is_a_walk_and_no_shortest_path():
    graph = Graph.from_edges([("z", "a", 1), ("z", "z", 1)])
    assert algorithms.all_pairs(graph, Counting(), no_through=["z"]).to_numpy().tolist() == [[3, 1], [1, 1]]
    found = algorithms.all_pairs(graph, KShortest(9), no_through=["z"]).walks("z", "z")
    assert found == [(0, ["z"]), (1, ["z", "z"]), (2, ["z", "a", "z"])]
    free = algorithms.count_shortest_paths(Graph.from_edges([("z", "a", 0)]), no_through=["z"])
    assert free.to_numpy().tolist() == [[1, 1], [1, 1]]


def loads(case, expected, weight, share):
    """The scores of the vertices, of those with the ends of paths too, and of the edges."""
    inner, with_ends, edges = [0] * case.size, [0] * case.size, [0] * len(case.edges)
    for (u, v), paths in expected.items():
        for path in paths if u != v else ():
            for scores, places in (
                (inner, path.vertices[1:-1]),
                (with_ends, path.vertices),
                (edges, path.edges),
            ):
                for place in places:
                    scores[place] += Fraction(weight(u, v, path.length), len(paths) if share else 1)
    return inner, with_ends, edges


def falling(distance):
    return 1 / (1 + distance * distance)


def untraceable(distance):
    return falling(Fraction(distance))


@pytest.mark.filterwarnings("ignore:no path leads")
@pytest.mark.parametrize("exact", [False, True])
@given(drawn=zoned(), data=st.data())
@settings(max_examples=40)
def test_betweenness_and_stress_with_and_without_decay(backend, exact, drawn, data):
    case, zones = drawn
    if lightest_cycle(case) > 0 and data.draw(st.booleans()):
        zones = set()
    numbers = st.lists(st.integers(0, 3), min_size=case.size, max_size=case.size)
    starts, ends, by_demand = data.draw(numbers), data.draw(numbers), data.draw(st.booleans())
    decay = data.draw(st.sampled_from([None, falling, falling, untraceable]))
    cutoffs = data.draw(st.sampled_from([[math.inf], [2], [1, 3]]))
    options = {"no_through": zones, "backend": backend, "cutoff": None if cutoffs[0] > 9 else cutoffs}
    options["method"] = "auto" if decay else data.draw(st.sampled_from(["auto", "elimination"]))
    if by_demand:
        options["demand"] = np.outer(starts, ends)
    else:
        options.update(source_weights=starts, target_weights=ends)
    graph, expected, half = (
        build(case),
        best(case, zones),
        Fraction(1, 1 if case.directed or by_demand else 2),
    )
    found = [
        algorithms.betweenness(graph, exact=exact, decay=decay, **options),
        algorithms.betweenness(graph, exact=exact, decay=decay, endpoints=True, **options),
        algorithms.edge_betweenness(graph, exact=exact, decay=decay, **options),
    ]
    stress = algorithms.stress(graph, endpoints=True, **options) if exact and not decay else None
    for run, cutoff in enumerate(cutoffs):

        def weight(u, v, length, cutoff=cutoff):
            return half * starts[u] * ends[v] * (length <= cutoff) * (decay(length) if decay else 1)

        for scores, wanted in zip(found, loads(case, expected, weight, share=True), strict=True):
            listed = np.atleast_2d(scores.to_numpy())[run].tolist()
            assert listed == (wanted if exact else pytest.approx(list(map(float, wanted)), rel=1e-12, abs=0))
            assert scores.backend == backend
        if stress is not None:
            assert np.atleast_2d(stress.to_numpy())[run].tolist() == loads(case, expected, weight, False)[1]


@given(zoned(), st.data())
@settings(max_examples=40)
def test_measures_of_distance_with_their_options(backend, drawn, data):
    case, zones = drawn
    if lightest_cycle(case) > 0 and data.draw(st.booleans()):
        zones = set()
    graph, vertices, exact = build(case), range(case.size), data.draw(st.booleans())
    direction, cutoffs = (
        data.draw(st.sampled_from(["out", "in"])),
        data.draw(st.sampled_from([[math.inf], [1, 3]])),
    )
    weights = data.draw(st.just([1] * case.size) | st.lists(st.integers(0, 2), min_size=6, max_size=6))
    weights, method = weights[: case.size], data.draw(st.sampled_from(["auto", "elimination"]))
    lengths = {pair: paths[0].length for pair, paths in best(case, zones).items() if paths}
    shared = {"no_through": zones, "backend": backend}
    greatest = max(lengths.values())
    assert algorithms.diameter(graph, reachable=True, exact=True, **shared) == greatest
    assert algorithms.diameter(graph, exact=True, **shared) == (
        greatest if len(lengths) == case.size**2 else math.inf
    )

    shared.update(direction=direction, target_weights=weights, method=method)
    shared["cutoff"] = None if cutoffs[0] > 9 else cutoffs
    found = [
        algorithms.closeness(graph, scaled=True, exact=exact, **shared),
        algorithms.distance_sums(graph, falling, exact=exact, **shared),
        algorithms.distance_sums(graph, falling, include_self=True, exact=exact, **shared),
        algorithms.eccentricity(graph, exact=exact, **shared),
        algorithms.eccentricity(graph, reachable=True, exact=exact, **shared),
    ]
    for (run, cutoff), u in product(enumerate(cutoffs), vertices):
        others = [v for v in vertices if v != u and weights[v]]
        away = {v: lengths.get((u, v) if direction == "out" else (v, u)) for v in others}
        near = {v: d for v, d in away.items() if d is not None and d <= cutoff}
        reached, farness = sum(weights[v] for v in near), sum(weights[v] * d for v, d in near.items())
        total, farthest = sum(weights[v] * falling(d) for v, d in near.items()), max([0, *near.values()])
        scaled = (
            reached**2 / farness / sum(weights[v] for v in others) if farness else math.inf if near else 0
        )
        wanted = [
            scaled,
            total,
            total + weights[u],
            farthest if len(near) == len(others) else math.inf,
            farthest,
        ]
        listed = [np.atleast_2d(scores.to_numpy())[run, u] for scores in found]
        assert listed == (wanted if exact else pytest.approx(list(map(float, wanted)), rel=1e-12))


def test_many_zones_are_listed_in_blocks_and_report_progress_once(backend, monkeypatch):
    graph, reports = grid(9, 9), []
    zones = [(row, column) for row, column in graph.nodes if row % 2 == 0 and column != 4]
    trips = 1 - np.eye(81, dtype=int)
    expected = algorithms.edge_betweenness(graph, no_through=zones, demand=trips, backend="numpy").to_numpy()
    monkeypatch.setattr(pairs_module, "_MOST_LISTED_PAIRS", 1)
    options = {"backend": backend, "progress": lambda *report: reports.append(report)}
    found = algorithms.edge_betweenness(graph, no_through=zones, **options).to_numpy()
    np.testing.assert_allclose(2 * found, expected)
    assert reports == sorted(set(reports)) and reports[-1] == (81, 81)


def test_a_sample_of_all_but_one_source_is_scaled_by_the_given_vertices():
    star = Graph.from_edges([("hub", leaf) for leaf in range(6)])
    scores = algorithms.betweenness(star, no_through=range(6), sources=range(6), samples=3, seed=0)
    assert scores == {"hub": 15, **dict.fromkeys(range(6), 0)}
    assert algorithms.betweenness(star, no_through=range(6), normalized=True)["hub"] == 1


def test_the_zones_of_a_tntp_network_are_the_default():
    graph = pickle.loads(pickle.dumps(read_graph(io.BytesIO(ZONES))))
    assert graph.no_through == (1, 2, 3)
    assert algorithms.shortest_paths(graph).distance(1, 3) == 8
    assert algorithms.edge_betweenness(graph, demand={(1, 3): 100})[4, 5] == 100
    assert algorithms.shortest_paths(graph, no_through=[]).distance(1, 3) == 4
    for options in ({"weighted": False}, {"strengths": True}):
        assert algorithms.shortest_paths(graph, no_through=None, **options).path(1, 3) == [1, 4, 5, 3]
    assert as_graph(graph, directed=False, multigraph=True).no_through == (1, 2, 3)
    assert graph.with_weights([1] * 5).without(nodes=[1]).largest_component().no_through == (2, 3)


@pytest.mark.parametrize(
    "copy",
    [
        Graph.to_networkx,
        Graph.to_scipy,
        Graph.to_pandas,
        lambda graph: Matrix.from_graph(graph, MinPlus()),
        lambda graph: write_graph(graph, io.BytesIO(), format="graphml"),
    ],
)
def test_a_copy_without_the_zones_warns(copy):
    with pytest.warns(RuntimeWarning, match=r"no traffic through 3 vertices \(1, 2, 3\)"):
        copy(read_graph(io.BytesIO(ZONES)))


def test_refusals():
    graph = grid(2, 2)
    with pytest.raises(UnknownVertexError, match="in no_through, the graph has no vertex 7"):
        algorithms.closeness(graph, no_through=[7])
    with pytest.raises(InputError, match="must be a collection"):
        algorithms.closeness(graph, no_through="a")
    for method in ("seidel", "two-phase"):
        with pytest.raises(UnsupportedError, match="may pass every vertex"):
            algorithms.shortest_paths(graph, no_through=[(0, 0)], method=method)


@pytest.mark.skipif("SEMIRING_DATA" not in os.environ, reason="needs the public data")
def test_anaheim_against_searches_without_the_other_zones():
    from scipy.sparse import csgraph, csr_array

    folder = Path(os.environ["SEMIRING_DATA"], "traffic")
    graph = read_graph(folder / "Anaheim_net.tntp", weight="free_flow_time")
    zones, trips = graph.no_through, read_demand(folder / "Anaheim_trips.tntp")
    times = algorithms.shortest_paths(graph, sources=zones, targets=zones).to_numpy()
    tails, heads = np.array(graph.edges).T - 1
    for zone in zones:
        is_open = (tails >= 38) | (tails == zone - 1)
        links = csr_array((np.array(graph.weights)[is_open], (tails[is_open], heads[is_open])), (416, 416))
        np.testing.assert_allclose(times[zone - 1], csgraph.dijkstra(links, indices=zone - 1)[:38])
    shortcuts = algorithms.shortest_paths(graph, sources=zones, targets=zones, no_through=()).to_numpy()
    assert (shortcuts < times).sum() == 901
    flows = algorithms.edge_betweenness(graph, demand=trips).to_numpy()
    assert flows @ graph.weights == pytest.approx(sum(x * times[u - 1, v - 1] for (u, v), x in trips.items()))


@pytest.mark.slow
@given(cases([[0, 1, 2], [0, 1 / 3, 2 / 3, 1.0]], largest=5), st.sets(st.integers(0, 4), min_size=1))
def test_inexact_ties_are_those_of_the_graph_without_the_other_zones(backend, case, zones):
    graph, options = build(case), {"zero_cycles": "infinitesimal", "tolerance": 1e-10, "backend": backend}
    zones = zones & set(graph.nodes)
    free = [edge for edge in case.edges if edge[2] == 0]
    assume(all(zones.isdisjoint(edge[:2]) for edge in free))  # A zone would break their cycles.
    counts = algorithms.count_shortest_paths(graph, no_through=zones, **options)
    for u, v in product(graph.nodes, repeat=2):
        alone = algorithms.count_shortest_paths(graph.without(zones - {u, v}), sources=[u], **options)
        assert (counts.count(u, v), sorted(counts.paths(u, v))) == (
            alone.count(u, v),
            sorted(alone.paths(u, v)),
        )
