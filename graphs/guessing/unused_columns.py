"""Saying which columns of an edge list were passed over, and warning of those that would change the graph."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.graphs.column_names import TRUTH_VALUES, describes_row, name_words, normalized_name
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions
from semiring.hints import argument, counted, first_few, warn

_TRUTH = TRUTH_VALUES | {"0": "0", "1": "1", "f": "0", "t": "1", "n": "0", "y": "1"}
# For each name, the truth value that marks a one-way edge, or a row that is no edge.
_ONE_WAY = {
    **dict.fromkeys(("directed", "direct", "direction", "dir", "oneway", "unidirectional"), "1"),
    **dict.fromkeys(("undirected", "twoway", "bothways", "bidirectional", "mutual", "reversible"), "0"),
}
_ABSENT = {
    **dict.fromkeys(("edge", "link", "linked", "tie", "connected", "connection", "adjacent"), "0"),
    **dict.fromkeys(("exists", "present", "presence", "active", "enabled", "open"), "0"),
    **dict.fromkeys(("absent", "inactive", "disabled", "closed", "blocked", "deleted", "removed"), "1"),
}
_ONE_WAY_WORDS = {"directed", "oneway", "unidirectional", "forward"}
_TWO_WAY_WORDS = {"undirected", "twoway", "bidirectional", "both", "bothways", "mutual"}
_BACKWARD_WORDS = {"-1", "-1.0", "reverse", "backward"}


def holds_truth_values(values: Sequence[str]) -> bool:
    """Whether a column has cells like 0, 1, "yes" or "False", and no others but blanks."""
    return any(values) and all(_truth(value) for value in values if value)


def presence_column(
    names: Sequence[str], values: Sequence[Sequence[str]], others: Sequence[int]
) -> int | None:
    """Return the one column of truth values among `others` by which ``relation=`` can choose rows."""
    flags = [column for column in others if _may_state_presence(names[column], values[column])]
    flags = [column for column in flags if _stem(names[column]) in _ABSENT] or flags
    return flags[0] if len(flags) == 1 else None


def may_matter(name: str, values: Sequence[str]) -> bool:
    """Whether an unused column with these first values is worth reading to its end for `warn_of_column`."""
    return _stem(name) in _ABSENT or holds_truth_values(values) or _states_direction(name, values)


def note_unused(document: Document, options: ReadOptions, titles: Sequence[str | int]) -> None:
    """Name the columns in the summary. One that has no name goes by its position."""
    if titles:
        fate = "kept" if options.edge_attributes else "not used"
        document.notes.append(f"{'columns' if len(titles) > 1 else 'column'} {first_few(titles, 12)} {fate}")


def warn_of_column(
    document: Document,
    options: ReadOptions,
    parsed: Parsed,
    title: str | int,
    cells: tuple[list[str], NDArray[Any]],
    *,
    chooses_rows: bool,
) -> None:
    """Warn if an unused column seems to state the direction of the edges, or which rows are edges.

    `cells` are its distinct values, and for each edge the position of its value, or -1 for a blank.
    `chooses_rows` is whether ``relation=`` would choose by this column.
    """
    name, (values, codes) = str(title), cells
    if _states_direction(name, values):
        problem = _lost_direction(options, parsed, name, values, codes)
    else:
        problem = _false_edges(options, parsed, name, values, codes, chooses_rows)
    if problem:
        warn(f"{document.name}: column {title!r} is not used, but seems to say " + problem)


def report_attributes(
    document: Document, options: ReadOptions, parsed: Parsed, unused: Mapping[str, Mapping[int, str]]
) -> None:
    """Name and check the unused columns of a table of records. Each has its texts by the edge's position."""
    note_unused(document, options, list(unused))
    for name, texts in unused.items():
        values = list(dict.fromkeys(filter(None, texts.values())))
        if may_matter(name, values[:200]):
            positions = {value: position for position, value in enumerate(values)}
            codes = np.full(len(parsed.tails), -1)
            codes[list(texts)] = [positions.get(text, -1) for text in texts.values()]
            warn_of_column(document, options, parsed, name, (values, codes), chooses_rows=False)


def _stem(name: str) -> str:
    """Return a name without the words that only show it to be a flag, as in "is_directed" and "dir_flag"."""
    return "".join(word for word in name_words(name) if word not in ("is", "has", "flag")).removeprefix("is")


def _truth(value: str) -> str | None:
    return _TRUTH.get(value.lower().removesuffix(".0"))


def _may_state_presence(name: str, values: Sequence[str]) -> bool:
    has_other_meaning = _stem(name) in _ONE_WAY or (bool(name) and describes_row(name))
    return (_stem(name) in _ABSENT or not has_other_meaning) and holds_truth_values(values)


def _states_direction(name: str, values: Sequence[str]) -> bool:
    """Whether a column's name, or one of its values, speaks of the direction of edges."""
    telling = {"directed", "undirected", "oneway", "twoway"}
    return _stem(name) in _ONE_WAY or not telling.isdisjoint(map(normalized_name, values))


def _lost_direction(
    options: ReadOptions, parsed: Parsed, name: str, values: list[str], codes: NDArray[Any]
) -> str | None:
    """Say what to do about a column of directions, or return None if the graph agrees with it."""
    one_way = _ONE_WAY.get(_stem(name), "1")
    cells = [*values, ""]  # A blank has the code -1, and is a flag that is not set.
    is_flag = holds_truth_values(values)  # Otherwise N is north rather than no.
    truths = [_truth(cell or "0") if is_flag or cell.lower() != "n" else None for cell in cells]
    words = [cell if cell in _BACKWARD_WORDS else normalized_name(cell) for cell in cells]
    marks = list(zip(truths, words, strict=True))
    forward = np.array([truth == one_way or word in _ONE_WAY_WORDS for truth, word in marks])[codes]
    both = np.array([truth not in (None, one_way) or word in _TWO_WAY_WORDS for truth, word in marks])[codes]
    backward = np.array([word in _BACKWARD_WORDS for word in words])[codes]
    directed = options.directed or parsed.directed
    if options.directed is False or np.any(parsed.both_ways) or (both.all() and not directed):
        return None
    listed = np.sort(parsed.pair_keys(directed=True))
    needed = np.sort(parsed.pair_keys(directed=True, reverse=True)[both])
    found = listed.take(np.searchsorted(listed, needed), mode="clip")  # several times faster than np.isin
    rows_are_arcs = not backward.any() and np.array_equal(found, needed)
    if rows_are_arcs and directed:
        return None
    if rows_are_arcs and (forward | both).all():
        return "that edges are one-way; pass " + argument("directed", True) + " if they are"
    return (
        "which way each edge leads; if it does, replace it with one row for each direction of an edge, "
        "and pass " + argument("directed", True)
    )


def _false_edges(
    options: ReadOptions,
    parsed: Parsed,
    name: str,
    values: list[str],
    codes: NDArray[Any],
    chooses_rows: bool,
) -> str | None:
    """Say how many rows a column marks as no edges, and what to do. None if there are no such rows."""
    if not _may_state_presence(name, values) or not (
        _stem(name) in _ABSENT or _is_bare_clique(options, parsed)
    ):
        return None
    absent = _ABSENT.get(_stem(name), "0")
    is_absent = np.array([_truth(cell or "0") == absent for cell in [*values, ""]])[codes]
    if not is_absent.any():
        return None
    kept = np.unique(codes[~is_absent]).tolist()
    advice: str = "remove those rows"
    if chooses_rows and len(kept) == 1 and kept[0] >= 0:
        advice = "pass " + argument("relation", values[kept[0]])
    return f"that there is no edge in {counted(int(is_absent.sum()), 'row')}; if it does, " + advice


def _is_bare_clique(options: ReadOptions, parsed: Parsed) -> bool:
    """Whether the graph is complete and unweighted, so that all that the file says is in another column."""
    size = len(parsed.nodes)
    pairs = size * (size - 1) // 2
    if size < 4 or len(parsed.tails) < pairs or options.relation is not None:
        return False
    is_weighted = options.weighted and parsed.weights is not None
    return not is_weighted and len(np.unique(parsed.pair_keys(directed=False))) >= pairs
