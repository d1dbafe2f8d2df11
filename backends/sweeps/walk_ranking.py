"""The best walks from a source in order, by the recursive enumeration algorithm of Jiménez and Marzal.

The best walk to each vertex comes from a tree of shortest paths. After that, each arc into a vertex offers
the best walk to its tail that it has not yet extended, and the vertex's next walk is the best of these.
Only the arc that was taken last needs a new offer, and so one more walk to its tail. No queue is needed, and
no walk is made that does not lead to a wanted one.

A length is held as two words, high · 2^62 + low, since floats with all their digits outgrow one word. Where
the loops are interpreted, `high` is a list that holds the whole of each length, and `low` stays 0.
"""

import threading
from math import inf
from typing import Any, NamedTuple

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array, affine
from semiring.backends.execution.loops import Compiler, interpreted
from semiring.backends.execution.memory import Budget
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.double_words import LOW_BITS, plus
from semiring.backends.sweeps.label_heap import pop_least, sift_up
from semiring.backends.sweeps.searches import Parents, Ranked, bellman_ford, dijkstra

_WORD = 1 << LOW_BITS
_NONE, _UNKNOWN = -1, -2
_BYTES_PER_WALK = 72  # with the copy that is made as the arrays grow
_BYTES_PER_OBJECT = 40
_MOST_WALKS = 1 << 40  # no memory holds more, and a walk has fewer arcs than there are walks
_BYTES_PER_LISTED_ARC = 56
_FIRST_RANKS = 16


class Lengths(NamedTuple):
    """Lengths as their two words."""

    high: Any
    low: Array

    def at(self, start: int, stop: int) -> list[Any]:
        """Return a run of the lengths as Python values."""
        high, low = self.high[start:stop], self.low[start:stop]
        if isinstance(high, list):
            return high
        return list((affine(high, _WORD, low) if high.any() else low).tolist())

    def take(self, positions: Array) -> "Lengths":
        """Return the lengths at these positions."""
        if isinstance(self.high, list):
            return Lengths(list(map(self.high.__getitem__, positions.tolist())), self.low[positions])
        return Lengths(self.high[positions], self.low[positions])


def fits_two_words(lengths: Array, size: int, k: int) -> bool:
    """Return whether the `k` shortest walks among `size` vertices can be found in machine words."""
    # The k-th shortest walk to a vertex passes no vertex more than k times.
    return int(lengths.max(initial=0)) * min(k * size, _MOST_WALKS) < _WORD**2


class WalkGraph:
    """The arcs from `tails` to `heads`, prepared for ranking their walks.

    `lengths` are integers from 0 up, and a `compiler` may be given if they pass `fits_two_words`. Or else
    they are elements of a selective `semiring`, in which no cycle improves a walk.
    """

    def __init__(
        self,
        size: int,
        tails: Array,
        heads: Array,
        lengths: Array,
        compiler: Compiler | None = None,
        semiring: Semiring | None = None,
    ) -> None:
        self.size, self.compiler, self.semiring = size, compiler, semiring
        # From here on an arc is known by its position in `entering`.
        self.entering = Csr.from_edges(size, heads, tails, False, compiler)
        self.heads = heads[self.entering.edges].astype(np.int64)
        self.leaving = Csr.from_edges(size, self.entering.heads, self.heads, False, compiler)
        if compiler is None:
            words = Lengths(lengths.tolist(), np.zeros(len(lengths), np.int64))
        else:
            wide = lengths if lengths.dtype == object else lengths.astype(np.int64, copy=False)
            words = Lengths((wide >> LOW_BITS).astype(np.int64), (wide & (_WORD - 1)).astype(np.int64))
        self.lengths = words.take(self.entering.edges)
        self._latest_tree: tuple[int, tuple[Lengths, Array]] | None = None

    def tree(self, source: int) -> tuple[Lengths, Array]:
        """Return the length and the last arc of a best path to each vertex. The arc is -1 if it has none.

        The arrays must not be changed, since the latest tree is kept.
        """
        latest = self._latest_tree  # read once, since another thread may replace it
        if latest is None or latest[0] != source:
            latest = self._latest_tree = source, self._new_tree(source)
        return latest[1]

    def _new_tree(self, source: int) -> tuple[Lengths, Array]:
        low, last_arcs = np.zeros(self.size, np.int64), np.full(self.size, _NONE, np.int64)
        if self.compiler is not None:
            found, heap = Lengths(np.full(self.size, _WORD), low), np.empty(3 * len(self.heads) + 3, np.int64)
            found.high[source] = 0
            search = self.compiler(_dijkstra_in_words)
            search(source, *self.leaving, *self.lengths, *found, last_arcs, heap)
            return found, last_arcs
        labels, parents = self._search(source)
        last_arcs[list(parents)] = [arc for _, arc in parents.values()]
        return Lengths(labels, low), last_arcs

    def _search(self, source: int) -> tuple[list[Any], Parents]:
        semiring, values, parents = self.semiring, self.lengths.high, Parents()
        leaving = self.leaving.leaving_with(values)
        labels: list[Any] = [inf if semiring is None else Ranked(semiring, semiring.zero)] * self.size
        labels[source] = empty = 0 if semiring is None else Ranked(semiring, semiring.one)
        some_arc_improves = semiring is not None and any(empty + value < empty for value in values)
        for _ in (bellman_ford if some_arc_improves else dijkstra)([source], leaving, labels, parents):
            pass
        return labels, parents


class WalkRanking:
    """The walks from `source`, which are found as they are asked for and then kept.

    Each walk has a number, and the number of the best walk to a vertex is that vertex. A walk is the walk
    `before` it and one more arc. The walk `following` it is the next best to the same vertex.
    """

    def __init__(self, graph: WalkGraph, source: int, budget: Budget) -> None:
        self._graph, self._budget, self._lock = graph, budget, threading.Lock()
        self.lengths, self._last_arcs = graph.tree(source)
        self._is_reached = self._last_arcs != _NONE
        self._before = np.full(graph.size, _NONE, np.int64)
        self._before[self._is_reached] = graph.entering.heads[self._last_arcs[self._is_reached]]
        self._is_reached[source] = True
        self._following = np.full(graph.size, _UNKNOWN, np.int64)
        # For each arc, the walk that it offers to extend and the length of the extension.
        self._offers = np.empty(len(graph.heads), np.int64)
        self._offered = Lengths(*(_extended(words[:0], len(graph.heads)) for words in graph.lengths))
        self._count = np.array([graph.size], np.int64)

    def best(self, targets: Array, k: int) -> tuple[Array, Array]:
        """Return a run of the `k` best walks for each of the distinct `targets`, and the runs' starts."""
        graph, starts, done = self._graph, np.zeros(len(targets) + 1, np.int64), 0
        loop, stack = (graph.compiler or interpreted)(_list_best_walks), np.empty(graph.size, np.int64)
        listed, targets = np.empty(0, np.int64), targets.astype(np.int64)
        with self._lock:
            wanted = graph.size + len(targets) * min(k - 1, _FIRST_RANKS)
            while done < len(targets):
                self._reserve(wanted)
                listed = _extended(listed, len(self._before))
                arcs = *graph.entering[:2], graph.heads, *graph.lengths, self._offers, *self._offered
                walks = *self.lengths, self._before, self._last_arcs, self._following, self._count
                request = targets, self._is_reached, min(k, _MOST_WALKS), done
                done = loop(*request, *arcs, *walks, stack, listed, starts)
                wanted = 2 * len(self._before)
        return listed[: starts[-1]], starts

    def to(self, target: int, k: int) -> list[tuple[Any, Array]]:
        """Return the length and the arcs, numbered as they were given, of the `k` best walks to `target`."""
        walks, _ = self.best(np.array([target]), k)
        graph, backwards, found, used = self._graph, np.empty(len(self._before), np.int64), [], 0
        trace_back = (graph.compiler or interpreted)(_trace_back)
        for walk, length in zip(walks.tolist(), self.lengths.take(walks).at(0, len(walks)), strict=True):
            count = trace_back(walk, self._before, self._last_arcs, backwards)
            found.append((length, graph.entering.edges[backwards[:count][::-1]]))
            used += _BYTES_PER_LISTED_ARC * count
            self._budget.check(used)
        return found

    def _reserve(self, capacity: int) -> None:
        if capacity > len(self._before):
            objects_size = _BYTES_PER_OBJECT if self._graph.compiler is None else 0
            self._budget.check(capacity * (_BYTES_PER_WALK + objects_size))
            self.lengths = Lengths(*(_extended(words, capacity) for words in self.lengths))
            self._last_arcs = _extended(self._last_arcs, capacity)
            self._following = _extended(self._following, capacity)
            self._before = _extended(self._before, capacity)


def _extended(items: Any, length: int) -> Any:
    """Return a copy of a list or an array with room for `length` items."""
    if isinstance(items, list):
        return items + [None] * (length - len(items))
    longer = np.empty(length, items.dtype)
    longer[: len(items)] = items
    return longer


def _list_best_walks(
    targets: Array,
    is_reached: Array,
    k: int,
    first: int,
    entering: Array,
    tails: Array,
    heads: Array,
    arc_high: Array,
    arc_low: Array,
    offers: Array,
    offered_high: Array,
    offered_low: Array,
    high: Array,
    low: Array,
    before: Array,
    last_arcs: Array,
    following: Array,
    count: Array,
    stack: Array,
    listed: Array,
    starts: Array,
) -> int:
    """List the walks to the targets from `first` on. Return how many were done when the room ran out."""
    for position in range(first, len(targets)):
        end = starts[position]
        walk = targets[position] if is_reached[targets[position]] else _NONE
        while walk != _NONE:
            listed[end] = walk
            end += 1
            if end - starts[position] == k:
                break
            # A walk's successor needs that of the walk before it. Each of these walks is the latest to its
            # vertex, so the stack holds no vertex twice.
            depth, prefix = 0, walk
            while prefix != _NONE and following[prefix] == _UNKNOWN:
                stack[depth] = prefix
                depth, prefix = depth + 1, before[prefix]
            if count[0] + depth > len(before):
                return position
            for level in range(depth - 1, -1, -1):
                latest = stack[level]
                taken, is_first = last_arcs[latest], latest < len(is_reached)
                vertex = latest if is_first else heads[taken]
                start, stop = entering[vertex], entering[vertex + 1]
                # All arcs make their offers for the second walk. Later, only the arc that was taken does.
                for arc in range(start if is_first else taken, stop if is_first else taken + 1):
                    if arc == taken:
                        offer = offers[arc] = following[before[latest]]
                    else:
                        offer = offers[arc] = tails[arc] if is_reached[tails[arc]] else _NONE
                    if offer != _NONE:
                        offered_high[arc] = high[offer] + arc_high[arc]
                        offered_low[arc] = low[offer] + arc_low[arc]
                        if offered_low[arc] >= _WORD:  # `plus` would add a carry of 0 to a semiring's element
                            offered_high[arc] += 1
                            offered_low[arc] -= _WORD
                best, best_high, best_low = _NONE, high[latest], low[latest]
                for arc in range(start, stop):
                    if offers[arc] != _NONE and (
                        best == _NONE
                        or offered_high[arc] < best_high
                        or (offered_low[arc] < best_low and offered_high[arc] == best_high)
                    ):
                        best, best_high, best_low = arc, offered_high[arc], offered_low[arc]
                new = _NONE
                if best != _NONE:
                    new = count[0]
                    count[0] += 1
                    high[new], low[new] = best_high, best_low
                    before[new], last_arcs[new], following[new] = offers[best], best, _UNKNOWN
                following[latest] = new
            walk = following[walk]
        starts[position + 1] = end
    return len(targets)


def _trace_back(walk: int, before: Array, last_arcs: Array, backwards: Array) -> int:
    count = 0
    while before[walk] != _NONE:
        backwards[count] = last_arcs[walk]
        count, walk = count + 1, before[walk]
    return count


def _dijkstra_in_words(
    source: int,
    starts: Array,
    heads: Array,
    arcs: Array,
    arc_high: Array,
    arc_low: Array,
    high: Array,
    low: Array,
    last_arcs: Array,
    heap: Array,
) -> None:
    """The compiled form of `dijkstra`, with its order of ties. `heap` has room for a label for each arc."""
    sift_up(heap, 0, (0, 0, source))
    waiting = 1
    while waiting:
        waiting -= 1
        label = pop_least(heap, waiting)
        length, tail = label[:2], label[2]
        if length != (high[tail], low[tail]):  # a better path has been found since
            continue
        for position in range(starts[tail], starts[tail + 1]):
            head, arc = heads[position], arcs[position]
            offer = plus(length, (arc_high[arc], arc_low[arc]))
            if offer < (high[head], low[head]):
                (high[head], low[head]), last_arcs[head] = offer, arc
                sift_up(heap, waiting, (offer[0], offer[1], head))
                waiting += 1
