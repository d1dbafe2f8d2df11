"""Exact counts of any size: 32-bit limbs, least significant first, as many for each vertex as it needs."""

from typing import Any

import numpy as np

from semiring.backends.arrays import Array, objects
from semiring.backends.numba_backend.codegen.simd import (
    blend,
    joined_bits,
    load,
    masked_bits,
    minus,
    most,
    plus,
    store,
    where_less,
)
from semiring.backends.numba_backend.jit import kernel
from semiring.backends.numba_backend.sweep.accumulate.wide_floats import RADIX_BITS
from semiring.backends.numba_backend.sweep.schedule import Plan

LIMB_BITS = 32
_MARGIN = 1.001
"""Far more than 2^32 additions of floats can be off by."""


@kernel
def allot_limbs(mantissas: Array, exponents: Any, offsets: Array) -> None:
    """Give each vertex enough limbs for its largest count, known as a plain or wide float."""
    offsets[0] = 0
    for vertex in range(len(mantissas)):
        largest, count = most(load(mantissas, vertex)) * _MARGIN, 0
        if exponents is not None:
            count = int(max(most(load(exponents, vertex)), 0.0)) * (RADIX_BITS // LIMB_BITS)
        while largest >= 1:
            largest, count = largest * 2.0**-LIMB_BITS, count + 1
        offsets[vertex + 1] = offsets[vertex] + count


@kernel
def count_in_limbs(plan: Plan, offsets: Array, limbs: Array) -> None:
    """Count the paths of a plan. Vertex v owns the rows `offsets[v]` to `offsets[v + 1]` of `limbs`.

    A limb has wrapped, and so carries, exactly if it is less than what was added to it.
    """
    (vertices, _, first_step, arcs, carried), events, roots, heads = plan
    zeros, ones = blend(0, load(limbs, 0), 0), blend(0, load(limbs, 0), 1)
    for row in range(len(limbs)):
        store(limbs, row, zeros)
    for lane in range(roots):
        limbs[offsets[vertices[lane]], lane] = 1
    for event in range(events):
        first, last = offsets[vertices[event]], offsets[vertices[event] + 1]
        for step in range(first_step[event], first_step[event + 1]):
            head, carry = heads[arcs[step]], zeros
            lanes = blend(carried[step], minus(zeros, ones), 0)
            # A count is at most that of the head, so in the lanes carried any further limbs are zero.
            for row in range(offsets[head], offsets[head + 1]):
                own = first + row - offsets[head]
                added = masked_bits(load(limbs, own), lanes) if own < last else zeros
                partial = plus(load(limbs, row), added)
                total = plus(partial, carry)
                store(limbs, row, total)
                carry = joined_bits(where_less(partial, added, ones), where_less(total, carry, ones))


def to_integers(offsets: Array, limbs: Array) -> Array:
    """Python integers, with a row for each column of `limbs` and a column for each vertex."""
    counts = np.diff(offsets)
    integers = np.zeros((limbs.shape[1], len(counts)), dtype=object)
    for count in set(counts.tolist()) - {0}:
        vertices = np.flatnonzero(counts == count)
        digits = limbs[offsets[vertices, None] + np.arange(count - 1, -1, -1)].transpose(2, 0, 1)
        big_endian = np.ascontiguousarray(digits, dtype=">u4")
        if count <= 2:
            integers[:, vertices] = big_endian.view(f">u{4 * count}")[..., 0].astype(np.uint64)
        else:
            strings = big_endian.view(f"V{4 * count}").ravel().tolist()
            integers[:, vertices] = objects(map(int.from_bytes, strings)).reshape(-1, len(vertices))
    return integers
