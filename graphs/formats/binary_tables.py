"""Workbooks and Parquet files. `table_worker` turns them into CSV, which is then read like any table."""

import importlib.util
import io
import json
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from semiring.graphs.export import missing_extra
from semiring.graphs.formats import adjacency, edge_list
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.decoding import decode
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import SPREADSHEET_ERROR
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions
from semiring.graphs.parsing.vertex_names import failed_cell, warn_of_rounded_labels
from semiring.hints import argument, counted, first_few, warn

PARQUET_SIGNATURE = re.compile(rb"PAR1[\x00-\x08\x0e-\x1f]")

_EDGE_SHEETS = ("edges", "links", "edgelist", "edge list")
_HUGE_FLOAT = re.compile(r"-?[1-9]([.,][0-9]+)?e\+[0-9]{2,3}")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_LIBRARIES = {"workbook": ("python_calamine", "workbooks"), "parquet": ("pyarrow", "parquet")}
# Thread pools and Arrow's own allocator reserve address space, which would count against the worker's cap.
_WORKER_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "MALLOC_ARENA_MAX": "1",
}


def is_workbook(document: Document) -> bool:
    """Whether the file is from Excel, in its old or its new format, or is an OpenDocument file."""
    if not document.data.startswith(b"PK\x03\x04"):
        return document.data.startswith(_OLD_EXCEL)
    if (members := _members(document)) is None:
        return document.suffix in (".xlsx", ".xlsm", ".xlsb", ".ods")
    return any(member.filename in _WORKBOOK_PARTS for member in members)


def read_workbook(document: Document, options: ReadOptions) -> Parsed:
    """Read one sheet as a table of edges or as an adjacency matrix."""
    # `table_worker` can make errors visible only in sheets that are XML.
    hides_errors = document.data.startswith(_OLD_EXCEL) or any(
        member.filename == "xl/workbook.bin" for member in _members(document) or ()
    )
    convert_sheet(
        document, options, _EDGE_SHEETS, lambda names: "give " + argument("sheet") + f" one of {names}"
    )
    read = adjacency.read if _is_declared_matrix(options) else edge_list.read
    parsed = read(document, replace(options, delimiter=","))
    for label in _labels_like(SPREADSHEET_ERROR, parsed):
        raise failed_cell(document, document.line_at(document.data.find(label.encode())), label)
    warn_of_rounded_labels(document, _labels_like(_HUGE_FLOAT, parsed))
    if hides_errors and parsed.empty_cells:
        warn(
            f"{document.name} has a matrix with {counted(parsed.empty_cells, 'blank cell')}, read as no "
            "edge, and in .xls and .xlsb files an error such as #DIV/0! cannot be told from a blank; save "
            "the workbook as .xlsx, in which errors are reported"
        )
    return replace(parsed, format=f"{parsed.format} in a workbook")


def read_parquet(document: Document, options: ReadOptions) -> Parsed:
    """Read a table of edges or an adjacency matrix. The names are row 1, and an index comes first."""
    document.column_types = convert_to_csv(document, "parquet", options)["types"]
    read = adjacency.read if _is_declared_matrix(options) else edge_list.read_below_names
    parsed = read(document, replace(options, delimiter=",", comments="", header=True))
    warn_of_rounded_labels(document, _labels_like(_HUGE_FLOAT, parsed))
    return replace(parsed, format=f"{parsed.format} in Parquet")


def convert_sheet(
    document: Document, options: ReadOptions, usual_names: Sequence[str], advice: Callable[[str], str]
) -> None:
    """Replace a workbook by one of its sheets as CSV.

    Unless the options name the sheet, it is the one that has one of the `usual_names`, or else the only one
    with data. `advice` says how to choose among the sheets that it is given.
    """
    _check_unpacked_size(document)
    facts = convert_to_csv(document, "workbook", options, usual_names)
    if facts["sheet"] is None:
        if not facts["sheets"]:
            raise document.error(None, "every visible sheet is empty")
        cause = (
            "several sheets hold data" if options.sheet is None else f"there is no sheet {options.sheet!r}"
        )
        raise document.error(None, f"{cause}; " + advice(first_few(facts["sheets"], 20)))
    document.notes.append(f"sheet {facts['sheet']!r}")


def _labels_like(pattern: re.Pattern[str], parsed: Parsed) -> Iterator[str]:
    return (label for label in parsed.nodes if isinstance(label, str) and pattern.fullmatch(label))


def _members(document: Document) -> list[zipfile.ZipInfo] | None:
    """Return the files in a ZIP archive, or None if the document is not one or is damaged."""
    try:
        with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
            return archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return None


def _check_unpacked_size(document: Document) -> None:
    """Refuse at once an archive that declares too much. The worker's caps stop one that lies."""
    limit = limits.expansion_limit(len(document.data))
    if sum(member.file_size for member in _members(document) or ()) > limit:
        cause = f"unpacked, the workbook is past the limit of {limit:,} bytes"
        raise document.error(None, f"{cause}; save the sheet as CSV")


def _is_declared_matrix(options: ReadOptions) -> bool:
    return (options.format or "").lower() == "adjacency"


def convert_to_csv(
    document: Document, format: str, options: ReadOptions, usual_sheets: Sequence[str] = ()
) -> Any:
    """Replace the document's content by CSV, and return what the worker says about the table."""
    import subprocess

    from semiring.graphs.formats import table_worker

    package, extra = _LIBRARIES[format]
    if importlib.util.find_spec(package) is None:
        raise missing_extra(package, extra)
    size = limits.expansion_limit(len(document.data))
    memory, seconds = limits.table_memory(len(document.data)), limits.table_seconds(len(document.data))
    request = {
        "format": format,
        "sheet": options.sheet,
        "usual_sheets": usual_sheets,
        "parts": document.parts,
        "decimal": options.decimal or ".",
        "errors": SPREADSHEET_ERROR.pattern,
        "path": list(map(str, sys.path)),
        "size": size,
        "memory": memory,
        "seconds": seconds,
    }
    worker = subprocess.run(
        [sys.executable, "-P", table_worker.__file__],
        input=json.dumps(request).encode() + b"\n" + document.data,
        capture_output=True,
        env=os.environ | _WORKER_ENVIRONMENT,
        check=False,
    )
    if worker.returncode == table_worker.TOO_LARGE or worker.returncode < 0:  # A signal enforces the caps.
        raise document.error(
            None,
            f"the table is past the limit of {size:,} bytes as text, {memory:,} bytes of memory or "
            f"{seconds:,} seconds; remove any stray cells far from the data, or save the table as CSV",
        )
    if worker.returncode:
        detail = worker.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        kind = "workbook" if format == "workbook" else "Parquet file"
        if worker.returncode == table_worker.INCONSISTENT:
            raise document.error(None, f"{detail}; save the table again as one file")
        raise document.error(None, f"the {kind} is cut off, damaged or protected by a password ({detail})")
    facts, _, document.data = worker.stdout.partition(b"\n")
    document.unit = "row"
    decode(document, "utf-8")
    return json.loads(facts)
