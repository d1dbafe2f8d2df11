"""When method="auto" leaves the sweep."""

from dataclasses import replace
from itertools import combinations

import pytest

from semiring import Counting
from semiring.algorithms import count_shortest_paths, shortest_paths
from semiring.algorithms.shortest import methods
from semiring.graphs import Graph, layered_graph


@pytest.fixture(scope="module")
def dense():
    """All edges but those of a perfect matching."""
    return Graph.from_edges(
        [(u, v) for u, v in combinations(range(400), 2) if u // 2 != v // 2], nodes=range(400)
    )


def test_counts_on_a_dense_graph_go_to_seidel(dense):
    result = count_shortest_paths(dense)
    assert (result.method, result.count(0, 1), result.count(0, 2)) == ("seidel", 398, 1)


@pytest.mark.parametrize(
    "options", [{"sources": range(100)}, {"workers": 1}, {"backend": "numpy"}, {"memory": "4MB"}]
)
def test_the_sweep_keeps_the_jobs_that_suit_it(monkeypatch, dense, options):
    swept, sweep = [], methods.by_sweep

    def first_row(problem, method):
        swept.append(problem)
        return sweep(replace(problem, sources=problem.sources[:1]), method)

    monkeypatch.setattr(methods, "by_sweep", first_row)
    assert count_shortest_paths(dense, **options).method == shortest_paths(dense).method == "sweep"
    assert [problem.path_semiring for problem in swept] == [Counting(), None]


@pytest.mark.parametrize(("needed", "method"), [(100, "layers"), (1500, "sweep")])
def test_long_counts_across_thin_layers_go_to_layers(monkeypatch, needed, method):
    for name, scaled in {"_LEAST_DEGREE": 5, "_LAYERS_SIZE": 50, "_LAYERS_BITS_PER_THREAD": needed}.items():
        monkeypatch.setattr(methods, name, scaled)
    result = count_shortest_paths(layered_graph(90), workers=1)
    assert (result.method, result.count(0, 89)) == (method, 2**29 * 15)
