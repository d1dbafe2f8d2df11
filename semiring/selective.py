"""Semirings whose sum keeps the better of two paths."""

import math
from typing import Any, ClassVar

from semiring.errors import DivergenceError, NegativeCycleError
from semiring.interface import Immutable, Property
from semiring.scalars import Real, integer, not_an_element, real, short_repr

_CHOICE = Property.COMMUTATIVE | Property.IDEMPOTENT | Property.SELECTIVE


class Boolean(Immutable):
    """(or, and): is there a path?

    >>> Boolean().add(False, True)
    True
    """

    zero, one = False, True
    properties = _CHOICE | Property.CANCELLATIVE | Property.BOUNDED

    def add(self, a: bool, b: bool) -> bool:
        return a | b

    def mul(self, a: bool, b: bool) -> bool:
        return a & b

    def element(self, value: Any) -> bool:
        if integer(value) not in (0, 1):
            raise not_an_element(value, self, "True and False")
        return bool(value)


class Ordered(Immutable):
    """Real numbers, of which the sum keeps the smaller or the larger."""

    minimises: ClassVar[bool]
    carrier: ClassVar[str] = "real numbers, inf and -inf"

    def add(self, a: Real, b: Real) -> Real:
        return min(a, b) if self.minimises else max(a, b)

    def element(self, value: Any) -> Real:
        number = real(value)
        if number is None or not self.holds(number):
            raise not_an_element(value, self, self.carrier)
        return number

    def holds(self, number: Real) -> bool:
        return True

    def star(self, a: Real) -> Any:
        if self.add(self.one, a) != self.one:
            raise DivergenceError(
                f"in {self!r} a cycle of value {short_repr(a)} improves a walk each time round"
            )
        return self.one


class Tropical(Ordered):
    """Lengths that add along a path."""

    one = 0
    properties = _CHOICE | Property.CANCELLATIVE

    def mul(self, a: Real, b: Real) -> Any:
        # Adding would turn a huge integer into a float, which overflows.
        return self.zero if self.zero in (a, b) else a + b

    def holds(self, number: Real) -> bool:
        return bool(number != -self.zero)


class MinPlus(Tropical):
    """(min, +): shortest paths. Integers and fractions stay exact at any size.

    >>> MinPlus().add(7, MinPlus().mul(2, 3))
    5
    """

    zero, minimises, carrier = math.inf, True, "real numbers and inf"

    def star(self, a: Real) -> int:
        if a < 0:
            raise NegativeCycleError(f"a cycle of weight {short_repr(a)} shortens a walk each time round")
        return 0


class MaxPlus(Tropical):
    """(max, +): longest paths, such as the critical path of a schedule.

    >>> MaxPlus().add(4, MaxPlus().mul(2, 3))
    5
    """

    zero, minimises, carrier = -math.inf, False, "real numbers and -inf"


class MaxMin(Ordered):
    """(max, min): widest paths.

    >>> MaxMin().add(1, MaxMin().mul(2, 3))
    2
    """

    zero, one, minimises = -math.inf, math.inf, False
    properties = _CHOICE | Property.BOUNDED

    def mul(self, a: Real, b: Real) -> Real:
        return min(a, b)


class MinMax(Ordered):
    """(min, max): paths whose heaviest edge is lightest.

    >>> MinMax().add(4, MinMax().mul(2, 3))
    3
    """

    zero, one, minimises = math.inf, -math.inf, True
    properties = _CHOICE | Property.BOUNDED

    def mul(self, a: Real, b: Real) -> Real:
        return max(a, b)


class MaxTimes(Ordered):
    """(max, ×) on numbers from 0 up: most reliable paths, best exchange rates.

    >>> MaxTimes().add(0.2, MaxTimes().mul(0.5, 0.5))
    0.25
    """

    zero, one, minimises, carrier = 0, 1, False, "finite numbers from 0 up"
    properties = _CHOICE | Property.CANCELLATIVE

    def mul(self, a: Real, b: Real) -> Real:
        return a * b

    def holds(self, number: Real) -> bool:
        return 0 <= number < math.inf
