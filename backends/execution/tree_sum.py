"""Adding partial results in an order that does not depend on who computed them."""

import operator
from collections.abc import Callable, Iterable
from typing import Any


def tree_sum(parts: Iterable[Any], add: Callable[[Any, Any], Any] = operator.add) -> Any:
    """Add neighbours, then neighbouring pairs, and so on, holding only log(count) sums at a time.

    Any aligned run of 2^k parts is a subtree. So it can be summed elsewhere first, and floats still come out
    the same to the last bit.
    """
    stack: list[Any] = []
    for count, part in enumerate(parts, start=1):
        while count % 2 == 0:
            part, count = add(stack.pop(), part), count // 2
        stack.append(part)
    total = stack.pop()
    while stack:
        total = add(stack.pop(), total)
    return total
