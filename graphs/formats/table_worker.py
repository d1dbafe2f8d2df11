"""A program that turns a workbook or a Parquet file into CSV, under a cap on its memory and time.

The libraries that parse these formats allocate what a file declares, and abort the process if they cannot. A
workbook of 5 kB with one cell in each corner asks for 500 GB. So `binary_tables` runs this file as a process
of its own. It imports nothing of the package.

Standard input is one line of JSON with the request, and then the file. The output is one line of JSON that
describes the table, and then the table. The exit status says what went wrong.
"""

import contextlib
import csv
import datetime
import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

DAMAGED, TOO_LARGE, INCONSISTENT = 3, 4, 5

_ROWS_AT_ONCE = 16_384
_UNNAMED_INDEX = re.compile(r"__index_level_[0-9]+__|__null_dask_index__")
_NO_VALUE = b"#FORMULA WITHOUT A SAVED VALUE!"
_MAY_HOLD_FAILURES = re.compile(rb"""t=["']e["']|[<:]f[\s>/]|table:formula""")
_XLSX_ERROR = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']""")
_XLSX_BARE_FORMULA = re.compile(
    rb"""<(?P<prefix>(?:\w+:)?)c\b(?P<attributes>[^<>]*+)>\s*+
    <(?P=prefix)f\b[^<>]*+>(?:[^<]*+</(?P=prefix)f>)?\s*+
    (?P<empty_value><(?P=prefix)v\s*(?:/>|></(?P=prefix)v>))?\s*+</(?P=prefix)c>""",
    re.VERBOSE,
)
_ODS_ERROR = re.compile(rb'(?:office:string-value=""([^<>]*?))?calcext:value-type="error"')
_ODS_BARE_FORMULA = re.compile(
    rb"<table:table-cell(?![^<>]*?office:value-type)(?=[^<>]*?table:formula)(?=[^<>]*+(?:(?<=/)>|></))"
)


class _InconsistentError(Exception):
    """The parts of a table do not fit together."""


def cell_text(value: object, decimal: str = ".") -> str:
    """Spell a typed cell as CSV holds it. This settles what the cell means, in every format with types.

    None and NaN are a missing value. A whole float is an integer, since a sheet holds every number as a
    float, and so does a pandas column that has once had a gap. `decimal` is the decimal mark to write.
    """
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e16:
            return str(int(value))
        return "" if value != value else repr(value).replace(".", decimal)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value)


def _workbook(data: bytes, request: dict[str, Any]) -> Iterator[bytes]:
    import python_calamine

    _cap_resources(request)
    book = python_calamine.CalamineWorkbook.from_filelike(_with_errors_as_text(data))
    names, wanted = book.sheet_names, request["sheet"]
    if wanted is None:
        visible = python_calamine.SheetVisibleEnum.Visible
        shown = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
        matches = [name for name in shown if name.strip().casefold() in request["usual_sheets"]]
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
        # Without quotes, an error such as #REF! in the first column would make a comment of its row.
        is_error = isinstance(row[0], str) and re.fullmatch(request["errors"], row[0])
        line = io.StringIO()
        writer = csv.writer(
            line, lineterminator="\n", quoting=csv.QUOTE_ALL if is_error else csv.QUOTE_MINIMAL
        )
        writer.writerow(cell_text(value, request["decimal"]) for value in row)
        yield line.getvalue().encode()


def _with_errors_as_text(data: bytes) -> io.BytesIO:
    """Write each error, and each formula without a value, as text, since calamine reads them as blanks.

    Only sheets in XML are edited, so not those of .xls and .xlsb files.
    """
    if not data.startswith(b"PK"):
        return io.BytesIO(data)
    edited = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(edited, "w") as copy:
        for name in archive.namelist():
            content = archive.read(name)
            if name == "content.xml":
                text = rb'\g<0> office:value-type="string" office:string-value="%b"' % _NO_VALUE
                content = _ODS_BARE_FORMULA.sub(text, _ODS_ERROR.sub(rb"\1", content))
            elif name.endswith(".xml") and _MAY_HOLD_FAILURES.search(content):
                content = _XLSX_BARE_FORMULA.sub(_formula_as_text, _XLSX_ERROR.sub(rb'\1"str"', content))
            copy.writestr(name, content)
    edited.seek(0)
    return edited


def _formula_as_text(cell: re.Match[bytes]) -> bytes:
    if cell["empty_value"] and re.search(rb"""\bt=["']str""", cell["attributes"]):
        return cell[0]  # Its value was saved, and is the empty text.
    prefix, attributes = cell["prefix"], re.sub(rb"""\st=["']\w*["']""", b"", cell["attributes"])
    return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, attributes, prefix, _NO_VALUE, prefix, prefix)


def _parquet(data: bytes, request: dict[str, Any]) -> Iterator[bytes]:
    import pyarrow
    import pyarrow.compute
    import pyarrow.csv
    import pyarrow.parquet

    _cap_resources(request)
    stream, names = pyarrow.BufferReader(data), None
    for path, size in (request["parts"] or {"": len(data)}).items():
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(stream.read_buffer(size)), pre_buffer=False)
        if file.metadata.num_rows * len(file.schema_arrow.names) > request["size"]:
            raise MemoryError
        for columns in _batches(file, path):
            if names is None:
                names = [name for name, _ in columns]
                types = {name: kind for name, values in columns if (kind := _type_name(values.type))}
                yield json.dumps({"types": types}).encode() + b"\n"
                titles = ["" if _UNNAMED_INDEX.fullmatch(name) else name for name in names]
                yield (",".join('"' + title.replace('"', '""') + '"' for title in titles) + "\n").encode()
            if [name for name, _ in columns] != names:
                if sorted(name for name, _ in columns) != sorted(names):
                    raise _InconsistentError(f"{path} has other columns than the part before it")
                columns.sort(key=lambda column: names.index(column[0]))
            texts = [_arrow_texts(values, request["decimal"]) for _, values in columns]
            lines = io.BytesIO()
            options = pyarrow.csv.WriteOptions(include_header=False)
            pyarrow.csv.write_csv(pyarrow.record_batch(texts, names=names), lines, options)
            yield lines.getvalue()


def _batches(file: Any, path: str) -> Iterator[list[tuple[str, Any]]]:
    """Yield the names and values of the columns, some rows at a time, in the order of pandas' `to_csv`.

    The index of a frame comes first, though it is stored last or, if it is a range, only described. A part
    in a folder called key=value has that value in a last column.
    """
    import pyarrow

    schema, start = file.schema_arrow, 0
    index = (schema.pandas_metadata or {}).get("index_columns", ["__index_level_0__"])
    ranges = [level for level in index if isinstance(level, dict) and level["name"] is not None]
    folders = [unquote(folder).split("=", 1) for folder in path.split("/")[:-1] if "=" in folder]
    empty = [pyarrow.RecordBatch.from_pylist([], schema=schema)]
    for batch in file.iter_batches(_ROWS_AT_ONCE, use_threads=False) if file.metadata.num_rows else empty:
        columns = list(zip(schema.names, batch.columns, strict=True))
        columns.sort(key=lambda column: index.index(column[0]) if column[0] in index else len(index))
        for level in ranges:
            values = range(level["start"], level["stop"], level["step"])
            if len(values) == file.metadata.num_rows:  # Otherwise it describes the frame before a split.
                values = values[start : start + len(batch)]
                columns.insert(0, (str(level["name"]), pyarrow.array(values, pyarrow.int64())))
            elif len(batch):
                raise _InconsistentError(f"its index {level['name']!r} does not have one value for each row")
            else:
                columns.insert(0, (str(level["name"]), pyarrow.nulls(0)))
        for name, text in folders:
            value = None if text == "__HIVE_DEFAULT_PARTITION__" else text
            if name not in schema.names:
                columns.append((name, pyarrow.array([value] * len(batch), pyarrow.string())))
        start += len(batch)
        yield columns


def _type_name(arrow_type: Any) -> str | None:
    """Name a type as GraphML and GEXF do. A column of nulls has none."""
    from pyarrow import types

    if types.is_dictionary(arrow_type):
        arrow_type = arrow_type.value_type
    tests = {
        None: types.is_null,
        "boolean": types.is_boolean,
        "long": types.is_integer,
        "double": types.is_floating,
        "bigdecimal": types.is_decimal,
    }
    return next((name for name, test in tests.items() if test(arrow_type)), "string")


def _arrow_texts(column: Any, decimal: str) -> Any:
    """Do what `cell_text` does, for a whole column. A nested value becomes an empty cell."""
    import pyarrow
    from pyarrow import compute, types

    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if types.is_integer(column.type):
        return column
    if types.is_boolean(column.type):
        return compute.if_else(column, cell_text(True), cell_text(False))
    try:
        texts = column.cast(pyarrow.string())
    except (pyarrow.ArrowNotImplementedError, pyarrow.ArrowInvalid):
        return pyarrow.nulls(len(column), pyarrow.string())
    if types.is_decimal(column.type):
        texts = compute.replace_substring_regex(texts, r"\.0+$|^(0)E-[0-9]+$", r"\1")
    elif types.is_floating(column.type):
        # Arrow writes the shortest decimal too, but has its own rules for exponents, NaN and -0.
        differs = compute.match_substring_regex(texts, r"e|nan|^-0$|^-?0\.0000").fill_null(False)
        respelled = [cell_text(float(text)) for text in texts.filter(differs).to_pylist()]
        texts = compute.replace_with_mask(texts, differs, pyarrow.array(respelled, pyarrow.string()))
    else:
        return texts
    return texts if decimal == "." else compute.replace_substring(texts, ".", decimal)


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
    request = json.loads(sys.stdin.buffer.readline())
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
        if isinstance(error, _InconsistentError):
            return INCONSISTENT
        return TOO_LARGE if "limit exceeded" in str(error) else DAMAGED  # calamine has a limit of its own
    return 0


if __name__ == "__main__":
    sys.exit(_main())
