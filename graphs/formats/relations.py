"""Choosing a part of a file: one of its networks, or one of its relations, such as "likes"."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import ReadOptions
from semiring.graphs.parsing.document import Document
from semiring.graphs.wording import first_few
from semiring.hints import argument


def chosen_network(
    document: Document, line: int | None, titles: Sequence[str | None], options: ReadOptions
) -> int:
    """Return the index of the only network, or of the one that the options choose by title or position."""
    positions = [str(position) for position in range(1, len(titles) + 1)]
    names = [str(title or position) for title, position in zip(titles, positions, strict=True)]
    choice = options.network
    if choice is None and len(names) <= 1:
        return 0
    if isinstance(choice, str) and names.count(choice) == 1:
        return names.index(choice)
    if str(choice) in positions:
        return positions.index(str(choice))
    cause = f"the file holds {len(names)} networks"
    if choice is not None:
        cause = f"cannot tell which network is {choice!r}"
    choices = f" one of {first_few(names, 20)}, or a position from 1 to {len(names)}"
    raise document.error(line, f"{cause}; give " + argument("network") + choices)


def of_one_relation(
    document: Document, parsed: Parsed, names: Sequence[str], codes: NDArray[Any], options: ReadOptions
) -> Parsed:
    """Keep the edges of the relation that the options choose, or all of them. Every vertex stays.

    Edge i belongs to the relation ``names[codes[i]]``.
    """
    if options.relation is None:
        if len(names) > 1:
            joined = f"{len(names):,} relations joined ({first_few(names, 5)})"
            document.notes.append(f"{joined}, of which " + argument("relation") + " chooses one")
        return parsed
    if str(options.relation) not in names:
        advice = "give " + argument("relation") + f" one of {first_few(names, 20)}"
        if not names:
            advice = "the file names none, so leave out " + argument("relation")
        raise document.error(None, f"there is no relation {options.relation!r}; " + advice)
    document.notes.append(f"only the relation {str(options.relation)!r}")
    return parsed.take(codes == names.index(str(options.relation)))
