"""The k-tropical semiring: the lengths of the k shortest walks."""

import math
from typing import Any

from semiring.edge_labels import weights_of
from semiring.errors import NegativeCycleError
from semiring.interface import Immutable, Property
from semiring.scalars import RealNumber, check_int, not_an_element, real, short_repr

Lengths = tuple[RealNumber, ...]


class KShortest(Immutable[Lengths]):
    """The lengths of the `k` shortest walks, as a sorted tuple.

    Walks may repeat vertices, and two walks of equal length each have an entry. As input, a single number
    stands for one walk of that length, and ``inf`` for no walk.

    Parameters
    ----------
    k : int
        How many lengths to keep, at least 1.

    Attributes
    ----------
    k : int
        How many lengths are kept.

    Raises
    ------
    InputError
        If `k` is not a whole number of at least 1.

    References
    ----------
    M. Mohri, "Semiring frameworks and algorithms for shortest-distance problems", Journal of Automata,
    Languages and Combinatorics 7(3), 2002.

    Examples
    --------
    >>> KShortest(3).mul((1, 4), (0, 2))
    (1, 3, 4)
    """

    zero, one = (), (0,)
    properties = Property.COMMUTATIVE
    k: int

    def __init__(self, k: int) -> None:
        vars(self).update(k=check_int(k, "k", 1))

    def add(self, a: Lengths, b: Lengths) -> Lengths:
        return tuple(sorted(a + b)[: self.k])

    def mul(self, a: Lengths, b: Lengths) -> Lengths:
        # The sum of the i-th and j-th lengths has at least i·j sums no longer than it.
        sums = [x + y for i, x in enumerate(a, start=1) for y in b[: self.k // i]]
        return tuple(sorted(sums)[: self.k])

    def star(self, a: Lengths) -> Lengths:
        if a and a[0] < 0:
            raise NegativeCycleError(f"a cycle of weight {short_repr(a[0])} shortens a walk each time round")
        total: Lengths = self.one
        for _ in range(self.k - 1):
            shorter, total = total, self.add(self.one, self.mul(a, total))
            if total == shorter:
                break
        return total

    def edge_values(self, graph: Any) -> list[Any]:
        return weights_of(graph)

    def element(self, value: Any) -> Lengths:
        lengths = []
        for item in value if isinstance(value, tuple | list) else [value]:
            length = real(item)
            if length is None or length == -math.inf:
                raise not_an_element(value, self, "tuples of real numbers")
            if length != math.inf:
                lengths.append(length)
        return tuple(sorted(lengths)[: self.k])

    def __repr__(self) -> str:
        return f"KShortest({self.k})"
