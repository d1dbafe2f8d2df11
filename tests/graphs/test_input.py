"""What all formats share: sources, compression, encodings, options and limits."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys

import numpy as np
import pytest

from semiring.errors import GraphFormatError, InputError, UnsupportedError
from semiring.graphs import read_graph
from semiring.graphs.formats import registry
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.reader_interface import Parsed
from semiring.graphs.reading import FORMATS, read_with_summary
from semiring.hints import hints_of
from tests.graphs.files import read, rows, summary

SAMPLES = {
    "csv": "source,target,weight\nZürich,b,1.5\n",
    "pajek": '*Vertices 2\n1 "Zürich"\n2 "b"\n*Edges\n1 2 1.5\n',
    "gml": 'graph [\nnode [ id 1 label "Zürich" ]\nnode [ id 2 label "b" ]\n'
    "edge [ source 1 target 2 weight 1.5 ]\n]\n",
    "graphml": '<graphml>\n<graph><node id="Zürich"/><node id="b"/>\n'
    '<edge source="Zürich" target="b"><data key="weight">1.5</data></edge></graph></graphml>\n',
    "networkx": "Zürich b {'weight': 1.5}\n",
}
EXPECTED = [("Zürich", "b", 1.5)]


@pytest.mark.parametrize("format", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_and_line_ends(format, encoding):
    for line_end in ("\n", "\r\n", "\r"):
        assert rows(read(SAMPLES[format].replace("\n", line_end).encode(encoding))) == EXPECTED


@pytest.mark.parametrize("format", SAMPLES)
def test_naming_the_format(format):
    assert format in FORMATS
    assert rows(read(SAMPLES[format], "misnamed.mtx", format=format.upper())) == EXPECTED


def test_a_western_code_page_is_read_with_a_warning():
    data = SAMPLES["csv"].encode("cp1252")
    with pytest.warns(UnicodeWarning, match="Windows-1252; pass encoding="):
        assert rows(read(data)) == EXPECTED
    assert summary(data).endswith("read as Windows-1252")


@pytest.mark.parametrize(
    ("label", "encoding"), [("Москва", "cp1251"), ("東京", "shift_jis"), ("Łódź", "cp1250")]
)
def test_other_code_pages_must_be_named(label, encoding):
    data = f"a b\nb {label}\n".encode(encoding)
    with pytest.raises(GraphFormatError, match=r"line 2: the file is not UTF-8.*encoding="):
        read(data)
    assert read(data, encoding=encoding).nodes == ("a", "b", label)


def test_xml_declares_its_encoding():
    text = '<?xml version="1.0" encoding="mac-roman"?>\n' + SAMPLES["graphml"]
    assert rows(read(text.encode("mac-roman"))) == EXPECTED


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compression_is_found_from_the_content(library):
    data = library.compress(SAMPLES["csv"].encode())
    assert rows(read(data)) == EXPECTED
    with pytest.raises(GraphFormatError, match="compressed data is cut off or damaged"):
        read(data[:-6])


def test_the_name_under_a_compressor_suffix_counts():
    assert read(gzip.compress(b"3 3\n2 3\n1 3\n1 2\n"), "triangle.GRAPH.gz").nodes == (1, 2, 3)


def test_paths_text_streams_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "edges"
    path.write_bytes(b"a b\n")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"a b\n"))))
    for source in (path, str(path), io.StringIO("a b\n"), "-"):
        assert rows(read_graph(source)) == [("a", "b")]
    assert read_with_summary(path)[1].startswith(f"{path}: edge list, 2 vertices")
    with pytest.raises(FileNotFoundError):
        read_graph(tmp_path / "absent")
    with pytest.raises(InputError, match="expected a path"):
        read_graph([("a", "b")])


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("g", "// note\n/* more */ strict graph {\na -- b\n}", "looks like DOT"),
        ("g", "digraph G {\na -> b\n}", "looks like DOT"),
        ("g.adjlist", "1 2 3\n2 3 1\n", "looks like an adjacency list"),
        ("g", b"a b\nb c\nc d\nd\0 e\n", "line 4: this is binary data"),
        ("g", "a b\nb c\n".encode("utf-16")[:-1], "line 2: the text is cut off"),
    ],
)
def test_what_is_not_read_is_named(name, data, message):
    with pytest.raises(GraphFormatError, match=message):
        read(data, name)


@pytest.mark.parametrize(("name", "data"), [("g.tgf", "1 2\n"), ("g.gdf", "nodedef>name\n")])
def test_a_row_in_the_registry_is_all_that_an_unread_format_lacks(monkeypatch, name, data):
    with pytest.raises(GraphFormatError, match="which is not read"):
        read(data, name)
    parsed = Parsed("new", ("x", "y"), np.array([0]), np.array([1]), None, directed=False)
    monkeypatch.setitem(registry._FORMATS, "new", registry._Format(lambda *_: parsed, None, (name[1:],)))
    assert read(data, name).edges == (("x", "y"),)


@pytest.mark.slow
def test_a_graph_loads_no_reader():
    program = "import sys; from semiring.graphs import Graph; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert "semiring.graphs.graph" in modules
    assert not any(f"semiring.graphs.{part}" in modules for part in ("formats", "guessing", "parsing"))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"format": "dot"}, UnsupportedError, "choose one of edgelist, mtx"),
        ({"delimiter": "::"}, InputError, "one ASCII character"),
        ({"decimal": ";"}, InputError, "decimal must be"),
        ({"encoding": "latin-99"}, InputError, "not a known text encoding"),
        ({"weight": 3, "weighted": False}, InputError, "contradicts"),
        ({"label": "name"}, InputError, "does not apply to the edgelist format"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        read("a b 1\n", **options)


BEYOND_LIMITS = {
    "mtx": "%%MatrixMarket matrix coordinate real general\n2000000000 2000000000 0\n",
    "dimacs": "p sp 2000000000 0\n",
    "pajek": "*Vertices 2000000000\n*Edges\n",
    "konect": "% sym unweighted\n% 1 2000000000 2000000000\n1 2\n",
    "sizes": "2000000000 1\n1 2 3\n",
    "columns": "1 " * 20_000,
    "exponent": "a b 1e999999999\n",
    "digits": "a b " + "1" * 10_001,
    "gml": "graph [ " + "a [ " * 200,
    "graphml": "<graphml>" + "<a>" * 200,
}


@pytest.mark.parametrize("case", BEYOND_LIMITS)
def test_stated_limits(case):
    with pytest.raises(GraphFormatError, match=r"line \d: .*past the limit of"):
        read(BEYOND_LIMITS[case])


def test_a_huge_declared_count_of_edges_allocates_nothing():
    with pytest.raises(GraphFormatError, match="declares 999,999,999,999,999 edges"):
        read("p sp 2 999999999999999\na 1 2 1\n")


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("MAX_BYTES", b"a b\n" * 1000),
        ("MAX_LINE", b"a " + b"b" * 2000),
        ("MAX_PADDING", b"a b 1e900\nb c 1e-900\n"),
        ("FREE_EXPANSION", bz2.compress(b"a b\n" * 20_000)),
    ],
    ids=["size", "line", "padding", "expansion"],
)
def test_limits_on_size(limit, data, monkeypatch):
    assert read(data).nodes[0] == "a"
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(GraphFormatError, match="past the limit of"):
        read(data)


def test_the_limit_on_expansion_holds_for_npz(monkeypatch):
    file = io.BytesIO()
    np.savez_compressed(file, np.zeros((500, 500)))
    monkeypatch.setattr(limits, "FREE_EXPANSION", 1000)
    with pytest.raises(GraphFormatError, match="save them uncompressed"):
        read(file.getvalue())


@pytest.mark.parametrize(
    ("content", "name", "hints"),
    [
        ("from,to,km\na,b,3\n", None, [("weight", "km"), ("weighted", False)]),
        ("a b 1\nb c x\n", None, [("weight", ...), ("weighted", False)]),
        ("2 1 1\n2 x\n1 x\n", "roads.graph", [("weighted", False), ("format", ...)]),
        ("1 2\n", "g.adjlist", [("format", "edgelist")]),
    ],
)
def test_errors_keep_the_arguments_that_they_advise_as_hints(content, name, hints):
    with pytest.raises(GraphFormatError) as raised:
        read(content, name)
    assert [(hint.name, hint.value) for hint in hints_of(raised.value)] == hints
