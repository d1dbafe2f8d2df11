"""Semirings of pairs, built from two others."""

from typing import Any

from semiring.counts import Counting
from semiring.elements import same
from semiring.errors import DivergenceError, ZeroCycleError
from semiring.interface import (
    Immutable,
    Property,
    Semiring,
    as_properties,
    check_semiring,
    default_values,
    require,
)
from semiring.scalars import not_an_element
from semiring.selective import MinPlus

Pair = tuple[Any, Any]


class Paired(Immutable):
    """Pairs of an element of `first` and an element of `second`.

    The pairs have each property in `inherited` that both parts have.
    """

    first: Semiring
    second: Semiring

    def __init__(self, first: Semiring, second: Semiring, inherited: Property) -> None:
        first, second = check_semiring(first), check_semiring(second)
        shared = as_properties(first.properties) & as_properties(second.properties)
        vars(self).update(first=first, second=second, properties=shared & inherited)
        vars(self).update(zero=(first.zero, second.zero), one=(first.one, second.one))

    def element(self, value: Any) -> Pair:
        if not (isinstance(value, tuple | list) or getattr(value, "shape", None)) or len(value) != 2:
            raise not_an_element(value, self, "pairs")
        first, second = value  # by position, whatever labels the two may have
        return self.first.element(first), self.second.element(second)

    def edge_values(self, graph: Any) -> list[Any]:
        return list(zip(default_values(self.first, graph), default_values(self.second, graph), strict=True))

    def _identity(self) -> tuple[object, ...]:
        return isinstance(self, Lex), self.first, self.second

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Paired) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.first!r}, {self.second!r})"


class Product(Paired):
    """The direct product: two path problems solved side by side, each on its own best paths.

    An element is a pair, and both operations act on each part separately.

    Parameters
    ----------
    first, second : Semiring
        The semirings of the two parts.

    Attributes
    ----------
    first, second : Semiring
        The semirings of the two parts.

    See Also
    --------
    Lex : Solve the second problem only among the best paths of the first.

    Examples
    --------
    >>> from semiring import MaxMin
    >>> Product(MinPlus(), MaxMin()).add((3, 1), (5, 9))
    (3, 9)
    """

    def __init__(self, first: Semiring, second: Semiring) -> None:
        super().__init__(first, second, Property.COMMUTATIVE | Property.IDEMPOTENT | Property.BOUNDED)

    def add(self, a: Pair, b: Pair) -> Pair:
        return self.first.add(a[0], b[0]), self.second.add(a[1], b[1])

    def mul(self, a: Pair, b: Pair) -> Pair:
        return self.first.mul(a[0], b[0]), self.second.mul(a[1], b[1])

    def star(self, a: Pair) -> Pair:
        return self.first.star(a[0]), self.second.star(a[1])


class Lex(Paired):
    """The lexicographic product: solve the second problem among the best paths of the first.

    An element is a pair. The sum keeps the pair with the better first part, and on a tie it adds the second
    parts. The product acts on each part separately.

    Parameters
    ----------
    first : Semiring
        The semiring that ranks the paths. It must be selective and cancellative, or a `Lex` of two such.
        Otherwise extending two paths could create a tie, and the distributive law would fail.
    second : Semiring
        The semiring that sums over the paths that tie.

    Attributes
    ----------
    first, second : Semiring
        The semirings of the two parts.

    Raises
    ------
    UnsupportedError
        If `first` is not declared selective and cancellative.

    Examples
    --------
    >>> Lex(MinPlus(), MinPlus()).add((3, 7), (3, 2))
    (3, 2)
    """

    def __init__(self, first: Semiring, second: Semiring) -> None:
        super().__init__(first, second, ~Property.CANCELLATIVE)
        for key in _keys(first):
            require(key, Property.SELECTIVE | Property.CANCELLATIVE, "the first part of Lex")

    def add(self, a: Pair, b: Pair) -> Pair:
        if same(a[0], b[0]):
            return a[0], self.second.add(a[1], b[1])
        return a if same(self.first.add(a[0], b[0]), a[0]) else b

    def mul(self, a: Pair, b: Pair) -> Any:
        key = self.first.mul(a[0], b[0])
        return self.zero if same(key, self.first.zero) else (key, self.second.mul(a[1], b[1]))

    def star(self, a: Pair) -> Pair:
        key = self.first.star(a[0])
        if not same(a[0], self.first.one):
            return key, self.second.one
        try:
            return key, self.second.star(a[1])
        except DivergenceError as error:
            if type(error) is not DivergenceError:
                raise
            raise ZeroCycleError(f"a cycle of weight {a[0]} ties with the empty path, and {error}") from None

    def element(self, value: Any) -> Any:
        key, rest = super().element(value)
        if same(key, self.first.zero):
            return self.zero
        if _has_zero_part(self.first, key):  # such a key would not cancel
            raise not_an_element(value, self, "no pairs whose first part is only partly zero")
        return key, rest


class MinCount(Lex):
    """Pairs of a length and the number of shortest paths, which is ``Lex(MinPlus(), counts)``.

    Parameters
    ----------
    counts : Semiring, optional
        The semiring that counts, such as `Modular` or `Capped`. The default is `Counting`, which is exact.

    Attributes
    ----------
    first, second : Semiring
        `MinPlus`, and the semiring that counts.

    Examples
    --------
    >>> MinCount().add((3, 2), (3, 5))
    (3, 7)
    """

    def __init__(self, counts: Semiring | None = None) -> None:
        super().__init__(MinPlus(), Counting() if counts is None else counts)

    def __repr__(self) -> str:
        return "MinCount()" if self.second == Counting() else f"MinCount({self.second!r})"


def _keys(semiring: Semiring) -> list[Semiring]:
    """Return the semirings that a nested `Lex` compares by, the most significant first."""
    return _keys(semiring.first) + _keys(semiring.second) if isinstance(semiring, Lex) else [semiring]


def _has_zero_part(semiring: Semiring, value: Any) -> bool:
    if isinstance(semiring, Lex):
        return _has_zero_part(semiring.first, value[0]) or _has_zero_part(semiring.second, value[1])
    return same(value, semiring.zero)
