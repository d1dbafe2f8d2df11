"""A missing, erroneous or whole-float cell means the same in CSV, workbooks, Parquet and JSON."""

import io
import json
import math
import struct
import zipfile
from decimal import Decimal
from fractions import Fraction

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from semiring.errors import GraphFormatError
from semiring.graphs import read_graph
from semiring.graphs.formats.table_worker import _arrow_texts, cell_text
from tests.graphs.files import read, rows
from tests.graphs.test_binary_tables import parquet, workbook

NAMES = ["source", "target", "weight"]
IDS = st.sampled_from([0, 1, 7, -3, 10**10, 12345678901, 2**53 - 1])
WORDS = st.sampled_from(["a", "007", "7.0", "NA", "b, c", 'say "é"'])
NUMBERS = st.sampled_from([0.0, 2.0, 0.1, 1.234, 1e-7, 1e10, 1e22, -2.5])


@st.composite
def tables(draw):
    """Columns of one type each, in which one cell may be missing or may have failed."""
    size = draw(st.integers(1, 4))
    ends = [IDS, IDS.map(float), WORDS]
    kinds = [draw(st.sampled_from(ends)), draw(st.sampled_from(ends)), draw(st.sampled_from([NUMBERS, IDS]))]
    columns = [draw(st.lists(kind, min_size=size, max_size=size)) for kind in kinds]
    if draw(st.booleans()):
        column = draw(st.sampled_from(columns))
        faults = [None, math.nan] if isinstance(column[0], float) else [None]
        column[draw(st.integers(0, size - 1))] = draw(st.sampled_from(faults))
    return [list(row) for row in zip(*columns, strict=True)]


def in_every_format(table):
    def typed_by_hand(cell):
        if cell is None or cell != cell:
            return ""
        return (
            '"' + cell.replace('"', '""') + '"'
            if isinstance(cell, str)
            else f"{Decimal(repr(cell)).normalize():f}"
        )

    # Where a calculation fails, a frame has NaN and a sheet has an error.
    cells = [["#DIV/0!" if cell != cell else cell for cell in row] for row in table]
    return {
        "csv": "\n".join(",".join(map(typed_by_hand, row)) for row in [NAMES, *table]),
        "xlsx": workbook(Roads=[NAMES, *cells]),
        "parquet": parquet(pa.table(list(map(list, zip(*table, strict=True))), names=NAMES)),
        "json": json.dumps([dict(zip(NAMES, row, strict=True)) for row in table]),
    }


@pytest.mark.slow
@settings(max_examples=20, deadline=None)
@given(tables())
@example([[12345678901, 1.0, 2.0], [1, 12345678901.0, 0.1]])
@example([[1, 2, 1.5], [2, 3, None]])
@example([[1, 2, 1.5], [2, 3, math.nan]])
@example([[1.0, 2, 1], [math.nan, 3, 1]])
@example([["a", "b", None]])
def test_one_table_in_every_format_gives_one_graph_or_the_same_refusal(table):
    faults = [
        (i, j) for i, row in enumerate(table) for j, cell in enumerate(row) if cell is None or cell != cell
    ]
    for format, content in in_every_format(table).items():
        if faults:
            ((row, column),) = faults
            place = {"csv": f"line {row + 2}", "json": f"edge {row + 1}"}.get(format, f"row {row + 2}")
            cause = (
                "the weight" if column == 2 else "(an end of the edge|an edge has no|a cell holds the error)"
            )
            with pytest.raises(GraphFormatError, match=f"{place}: {cause}"):
                read(content, directed=True)
            continue
        graph = read(content, directed=True, multigraph=True)
        edges = [(*(end if isinstance(end, str) else int(end) for end in row[:2]), row[2]) for row in table]
        assert repr(graph.nodes) == repr(tuple(dict.fromkeys(end for edge in edges for end in edge[:2]))), (
            format
        )
        kept = [(u, v, Fraction(repr(w))) for u, v, w in edges if u != v or w < 0]
        assert [(u, v, Fraction(repr(w))) for u, v, w in rows(graph)] == kept, format


@given(st.lists(st.floats() | st.none() | NUMBERS | IDS.map(float), min_size=1), st.sampled_from(".,"))
def test_a_column_of_floats_is_spelled_as_its_cells_are(values, decimal):
    texts = _arrow_texts(pa.array(values, pa.float64()), decimal).to_pylist()
    assert [text or "" for text in texts] == [cell_text(value, decimal) for value in values]


def test_json_has_whole_floats_and_gaps_as_pandas_writes_them():
    frame = pd.DataFrame({"source": [1, 2], "target": [2.0, 12345678901.0], "weight": [3, math.inf]})
    with pytest.raises(GraphFormatError, match="edge 2: the weight is missing"):
        read(frame.to_json(orient="records"))
    assert read(frame.to_json(orient="records"), weighted=False).nodes == (1, 2, 12345678901)
    graph = {
        "nodes": [{"id": 1.0, "name": None}, {"id": 2}],
        "edges": [{"source": 1, "target": 2.0, "x": None}],
    }
    assert rows(read(json.dumps(graph))) == [(1, 2)]
    with pytest.raises(GraphFormatError, match="edge 1: an end of the edge is missing"):
        read('[{"source": "a", "target": ""}]')


@pytest.mark.slow
def test_the_decimal_comma_of_text_leaves_typed_numbers_alone():
    table = [["a", "b", 1.234], ["b", "c", "1,5"]]
    records = json.dumps([dict(zip(NAMES, row, strict=True)) for row in table])
    for content in (workbook(Roads=[NAMES, *table]), records):
        assert read(content, decimal=",").weights == (1.234, 1.5)
    assert read(parquet(pa.table([["a"], ["b"], [1.234]], names=NAMES)), decimal=",").weights == (1.234,)


@pytest.mark.slow
def test_whole_decimals_and_huge_floats_as_labels():
    ids = pa.array([Decimal(0), Decimal(10)], pa.decimal128(38, 10))
    assert read(parquet(pa.table({"source": ids, "target": [10, 0]}))).nodes == (0, 10)
    with pytest.warns(RuntimeWarning, match="too large to keep every digit"):
        read(parquet(pa.table({"source": [float(2**60 + 1)], "target": [1]})))


@pytest.mark.slow
@pytest.mark.parametrize("index", ["a", ["a", "b"], pd.RangeIndex(1, 4, name="a")])
def test_the_index_of_a_frame_comes_first(index):
    frame = pd.DataFrame({"a": [1, 2, 3], "b": [5, 1, 9], "weight": [4, 5, 6]})
    frame = frame.drop(columns="a").set_axis(index) if isinstance(index, pd.Index) else frame.set_index(index)
    frame = frame.rename_axis(["p", "q"][: frame.index.nlevels]).rename(columns={"b": "q"})
    for content in (frame.to_parquet(), frame.to_csv()):
        assert rows(read(content, directed=True)) == [(1, 5, 4), (2, 1, 5), (3, 9, 6)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "shown"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "#FORMULA WITHOUT A SAVED VALUE!")]
)
def test_a_cell_that_has_failed_is_an_error_unless_it_is_unused(cell, shown):
    for cells in (
        [[None, "a", "b", "c"], ["a", 0, 2, 0], ["b", 2, 0, cell], ["c", 0, 1, 0]],
        [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, cell], [0, 0, 1, 0]],
        [["from", "to"], [1, 2], [cell, cell], [2, 3]],
        [[], [], ["a", "b", cell], ["b", "c", cell]],
    ):
        with pytest.raises(GraphFormatError, match=f"row 3: .*{shown}"):
            read(workbook(Roads=cells))
    assert rows(read(workbook(Roads=[[*NAMES, "speed"], [1, 2, 3, cell]]))) == [(1, 2, 3)]


@pytest.mark.slow
def test_a_matrix_of_truth_values():
    frame = pd.DataFrame([[abs(i - j) == 1 for j in range(4)] for i in range(4)], list("ABCD"), list("ABCD"))
    sheet = io.BytesIO()
    frame.to_excel(sheet)
    for content in (frame.to_csv(), frame.to_parquet(), sheet.getvalue()):
        assert rows(read(content)) == [("A", "B"), ("B", "C"), ("C", "D")]


@pytest.mark.parametrize("row", ["#N/A,2,1", "2,#REF!,1", '#N/A,"2",1'])
def test_a_failed_cell_in_csv_is_neither_a_vertex_nor_a_comment(row):
    with pytest.raises(GraphFormatError, match="line 3: a cell holds the error #"):
        read(f"from,to,weight\n1,2,1\n{row}\n")
    assert rows(read('#N/A marks a gap\nfrom,to\n"#N/A",2\n')) == [("#N/A", 2)]


def with_cell(content, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(file, "w") as copy:
        assert any(old in archive.read(name) for name in archive.namelist())
        for name in archive.namelist():
            copy.writestr(name, archive.read(name).replace(old, new))
    return file.getvalue()


@pytest.mark.slow
def test_a_formula_gives_its_saved_value_even_if_that_is_empty():
    content = workbook(Roads=[[None, "a", "b"], ["a", 0, 2], ["b", 9, 0]])
    old = b'<c r="B3" t="n"><v>9</v></c>'
    saved = with_cell(content, old, b'<c r="B3"><f t="shared" si="0"/><v>3</v></c>')
    assert rows(read(saved)) == [("a", "b", 2), ("b", "a", 3)]
    blank = with_cell(content, old, b'<c r="B3" t="str"><f>IF(1,"",2)</f><v></v></c>')
    assert rows(read(blank)) == [("a", "b", 2)]
    for unsaved in (b'<c t="str" r="B3"><f>A1</f></c>', b'<c r="B3" s="0"><f t="shared" si="0"/></c>'):
        with pytest.raises(GraphFormatError, match="row 3: the weight '#FORMULA"):
            read(with_cell(content, old, unsaved))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        (
            'office:value-type="string" office:string-value="" calcext:value-type="error">'
            "<text:p>#DIV/0!</text:p></table:table-cell>",
            "#DIV/0!",
        ),
        ("/>", "#FORMULA"),
    ],
)
def test_a_cell_that_has_failed_in_opendocument(cell, shown):
    def row(*texts):
        start = '<table:table-cell office:value-type="string"><text:p>'
        return "<table:table-row>" + "".join(f"{start}{text}</text:p></table:table-cell>" for text in texts)

    failed = f'<table:table-cell table:formula="of:=1/0" {cell}'
    lines = "</table:table-row>".join([row("", "a", "b"), row("a", 0, 2), row("b", 3) + failed, ""])
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="s">{lines}</table:table>'
        archive.writestr("content.xml", f"<office:document-content>{table}</office:document-content>")
    with pytest.raises(GraphFormatError, match=f"row 3: the weight '{shown}"):
        read(file.getvalue())


@pytest.mark.slow
def test_a_folder_of_parts_is_one_table(tmp_path):
    pq.write_table(
        pa.table([["Birch"], [3.0], ["Cedar"]], names=["source", "weight", "target"]), tmp_path / "part.10"
    )
    pq.write_table(pa.table([["Ash"], ["Birch"], [2]], names=NAMES), tmp_path / "part.2")
    pq.write_table(pa.table([[], [], []], names=NAMES), tmp_path / "part.0")
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / ".part.2.crc").write_text("crc")
    assert rows(read_graph(tmp_path)) == [("Ash", "Birch", 2), ("Birch", "Cedar", 3)]
    pq.write_table(pa.table({"id": [1]}), tmp_path / "part.11")
    with pytest.raises(GraphFormatError, match=r"part\.11 has other columns"):
        read_graph(tmp_path)
    (tmp_path / "part.12.parquet").touch()
    with pytest.raises(GraphFormatError, match=r"part\.12\.parquet is not Parquet"):
        read_graph(tmp_path)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(GraphFormatError, match="a Delta table"):
        read_graph(tmp_path)


@pytest.mark.slow
def test_the_names_of_partitions_are_a_column(tmp_path):
    frame = pd.DataFrame({"source": ["New York", "a=b"], "target": ["x", "y"], "weight": [1, 2]})
    frame.to_parquet(tmp_path, partition_cols=["source"])
    assert rows(read_graph(tmp_path, directed=True)) == [("New York", "x", 1), ("a=b", "y", 2)]


@pytest.mark.parametrize("number", ["1e16", "-1.5E+20", "12345678901234567890.0"])
def test_a_huge_float_as_an_id_in_json_warns(number):
    edges = f'[{{"source": {number}, "target": 1}}]'
    for text in (edges, f'{{"nodes": [{{"id": {number}}}, {{"id": 1}}], "edges": {edges}}}'):
        with pytest.warns(RuntimeWarning, match="too large to keep every digit"):
            assert read(text).nodes == (number, 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("number", ['"1e16"', "12345678901234567890", "1e15", "0.5"])
def test_an_id_in_json_that_keeps_its_digits_is_read_in_silence(number):
    assert read(f'[{{"source": {number}, "target": 1, "weight": 1e20}}]').num_nodes == 2


def binary_workbook(cells):
    """An .xlsb file with the records of [MS-XLSB] that a sheet of texts, numbers and errors needs."""

    def record(kind, content=b""):
        return (
            bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(content)]) + content
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(148, struct.pack("<4I", 0, len(cells) - 1, 0, len(cells[0]) - 1)) + record(145)
    for number, row in enumerate(cells):
        sheet += record(0, struct.pack("<I", number).ljust(17, b"\0"))
        for column, cell in enumerate(row):
            place = struct.pack("<II", column, 0)
            if cell == "#DIV/0!":
                sheet += record(3, place + b"\x07")
            elif isinstance(cell, str):
                sheet += record(6, place + text(cell))
            elif cell is not None:
                sheet += record(5, place + struct.pack("<d", cell))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        relation = '<Relationships><Relationship Id="r" Target="worksheets/1.bin"/></Relationships>'
        archive.writestr("xl/_rels/workbook.bin.rels", relation)
        sheets = record(156, bytes(8) + text("r") + text("Roads")) + record(144)
        archive.writestr("xl/workbook.bin", sheets + record(132))
        archive.writestr("xl/worksheets/1.bin", sheet + record(146) + record(130))
    return file.getvalue()


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_a_matrix_warns_of_blanks_where_they_may_be_errors():
    def matrix(cell):
        return [[None, "a", "b", "c"], ["a", 0, 2, cell], ["b", 3, 0, 4], ["c", 5, 6, 0]]

    with pytest.warns(RuntimeWarning, match="1 blank cell, .*save the workbook as .xlsx"):
        assert read(binary_workbook(matrix("#DIV/0!"))).num_edges == 5
    with pytest.raises(GraphFormatError, match="#DIV/0!"):
        read(workbook(Roads=matrix("#DIV/0!")))
    assert read(workbook(Roads=matrix(None))).num_edges == read(binary_workbook(matrix(0))).num_edges == 5
    assert read(binary_workbook([[*NAMES, "name"], ["a", "b", 2, None]])).num_edges == 1
