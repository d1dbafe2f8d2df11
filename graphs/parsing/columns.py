"""Choosing the columns or attributes that hold an edge's ends and its weight."""

import re
from collections.abc import Sequence
from itertools import pairwise

from semiring.graphs.formats.read_options import ReadOptions
from semiring.graphs.parsing.document import Document
from semiring.graphs.wording import first_few
from semiring.hints import argument

_END_WORDS = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("source", "destination"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("tail", "head"),
]
_END_NAMES = [
    *(
        (tail + noun, head + noun)
        for noun in ("", "id", "node", "nodeid", "vertex", "name")
        for tail, head in _END_WORDS
    ),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("vertex1", "vertex2"),
    ("startnode", "endnode"),
    ("startid", "endid"),
]
# These are as likely to be labels, so they choose columns in a header but never show a row to be one.
_SHORT_END_NAMES = [("u", "v"), ("a", "b"), ("i", "j"), ("start", "end"), ("row", "col"), ("row", "column")]
_WEIGHT_NAMES = [{"weight", "weights"}, {"length", "distance", "dist", "cost", "value", "w", "wt"}]
# Text in such a column is a fault to report, not a reason to leave the weights out.
_ALWAYS_WEIGHTS = {"weight", "weights", "length", "distance", "dist", "cost"}
_ID_NAME = re.compile(
    r"(?i:|unnamed.*|(.*[\W_])?(id|index|key|no|nr)\W*|edge(id)?|link|row|#)|.*[a-z](Id|ID)"
)
_NEVER_WEIGHTS = {"timestamp", "timeset", "date", "year", "label", "name", "type"}


def normalized_name(name: str) -> str:
    """Return a name in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def is_header(cells: Sequence[str], options: ReadOptions, *, short_names: bool = False) -> bool:
    """Whether a row names both ends of an edge, or all the columns that the user named."""
    names = set(map(normalized_name, cells))
    asked = {
        normalized_name(str(name))
        for name in (options.source, options.target, options.weight)
        if is_name(name)
    }
    if asked and asked <= names and len(cells) > 1:
        return True
    pairs = _END_NAMES + _SHORT_END_NAMES if short_names else _END_NAMES
    return any(names.issuperset(pair) for pair in pairs)


def is_name(choice: str | int | None) -> bool:
    """Whether the user chose a column by something that cannot be a position."""
    return isinstance(choice, str) and not choice.isdecimal()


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
    document: Document, line: object, names: Sequence[str], options: ReadOptions
) -> tuple[int, int]:
    """The columns of the tail and the head. A column that has no name has "" in `names`."""
    chosen = [
        None if choice is None else find_column(document, line, role, choice, names)
        for role, choice in (("source", options.source), ("target", options.target))
    ]
    if None in chosen:
        usual = _usual_ends(document, line, names, options)
        chosen = [
            default if column is None else column for column, default in zip(chosen, usual, strict=True)
        ]
    tail, head = chosen
    if tail is None or head is None or tail == head:
        columns = f"the columns {_listed(names)}" if any(names) else "the columns"
        cause = f"cannot tell which two of {columns} hold the ends of an edge"
        raise document.error(line, f"{cause}; pass " + argument("source") + " and " + argument("target"))
    return tail, head


def chosen_weight(
    document: Document, line: object, choice: str | int, names: Sequence[str], others: Sequence[int]
) -> int:
    """The column that the user chose for the weight. `others` are those that hold no end."""
    column = find_column(document, line, "weight", choice, names)
    if column not in others:
        raise document.error(line, f"column {column + 1} cannot be both an end of the edge and its weight")
    return column


def choose_weight(
    document: Document, line: object, names: Sequence[str], numeric: Sequence[str]
) -> str | None:
    """Choose the column or attribute that holds the weights, among `names`, of which `numeric` hold numbers.

    Return the one with a name like "weight" or "length", or None if none could hold weights. Raise if the
    user has to choose.
    """
    for spelling in (normalized_name, _first_word):
        for words in _WEIGHT_NAMES:
            pool = [name for name in names if name in numeric or normalized_name(name) in _ALWAYS_WEIGHTS]
            matches = [name for name in pool if spelling(name) in words]
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise _which_weight(document, line, matches)
    candidates = [
        name
        for name in numeric
        if not _ID_NAME.fullmatch(name) and normalized_name(name) not in _NEVER_WEIGHTS
    ]
    if candidates:
        raise _which_weight(document, line, candidates)
    return None


def _first_word(name: str) -> str:
    return re.split(r"[\W_]", name.casefold())[0]


def _which_weight(document: Document, line: object, candidates: Sequence[str]) -> Exception:
    listed = f"one of {_listed(candidates)}" if len(candidates) > 1 else _listed(candidates)
    return document.error(
        line,
        f"cannot tell whether {listed} is the length of an edge; pass "
        + argument("weight", candidates[0])
        + " or "
        + argument("weighted", False),
    )


def _usual_ends(
    document: Document, line: object, names: Sequence[str], options: ReadOptions
) -> tuple[int | None, int | None]:
    """Guess the columns of the ends from their names, else take the first two where that is safe."""
    spelled = list(map(normalized_name, names))
    leading = list(pairwise(spelled[:3]))
    for tail, head in _END_NAMES + [pair for pair in _SHORT_END_NAMES if pair in leading]:
        if tail in spelled and head in spelled:
            once = spelled.count(tail) == spelled.count(head) == 1
            return (spelled.index(tail), spelled.index(head)) if once else (None, None)
    weight = None if options.weight is None else find_column(document, line, "weight", options.weight, names)
    rest = [
        i
        for i, name in enumerate(spelled)
        if i != weight and not any(name in group for group in _WEIGHT_NAMES)
    ]
    if any(names) and not names[0] and rest[:1] == [0]:  # row names
        del rest[0]
    if len(rest) < 2:
        return None, None
    first, second = names[rest[0]], names[rest[1]]
    twins = len(first) > 1 and first[:-1] == second[:-1]
    describes_row = _ID_NAME.fullmatch(first) or normalized_name(first) in _NEVER_WEIGHTS
    if not any(names) or len(rest) == 2 or twins or (len(rest) == 3 and not describes_row):
        return rest[0], rest[1]
    return None, None


def _listed(names: Sequence[str]) -> str:
    return first_few([name[:40] for name in names], 20)
