"""Matrix Market, DIMACS, METIS and Pajek, which declare a number of vertices and count them from 1."""

import warnings

import pytest

from semiring.errors import GraphFormatError, InputError
from tests.graphs.files import read, rows, summary

MTX = "%%MatrixMarket matrix "
REAL = MTX + "coordinate real general\n"
PAJEK = "*Vertices 3\n"


@pytest.mark.parametrize(
    ("text", "directed", "expected"),
    [
        (REAL + "% note\n\n3 3 2\n1 2 0.1\n2 1 0\n", True, [(1, 2, 0.1), (2, 1, 0.0)]),
        (REAL + "3 3 2\n1 2 3\n1 2 5\n", True, [(1, 2, 3.0)]),
        (REAL + "3 3 0\n", True, []),
        (MTX + f"coordinate integer general\n3 3 1\n1 2 {10**30 + 1}\n", True, [(1, 2, 10**30 + 1)]),
        (MTX.upper() + "Coordinate Pattern Symmetric\n3 3 2\n2 1\n3 3\n", False, [(2, 1)]),
        (MTX + "coordinate integer skew-symmetric\n3 3 1\n2 1 4\n", True, [(2, 1, 4), (1, 2, -4)]),
        (MTX + "array integer general\n3 3\n0\n4\n0\n0\n0\n0\n5\n0\n0\n", True, [(2, 1, 4), (1, 3, 5)]),
        (MTX + "array real symmetric\n3 3\n0\n0\n1.5\n0\n2\n0\n", False, [(3, 1, 1.5), (3, 2, 2.0)]),
        (MTX + "array integer skew-symmetric\n3 3\n0\n7\n0\n", True, [(3, 1, 7), (1, 3, -7)]),
        ("c roads\np sp 3 2\na 1 2 5\nc more\n\na 2 1 -1\n", True, [(1, 2, 5), (2, 1, -1)]),
        ("p edge 3 1\nn 1 9\ne 1 2\n", False, [(1, 2)]),
        ("p edge 3 1\ne 1 2 4\n", False, [(1, 2, 4)]),
        ("% note\n3 1\n3\n\n% note\n1\n", False, [(1, 3)]),
        ("3 2 1\n2 5\n1 5 3 7\n2 7\n", False, [(1, 2, 5), (2, 3, 7)]),
        ("3 1 111 2\n9 8 8 2 5\n9 8 8 1 5\n9 8 8\n", False, [(1, 2, 5)]),
        (PAJEK + "*Arcs\n*Edges\n1 2 0.5 c Blue\n", False, [(1, 2, 0.5)]),
        (PAJEK + "*arcs\n1 2 c Blue\n*edges\n2 3\n", True, [(1, 2), (2, 3), (3, 2)]),
        (PAJEK + "*Arcs\n1 2 0.5\n2 3\n", True, [(1, 2, 0.5), (2, 3, 1.0)]),
        (PAJEK + "*Arcslist\n1 2 3\n2\n", True, [(1, 2), (1, 3)]),
        (PAJEK + "*Edgeslist\n3 1 2\n", False, [(3, 1), (3, 2)]),
        (PAJEK + "*Matrix\n0 1 0\n0 0 2.5\n0 0 0\n", True, [(1, 2, 1.0), (2, 3, 2.5)]),
        ("*Vertices 3 1\n*Matrix\n0 1\n", False, [(1, 3)]),
        (PAJEK + '*Edges :1 "bus"\n1 2\n*Edges\n2: 2 3\n', False, [(1, 2), (2, 3)]),
        (f"% note\n*Network x\n{PAJEK}*Edges\n1 2\n*Partition p\n{PAJEK}1\n1\n2\n", False, [(1, 2)]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*repeats the entry")
def test_the_content_shows_the_format(text, directed, expected):
    g = read(text, "misnamed.csv")
    assert (g.nodes, g.directed, repr(rows(g))) == ((1, 2, 3), directed, repr(expected))
    assert rows(read(text, weighted=False)) == [edge[:2] for edge in expected]


def test_declared_undirected_edges_go_both_ways_in_a_directed_graph():
    assert read("p edge 2 1\ne 1 2\n", directed=True).edges == ((1, 2), (2, 1))


@pytest.mark.parametrize("name", ["streets.gr", "streets.txt", None])
def test_dimacs_arcs_without_a_problem_line(name):
    g = read("c streets\na 0 1 12\na 1 4 7\n\nA 4 0 0\n", name)
    assert (g.nodes, g.directed, rows(g)) == ((0, 1, 2, 3, 4), True, [(0, 1, 12), (1, 4, 7), (4, 0, 0)])
    assert read("a 2 3 5\n", name).nodes == (1, 2, 3)
    assert rows(read("a 2 3 5\n", name, source=2, target=3, weight=4)) == [(2, 3, 5)]
    with pytest.raises(GraphFormatError, match="vertices are past the limit"):
        read("a 0 99999999999 1\n", name)


def test_a_colouring_file_may_count_each_edge_twice():
    assert read("p edge 3 4\nd 2 L2\nv 0.5 0.5\nx seed 1\ne 1 2\ne 2 3\n").edges == ((1, 2), (2, 3))
    for cut_off in ("p edge 3 4\ne 1 3\ne 3 1\n", "p edge 4 4\ne 1 2\ne 2 3\n"):
        with pytest.raises(GraphFormatError, match="declares 4 edges but the file has 2"):
            read(cut_off)


def test_a_general_matrix_makes_no_undirected_multigraph():
    with pytest.raises(InputError, match="one triangle"):
        read(REAL + "2 2 2\n1 2 1\n2 1 1\n", directed=False, multigraph=True)


def test_the_pattern_of_a_complex_matrix():
    assert rows(read(MTX + "coordinate complex general\n2 2 1\n1 2 0 1\n", weighted=False)) == [(1, 2)]


def test_a_file_that_is_both_metis_and_an_edge_list():
    text = "3 3\n2 3\n1 3\n1 2\n"
    with pytest.raises(GraphFormatError, match="both as METIS and as an edge list; pass format="):
        read(text)
    assert read(text, "triangle.graph").nodes == read(text, format="metis").nodes == (1, 2, 3)


def test_pajek_labels():
    text = '*Vertices 5\n2 "New York" 0.1 0.2\n1 007 box\n3 "open\n4 "R&D &#34;x&#34;"\n*Edges\n1 2\n'
    assert read(text).nodes == ("007", "New York", "open", 'R&D "x"', 5)
    assert read(text, label="id").nodes == (1, 2, 3, 4, 5)


def test_pajek_vertices_with_one_name_stay_apart():
    text = '*Vertices 2\n1 "Bank"\n2 "Bank"\n*Edges\n1 2\n'
    assert rows(read(text)) == [(1, 2)]
    assert "names repeat" in summary(text)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.mtx", "2 2 1\n1 2\n", "1: expected a banner.*pass format="),
        ("g.mtx", REAL, "1: expected the numbers of rows"),
        ("g.mtx", REAL + "2 3 0\n", "2: .* square"),
        ("g.mtx", REAL + "2 2 2\n1 2 1\n", "2: declares 2 entries but the file has 1; it is cut off"),
        ("g.mtx", REAL + "2 2 1\n1 2 1\n2 1 1\n", "2: declares 1 entries but the file has 2"),
        ("g.mtx", REAL + "2 2 1\n0 1 1\n", "3: '0' is not a vertex number from 1 to 2"),
        ("g.mtx", REAL + "2 2 1\n1 2", "3: found 2 fields where the banner calls for 3"),
        ("g.mtx", REAL + "2 2 1\n1 2 NaN\n", "3: the weight 'NaN'"),
        ("g.mtx", MTX + "array real general\n2 2\n1\n", "2: declares 4 values"),
        ("g.mtx", MTX + "coordinate complex general\n2 2 0\n", "1: complex numbers are not lengths"),
        ("g.gr", "e 1 2\n", "1: expected 'p sp' or 'p edge'"),
        ("g.gr", "p max 2 1\na 1 2 3\n", "1: expected 'p sp' or 'p edge'"),
        ("g.gr", "p sp 2 2\na 1 2 3\n", "1: declares 2 edges"),
        ("g.gr", "p sp 2 1\na 1 3 3\n", "2: '3' is not a vertex number"),
        ("g.gr", "p sp 2 1\na 1 2\n", "2: expected 'a tail head weight'"),
        ("g.gr", "p sp 2 1\ne 1 2\n", "2: expected a line that starts with 'a'"),
        ("g.graph", "three two\n", "1: expected the METIS header"),
        ("g.graph", "3 1\n2\n1\n", "1: declares 3 vertices but the file has 2"),
        ("g.graph", "2 2\n2\n1\n", "1: declares 2 edges but the file has 1"),
        ("g.graph", "2 1\n2\n1\n1\n", "4: this line is past the 2 vertices"),
        ("g.graph", "2 1\n2\n\n", "2: vertex 1 lists 2, but 2 does not list 1"),
        ("g.graph", "2 1 1\n2 5\n1 6\n", "2: .* with the same weight"),
        ("g.graph", "2 1 1\n2 5\n1\n", "3: found 1 field, which does not fit"),
        ("g.net", "*Vertices many\n*Edges\n", "1: expected the number of vertices"),
        ("g.net", PAJEK + '1 "a"\n', "2: no .Arcs or .Edges follow"),
        ("g.net", PAJEK + "1 a\n1 b\n*Edges\n", "3: vertex '1' is listed twice"),
        ("g.net", PAJEK + "*Edges\n1 4\n", "3: '4' is not a vertex number"),
        ("g.net", PAJEK + "*Edges\n1\n", "3: expected the two ends"),
        ("g.net", PAJEK + "*Edges\n1 2 far\n", "3: the weight 'far'"),
        ("g.net", PAJEK + "*Matrix\n0 1 0\n", "2: declares 9 matrix entries"),
        ("g.net", f"{PAJEK}*Edges\n{PAJEK}*Edges\n", "3: the file holds 2 networks"),
        ("g.net", "*Vertices 3 4\n*Edges\n", "1: the first mode has 4"),
    ],
)
def test_faults_name_the_file_the_line_and_the_cause(name, text, message):
    with pytest.raises(GraphFormatError, match=f"^{name}, line {message}"):
        read(text, name)


@pytest.mark.parametrize(("symmetry", "repeat"), [("general", "1 2"), ("symmetric", "2 1")])
def test_a_repeated_entry_of_matrix_market_is_warned_of(symmetry, repeat):
    text = f"%%MatrixMarket matrix coordinate integer {symmetry}\n3 3 3\n1 2 5\n3 2 1\n{repeat} 4\n"
    with pytest.warns(RuntimeWarning, match=r"repeats the entry \(1, 2\).*SciPy would add.*multigraph=True"):
        assert read(text).weights == (4, 1)
    with warnings.catch_warnings(action="error"):
        assert read(text, multigraph=True).weights == (5, 1, 4)
        assert read(text, weighted=False).num_edges == 2
