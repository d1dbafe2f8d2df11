"""What every reader is given and what it returns, and the options that choose a part of a file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError
from semiring.graphs.attributes import Attributes, taken
from semiring.graphs.edge_tables import Rows
from semiring.graphs.labels import Labels
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.tokenizer import WHITESPACE, Mask
from semiring.graphs.weights import Weights
from semiring.hints import argument, first_few

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "whitespace": WHITESPACE}


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_graph`, which describes them. A reader finds from the file any that is None."""

    format: str | None = None
    directed: bool | None = None
    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    weighted: bool = True
    label: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    comments: str | None = None
    encoding: str | None = None
    multigraph: bool = False
    relation: str | int | None = None
    network: str | int | None = None
    sheet: str | int | None = None
    vertex_attributes: bool = False
    edge_attributes: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "weighted", self.weighted is None or bool(self.weighted))
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
                raise InputError(
                    f"delimiter must be one ASCII character, 'tab' or 'space', not {delimiter!r}"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.comments is not None and not self.comments.isascii():
            raise InputError(f"comments must be the ASCII characters that start one, not {self.comments!r}")
        for name in ("relation", "network", "sheet"):
            if not isinstance(getattr(self, name), str | int | None):
                raise InputError(f"{name} must be a name or a number, not {getattr(self, name)!r:.60}")
        if self.weight is not None and not self.weighted:
            raise InputError(argument("weight", self.weight) + " contradicts " + argument("weighted", False))

    @property
    def chosen_columns(self) -> list[str | int]:
        """Those of `source`, `target` and `weight` that were given."""
        return [choice for choice in (self.source, self.target, self.weight) if choice is not None]


@dataclass(frozen=True)
class Parsed:
    """The edges as the file lists them, loops and repeats included."""

    format: str
    nodes: Labels
    tails: NDArray[Any]
    heads: NDArray[Any]
    weights: Weights | None
    """If the options ignore weights, only the infinite ones need to be right."""
    directed: bool
    both_ways: Mask | bool = False
    """The edges that the file declares undirected: each is two edges if the graph is directed."""
    weight_source: str = ""
    """The column or attribute that the weights came from, where there was a choice."""
    is_matrix: bool = False
    """Whether the edges are entries of a matrix, where (i, j) and (j, i) may be one undirected edge."""
    empty_cells: int = 0
    """For a matrix in a table, the number of entries in which nothing is written."""
    may_be_empty: bool = False
    """Whether a lack of vertices is what the file states, and not a sign that it was misread."""
    no_through: Labels = ()
    """The vertices that the file allows no path to pass, in the order of `nodes`."""
    vertex_attributes: Attributes | None = None
    edge_attributes: Attributes | None = None
    """These two are read only if the options ask for them."""

    def take(self, edges: NDArray[Any]) -> "Parsed":
        """Keep every vertex, but only the edges at the given positions or where a mask is true."""
        tails, heads, weights = Rows(self.tails, self.heads, self.weights).take(edges)
        both_ways = self.both_ways if isinstance(self.both_ways, bool) else self.both_ways[edges]
        return replace(
            self,
            tails=tails,
            heads=heads,
            weights=weights,
            both_ways=both_ways,
            edge_attributes=taken(self.edge_attributes, edges),
        )

    def pair_keys(self, *, directed: bool, reverse: bool = False) -> NDArray[np.int64]:
        """A number for each edge, or for its reverse, that is the same for edges with the same ends."""
        ends = Rows(self.heads, self.tails) if reverse else Rows(self.tails, self.heads)
        return ends.pair_keys(len(self.nodes), directed)

    def is_mirrored(self) -> bool:
        """Whether every edge is also listed in the other direction, with the same weight."""
        forwards, backwards = self.pair_keys(directed=True), self.pair_keys(directed=True, reverse=True)
        if not np.array_equal(np.sort(forwards), np.sort(backwards)):
            return False
        if self.weights is None:
            return True
        there = self.weights.take(np.argsort(forwards, kind="stable"))
        back = self.weights.take(np.argsort(backwards, kind="stable"))
        return np.array_equal(there.scaled, back.scaled) and np.array_equal(there.infinities, back.infinities)


def labels_from_one(count: int) -> Labels:
    """The labels of vertices that a file numbers from 1."""
    return tuple(range(1, count + 1))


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


def with_relations(parsed: Parsed, title: str, names: Sequence[str], codes: NDArray[Any]) -> Parsed:
    """Give edge i the attribute `title`, with the value ``names[codes[i]]``."""
    records = parsed.edge_attributes or ({},) * len(codes)
    named = (record | {title: names[code]} for record, code in zip(records, codes.tolist(), strict=True))
    return replace(parsed, edge_attributes=tuple(named) or None)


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


def end_arguments(source: Any = ..., target: Any = ...) -> str:
    """Name the two options that choose the ends of an edge, for the advice in an error."""
    return argument("source", source) + " and " + argument("target", target)
