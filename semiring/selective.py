"""Semirings whose sum keeps the better of two paths."""

import math
from typing import Any, ClassVar

from semiring.errors import DivergenceError, NegativeCycleError
from semiring.interface import Immutable, Property
from semiring.scalars import RealNumber, integer, not_an_element, real, short_repr

_SELECTIVE = Property.COMMUTATIVE | Property.IDEMPOTENT | Property.SELECTIVE


class Boolean(Immutable[bool]):
    """The semiring (or, and), which tells whether there is a path.

    Zero is False and one is True. As input, 0 and 1 stand for them.

    Examples
    --------
    >>> Boolean().add(False, True)
    True
    """

    zero, one = False, True
    properties = _SELECTIVE | Property.CANCELLATIVE | Property.BOUNDED

    def add(self, a: bool, b: bool) -> bool:
        return a | b

    def mul(self, a: bool, b: bool) -> bool:
        return a & b

    def element(self, value: Any) -> bool:
        if integer(value) not in (0, 1):
            raise not_an_element(value, self, "True and False")
        return bool(value)


class Ordered(Immutable):
    """The base of the semirings on real numbers whose sum is the smaller or the larger of two."""

    minimises: ClassVar[bool]
    carrier: ClassVar[str] = "real numbers, inf and -inf"

    def add(self, a: RealNumber, b: RealNumber) -> RealNumber:
        return min(a, b) if self.minimises else max(a, b)

    def element(self, value: Any) -> RealNumber:
        number = real(value)
        if number is None or not self.holds(number):
            raise not_an_element(value, self, self.carrier)
        return number

    def holds(self, number: RealNumber) -> bool:
        """Return whether a number is an element of this semiring.

        Parameters
        ----------
        number : int, float or Fraction
            A real number or an infinity, but not NaN.

        Returns
        -------
        bool
            Whether `element` accepts the number.
        """
        return True

    def star(self, a: RealNumber) -> Any:
        if self.add(self.one, a) != self.one:
            raise DivergenceError(
                f"in {self!r} a cycle of value {short_repr(a)} improves a walk each time round"
            )
        return self.one


class Tropical(Ordered):
    """The base of min-plus and max-plus, in which lengths add along a path."""

    one = 0
    properties = _SELECTIVE | Property.CANCELLATIVE

    def mul(self, a: RealNumber, b: RealNumber) -> Any:
        # Adding would turn a huge integer into a float, which overflows.
        return self.zero if self.zero in (a, b) else a + b

    def holds(self, number: RealNumber) -> bool:
        return bool(number != -self.zero)


class MinPlus(Tropical):
    """The tropical semiring (min, +), for shortest paths.

    Zero is ``inf`` and one is 0. Integers and fractions stay exact at any size.

    Attributes
    ----------
    minimises : bool
        Whether the sum is the smaller of two numbers.
    carrier : str
        The set of elements, in words.

    Examples
    --------
    >>> MinPlus().add(7, MinPlus().mul(2, 3))
    5
    """

    zero, minimises, carrier = math.inf, True, "real numbers and inf"

    def star(self, a: RealNumber) -> int:
        if a < 0:
            raise NegativeCycleError(f"a cycle of weight {short_repr(a)} shortens a walk each time round")
        return 0


class MaxPlus(Tropical):
    """The semiring (max, +), for longest paths such as the critical path of a schedule.

    Zero is ``-inf`` and one is 0. Integers and fractions stay exact at any size.

    Attributes
    ----------
    minimises : bool
        Whether the sum is the smaller of two numbers.
    carrier : str
        The set of elements, in words.

    Examples
    --------
    >>> MaxPlus().add(4, MaxPlus().mul(2, 3))
    5
    """

    zero, minimises, carrier = -math.inf, False, "real numbers and -inf"


class MaxMin(Ordered):
    """The bottleneck semiring (max, min), for widest paths.

    A path is as wide as its narrowest edge. Zero is ``-inf`` and one is ``inf``.

    Attributes
    ----------
    minimises : bool
        Whether the sum is the smaller of two numbers.
    carrier : str
        The set of elements, in words.

    Examples
    --------
    >>> MaxMin().add(1, MaxMin().mul(2, 3))
    2
    """

    zero, one, minimises = -math.inf, math.inf, False
    properties = _SELECTIVE | Property.BOUNDED

    def mul(self, a: RealNumber, b: RealNumber) -> RealNumber:
        return min(a, b)


class MinMax(Ordered):
    """The minimax semiring (min, max), for paths whose heaviest edge is lightest.

    Zero is ``inf`` and one is ``-inf``.

    Attributes
    ----------
    minimises : bool
        Whether the sum is the smaller of two numbers.
    carrier : str
        The set of elements, in words.

    Examples
    --------
    >>> MinMax().add(4, MinMax().mul(2, 3))
    3
    """

    zero, one, minimises = math.inf, -math.inf, True
    properties = _SELECTIVE | Property.BOUNDED

    def mul(self, a: RealNumber, b: RealNumber) -> RealNumber:
        return max(a, b)


class MaxTimes(Ordered):
    """The semiring (max, ×), for the most reliable paths and the best exchange rates.

    The elements are the finite numbers from 0 up. Zero is 0 and one is 1.

    Attributes
    ----------
    minimises : bool
        Whether the sum is the smaller of two numbers.
    carrier : str
        The set of elements, in words.

    Examples
    --------
    >>> MaxTimes().add(0.2, MaxTimes().mul(0.5, 0.5))
    0.25
    """

    zero, one, minimises, carrier = 0, 1, False, "finite numbers from 0 up"
    properties = _SELECTIVE | Property.CANCELLATIVE

    def mul(self, a: RealNumber, b: RealNumber) -> RealNumber:
        product = a * b
        return product if product == product else 0.0  # zero times an overflow is NaN

    def holds(self, number: RealNumber) -> bool:
        return 0 <= number < math.inf
