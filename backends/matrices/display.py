"""A `Matrix` as text and as HTML. Only the entries that are shown are read."""

from collections.abc import Callable
from typing import Any

from semiring.html_tables import html_table
from semiring.scalars import short_repr

_SHOWN = 8  # rows and columns in the `repr`


def as_text(matrix: Any) -> str:
    shape = matrix.shape
    if len(shape) == 1:
        body = _abridged(shape[0], lambda j: short_repr(matrix[j]), ", ")
    else:

        def row_text(i: int) -> str:
            return _abridged(shape[1], lambda j: short_repr(matrix[i, j]), ", ")

        body = _abridged(shape[0], row_text, ",\n        ")
    hidden = f", shape={shape}" if max(shape) > _SHOWN or 0 in shape else ""
    pinned = f", backend={matrix._pinned!r}" if matrix._pinned else ""
    sparse = ".to_sparse()" if matrix.is_sparse else ""
    return f"Matrix({body}, {matrix.semiring!r}{pinned}{hidden}){sparse}"


def as_html(matrix: Any) -> str:
    columns = range(matrix.shape[-1])
    if len(matrix.shape) == 1:
        kind = "Sparse vector" if matrix.is_sparse else "Vector"
        caption = f"{kind} of length {len(columns):,} over {matrix.semiring!r}"
        return html_table(caption, [""], columns, lambda _, j: matrix[j])
    kind = "sparse matrix" if matrix.is_sparse else "matrix"
    caption = f"{len(matrix):,} × {len(columns):,} {kind} over {matrix.semiring!r}"
    return html_table(caption, range(len(matrix)), columns, lambda i, j: matrix[i, j])


def _abridged(length: int, text_of: Callable[[int], str], separator: str) -> str:
    """Write a list in brackets, with an ellipsis in place of all but its first items."""
    items = [text_of(position) for position in range(min(length, _SHOWN))]
    if length > _SHOWN:
        items.append("...")
    return f"[{separator.join(items)}]"
