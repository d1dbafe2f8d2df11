"""`--pairs` on the command line, and single pairs in the NetworkX backend."""

import copy
import math
import pickle

import networkx as nx
import pytest

from semiring.algorithms.routing import router
from semiring.frontends.networkx_backend import should_run

ROWS = "source,target,distance\nc,a,0.3\na,x,inf\nc,a,0.3\nb,b,0.0\n"


@pytest.mark.parametrize(
    ("content", "choice"),
    [
        ("c a\na x\nc a\nb b\n", ""),
        ("# from the survey\nc,a\na,x\n\nc,a\nb,b", ""),
        ("origin;destination\nc;a\na;x\nc;a\nb;b\n", ""),
        ("Trips in May\n\norigin,destination\nc,a\na,x\nc,a\nb,b\n", ""),
        ("id,to,from,trips\n1,a,c,5\n2,x,a,5\n3,a,c,5\n4,b,b,5\n", ""),
        ("work\thome\na\tc\nx\ta\na\tc\nb\tb\n", ":home,work"),
    ],
)
def test_each_row_of_the_file_gets_its_distance(cli, folder, content, choice):
    (folder / "p").write_text(content)
    outcome = cli(f"distances ties.txt --pairs p{choice}")
    assert (outcome.out, "p" + choice + ": 4 pairs" in outcome.err) == (ROWS, True)


def test_paths_and_cutoffs(cli, folder):
    (folder / "p").write_text("a c\na x\nb c\n")
    outcome = cli("paths ties.txt --pairs p")
    assert sorted(outcome.out.splitlines()[1:]) == ["a,c,0.3,a b c", "a,c,0.3,a c", "b,c,0.2,b c"]
    assert "no path for 1 pair, such as 'a' to 'x'" in outcome.err
    assert len(cli("paths ties.txt --pairs p --limit 1").out.splitlines()) == 3
    assert cli("paths ties.txt --pairs p --cutoff 0.2").out.splitlines()[1:] == ["b,c,0.2,b c"]
    assert cli("distances ties.txt --pairs p --cutoff 0.2").out.splitlines()[1:] == ["b,c,0.2"]
    assert len(cli("paths g --pairs p", "a b 0\nb c 1\na c 1\nx y 1\n").out.splitlines()) == 5


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        ("A C\na b\n", "", "no vertex 'A'"),
        ("home,work\na,b\n", "", "p:ORIGIN,DESTINATION"),
        ("a b\n#c b\n", "", "no vertex '#c'"),
        ("a b\nc\n", "", "1 cell"),
        ("a,b\nc,\n", "", "a vertex is missing"),
        ("", "", "no rows"),
        ("a b\n", "--from a", "leave out --from"),
        ("a b\n", "-o d.npy", "no array"),
    ],
)
def test_no_row_is_dropped_in_silence(cli, folder, content, flags, cause):
    (folder / "p").write_text(content)
    outcome = cli(f"distances ties.txt --pairs p {flags}")
    assert outcome.status and cause in outcome.err and not outcome.out


@pytest.fixture
def preparations(monkeypatch):
    calls, prepare = [], router.Router._prepare
    monkeypatch.setattr(router.Router, "_prepare", lambda *given: calls.append(1) or prepare(*given))
    return calls


def ring(kind=nx.Graph, size=600):
    graph = nx.cycle_graph(size, kind)
    nx.set_edge_attributes(graph, 2, "km")
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_the_kept_router_follows_every_edit(kind, preparations):
    graph = ring(kind, 9)

    def route():
        return nx.bidirectional_dijkstra(graph, 0, 3, "km", backend="semiring")

    assert route() == route() == (6, [0, 1, 2, 3]) and len(preparations) == 1
    (graph[1][2][0] if graph.is_multigraph() else graph[1][2])["km"] = 0.5  # NetworkX does not notice this
    assert route() == (4.5, [0, 1, 2, 3])
    graph.add_edge(0, 3, km=1)
    assert route() == (1, [0, 3])
    for other in pickle.loads(pickle.dumps(graph)), copy.deepcopy(graph), graph.subgraph(range(4)):
        assert nx.dijkstra_path(other, 0, 3, "km", backend="semiring") == [0, 3]
    assert b"Router" not in pickle.dumps(graph)


@pytest.mark.parametrize(
    "function",
    [
        nx.shortest_path,
        nx.shortest_path_length,
        nx.dijkstra_path,
        nx.dijkstra_path_length,
        nx.bellman_ford_path,
        nx.bellman_ford_path_length,
        nx.bidirectional_dijkstra,
    ],
)
@pytest.mark.parametrize("weight", ["km", None, lambda u, v, data: None if u == 1 else 1])
def test_answers_and_exceptions_are_those_of_networkx(function, weight):
    graph = nx.DiGraph([(0, 1, {"km": 1}), (1, 2, {}), (0, 2, {"km": 5}), (3, 0, {"km": 1})])
    if callable(weight) and "bellman" in function.__name__:
        weight = "absent"

    def outcome(backend, pair):
        try:
            return function(graph, *pair, weight=weight, backend=backend)
        except nx.NetworkXException as error:
            return type(error)

    for pair in (0, 2), (3, 2), (2, 0), (1, 1), (9, 0), (0, 9):
        assert outcome("semiring", pair) == outcome("networkx", pair)


def test_a_negative_cycle_matters_only_to_the_sources_that_reach_it():
    graph = nx.DiGraph([(0, 1, {"weight": -1}), (2, 3, {"weight": -1}), (3, 2, {"weight": -1})])
    assert nx.bellman_ford_path_length(graph, 0, 1, backend="semiring") == -1
    with pytest.raises(nx.NetworkXUnbounded):
        nx.bellman_ford_path(graph, 2, 3, backend="semiring")


def test_as_a_priority_it_takes_the_long_routes_of_a_loop(preparations):
    graph = ring()
    with nx.config.backend_priority(algos=["semiring"]):
        assert [nx.shortest_path(graph, 0, 2, "km") for _ in range(30)] == [[0, 1, 2]] * 30
        assert nx.shortest_path_length(graph, 0, 200, "km") == 400 and not preparations
        assert [nx.shortest_path_length(graph, 0, 200, "km") for _ in range(30)] == [400] * 30
    assert len(preparations) == 1 and should_run("dijkstra_path", (graph, 0, 200, "km"), {}) is True
    graph[0][1]["km"] = math.inf
    assert "infinite" in should_run("dijkstra_path", (graph, 0, 200, "km"), {})
