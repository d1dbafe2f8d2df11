"""Which arcs are tight, that is, lie on shortest paths, when ties are not simply equal lengths.

The tight arcs from a source never form a cycle. An arc that is tight only within the tolerance must lead
strictly further from the source, so it is on no cycle of tight arcs. Any other such cycle has length zero,
and the rule for infinitesimal edges then drops one of its arcs.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any


def padded(tolerance: float) -> float:
    """The tolerance plus a few units in the last place.

    Each backend rounds a ratio of lengths in its own way. The padding makes all of them accept a ratio that
    is exactly the tolerance, such as that of 9 and 10 under 0.1.
    """
    return tolerance * (1 + 2.0**-48)


def is_tight(start: Any, length: Any, end: Any, tolerance: float) -> Any:
    """Whether an arc of this `length` is tight, given the finite distances to its `start` and its `end`.

    The arguments are integers, or arrays of them.
    """
    offer = start + length
    if not tolerance:
        return offer == end
    size = abs(offer) + (offer == 0)  # never 0, so that it can divide
    return (offer == end) | ((abs(start) < abs(end)) & ((offer - end) / size <= padded(tolerance)))


def least_totals(source: int, leaving: Callable[[int], Iterable[tuple[int, int]]]) -> dict[int, int]:
    """The least total cost of a path from `source` to each vertex that it reaches, by Bellman-Ford.

    `leaving` gives the head and the cost of each arc out of a vertex. No cycle may have a negative cost.
    """
    totals, queue, queued = {source: 0}, deque([source]), {source}
    while queue:
        tail = queue.popleft()
        queued.remove(tail)
        for head, cost in leaving(tail):
            if head not in totals or totals[tail] + cost < totals[head]:
                totals[head] = totals[tail] + cost
                if head not in queued:
                    queued.add(head)
                    queue.append(head)
    return totals
