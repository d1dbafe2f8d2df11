"""Tables as HTML, for the `_repr_html_` methods that notebooks call."""

import html
from collections.abc import Callable, Sequence

from semiring.scalars import to_text

_CORNER = 5  # the number of rows, or columns, that a large table shows at each end
_LONGEST_TEXT = 40


def html_table(
    caption: str,
    row_labels: Sequence[object],
    column_labels: Sequence[object],
    cell: Callable[[int, int], object],
) -> str:
    """Render a table as HTML. All text is escaped, and long values lose their middle.

    Parameters
    ----------
    caption : str
        Plain text to show with the table.
    row_labels, column_labels : sequence
        The headings. A side that has more than ten shows only its first five and its last five.
    cell : callable
        ``cell(i, j)`` gives the entry at those positions. It is called only for the entries that are shown.

    Returns
    -------
    str
        One ``<table>`` element.

    Examples
    --------
    >>> print(html_table("a < b", ["a"], ["b"], lambda i, j: 7))
    <table>
    <caption>a &lt; b</caption>
    <thead><tr><th></th><th>b</th></tr></thead>
    <tbody>
    <tr><th>a</th><td>7</td></tr>
    </tbody>
    </table>
    """
    columns = _shown_positions(len(column_labels))
    headings = ["⋯" if j is None else _cell_text(column_labels[j]) for j in columns]
    lines = [
        "<table>",
        f"<caption>{html.escape(caption)}</caption>",
        f"<thead>{_row('', headings, 'th')}</thead>",
        "<tbody>",
    ]
    for i in _shown_positions(len(row_labels)):
        if i is None:
            lines.append(_row("⋮", ["⋱" if j is None else "⋮" for j in columns], "td"))
        else:
            entries = ["⋯" if j is None else _cell_text(cell(i, j)) for j in columns]
            lines.append(_row(_cell_text(row_labels[i]), entries, "td"))
    return "\n".join([*lines, "</tbody>", "</table>"])


def _shown_positions(length: int) -> list[int | None]:
    """Return the positions to show along one side. `None` stands for those that are left out."""
    if length <= 2 * _CORNER:
        return list(range(length))
    return [*range(_CORNER), None, *range(length - _CORNER, length)]


def _cell_text(value: object) -> str:
    text = to_text(value)
    if len(text) > _LONGEST_TEXT:
        kept = _LONGEST_TEXT // 2 - 2
        size = f" ({len(text.lstrip('-')):,} digits)" if isinstance(value, int) else ""
        text = f"{text[:kept]}...{text[-kept:]}{size}"
    return html.escape(text)


def _row(heading: str, entries: list[str], tag: str) -> str:
    cells = "".join(f"<{tag}>{entry}</{tag}>" for entry in entries)
    return f"<tr><th>{heading}</th>{cells}</tr>"
