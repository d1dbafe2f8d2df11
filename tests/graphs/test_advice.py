"""Following each option that a refusal names must give the graph that the refusal promises.

`test_misread_kinds.py` does the same for relations, contact lists, bad weights in each format and code pages.
"""

import io

import numpy as np
import pytest

from semiring.errors import InputError
from semiring.graphs import read_demand
from semiring.hints import hints_of
from tests.graphs.files import read, rows, stream

AB, BC, CD = ("a", "b"), ("b", "c"), ("c", "d")
UNWEIGHTED, HEADER, NO_HEADER = {"weighted": False}, {"header": True}, {"header": False}
SIF = {"format": "sif"}
GML = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 km 3 ] ]"
CHANGING = """<gexf><graph mode="dynamic"><attributes class="edge">
<attribute id="w" title="weight" type="float"/>
</attributes><nodes><node id="1"/><node id="2"/></nodes><edges><edge source="1" target="2"><attvalues>
<attvalue for="w" value="1" end="5"/><attvalue for="w" value="2" start="5"/></attvalues></edge></edges>
</graph></gexf>"""
PATH_OF_20 = [(vertex, vertex + 1) for vertex in range(1, 20)]


def npy(table):
    file = io.BytesIO()
    np.save(file, np.array(table))
    return file.getvalue()


def case(content, *answers, name=None, **options):
    """Each answer is the options to add and the edges that they give. The value None takes an option away."""
    return pytest.param(content, name, options, answers, id=ascii(content)[-40:] + str(options))


CASES = [
    # Headers
    case("who,whom\na,b\n", (HEADER, [AB]), (NO_HEADER, [("who", "whom"), AB])),
    case("gene1 gene2\na b\n", (HEADER, [AB]), (NO_HEADER, [("gene1", "gene2"), AB])),
    case("0,1\na,b\n", (HEADER, [AB]), (NO_HEADER, [(0, 1), AB])),
    case("3 2\n1 2\n1 3\n", (HEADER, [(1, 2), (1, 3)]), (NO_HEADER, [(3, 2), (1, 2), (1, 3)])),
    case("x,y\nfrom,to\na,b\n", (HEADER, [AB]), (NO_HEADER, [("x", "y"), ("from", "to"), AB])),
    case(
        "0,1,2\n0,6,1.5\n6,1,2.0\n",
        (HEADER | {"weight": "2"}, [(0, 6, 1.5), (6, 1, 2)]),
        (NO_HEADER, [(0, 1, 2), (0, 6, 1.5), (6, 1, 2)]),
    ),
    case("a,b,NA\nc,d,3\n", (HEADER, [CD]), (NO_HEADER, [AB, CD]), weighted=False),
    case("from,to\na,b\nfrom,to\nb,c\n", (HEADER, [AB, ("from", "to"), BC])),
    case("20 30\n" + "".join(f"{u} {v}\n" for u, v in PATH_OF_20), (NO_HEADER, [(20, 30), *PATH_OF_20])),
    *(
        case(
            f"{u},{v},{number}\na,b,3\nb,c,4\n",
            (HEADER | {"weight": 3}, [(*AB, 3), (*BC, 4)]),
            (NO_HEADER, [(u, v, number), (*AB, 3), (*BC, 4)]),
        )
        for u, v, number in [("level_0", "level_1", 0), ("Seller", "Buyer", 2019), ("from", "to", 7)]
    ),
    case("i j 5\n1 2 3\n", (HEADER | {"weight": 3}, [(1, 2, 3)]), (NO_HEADER, [("i", "j", 5), (1, 2, 3)])),
    case(
        "First,Second,Note,0\na,b,stairs,3\nb,c,lift,4\nc,a,ramp,9\n",
        (HEADER | {"source": 1, "target": 2, "weight": "0"}, [(*AB, 3), (*BC, 4), ("c", "a", 9)]),
        (NO_HEADER, [("First", "Second", 0), (*AB, 3), (*BC, 4), ("c", "a", 9)]),
    ),
    # Delimiters, decimal marks and comments
    case("a;b;1.234\n", ({"decimal": "."}, [(*AB, 1.234)]), ({"decimal": ","}, [(*AB, 1234)])),
    case('a,b,"1,234"\n', ({"decimal": "."}, [(*AB, 1234)]), ({"decimal": ","}, [(*AB, 1.234)])),
    case("1 2 0,5\n", ({"delimiter": ","}, [("1 2 0", 5)]), ({"delimiter": "space"}, [(1, 2, 0.5)])),
    case("(0, 0):(0, 1)\n", ({"delimiter": ":"}, [("(0, 0)", "(0, 1)")])),
    case("a:b\nb:c\n", ({"delimiter": ":"}, [AB, BC]), (SIF, [])),
    case("#a b\nb c\n", ({"comments": "#%"}, [BC]), ({"comments": ""}, [("#a", "b"), BC])),
    case("id,from,to\n#1,a,b\n2,b,c\n", ({"comments": "#%"}, [BC]), ({"comments": ""}, [AB, BC])),
    case("#a #b\n", ({"comments": ""}, [("#a", "#b")])),
    # Ends
    case(
        "1 -> 2 4\n",
        ({"source": 1, "target": 3, "weight": 4}, [(1, 2, 4)]),
        ({"source": 1, "target": 3} | UNWEIGHTED, [(1, 2)]),
    ),
    case("1: 2 3\n2: 1 3\n", ({"source": 1}, [("1:", 2, 3), ("2:", 1, 3)])),
    case("year,seller,buyer\n2020,a,b\n", ({"source": "seller", "target": "buyer"}, [AB]), header=True),
    case("x,x,y\na,c,b\n", ({"source": 1}, [AB]), source="x", target="y"),
    case(
        "11,binds,22\n22,blocks,33\n33,cleaves,44\n44,marks,11\n11,moves,33\n",
        ({"source": 1, "target": 3}, [(11, 22), (22, 33), (33, 44), (44, 11), (11, 33)]),
        (
            {"source": 1, "target": 2} | UNWEIGHTED,
            [(11, "binds"), (22, "blocks"), (33, "cleaves"), (44, "marks"), (11, "moves")],
        ),
    ),
    # Weights
    case("from,to,cost,length\na,b,3,4\n", ({"weight": "cost"}, [(*AB, 3)]), (UNWEIGHTED, [AB])),
    case(
        "9 1 2 4\n",
        ({"weight": 4}, [(9, 1, 4)]),
        (UNWEIGHTED, [(9, 1)]),
        ({"source": 2, "target": 3, "weight": 4}, [(1, 2, 4)]),
    ),
    case("from,to,length,km\na,b,far,3\n", ({"weight": "km"}, [(*AB, 3)]), (UNWEIGHTED, [AB])),
    case(
        "from,to,weight,km\na,b,1,2\nb,c,,3\n", ({"weight": 4}, [(*AB, 2), (*BC, 3)]), (UNWEIGHTED, [AB, BC])
    ),
    case("from,to,m\na,b,3\n", ({"weight": "m"}, [(*AB, 3)]), weight="km"),
    case("a b 1\n", ({"weight": 3}, [(*AB, 1)]), weight=4),
    case("a b 1\n", ({"weight": None}, [AB]), ({"weighted": None}, [(*AB, 1)]), weight=3, weighted=False),
    case(GML, ({"weight": "km"}, [(1, 2, 3)]), (UNWEIGHTED, [(1, 2)])),
    case(GML, ({"weight": "km"}, [(1, 2, 3)]), weight="m"),
    case(CHANGING, (UNWEIGHTED, [(1, 2)])),
    case(
        "<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 1\n1 2 100 ;\n",
        ({"weight": "capacity"}, [(1, 2, 100)]),
        (UNWEIGHTED, [(1, 2)]),
    ),
    # Matrices
    case(
        "a,0,1,0,2\nb,3,4,0,0\nc,0,5,0,0\nd,6,0,0,0\n",
        ({"format": "adjacency"}, [(*AB, 1), ("a", "d", 2), ("b", "a", 3), ("c", "b", 5), ("d", "a", 6)]),
        ({"source": 2, "target": 3} | UNWEIGHTED, [(0, 1), (3, 4), (0, 5), (6, 0)]),
    ),
    case(
        npy([[1, 2], [3, 4]]),
        ({"format": "npy"}, [(0, 1, 2), (1, 0, 3)]),
        ({"source": 1}, [(1, 2), (3, 4)]),
    ),
    case(npy(np.eye(4, k=3)), (dict.fromkeys(["source", "target", "weight"]), [(0, 3, 1)]), weight=1),
    # Formats, encodings and parts of files
    case("1 2\n2 3\n", ({"format": "edgelist"}, [(1, 2), (2, 3)]), name="g.adjlist"),
    *(
        case("a b\nb c\n", ({"format": "edgelist"}, [AB, BC]), name=f"g.{extension}")
        for extension in ("mtx", "gr", "graph", "paj", "gml", "graphml", "gexf", "json", "sif")
    ),
    case("a b 1\n", ({"label": None}, [(*AB, 1)]), label="name"),
    case(GML, ({"label": None}, [(1, 2)]), label="name", weighted=False),
    case("a é\n".encode("cp1252"), ({"encoding": "cp1252"}, [("a", "é")]), encoding="latin-99"),
    case("a é\n".encode("cp1252"), ({"encoding": "cp1252"}, [("a", "é")]), encoding="utf-8"),
    case("a b\n".encode("utf-32-be"), ({"encoding": "utf-32-be"}, [AB])),
    case("a pp b\nb pd c\n", ({"relation": "pd"}, [BC]), name="g.sif", relation="pq"),
    case("a b\n", ({"relation": None}, [AB]), relation="pp"),
    case("*Vertices 3\n*Edges\n1 2\n*Vertices 3\n*Edges\n2 3\n", ({"network": 2}, [(2, 3)]), network=3),
    # Titles in SIF
    *(
        case(
            f"{title}\na\tpp\tb\nb\tpp\tc\n",
            (SIF | HEADER, [AB, BC]),
            (SIF | NO_HEADER, [*edges, AB, BC]),
            name="g.sif",
        )
        for title, edges in [("Yeast, 2020", []), ("Gene1\tEffect\tGene2", [("Gene1", "Gene2")])]
    ),
    case(
        "A map of yeast\n\na pp b\nb pp c\n",
        (SIF | HEADER, [AB, BC]),
        (SIF | NO_HEADER, [("A", "of"), ("A", "yeast"), AB, BC]),
        name="g.sif",
    ),
    case("Yeast network\na pp b\n", (SIF | HEADER, [AB]), name="g.sif"),
]


@pytest.mark.parametrize(("content", "name", "options", "answers"), CASES)
def test_every_option_that_a_refusal_names_leads_to_its_graph(content, name, options, answers):
    with pytest.raises(InputError) as raised:
        read(content, name, **options)
    hints = hints_of(raised.value)
    assert hints
    for hint in hints:
        tried = [further[hint.name] for further, _ in answers if hint.name in further]
        assert tried if hint.value is ... else hint.value in tried or None in tried, hint
    for further, expected in answers:
        chosen = {option: value for option, value in (options | further).items() if value is not None}
        assert rows(read(content, name, **chosen)) == expected


def test_trips_are_sent_to_read_demand():
    trips = "<TOTAL OD FLOW> 5\nOrigin 1\n 2 : 5;\n"
    with pytest.raises(InputError, match="this file to read_demand"):
        read(trips)
    assert read_demand(stream(trips)) == {(1, 2): 5}


def test_a_matrix_that_lost_its_last_column_is_not_offered_as_edges():
    with pytest.raises(InputError, match="5 rows and 4 columns") as raised:
        read("0 2 3 4\n2 0 5 6\n3 5 0 7\n4 6 7 0\n8 9 2 3\n")
    assert not {"weight", "weighted"} & {hint.name for hint in hints_of(raised.value)}
