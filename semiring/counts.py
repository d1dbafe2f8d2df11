"""Semirings that count paths: exactly, modulo U, up to U, or within a factor 1 + 1/U."""

from typing import Any

from semiring.errors import DivergenceError
from semiring.interface import Immutable, Property
from semiring.scalars import check_int, integer, not_an_element, short_repr


class CountingSemiring(Immutable[int]):
    """Whole numbers under + and ×, each result passed through `reduce`.

    Reducing after every step and reducing once at the end agree, so a backend may do either.
    """

    zero: int = 0
    one: int = 1
    properties = Property.COMMUTATIVE

    def reduce(self, count: Any) -> Any:
        """Return the element that stands for an exact count.

        Parameters
        ----------
        count : int
            A whole number from 0 up.

        Returns
        -------
        int
            The count itself, its residue, the cap or its leading bits, as the semiring demands.
        """
        return count

    def add(self, a: int, b: int) -> Any:
        return self.reduce(a + b)

    def mul(self, a: int, b: int) -> Any:
        return self.reduce(a * b)

    def element(self, value: Any) -> int:
        count = integer(value)
        if count is None or count < 0:
            raise not_an_element(value, self, "whole numbers from 0 up")
        return int(self.reduce(count))

    def edge_values(self, graph: Any) -> list[Any]:
        return [self.one] * int(graph.num_edges)

    def star(self, a: int) -> int:
        if a != 0:
            raise DivergenceError(f"a cycle makes the number of walks infinite, which {self!r} cannot hold")
        return self.one


class Counting(CountingSemiring):
    """The semiring (+, ×) on whole numbers from 0 up, which counts paths exactly at any size.

    Examples
    --------
    >>> Counting().mul(2**64, 2**64) == 2**128
    True
    """

    properties = Property.COMMUTATIVE | Property.CANCELLATIVE


class Modular(CountingSemiring):
    """Counts modulo a whole number. As input, any integer stands for its residue.

    Parameters
    ----------
    modulus : int
        The modulus, which need not be prime.

    Attributes
    ----------
    modulus : int
        The modulus.

    Raises
    ------
    InputError
        If `modulus` is not a whole number of at least 1.

    Examples
    --------
    >>> Modular(10).mul(7, 8)
    6
    """

    modulus: int

    def __init__(self, modulus: int) -> None:
        modulus = check_int(modulus, "the modulus", 1)
        vars(self).update(modulus=modulus, one=1 % modulus)

    def reduce(self, count: Any) -> Any:
        return count % self.modulus

    def element(self, value: Any) -> int:
        count = integer(value)
        if count is None:
            raise not_an_element(value, self, "integers")
        return count % self.modulus

    def star(self, a: int) -> int:
        if pow(a, self.modulus.bit_length(), self.modulus) != 0:  # the sum ends only if a power of a is 0
            return super().star(a)
        return pow(1 - a, -1, self.modulus)

    def __repr__(self) -> str:
        return f"Modular({short_repr(self.modulus)})"


class Capped(CountingSemiring):
    """Counts that stop at a cap, which stands for "this many or more".

    Parameters
    ----------
    cap : int
        The largest count. A cap of 2 tells whether a path is unique.

    Attributes
    ----------
    cap : int
        The largest count.

    Raises
    ------
    InputError
        If `cap` is not a whole number of at least 1.

    Examples
    --------
    >>> Capped(10).mul(7, 8)
    10
    """

    cap: int

    def __init__(self, cap: int) -> None:
        vars(self).update(cap=check_int(cap, "the cap", 1))

    def reduce(self, count: Any) -> Any:
        return min(count, self.cap)

    def star(self, a: int) -> int:
        return self.cap if a else 1

    def __repr__(self) -> str:
        return f"Capped({short_repr(self.cap)})"


class Approximate(CountingSemiring):
    """Counts of any size, within a factor 1 + 1/`accuracy` of the exact ones.

    An element is an `int` of which only the leading `precision` bits are kept. The factor holds for the
    final result of an algorithm, not merely for one step. Matrices and sweeps store and compute only those
    bits and an exponent, so their cost does not grow with the length of a count. The full `int` is built when
    an entry is read.

    Parameters
    ----------
    accuracy : int
        The reciprocal of the largest relative error.

    Attributes
    ----------
    accuracy : int
        The reciprocal of the largest relative error.
    precision : int
        The number of bits that an element keeps.

    Raises
    ------
    InputError
        If `accuracy` is not a whole number of at least 1.

    Examples
    --------
    >>> exact = 3**1000
    >>> estimate = Approximate(1000).mul(3**500, 3**500)
    >>> estimate != exact and abs(estimate - exact) * 1001 <= exact
    True
    """

    accuracy: int
    precision: int

    def __init__(self, accuracy: int) -> None:
        accuracy = check_int(accuracy, "the accuracy", 1)
        # One rounding loses under 2^(1 - precision) of a value. Losses add up only along the terms of one
        # sum and the factors of one product, so 66 spare bits cover 2^64 of them, more than can be run.
        vars(self).update(accuracy=accuracy, precision=accuracy.bit_length() + 66)

    def reduce(self, count: Any) -> Any:
        dropped = max(count.bit_length() - self.precision, 0)
        return (count >> dropped) << dropped

    def __repr__(self) -> str:
        return f"Approximate({short_repr(self.accuracy)})"
