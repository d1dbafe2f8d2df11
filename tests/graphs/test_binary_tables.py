"""Workbooks and Parquet. Each read starts a process, so the cases are few and each checks several things."""

import io
import sys
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from semiring.errors import GraphFormatError
from semiring.graphs.parsing import limits
from tests.graphs.files import read, rows

ROADS = [["Roads of 2024"], [], [None, "From", "To", "Length"], [None, "007", 7, 1.234], [None, 7, "a, b", 2]]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def parquet(table):
    file = io.BytesIO()
    pq.write_table(table, file)
    return file.getvalue()


def test_the_only_sheet_with_data_is_read():
    assert rows(read(workbook(Roads=ROADS))) == [("007", 7, 1.234), (7, "a, b", 2.0)]


def test_one_of_several_sheets_is_chosen():
    data = workbook(Roads=ROADS, Matrix=[[None, "a", "b"], ["a", 0, 2], ["b", 3, 0]])
    with pytest.raises(
        GraphFormatError, match="several sheets hold data; give sheet= one of 'Roads', 'Matrix'"
    ):
        read(data)
    assert rows(read(data, sheet="matrix")) == rows(read(data, sheet=3)) == [("a", "b", 2), ("b", "a", 3)]
    assert read(workbook(Nodes=[["id"], [1]], Edges=ROADS)).num_edges == 2
    with pytest.raises(GraphFormatError, match="there is no sheet 9"):
        read(data, sheet=9)


def test_a_formula_without_a_value_is_reported_by_its_row():
    with pytest.raises(GraphFormatError, match="row 6: the weight '#FORMULA WITHOUT A SAVED VALUE!"):
        read(workbook(Roads=[[], *ROADS[2:], [], [None, 1, 2, "=1+1"]]))


def test_opendocument():
    def row(*cells):
        texts = (
            f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>'
            for cell in cells
        )
        return f"<table:table-row>{''.join(texts)}</table:table-row>"

    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="s">{row("from", "to")}{row("a", "b")}</table:table>'
        archive.writestr("content.xml", f"<office:document-content>{table}</office:document-content>")
    assert rows(read(file.getvalue())) == [("a", "b")]


def test_parquet_keeps_types_exact():
    table = pa.table(
        {
            "tags": [[1], [2]],
            "src": pa.array(["#a", "007"]).dictionary_encode(),
            "dst": [2**62 + 1, 5],
            "weight": pa.array([0.1, np.inf], pa.float32()),
            "toll": [Decimal("0.1000000000000000000001"), Decimal(2)],
        }
    )
    assert rows(read(parquet(table))) == [("#a", 2**62 + 1, 0.1)]
    weights = read(parquet(table), weight="toll")._table.weights
    assert (weights.scaled.tolist(), weights.scale) == ([10**21 + 1, 2 * 10**22], 10**22)


@pytest.mark.slow
def test_a_pandas_matrix_in_parquet():
    frame = pd.DataFrame([[0, 2], [3, 0]], index=["a", "b"], columns=["a", "b"])
    assert rows(read(frame.to_parquet())) == [("a", "b", 2), ("b", "a", 3)]


@pytest.mark.slow
def test_a_missing_end_in_parquet():
    with pytest.raises(GraphFormatError, match="row 3: an end of the edge is missing"):
        read(parquet(pa.table({"u": [1.0, np.nan], "v": [2, 3]})))


@pytest.mark.slow
def test_files_that_are_cut_off():
    for data, name in ((workbook(Roads=ROADS), "g.xlsx"), (parquet(pa.table({"u": [1], "v": [2]})), "g")):
        with pytest.raises(GraphFormatError, match="is cut off, damaged"):
            read(data[:-30], name)


def test_a_cell_in_the_far_corner_cannot_take_the_memory():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file)
    with pytest.raises(GraphFormatError, match="past the limit of"):
        read(file.getvalue())


def test_the_limit_on_expansion(monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 1000)
    monkeypatch.setattr(limits, "MAX_EXPANSION", 2)
    with pytest.raises(GraphFormatError, match="the table is past the limit of"):
        read(parquet(pa.table({"u": ["a" * 100] * 5000, "v": ["b"] * 5000})))
    with pytest.raises(GraphFormatError, match="unpacked, the workbook is past the limit of"):
        read(workbook(Roads=ROADS))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the cap")
def test_the_cap_on_memory_stops_the_parser():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["CV900000"] = 1  # 90 million cells, which calamine would allocate
    book.save(file)
    with pytest.raises(GraphFormatError, match="bytes of memory"):
        read(file.getvalue())


@pytest.mark.parametrize(("format", "extra"), [("xlsx", "workbooks"), ("parquet", "parquet")])
def test_a_missing_library_names_its_extra(format, extra, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(ModuleNotFoundError, match=rf"pip install 'semiring\[{extra}\]'"):
        read(b"data", format=format)


@pytest.mark.slow
def test_a_sheet_with_two_tables_is_refused_in_terms_of_rows_and_cells():
    cells = [[3, 2], ["Ash", 42.5, 1.5], ["Birch", 24, 54], ["Cedar", 33, 67], ["Ash", "Birch"]]
    message = "row 2: found 3 cells where row 1 has 2; complete the shorter row, or keep each table on a"
    with pytest.raises(GraphFormatError, match=message):
        read(workbook(Roads=cells))
