"""The shortest paths between one pair of vertices, on customized shortcuts.

Each shortest path leads up the elimination tree from the source and then down to the target. So a query
labels the ancestors of its two ends, in order and with no queue. *Unpacking* then replaces each arc by the
edges and the pairs of lower arcs that are as long.

Wherever there is a choice, one path takes the lowest vertex. That path repeats no vertex even if cycles have
length 0, because cutting a cycle out of it would give a lower choice.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.loops import Compiler, at_once, interpreted, part_of_loops
from semiring.backends.separators.customization import NO_ARC, Rows, Shortcuts, relax_arcs
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.bidirectional import NO_PATH
from semiring.backends.sweeps.double_words import Lengths, Pair, Width, length_at, plus, store

_UNDECIDED = -2
_LOW_HALF = 2**32 - 1


class _Metric(NamedTuple):
    """All that a query of distances reads. `positions` gives each vertex its place in the order."""

    positions: Array
    rows: Rows
    lengths: Lengths
    infinity: int


class _Parts(NamedTuple):
    """What the arcs are made of. The edges along an arc form a linked list, from `first_edges[arc]`."""

    lower: Array
    upper: Array
    below: Csr
    first_edges: Array
    next_edges: Array
    edge_lengths: Lengths
    choices: Array
    """What one path takes for each arc, once that is known: an edge e as ~e, or two arcs in one word."""


class _Trace(NamedTuple):
    """The scratch arrays for unpacking. The system provides memory only for the parts that get used."""

    ancestors: Array  # this and the next are indexed as the labels are
    last_arcs: Array
    stack: Array
    marks: Array  # for each arc, the latest query that has stacked it, and last the number of queries
    edges: Array


class HierarchySearch:
    """Queries in a directed graph, whose edge e has `lengths[e]` and lies along the arc `arcs[e]`.

    One object may be used by several threads at once. Each borrows its scratch arrays from a list.
    """

    def __init__(
        self, shortcuts: Shortcuts, arcs: Array, lengths: Array, width: Width, compiler: Compiler
    ) -> None:
        self.shortcuts, self.width = shortcuts, width
        self._arcs, self._edge_lengths = arcs, width.split(lengths)
        customized = shortcuts.customized(arcs, self._edge_lengths, width, compiler)
        self._metric = _Metric(shortcuts.tree.positions, shortcuts.rows, customized, width.infinity)
        self._spare_labels: list[Lengths] = []
        self._spare_traces: list[_Trace] = []
        self.use(interpreted)

    def use(self, compiler: Compiler) -> None:
        """Run the queries on this `compiler` from now on. Nothing changes if it raises for one of them."""
        compiler = self.width.compiler(compiler)
        distance, distances, trace = (at_once(compiler, loop) for loop in (_distance, _distances, _trace))
        if compiler is not interpreted and self.shortcuts.tree.size:
            labels, nobody = self._labels(), np.zeros(0, np.int64)
            distance(self._metric, labels, 0, 0)
            distances(self._metric, labels, nobody, nobody, self.width.infinite(0))
            trace(self._metric, labels, self._tables(compiler, 0), self._new_trace(), 0, 0, False, (0, 0), 0)
        self._compiler, self._distance, self._distances, self._trace = compiler, distance, distances, trace
        self.concurrent = compiler is not interpreted
        self.backend = "numba" if self.concurrent else "python"

    def distance(self, source: int, target: int) -> int:
        """Return the distance of one pair, or `NO_PATH`."""
        labels = self._labels()
        high, low = self._distance(self._metric, labels, source, target)
        self._spare_labels.append(labels)
        return NO_PATH if high == self._metric.infinity else self.width.number(high, low)

    def distances(self, sources: Array, targets: Array) -> Array:
        """Return the `distance` from each of the `sources` to the target at the same position."""
        labels, found = self._labels(), self.width.infinite(len(sources))
        self._distances(self._metric, labels, np.array(sources, np.int64), np.array(targets, np.int64), found)
        self._spare_labels.append(labels)
        distances = self.width.joined(*found)
        distances[distances > self.width.longest] = NO_PATH
        return distances

    def path(self, source: int, target: int) -> Array | None:
        """Return the edges of one shortest path in order, or `None` if there is none."""
        return self._edges(source, target, False, (0, 0), 0)

    def tight_edges(self, source: int, target: int, margin: int, most_steps: int) -> Array | None:
        """Return the edges of all the shortest paths of one pair. Without a path there are none.

        Return `None` if that takes more than `most_steps`, or if some other path may be longer by at most
        the `margin`. Such a path loses a comparison by no more than that, at an arc that is unpacked.
        """
        if margin > self.width.longest:
            return None
        return self._edges(source, target, True, self.width.pair(margin), most_steps)

    def _edges(self, source: int, target: int, every: bool, margin: Pair, steps: int) -> Array | None:
        labels = self._labels()
        try:
            trace = self._spare_traces.pop()
        except IndexError:
            trace = self._new_trace()
        count = self._trace(self._metric, labels, self._parts, trace, source, target, every, margin, steps)
        edges = None if count < 0 else trace.edges[:count].copy()
        self._spare_labels.append(labels)
        self._spare_traces.append(trace)
        return edges

    def _labels(self) -> Lengths:
        try:
            return self._spare_labels.pop()
        except IndexError:
            return self.width.infinite(2 * self.shortcuts.tree.height)

    def _new_trace(self) -> _Trace:
        tree = self.shortcuts.tree
        ancestors, last_arcs = (np.empty(2 * tree.height, np.int64) for _ in range(2))
        stack, marks = np.empty(2 * tree.fill + 1, np.int64), np.zeros(2 * tree.fill + 1, np.int64)
        return _Trace(ancestors, last_arcs, stack, marks, np.empty(len(self._arcs), np.int64))

    @cached_property
    def _parts(self) -> _Parts:
        return self._tables(self._compiler, len(self._arcs))

    def _tables(self, compiler: Compiler, edges: int) -> _Parts:
        """Return the parts of the arcs, as far as the graph's first so many `edges` go."""
        filled = self.shortcuts.filled
        first_edges = np.full(2 * filled.tree.fill if edges else 0, NO_ARC, np.int32)
        next_edges = np.empty(edges, np.int32)
        compiler(_link_edges)(self._arcs, first_edges, next_edges)
        below, choices = self.shortcuts.below, np.zeros(len(first_edges), np.int64)
        return _Parts(filled.lower, filled.upper, below, first_edges, next_edges, self._edge_lengths, choices)


def _link_edges(arcs: Array, first_edges: Array, next_edges: Array) -> None:
    for edge in range(len(next_edges) - 1, -1, -1):
        if arcs[edge] != NO_ARC:
            next_edges[edge], first_edges[arcs[edge]] = first_edges[arcs[edge]], edge


def _distance(metric: _Metric, labels: Lengths, source: int, target: int) -> Pair:
    return _label_ancestors(metric, labels, source, target, (0, 0))


def _distances(metric: _Metric, labels: Lengths, sources: Array, targets: Array, found: Lengths) -> None:
    for pair in range(len(sources)):
        store(*found, pair, _label_ancestors(metric, labels, sources[pair], targets[pair], (0, 0)))


@part_of_loops
def _label_ancestors(metric: _Metric, labels: Lengths, source: int, target: int, margin: Pair) -> Pair:
    """Return the distance. The first half of the `labels` is for the source, and the second for the target.

    A label is exact if it is at most the distance plus the `margin`.
    """
    positions, (starts, upper_levels, levels, parents), lengths, infinity = metric
    size, fill, height = len(parents), len(upper_levels), len(labels[0]) // 2
    ascent, descent = positions[source], positions[target]
    for first, end in (levels[ascent], height), (height + levels[descent], 2 * height):
        for label in range(first, end):
            store(*labels, label, (infinity, 0))
        store(*labels, first, (0, 0))
    shortest = limit = infinity, 0
    while ascent < size or descent < size:
        vertex = min(ascent, descent)
        first, end, level = starts[vertex], starts[vertex + 1], levels[vertex]
        before, after = length_at(*labels, level), length_at(*labels, height + level)
        if ascent == descent and plus(before, after) < shortest:
            shortest = plus(before, after)
            limit = plus(plus(shortest, margin), _least(labels[1]))
        if ascent == vertex:
            ascent = parents[vertex]
            if before < limit:
                relax_arcs(labels, 0, upper_levels, lengths, first, end, 0, before)
        if descent == vertex:
            descent = parents[vertex]
            if after < limit:
                relax_arcs(labels, height, upper_levels, lengths, first, end, fill, after)
    return shortest


@part_of_loops
def _least(lows: Any) -> Pair:
    """Return the length 1."""
    if lows is None:
        return 1, 0
    return 0, 1


def _trace(
    metric: _Metric,
    labels: Lengths,
    parts: _Parts,
    trace: _Trace,
    source: int,
    target: int,
    every: bool,
    margin: Pair,
    steps: int,
) -> int:
    """List the edges of one shortest path or of `every` one, and return their number or a negative code."""
    shortest = _label_ancestors(metric, labels, source, target, margin)
    if shortest[0] == metric[3]:
        return 0 if every else NO_PATH
    top = _stack_tight_arcs(metric, labels, parts[0], trace, source, target, every, shortest, margin)
    return top if top < 0 else _unpack(metric[2], parts, trace, top, every, margin, steps)


@part_of_loops
def _stack_tight_arcs(
    metric: _Metric,
    labels: Lengths,
    lower: Array,
    trace: _Trace,
    source: int,
    target: int,
    every: bool,
    shortest: Pair,
    margin: Pair,
) -> int:
    """Put the arcs of `every` shortest up-down path on the stack, or those of one with its first on top.

    `last_arcs` gets the lowest tight arc into each ancestor that lies on such a path.
    """
    positions, (starts, upper_levels, levels, parents), lengths, _ = metric
    ancestors, last_arcs, stack = trace[0], trace[1], trace[2]
    fill, height = len(upper_levels), len(ancestors) // 2
    ends = positions[source], positions[target]
    for side in range(2):
        vertex = ends[side]
        for label in range(side * height + levels[vertex], (side + 1) * height):
            ancestors[label], last_arcs[label], vertex = vertex, _UNDECIDED, parents[vertex]
    peak = top = 0
    for level in range(height - 1, max(levels[ends[0]], levels[ends[1]]) - 1, -1):
        total = plus(length_at(*labels, level), length_at(*labels, height + level))
        if ancestors[level] == ancestors[height + level] and total <= plus(shortest, margin):
            if total != shortest:
                return _UNDECIDED
            last_arcs[level] = last_arcs[height + level] = NO_ARC
            peak = level
    for side in range(2):
        shift = side * height
        for label in range(shift + height - 1, shift + levels[ends[side]] - 1, -1):
            vertex, base = ancestors[label], length_at(*labels, label)
            if base > plus(shortest, margin):
                continue
            for edge in range(starts[vertex], starts[vertex + 1]):
                above, arc = shift + upper_levels[edge], side * fill + edge
                if last_arcs[above] != _UNDECIDED:
                    offer, best = plus(base, length_at(*lengths, arc)), length_at(*labels, above)
                    if offer == best:
                        last_arcs[above], last_arcs[label], stack[top] = arc, NO_ARC, arc
                        top += 1
                    elif offer <= plus(best, margin):
                        return _UNDECIDED
    if every:
        return top
    top = 0
    for side in range(1, -1, -1):
        level = peak
        while level != levels[ends[side]]:
            stack[top] = arc = last_arcs[side * height + level]
            top, level = top + 1, levels[lower[arc - side * fill]]
        if side:  # the arcs down to the target were found from the first to the last
            for at in range(top // 2):
                stack[at], stack[top - 1 - at] = stack[top - 1 - at], stack[at]
    return top


@part_of_loops
def _unpack(
    lengths: Lengths, parts: _Parts, trace: _Trace, top: int, every: bool, margin: Pair, steps: int
) -> int:
    """Turn the arcs on the stack into edges, and return the number of those.

    Threads may write the `choices` at once, since they all write the same.
    """
    lower, upper, (below_starts, middles, below_edges), first_edges, next_edges, edge_lengths, choices = parts
    stack, marks, edges = trace[2], trace[3], trace[4]
    fill, count = len(lower), 0
    upwards, downwards = 0, fill
    query = marks[2 * fill] = marks[2 * fill] + 1
    for at in range(top if every else 0):
        marks[stack[at]] = query
    while top:
        top -= 1
        arc, is_done = stack[top], False
        choice = 0 if every else choices[arc]
        while choice > 0:
            stack[top], top, arc = choice & _LOW_HALF, top + 1, choice >> 32
            choice = choices[arc]
        if choice:
            edges[count], count = ~choice, count + 1
            continue
        length = length_at(*lengths, arc)
        edge, limit = first_edges[arc], plus(length, margin)
        while edge != NO_ARC and not is_done:
            if length_at(*edge_lengths, edge) <= limit:
                if length_at(*edge_lengths, edge) != length:
                    return _UNDECIDED
                edges[count], count, is_done = edge, count + 1, not every
                if is_done:
                    choices[arc] = ~edge
            edge = next_edges[edge]
        if is_done:
            continue
        tail, head = (lower[arc], upper[arc]) if arc < fill else (upper[arc - fill], lower[arc - fill])
        left, left_end = below_starts[tail], below_starts[tail + 1]
        right, right_end = below_starts[head], below_starts[head + 1]
        steps -= left_end - left + right_end - right
        if every and steps < 0:
            return _UNDECIDED
        while left < left_end and right < right_end and not is_done:
            from_tail, to_head = middles[left], middles[right]
            if from_tail == to_head:
                down, up = downwards + below_edges[left], upwards + below_edges[right]
                offer = plus(length_at(*lengths, down), length_at(*lengths, up))
                if offer <= limit:
                    if offer != length:
                        return _UNDECIDED
                    if not every:
                        choices[arc] = down << 32 | up
                    for half in up, down:
                        if not every:
                            stack[top], top, is_done = half, top + 1, True
                        elif marks[half] != query:
                            stack[top], top, marks[half] = half, top + 1, query
            left, right = left + (from_tail <= to_head), right + (to_head <= from_tail)
    return count
