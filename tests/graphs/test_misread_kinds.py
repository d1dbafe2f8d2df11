"""Kinds of file that would pass for another graph. Each is read right, or refused with advice that works."""

import pytest

from semiring.errors import GraphFormatError
from semiring.hints import hints_of
from tests.graphs.files import read, rows, summary

CHAIN = [("Ada", "Bo"), ("Bo", "Cy"), ("Cy", "Di")]
TRIPLES = "Ada,knows,Bo\nBo,knows,Cy\nCy,likes,Di\n"
RELATIONS = '*Vertices 3\n*Arcs :1 "likes"\n1 2 3\n2 3 3\n*Edges :2 "dislikes"\n1 2 1\n1: 1 3 9\n'
NETWORKS = (
    '*Network one\n*Vertices 2\n1 "Ash"\n2 "Birch"\n*Edges\n1 2\n*Network two\n*Vertices 3\n*Arcs\n2 3\n'
)
BIOGRID = (
    "#Interaction ID\tEntrez Gene Interactor A\tEntrez Gene Interactor B\t"
    "Symbol Interactor A\tSymbol Interactor B\n"
    "901\t11\t22\tAAA1\tBBB2\n902\t22\t33\tBBB2\tCCC3\n"
)
CONTACTS = "20 11 12\n40 11 13\n40 12 13\n60 11 12\n80 13 14\n"
STRING = "#node1\tnode2\tneighborhood\tcombined_score\nA\tB\t0\t0.9\nB\tC\t0\t0.7\n"
INLINE = """<graphml><graph id="Graph"><node id="1" mainText="Ash"/><node id="2" mainText="Birch"/>
<edge source="2" target="1" isDirect="true" weight="4" model_width="9"/></graph></graphml>"""
GEPHI = """<graphml><key attr.name="label" for="node" id="label"/><graph edgedefault="undirected">
<node id="0"><data key="label">Ash</data></node><node id="1"><data key="label">Birch</data></node>
<edge source="0" target="1"/></graph></graphml>"""
YED = """<graphml xmlns:y="y"><key for="node" id="d6"/><graph edgedefault="directed">
<node id="n0"><data key="d6"><y:ShapeNode><y:NodeLabel>Old
Ash<y:LabelModel>x</y:LabelModel></y:NodeLabel></y:ShapeNode></data></node>
<node id="n1"><data key="d6"><y:ShapeNode><y:NodeLabel>Birch</y:NodeLabel></y:ShapeNode></data></node>
<edge source="n0" target="n1"/></graph></graphml>"""
PATTERN = "%%MatrixMarket matrix coordinate pattern symmetric\n"


@pytest.mark.parametrize(
    ("text", "directed", "expected"),
    [
        (TRIPLES, False, CHAIN),
        (TRIPLES.replace(",", "\t"), False, CHAIN),
        (TRIPLES.replace(",", " "), False, CHAIN),
        ("subject,predicate,object\n" + TRIPLES, False, CHAIN),
        ("head,relation,tail\n" + TRIPLES, False, CHAIN),
        ("gene1,interaction,gene2,weight\nA,binds,B,0.5\n", False, [("A", "B", 0.5)]),
        ("Ada,Bo,friend\nBo,Cy,foe\nCy,Di,friend\n", False, CHAIN),
        ("1,film,5\n2,book,1\n3,song,2\n", False, [(1, "film", 5), (2, "book", 1), (3, "song", 2)]),
        ("x,y,0\na,b,0\nb,c,1\n", False, [("x", "y", 0), ("a", "b", 0), ("b", "c", 1)]),
        ("x,y,5\na,b,2\nb,c,1\n", False, [("x", "y", 5), ("a", "b", 2), ("b", "c", 1)]),
        ("# Directed, weighted\n1 2 3\n2 3 1\n3 1 5\n", True, [(1, 2, 3), (2, 3, 1), (3, 1, 5)]),
        ("% This is a weighted directed graph of roads\n1 2 3\n", True, [(1, 2, 3)]),
        ("# directed: true\n1 2\n", True, [(1, 2)]),
        ("# directed = no\n1 2\n", False, [(1, 2)]),
        ("# Directed by Ada Ash\n1 2\n", False, [(1, 2)]),
        ("# undirected, unweighted\n1 2 1217567877\n", False, [(1, 2)]),
        (INLINE, True, [(2, 1, 4)]),
        (YED, True, [("Old Ash", "Birch")]),
        (
            '*Vertices 3\n1 "Ash"\n2 "Oak"\n3 "Oak"\n*Edges\n1 2\n2 3\n',
            False,
            [("Ash", "Oak (2)"), ("Oak (2)", "Oak (3)")],
        ),
        ('*vertices 2\n1 "a \\"b\\" c" 0.0\n2 "up\\\\down"\n*edges\n1 2\n', False, [('a "b" c', "up\\down")]),
        ('*vertices 2\n1 "C:\\dir" 0.0\n2 "end\\" 0.0\n*edges\n1 2\n', False, [("C:\\dir", "end\\")]),
        (PATTERN + "%3 3 2\n2 1\n3 2\n", False, [(2, 1), (3, 2)]),
        (PATTERN + "%3 3 2\n3 3 1\n2 1\n", False, [(2, 1)]),
        (PATTERN.replace("pattern", "integer") + "% 3 3 2\n1 1 5\n3 2 7\n", False, [(3, 2, 7)]),
        ("%%MatrixMarket matrix array real general\n2 2\n0\nInfinity\n4\n0\n", True, [(1, 2, 4)]),
        ("source,target,distanceMeters,speedKmh\na,b,300,5\n", False, [("a", "b", 300)]),
        ("Edge_ID,From_Station,To_Station,Line,Distance_KM\n1,a,b,Red,3.5\n", False, [("a", "b", 3.5)]),
        ("line,toCity,fromCity\nRed,b,a\n", False, [("a", "b")]),
        (":START_ID(Person),:END_ID(Film),:TYPE,weight:float\na,b,SAW,1.5\n", False, [("a", "b", 1.5)]),
        (
            "style [ size 1 ]\ngraph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]",
            False,
            [(1, 2)],
        ),
        (
            "1 2 5\n2 3 1\n3 4 4\n4 1 2\n5 1 3\n",
            False,
            [(1, 2, 5), (2, 3, 1), (3, 4, 4), (4, 1, 2), (5, 1, 3)],
        ),
    ],
)
def test_read_right(text, directed, expected):
    graph = read(text)
    assert (graph.directed, rows(graph)) == (directed, expected)


@pytest.mark.parametrize(
    ("text", "options", "message", "outcomes"),
    [
        (
            "aspirin,treats,ache\naspirin,treats,itch\n",
            {},
            r"1 \(aspirin\), 2 \(treats\), 3 \(ache, itch\)",
            [[("aspirin", "treats")], [("aspirin", "ache"), ("aspirin", "itch")]],
        ),
        (
            "1 knows 2\n2 knows 3\n",
            {},
            "or a relation",
            [[(1, "knows", 2), (2, "knows", 3)], [(1, 2), (2, 3)]],
        ),
        ("head,tail\na,b\n", {"directed": True}, "or the other way", [[("a", "b")], [("b", "a")]]),
        (
            CONTACTS,
            {},
            "the first may be a time",
            [
                [(11, 12), (11, 13), (12, 13), (13, 14)],
                [(20, 11, 12), (40, 11, 13), (40, 12, 13), (60, 11, 12), (80, 13, 14)],
            ],
        ),
        ("1,a,x\n2,b,y\n", {}, "only number the rows", [[("a", "x"), ("b", "y")], [(1, "a"), (2, "b")]]),
        ("from,to,km\na,b,3\n", {}, "whether 'km'", [[("a", "b", 3)], [("a", "b")]]),
        (
            "Disease,Symptom\nAche,Fever\n",
            {},
            "header",
            [[("Ache", "Fever")], [("Disease", "Symptom"), ("Ache", "Fever")]],
        ),
        ("a;b;1,234\n", {}, "decimals or thousands", [[("a", "b", 1234)], [("a", "b", 1.234)]]),
        (
            "0 1 4\n2 0 5\n1 2 0\n",
            {},
            "adjacency matrix or 3 rows of edges",
            [
                [(0, 1, 1), (0, 2, 4), (1, 0, 2), (1, 2, 5), (2, 0, 1), (2, 1, 2)],
                [(0, 1, 4), (2, 0, 5), (1, 2, 0)],
            ],
        ),
        (
            ",0,1\n0,5,6\n1,6,7\n",
            {},
            "adjacency matrix or 2 rows of edges",
            [[(0, 1, 6)], [(5, 6), (6, 7)]],
        ),
        ("3 3\n2 3\n1 3\n1 2\n", {"header": None}, "both as METIS", [[(1, 2), (1, 3), (2, 3)], None]),
    ],
)
def test_each_piece_of_advice_gives_the_graph_that_it_promises(text, options, message, outcomes):
    with pytest.raises(GraphFormatError, match=message) as raised:
        read(text, **options)
    advice = alternatives(raised.value)
    assert len(advice) == len(outcomes)
    for further, expected in zip(advice, outcomes, strict=True):
        if expected is None:  # A second question follows, which is no wrong graph either.
            with pytest.raises(GraphFormatError, match="header=True or header=False"):
                read(text, **options | further)
        else:
            assert rows(read(text, **options | further)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "1 2 x\n",
        "1,2,$3\n",
        "from,to,length\n1,2,far\n",
        "from,to,cost,length\n1,2,3,4\n",
        "1 2 3 4\n",
        "1 2 1e999999999\n",
        "1 2 {'weight': 1 + 1}\n",
        "2 1 1\n2 x\n1 x\n",
        "*Vertices 2\n*Edges\n1 2 far\n",
        "p sp 2 1\na 1 2 NaN\n",
        "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 NaN\n",
        "%%MatrixMarket matrix coordinate complex general\n2 2 1\n1 2 0 1\n",
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight NAN ] ]",
        '[{"source": 1, "target": 2, "weight": [1]}]',
        "<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 1\n1 2 100 ;\n",
    ],
)
def test_the_advice_to_ignore_the_weights_keeps_the_edge(text):
    name = "g.graph" if text.startswith("2 1 1") else None
    with pytest.raises(GraphFormatError, match="weighted=False"):
        read(text, name)
    graph = read(text, name, weighted=False)
    assert (graph.nodes, rows(graph)) == ((1, 2), [(1, 2)])


def test_the_advice_for_a_label_with_a_space_is_to_quote_it():
    with pytest.raises(GraphFormatError, match=r"put labels with spaces in quotes.*only if columns 1 and 2"):
        read("New York Oslo\n")
    assert rows(read('"New York" Oslo\n')) == [("New York", "Oslo")]


def alternatives(error):
    """The sets of options that an error offers. The word "or" starts the next set."""
    found = [{}]
    for part in error.args[0].parts:
        if isinstance(part, str):
            if found[-1] and " or " in part:
                found.append({})
        else:
            found[-1][part.name] = part.value
    return found


@pytest.mark.parametrize(
    ("text", "message", "answer", "expected"),
    [
        (BIOGRID, r"'Entrez Gene Interactor A' \(11, 22\)", {"source": 2, "target": 3}, [(11, 22), (22, 33)]),
        (
            BIOGRID,
            "hold the ends",
            {"source": "Symbol Interactor A", "target": "Symbol Interactor B", "weighted": False},
            [("AAA1", "BBB2"), ("BBB2", "CCC3")],
        ),
        (
            STRING,
            r"'neighborhood' \(0\), 'combined_score' \(0.9, 0.7\)",
            {"weight": "combined_score"},
            [("A", "B", 0.9), ("B", "C", 0.7)],
        ),
        ("# who whom year km\n1 2 1999 7\n", r"3 'year' \(1999\), 4 'km' \(7\)", {"weight": 4}, [(1, 2, 7)]),
        (
            "who,what,valid_from,valid_to\na,b,1,2\n",
            "hold the ends",
            {"source": 1, "target": 2, "weighted": False},
            [("a", "b")],
        ),
        (NETWORKS, "2 networks; give network= one of 'one', 'two'", {"network": "one"}, [("Ash", "Birch")]),
        (NETWORKS, "2 networks", {"network": "2"}, [(2, 3)]),
    ],
)
def test_a_question_lists_the_choices_and_suggests_none(text, message, answer, expected):
    with pytest.raises(GraphFormatError, match=message) as raised:
        read(text)
    hints = hints_of(raised.value)
    assert all(hint.value is ... for hint in hints if hint.name != "weighted")
    assert {hint.name for hint in hints} >= answer.keys() - {"weighted"}
    assert rows(read(text, **answer)) == expected


@pytest.mark.parametrize(("text", "expected"), [(GEPHI, [("Ash", "Birch")]), (INLINE, [("Birch", "Ash", 4)])])
def test_the_summary_says_how_to_get_display_labels(text, expected):
    (hint,) = hints_of(summary(text))
    assert rows(read(text, **{hint.name: hint.value})) == expected


def test_relations_are_joined_with_a_note_or_chosen():
    assert "2 relations joined ('likes', 'dislikes'), of which relation=" in summary(RELATIONS)
    for choice in ("likes", 1, "1"):
        assert rows(read(RELATIONS, relation=choice)) == [(1, 2, 3), (2, 3, 3), (1, 3, 9), (3, 1, 9)]
    dislikes = read(RELATIONS, relation="dislikes")
    assert (dislikes.nodes, dislikes.directed, rows(dislikes)) == ((1, 2, 3), False, [(1, 2, 1)])
    assert rows(read(TRIPLES, relation="knows")) == CHAIN[:2]
    assert rows(read("from,to,type\na,b,bus\nb,c,tram\n", relation="tram")) == [("b", "c")]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TRIPLES, {"relation": "hates"}, "no relation 'hates'; give relation= one of 'knows', 'likes'"),
        ("from,to,weight_kg\na,b,3 kg\n", {}, "line 2: the weight '3 kg'"),
        ("gene1,gene2,weight\na,b,n/a\nb,c,1\n", {}, "line 2: the weight 'n/a'"),
        ("a b\n", {"relation": "x"}, "the file names none"),
        (NETWORKS, {"network": 3}, "cannot tell which network is 3"),
        ("# a remark\ndigraph G {\n  a -> b;\n}\n", {}, "looks like DOT, which is not read; [^=]*$"),
        ("DL n=3\nformat = edgelist1\ndata:\n1 2\n", {}, "looks like UCINET DL"),
        ("nodedef>name VARCHAR\n1\nedgedef>node1 VARCHAR,node2 VARCHAR\n1,1\n", {}, "looks like GDF"),
        ("% bip unweighted\n% 1 10000000 10000000\n1 2\n", {}, "20,000,000 vertices are past the limit"),
        ("graph [ vertex [ id 1 ] ]", {}, "holds no vertex"),
        ('<graphml><graph><Node id="a"/></graph></graphml>', {}, "holds no vertex"),
        ("[]", {"format": "json"}, "holds no vertex"),
    ],
)
def test_refused_with_the_real_cause(text, options, message):
    with pytest.raises(GraphFormatError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    "text", ["graph [ ]", "<graphml><graph/></graphml>", "p sp 0 0", '{"nodes": [], "edges": []}']
)
def test_a_file_may_state_that_its_graph_is_empty(text):
    assert read(text).nodes == ()


def test_gml_without_a_direction_is_undirected():
    text = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"
    assert read(text, directed=True).edges == ((1, 2), (2, 1))


def test_z_with_a_caron_is_western():
    with pytest.warns(UnicodeWarning):
        assert read("from,to\nAda,Žofie Lužná\n".encode("cp1252")).nodes == ("Ada", "Žofie Lužná")


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Москва", "cp1251"),
        ("Łódź", "cp1250"),
        ("café", "mac-roman"),
        ("東京", "shift_jis"),
        ("5‰", "cp1252"),
    ],
)
def test_the_advice_shows_what_each_code_page_gives(label, encoding):
    data = f"a {label}\n".encode(encoding)
    with pytest.raises(GraphFormatError, match=f"encoding='{encoding}' for '{label}'"):
        read(data)
    assert read(data, encoding=encoding).nodes == ("a", label)
