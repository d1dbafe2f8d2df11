"""A program that turns a workbook or a Parquet file into CSV, under a cap on its memory and time.

The libraries that parse these formats allocate what a file declares, and abort the process if they cannot. A
workbook of 5 kB with one cell in each corner asks for 500 GB. So `binary_tables` runs this file as a process
of its own. It imports nothing of the package.

The argument is a JSON request, and standard input is the file. The output is one line of JSON that describes
the table, and then the table. The exit status says what went wrong.
"""

import contextlib
import csv
import datetime
import io
import json
import sys
from collections.abc import Iterator
from typing import Any

DAMAGED, TOO_LARGE = 3, 4

_EDGE_SHEETS = ("edges", "links", "edgelist", "edge list")
_ROWS_AT_ONCE = 16_384


def _workbook(data: bytes, request: dict[str, Any]) -> Iterator[bytes]:
    import python_calamine

    _cap_resources(request)
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    names, wanted = book.sheet_names, request["sheet"]
    if wanted is None:
        visible = python_calamine.SheetVisibleEnum.Visible
        shown = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
        matches = [name for name in shown if name.strip().casefold() in _EDGE_SHEETS]
        if len(matches) != 1:
            names = matches = [name for name in shown if book.get_sheet_by_name(name).start is not None]
    else:
        matches = [name for name in names if name.casefold() == str(wanted).casefold()]
        if not matches or isinstance(wanted, int):
            matches = [name for number, name in enumerate(names, 1) if str(number) == str(wanted)]
    chosen = matches[0] if len(matches) == 1 else None
    yield json.dumps({"sheets": names, "sheet": chosen}).encode() + b"\n"
    if chosen is None:
        return
    sheet = book.get_sheet_by_name(chosen)
    if sheet.start is None:
        return
    yield b"\n" * sheet.start[0]  # so that errors name the sheet's own rows
    for row in sheet.to_python(skip_empty_area=True):
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(map(_cell_text, row))
        yield line.getvalue().encode()


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))  # A sheet holds every number as a double.
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value)


def _parquet(data: bytes, request: dict[str, Any]) -> Iterator[bytes]:
    import pyarrow
    import pyarrow.compute
    import pyarrow.csv
    import pyarrow.parquet

    _cap_resources(request)
    file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data), pre_buffer=False)
    names = file.schema_arrow.names
    if file.metadata.num_rows * len(names) > request["size"]:
        raise MemoryError
    # As in CSV, the index of a pandas frame comes first, and has no name if the frame gave it none.
    order = sorted(range(len(names)), key=lambda column: names[column] != "__index_level_0__")
    titles = ["" if names[column] == "__index_level_0__" else names[column] for column in order]
    yield b"{}\n"
    yield (",".join('"' + title.replace('"', '""') + '"' for title in titles) + "\n").encode()
    for batch in file.iter_batches(_ROWS_AT_ONCE, use_threads=False):
        texts = pyarrow.record_batch([_arrow_texts(batch.column(column)) for column in order], names=titles)
        lines = io.BytesIO()
        pyarrow.csv.write_csv(texts, lines, pyarrow.csv.WriteOptions(include_header=False))
        yield lines.getvalue()


def _arrow_texts(column: Any) -> Any:
    """Return a column in a type that CSV can hold. A NaN or a nested value becomes an empty cell."""
    import pyarrow
    import pyarrow.compute

    if pyarrow.types.is_integer(column.type):
        return column
    if pyarrow.types.is_floating(column.type):
        column = pyarrow.compute.if_else(pyarrow.compute.is_nan(column), None, column)
    try:
        return column.cast(pyarrow.string())
    except (pyarrow.ArrowNotImplementedError, pyarrow.ArrowInvalid):
        return pyarrow.nulls(len(column), pyarrow.string())


def _cap_resources(request: dict[str, Any]) -> None:
    """Allow the requested memory on top of what is mapped already, where the system can enforce it."""
    with contextlib.suppress(ImportError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with open("/proc/self/statm") as statistics:
            mapped = int(statistics.read().split()[0]) * resource.getpagesize()
        for kind, cap in (
            (resource.RLIMIT_AS, mapped + request["memory"]),
            (resource.RLIMIT_CPU, request["seconds"]),
        ):
            current, hard = resource.getrlimit(kind)
            if current == resource.RLIM_INFINITY or cap < current:
                resource.setrlimit(kind, (cap, hard))


def _main() -> int:
    request = json.loads(sys.argv[1])
    sys.path[:] = request["path"]
    convert = _parquet if request["format"] == "parquet" else _workbook
    written = 0
    try:
        for piece in convert(sys.stdin.buffer.read(), request):
            written += len(piece)
            if written > request["size"]:
                return TOO_LARGE
            sys.stdout.buffer.write(piece)
    except MemoryError:
        return TOO_LARGE
    except BaseException as error:  # A panic in Rust arrives as a BaseException.
        print(error, file=sys.stderr)
        return TOO_LARGE if "limit exceeded" in str(error) else DAMAGED  # calamine has a limit of its own
    return 0


if __name__ == "__main__":
    sys.exit(_main())
