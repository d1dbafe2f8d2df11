"""Files whose edges belong to several relations, such as "likes" and "dislikes"."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import ReadOptions
from semiring.graphs.parsing.document import Document
from semiring.graphs.wording import first_few
from semiring.hints import argument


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
