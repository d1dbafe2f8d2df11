"""The expectation semiring: a total weight, together with a weighted sum."""

from typing import Any

from semiring.errors import InputError
from semiring.interface import (
    Immutable,
    Operation,
    Property,
    Semiring,
    as_properties,
    check_semiring,
    default_values,
)
from semiring.reals import Real
from semiring.scalars import not_an_element

Pair = tuple[Any, Any]


class Expectation(Immutable[Pair]):
    """Pairs (weight, weighted sum), for expectations, entropies and derivatives.

    Give an edge of weight p and cost c the pair (p, p·c). A sum over walks is then the pair of their total
    weight, and the sum of each walk's weight times its total cost. The second over the first is the expected
    cost. If an edge carries (p, dp/dx) instead, the second part is the derivative of the first.

    Parameters
    ----------
    base : Semiring, optional
        The semiring of both parts. The default is `Real`. `Rational` is exact, and an `Expectation` as the
        base gives second moments.

    Attributes
    ----------
    base : Semiring
        The semiring of both parts.

    References
    ----------
    J. Eisner, "Parameter estimation for probabilistic finite-state transducers", Proceedings of the 40th
    Annual Meeting of the Association for Computational Linguistics, 2002.

    Examples
    --------
    A step that costs 1 is repeated with probability 0.75, and else the walk ends at no cost.

    >>> s = Expectation()
    >>> s.mul(s.star((0.75, 0.75)), (0.25, 0.0))
    (1.0, 3.0)
    """

    base: Semiring

    def __init__(self, base: Semiring | None = None) -> None:
        base = Real() if base is None else check_semiring(base)
        inherited = as_properties(base.properties) & (Property.COMMUTATIVE | Property.IDEMPOTENT)
        vars(self).update(base=base, properties=inherited)
        vars(self).update(zero=(base.zero, base.zero), one=(base.one, base.zero))
        vars(self).update(dtype=None if base.dtype is None else (base.dtype, base.dtype))

    def add(self, a: Pair, b: Pair) -> Pair:
        return sum_rule(self.base.add, a, b)

    def mul(self, a: Pair, b: Pair) -> Pair:
        return product_rule(self.base.add, self.base.mul, a, b)

    def star(self, a: Pair) -> Pair:
        repeated = self.base.star(a[0])
        return repeated, self.base.mul(self.base.mul(repeated, a[1]), repeated)

    def element(self, value: Any) -> Pair:
        expected = f"pairs (weight, weighted sum) of elements of {self.base!r}"
        if not (isinstance(value, tuple | list) or getattr(value, "shape", None)) or len(value) != 2:
            raise not_an_element(value, self, expected)
        weight, weighted_sum = value
        try:
            return self.base.element(weight), self.base.element(weighted_sum)
        except InputError:
            raise not_an_element(value, self, expected) from None

    def edge_values(self, graph: Any) -> list[Any]:
        # Each edge costs one, so the expected cost counts edges.
        return [(weight, weight) for weight in default_values(self.base, graph)]

    def __repr__(self) -> str:
        return "Expectation()" if self.base == Real() else f"Expectation({self.base!r})"


def sum_rule(add: Operation, a: Pair, b: Pair) -> Pair:
    """Add two pairs, given the sum of their parts. The parts may be elements or whole matrices."""
    return add(a[0], b[0]), add(a[1], b[1])


def product_rule(add: Operation, mul: Operation, a: Pair, b: Pair) -> Pair:
    """Multiply two pairs, given the sum and the product of their parts."""
    return mul(a[0], b[0]), add(mul(a[0], b[1]), mul(a[1], b[0]))
