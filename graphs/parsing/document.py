"""The one place where input is opened and decompressed."""

import errno
import importlib
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from semiring.errors import GraphFormatError, InputError
from semiring.graphs.parsing import limits
from semiring.hints import counted

File = str | os.PathLike[str] | IO[bytes]

_COMPRESSORS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\x00"}
_COMPRESSED_SUFFIX = re.compile(r"\.(gz|bz2|xz)$")
_PIECE = 1 << 22


@dataclass
class Document:
    """The content of a file. Once decoded it is UTF-8, and every line ends in a line feed."""

    name: str
    data: bytes
    path: Path | None = None
    notes: list[str] = field(default_factory=list)
    """What the summary should say beyond size, direction and weights."""
    unit: str = "line"
    """What the numbers in errors count: lines, the rows of a sheet, or the edges in JSON."""
    parts: dict[str, int] = field(default_factory=dict)
    """For a folder of Parquet files, the path within it and the size of each. `data` holds them in turn."""
    column_types: dict[str, str] = field(default_factory=dict)
    """For a Parquet table, the type of each column, as GraphML and GEXF name types."""

    @property
    def suffix(self) -> str:
        """The extension in lower case, not counting that of a compressor."""
        return os.path.splitext(_COMPRESSED_SUFFIX.sub("", self.name.lower()))[1]

    def error(self, line: object, cause: str) -> GraphFormatError:
        """The error to raise for a fault on a line, or in the whole file if `line` is None."""
        place = self.name if line is None else f"{self.name}, {self.unit} {line}"
        return GraphFormatError(f"{place}: " + cause)  # Unlike an f-string, + keeps the hints in `cause`.

    def line_at(self, offset: int) -> int:
        """The number of the line that holds a byte."""
        return self.data.count(b"\n", 0, min(offset, len(self.data) - 1)) + 1

    def line_end(self, offset: int) -> int:
        """Where the next line starts."""
        end = self.data.find(b"\n", offset, offset + limits.MAX_LINE + 1)
        if end < 0:
            raise self.error(self.line_at(offset), f"the line is past the limit of {limits.MAX_LINE:,} bytes")
        return end + 1

    def lines(self) -> Iterator[tuple[int, str, int]]:
        """Each line's number, its text without outer spaces, and where the next line starts."""
        start = number = 0
        while start < len(self.data):
            end, number = self.line_end(start), number + 1
            yield number, self.data[start:end].strip().decode(), end
            start = end

    def count(self, line: object, text: str, what: str) -> int:
        """Parse a count of `what` that the file declares."""
        if not re.fullmatch("[0-9]{1,18}", text):
            raise self.error(line, f"expected the number of {what}, found {text[:40]!r}")
        return int(text)

    def vertex_count(self, line: object, text: str) -> int:
        """Parse a declared number of vertices, and check it against the limit."""
        count, limit = self.count(line, text, "vertices"), limits.vertex_limit(len(self.data))
        if count > limit:
            raise self.error(
                line, f"{count:,} vertices are past the limit of {limit:,} for a file of this size"
            )
        return count

    def check_count(self, line: object, declared: int, found: int, what: str) -> None:
        """Refuse a file that holds more or less than it says."""
        if declared != found:
            cause = "it is cut off, or " if found < declared else ""
            raise self.error(
                line,
                f"declares {declared:,} {what} but the file has {found:,}; {cause}this line needs correcting",
            )


def load(file: File) -> Document:
    """Read a path, "-", a file object or a folder of Parquet files, and undo gzip, bz2 or xz."""
    if isinstance(file, str) and file == "-":
        document = Document("standard input", b"")
        stdin: Any = sys.stdin
        document.data = _read(document, getattr(stdin, "buffer", stdin), limits.MAX_BYTES)
    elif isinstance(file, str | os.PathLike):
        if os.path.isdir(file) and (folder := _load_parquet_folder(file)):
            return folder
        document = Document(os.fspath(file), b"", Path(file))
        if os.path.isdir(file):  # Windows would say that permission is denied
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), os.fspath(file))
        with open(file, "rb") as stream:
            if os.fstat(stream.fileno()).st_size > limits.MAX_BYTES:
                raise _too_large(document, limits.MAX_BYTES)
            document.data = _read(document, stream, limits.MAX_BYTES)
    elif hasattr(file, "read"):
        name = getattr(file, "name", None)
        document = Document(name if name and isinstance(name, str) else "the input", b"")
        document.data = _read(document, file, limits.MAX_BYTES)
    else:
        raise InputError(f"expected a path, '-' or a binary file object, not a {type(file).__name__}")
    for module, magic in _COMPRESSORS.items():
        if re.match(magic, document.data):
            document.data = _decompress(document, module)
            break
    return document


def _load_parquet_folder(folder: str | os.PathLike[str]) -> Document | None:
    """Read the parts of a table as Spark and Dask write them. Return None for any other folder."""
    document = Document(os.fspath(folder), b"", Path(folder))
    paths: list[Path] = []
    for parent, folders, files in os.walk(folder, onerror=_reraise, followlinks=True):
        if "_delta_log" in folders:
            cause = "a Delta table keeps files of rows that were deleted; save its rows as plain Parquet"
            raise document.error(None, cause)
        folders[:] = [name for name in folders if "=" in name or not name.startswith((".", "_"))]
        for path in (Path(parent, name) for name in files if not name.startswith((".", "_"))):
            with open(path, "rb") as stream:
                if stream.read(4) != b"PAR1":
                    if not paths and path.suffix != ".parquet" and document.suffix != ".parquet":
                        return None
                    raise document.error(None, f"{path.name} is not Parquet; move it out of the folder")
            paths.append(path)
    if sum(path.stat().st_size for path in paths) > limits.MAX_BYTES:
        raise _too_large(document, limits.MAX_BYTES)
    paths.sort(key=lambda path: re.sub("[0-9]+", lambda number: number[0].zfill(20), str(path)))
    parts = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    document.data, document.parts = b"".join(parts.values()), {name: len(parts[name]) for name in parts}
    document.notes.append(counted(len(parts), "part"))
    return document if parts else None


def _reraise(error: OSError) -> None:
    raise error


def _decompress(document: Document, module: str) -> bytes:
    library = importlib.import_module(module)
    try:
        with library.open(io.BytesIO(document.data)) as stream:
            return _read(document, stream, limits.expansion_limit(len(document.data)), compressed=True)
    except (EOFError, OSError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
        raise document.error(None, f"the compressed data is cut off or damaged ({error})") from None


def _read(document: Document, stream: IO[bytes], limit: int, *, compressed: bool = False) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(_PIECE):
        if content.tell() + len(piece) > limit:
            fits_if_decompressed = compressed and limit < limits.MAX_BYTES
            raise _too_large(document, limit, "; decompress it first" if fits_if_decompressed else "")
        content.write(piece.encode() if isinstance(piece, str) else piece)
    return content.getvalue()


def _too_large(document: Document, limit: int, advice: str = "") -> GraphFormatError:
    return document.error(None, f"the content is past the limit of {limit:,} bytes{advice}")
