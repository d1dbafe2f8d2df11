"""NumPy's .npy and .npz, and SciPy's sparse .npz. Nothing is unpickled."""

import contextlib
import io
import math
import zipfile
import zlib
from dataclasses import replace
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import GraphFormatError, InputError
from semiring.graphs.attributes import from_columns, is_absent
from semiring.graphs.convert import matrix_edges
from semiring.graphs.guessing.columns import choose_ends, choose_weight, chosen_weight
from semiring.graphs.labels import number_ends
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions
from semiring.graphs.weights import exact_weights, widened
from semiring.hints import argument, message_of

# What NumPy, SciPy and zipfile raise for a damaged file.
_DAMAGE = (
    ValueError,
    TypeError,
    LookupError,
    OverflowError,
    SyntaxError,
    TokenError,
    EOFError,
    OSError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read a square array as an adjacency matrix, and any other as columns of edges."""
    try:
        if not document.data.startswith(b"PK"):
            return _from_array(document, _array(document, document.data), options)
        arrays = _archive(document)
        if {"format", "shape", "data"} <= set(arrays):
            return _from_matrix(document, _sparse(document, arrays), options)
        if len(arrays) == 1:
            return _from_array(document, arrays.popitem()[1], options)
        return _from_columns(document, list(arrays), list(arrays.values()), options)
    except GraphFormatError:
        raise
    except InputError as error:
        raise document.error(None, message_of(error)) from None
    except _DAMAGE as error:
        raise document.error(None, f"the NumPy data is cut off or damaged ({error})") from None


def _array(document: Document, data: bytes) -> NDArray[Any]:
    stream = io.BytesIO(data)
    version = np.lib.format.read_magic(stream)
    read_header = (
        np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise document.error(
            None, "the array holds pickled objects, which are never loaded; save numbers or strings"
        )
    declared, found = math.prod(shape) * max(dtype.itemsize, 1), len(data) - stream.tell()
    if declared != found:
        raise document.error(
            None, f"the array declares {declared:,} bytes but has {found:,}; it is cut off or damaged"
        )
    array: NDArray[Any] = np.load(io.BytesIO(data), allow_pickle=False)
    return array


def _archive(document: Document) -> dict[str, NDArray[Any]]:
    with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        members = archive.infolist()
        if not members or not all(member.filename.endswith(".npy") for member in members):
            raise document.error(
                None, "this is a zip archive; unpack it, and read the file that holds the graph"
            )
        limit = limits.expansion_limit(len(document.data))
        if sum(member.file_size for member in members) > limit:
            raise document.error(
                None, f"the arrays are past the limit of {limit:,} bytes; save them uncompressed"
            )
        arrays = {}
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise document.error(None, f"{member.filename!r} is not compressed the way NumPy does it")
            with archive.open(member) as stream:
                arrays[member.filename.removesuffix(".npy")] = _array(document, stream.read(member.file_size))
        return arrays


def _sparse(document: Document, arrays: dict[str, NDArray[Any]]) -> Any:
    import scipy.sparse

    for size in arrays["shape"].tolist():
        document.vertex_count(None, str(size))
    matrix = scipy.sparse.load_npz(io.BytesIO(document.data))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # compiled code trusts the indices
    return matrix


def _from_array(document: Document, array: NDArray[Any], options: ReadOptions) -> Parsed:
    if array.dtype.names:
        return _from_columns(
            document, list(array.dtype.names), [array[name] for name in array.dtype.names], options
        )
    as_rows = options.source is not None or options.target is not None
    if array.ndim == 2 and array.shape[0] == array.shape[1] and array.dtype.kind not in "SU" and not as_rows:
        if len(array) in (2, 3) and array.diagonal().any() and options.format is None:
            cause = f"this may be an adjacency matrix or {len(array)} rows of edges"
            advice = (
                "pass "
                + argument("format", "npy")
                + " for the one or "
                + argument("source", 1)
                + " for the other"
            )
            raise document.error(None, f"{cause}; " + advice)
        return _from_matrix(document, array, options)
    if array.ndim == 2 and (as_rows or array.shape[1] in (2, 3)):
        return _from_columns(document, [""] * array.shape[1], list(array.T), options)
    if array.ndim == 2 and len(array) == 2:
        return _from_columns(document, ["", ""], list(array), options)
    raise document.error(
        None, f"expected a square matrix or 2 or 3 columns of edges, found the shape {array.shape}"
    )


def _from_matrix(document: Document, matrix: Any, options: ReadOptions) -> Parsed:
    if options.chosen_columns:
        raise document.error(
            None,
            "a matrix has no columns to choose from; leave out "
            + argument("source")
            + ", "
            + argument("target")
            + " and "
            + argument("weight"),
        )
    nodes, tails, heads, values, *_ = matrix_edges(matrix, weighted=options.weighted)
    weights = None
    if values is not None:
        weights = exact_weights(values, lambda i: f"entry ({tails[i]}, {heads[i]})", allow_infinite=True)
    return Parsed(
        "NumPy matrix", nodes, tails, heads, weights, directed=True, is_matrix=True, may_be_empty=True
    )


def _from_columns(
    document: Document, names: list[str], columns: list[NDArray[Any]], options: ReadOptions
) -> Parsed:
    examples = [list(map(str, np.ravel(column)[:3].tolist())) for column in columns]
    tail, head = choose_ends(document, None, names, options, examples, directed=bool(options.directed))
    others = [i for i in range(len(names)) if i not in (tail, head)]
    weight = None
    if options.weight is not None:
        weight = chosen_weight(document, None, options.weight, names, others)
    elif options.weighted:
        weight = _likely_weight(document, names, columns, examples, others)
    shapes = {columns[i].shape for i in (tail, head, weight) if i is not None}
    if len(shapes) > 1 or columns[tail].ndim != 1:
        raise document.error(
            None, f"the arrays must have one entry per edge, but have the shapes {sorted(shapes)}"
        )
    nodes, tails, heads = number_ends(_labels(document, columns[tail]), _labels(document, columns[head]))
    kept = [i for i in others if options.edge_attributes and i != weight and columns[i].shape == tails.shape]
    attributes = from_columns(
        {names[i] or f"column {i + 1}": enumerate(_values(columns[i])) for i in kept}, len(tails)
    )
    parsed = Parsed("NumPy edge list", nodes, tails, heads, None, directed=False, edge_attributes=attributes)
    if weight is None:
        if not options.weighted:
            with contextlib.suppress(GraphFormatError):
                weight = _likely_weight(document, names, columns, examples, others)
        if weight is None or columns[weight].dtype.kind != "f" or columns[weight].shape != tails.shape:
            return parsed
        # An infinite weight is no edge, even if it is ignored.
        return parsed.take(~np.isinf(columns[weight]))
    weights = exact_weights(
        columns[weight], lambda i: f"edge {nodes[tails[i]]!r}–{nodes[heads[i]]!r}", allow_infinite=True
    )
    source = f"column {names[weight] or weight + 1!r}"
    return replace(parsed, weights=weights, weight_source=source)


def _values(column: NDArray[Any]) -> list[Any]:
    if column.dtype.kind == "S":
        column = np.char.decode(column, "utf-8", "replace")
    values = column if column.dtype.kind in "mM" else widened(column).tolist()
    return [None if is_absent(value) else value for value in values]


def _likely_weight(
    document: Document,
    names: list[str],
    columns: list[NDArray[Any]],
    examples: list[list[str]],
    others: list[int],
) -> int | None:
    if names == [""] * 3:
        return others[0]
    titles = {names[i] or str(i + 1): i for i in others}
    numeric = {title: examples[i] for title, i in titles.items() if columns[i].dtype.kind in "iuf"}
    title = choose_weight(document, None, list(titles), numeric)
    return None if title is None else titles[title]


def _labels(document: Document, column: NDArray[Any]) -> NDArray[Any]:
    if column.dtype.kind == "S":
        return np.char.decode(column, "utf-8")
    if column.dtype.kind != "f":
        return column
    # An array of edges with fractional weights holds its vertex numbers as floats too.
    if not ((np.abs(column) < 2 ** (np.finfo(column.dtype).nmant + 1)) & (np.rint(column) == column)).all():
        raise document.error(
            None, f"the ends of edges must be whole numbers that {column.dtype} holds exactly"
        )
    return column.astype(np.int64)
