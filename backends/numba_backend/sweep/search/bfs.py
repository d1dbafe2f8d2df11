"""Searches for graphs whose edges all have length 1: a mask of sources for each vertex and level."""

from typing import Any

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import blend, load, repeat, store
from semiring.backends.numba_backend.codegen.simd_masks import compress
from semiring.backends.numba_backend.compiler.deferred import cgutils, ir
from semiring.backends.numba_backend.jit import inlined, intrinsic, kernel
from semiring.backends.numba_backend.sweep.schedule import OVERFLOW, Schedule
from semiring.backends.numba_backend.sweep.search.limits import Goals

_ONE = np.uint64(1)
WIDTH = 8
"""How many arcs `keep_unseen` reads, and how many steps it writes. Both arrays need that much slack."""
_CROWDED = 16


@inlined
def _step_forward(starts: Array, heads: Array, seen: Array, schedule: Schedule, event: int) -> None:
    """Record the arcs that take some of an event's lanes to a vertex that they have not seen."""
    vertex, lanes, steps = schedule.vertices[event], schedule.lanes[event], schedule.first_step[event]
    arc, end = starts[vertex], starts[vertex + _ONE]
    while arc < end:
        steps = keep_unseen(heads, seen, lanes, arc, end, (schedule.arcs, schedule.carried), steps)
        arc += np.uint64(WIDTH)
    schedule.first_step[event + 1] = steps


@inlined
def _list_in_order(arriving: Array, vertices: Array, first: int) -> None:
    """A level in the order of its vertices reads their arcs and rows from one end of memory to the other."""
    count = np.uint64(first)
    for vertex in range(len(arriving)):
        vertices[count] = vertex
        count += np.uint64(arriving[vertex] != 0)


@inlined
def _first_unmet(goals: Goals, goal: int, seen: Array, everyone: int) -> int:
    """The first goal from this one on that some lane has yet to see, or the number of goals."""
    while goal < len(goals.vertices) and not goals.lanes[goal] & everyone & ~seen[goals.vertices[goal]]:
        goal += 1
    return goal


@inlined
def _gather_ends(schedule: Schedule, roots: int, events: int, ending: Array, listed: Array) -> int:
    """Merge the events of each vertex that take no step into one at the end. Return the number of events.

    Nothing waits for such an event, and an event costs the same for one lane as for all. `ending` is a row of
    zeros, and is left so.
    """
    vertices, lanes, first_step = schedule.vertices, schedule.lanes, schedule.first_step
    kept, count = np.uint64(roots), np.uint64(0)
    for event in range(np.uint64(roots), np.uint64(events)):
        vertex, arrived, end = vertices[event], lanes[event], first_step[event + _ONE]
        goes_on = first_step[event] < end
        before = ending[vertex]
        ending[vertex], listed[count] = before if goes_on else before | arrived, vertex
        count += np.uint64((before == 0) & (not goes_on))
        vertices[kept], lanes[kept], first_step[kept + _ONE] = vertex, arrived, end
        kept += np.uint64(goes_on)
    for position in range(count):
        vertex = listed[position]
        vertices[kept], lanes[kept], first_step[kept + _ONE] = vertex, ending[vertex], first_step[kept]
        ending[vertex], kept = 0, kept + _ONE
    return np.int64(kept)  # type: ignore[return-value]


@kernel
def schedule_by_levels(
    starts: Array, heads: Array, sources: Array, radius: int, goals: Goals, masks: Array, schedule: Schedule
) -> int:
    """Fill `schedule` and return its number of events. The first two rows of `masks` are zeros, and stay so.

    The search ends with the level `radius`, or with that of the last of the `goals`.
    """
    seen, arriving = masks[0, :-1], masks[1, :-1]
    vertices, lanes, first_step = schedule.vertices, schedule.lanes, schedule.first_step
    for lane in range(len(sources)):
        vertices[lane], lanes[lane] = sources[lane], 1 << lane
        seen[sources[lane]] |= 1 << lane
    level, events, full = 0, len(sources), False
    everyone, unfinished = (1 << len(sources)) - 1, len(seen)
    depth = goal = 0
    while level < events and not full and unfinished and depth < radius:
        goal = _first_unmet(goals, goal, seen, everyone)
        if goal and goal == len(goals.vertices):
            break
        next_level, depth = events, depth + 1
        for event in range(level, next_level):
            degree = starts[vertices[event] + _ONE] - starts[vertices[event]]
            full = full or int(np.int64(first_step[event] + degree)) + WIDTH > len(schedule.arcs)
            if not full:
                _step_forward(starts, heads, seen, schedule, event)
        if not full:
            for step in range(first_step[level], first_step[next_level]):
                head = heads[schedule.arcs[step]]
                vertices[np.uint64(events)] = head
                events += arriving[head] == 0
                arriving[head] |= schedule.carried[step]
            if _CROWDED * (events - next_level) > len(seen):
                _list_in_order(arriving, vertices, next_level)
            for event in range(next_level, events):
                vertex = vertices[event]
                lanes[event] = arriving[vertex]
                seen[vertex] |= arriving[vertex]
                arriving[vertex] = 0
                unfinished -= seen[vertex] == everyone
        level = next_level
    for event in range(level, events):  # with nothing left to see, the last level takes no steps
        first_step[event + 1] = first_step[level]
    for event in range(events):
        seen[vertices[event]] = 0
    return OVERFLOW if full else _gather_ends(schedule, len(sources), events, arriving, masks[2])


@inlined
def _push(starts: Array, heads: Array, frontier: Array, count: int, masks: Array, found: Array) -> int:
    unseen, present, arriving = masks[0], masks[1], masks[2]
    total = np.uint64(0)
    for position in range(count):
        vertex = frontier[position]
        lanes = present[vertex]
        for arc in range(starts[vertex], starts[vertex + _ONE]):
            head = heads[arc]
            before = arriving[head]
            after = before | (lanes & unseen[head])
            arriving[head], found[total] = after, head
            total += np.uint64((before == 0) & (after != 0))
    return np.int64(total)  # type: ignore[return-value]


@inlined
def _pull(starts: Array, tails: Array, alive: int, masks: Array, found: Array) -> int:
    unseen, present, arriving = masks[0], masks[1], masks[2]
    total = 0
    for vertex in range(len(unseen)):
        wanted = unseen[vertex] & alive
        missing, arc, end = wanted, starts[vertex], starts[vertex + 1]
        while missing and arc < end:
            missing &= ~present[tails[arc]]
            arc += _ONE
        arriving[vertex], found[total] = wanted & ~missing, vertex
        total += wanted != missing
    return total


@kernel
def count_levels(
    forward: tuple[Array, Array],
    backward: tuple[Array, Array],
    sources: Array,
    radius: int,
    masks: Array,
    lists: Array,
    out: Array,
) -> int:
    """Write each distance up to `radius` into `out`, which comes in as infinity.

    Returns the number of levels, or `OVERFLOW` if the type of `out` is too narrow.

    A level pushes from the frontier, or pulls into the unseen vertices when these have fewer arcs.
    """
    unseen, present, arriving = masks[0], masks[1], masks[2]
    frontier, found = lists[0], lists[1]
    infinity, count, unseen_arcs = out[0, 0], 0, len(forward[1])
    everyone = (1 << len(sources)) - 1
    for vertex in range(len(unseen)):
        unseen[vertex], present[vertex], arriving[vertex] = everyone, 0, 0
    for lane in range(len(sources)):
        frontier[count] = sources[lane]
        count += arriving[sources[lane]] == 0
        arriving[sources[lane]] |= 1 << lane
    for level in range(infinity):
        frontier_arcs = alive = 0
        for position in range(count):
            vertex = frontier[position]
            lanes = present[vertex] = arriving[vertex]
            store(out, vertex, blend(~lanes, load(out, vertex), level))
            unseen[vertex] &= ~lanes
            arriving[vertex], alive = 0, alive | lanes
            frontier_arcs += int(np.int64(forward[0][vertex + _ONE] - forward[0][vertex]))
            unseen_arcs -= np.int64(backward[0][vertex + _ONE] - backward[0][vertex]) * (unseen[vertex] == 0)
        if level == radius:
            return level + 1
        # Lanes left over in `present` from earlier levels are harmless: their neighbours are all seen.
        if 3 * frontier_arcs > unseen_arcs + 4 * len(unseen):
            count = _pull(backward[0], backward[1], alive, masks, found)
        else:
            count = _push(forward[0], forward[1], frontier, count, masks, found)
        if count == 0:
            return level + 1
        frontier, found = found, frontier
    return OVERFLOW


@intrinsic
def keep_unseen(_: Any, heads: Any, seen: Any, lanes: Any, arc: Any, end: Any, out: Any, at: Any) -> Any:
    """Of `WIDTH` arcs from `arc`, keep those before `end` whose heads have not `seen` all of `lanes`.

    They are written from position `at` of `out`, which is two arrays: one for the arcs, and one for the lanes
    that each carries. Returns the position after them. This is the search's inner loop, and has no branch.
    """
    word, offset_type = ir.IntType(32), ir.IntType(64)
    words = ir.VectorType(word, WIDTH)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def pointer(kind: Any, array: Any, index: Any) -> Any:
            return builder.gep(context.make_array(kind)(context, builder, array).data, [index])

        first, last, position, known = values[3], values[4], values[6], words(ir.Undefined)
        for offset in range(WIDTH):
            head = builder.load(pointer(heads, values[0], builder.add(first, offset_type(offset))))
            mask = builder.load(pointer(seen, values[1], builder.zext(head, offset_type)))
            known = builder.insert_element(known, mask, word(offset))
        start, stop = (repeat(builder, builder.trunc(bound, word), WIDTH) for bound in (first, last))
        arcs = builder.add(start, words(list(range(WIDTH))))
        carried = builder.and_(repeat(builder, values[2], WIDTH), builder.not_(known))
        kept = builder.and_(
            builder.icmp_unsigned("<", arcs, stop), builder.icmp_unsigned("!=", carried, words(None))
        )
        bits = builder.bitcast(kept, ir.IntType(WIDTH))
        for array, vector in zip(cgutils.unpack_tuple(builder, values[5]), (arcs, carried), strict=True):
            target = builder.bitcast(pointer(out.dtype, array, position), words.as_pointer())
            builder.store(compress(builder, bits, vector), target, align=4)
        return builder.add(position, builder.zext(builder.ctpop(bits), offset_type))

    return at(heads, seen, lanes, arc, end, out, at), generate
