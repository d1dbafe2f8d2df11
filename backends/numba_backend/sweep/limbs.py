"""Exact counts of any size: 32-bit limbs, least significant first, as many for each vertex as it needs."""

import numpy as np

from semiring.backends.numba_backend.caching import kernel
from semiring.backends.numba_backend.sweep.schedule import Schedule
from semiring.backends.numba_backend.vectors import blend, load, masked_bits, plus, shifted_down, store
from semiring.backends.planes import Array, objects

LIMB_BITS = 32


@kernel
def count_in_limbs(
    schedule: Schedule, events: int, roots: int, heads: Array, offsets: Array, limbs: Array
) -> None:
    """Vertex v owns the rows `offsets[v]` to `offsets[v + 1]` of `limbs`, which come in as zeros.

    Limbs add up in 64-bit words, and carry only when a vertex is settled. A vertex has fewer than 2^31 arcs
    in, so no word wraps before then.
    """
    vertices, _, first_step, arcs, carried = schedule
    for lane in range(roots):
        limbs[offsets[vertices[lane]], lane] = 1
    for event in range(events):
        first, last = offsets[vertices[event]], offsets[vertices[event] + 1]
        for row in range(first, last - 1):
            words = load(limbs, row)
            store(limbs, row + 1, plus(load(limbs, row + 1), shifted_down(words, LIMB_BITS)))
            store(limbs, row, masked_bits(words, 2**LIMB_BITS - 1))
        for step in range(first_step[event], first_step[event + 1]):
            head = heads[arcs[step]]
            target = offsets[head]
            # A count is at most that of the head, so in the lanes carried any further limbs are zero.
            for limb in range(min(last - first, offsets[head + 1] - target)):
                known = load(limbs, target + limb)
                store(
                    limbs, target + limb, blend(carried[step], plus(known, load(limbs, first + limb)), known)
                )


def to_integers(offsets: Array, limbs: Array) -> Array:
    """Python integers, with a row for each vertex and a column for each column of `limbs`."""
    counts = np.diff(offsets)
    integers = np.zeros((len(counts), limbs.shape[1]), dtype=object)
    for count in set(counts.tolist()) - {0}:
        vertices = np.flatnonzero(counts == count)
        rows = offsets[vertices, None] + np.arange(count - 1, -1, -1)
        big_endian = np.ascontiguousarray(limbs[rows].transpose(0, 2, 1), dtype=">u4")
        strings = big_endian.view(f"V{4 * count}").ravel().tolist()
        integers[vertices] = objects(map(int.from_bytes, strings)).reshape(len(vertices), -1)
    return integers
