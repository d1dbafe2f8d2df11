"""The semiring of minimal sets of labels, which tells why a pair of vertices is connected."""

from collections.abc import Hashable, Iterable, Set
from typing import Any

from semiring.edge_labels import edge_labels
from semiring.interface import Immutable, Property
from semiring.scalars import not_an_element

LabelSet = frozenset[Hashable]
Alternatives = frozenset[LabelSet]


class Provenance(Immutable[Alternatives]):
    """The minimal sets of edges that suffice for a path, as a frozenset of frozensets of their labels.

    A set is dropped if it contains another, so going round a cycle adds nothing. Several edges may share a
    label, such as the name of their owner. As input, a string or a tuple is one label, and a set or a list
    holds alternatives, each of which is a set or a list of any labels.

    References
    ----------
    T. J. Green, G. Karvounarakis and V. Tannen, "Provenance semirings", Proceedings of the 26th ACM Symposium
    on Principles of Database Systems, 2007. This is their semiring of positive Boolean expressions.

    Examples
    --------
    >>> s = Provenance()
    >>> rail, ferry = s.element("rail"), s.element("ferry")
    >>> s.add(rail, s.mul(rail, ferry))
    frozenset({frozenset({'rail'})})
    """

    zero, one = frozenset(), frozenset([frozenset()])
    properties = Property.COMMUTATIVE | Property.IDEMPOTENT | Property.BOUNDED

    def add(self, a: Alternatives, b: Alternatives) -> Alternatives:
        # No set of an element contains another of the same element.
        kept = [x for x in a if not any(y < x for y in b)]
        return frozenset(kept + [y for y in b if not any(x < y for x in kept)])

    def mul(self, a: Alternatives, b: Alternatives) -> Alternatives:
        return _minimal(x | y for x in a for y in b)

    def star(self, a: Alternatives) -> Alternatives:
        return self.one

    def edge_values(self, graph: Any) -> list[Any]:
        return edge_labels(graph)

    def element(self, value: Any) -> Alternatives:
        alternatives = [[value]] if isinstance(value, str | tuple) else value
        expected = "sets of sets of labels, such as {frozenset({1, 2})}; a string or a tuple is one label"
        if not isinstance(alternatives, Set | list):
            raise not_an_element(value, self, expected)
        if not all(isinstance(labels, Set | list) for labels in alternatives):
            raise not_an_element(value, self, expected)
        try:
            return _minimal(map(frozenset, alternatives))
        except TypeError:
            raise not_an_element(value, self, "only labels that are hashable") from None


def _minimal(sets: Iterable[LabelSet]) -> Alternatives:
    """Return the sets that contain no other."""
    kept: list[LabelSet] = []
    for labels in sorted(set(sets), key=len):
        if not any(map(labels.issuperset, kept)):
            kept.append(labels)
    return frozenset(kept)
