"""Tables of distances and counts with targets and a cutoff, against every listed path."""

import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import Approximate, Counting, MaxPlus, Modular, Product
from semiring.algorithms import count_shortest_paths, shortest_paths, stream_counts, stream_shortest_paths
from semiring.errors import InputError, TooLargeError, UnknownVertexError
from semiring.graphs import Graph, diamond_chain, grid
from tests.support import path_oracle as oracle
from tests.support.building import as_reported, drawn, graph_of
from tests.support.limits import cutoffs_for, defined_cases, subsets


@given(case=defined_cases, data=st.data())
def test_tables_and_paths_match_brute_force(backend, case, data):
    cutoff, sources, targets = data.draw(st.tuples(cutoffs_for(case), subsets(case), subsets(case)))
    method, graph = data.draw(st.sampled_from(["sweep", "sweep", "elimination"])), graph_of(case)
    options = {"cutoff": cutoff, "sources": sources, "targets": targets}
    options["backend"] = backend if method == "sweep" else "python"
    distances = shortest_paths(graph, method=method, **options)
    counts = count_shortest_paths(graph, method=method, **options)
    rows, columns = (graph.nodes if given is None else tuple(given) for given in (sources, targets))
    assert (counts.sources, counts.targets, counts.backend) == (rows, columns, options["backend"])

    near = {pair: [p for p in paths if p.length <= cutoff] for pair, paths in oracle.shortest(case).items()}
    wanted = [[as_reported(case, near[u, v]) for v in columns] for u in rows]
    assert distances.distances.tolist() == counts.distances.tolist() == wanted
    assert counts.counts.tolist() == [[len(near[u, v]) for v in columns] for u in rows]
    assert counts.to_numpy().shape == distances.to_numpy().shape == (len(rows), len(columns))
    for u in rows:
        for v in columns:
            listed = sorted(list(path.vertices) for path in near[u, v])
            assert sorted(counts.paths(u, v)) == listed and counts.count(u, v) == len(listed)
            assert distances.path(u, v) in (listed or [None])
    streamed = stream_shortest_paths(graph, block_size=2, **options)
    assert [row for block in streamed for row in block.distances.tolist()] == wanted
    assert [
        x for block in stream_counts(graph, **options) for x in block.counts.tolist()
    ] == counts.counts.tolist()


@pytest.mark.slow_on_numba
@pytest.mark.parametrize(
    "limits", [{"cutoff": 150}, {"targets": [210, 7]}, {"cutoff": 150, "targets": [299, 210]}]
)
def test_long_counts_and_other_semirings(backend, limits):
    graph, options = diamond_chain(100), {"sources": [0, 1], "backend": backend, **limits}
    assert count_shortest_paths(graph, **options).count(0, 210) == 2**70
    assert count_shortest_paths(graph, Modular(1000), **options).count(0, 210) == 424
    assert count_shortest_paths(graph, Approximate(100), **options).count(0, 210) == pytest.approx(
        2**70, 0.01
    )
    pairs = count_shortest_paths(graph, Product(Counting(), MaxPlus()), values=lambda *_: (2, 3), **options)
    assert pairs.count(0, 210) == (2**210, 420)


def test_a_table_with_a_cutoff_holds_only_the_pairs_within_it(backend):
    line = Graph.from_edges([(v, v + 1, 0.5 + v % 2) for v in range(299)])
    result = count_shortest_paths(line, cutoff=2, backend=backend, memory="80kB")
    assert result.distances.is_sparse and result.counts.is_sparse
    assert result.distances.nnz == result.counts.nnz == 300 + 2 * 299 + 2 * 298
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.path(5, 7), copy.path(5, 8), copy.distance(5, 8)) == ([5, 6, 7], None, math.inf)


def test_a_table_that_outgrows_its_memory_advises_a_smaller_cutoff():
    with pytest.raises(TooLargeError, match="a smaller cutoff="):
        shortest_paths(grid(12, 12), cutoff=20, memory="20kB")


def test_a_distance_that_is_reported_as_the_cutoff_counts():
    graph = drawn("a-b:3 b-c:1")
    third = shortest_paths(graph, strengths=True).distance("a", "b")
    assert shortest_paths(graph, strengths=True, cutoff=third).distance("a", "b") == third
    assert shortest_paths(graph, strengths=True, cutoff=math.nextafter(third, 0)).path("a", "b") is None


def test_the_columns_are_labelled_by_the_targets():
    result = shortest_paths(drawn("a-b b-c"), targets=["c", "a"])
    assert result.to_pandas().loc["a"].to_dict() == result.to_dict()["a"] == {"c": 2, "a": 0}
    with pytest.raises(UnknownVertexError, match="'b' is not among this result's targets"):
        result.distance("a", "b")
    with pytest.raises(InputError, match="must be one number for a table"):
        shortest_paths(drawn("a-b"), cutoff=[1, 2])
