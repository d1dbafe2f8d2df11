import copy
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring.errors import InputError, UnknownVertexError
from semiring.graphs import Graph
from semiring.graphs.graph import edge_table, position
from tests.graphs.files import rows


def test_nodes_are_in_order_of_first_appearance():
    assert Graph.from_edges([("c", "a"), ("b", "c")]).nodes == ("c", "a", "b")


def test_given_nodes_fix_the_order_and_add_isolated_vertices():
    g = Graph.from_edges([("b", "c", -5)], nodes="abc", directed=True)
    assert (g.nodes, rows(g), g.num_nodes, g.num_edges) == (("a", "b", "c"), [("b", "c", -5)], 3, 1)


def test_labels_of_any_hashable_type_stay_apart():
    labels = (1, "1", (1,), frozenset([1]), 2**70, 1.5, b"1", -1)
    assert Graph.from_arrays(labels[0::2], labels[1::2]).nodes == labels


def test_the_empty_graph():
    g = Graph.from_edges([])
    assert (g.nodes, g.edges, g.weights, g.weighted) == ((), (), None, False)


def test_a_loop_is_ignored_unless_negative_and_its_vertex_stays():
    g = Graph.from_edges([("a", "a", 4), ("b", "b", 0), ("c", "c", -1)], directed=True)
    assert (g.nodes, rows(g), edge_table(g).ignored_loops) == (("a", "b", "c"), [("c", "c", -1)], 2)


@given(
    st.lists(
        st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(-1, 3) | st.just(2**70)), min_size=1
    ),
    st.booleans(),
)
def test_repeats_collapse_to_the_lightest_in_the_place_of_the_first(edges, directed):
    kept = [(u, v, weight) for u, v, weight in edges if u != v or weight < 0]
    lightest = {}
    for u, v, weight in kept:
        key = (v, u) if not directed and (v, u) in lightest else (u, v)
        lightest[key] = min(weight, lightest.get(key, weight))
    assert rows(Graph.from_edges(edges, directed=directed)) == [(*key, w) for key, w in lightest.items()]
    assert rows(Graph.from_edges(edges, directed=directed, multigraph=True)) == kept


@pytest.mark.parametrize(
    ("dtype", "labels"),
    [
        ("int8", [127, -128, 0, 127]),
        ("int64", [2**63 - 1, -(2**63), 5, 2**63 - 1]),
        ("uint64", [2**64 - 1, 2**64 - 2, 0, 2**64 - 1]),
        ("U2", ["a", "07", "7", "a"]),
    ],
)
def test_arrays_give_plain_python_labels(dtype, labels):
    ends = np.array(labels, dtype=dtype)
    g = Graph.from_arrays(ends[:-1], ends[1:])
    assert g.nodes == tuple(labels[:3])
    assert {type(node) for node in g.nodes} == {type(labels[0])}
    assert g.num_edges == 3


def test_a_graph_does_not_follow_later_changes_to_its_arrays():
    tails, heads, weights = np.array([0]), np.array([1]), np.array([5])
    g = Graph.from_arrays(tails, heads, weights)
    tails[0] = heads[0] = weights[0] = 9
    assert rows(g) == [(0, 1, 5)]
    with pytest.raises(AttributeError):
        g.directed = True


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))])
def test_copies_are_equal_and_read_only(clone):
    g = clone(Graph.from_edges([("a", "b", Fraction(1, 3))] * 2, directed=True, multigraph=True))
    assert rows(g) == [("a", "b", Fraction(1, 3))] * 2
    assert repr(g) == "<Graph: 2 vertices, 2 edges, directed, weighted, multigraph>"
    assert not edge_table(g).tails.flags.writeable
    assert not edge_table(g).weights.scaled.flags.writeable


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        (["ab"], {}, "not 'ab'"),
        ([1, 2], {}, "not 1"),
        ([(1, 2, 3, 4)], {}, r"not \(1, 2, 3, 4\)"),
        ([(1, 2), (2, 3, 4)], {}, "every edge a weight, or none"),
        ([([1], 2)], {}, "hashable"),
        ([(None, 2)], {}, "None cannot be a vertex"),
        ([(float("nan"), 2)], {}, "nan cannot be a vertex"),
        ([(pd.NA, "a")], {}, "<NA> cannot be a vertex"),
        ([(1, 2)], {"nodes": [1, 2, 1]}, "lists 1 twice"),
        ([(1, 2)], {"nodes": [1]}, "ends at 2, which is not in nodes"),
    ],
)
def test_bad_edges(edges, options, message):
    with pytest.raises(InputError, match=message):
        Graph.from_edges(edges, **options)


def test_bad_arrays():
    with pytest.raises(InputError, match="2 tails, 2 heads, 1 weights"):
        Graph.from_arrays([1, 2], [2, 3], [1])
    with pytest.raises(InputError, match=r"shape \(2, 2\)"):
        Graph.from_arrays(np.eye(2), [1, 2])


def test_an_unknown_vertex_gets_a_hint():
    g = Graph.from_edges([(7, "Rome")])
    assert position(g, "Rome") == 1
    for label, hint in [("7", "did you mean 7"), ("rome", "did you mean 'Rome'"), ([], "are 7, 'Rome'")]:
        with pytest.raises(UnknownVertexError, match=hint):
            position(g, label)


def test_frames():
    frame = pd.DataFrame({"Source": ["NA", "b"], "Target": ["b", "c"], "Weight": [0.1, 2], "km": [2**62, 1]})
    assert rows(Graph.from_pandas(frame)) == [("NA", "b", 0.1), ("b", "c", 2.0)]
    assert Graph.from_pandas(frame, weight="km").weights == (2**62, 1)
    assert rows(Graph.from_pandas(frame, source="Target", target="km", weight=None))[1] == ("c", 1)
    assert not Graph.from_pandas(frame.drop(columns=["Weight", "km"])).weighted


@pytest.mark.parametrize("name", ["length", "Cost", "km", 2])
def test_a_frame_warns_of_numbers_that_may_be_its_weights(name, recwarn):
    frame = pd.DataFrame({"id": [7, 8, 9], "source": list("aba"), "target": list("bcc"), name: [1, 1, 5]})
    assert Graph.from_pandas(frame, weight=name).weights == (1, 1, 5)
    assert not Graph.from_pandas(frame, weight=None).weighted
    assert not Graph.from_pandas(frame.drop(columns=name).assign(road="A1", year=1990)).weighted
    assert RuntimeWarning not in [warning.category for warning in recwarn]
    with pytest.warns(RuntimeWarning, match=f"unweighted; pass weight={name!r} .* or weight=None"):
        assert not Graph.from_pandas(frame).weighted


@pytest.mark.parametrize("dtype", ["category", "Int64", "object"])
def test_frames_with_pandas_types(dtype):
    frame = pd.DataFrame({"source": [2**53 + 1], "target": [2**53], "weight": [2**53 + 1]}, dtype=dtype)
    assert rows(Graph.from_pandas(frame)) == [(2**53 + 1, 2**53, 2**53 + 1)]


def test_bad_frames():
    frame = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "weight": [1, None]})
    with pytest.raises(InputError, match=r"row 1 \(the edge between 'b' and 'c'\).*'weight'"):
        Graph.from_pandas(frame)
    with pytest.raises(InputError, match=r"no columns named 'km'.*as weight="):
        Graph.from_pandas(frame, weight="km")


@pytest.mark.parametrize("size", [5, 60, 2000])
def test_few_or_many_repeats_collapse_to_the_lightest_in_order(size):
    edges = np.random.default_rng(0).integers(size, size=(5000, 3)).tolist()
    lightest = {}
    for u, v, weight in edges:
        if u != v:
            lightest[u, v] = min(weight, lightest.get((u, v), weight))
    g = Graph.from_edges(edges, directed=True)
    assert list(zip(g.edges, g.weights, strict=True)) == list(lightest.items())
