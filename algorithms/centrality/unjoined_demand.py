"""Warning of demand between vertices that no path joins, which would otherwise vanish from the loads."""

import graphlib
from decimal import Context

import numpy as np

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends.primitives import Array, Demand, check_room_for_scipy
from semiring.graphs.graph import edge_table
from semiring.hints import counted, warn

_SOURCES_AT_ONCE = 2048
"""Each component holds a bit for each of this many sources."""


def warn_of_unjoined_demand(network: IntegerGraph, demand: Demand, scale: int) -> None:
    """Warn if some pair has demand and no path. An amount stands for itself divided by `scale`."""
    if not len(demand.targets):
        return
    sources = np.repeat(np.arange(network.size), np.diff(demand.starts))
    lost = np.flatnonzero(~_have_paths(network, sources, demand.targets))
    if not len(lost):
        return
    source, target = network.labels([sources[lost[0]], demand.targets[lost[0]]])
    total = Context(prec=12).divide(sum(map(int, demand.amounts[lost].tolist())), scale)
    warn(
        f"no path leads from {source!r} to {target!r}; the demand of "
        f"{counted(len(lost), 'pair')} without a path, {total:,g} in all, loads nothing"
    )


def _have_paths(network: IntegerGraph, sources: Array, targets: Array) -> Array:
    """Return a mask of the pairs in which the source reaches the target."""
    check_room_for_scipy()
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    table = edge_table(network.graph)
    edges = csr_array((np.ones(len(table.tails), bool), (table.tails, table.heads)), (network.size,) * 2)
    _, component = connected_components(edges, directed=network.directed, connection="strong")
    sources, targets = component[sources], component[targets]
    joined: Array = sources == targets
    if network.directed and not joined.all():
        tails, heads, apart = component[table.tails], component[table.heads], ~joined
        between = tails != heads
        joined[apart] = _have_acyclic_paths(tails[between], heads[between], sources[apart], targets[apart])
    return joined


def _have_acyclic_paths(tails: Array, heads: Array, sources: Array, targets: Array) -> Array:
    """Do the same in an acyclic graph, by passing sets of sources along the arcs in topological order."""
    before: dict[int, set[int]] = {}
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        before.setdefault(head, set()).add(tail)
    order = [vertex for vertex in graphlib.TopologicalSorter(before).static_order() if vertex in before]
    distinct, numbers = np.unique(sources, return_inverse=True)
    joined = np.full(len(sources), False)
    for first in range(0, len(distinct), _SOURCES_AT_ONCE):
        group = distinct[first : first + _SOURCES_AT_ONCE].tolist()
        reached_from = {source: 1 << bit for bit, source in enumerate(group)}
        for head in order:
            bits = reached_from.get(head, 0)
            for tail in before[head]:
                bits |= reached_from.get(tail, 0)
            reached_from[head] = bits
        pairs = np.flatnonzero((numbers >= first) & (numbers < first + len(group)))
        asked = zip((numbers[pairs] - first).tolist(), targets[pairs].tolist(), strict=True)
        joined[pairs] = [reached_from.get(target, 0) >> bit & 1 for bit, target in asked]
    return joined
