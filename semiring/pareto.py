"""The Pareto semiring: shortest paths by several criteria at once."""

import math
import operator
from collections.abc import Iterable, Set
from typing import Any

from semiring.edge_labels import weights_of
from semiring.elements import is_array
from semiring.errors import InputError, NegativeCycleError, TooLargeError
from semiring.interface import Immutable, Property
from semiring.scalars import RealNumber, check_int, not_an_element, real, short_repr

Costs = tuple[RealNumber, ...]
Front = tuple[Costs, ...]

_MOST_CRITERIA = 10**7


class Pareto(Immutable[Front]):
    """The tuples of costs that no other beats, as a sorted tuple.

    One tuple beats another if none of its costs is larger. Costs add along a path. As input, a single tuple
    of costs stands for one path, and a cost of ``inf`` for no path.

    Parameters
    ----------
    criteria : int, default 2
        How many costs a path has.

    Attributes
    ----------
    criteria : int
        How many costs a path has.

    Raises
    ------
    InputError
        If `criteria` is not a whole number of at least 1.
    TooLargeError
        If `criteria` is more than 10⁷.

    Examples
    --------
    >>> s = Pareto()
    >>> s.add(s.element([(1, 9), (5, 5)]), s.element((4, 2)))
    ((1, 9), (4, 2))
    """

    zero = ()
    properties = Property.COMMUTATIVE | Property.IDEMPOTENT
    criteria: int

    def __init__(self, criteria: int = 2) -> None:
        criteria = check_int(criteria, "criteria", 1)
        if criteria > _MOST_CRITERIA:
            raise TooLargeError(
                f"criteria is the number of costs that each path holds, which may be at most "
                f"{_MOST_CRITERIA:,}, not {short_repr(criteria)}"
            )
        vars(self).update(criteria=criteria, one=((0,) * criteria,))

    def add(self, a: Front, b: Front) -> Front:
        return _unbeaten(a + b) if a and b else a or b

    def mul(self, a: Front, b: Front) -> Front:
        return _unbeaten(tuple(map(operator.add, x, y)) for x in a for y in b)

    def star(self, a: Front) -> Front:
        for costs in a:
            if min(costs) < 0:
                raise NegativeCycleError(
                    f"a cycle with the costs {short_repr(costs)} lowers a cost of a walk each time round"
                )
        return self.one

    def element(self, value: Any) -> Front:
        if type(value) is tuple and len(value) == self.criteria:
            for cost in value:
                if type(cost) is not int and not (type(cost) is float and math.isfinite(cost)):
                    break
            else:  # the usual input, which needs no conversion
                return (value,)
        paths = value.tolist() if is_array(value) else value
        if not isinstance(paths, tuple | list | Set):
            raise self._refusal(value)
        if any(real(item) is not None for item in paths):
            paths = [paths]
        checked = [self._costs(path, value) for path in paths]
        return _unbeaten(costs for costs in checked if math.inf not in costs)

    def edge_values(self, graph: Any) -> Iterable[Any]:
        if self.criteria > 2:
            return super().edge_values(graph)
        return [(weight, 1)[: self.criteria] for weight in weights_of(graph)]

    def _costs(self, path: Any, value: Any) -> Costs:
        """Check the costs of one path, which is part of the given `value`."""
        if not isinstance(path, tuple | list):
            raise self._refusal(value)
        costs = [cost for cost in map(real, path) if cost is not None and cost != -math.inf]
        if not costs or len(costs) < len(path):
            raise self._refusal(value)
        if len(costs) != self.criteria:
            raise InputError(f"{self._refusal(value)}; for {len(costs)} costs, use Pareto({len(costs)})")
        return tuple(costs)

    def _refusal(self, value: Any) -> InputError:
        return not_an_element(value, self, f"tuples of {self.criteria} real numbers, and collections of them")

    def __repr__(self) -> str:
        return "Pareto()" if self.criteria == 2 else f"Pareto({self.criteria})"


def _unbeaten(paths: Iterable[Costs]) -> Front:
    """Return the tuples that no other beats. In sorted order, only an earlier one can beat a later one."""
    front: list[Costs] = []
    for costs in sorted(paths):
        if len(costs) == 2:  # the second cost falls along the front, so the latest tuple is the only rival
            if not front or costs[1] < front[-1][1]:
                front.append(costs)
        elif not any(all(map(operator.le, rival, costs)) for rival in front):
            front.append(costs)
    return tuple(front)
