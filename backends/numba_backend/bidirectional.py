"""The compiled search between pairs of vertices. `sweeps/bidirectional.py` explains the method.

A side gives each vertex that it labels the next *slot*, from 1 up, and keeps all else by slot. So only one
array is read at random, and the next search resets only the entries that this one set. The tight arcs into a
slot form a linked list.

Paths are counted in floats. The shares of a pair whose count overflows there are left to the reference.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.threads import stop_if_abandoned
from semiring.backends.numba_backend.jit import compiled_loop, inlined, kernel
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.bidirectional import NO_PATH, STEPS_PER_VERTEX, BidirectionalSearch, Scored
from semiring.backends.sweeps.interface import EdgeList

_FAR = 2**61
"""More than the sum of any two labels, in a graph that `fits_words`. Twice this still fits a word."""
_STEPS_IN_A_PIECE = 1 << 22  # Ctrl-C waits for a piece

# The entries of a side's `tally`: the numbers of slots, of expanded slots, of links and of entries in the
# heap, the steps that expanding the queue would take, and the steps so far.
_LABELLED, _EXPANDED, _LINKS, _IN_HEAP, _QUEUED, _STEPS = range(6)

_Flag = Literal[True] | None
"""Numba does not compile a branch that an argument of `None` rules out."""


class _Side(NamedTuple):
    """The arcs that one side follows, and its scratch arrays. There are no `lengths` if all are 1."""

    starts: Array
    heads: Array
    edges: Array
    lengths: Array
    tally: Array
    slots: Array  # by vertex, with 0 for none
    vertices: Array  # this and the next four go by slot
    distances: Array
    counts: Array
    last_links: Array
    flows: Array  # the share of the shortest paths that pass, which is 0 between searches
    order: Array  # the slots that are expanded, in turn
    link_tails: Array  # for each tight arc, the slot that it leaves, the arc, and the link before it or 0
    link_arcs: Array
    earlier_links: Array
    heap_keys: Array  # a binary heap, which keeps the outdated labels until they come to the top
    heap_slots: Array

    @staticmethod
    def along(starts: Array, heads: Array, edges: Array, lengths: Array) -> "_Side":
        """Make the scratch arrays. The system provides memory only for the parts that get used."""
        slots, links, heap = len(starts), len(heads) + 1, len(lengths) + 2
        by_slot = (
            np.zeros(slots, dtype)
            for dtype in (np.uint32, np.uint32, np.int64, float, np.uint32, float, np.uint32)
        )
        by_link = (np.empty(links, np.uint32) for _ in range(3))
        in_heap = np.empty(heap, np.int64), np.empty(heap, np.uint32)
        return _Side._make(
            [starts, heads, edges, lengths, np.zeros(6, np.int64), *by_slot, *by_link, *in_heap]
        )


class _Scratch(NamedTuple):
    """What one thread works in: the sides, the meeting vertices, and the edges of the paths of a pair."""

    forward: _Side
    backward: _Side
    meeting: Array
    paths: Array


class CompiledSearch(BidirectionalSearch):
    """A thread borrows its scratch arrays from `_spare`, so they outlive the threads of one call."""

    backend = "numba"
    concurrent = True

    def __init__(self, graph: EdgeList) -> None:
        super().__init__(graph)
        self._spare: list[_Scratch] = []
        self._weighted: _Flag = None if graph.lengths is None else True
        forward = self._rows(graph.tails, graph.heads)
        self._both_rows = forward, self._rows(graph.heads, graph.tails) if graph.directed else forward

    def distance(self, source: int, target: int) -> int:
        scratch = self._borrow()
        distance, _ = _route(scratch, self._weighted, int(source), int(target), False)
        self._spare.append(scratch)
        return distance

    def distances_and_steps(self, sources: Array, targets: Array) -> tuple[Array, int]:
        sources, targets = np.array(sources, np.int64), np.array(targets, np.int64)
        scratch, distances, done, steps = self._borrow(), np.empty(len(sources), np.int64), 0, 0
        while done < len(sources):
            stop_if_abandoned()
            done, taken = _distances(scratch, self._weighted, sources, targets, done, distances)
            steps += taken
        self._spare.append(scratch)
        return distances, steps

    def path(self, source: int, target: int) -> Array | None:
        scratch = self._borrow()
        distance, hops = _route(scratch, self._weighted, int(source), int(target), True)
        edges = None if distance == NO_PATH else scratch.paths[:hops].astype(np.int64)
        self._spare.append(scratch)
        return edges

    def tight_edges(self, source: int, target: int) -> Array:
        scratch = self._borrow()
        count = _tight_edges(scratch, self._weighted, int(source), int(target))
        edges = scratch.paths[:count].astype(np.int64)
        self._spare.append(scratch)
        return edges

    def shares(self, sources: Array, targets: Array, scored: Scored) -> Array:
        sources, targets = np.array(sources, np.int64), np.array(targets, np.int64)
        scores = np.zeros(len(self.graph.tails) if scored == "edges" else self.graph.size)
        scratch, done = self._borrow(), 0
        while done < len(sources):
            stop_if_abandoned()
            done, overflows = _shares(
                scratch,
                self._weighted,
                sources,
                targets,
                done,
                scored == "edges",
                scored == "vertices",
                scores,
            )
            if overflows:
                self._add_shares(int(sources[done - 1]), int(targets[done - 1]), scored, scores)
        self._spare.append(scratch)
        return scores

    def _rows(self, tails: Array, heads: Array) -> tuple[Array, Array, Array, Array]:
        """Indices without a sign spare the kernels a test for negative ones."""
        graph = self.graph
        starts, heads, edges = Csr.from_edges(graph.size, tails, heads, not graph.directed, compiled_loop)
        lengths = np.empty(0, np.int64) if graph.lengths is None else graph.lengths.astype(np.int64)[edges]
        return starts.astype(np.uint32), heads.view(np.uint32), edges.view(np.uint32), lengths

    def _borrow(self) -> _Scratch:
        try:
            return self._spare.pop()
        except IndexError:
            size, (forward, backward) = self.graph.size, self._both_rows
            meeting, paths = np.empty(size, np.uint32), np.empty(len(self.graph.tails), np.uint32)
            return _Scratch(_Side.along(*forward), _Side.along(*backward), meeting, paths)


@kernel
def _route(scratch: _Scratch, weighted: _Flag, source: int, target: int, with_path: bool) -> tuple[int, int]:
    """Return the distance, and the number of edges that were put in `paths`."""
    distance, _, meetings = _search(scratch, weighted, source, target)
    return distance, _write_path(scratch, meetings) if with_path and meetings else 0


@kernel
def _distances(
    scratch: _Scratch, weighted: _Flag, sources: Array, targets: Array, pair: int, distances: Array
) -> tuple[int, int]:
    """Answer a piece of the pairs, from `pair` on. Return the first that is left, and the steps taken."""
    steps = 0
    while pair < len(sources) and steps < _STEPS_IN_A_PIECE:
        distances[pair], _, _ = _search(scratch, weighted, sources[pair], targets[pair])
        steps += scratch.forward.tally[_STEPS] + scratch.backward.tally[_STEPS]
        pair += 1
    return pair, steps


@kernel
def _tight_edges(scratch: _Scratch, weighted: _Flag, source: int, target: int) -> int:
    """Put the edges of all the shortest paths in `paths`, and return their number.

    The `flows` mark the slots on those paths, and `order` lists them.
    """
    _, _, meetings = _search(scratch, weighted, source, target)
    count = 0
    for side in scratch.forward, scratch.backward:
        for turn in range(meetings):
            slot = side.order[turn] = side.slots[scratch.meeting[turn]]
            side.flows[slot] = 1
        turn, marked = 0, meetings
        while turn < marked:
            link, turn = side.last_links[side.order[turn]], turn + 1
            while link:
                tail, scratch.paths[count] = side.link_tails[link], side.edges[side.link_arcs[link]]
                count, link = count + 1, side.earlier_links[link]
                if not side.flows[tail]:
                    side.flows[tail], side.order[marked], marked = 1, tail, marked + 1
        for slot in side.order[:marked]:
            side.flows[slot] = 0
    return count


@kernel
def _shares(
    scratch: _Scratch,
    weighted: _Flag,
    sources: Array,
    targets: Array,
    pair: int,
    by_edge: bool,
    with_ends: bool,
    scores: Array,
) -> tuple[int, bool]:
    """Score a piece of the pairs. Return the first that is left, and whether the one before it overflowed."""
    forward, backward, steps = scratch.forward, scratch.backward, 0
    while pair < len(sources) and steps < _STEPS_IN_A_PIECE:
        source, target = sources[pair], targets[pair]
        _, count, meetings = _search(scratch, weighted, source, target)
        steps += forward.tally[_STEPS] + backward.tally[_STEPS]
        pair += 1
        if count == math.inf:
            return pair, True
        for vertex in scratch.meeting[:meetings]:
            here, there = forward.slots[vertex], backward.slots[vertex]
            share = forward.counts[here] * backward.counts[there] / count
            forward.flows[here] = backward.flows[there] = share
            if not by_edge and (with_ends or (vertex != source and vertex != target)):
                scores[vertex] += share
        if meetings:
            for side in forward, backward:
                _pass_flows_back(side, scratch.meeting[:meetings], by_edge, with_ends, scores)
    return pair, False


@inlined
def _search(scratch: _Scratch, weighted: _Flag, source: int, target: int) -> tuple[int, float, int]:
    """Return the distance, the number of shortest paths and the number of meeting vertices."""
    forward, backward = scratch.forward, scratch.backward
    _start(forward, source)
    _start(backward, target)
    shortest = 0 if source == target else _FAR
    while _radius(forward) + _radius(backward) < shortest:
        is_forward = forward.tally[_QUEUED] <= backward.tally[_QUEUED]
        side, other = (forward, backward) if is_forward else (backward, forward)
        if weighted is None:
            shortest = _expand_by_hops(side, other)
        else:
            shortest = _expand_by_lengths(side, other, shortest)
    if shortest == _FAR:
        return NO_PATH, 0.0, 0
    # The vertices that both sides have labelled are listed by the side that has fewer.
    side, other = (
        (forward, backward) if forward.tally[_LABELLED] < backward.tally[_LABELLED] else (backward, forward)
    )
    count, meetings, radius = 0.0, 0, _radius(forward)
    for vertex in side.vertices[1 : side.tally[_LABELLED] + 1]:
        if other.slots[vertex]:
            here, there = forward.slots[vertex], backward.slots[vertex]
            if radius <= forward.distances[here] == shortest - backward.distances[there]:
                count += forward.counts[here] * backward.counts[there]
                scratch.meeting[meetings] = vertex
                meetings += 1
    return shortest, count, meetings


@inlined
def _start(side: _Side, end: int) -> None:
    tally = side.tally
    for vertex in side.vertices[1 : tally[_LABELLED] + 1]:
        side.slots[vertex] = 0
    tally[_LABELLED], tally[_EXPANDED], tally[_LINKS], tally[_IN_HEAP], tally[_STEPS] = 1, 0, 0, 1, 0
    tally[_QUEUED] = _steps_at(side, end)
    side.slots[end], side.vertices[1], side.distances[1], side.counts[1], side.last_links[1] = 1, end, 0, 1, 0
    side.heap_keys[0], side.heap_slots[0] = 0, 1


@inlined
def _steps_at(side: _Side, vertex: int) -> int:
    return STEPS_PER_VERTEX + np.int64(side.starts[vertex + 1]) - np.int64(side.starts[vertex])  # type: ignore[return-value]


@inlined
def _radius(side: _Side) -> int:
    if side.tally[_EXPANDED] == side.tally[_LABELLED]:
        return _FAR
    return side.heap_keys[0] if len(side.lengths) else side.distances[side.tally[_LABELLED]]  # type: ignore[no-any-return]


@inlined
def _link(side: _Side, link: int, tail: int, arc: int, slot: int) -> None:
    """Record that `arc`, from the slot `tail` to `slot`, is tight."""
    side.link_tails[link], side.link_arcs[link], side.earlier_links[link] = tail, arc, side.last_links[slot]
    side.last_links[slot] = link
    side.counts[slot] += side.counts[tail]


@inlined
def _expand_by_hops(side: _Side, other: _Side) -> int:
    """Expand the whole queue, which is one level. Return the distance if it reaches the other side.

    The last level is mostly the largest, and only its arcs to the other side matter. So a pass that writes
    nothing first looks for such an arc.
    """
    tally, starts, heads = side.tally, side.starts, side.heads
    first, end, links = tally[_EXPANDED] + 1, tally[_LABELLED] + 1, tally[_LINKS]
    touching = _first_touching(side, other, first, end)
    is_last, labelled, distance = touching < end, end - 1, side.distances[first] + 1
    for tail in range(touching if is_last else first, end):
        vertex = side.vertices[tail]
        for arc in range(starts[vertex], starts[vertex + 1]):
            head = heads[arc]
            if is_last and not other.slots[head]:
                continue
            slot = int(side.slots[head])
            if not slot:
                slot = labelled = labelled + 1
                side.slots[head], side.vertices[slot], side.distances[slot] = slot, head, distance
                side.counts[slot], side.last_links[slot] = 0, 0
            if slot >= end:
                links += 1
                _link(side, links, tail, arc, slot)
    queued = 0
    for vertex in side.vertices[end : labelled + 1]:
        queued += _steps_at(side, vertex)
    for slot in range(first, end):
        side.order[slot - 1] = slot
    tally[_STEPS] += tally[_QUEUED]
    tally[_LABELLED], tally[_EXPANDED], tally[_LINKS], tally[_QUEUED] = labelled, end - 1, links, queued
    return distance + _radius(other) if is_last else _FAR


@inlined
def _first_touching(side: _Side, other: _Side, first: int, end: int) -> int:
    """Return the first slot from `first` on with an arc to a vertex of the other side, or else `end`."""
    for tail in range(first, end):
        vertex = side.vertices[tail]
        for head in side.heads[side.starts[vertex] : side.starts[vertex + 1]]:
            if other.slots[head]:
                return tail
    return end


@inlined
def _expand_by_lengths(side: _Side, other: _Side, shortest: int) -> int:
    """Expand the vertices at the radius. Return the length of the shortest path seen so far."""
    tally, radius = side.tally, side.heap_keys[0]
    while _radius(side) == radius:
        tail = side.order[tally[_EXPANDED]] = side.heap_slots[0]
        vertex = side.vertices[tail]
        tally[_EXPANDED] += 1
        tally[_QUEUED] -= _steps_at(side, vertex)
        tally[_STEPS] += _steps_at(side, vertex)
        for arc in range(side.starts[vertex], side.starts[vertex + 1]):
            head, distance = side.heads[arc], radius + side.lengths[arc]
            slot = int(side.slots[head])
            if not slot:
                slot = tally[_LABELLED] = tally[_LABELLED] + 1
                side.slots[head], side.vertices[slot], side.distances[slot] = slot, head, _FAR
                tally[_QUEUED] += _steps_at(side, head)
            if distance < side.distances[slot]:
                side.distances[slot], side.counts[slot], side.last_links[slot] = distance, 0, 0
                _sift_up(side, tally[_IN_HEAP], distance, slot)
                tally[_IN_HEAP] += 1
                if other.slots[head]:
                    shortest = min(shortest, distance + other.distances[other.slots[head]])
            if distance == side.distances[slot]:
                tally[_LINKS] += 1
                _link(side, tally[_LINKS], tail, arc, slot)
        _pop(side)  # the expanded vertex is still at the top, since all new labels are greater
        while tally[_IN_HEAP] and side.heap_keys[0] > side.distances[side.heap_slots[0]]:
            _pop(side)
    return shortest


@inlined
def _sift_up(side: _Side, place: int, key: int, slot: int) -> None:
    keys, slots = side.heap_keys, side.heap_slots
    while place and key < keys[(place - 1) >> 1]:
        keys[place], slots[place] = keys[(place - 1) >> 1], slots[(place - 1) >> 1]
        place = (place - 1) >> 1
    keys[place], slots[place] = key, slot


@inlined
def _pop(side: _Side) -> None:
    """The hole at the top sinks to a leaf, and the last entry rises from there."""
    keys, slots, hole = side.heap_keys, side.heap_slots, 0
    last = side.tally[_IN_HEAP] = side.tally[_IN_HEAP] - 1
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        child += (keys[child + 1] < keys[child]) & (child + 1 < last)
        keys[hole], slots[hole], hole = keys[child], slots[child], child
    _sift_up(side, hole, keys[last], slots[last])


@inlined
def _pass_flows_back(side: _Side, meeting: Array, by_edge: bool, with_end: bool, scores: Array) -> None:
    """Share the flow of each vertex among its tight arcs, from the `meeting` vertices back to slot 1."""
    turns, radius = side.tally[_EXPANDED], _radius(side)
    for vertex in meeting:
        if side.distances[side.slots[vertex]] >= radius:
            side.order[turns] = side.slots[vertex]
            turns += 1
    for turn in range(turns - 1, -1, -1):
        slot = side.order[turn]
        if side.flows[slot]:
            flow, side.flows[slot], link = side.flows[slot], 0, side.last_links[slot]
            while link:
                tail = side.link_tails[link]
                share = flow * (side.counts[tail] / side.counts[slot])
                side.flows[tail] += share
                if by_edge:
                    scores[side.edges[side.link_arcs[link]]] += share
                elif with_end or tail != 1:
                    scores[side.vertices[tail]] += share
                link = side.earlier_links[link]


@inlined
def _write_path(scratch: _Scratch, meetings: int) -> int:
    """Put the edges of one shortest path in `paths`, and return their number."""
    vertex, paths = scratch.meeting[0], scratch.paths
    for other in scratch.meeting[:meetings]:
        vertex = min(vertex, other)
    middle = _write_edges_back(scratch.forward, vertex, paths, 0)
    for step in range(middle // 2):
        paths[step], paths[middle - 1 - step] = paths[middle - 1 - step], paths[step]
    return _write_edges_back(scratch.backward, vertex, paths, middle)


@inlined
def _write_edges_back(side: _Side, vertex: int, paths: Array, end: int) -> int:
    slot = side.slots[vertex]
    while slot != 1:
        lowest = link = side.last_links[slot]
        while link:
            if side.edges[side.link_arcs[link]] < side.edges[side.link_arcs[lowest]]:
                lowest = link
            link = side.earlier_links[link]
        paths[end], slot = side.edges[side.link_arcs[lowest]], side.link_tails[lowest]
        end += 1
    return end
