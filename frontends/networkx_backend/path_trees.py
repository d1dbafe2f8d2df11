"""The tree of shortest paths from each vertex, with ties settled as NetworkX's own searches settle them.

The sweep gives the distances. A search along the tight arcs alone then finds the vertices in the order of
BFS or Dijkstra's algorithm, so a script gets the same paths with this backend as without it.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from semiring.backends import EdgeList
from semiring.backends.primitives import Array, Csr, loop_compiler, objects, ranges
from semiring.frontends.networkx_backend.distance_rows import reached_by_each
from semiring.graphs import Graph
from semiring.graphs.graph import assemble, edge_table
from semiring.graphs.weights import Weights


class PathTree(NamedTuple):
    """The vertices that one source reaches, numbered in the order in which a search finds them.

    Vertex i has the label `labels[i]`, the scaled distance `totals[i]` and the parent `parents[i]`. The
    source is vertex 0. The tight arcs lead from `tails` to `heads`.
    """

    labels: list[Any]
    totals: Array
    parents: Array
    tails: Array
    heads: Array

    def paths(self) -> dict[Any, list[Any]]:
        """Return the tree's path to each vertex."""
        paths = [self.labels[:1]]
        for label, parent in zip(self.labels[1:], self.parents[1:].tolist(), strict=True):
            paths.append(paths[parent] + [label])
        return dict(zip(self.labels, paths, strict=True))

    def all_paths(self) -> dict[Any, list[list[Any]]]:
        """Return every shortest path to each vertex. All lengths must be positive."""
        paths: list[list[list[Any]]] = [[] for _ in self.labels]
        paths[0].append(self.labels[:1])
        by_tail = np.argsort(self.tails, kind="stable")
        for tail, head in zip(self.tails[by_tail].tolist(), self.heads[by_tail].tolist(), strict=True):
            last_step, found = [self.labels[head]], paths[head]
            for path in paths[tail]:
                found.append(path + last_step)
        return dict(zip(self.labels, paths, strict=True))


class PathTrees:
    """The trees of a directed graph whose arcs are in the order of NetworkX's adjacency."""

    def __init__(self, graph: Graph) -> None:
        table, size = edge_table(graph), graph.num_nodes
        self.weights = table.weights or Weights(np.ones(graph.num_edges, int), 1, int)
        self._graph, self._labels = graph, objects(graph.nodes)
        self._arcs = Csr.from_edges(size, table.tails, table.heads, False)
        self._has_negative_length = bool((self.weights.scaled < 0).any())
        longest = int(np.abs(self.weights.scaled).max(initial=0)) * (size + 1)
        self._total_type = np.int64 if longest < 2**63 else object
        compiler = loop_compiler(EdgeList(size, table.tails, table.heads, None, True), None)
        self._compiled_search = compiler and compiler(_search_tight_arcs)
        self._ranks = np.full(size, -1)  # scratch, so that a source costs no more than the arcs it reaches

    def within(self, radius: Fraction | None) -> Iterator[PathTree]:
        """Yield the tree of each vertex in turn. It has at least the vertices within `radius`."""
        graph = self._graph
        if self._has_negative_length:  # a path may leave the radius and come back
            radius = None
        if self.weights.kind is not int:
            graph = with_whole_lengths(graph, self.weights.scaled)
        cutoff = None if radius is None else math.floor(radius * self.weights.scale)
        for source, (reached, totals) in enumerate(reached_by_each(graph, cutoff)):
            yield self._tree(source, reached, np.array(totals, self._total_type))

    def _tree(self, source: int, reached: Array, totals: Array) -> PathTree:
        """`reached` is in order of distance. Until the search has run, a vertex goes by its rank there."""
        size = len(reached)
        tails, heads = self._tight_arcs(reached, totals)
        starts = np.searchsorted(tails, np.arange(size + 1))
        # With negative lengths the order of distance is no order of search, so the search is breadth first.
        levels = np.zeros(size, np.intp) if self._has_negative_length else np.searchsorted(totals, totals)
        arrays = [starts, heads, levels, np.arange(size), np.zeros(size, np.intp), np.full(size, -1)]
        root = int(np.argmax(reached == source))
        if self._compiled_search is None:
            lists = [array.tolist() for array in arrays]
            _search_tight_arcs(root, *lists)
            order, parents = np.array(lists[-2]), np.array(lists[-1])
        else:
            self._compiled_search(root, *arrays)
            order, parents = arrays[-2:]
        numbers = np.empty(size, np.intp)
        numbers[order] = np.arange(size)
        labels = self._labels[reached[order]].tolist()
        return PathTree(labels, totals[order], parents[order], numbers[tails], numbers[heads])

    def _tight_arcs(self, reached: Array, totals: Array) -> tuple[Array, Array]:
        """Return the ranks of the ends of the tight arcs, by tail and then in the order of the adjacency."""
        starts, all_heads, edges = self._arcs
        degrees = starts[reached + 1] - starts[reached]
        tails = np.repeat(np.arange(len(reached)), degrees)
        arcs = ranges(starts[reached], degrees)
        self._ranks[reached] = np.arange(len(reached))
        heads = self._ranks[all_heads[arcs]]
        self._ranks[reached] = -1
        is_tight = (heads >= 0) & (totals[tails] + self.weights.scaled[edges[arcs]] == totals[heads])
        return tails[is_tight], heads[is_tight]


def with_whole_lengths(graph: Graph, lengths: Array) -> Graph:
    """Return a directed `graph` with these integers as its weights, so that no distance is rounded."""
    table, weights = edge_table(graph), Weights(lengths, 1, int)
    return assemble(graph.nodes, table.tails, table.heads, weights, directed=True, multigraph=False)


def _search_tight_arcs(
    root: int, starts: Any, heads: Any, levels: Any, next_places: Any, order: Any, parents: Any
) -> None:
    """Fill `order` with the vertices, and `parents` with the place in it of the parent of each.

    The vertices of one distance share the places from their level on, first come first served. `next_places`
    comes in as 0, 1, 2, ... and `parents` as -1. All are lists, or arrays if this has been compiled.
    """
    order[0], parents[root], next_places[0] = root, 0, 1
    for place in range(len(order)):
        tail = order[place]
        for arc in range(starts[tail], starts[tail + 1]):
            head = heads[arc]
            if parents[head] < 0:
                parents[head] = place
                order[next_places[levels[head]]] = head
                next_places[levels[head]] += 1
