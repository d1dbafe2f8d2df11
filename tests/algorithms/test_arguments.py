"""Dicts, sets, series, masks and generators as arguments: each is read rightly or refused by name."""

import inspect
import io
import math
import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from semiring import MinPlus, algorithms
from semiring.algorithms import (
    Options,
    all_pairs,
    betweenness,
    count_shortest_paths,
    edge_betweenness,
    shortest_paths,
)
from semiring.errors import InputError, SemiringError
from semiring.graphs import Graph, as_graph, grid, write_graph
from tests.support.building import drawn
from tests.support.warned import warns

PATH = Graph.from_edges([(0, 1, 1), (1, 2, 2), (2, 3, 3)])


def test_float32_weights_tie_as_they_were_typed(backend):
    rows = np.array([[0, 1, 0.1], [1, 2, 0.6], [0, 2, 0.7]], np.float32)
    assert betweenness(Graph.from_edges(rows), backend=backend)[1] == 0.5
    graph = Graph.from_edges([(0, 1), (1, 2), (0, 2)], directed=True)
    assert all_pairs(graph, MinPlus(), values=rows[:, 2], backend=backend)[0, 2] == 0.7


def test_values_in_a_series_are_read_by_edge():
    values = pd.Series({(2, 3): 7, (0, 1): 2, (1, 2): 3})
    assert all_pairs(PATH, MinPlus(), values=values)[0, 1] == 2
    assert count_shortest_paths(PATH, values=values).count(2, 3) == 7


def test_values_in_a_generator_are_read_in_order_and_a_set_is_refused():
    assert all_pairs(PATH, MinPlus(), values=(value for value in (2, 3, 7)))[1, 3] == 10
    with pytest.raises(InputError, match="values"):
        all_pairs(PATH, MinPlus(), values={2, 3, 7})


@pytest.mark.parametrize("weights", [{0: 5.5, 1: 7.5}, {5.5, 7.5}])
def test_a_column_of_weights_is_not_a_dict_or_a_set(weights):
    with pytest.raises(InputError, match="weights"):
        Graph.from_arrays([0, 1], [1, 2], weights)


@pytest.mark.parametrize(
    "sources",
    [
        np.array([False, False, True, True]),
        [False, False, True, True],
        pd.Series([True, False, True, False], index=[2, 0, 3, 1]),
        {2: True, 0: False, 3: True},
        pd.Series([2, 3]),
        {2, 3},
        range(2, 4),
    ],
    ids=lambda sources: type(sources).__name__,
)
def test_every_way_to_name_two_sources(sources):
    with warnings.catch_warnings(action="error"):
        assert shortest_paths(PATH, sources=sources).sources == (2, 3)
        assert betweenness(PATH, targets=sources) == betweenness(PATH, targets=iter([2, 3]))


def test_a_mask_has_an_entry_for_each_vertex():
    with pytest.raises(InputError, match="mask of 2 truth values for 4 vertices"):
        shortest_paths(PATH, sources=[True, False])


@pytest.mark.parametrize(("name", "advice"), [("sources", "source_weights="), ("targets", "target_weights=")])
def test_masses_are_not_silently_ignored(name, advice):
    with warns(RuntimeWarning, match=advice) as caught:
        assert betweenness(PATH, **{name: {0: 5.0, 3: 2.0}}) == betweenness(PATH, **{name: [0, 3]})
    assert caught[0].filename == __file__


def test_a_function_gives_each_direction_its_own_value(backend):
    sums = all_pairs(Graph.from_edges([(0, 1)]), MinPlus(), values=lambda u, v, w: 10 + v, backend=backend)
    assert (sums[0, 1], sums[1, 0]) == (11, 10)
    counts = count_shortest_paths(Graph.from_edges([(0, 1)]), values=lambda u, v, w: 10 + v, backend=backend)
    assert (counts.count(0, 1), counts.count(1, 0)) == (11, 10)


@pytest.mark.parametrize("method", ["seidel", "clusters", "layers"])
def test_methods_for_undirected_graphs_take_a_value_for_each_direction(method):
    def uphill(u, v, weight):
        return 1 + sum(u) + 3 * v[0]

    found, expected = (count_shortest_paths(grid(3, 4), values=uphill, method=m) for m in (method, "sweep"))
    assert found.to_dict() == expected.to_dict()


def assert_distances_of_networkx(graph, weight):
    expected = dict(nx.all_pairs_dijkstra_path_length(graph, weight=weight))
    assert shortest_paths(graph, weight=weight).to_dict() == expected


def test_networkx_weight_functions_mean_what_they_mean_there():
    assert_distances_of_networkx(nx.cycle_graph(5), lambda u, v, data: 1 + 3 * (u < v))
    parallel = nx.MultiGraph([(0, 1, {"km": 5}), (0, 1, {"km": 2}), (1, 2, {"km": 1})])
    assert_distances_of_networkx(parallel, lambda u, v, keyed: max(data["km"] for data in keyed.values()))
    assert shortest_paths(parallel, weight=lambda u, v, data: data["km"]).distance(0, 2) == 3
    one_way = nx.DiGraph([(0, 1, {"weight": 1}), (1, 0, {"weight": 9}), (1, 2, {"weight": 2})])
    assert_distances_of_networkx(one_way.to_undirected(as_view=True), "weight")


def test_the_text_payloads_of_rustworkx_are_weights(tmp_path):
    (tmp_path / "edges").write_text("0 1 5\n1 2 5\n0 2 50\n")
    graph = rustworkx.PyGraph.read_edge_list(str(tmp_path / "edges"))
    assert shortest_paths(graph).distance(0, 2) == 10


def test_a_repeated_sparse_entry_is_the_lightest_with_a_warning():
    matrix = scipy.sparse.coo_array(([3, 5], ([0, 0], [1, 1])), shape=(2, 2))
    with pytest.warns(RuntimeWarning, match="sum_duplicates"):
        assert as_graph(matrix).weights == (3,)


def test_scores_with_keys_can_be_stored_on_a_networkx_multigraph(backend):
    graph = nx.MultiGraph()
    graph.add_edges_from([(0, 1, "x", {"weight": 1}), (0, 1, "y", {"weight": 1}), (1, 0, "z", {"weight": 4})])
    graph.add_edge(1, 2, key="x", weight=1)
    scores = edge_betweenness(graph, keys=True, backend=backend)
    assert scores == nx.edge_betweenness_centrality(graph, normalized=False, weight="weight")
    nx.set_edge_attributes(graph, scores, "score")
    assert graph[0][1]["y"]["score"] == 1


def test_a_converted_multigraph_is_scored_and_written_under_its_keys(backend):
    original = nx.MultiDiGraph([("a", "b", {"weight": weight}) for weight in (9, 1, 5)])
    original.remove_edge("a", "b", 0)
    graph = as_graph(original, multigraph=True)
    scores = edge_betweenness(graph, keys=True, backend=backend)
    assert scores == {("a", "b", 1): 1, ("a", "b", 2): 0}
    write_graph(graph, file := io.BytesIO(), format="csv", edge_data={"load": scores})
    assert file.getvalue().decode().splitlines()[1:] == ["a,b,Directed,1,1.0", "a,b,Directed,5,0.0"]
    original.add_edge("a", "a", weight=-1)
    hops = edge_betweenness(as_graph(original, multigraph=True), keys=True, weighted=False, backend=backend)
    assert hops == {("a", "b", 1): 0.5, ("a", "b", 2): 0.5}


ENDS, KEYS = st.integers(0, 2), st.sampled_from([0, 1, 7, "x", (1, 2)])


@given(st.lists(st.tuples(ENDS, ENDS, KEYS, st.sampled_from([-1, 0, 2, 3, math.inf]))), st.booleans())
def test_keys_stay_with_their_edges_through_conversions(edges, directed):
    def listed(graph, keep=lambda weight: True):
        return {
            (u, v, key): w for u, v, key, w in graph.to_directed().edges(keys=True, data="weight") if keep(w)
        }

    def converted(graph, **options):
        return pickle.loads(pickle.dumps(as_graph(graph, multigraph=True, **options))).to_networkx()

    original = nx.MultiDiGraph() if directed else nx.MultiGraph()
    original.add_edges_from((u, v, key, {"weight": weight}) for u, v, key, weight in edges)
    graph = as_graph(original, multigraph=True)
    for source in (original, graph):
        assert listed(converted(source)) == listed(converted(source, directed=True)) == listed(original)
        assert converted(source, directed=False).number_of_edges() == original.number_of_edges()
    assert listed(converted(graph, weight=None)) == dict.fromkeys(listed(original, math.isfinite))
    assert listed(converted(original, weight=lambda u, v, data: data["weight"] or None)) == listed(
        original, bool
    )
    uphill = converted(original, weight=lambda u, v, data: data["weight"] + v)
    assert listed(uphill) == {edge: weight + edge[1] for edge, weight in listed(original).items()}


@pytest.mark.parametrize("seed", range(6))
def test_sampling_scales_by_whether_the_vertex_was_drawn(seed):
    star = Graph.from_edges([(0, leaf) for leaf in range(1, 10)])
    assert betweenness(star, samples=2, normalized=True, seed=seed)[0] == pytest.approx(1)


COLLECTIONS = {
    "dict": lambda: {"a": 1, "b": 0},
    "set": lambda: {1, 2},
    "series": lambda: pd.Series([1, 2]),
    "mask": lambda: np.array([True, False, True]),
    "generator": lambda: (number for number in (1, 2)),
}
REQUIRED = {
    "all_pairs": {"semiring": MinPlus()},
    "approximate_distances": {"error": lambda distance: 2},
    "distance_sums": {"f": abs},
    "k_shortest_paths": {"u": "a", "v": "c", "k": 1},
    "lex_shortest_paths": {"secondary": [1, 1]},
    "red_edge_paths": {"red": [], "limit": 1},
    "vertex_weighted_paths": {"weights": [1, 1, 1]},
}
# The tests above cover the parameters that take collections. A seed goes to NumPy, if it is used at all.
TAKE_COLLECTIONS = {"graph", "sources", "targets", "values", "secondary", "red", "weights", "seed", "options"}
TAKE_COLLECTIONS |= {"source_weights", "target_weights", "cutoff"}  # centrality/ tests these
TAKE_COLLECTIONS |= {"no_through"}  # test_no_through.py tests this


@pytest.mark.parametrize("name", [name for name in algorithms.__all__ if name.islower() and name != "einsum"])
def test_a_collection_in_place_of_a_single_value_is_refused_by_name(name):
    function = getattr(algorithms, name)
    parameters = [*inspect.signature(function).parameters, *Options.__annotations__]
    accepted = []
    for parameter in sorted(set(parameters) - TAKE_COLLECTIONS - {"u", "v"}):
        for kind, make in COLLECTIONS.items():
            try:
                result = function(drawn("a>b:1 b>c:2"), **{**REQUIRED.get(name, {}), parameter: make()})
                if inspect.isgenerator(result):
                    list(result)
                accepted.append((parameter, kind))
            except SemiringError as error:
                assert parameter in str(error).lower(), (parameter, kind)
    assert not accepted


@pytest.mark.parametrize("name", ["sources", "targets"])
def test_a_table_warns_that_it_does_not_repeat_a_vertex(name, backend):
    graph, lists = drawn("a-b:3 b-c:4"), {"sources": ["a"], "targets": ["a"], name: ["c", "b", "c"]}
    for function in (count_shortest_paths, algorithms.stream_shortest_paths, shortest_paths):
        with pytest.warns(RuntimeWarning, match=f"{name} lists 'c' 2 times"):
            table = function(graph, backend=backend, **lists)
    assert table.to_pandas().loc[lists["sources"], lists["targets"]].to_numpy().ravel().tolist() == [7, 3, 7]
    with warnings.catch_warnings(action="error"):  # scores are by label, so nothing shifts
        assert betweenness(graph, backend=backend, **lists)["b"] == 0.5
        assert algorithms.harmonic(graph, backend=backend, **lists)


def test_all_pairs_warns_of_a_repeated_source():
    with pytest.warns(RuntimeWarning, match="sources lists 1 2 times"):
        assert all_pairs(PATH, MinPlus(), sources=[1, 0, 1]).sources == (1, 0)


@pytest.mark.parametrize(
    ("function", "name", "value"),
    [
        (edge_betweenness, "demand", np.eye(3, k=1)),
        (betweenness, "demand", scipy.sparse.csr_array(np.eye(3, k=1))),
        (betweenness, "source_weights", np.arange(3)),
        (algorithms.closeness, "target_weights", [1, 2, 3]),
        (algorithms.vertex_weighted_paths, "weights", [1, 2, 3]),
        (shortest_paths, "sources", np.arange(3) == 0),
    ],
)
def test_positions_that_may_be_meant_as_labels_give_a_warning(function, name, value):
    def call(*nodes):
        return function(Graph.from_edges([nodes[:2], nodes[1:]]), **{name: value})

    for shuffled in ((1, 0, 2), (3, 1, 2)):
        with pytest.warns(RuntimeWarning, match=f"{name} is read in the order of the graph's .nodes"):
            call(*shuffled)
    with warnings.catch_warnings(action="error"):
        for unambiguous in ((0, 1, 2), (1, 2, 3), (7, 0, 2), ("b", "a", "c")):
            call(*unambiguous)


@pytest.mark.parametrize(("name", "value"), [("directed", False), ("multigraph", True)])
def test_an_option_of_the_graph_points_to_as_graph(name, value):
    with pytest.raises(TypeError, match=rf"as_graph\(graph, {name}={value}\)"):
        betweenness(np.ones((3, 3)), **{name: value})


def test_an_undirected_edge_has_its_score_in_either_order(backend):
    graph = drawn("a-b b-c c-d")
    scores = edge_betweenness(graph, backend=backend)
    assert list(scores) == list(graph.edges)
    assert scores["c", "b"] == pickle.loads(pickle.dumps(scores))["c", "b"] == 4
    assert scores.get(("b", "c"), 0) + scores.get(("c", "b"), 0) == 4
    assert edge_betweenness(graph, keys=True, cutoff=[1, 2], backend=backend)[2]["c", "b", 0] == 3
    with pytest.raises(KeyError, match="'c', 'a'"):
        scores["c", "a"]
    with pytest.raises(KeyError):
        edge_betweenness(drawn("a>b"), backend=backend)["b", "a"]
    with pytest.raises(KeyError):
        betweenness(grid(1, 2), backend=backend)[1, 0]
