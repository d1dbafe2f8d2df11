"""The semiring of regular expressions."""

from typing import Any

from semiring.edge_labels import edge_names
from semiring.interface import Immutable, Property
from semiring.regex_algebra import concatenation, repetition, union
from semiring.regex_trees import EMPTY_WORD, NOTHING, Expression, word
from semiring.scalars import integer, not_an_element


class Regex(Immutable[Expression]):
    """Regular expressions under choice and concatenation, which describe every walk of a graph.

    The `str` of an element is a pattern for Python's `re`. As input, a string stands for itself, letter for
    letter, and is not read as a pattern. The number 0 stands for zero, which matches nothing, and 1 for the
    empty word.

    Two elements are equal if they match the same words, however they are written. Deciding that can take
    exponential time, and the pattern of a dense automaton can be exponentially long. Elements share their
    parts, so computing them takes neither.

    References
    ----------
    R. E. Tarjan, "A unified approach to path problems", Journal of the ACM 28(3), 1981.

    Examples
    --------
    >>> s = Regex()
    >>> a, b = s.element("a"), s.element("b")
    >>> str(s.mul(s.star(s.add(a, b)), s.element(".txt")))
    '[ab]*\\\\.txt'
    >>> s.mul(a, s.star(s.mul(b, a))) == s.mul(s.star(s.mul(a, b)), a)
    True
    """

    zero, one = NOTHING, EMPTY_WORD
    properties = Property.IDEMPOTENT

    def add(self, a: Expression, b: Expression) -> Expression:
        return union(a, b)

    def mul(self, a: Expression, b: Expression) -> Expression:
        return concatenation(a, b)

    def star(self, a: Expression) -> Expression:
        return repetition(a)

    def edge_values(self, graph: Any) -> list[Any]:
        return [f"<{name}>" for name in edge_names(graph)]

    def element(self, value: Any) -> Expression:
        if isinstance(value, Expression):
            return value
        if isinstance(value, str):
            return word(str(value))
        number = integer(value)
        if number not in (0, 1):
            raise not_an_element(value, self, "regular expressions; give a string, or 0 for no edge")
        return self.one if number == 1 else self.zero
