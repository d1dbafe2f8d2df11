"""Finding cycles in a graph, and reporting one in the user's labels."""

import graphlib

import numpy as np

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.linalg.cycles import cycle_text, rotated_cycle
from semiring.backends.primitives import (
    Array,
    Trail,  # noqa: F401 - the pickles of 0.2.0 look for it here
    reached_from,
)
from semiring.errors import DivergenceError
from semiring.graphs.graph import edge_table


def describe_cycle(network: IntegerGraph, cycle: list[int]) -> str:
    """Return a cycle in the user's labels, as text such as "a→b→a"."""
    return cycle_text(network.labels(rotated_cycle(cycle)))


def cycle_error(
    kind: type[DivergenceError], network: IntegerGraph, cycle: list[int], before: str, after: str
) -> DivergenceError:
    """Return an error that holds `cycle`, and whose message shows it between `before` and `after`."""
    return kind(before + describe_cycle(network, cycle) + after, network.labels(rotated_cycle(cycle)))


def reachable(network: IntegerGraph, sources: Array) -> Array:
    """Return a mask of the vertices that some source reaches."""
    seen = np.full(network.size, False)
    seen[sources] = True
    if seen.all():
        return seen
    return reached_from(seen, network.arcs_by_tail.starts, network.arcs_by_tail.heads)


def find_cycle(network: IntegerGraph, usable: Array | None = None) -> list[int] | None:
    """Return the vertices of some cycle of the edges in the mask `usable`, or of any edges by default.

    An undirected edge is a cycle, there and back.
    """
    table = edge_table(network.graph)
    tails, heads = table.tails, table.heads
    if usable is not None:
        tails, heads = tails[usable], heads[usable]
    if not network.directed:
        return sorted({int(tails[0]), int(heads[0])}) if len(tails) else None
    if (tails < heads).all() or (tails > heads).all():
        return None  # the vertices are numbered in a topological order
    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        sorter.add(head, tail)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        closed_walk = error.args[1]  # it ends with its first vertex again
        return rotated_cycle(closed_walk[:-1])
    return None
