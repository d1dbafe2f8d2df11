"""Dropping edges that are on no shortest path, before many searches of a weighted graph of high degree.

An edge is useless if a detour through some hub is shorter. The detours come from searches over the light
edges alone, with their lengths rounded up to a few bits, so they cost little and are never too short.
"""

from dataclasses import replace

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import LANES, least, load, plus
from semiring.backends.numba_backend.jit import compiled_loop, kernel
from semiring.backends.numba_backend.sweep.search.dispatch import KernelGraph, Search
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.interface import EdgeList

_LEAST_EDGES, _LIGHT_EDGES = 12, 6
"""For each vertex: the edges of a graph that is worth the work, and those that count as light."""
_STEPS = 250
"""The longest light edge is rounded to this many steps."""
_SOURCES_PER_ROUND, _MOST_ROUNDS, _LEAST_GAIN = 256, 16, 0.02
_SAMPLE = 4096


def rounds_that_pay(graph: EdgeList, num_sources: int) -> int:
    """Return how many groups of hubs are worth trying, which is 0 for most graphs."""
    if graph.lengths is None or graph._is_bounded or len(graph.tails) < _LEAST_EDGES * max(graph.size, 1):
        return 0
    return min(num_sources // _SOURCES_PER_ROUND, _MOST_ROUNDS) if graph._longest < 2**1000 else 0


def useful_edges(graph: EdgeList, rounds: int) -> Array:
    """Return, in order, some edges among which are all that can be tight, within the tolerance too."""
    assert graph.lengths is not None
    lengths, kept = graph.lengths.astype(float), np.arange(len(graph.tails), dtype=np.int32)
    sample = np.sort(lengths[:: len(lengths) // _SAMPLE + 1])
    longest_light = max(sample[int(len(sample) * _LIGHT_EDGES * graph.size / len(lengths))], 1.0)
    if sample[-1] <= 2 * sample[0]:  # no two edges make a detour
        return kept
    steps = lengths * (_STEPS / longest_light)
    light = np.flatnonzero(lengths <= longest_light)
    skeleton = EdgeList(
        graph.size, graph.tails[light], graph.heads[light], steps[light].astype(np.int16) + 1, graph.directed
    )
    # A tie may exceed a distance by the tolerance. The one step more covers the rounding of floats.
    margin = 1 + 4 * graph.tolerance * graph._longest * (_STEPS / longest_light)
    outwards = _kernel_graph(skeleton)
    reverse = replace(skeleton, tails=skeleton.heads, heads=skeleton.tails)
    inwards = _kernel_graph(reverse) if graph.directed else outwards
    ends = graph.tails.astype(np.uint32), graph.heads.astype(np.uint32)
    numbers = np.random.default_rng(0)
    with outwards.search() as from_hubs, inwards.search() as to_hubs:
        for _ in range(rounds):
            hubs = np.unique(numbers.choice(skeleton.heads, LANES)).astype(np.int64)
            onwards = _distances(from_hubs, hubs)
            back = _distances(to_hubs, hubs) if graph.directed else onwards
            if back.dtype != onwards.dtype:
                break
            count = _drop_detoured(ends, steps, margin, (back, onwards), np.iinfo(back.dtype).max // 2, kept)
            kept, gain = kept[:count], 1 - count / len(kept)
            if gain < _LEAST_GAIN:
                break
    return kept


def _kernel_graph(graph: EdgeList) -> KernelGraph:
    arcs = Csr.from_edges(graph.size, graph.tails, graph.heads, not graph.directed, compiled_loop)
    return KernelGraph(graph, arcs, lambda: arcs, by_levels=False)


def _distances(search: Search, hubs: Array) -> Array:
    """Return unsigned words, in which two infinities add without wrapping."""
    lanes = search.distances(hubs).lanes
    return lanes.view(f"u{lanes.itemsize}")


@kernel
def _drop_detoured(
    ends: tuple[Array, Array],
    steps: Array,
    margin: float,
    hubs: tuple[Array, Array],
    infinity: int,
    kept: Array,
) -> int:
    """Move the edges that no detour beats to the front of `kept`, and return their number.

    `hubs` holds each vertex's distances to the hubs, and those from the hubs.
    """
    count = np.uint64(0)
    for position in range(len(kept)):
        edge = kept[count] = kept[position]
        detour = least(plus(load(hubs[0], ends[0][edge]), load(hubs[1], ends[1][edge])))
        count += np.uint64((detour >= infinity) | (steps[edge] <= detour + margin))
    return np.int64(count)  # type: ignore[return-value]
