"""Polynomials over a semiring, which sort the terms of a sum by their size."""

from collections.abc import Sequence
from functools import reduce
from typing import Any, TypeGuard

from semiring.counts import Capped, Counting, Modular
from semiring.elements import same
from semiring.errors import DivergenceError, InputError
from semiring.interface import Immutable, Property, Semiring, as_properties, check_semiring, default_values
from semiring.scalars import check_int, not_an_element, short_repr

Coefficients = tuple[Any, ...]

_EXACT_COUNTS = (Counting, Modular, Capped)
_LEAST_LENGTH_FOR_FLINT = 8  # with a shorter factor, converting to FLINT costs more than it saves


class Polynomial(Immutable[Coefficients]):
    """Polynomials in one variable x, as tuples of coefficients from the constant up.

    Give a factor x to whatever is to be counted, such as an edge of a walk or a vertex of a set. Coefficient
    k of a sum then belongs to the terms with k of those. By default each edge of a graph carries x times its
    value in `base`. An element has no trailing zeros, so zero is the empty tuple. As input, a single number
    stands for a constant.

    Parameters
    ----------
    base : Semiring, optional
        The semiring of the coefficients. The default is `Counting`. Products over `Counting`, `Modular` and
        `Capped` run on FLINT.
    degree : int, optional
        The highest power that is kept. By default all are. Sums over the walks of a graph with cycles need a
        degree, since they have terms of every length.

    Attributes
    ----------
    base : Semiring
        The semiring of the coefficients.
    degree : int or None
        The highest power that is kept.

    Raises
    ------
    InputError
        If `base` is not a semiring, or `degree` is not a whole number from 0 up.

    Examples
    --------
    >>> Polynomial().mul((1, 1), (1, 2, 1))
    (1, 3, 3, 1)

    The numbers of ways to climb up to six stairs, by one or two at a time:

    >>> Polynomial(degree=6).star((0, 1, 1))
    (1, 1, 2, 3, 5, 8, 13)
    """

    zero = ()
    base: Semiring
    degree: int | None

    def __init__(self, base: Semiring | None = None, degree: int | None = None) -> None:
        base = Counting() if base is None else check_semiring(base)
        degree = None if degree is None else check_int(degree, "the degree", 0)
        inherited = as_properties(base.properties) & (Property.COMMUTATIVE | Property.IDEMPOTENT)
        vars(self).update(base=base, degree=degree, properties=inherited)
        vars(self).update(one=standard_form(self, [base.one]))

    def add(self, a: Coefficients, b: Coefficients) -> Coefficients:
        if not a or not b:
            return a or b
        return standard_form(self, [*map(self.base.add, a, b), *a[len(b) :], *b[len(a) :]])

    def mul(self, a: Coefficients, b: Coefficients) -> Coefficients:
        if not a or not b:
            return ()
        base, length = self.base, len(a) + len(b) - 1
        if self.degree is not None:
            length = min(length, self.degree + 1)
        if min(len(a), len(b)) >= _LEAST_LENGTH_FOR_FLINT and has_exact_counts(self):
            from flint import fmpz_poly

            exact = fmpz_poly(list(a)).mul_low(fmpz_poly(list(b)), length)
            return from_exact_counts(self, list(map(int, exact.coeffs())))
        product = [base.zero] * length
        for i, x in enumerate(a[:length]):
            if not same(x, base.zero):
                for k, y in enumerate(b[: length - i], start=i):
                    product[k] = base.add(product[k], base.mul(x, y))
        return standard_form(self, product)

    def star(self, a: Coefficients) -> Coefficients:
        base = self.base
        if self.degree is None and len(a) > 1:
            raise DivergenceError(
                f"in {self!r} the walks round a cycle of value {short_repr(a)} have ever higher powers of x; "
                "say how many to keep, as in Polynomial(degree=10)"
            )
        # The star s satisfies s = 1 + a·s, which gives each coefficient from those before it.
        repeated = base.star(a[0]) if a else base.one
        series = [repeated]
        for _ in range((self.degree or 0) if len(a) > 1 else 0):
            earlier = reduce(base.add, map(base.mul, a[1:], reversed(series)))
            series.append(base.mul(repeated, earlier))
        return standard_form(self, series)

    def element(self, value: Any) -> Coefficients:
        is_listed = isinstance(value, tuple | list) or getattr(value, "shape", None)
        try:
            return standard_form(self, [self.base.element(x) for x in (value if is_listed else [value])])
        except InputError:
            raise not_an_element(value, self, f"tuples of coefficients in {self.base!r}") from None

    def edge_values(self, graph: Any) -> list[Any]:
        return [(self.base.zero, value) for value in default_values(self.base, graph)]

    def __repr__(self) -> str:
        arguments = [] if self.base == Counting() else [repr(self.base)]
        if self.degree is not None:
            arguments.append(f"degree={self.degree}")
        return f"Polynomial({', '.join(arguments)})"


def standard_form(semiring: Polynomial, coefficients: Sequence[Any]) -> Coefficients:
    """Drop the coefficients above the semiring's degree, and then the trailing zeros."""
    length = len(coefficients) if semiring.degree is None else min(len(coefficients), semiring.degree + 1)
    while length and same(coefficients[length - 1], semiring.base.zero):
        length -= 1
    return tuple(coefficients[:length])


def has_exact_counts(semiring: Semiring) -> TypeGuard[Polynomial]:
    """Return whether these are polynomials whose products may be found in integers, and reduced after."""
    return type(semiring) is Polynomial and type(semiring.base) in _EXACT_COUNTS


def from_exact_counts(semiring: Polynomial, counts: list[int]) -> Coefficients:
    """Return the element that stands for a polynomial in integers, in a semiring that `has_exact_counts`."""
    base = semiring.base
    reduced = list(map(base.reduce, counts)) if isinstance(base, Modular | Capped) else counts
    return standard_form(semiring, reduced)
