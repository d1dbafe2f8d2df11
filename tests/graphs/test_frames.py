"""Frames of pandas, polars and Arrow as graphs, as demand and as weights of vertices."""

import math
import random
from collections import Counter
from contextlib import nullcontext
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from semiring.algorithms import betweenness, edge_betweenness, vertex_weighted_paths
from semiring.errors import InputError, UnknownVertexError
from semiring.graphs import Graph, as_graph
from tests.graphs.files import rows
from tests.support.processes import run_python

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

MAKERS = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "arrow": pa.table,
    "batch": pa.RecordBatch.from_pydict,
}
LINE = Graph.from_edges([(1, 2), (2, 3), (3, 4)], directed=True)


@pytest.fixture(params=MAKERS)
def frame(request):
    return lambda **columns: MAKERS[request.param](columns)


def loads(demand, graph=LINE):
    return list(edge_betweenness(graph, demand=demand, exact=True, backend="python").values())


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([2**60 + 1, 1], [2**60 + 1, 1]),
        (np.float32([0.1, 0.2]), [0.1, 0.2]),
        ([Decimal("0.1234567890123456789012"), Decimal(2)], [Fraction("0.1234567890123456789012"), 2]),
    ],
)
def test_weights_are_exact(frame, given, expected):
    edges = frame(Source=["007", "b"], Target=["b", "c"], Weight=given)
    for graph in (Graph.from_pandas(edges), as_graph(edges)):
        assert rows(graph) == [("007", "b", expected[0]), ("b", "c", expected[1])]


def test_series_of_polars_and_arrow():
    huge = pl.Series([2**100 + 1, 2], dtype=pl.Int128)
    assert (
        Graph.from_pandas(pl.DataFrame({"source": [1, 2], "target": [2, 3], "weight": huge})).weights[0] % 2
    )
    assert Graph.from_arrays(pl.Series(["a", "b"]), pa.array(["b", "c"]), huge).weights == (2**100 + 1, 2)
    for series in (pl.Series, pa.array):
        weights = series(np.float32([0.1, 0, 0, 1]))
        assert betweenness(LINE, source_weights=weights, exact=True)[3] == Fraction(1, 10)
        assert betweenness(LINE, sources=series([2])) == {1: 0, 2: 0, 3: 1, 4: 0}
        assert LINE.without(series([1, 2])).nodes == (3, 4)


@pytest.mark.parametrize("dtype", ["category", "Float32", "Sparse[float32]", "float32[pyarrow]"])
def test_a_narrow_float_of_pandas_keeps_its_spelling(dtype):
    weights = pd.Series(np.float32([0.1])).astype(dtype)
    edges = pd.DataFrame({"source": [1], "target": [2], "weight": weights, "column_names": ["x"]})
    assert Graph.from_pandas(edges).weights == (0.1,)


def test_an_algorithm_takes_a_frame_of_edges(frame):
    edges = frame(**{"km": [1, 1, 5, 1], "to": list("bccb"), "from": list("abaa")})
    assert betweenness(edges, weight="km") == {"a": 0, "b": 1, "c": 0}
    by_key = edge_betweenness(edges, weight="km", keys=True)
    assert by_key == {("a", "b", 0): 1, ("a", "b", 1): 1, ("b", "c", 0): 2, ("a", "c", 0): 0}
    assert as_graph(edges, weight=None, directed=True).edges == (("a", "b"), ("b", "c"), ("a", "c"))
    with pytest.warns(RuntimeWarning, match="pass weight='km'"):
        assert not as_graph(edges).weighted


def test_other_columns_and_a_column_of_directions(frame):
    edges = frame(source=[1, 2], target=[2, 3], type=["Directed", "Undirected"], code=["007", None])
    graph = as_graph(edges, attributes=True)
    assert (graph.edges, graph.edge_data) == (((1, 2), (2, 3), (3, 2)), {"code": {(1, 2): "007"}})


def test_named_levels_of_an_index_are_columns():
    streets = pd.DataFrame({"u": [1, 1], "v": [2, 2], "key": [0, 1], "length": [5, 3]}).set_index(
        ["u", "v", "key"]
    )
    assert rows(Graph.from_pandas(streets, source="u", target="v", weight="length")) == [(1, 2, 3)]
    graph = as_graph(streets, weight="length", directed=True, multigraph=True, attributes=True)
    assert graph.edge_data == {"key": {(1, 2, 0): 0, (1, 2, 1): 1}}


def test_a_repeated_name_matters_only_if_it_is_chosen():
    edges = pd.DataFrame([[1, 2, "x", "y"]], columns=["source", "target", "note", "note"])
    assert Graph.from_pandas(edges).edges == ((1, 2),)
    with pytest.raises(InputError, match="2 columns named 'note'"):
        Graph.from_pandas(edges, source="note")


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_a_matrix_without_an_index_has_its_labels_in_the_first_column(make):
    assert rows(as_graph(make({"from": [7, 8], "8": [2, 0], "7": [0, 3]}))) == [(7, 8, 2), (8, 7, 3)]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"source": [1, None], "target": [2, 3]}, "row 1 .* in column 'source'"),
        ({"source": [1], "target": [2], "weight": [math.nan]}, "row 0 .* in column 'weight'"),
        ({"a": [0, 1], "b": [1, 0]}, "use Graph.from_pandas"),
        ({"u": [0, 1], "v": [1, 0]}, "use Graph.from_pandas"),
        ({"head": ["a"], "tail": ["b"]}, "use Graph.from_pandas"),
    ],
)
def test_frames_that_are_no_graph(frame, columns, message):
    with pytest.raises(InputError, match=message):
        as_graph(frame(**columns))


@pytest.mark.parametrize("scale", [1, 2**55 + 1, Decimal("0.000000000000000000007")])
def test_a_long_table_of_demand_loads_the_edges_between_its_ends(frame, scale):
    rng = random.Random(0)
    trips = [(*sorted(rng.choices([1, 2, 3, 4], k=2)), rng.randrange(9) * scale) for _ in range(20)]
    expected = Counter()
    for origin, destination, amount in trips:
        expected.update(dict.fromkeys(range(origin, destination), Fraction(amount)))
    origins, destinations, amounts = map(list, zip(*trips, strict=True))
    assert loads(frame(n=amounts, destination=destinations, origin=origins)) == [
        expected[v] for v in (1, 2, 3)
    ]


@pytest.mark.parametrize(
    "columns",
    [
        {"home": [1], "work": [3], "n": [50]},
        {"trips": [2], "home": [1], "work": [3]},
        {"dest_zone": [3], "home": [1], "trips": [2]},
        {"d_taz": [3], "o_taz": [1], "km": [9.5], "trips": [2]},
        {"id": [4], "From": [1.0], "To": [3], "people": [2]},
        {"origin": [1, 2], "3": [2, 0], "2": [0, 0]},
    ],
)
def test_the_columns_of_demand_are_found(frame, columns):
    amount = columns.get("n", [2])[0]
    assert loads(frame(**columns)) == [amount, amount, 0]


def test_demand_with_an_index():
    long = pd.DataFrame({"home": [1, 1], "work": [3, 2], "trips": [2, 4]})
    wide = long.pivot(index="home", columns="work", values="trips")
    for demand in (
        long.set_index(["home", "work"]),
        long.set_index("home"),
        long[::-1],
        wide,
        wide.rename(columns=str),
    ):
        assert loads(demand) == [6, 2, 0]
    with pytest.raises(UnknownVertexError, match=r"columns of demand.* 99"):
        loads(wide.rename(columns={3: 99}))


def test_rows_under_default_names_are_a_matrix_with_a_warning():
    graph = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
    with pytest.warns(RuntimeWarning, match="call the columns 'origin'"):
        assert loads(pd.DataFrame([(0, 3, 10)]), graph) == [13, 10, 0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (
            {"origin": [1, None], "destination": [2, 3], "n": [1, 1]},
            "row 1 has a missing value in .*'origin'",
        ),
        ({"origin": [1, 1], "destination": [2, 3], "n": [1, None]}, "row 1 has a missing value in .*'n'"),
        ({"origin": [1], "destination": [9], "n": [1]}, "column 'destination' of demand.* no vertex 9"),
        ({"origin": ["1"], "destination": ["2"], "n": [1]}, "did you mean 1"),
        ({"origin": [1], "destination": [2], "n": [-1]}, r"\(1, 2\) has weight -1"),
        ({"origin": [1], "destination": [2], "cars": [1], "vans": [1]}, "'cars', 'vans' .* call it 'amount'"),
        ({"origin": [1], "destination": [2], "year": [2020]}, "call it 'amount'"),
        ({"n": [2], "home": [1], "work": [3]}, "cannot tell which"),
        ({"home": [9], "work": [1], "n": [3]}, "cannot tell which"),
    ],
)
def test_doubtful_demand_is_refused(frame, columns, message):
    with pytest.raises(InputError, match=message):
        loads(frame(**columns))


@pytest.mark.parametrize(("vertex", "number"), [("zone", "n"), ("taz", "jobs"), ("taz", "n")])
def test_weights_of_vertices(frame, vertex, number):
    weights = frame(**{number: [1, 2, 3, 70], vertex: [4, 3, 2, 1]})
    is_doubtful = (vertex, number) == ("taz", "n")
    with (
        pytest.warns(RuntimeWarning, match="'taz' is read as the vertices") if is_doubtful else nullcontext()
    ):
        assert betweenness(LINE, source_weights=weights) == {1: 0, 2: 140, 3: 73, 4: 0}
        assert vertex_weighted_paths(LINE, weights).distance(1, 2) == 73


def test_weights_of_vertices_by_an_index():
    assert betweenness(LINE, source_weights=pd.DataFrame({"n": [3]}, index=[2]))[3] == 3


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"a": [1, 2], "b": [2, 1]}, "call them 'vertex' and 'weight'"),
        ({"node": [1], "jobs": [2], "pop": [2]}, "select two"),
        ({"node": [1, 1], "n": [2, 2]}, "several entries for vertex 1"),
        ({"node": [1, 2], "n": [2, None]}, "missing value"),
    ],
)
def test_doubtful_weights_are_refused(frame, columns, message):
    with pytest.raises(InputError, match=message):
        betweenness(LINE, source_weights=frame(**columns))


@pytest.mark.slow
def test_narwhals_is_imported_only_for_a_frame(tmp_path):
    script = """
import sys
from semiring import Graph, betweenness
betweenness(Graph.from_edges([(0, 1)]), demand={(0, 1): 1}, source_weights=[1, 2])
print("narwhals" in sys.modules)
"""
    assert run_python(script, tmp_path) == "False"


def test_a_column_comes_before_a_level_of_the_index_in_another_case():
    frame = pd.DataFrame({"Source": ["a"], "Target": ["b"]}, index=pd.Index(["survey"], name="source"))
    assert Graph.from_pandas(frame).edges == (("a", "b"),)


def test_categories_stay_exact_beside_a_null():
    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3], "way": pd.Categorical([2**60 + 1, None])})
    assert as_graph(frame, attributes=True).edge_data == {"way": {(1, 2): 2**60 + 1}}


def test_names_of_polars_columns_are_not_patterns():
    frame = pl.DataFrame({"source": [1], "target": [2], "^a.*$": [3], "*": [4]})
    assert as_graph(frame, weight="*", attributes=True).edge_data == {"^a.*$": {(1, 2): 3}}


def test_a_matrix_of_one_type_is_not_read_by_column(monkeypatch):
    monkeypatch.delattr("semiring.graphs.frames.Frame.values")
    labels = pd.Index(["a", "b"], name="from")
    frame = pd.DataFrame(np.array([[0.1, 0], [0, 0.2]], "float32"), index=labels, columns=["b", "a"])
    assert as_graph(frame).weights == (0.1, 0.2)


def test_demand_with_its_destinations_first_gets_a_warning():
    trips = pd.DataFrame({"origin": [1], "destination": [3], "n": [5]})
    for demand in (
        trips.groupby(["destination", "origin"])["n"].sum(),
        trips.pivot(index="destination", columns="origin", values="n"),
        pl.DataFrame({"destination": [3], "1": [5]}),
    ):
        with pytest.warns(RuntimeWarning, match="called 'destination'"):
            edge_betweenness(as_graph(LINE, directed=False), demand=demand)


@pytest.mark.parametrize("names", ["v u", "j i", "End Start"])
def test_short_names_reverse_the_ends_of_demand(names):
    demand = pl.DataFrame([[3, 1, 50]], schema=[*names.split(), "n"], orient="row")
    assert list(edge_betweenness(LINE, demand=demand).values()) == [50, 50, 0]


def test_the_first_column_of_a_matrix_of_demand():
    filtered = pd.DataFrame({"origin": [3, 1, 2], "4": [0, 5, 7]}).iloc[1:]
    assert list(edge_betweenness(LINE, demand=filtered).values()) == [5, 12, 12]
    with pytest.raises(InputError, match="cannot tell"):
        edge_betweenness(LINE, demand=pl.DataFrame({"total": [2, 1], "4": [2, 1]}))


def test_gaps_in_a_matrix_of_demand_get_advice():
    trips = pd.DataFrame({"o": [1, 2], "d": [3, 4], "n": [5, 6]}).pivot(index="o", columns="d", values="n")
    with pytest.raises(InputError, match=r"the pair \(2, 3\) has a missing value.*with 0"):
        edge_betweenness(LINE, demand=trips)
