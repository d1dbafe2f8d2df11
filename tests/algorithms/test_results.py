"""What results show and report, and the hints in the algorithms' errors."""

import pickle
import pydoc
from fractions import Fraction

import pytest

from semiring import Boolean, Counting, KShortest, Lex, LogSumExp, MaxPlus, MaxTimes, MinCount, Product
from semiring.algorithms import (
    Options,
    all_pairs,
    betweenness,
    count_shortest_paths,
    lightest_shortest_paths,
    shortest_paths,
    stream_counts,
    unique_shortest_paths,
)
from semiring.backends.storage.row_blocks import RowBlocks
from semiring.errors import DivergenceError, SemiringError
from semiring.graphs import Graph, grid
from semiring.hints import hints_of
from tests.support.building import drawn

TABLES = {
    "distances": shortest_paths,
    "counts": count_shortest_paths,
    "unique": unique_shortest_paths,
    "pairs": lightest_shortest_paths,
    "sums": lambda graph: all_pairs(graph, MinCount(), method="sweep"),
}
SIXTHS = Graph.from_edges([("a", "b", 1 / 6), ("b", "c", 1 / 6), ("a", "c", 1 / 3)])


@pytest.mark.parametrize("solve", [*TABLES.values(), betweenness], ids=[*TABLES, "scores"])
def test_html_escapes_labels(solve):
    html = solve(Graph.from_edges([("<script>", "a&b")]))._repr_html_()
    assert "<th>&lt;script&gt;</th>" in html and "<th>a&amp;b</th>" in html
    assert "<script>" not in html


@pytest.mark.parametrize("name", TABLES)
def test_html_shows_the_default_table(name):
    result = TABLES[name](drawn("a>b:0.1 b>c:0.2 a>c:0.3"))
    for source, row in result.to_dict().items():
        cells = "".join(f"<td>{value}</td>" for value in row.values())
        assert f"<tr><th>{source}</th>{cells}</tr>" in result._repr_html_()


@pytest.mark.parametrize("name", TABLES)
def test_html_reads_only_the_corners_of_a_large_table(monkeypatch, name):
    result = TABLES[name](grid(5, 6))
    monkeypatch.setattr(RowBlocks, "planes", lambda *_: pytest.fail("the whole table was read"))
    html = result._repr_html_()
    assert "30 x 30" in html and html.count("<td>") == 11 * 11


def test_html_shows_the_first_and_last_scores():
    html = betweenness(Graph.from_edges([(v, v + 1) for v in range(29)]))._repr_html_()
    assert "<tr><th>1</th><td>28.0</td></tr>" in html and "<tr><th>29</th><td>0.0</td></tr>" in html
    assert html.count("<td>") == 11


@pytest.mark.parametrize("method", ["sweep", "elimination"])
def test_each_matrix_of_a_result_names_the_backend_that_ran(method):
    graph, options = drawn("a>b:0.5 b>c:-1.5"), {"method": method, "backend": "numpy"}
    counts, unique = count_shortest_paths(graph, **options), unique_shortest_paths(graph, **options)
    sums = [all_pairs(graph, semiring, **options).matrix for semiring in (MinCount(), Boolean())]
    assert {matrix.backend for matrix in (counts.counts, counts.distances, unique.unique, *sums)} == {"numpy"}


def test_counts_by_substitution_say_that_they_ran_in_python():
    result = count_shortest_paths(SIXTHS, method="elimination", backend="numpy")
    assert (result.count("a", "c"), result.distances.backend, result.counts.backend) == (2, "numpy", "python")


@pytest.mark.parametrize(
    "semiring",
    [MaxPlus(), KShortest(2), MinCount(), Lex(MaxTimes(), Counting()), Product(MaxPlus(), KShortest(2))],
    ids=repr,
)
@pytest.mark.parametrize("weights", [(2, 4, 6), (0.1, 0.2, 0.3), (Fraction(1, 3), 1, 2), (2**70, 1, 2**71)])
def test_an_entry_reads_the_same_alone_in_its_row_and_in_the_table(semiring, weights):
    edges = [(u, v, weight) for (u, v), weight in zip(["ab", "bc", "ac"], weights, strict=True)]
    matrix = all_pairs(Graph.from_edges(edges, directed=True), semiring).matrix
    entries = [[matrix[i, j] for j in range(3)] for i in range(3)]
    assert repr(entries) == repr([row.tolist() for row in matrix]) == repr(matrix.tolist())


def test_a_pickled_result_still_finds_paths_by_exact_values():
    result = pickle.loads(pickle.dumps(all_pairs(drawn("a>b:0.1 b>c:0.2 c>a:50.0"), MaxTimes())))
    assert result.path("c", "b") == ["c", "a", "b"]


@pytest.mark.parametrize(
    ("job", "expected"),
    [
        (lambda: shortest_paths(drawn("a-b:-1")), ["weighted"]),
        (lambda: count_shortest_paths(drawn("a-b:0 b-c:1")), ["zero_cycles", "weighted"]),
        (lambda: count_shortest_paths(grid(9, 9), memory=100), ["memory", "sources", "stream"]),
        (lambda: stream_counts(grid(9, 9), block_size=50, memory=100), ["memory", "block_size"]),
        (lambda: count_shortest_paths(SIXTHS, method="layers"), ["method", "tolerance"]),
        (lambda: all_pairs(drawn("a-b"), Boolean(), method="topological"), ["method"]),
        (lambda: all_pairs(drawn("a-b"), Counting(), values=[]), ["values", "multigraph"]),
        (lambda: shortest_paths(drawn("a-b"), sources=["x"]), ["sources"]),
    ],
)
def test_errors_name_arguments_by_hints(job, expected):
    with pytest.raises(SemiringError) as caught:
        job()
    assert [hint.name for hint in hints_of(caught.value)] == expected


def test_a_cycle_that_the_closure_finds_is_shown_in_labels_only():
    with pytest.raises(DivergenceError, match=r"repeat the cycle [abc]→") as caught:
        all_pairs(drawn("a-b:-0.5 b-c:-0.5 a-c:-0.5"), LogSumExp(), method="elimination")
    assert "rows" not in str(caught.value)


def test_help_describes_every_option():
    for documented in (Options, shortest_paths):
        text = pydoc.render_doc(documented, renderer=pydoc.plaintext)
        assert [name for name in Options.__annotations__ if f" {name} : " not in text] == []
