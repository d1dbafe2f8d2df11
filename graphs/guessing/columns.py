"""Choosing the columns or attributes that hold an edge's ends and its weight."""

from collections.abc import Mapping, Sequence

from semiring.graphs.column_names import (
    are_twins,
    describes_row,
    ends_by_name,
    is_name,
    is_plain_weight_name,
    is_relation_name,
    normalized_name,
    weight_names,
)
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.reader_interface import ReadOptions, end_arguments
from semiring.hints import argument, first_few

_MOST_LISTED = 20


def find_column(document: Document, line: object, role: str, choice: str | int, names: Sequence[str]) -> int:
    """The column that the user chose by name or, counting from 1, by position."""
    if isinstance(choice, str):
        for spelling in (str, normalized_name):
            matches = [i for i, name in enumerate(names) if name and spelling(name) == spelling(choice)]
            if len(matches) == 1:
                return matches[0]
            if matches:
                cause = f"{len(matches)} columns are named {choice!r}; give " + argument(role) + " a position"
                raise document.error(line, cause)
    if not is_name(choice) and 1 <= int(choice) <= len(names):
        return int(choice) - 1
    named = f"one of {_listed(names)} or " if any(names) else ""
    cause = (
        f"there is no column {choice!r}; give "
        + argument(role)
        + f" {named}a position from 1 to {len(names)}"
    )
    raise document.error(line, cause)


def choose_ends(
    document: Document,
    line: object,
    names: Sequence[str],
    options: ReadOptions,
    values: Sequence[Sequence[str]] = (),
    *,
    directed: bool = False,
) -> tuple[int, int]:
    """The columns of the tail and the head.

    A column that has no name has "" in `names`. `values` holds the first few values of each column.
    """
    chosen = [
        None if choice is None else find_column(document, line, role, choice, names)
        for role, choice in (("source", options.source), ("target", options.target))
    ]
    if chosen == [None, None] and directed:
        _check_head_before_tail(document, line, names)
    if None in chosen:
        usual = ends_by_name(names) or _ends_by_position(document, line, names, options)
        chosen = [
            default if column is None else column for column, default in zip(chosen, usual, strict=True)
        ]
    tail, head = chosen
    if tail is None or head is None or tail == head:
        cause = (
            f"cannot tell which two of the columns {listed_columns(names, values)} hold the ends of an edge"
        )
        raise document.error(line, f"{cause}; pass " + end_arguments())
    return tail, head


def listed_columns(names: Sequence[str], values: Sequence[Sequence[str]], *, numbered: bool = False) -> str:
    """List columns for a question, each by its name or else its position, with a few of its values."""
    listed = []
    for column, name in enumerate(names[:_MOST_LISTED]):
        title = repr(name[:40]) if name else str(column + 1)
        if name and numbered:
            title = f"{column + 1} {title}"
        examples = list(dict.fromkeys(filter(None, values[column])))[:3] if values else []
        shown = ", ".join(text[:20] if text.isprintable() else ascii(text[:20]) for text in examples)
        listed.append(f"{title} ({shown})" if shown else title)
    return ", ".join(listed) + (", ..." if len(names) > _MOST_LISTED else "")


def chosen_weight(
    document: Document, line: object, choice: str | int, names: Sequence[str], others: Sequence[int]
) -> int:
    """The column that the user chose for the weight. `others` are those that hold no end."""
    column = find_column(document, line, "weight", choice, names)
    if column not in others:
        raise document.error(line, f"column {column + 1} cannot be both an end of the edge and its weight")
    return column


def choose_weight(
    document: Document, line: object, names: Sequence[str], numeric: Mapping[str, Sequence[str]]
) -> str | None:
    """Choose the column or attribute that holds the weights, among `names`.

    `numeric` has a few values for each of those that hold numbers. Return the one with a name like "weight"
    or "length", or None if none could hold weights. Raise if the user has to choose.
    """
    matches = weight_names(names, numeric)
    if len(matches) == 1:
        return matches[0]
    candidates = matches or [name for name in numeric if not describes_row(name)]
    if candidates:
        raise _which_weight(document, line, candidates, numeric)
    return None


def _which_weight(
    document: Document, line: object, candidates: Sequence[str], numeric: Mapping[str, Sequence[str]]
) -> Exception:
    unweighted = argument("weighted", False)
    if len(candidates) == 1:
        advice = "pass " + argument("weight", candidates[0]) + " or " + unweighted
        return document.error(
            line, f"cannot tell whether {_listed(candidates)} is the length of an edge; " + advice
        )
    listed = listed_columns(candidates, [numeric.get(name, []) for name in candidates])
    advice = "give " + argument("weight") + " its name, or pass " + unweighted
    return document.error(line, f"cannot tell whether one of {listed} is the length of an edge; " + advice)


def _check_head_before_tail(document: Document, line: object, names: Sequence[str]) -> None:
    """Graph theory has edges from tail to head, and knowledge graphs have them from head to tail."""
    tail, head = ends_by_name(names) or (None, None)
    if (
        tail is not None
        and head is not None
        and head < tail
        and normalized_name(names[tail]).startswith("tail")
    ):
        first, second = names[head], names[tail]
        raise document.error(
            line,
            f"an edge may lead from {first!r} to {second!r} or the other way; pass "
            + end_arguments(first, second)
            + ", or "
            + end_arguments(second, first),
        )


def _ends_by_position(
    document: Document, line: object, names: Sequence[str], options: ReadOptions
) -> tuple[int | None, int | None]:
    """Take the first two columns that may hold an end, where that is safe."""
    weight = None if options.weight is None else find_column(document, line, "weight", options.weight, names)
    rest = [i for i, name in enumerate(names) if i != weight and not is_plain_weight_name(name)]
    if any(names) and not names[0] and rest[:1] == [0]:  # row names
        del rest[0]
    if len(rest) > 2 and is_relation_name(names[rest[1]]):
        del rest[1]
    if len(rest) < 2:
        return None, None
    first, second = names[rest[0]], names[rest[1]]
    if (
        not any(names)
        or len(rest) == 2
        or are_twins(first, second)
        or (len(rest) == 3 and not describes_row(first))
    ):
        return rest[0], rest[1]
    return None, None


def _listed(names: Sequence[str]) -> str:
    return first_few([name[:40] for name in names], _MOST_LISTED)
