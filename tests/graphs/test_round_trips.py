"""Graphs written out at random read back the same, and damaged files fail only with `GraphFormatError`."""

import csv
import io
import random
from decimal import Decimal
from fractions import Fraction
from unittest import mock
from xml.sax.saxutils import quoteattr

import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring.errors import GraphFormatError
from semiring.graphs.graph import edge_table
from semiring.graphs.parsing import tokenizer
from tests.graphs.files import read, rows

SIZE = 5
numerals = st.one_of(
    st.integers(-(10**25), 10**25).map(str),
    st.floats(allow_nan=False, allow_infinity=False).map(repr),
    st.from_regex(r"[-+]?[0-9]{1,20}\.[0-9]{0,20}([eE][-+]?[0-9]{1,2})?", fullmatch=True),
)
pairs = st.permutations(range(1, SIZE + 1)).map(lambda order: tuple(order[:2]))
edge_lists = st.lists(
    st.tuples(pairs, numerals).map(lambda edge: (*edge[0], edge[1])), min_size=1, max_size=8
)
labels = st.text(' ,;\t"#%&<[]é字ab', min_size=1, max_size=30).filter(lambda text: text == text.strip())
label_lists = st.lists(labels, min_size=SIZE, max_size=SIZE, unique=True)
block_sizes = st.sampled_from([16, 1 << 20])


def lines(template, edges):
    return "".join(template.format(*edge) + "\n" for edge in edges)


def write_snap(edges):
    return f"# Nodes: {SIZE} Edges: {len(edges)}\n" + lines("{}\t{}\t{}", edges)


def write_konect(edges):
    return f"% asym weighted\n% {len(edges)} {SIZE} {SIZE}\n" + lines("{} {} {}", edges)


def write_mtx(edges):
    banner = "%%MatrixMarket matrix coordinate real general"
    return f"{banner}\n{SIZE} {SIZE} {len(edges)}\n" + lines("{} {} {}", edges)


def write_dimacs(edges):
    return f"p sp {SIZE} {len(edges)}\n" + lines("a {} {} {}", edges)


def write_metis(edges):
    both = edges + [(v, u, weight) for u, v, weight in edges]
    neighbours = [" ".join(f"{v} {w}" for u, v, w in both if u == vertex) for vertex in range(1, SIZE + 1)]
    return "\n".join([f"{SIZE} {len(edges)} 1", *neighbours, ""])


def escaped(name):
    return name.replace("&", "&#38;").replace('"', "&#34;")


def write_pajek(edges, names="12345"):
    vertices = lines('{} "{}"', enumerate(map(escaped, names), 1))
    return f"*Vertices {SIZE}\n{vertices}*Arcs\n" + lines("{} {} {}", edges)


def write_gml(edges, names="12345"):
    vertices = lines('node [ id {} label "{}" ]', enumerate(map(escaped, names), 1))
    return f"graph [\n{vertices}" + lines("edge [ source {} target {} weight {} ]", edges) + "]\n"


def write_graphml(edges, names="12345"):
    ids = list(map(quoteattr, names))
    named = [(ids[u - 1], ids[v - 1], weight) for u, v, weight in edges]
    body = lines('<edge source={} target={}><data key="weight">{}</data></edge>', named)
    return f"<graphml><graph>{lines('<node id={}/>', zip(ids))}{body}</graph></graphml>\n"


def write_csv(edges, names="12345", delimiter=",", quoting=csv.QUOTE_MINIMAL):
    file = io.StringIO()
    table = [("source", "target", "weight"), *((names[u - 1], names[v - 1], w) for u, v, w in edges)]
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows(table)
    return file.getvalue()


def exact_edges(g):
    weights = edge_table(g).weights
    values = [Fraction(value, weights.scale) for value in weights.scaled.tolist()]
    return [(*edge, value) for edge, value in zip(g.edges, values, strict=True)]


def meaning(edges, names=range(1, SIZE + 1)):
    return [(names[u - 1], names[v - 1], Fraction(Decimal(weight))) for u, v, weight in edges]


COUNTED = [write_snap, write_konect, write_mtx, write_dimacs]
LABELLED = [write_pajek, write_gml, write_graphml]


@pytest.mark.parametrize("write", COUNTED)
@given(edge_lists, block_sizes)
def test_numbered_formats(write, edges, block):
    with mock.patch.object(tokenizer, "BLOCK", block):
        assert exact_edges(read(write(edges), multigraph=True)) == meaning(edges)


@given(edge_lists, block_sizes)
def test_metis(edges, block):
    with mock.patch.object(tokenizer, "BLOCK", block):
        found = exact_edges(read(write_metis(edges), format="metis", multigraph=True))
    assert sorted(found) == sorted((min(u, v), max(u, v), weight) for u, v, weight in meaning(edges))


@pytest.mark.parametrize("write", LABELLED)
@given(edge_lists, label_lists)
def test_labelled_formats(write, edges, names):
    g = read(write(edges, names), multigraph=True)
    assert (g.nodes, exact_edges(g)) == (tuple(names), meaning(edges, names))


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@given(edge_lists, label_lists, st.sampled_from(",;\t|"), block_sizes)
def test_tables(quoting, edges, names, delimiter, block):
    with mock.patch.object(tokenizer, "BLOCK", block):
        g = read(write_csv(edges, names, delimiter, quoting), comments="", decimal=".", multigraph=True)
    assert exact_edges(g) == meaning(edges, names)


def test_many_similar_labels_over_many_blocks(monkeypatch):
    monkeypatch.setattr(tokenizer, "BLOCK", 4096)
    names = ["x" * length + str(number) for length in range(32) for number in range(100)]
    generator = random.Random(0)
    edges = [tuple(generator.sample(names, 2)) for _ in range(10_000)]
    g = read(lines("{} {}", edges), header=False, multigraph=True)
    assert [(str(u), str(v)) for u, v in rows(g)] == edges


def test_a_fault_far_down_is_on_the_right_line(monkeypatch):
    monkeypatch.setattr(tokenizer, "BLOCK", 100)
    with pytest.raises(GraphFormatError, match="line 202: the weight 'x'"):
        read("from,to,weight\n" + '"two\nlines",b,1\n' * 100 + "a,b,x\n")


EDGES = [(1, 2, "1"), (2, 3, "7"), (5, 3, "4")]


@pytest.mark.parametrize("write", [*COUNTED[2:], write_metis, write_gml, write_graphml])
def test_every_cut_is_noticed(write):
    text = write(EDGES).strip()
    for end in range(len(text)):
        with pytest.raises(GraphFormatError):
            read(text[:end], format=write.__name__.removeprefix("write_"))


@pytest.mark.filterwarnings("error", "ignore::UnicodeWarning")
@pytest.mark.parametrize("write", [*COUNTED, *LABELLED, write_metis, write_csv])
def test_damage_gives_a_graph_or_a_format_error(write):
    generator, original = random.Random(0), write(EDGES).encode()
    pieces = [
        b"",
        b"\n",
        b" ",
        b"\t",
        b"\xff",
        "é".encode(),
        b"9" * 20,
        *(bytes([c]) for c in b'"#%,;.-0e*[]<&:'),
    ]
    refused = 0
    for _ in range(100):
        data = bytearray(original)
        for _ in range(generator.randint(1, 3)):
            start = generator.randrange(len(data))
            data[start : start + generator.choice([0, 1, 1, 6])] = generator.choice(pieces)
        try:
            g = read(bytes(data), "damaged")
        except GraphFormatError as error:
            assert str(error).startswith("damaged")
            refused += 1
        else:
            assert len(set(g.nodes)) == g.num_nodes
    assert refused
