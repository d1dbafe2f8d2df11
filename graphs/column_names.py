"""What the name of a column or an attribute says about its content."""

import re
from collections.abc import Container, Sequence
from itertools import pairwise

TRUTH_VALUES = {"false": "0", "true": "1", "no": "0", "yes": "1"}
"""The digit that each word stands for, in a cell that holds a truth value."""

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
# Two names that differ only in these words are the ends if their other words are all in VERTEX_NOUNS.
_DIRECTION_WORDS = [*(pair for pair in _END_WORDS if pair != ("tail", "head")), ("start", "end")]
_NUMBER_WORDS = [("1", "2"), ("a", "b")]
VERTEX_NOUNS = {
    *("node", "vertex", "id", "name", "label", "code", "key", "index", "entity"),
    *(
        "station",
        "stop",
        "junction",
        "airport",
        "port",
        "city",
        "town",
        "country",
        "zone",
        "place",
        "location",
    ),
    *("user", "person", "character", "author", "team", "account", "address", "ip", "host", "page", "url"),
    *("gene", "protein", "interactor", "participant", "neuron"),
}
ORIGIN_WORDS = {"origin", "orig", "o", "from", "source", "src"}
DESTINATION_WORDS = {"destination", "dest", "d", "to", "target", "dst"}
QUANTITY_WORDS = {
    *("weight", "weights", "amount", "demand", "trips", "flow", "volume", "count", "total", "value"),
    *("population", "pop", "people", "residents", "households", "jobs", "employment"),
}
"""Numbers under these words are not vertices, even where a graph's vertices are numbers too."""
_TRIPLE_NAMES = {"subject", "object"}
_RELATION_NAMES = {"predicate", "relation", "relationship", "rel", "interaction"}
_RELATION_NAMES |= {f"{name}type" for name in (*_RELATION_NAMES, "edge")}
_NEO4J_END = re.compile(r".*:(START|END)_ID(\(.*\))?", re.IGNORECASE)
_WORD = re.compile(r"[0-9]+|[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+")
# These are as likely to be labels, so they choose columns in a header but never show a row to be one.
_SHORT_END_NAMES = [("u", "v"), ("a", "b"), ("i", "j"), ("start", "end"), ("row", "col"), ("row", "column")]
_WEIGHT_NAMES = [{"weight", "weights"}, {"length", "distance", "dist", "cost", "value", "w", "wt"}]
# Text in such a column is a fault to report, not a reason to leave the weights out.
_ALWAYS_WEIGHTS = {"weight", "weights", "length", "distance", "dist", "cost"}
_ID_NAME = re.compile(
    r"(?i:|unnamed.*|(.*[\W_])?(id|index|key|no|nr)\W*|edge(id)?|link|row|suid|#)|.*[a-z](Id|ID)"
)
_NEVER_WEIGHTS = {"timestamp", "timeset", "date", "year", "label", "name", "type"}


def normalized_name(name: str) -> str:
    """Return a name in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def name_words(name: str) -> list[str]:
    """Split a name such as "From_Station", "distanceMeters" or "gene1" into words in lower case."""
    return [word.casefold() for word in _WORD.findall(name)]


def is_weight_name(name: str) -> bool:
    """Whether a name is one of the usual ones for a weight, perhaps followed by a unit."""
    return any(spelling(name) in words for spelling in _SPELLINGS for words in _WEIGHT_NAMES)


def is_plain_weight_name(name: str) -> bool:
    """Whether a name is one of the usual ones for a weight, and nothing more."""
    return any(normalized_name(name) in words for words in _WEIGHT_NAMES)


def weight_names(names: Sequence[str], numeric: Container[str]) -> list[str]:
    """Return those of `names` that name a weight most clearly. `numeric` are the ones that hold numbers."""
    pool = [name for name in names if name in numeric or normalized_name(name) in _ALWAYS_WEIGHTS]
    for spelling in _SPELLINGS:
        for words in _WEIGHT_NAMES:
            if matches := [name for name in pool if spelling(name) in words]:
                return matches
    return []


def is_relation_name(name: str) -> bool:
    """Whether a column of this name holds the kind of each edge."""
    return normalized_name(name) in _RELATION_NAMES


def describes_row(name: str) -> bool:
    """Whether a column of this name holds an id, a date or the like, and neither an end nor a weight."""
    return _ID_NAME.fullmatch(name) is not None or normalized_name(name) in _NEVER_WEIGHTS


def is_header(cells: Sequence[str], chosen: Sequence[str | int] = (), *, short_names: bool = False) -> bool:
    """Whether a row names both ends of an edge, or all the `chosen` columns that the user gave by name."""
    names = set(map(normalized_name, cells))
    asked = {normalized_name(str(name)) for name in chosen if is_name(name)}
    if asked and asked <= names and len(cells) > 1:
        return True
    pairs = _END_NAMES + _SHORT_END_NAMES if short_names else _END_NAMES
    if all(not name or name.isdecimal() for name in names):
        return False
    if any(names.issuperset(pair) for pair in (*pairs, _TRIPLE_NAMES)):
        return True
    if any(map(is_plain_weight_name, names)) and _pairs(cells, _NUMBER_WORDS, VERTEX_NOUNS):
        return True
    # Words are split only in a row that may hold such a pair, which spares most rows of data.
    has_start = any(tail in name for name in names for tail, _ in _DIRECTION_WORDS)
    return has_start and bool(_directed_pairs(cells))


def is_name(choice: str | int | None) -> bool:
    """Whether the user chose a column by something that cannot be a position."""
    return isinstance(choice, str) and not choice.isdecimal()


def ends_by_name(names: Sequence[str]) -> tuple[int | None, int | None] | None:
    """Return the columns that are named as the ends, or None. A name that repeats gives two Nones."""
    spelled = list(map(normalized_name, names))
    leading = list(pairwise(spelled[:3]))
    for tail, head in _END_NAMES + [pair for pair in _SHORT_END_NAMES if pair in leading]:
        if tail in spelled and head in spelled:
            if spelled.count(tail) > 1 or spelled.count(head) > 1:
                return None, None
            first, second = spelled.index(tail), spelled.index(head)
            # In the triples of a knowledge graph, an edge leads from its head to its tail.
            is_triple = tail.startswith("tail") and second < first and any(map(is_relation_name, names))
            return (second, first) if is_triple else (first, second)
    if len(names) > 1 and are_twins(names[0], names[1]):
        return None  # Such a leading pair is taken by its position, whatever follows it.
    if _TRIPLE_NAMES.issubset(spelled):
        return spelled.index("subject"), spelled.index("object")
    pairs = _directed_pairs(names) or _pairs(names, _NUMBER_WORDS, VERTEX_NOUNS)
    return pairs[0] if len(pairs) == 1 else None


def plain_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Return the columns that are named as the ends beyond doubt, unlike "a", "b" or "head", "tail"."""
    if not is_header(names):
        return None
    # Short names such as "a" and "b" count only among the first columns, and blanks keep them from there.
    tail, head = ends_by_name(["", "", "", *names]) or (None, None)
    if tail is None or head is None:
        return None
    tail, head = tail - 3, head - 3
    return None if head < tail and normalized_name(names[tail]).startswith("tail") else (tail, head)


def numbered_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return the pairs of columns with names like "Interactor A" and "Interactor B"."""
    return _pairs(names, _NUMBER_WORDS, None)


def _first_word(name: str) -> str:
    return re.split(r"[\W_]", name.casefold())[0]


def _first_word_in_camel_case(name: str) -> str:
    match = re.match(r"([A-Z]?[a-z]{2,})[A-Z]", name)
    return match[1].casefold() if match and not describes_row(name) else ""


_SPELLINGS = (normalized_name, _first_word, _first_word_in_camel_case)


def are_twins(first: str, second: str) -> bool:
    """Whether two names differ at most in their last character, like "V1" and "V2"."""
    return len(first) > 1 and first[:-1] == second[:-1]


def _directed_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    neo4j = (_NEO4J_END.fullmatch(name) for name in names)
    plain = [f"{match[1]}_id" if match else name for match, name in zip(neo4j, names, strict=True)]
    return _pairs(plain, _DIRECTION_WORDS, VERTEX_NOUNS)


def _pairs(
    names: Sequence[str], marks: list[tuple[str, str]], nouns: set[str] | None
) -> list[tuple[int, int]]:
    """Return the pairs of names that differ in a pair of `marks` and have other words, all in `nouns`."""
    columns = {tuple(name_words(name)): column for column, name in enumerate(names)}
    pairs = []
    for words, column in columns.items():
        for first, second in marks:
            others = set(words) - {first}
            if first in words and others and (nouns is None or others <= nouns):
                partner = columns.get(tuple(second if word == first else word for word in words))
                if partner is not None:
                    pairs.append((column, partner))
    return pairs
