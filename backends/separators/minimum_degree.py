"""The approximate minimum degree order, which is far quicker to find than a nested dissection.

The fill is never listed. An eliminated vertex stays in the graph as an *element*, which stands for the clique
of its neighbours. A vertex that is not eliminated yet is a *variable*. Variables with the same neighbours are
merged, and the `weights` count the vertices that each stands for.

Among vertices of equal degree, the one that has waited longest goes first, and degrees up to 2 count as
equal. So a chain loses every other vertex in each round, which keeps the elimination tree shallow.

References
----------
P. R. Amestoy, T. A. Davis and I. S. Duff, "An approximate minimum degree ordering algorithm", SIAM Journal on
Matrix Analysis and Applications 17(4), 1996.
"""

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.loops import Compiler
from semiring.backends.execution.threads import stop_if_abandoned
from semiring.backends.separators.ordering import HUB_DEGREE, Pattern
from semiring.backends.storage.runs import ranges, starts_of

_LEAST_RANK = 2
_STEPS_IN_A_PIECE = 1 << 23
_NONE = -1


def minimum_degree_order(pattern: Pattern, compiler: Compiler, most_steps: int | None = None) -> Array | None:
    """Return the vertices in an order in which each has about the least degree when it is eliminated.

    Return `None` if that takes more than about `most_steps`, as it may where nearly everything fills in.
    """
    size, lower, upper = pattern
    lengths = np.bincount(lower, minlength=size) + np.bincount(upper, minlength=size)
    # A hub would be scanned again for each of its neighbours, and would be left until last anyway.
    is_hub = lengths > HUB_DEGREE * size**0.5
    hubs, weights = np.flatnonzero(is_hub), (~is_hub).astype(np.int32)
    begins, degrees, cliques = starts_of(lengths), lengths.astype(np.int32), np.zeros(size, np.int32)
    lists, ends = np.empty(2 * begins[-1] + 2 * size, np.int32), begins[:-1].copy()
    queues = np.arange(2 * size + 3, dtype=np.int32), np.arange(2 * size + 3, dtype=np.int32)
    compiler(_list_and_queue)(lower, upper, lists, ends, weights, degrees, *queues)

    order, members = np.empty(size - len(hubs), np.int64), np.arange(size, dtype=np.int32)
    scratch = tuple(np.full((5, size), _NONE, np.int32))
    done, used, taken = 0, int(begins[-1]), 0
    while done < len(order):
        stop_if_abandoned()
        steps = _STEPS_IN_A_PIECE if most_steps is None else min(_STEPS_IN_A_PIECE, most_steps - taken)
        if steps <= 0:
            return None
        if used + size > len(lists):  # keep only the lists that are still in use
            lengths = np.where((weights > 0) | (cliques > 0), ends - begins[:-1], 0)
            kept, begins = lists[ranges(begins[:-1], lengths)], starts_of(lengths)
            ends, used = begins[1:].copy(), len(kept)
            lists[:used] = kept
        graph = lists, begins, ends, weights, cliques, degrees, members
        done, used, left = compiler(_eliminate)(done, used, steps, order, graph, queues, scratch)
        taken += steps - left
    return np.concatenate([order, hubs])


def _list_and_queue(
    lower: Array,
    upper: Array,
    lists: Array,
    ends: Array,
    weights: Array,
    degrees: Array,
    behind: Array,
    ahead: Array,
) -> None:
    """List the neighbours of each vertex, and put each variable at the back of the queue of its degree.

    On n vertices, the queue of degree d is a ring that is linked both ways, and starts and ends at n + d.
    """
    for edge in range(len(lower)):
        low, high = lower[edge], upper[edge]
        lists[ends[low]], lists[ends[high]] = high, low
        ends[low] += 1
        ends[high] += 1
    for vertex in range(len(weights)):
        if weights[vertex]:
            queue = len(weights) + max(degrees[vertex], _LEAST_RANK)
            last = ahead[queue]
            behind[last], ahead[vertex], behind[vertex], ahead[queue] = vertex, last, queue, vertex


def _eliminate(
    done: int,
    used: int,
    steps: int,
    order: Array,
    graph: tuple[Array, ...],
    queues: tuple[Array, ...],
    scratch: tuple[Array, ...],
) -> tuple[int, int, int]:
    """Extend the `order` for about so many `steps`, while `lists` has room. Return the three counts anew.

    The list of a variable holds its elements and the variables that it shares none with. That of an element
    holds its variables, whose total weight is in `cliques`. A vertex with neither a weight nor a clique is
    gone, and is dropped from each list when that is next read. `members` links merged vertices in a ring.
    """
    lists, begins, ends, weights, cliques, degrees, members = graph
    behind, ahead = queues
    met_by, outside, first_with_hash, next_with_hash, listed_by = scratch
    size, least = len(weights), _LEAST_RANK
    while done < len(order) and steps > 0 and used + size <= len(lists):
        while behind[size + least] == size + least:
            least += 1
        pivot = behind[size + least]
        behind[size + least], ahead[behind[pivot]] = behind[pivot], size + least
        weights[pivot] = 0

        # The pivot becomes an element. It takes over the variables of its elements, which are then gone.
        begin, clique = used, 0
        for at in range(begins[pivot], ends[pivot]):
            neighbour, first, end = lists[at], at, at + 1
            if cliques[neighbour]:
                first, end, cliques[neighbour] = begins[neighbour], ends[neighbour], 0
            for place in range(first, end):
                variable = lists[place]
                if weights[variable] and met_by[variable] != pivot:
                    met_by[variable], lists[used] = pivot, variable
                    used += 1
                    clique += weights[variable]
                    behind[ahead[variable]], ahead[behind[variable]] = behind[variable], ahead[variable]

        # Find how much of each nearby element lies outside the new one.
        for at in range(begin, used):
            variable = lists[at]
            steps -= ends[variable] - begins[variable]
            for place in range(begins[variable], ends[variable]):
                element = lists[place]
                if cliques[element]:
                    if met_by[element] != pivot:
                        met_by[element], outside[element] = pivot, cliques[element]
                    outside[element] -= weights[variable]

        # Drop from each list what the new element covers. The rest bounds the degree outside that element.
        for at in range(begin, used):
            variable = lists[at]
            end, degree, total = begins[variable], 0, 0
            for place in range(begins[variable], ends[variable]):
                neighbour = lists[place]
                if cliques[neighbour]:
                    share = outside[neighbour]
                    if not share:
                        cliques[neighbour] = 0
                else:
                    share = 0 if met_by[neighbour] == pivot else weights[neighbour]
                if share:
                    lists[end] = neighbour
                    end, degree, total = end + 1, degree + share, total + neighbour
            lists[end], ends[variable] = pivot, end + 1  # there is room, since what led to the pivot is gone
            degrees[variable] = min(degrees[variable], degree)
            if degree or used - begin <= _LEAST_RANK:  # a chain must not be taken from its end
                outside[variable] = hashed = total % size
                next_with_hash[variable], first_with_hash[hashed] = first_with_hash[hashed], variable
            else:  # eliminating it along with the pivot adds no fill
                clique -= weights[variable]
                weights[variable] = 0
                members[pivot], members[variable] = members[variable], members[pivot]

        # Merge variables whose lists are equal. Each is compared with the others of its hash.
        for at in range(begin, used):
            if not weights[lists[at]]:
                continue
            variable, first_with_hash[outside[lists[at]]] = first_with_hash[outside[lists[at]]], _NONE
            while variable != _NONE and next_with_hash[variable] != _NONE:
                other = next_with_hash[variable] if weights[variable] else _NONE
                for place in range(begins[variable], ends[variable]):
                    listed_by[lists[place]] = variable
                while other != _NONE:
                    place, end = begins[other], ends[other]
                    if weights[other] and end - place == ends[variable] - begins[variable]:
                        while place < end and listed_by[lists[place]] == variable:
                            place += 1
                        if place == end:
                            weights[variable], weights[other] = weights[variable] + weights[other], 0
                            members[variable], members[other] = members[other], members[variable]
                    other = next_with_hash[other]
                variable = next_with_hash[variable]

        member = pivot
        while True:
            order[done], member = member, members[member]
            done += 1
            if member == pivot:
                break

        # Queue the variables that are left by their new degrees.
        end = begin
        for at in range(begin, used):
            variable = lists[at]
            if weights[variable]:
                lists[end] = variable
                end += 1
                degrees[variable] = min(degrees[variable] + clique, len(order) - done) - weights[variable]
                rank = max(degrees[variable], _LEAST_RANK)
                least, queue = min(least, rank), size + rank
                last = ahead[queue]
                behind[last], ahead[variable], behind[variable], ahead[queue] = (
                    variable,
                    last,
                    queue,
                    variable,
                )
        begins[pivot], ends[pivot], cliques[pivot], used = begin, end, clique, end
    return done, used, steps
