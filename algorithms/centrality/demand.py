"""Reading `demand=`, which is an amount from 0 up for each of some pairs of vertices.

Demand between vertices that no path joins would vanish from the loads, so it gets a warning.
"""

import graphlib
from collections.abc import Mapping
from decimal import Context
from typing import Any, NamedTuple

import numpy as np

from semiring.algorithms.centrality.end_weights import weights_from_zero
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.labelled_frames import (
    Entries,
    label_positions,
    pair_entries,
    table_entries,
    warn_if_levels_are_reversed,
)
from semiring.algorithms.inputs.vertex_sets import warn_if_positions_look_like_labels
from semiring.backends import Matrix
from semiring.backends.primitives import Array, Demand, affine, strong_components
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.edge_columns import is_series, python_values
from semiring.graphs.frames import is_frame
from semiring.hints import argument, counted, warn
from semiring.scalars import short_repr

_ADVICE = (
    "give a dict from pairs (source, target) to amounts, a frame with the columns origin, destination and "
    "amount, or a square matrix in the order of the graph's .nodes"
)
_MOST_FLOAT_BITS = 400
"""Amounts and a scale of up to this many bits are far from the ends of the range of floats."""

_SOURCES_AT_ONCE = 2048
"""Each component holds a bit for each of this many sources."""


class Trips(NamedTuple):
    """The pair of `sources[k]` and `targets[k]` has the amount ``whole[k] / scale``. Pairs may repeat."""

    sources: Array
    targets: Array
    whole: Array
    scale: int

    def times(self, source_weights: Array, target_weights: Array) -> "Trips":
        """Multiply each amount by the whole weights of its two ends."""
        whole = self.whole
        for factors in (source_weights[self.sources], target_weights[self.targets]):
            heaviest = int(factors.max(initial=0))
            if heaviest > 1:
                dtype = affine(whole, heaviest).dtype
                whole = whole.astype(dtype) * factors.astype(dtype)
            else:
                whole = np.where(factors == 0, 0, whole)
        return self._replace(whole=whole)

    def starting_in(self, network: IntegerGraph) -> "Trips":
        """Move the trips to the vertices at which they start in `network`, and drop those that go nowhere."""
        if network.split is None:
            return self
        whole = np.where(self.sources == self.targets, 0, self.whole)
        return self._replace(sources=network.starts(self.sources), whole=whole)

    def by_source(self, size: int) -> Demand:
        """Group the pairs for a sweep. Repeats add up, and a trip from a vertex to itself takes no path."""
        kept = np.flatnonzero((self.whole != 0) & (self.sources != self.targets))
        cells, amounts = self.sources[kept].astype(np.int64) * size + self.targets[kept], self.whole[kept]
        if (np.diff(cells) <= 0).any():
            order = np.argsort(cells, kind="stable")
            firsts = np.flatnonzero(np.diff(cells[order], prepend=-1))
            if amounts.dtype.kind != "f":
                amounts = amounts.astype(affine(amounts, len(cells) - len(firsts) + 1).dtype)
            cells, amounts = cells[order[firsts]], np.add.reduceat(amounts[order], firsts)
        return Demand(np.searchsorted(cells, np.arange(size + 1) * size), cells % max(size, 1), amounts)


def trips_from_demand(graph: Graph, given: Any, *, as_floats: bool) -> Trips:
    """Read the argument `demand`. With `as_floats`, the whole amounts may be held as floats."""
    named = argument("demand", wording="demand")
    sources, targets, values = _entries(graph, given, named)
    if as_floats and (scaled := _whole_floats(values)) is not None:
        return Trips(sources, targets, *scaled)

    def describe(entry: int) -> str:
        return f"the pair ({graph.nodes[sources[entry]]!r}, {graph.nodes[targets[entry]]!r})"

    weights = weights_from_zero(values, describe, named)
    return Trips(sources, targets, weights.scaled, weights.scale)


def _entries(graph: Graph, given: Any, named: str) -> Entries:
    if is_frame(given):
        return pair_entries(graph, given, named)
    if isinstance(given, Mapping) or is_series(given):
        pairs, values = _listed_pairs(given, named)
        if is_series(given):
            warn_if_levels_are_reversed(given, named)
        sources = label_positions(graph, (source for source, _ in pairs), named)
        return sources, label_positions(graph, (target for _, target in pairs), named), values
    if isinstance(given, Matrix):
        given = given.to_scipy() if given.is_sparse else given.to_numpy()
    if isinstance(given, list | tuple):
        given = np.array(given, object)
    if not isinstance(given, np.ndarray) and not hasattr(given, "tocoo"):
        raise InputError(named + f" cannot be a {type(given).__name__}; {_ADVICE}")
    if given.shape != (graph.num_nodes, graph.num_nodes):
        raise InputError(named + f" has the shape {given.shape} for {graph.num_nodes:,} vertices; {_ADVICE}")
    warn_if_positions_look_like_labels(graph, named, "a frame or a dict by (source, target)")
    if isinstance(given, np.ndarray):
        everyone = np.arange(graph.num_nodes)
        return table_entries(everyone, everyone, np.ma.filled(given, 0))
    entries = given.tocoo()
    return entries.row, entries.col, entries.data


def _listed_pairs(given: Any, named: str) -> tuple[list[tuple[Any, Any]], list[Any]]:
    """Return the pairs and the values of a dict, a dict of dicts or a pandas series."""
    if isinstance(given, Mapping) and all(isinstance(row, Mapping) for row in given.values()):
        pairs = [(source, target) for source, row in given.items() for target in row]
        return pairs, python_values([amount for row in given.values() for amount in row.values()])
    keys = list(given) if isinstance(given, Mapping) else given.index.tolist()
    for key in keys:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(named + f" has the key {short_repr(key)}, which is not a pair; {_ADVICE}")
    return keys, python_values(given.values() if isinstance(given, Mapping) else given)


def _whole_floats(values: list[Any] | Array) -> tuple[Array, int] | None:
    """Scale floats by a power of two until they are whole, which is far quicker than reading them exactly."""
    if isinstance(values, list):
        if set(map(type, values)) != {float}:
            return None
        values = np.array(values)
    if values.dtype != float or not (np.isfinite(values) & (values >= 0)).all() or not values.any():
        return None
    _, exponents = np.frexp(values[values > 0])
    shift = max(53 - int(exponents.min()), 0)
    if shift + max(int(exponents.max()), 0) > _MOST_FLOAT_BITS:
        return None
    return np.ldexp(values, shift), 1 << shift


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
    tails, heads, _ = network.arcs
    component = strong_components(network.size, tails, heads)
    sources, targets = component[sources], component[targets]
    joined: Array = sources == targets
    if network.directed and not joined.all():
        tails, heads, apart = component[tails], component[heads], ~joined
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
