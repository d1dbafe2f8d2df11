"""Published files, in the folder that the environment variable SEMIRING_DATA names."""

import os
from pathlib import Path

import pytest

from semiring.graphs import read_graph
from semiring.graphs.graph import edge_table

DATA = os.environ.get("SEMIRING_DATA")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not DATA, reason="SEMIRING_DATA is not set")]

# Vertices, edges with loops and repeats, whether directed, and the sum of the weights of the edges kept.
FILES = {
    "graphs/facebook_combined.txt": (4039, 88234, False, None),
    "graphs/wiki-Vote.txt": (7115, 103689, True, None),
    "graphs/CA-GrQc.txt": (5242, 14496, False, None),  # listed in both directions
    "graphs/power.graph": (4941, 6594, False, None),
    "graphs/jagmesh7.mtx": (1138, 4294, False, None),
    "graphs/rome99.gr": (3353, 8870, True, 4721692),
    "graphs/bremen_dist.gr": (40461, 86475, True, 6910694),
    "graphs/bremen_time.gr": (40461, 86475, True, 9763119467),
    "graphs/south_seattle_car.gr": (29763, 49604, True, 11367845),
    "graphs/ChicagoRegional_net.tntp": (12982, 39018, True, 27050.22),
    "graphs/luxembourg_osm.mtx": (114599, 119666, False, None),
    "graphs/out.subelj_euroroad_euroroad": (1174, 1417, False, None),
    "formats/karate.mtx": (34, 78, False, None),
    "formats/Ragusa16.mtx": (24, 81, True, 95),
    "formats/west0067.mtx": (67, 294, True, 34.12074352),
    "formats/ldbc-directed-example.mtx": (10, 17, True, 7.05),
    "formats/skew_int8.mtx": (6, 20, True, 0),  # each entry is two arcs
    "formats/full_symmetric.mtx": (4, 10, False, 126.552257538),
    "formats/matrix_uint8.mtx": (7, 12, True, 299),
    "formats/gapbs-4.gr": (14, 256, True, 28014),
    "formats/myciel3.col": (11, 20, False, None),
    "formats/tiny_01.graph": (7, 11, False, None),
    "formats/tiny_03.graph": (7, 11, False, 27),
    "formats/hep-th.graph": (8361, 15751, False, None),
    "formats/USAir97.net": (332, 2126, False, 153.3864),
    "formats/TinaList.net": (11, 41, True, None),  # 23 arcs, and 9 edges that go both ways
    "formats/TinaMat.net": (11, 41, True, None),
    "formats/LondonTube.net": (352, 927, True, None),  # 3 arcs, and 462 edges that go both ways
    "formats/divorce.net": (59, 225, False, None),
    "formats/karate.gml": (34, 78, False, None),
    "formats/celegansneural.gml": (297, 2359, True, 8819),
    "formats/igraph-test.graphml": (6, 7, False, 8.1),
    "formats/air-routes-small-edition-1.graphml": (47, 1326, True, 1633387),
    "formats/foodweb-baydry.konect": (128, 2137, True, 2326.912927672),
    "formats/asoiaf-book1-edges.csv": (187, 684, False, 7366),
    "formats/SiouxFalls_net.csv": (24, 76, True, 314),
    "expected/ca-GrQc.lcc.net": (4158, 13428, False, None),
    "expected/example-directed.e": (10, 17, True, 7.05),
}
OPTIONS = {
    "formats/SiouxFalls_net.csv": {"weight": "a0", "directed": True},
    "expected/example-directed.e": {"directed": True},
}


@pytest.mark.parametrize("name", FILES)
def test_size_direction_and_weights(name):
    vertices, edges, directed, total = FILES[name]
    g = read_graph(Path(DATA, name), multigraph=True, **OPTIONS.get(name, {}))
    assert (g.num_nodes, g.num_edges + edge_table(g).ignored_loops, g.directed) == (vertices, edges, directed)
    if total is None:
        assert not g.weighted
    else:
        assert sum(g.weights) == pytest.approx(total, rel=1e-9)
        assert set(map(type, g.weights)) == {type(total)}


def test_every_graph_file_is_covered():
    found = {
        f"{folder}/{path.name}" for folder in ("graphs", "formats") for path in Path(DATA, folder).iterdir()
    }
    assert found <= set(FILES)


def test_one_network_as_lists_and_as_a_matrix():
    lists, matrix = (
        read_graph(Path(DATA, f"formats/Tina{kind}.net"), label="id") for kind in ("List", "Mat")
    )
    assert set(lists.edges) == set(matrix.edges)


@pytest.mark.parametrize("town", ["Anaheim", "ChicagoSketch"])
def test_published_flows_are_directed_and_weigh_their_costs(town):
    path = Path(DATA, f"traffic/{town}_flow.tntp")
    links = [line.split() for line in path.read_text().splitlines()[1:]]
    g = read_graph(path)
    assert g.directed
    assert g.edges == tuple((int(tail), int(head)) for tail, head, _, _ in links)
    assert g.weights == tuple(float(cost) for *_, cost in links)
