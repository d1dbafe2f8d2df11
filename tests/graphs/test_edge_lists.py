from fractions import Fraction

import pytest

from semiring.errors import GraphFormatError
from semiring.graphs import read_graph
from semiring.hints import hints_of
from tests.graphs.files import read, rows, summary

ROADS = [("New York", "Oslo", 1.5), ("Oslo", "Rome", 1200.25)]


@pytest.mark.parametrize(
    "text",
    [
        "New York,Oslo,1.5\nOslo,Rome,1200.25",
        "New York\tOslo\t1.5\nOslo\tRome\t1200.25\n",
        "New York|Oslo|1.5\nOslo|Rome|1200.25\n",
        '"New York" Oslo 1.5 # by air\n  Oslo\tRome  1200.25\n',
        "SOURCE , Target,Weight \n\n New York , Oslo, 1.5\n,,\nOslo,Rome,1200.25,,\n",
        '"from","to","weight"\n"New York","Oslo","1.5"\n"Oslo","Rome","1,200.25"\n',
        "From;To;Distance\r\nNew York;Oslo;1,5\r\nOslo;Rome;1.200,25\r\n",
        "sep=;\nNew York;Oslo;1,5\nOslo;Rome;1 200,25\n",
        "Roads of 2024,,\n,,\nsource,target,length (km)\rNew York,Oslo,1.5\rOslo,Rome,1200.25\r",
        "id,weight,target,note,source\n1,1.5,Oslo,,New York\n2,1200.25,Rome,by rail,Oslo\n",
        ",source,target,weight\n0,New York,Oslo,15e-1\n1,Oslo,Rome,+1200.250\n",
        '"","V1","V2","weight"\n"1","New York","Oslo",1.5\n"2","Oslo","Rome",1200.25\n',
        "# source,target,cost\nNew York,Oslo,1.5\n% a remark, with a comma\nOslo,Rome,1200.25\n",
        "city,neighbour,dist\nNew York,Oslo,1.5\nOslo,Rome,1200.25\n",
        'source,target,weight,note\nNew York,Oslo,1.5,"two\n# lines"\nOslo,Rome,1200.25,"a ""b"""\n',
    ],
)
def test_tables_as_people_save_them(text):
    g = read(text)
    assert (g.nodes, rows(g), g.directed) == (("New York", "Oslo", "Rome"), ROADS, False)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
def test_labels_stay_as_typed(delimiter):
    texts = ["7", "007", "+7", "7.0", "-7", "0", "-0", "NA", "null", "nan", "1e3", "1000", "True", "9" * 30]
    g = read("".join(f"{text}{delimiter}7\n" for text in texts))
    assert g.nodes == (
        7,
        "007",
        "+7",
        "7.0",
        -7,
        0,
        "-0",
        "NA",
        "null",
        "nan",
        "1e3",
        1000,
        "True",
        10**30 - 1,
    )


def test_a_hash_inside_a_label_starts_no_comment():
    assert rows(read("p#1 q\nq r\n")) == [("p#1", "q"), ("q", "r")]


def test_tabs_and_spaces_mix_far_down_a_list_of_numbers():
    text = "".join(f"{i}\t{i + 1}\n" for i in range(5000)) + "5000 0\n"
    assert read(text).num_edges == 5001


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        ("9007199254740993", 2**53 + 1),
        ("-" + "9" * 40, 1 - 10**40),
        ("1e-23", 1e-23),
        ("1E3", 1000.0),
        (".5", 0.5),
        ("2.", 2.0),
        ("1.5D2", 150.0),
        ("1.234", 1.234),
        ("1e-400", Fraction(1, 10**400)),
    ],
)
def test_weights_are_exact(text, weight):
    (found,) = read(f"a b {text}\n").weights
    assert (found, type(found)) == (weight, type(weight))


def test_repeats_and_loops():
    text = "a b 5\nb a 3\nc c 4\n"
    assert (read(text).nodes, rows(read(text))) == (("a", "b", "c"), [("a", "b", 3)])
    assert read(text, directed=True).weights == read(text, multigraph=True).weights == (5, 3)
    assert summary(text, "roads.txt") == (
        "roads.txt: edge list, 3 vertices, 1 edge, undirected, weights from column 3, "
        "1 repeat merged, 1 loop ignored"
    )


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Roads\nfrom,to\n1,2\n", "1 title row skipped"),
        ("V1 V2\n1 2\n", "line 1 is a header, with the ends in 'V1' and 'V2'"),
        ("1,2,friend\n2,3,foe\n", "column 3 not used"),
        ("1,2.0\n2,3.0\n", "'2.0' and 2 are different vertices"),
        ("\xe9 x\ne\u0301 x\n", r"'\xe9' and 'e\u0301' are different vertices"),
        ("# Nodes: 5 Edges: 1\n1 2\n", "3 declared vertices are in no edge and have no label"),
    ],
)
def test_the_summary_tells_what_may_surprise(text, note):
    assert summary(text).endswith(f"; {note}")


def test_gephi_tables_give_the_direction_of_each_edge():
    header = "Source,Target,Type,Id,Label,timeset,Weight\n"
    assert not read(header + "1,2,Undirected,0,,,1.0\n").directed
    g = read(header + "1,2,Directed,0,,,1.0\n2,3,Undirected,1,,,2.5\n")
    assert (g.directed, rows(g)) == (True, [(1, 2, 1.0), (2, 3, 2.5), (3, 2, 2.5)])


def test_snap():
    head = "# Directed graph (each unordered pair of nodes is saved once): x.txt\n# Nodes: 2 Edges: {}\n"
    assert read(head.format(1) + "5\t9\n").directed
    mirrored = head.format(2) + "5\t9\n9\t5\n"
    assert (read(mirrored).directed, read(mirrored, multigraph=True).num_edges) == (False, 1)
    assert read(mirrored, directed=True).edges == ((5, 9), (9, 5))


def test_konect():
    g = read("% asym posweighted\n% 1 3 3\n2 1 0.5 1217567877\n")
    assert (g.nodes, g.directed, rows(g)) == ((1, 2, 3), True, [(2, 1, 0.5)])
    assert rows(read("% sym unweighted\n1 2 1 1217567877\n")) == [(1, 2)]
    assert rows(read("% bip unweighted\n% 2 1 2\n1 1\n1 2\n")) == [("L1", "R1"), ("L1", "R2")]


def test_a_line_of_sizes_adds_isolated_vertices():
    g = read("4 1\n0 1 2.5\n")
    assert (g.nodes, rows(g)) == ((0, 1, 2, 3), [(0, 1, 2.5)])


def test_an_ldbc_list_takes_its_vertices_from_the_file_beside_it(tmp_path):
    (tmp_path / "g.e").write_text("3 1\n")
    (tmp_path / "g.v").write_text("1\n2\n3\n")
    assert read_graph(tmp_path / "g.e").nodes == (1, 2, 3)


def test_a_header_alone_is_no_graph():
    with pytest.raises(GraphFormatError, match="holds no vertex"):
        read("source,target\n")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("x,y,z\n1,2,3\n", {"source": "Z", "target": 1, "weight": "2"}, [(3, 1, 2)]),
        ("a:b\n", {"delimiter": ":"}, [("a", "b")]),
        ("a b far\n", {"weighted": False}, [("a", "b")]),
        ("from,to\n", {"header": False}, [("from", "to")]),
        ("// note\na b\n", {"comments": "/"}, [("a", "b")]),
        ("Title\nwho,whom\na,b\n", {"header": True}, [("a", "b")]),
        ("a,b,x,5\nc,d,y,6\n", {"weight": 4}, [("a", "b", 5), ("c", "d", 6)]),
    ],
)
def test_options(text, options, expected):
    assert rows(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "option", "value", "expected"),
    [
        ("who,whom\na,b\n", "header", True, [("a", "b")]),
        ("a,b\nc,d\n", "header", False, [("a", "b"), ("c", "d")]),
        ("gene1 gene2\nx y\n", "header", True, [("x", "y")]),
        ("0,1\na,b\n", "header", True, [("a", "b")]),
        ("3 2\n1 2\n2 3\n", "header", True, [(1, 2), (2, 3)]),
        ("x,y\nfrom,to\n", "header", False, [("x", "y"), ("from", "to")]),
        ("a;b;1,234\n", "decimal", ",", [("a", "b", 1.234)]),
        ("a;b;1.234\n", "decimal", ",", [("a", "b", 1234)]),
        ('a,b,"1,234"\n', "decimal", ".", [("a", "b", 1234)]),
        ("1 2 0,5\n", "delimiter", "space", [(1, 2, 0.5)]),
        ("from,to,km\na,b,3\n", "weight", "km", [("a", "b", 3)]),
        ("from,to,cost,length\na,b,3,4\n", "weight", "length", [("a", "b", 4)]),
        ("1 2 3 4\n", "weight", 4, [(1, 2, 4)]),
        ("#a b\nb c\n", "comments", "", [("#a", "b"), ("b", "c")]),
        ("from,to,note\n#a,b\nb,c,x\n", "comments", "", [("#a", "b"), ("b", "c")]),
        ("id,from,to\n#1,1,2\n2,2,3\n", "comments", "", [(1, 2), (2, 3)]),
        ("1,a,x\n2,b,y\n", "source", 1, [(1, "a"), (2, "b")]),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(text, option, value, expected):
    with pytest.raises(GraphFormatError, match=rf"line \d: .* {option}=") as raised:
        read(text)
    assert option in [hint.name for hint in hints_of(raised.value)]
    assert "--" not in str(raised.value)
    assert rows(read(text, **{option: value})) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (" \n", {}, "the file is empty"),
        ("# nothing\n", {}, "no edges"),
        ("1 2\n2 3\n3", {}, "line 3: found 1 field where line 1 has 2"),
        ("a b 1\nb c\n", {}, "line 2: found 2 fields"),
        ("a,b,1\nb,c,\n", {}, "line 2: the weight is missing"),
        (",b,3\na,c,4\n", {}, "line 1: an end of the edge is missing"),
        ("a,b,NA\nc,d,3\n", {"weighted": False}, "line 1: this row may be a header or an edge"),
        ("from,to\na,\n", {}, "line 2: an end of the edge is missing"),
        ("from,to\nSmith, J,b\n", {}, "line 2: found 3 fields.*in quotes"),
        ("Smith, J,b\nb,c\nc,d\n", {}, "line 2: found 2 fields.*in quotes"),
        ('from,to\na,b\n"c,d\n', {}, "line 3: a quote is not closed"),
        ("New York Oslo\n", {}, "line 1: the weight 'Oslo' is not a finite number"),
        ("a b 1\nb c nan\n", {}, "line 2: the weight 'nan' is not a finite number"),
        ("a,b,NA\nb,c,NA\nc,d,3\n", {}, "line 1: the weight 'NA'"),
        ("a,b,$3\nb,c,$4\n", {}, r"line 1: the weight '\$3'"),
        ("from,to,length\na,b,far\n", {}, "line 2: the weight 'far'"),
        ("a;b;1,5\nb;c;2.5\n", {}, "does not fit the decimal mark"),
        ("from,to\na,b\nfrom,to\nb,c\n", {}, "line 1: this header appears again"),
        ("from,to,type\na,b,Directed\nb,c,Both\n", {}, "line 3: .* not 'Both'"),
        ("(0, 0) (0, 1)\n", {}, "line 1: the labels seem to be tuples"),
        ("year,seller,buyer\n2020,a,b\n", {"header": True}, "which two of the columns"),
        ("who whom\na b 1\nb c 2\n", {"header": True}, "line 2: found 3 fields where line 1 has 2"),
        ("from,to\na,b\n", {"weight": "km"}, "no column 'km'.*'from', 'to'"),
        ("a b 1\n", {"weight": 4}, "a position from 1 to 3"),
        ("from,to\n1,2\n", {"weight": "to"}, "both an end of the edge and its weight"),
        ("# Nodes: 3 Edges: 3\n1 2\n2 3\n", {}, "line 1: declares 3 edges but the file has 2; it is cut off"),
        ("# Nodes: 2 Edges: 2\n1 2\n2 3\n", {}, "line 1: declares 2 vertices but the file has 3"),
        ("% sym unweighted\n% 2 3 3\n1 2\n", {}, "line 2: declares 2 edges"),
        ("% sym unweighted\n% 1 3 3\n1 4\n", {}, "ends at 4, which is not one of the 3 declared"),
        ("% sym dynamic\n1 2 -1 5\n", {}, "line 1: a dynamic KONECT network"),
        ("4 2\n0 1 2.5\n", {}, "line 1: declares 2 edges but the file has 1"),
    ],
)
def test_faults_name_the_file_the_line_and_the_cause(text, options, message):
    with pytest.raises(GraphFormatError, match=f"^edges.txt.*{message}"):
        read(text, "edges.txt", **options)


@pytest.mark.parametrize(
    "text",
    [
        '"from" "to"\n"1" 5 6\n"2" 6 7\n"3" 0 1\n',
        '"V1"\t"V2"\n"1"\t"5"\t"6"\n"2"\t"6"\t"7"\n"3"\t"0"\t"1"\n',
        ",0,1\n0,5,6\n1,6,7\n2,0,1\n",
        "| from | to |\n|:---|---:|\n| 5 | 6 |\n| 6 | 7 |\n| 0 | 1 |\n",
        " source | target\n--------+--------\n 5 | 6\n 6 | 7\n 0 | 1\n",
    ],
)
def test_default_tables_of_r_pandas_markdown_and_sql_shells(text):
    g = read(text)
    assert (g.nodes, rows(g)) == ((5, 6, 7, 0, 1), [(5, 6), (6, 7), (0, 1)])


@pytest.mark.parametrize(
    ("text", "cause", "options", "edges"),
    [
        (
            "1 -> 2\n2 -> 3\n",
            "between the ends",
            {"source": 1, "target": 3, "weighted": False},
            [(1, 2), (2, 3)],
        ),
        ("a - b 4\n", "between the ends", {"source": 1, "target": 3, "weight": 4}, [("a", "b", 4)]),
        ("1: 2 3\n2: 1 3\n", "adjacency list", {"source": 1}, [("1:", 2, 3), ("2:", 1, 3)]),
        ("0 1 4\n2 0 5\n1 2 0\n", "adjacency matrix", {"source": 1}, [(0, 1, 4), (2, 0, 5), (1, 2, 0)]),
        (
            "0,1,2\n0,6,1.5\n6,1,2.0\n",
            "header or an edge",
            {"header": False},
            [(0, 1, 2), (0, 6, 1.5), (6, 1, 2)],
        ),
    ],
)
def test_tables_that_would_pass_for_another_graph(text, cause, options, edges):
    with pytest.raises(GraphFormatError, match=cause):
        read(text)
    assert rows(read(text, **options)) == edges
