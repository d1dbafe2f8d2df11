"""Martins' label-setting search, for semirings whose elements are sets of labels that none dominates.

Each walk has a *label*, such as its tuple of costs or the set of its edges. The search is Dijkstra's in the
tree of all walks. It takes them in an order in which no walk dominates an earlier one, so a label that it
keeps is final. A walk that is dominated is not extended, since its extensions would be dominated too.
"""

import contextlib
import math
import operator
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial, reduce
from itertools import chain
from typing import Any

import numpy as np

from semiring import Pareto, Provenance
from semiring.algorithms.algebraic.semiring_graph import SemiringGraph
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    Budget,
    Runner,
    Trail,
    bellman_ford_potentials,
    computed_on,
    dijkstra,
    from_elements,
    is_builtin_instance,
)
from semiring.graphs.graph import edge_table

Extend = Callable[[int], Iterable[tuple[int, int, None]]]
"""Gives the arcs out of a walk in the tree of walks: the number of a longer walk, and the rise in rank."""

Names = frozenset[Hashable]

_BYTES_PER_WALK = 200
_WALKS_BETWEEN_CHECKS = 1024
_ARCS_IN_A_BATCH = 10_000
_FEW_SETS = 24  # comparing with each of so many sets is quicker than keeping an index of them


class Dominance(ABC):
    """The labels of the walks in one graph, and the rule by which one makes another needless.

    Each label has a rank, which is 0 for the empty walk and never falls along an arc. In order of rank, no
    label that is kept dominates an earlier one.
    """

    @abstractmethod
    def start(self, search: "LabelSearch") -> Extend:
        """Return the function that `search` calls on each walk, in order of rank.

        Unless a kept walk to the same vertex is at least as good, it keeps the walk and adds its extensions.
        It may leave out those that it knows to be dominated.
        """

    @abstractmethod
    def element(self, search: "LabelSearch", target: int) -> Any:
        """Return the semiring's element for the walks that `search` has kept at `target`."""


class LabelSearch:
    """The walks from `source` that no other dominates, one for each label.

    Walks are numbered as they are found. Walk i extends the walk `before[i]` to the vertex `ends[i]`, and has
    the rank `ranks[i]`. A rule whose ranks are not its labels lists those in `labels`.
    """

    def __init__(self, rule: Dominance, size: int, source: int, budget: Budget, bytes_used: int = 0) -> None:
        self.rule, self.source = rule, source
        self.ends, self.before, self.ranks = [source], [-1], list[Any]([0])
        self.labels: list[Any] = [None]
        self.kept: list[list[int]] = [[] for _ in range(size)]
        ends, counted = self.ends, 0
        for _ in dijkstra([0], rule.start(self), self.ranks):
            if len(ends) > counted + _WALKS_BETWEEN_CHECKS:
                bytes_used += (len(ends) - counted) * (_BYTES_PER_WALK + sys.getsizeof(self.labels[-1]))
                budget.check(bytes_used)
                counted = len(ends)
        self.bytes_used = bytes_used + (len(ends) - counted) * _BYTES_PER_WALK

    def add(self, walk: int, head: int, rise: int) -> tuple[int, int, None]:
        """Add the extension of `walk` to `head`, and return the arc between the two."""
        self.ends.append(head)
        self.before.append(walk)
        self.ranks.append(math.inf)
        return len(self.ends) - 1, rise, None

    def element(self, target: int) -> Any:
        """Return the sum over all walks to `target`."""
        return self.rule.element(self, target)

    def walks(self, target: int) -> list[list[int]]:
        """Return the vertices of each walk to `target`, in order of rank."""
        listed = []
        for walk in self.kept[target]:
            backwards = []
            while walk >= 0:
                backwards.append(self.ends[walk])
                walk = self.before[walk]
            listed.append(backwards[::-1])
        return listed


def has_dominance(graph: SemiringGraph) -> bool:
    """Return whether `dominance_of` has a rule for the graph's semiring."""
    return is_builtin_instance(graph.semiring, Pareto) or is_builtin_instance(graph.semiring, Provenance)


def dominance_of(graph: SemiringGraph) -> Dominance:
    """Return the rule for a graph that passes `has_dominance`, and in which no cycle lowers a cost."""
    if isinstance(graph.semiring, Pareto):
        return _TwoCosts(graph) if graph.semiring.criteria <= 2 else _ManyCosts(graph)
    return _SimplePaths(graph) if _edges_differ(graph) else _MinimalSets(graph)


def label_setting_table(
    graph: SemiringGraph, sources: Array, targets: Array | None, runner: Runner, budget: Budget
) -> Matrix:
    """Return the sums over all walks from `sources` to `targets` or to all, by a search from each."""
    size, step = graph.network.size, 1 + _ARCS_IN_A_BATCH // (len(graph.network.arcs.tails) + 1)
    columns = range(size) if targets is None else targets.tolist()
    budget.check(8 * len(sources) * len(columns))
    batches = [sources[start : start + step] for start in range(0, len(sources), step)]
    job, elements, used = partial(_rows, dominance_of(graph), size, columns, budget), [], 0
    with contextlib.closing(runner.map(job, batches, concurrent=False)) as results:
        for rows, bytes_used in results:
            elements += rows
            used += bytes_used
            budget.check(used)
    return computed_on(from_elements(elements, (len(sources), len(columns)), graph.semiring), None, "python")


def _rows(
    rule: Dominance, size: int, columns: Sequence[int], budget: Budget, sources: Array
) -> tuple[list[Any], int]:
    """Return the sums row by row, and about how many bytes they take."""
    elements, used = list[Any](), 0
    for source in sources.tolist():
        search = LabelSearch(rule, size, source, budget, used)
        elements += map(search.element, columns)
        share = sum(len(search.kept[column]) for column in columns) / len(search.ends)
        used += int((search.bytes_used - used) * share)
    return elements, used


def _members(graph: SemiringGraph) -> list[Any]:
    """Return the labels that the edges' values hold, edge after edge."""
    return list(chain.from_iterable(graph.arithmetic[1]))


def _arcs_by_tail(graph: SemiringGraph, steps: Iterable[Any]) -> list[list[tuple[int, Any]]]:
    """Return the head and the step of each arc out of each vertex, given a step for each of `_members`."""
    table, counts = edge_table(graph.network.graph), np.fromiter(map(len, graph.arithmetic[1]), int)
    tails, heads = np.repeat(table.tails, counts).tolist(), np.repeat(table.heads, counts).tolist()
    leaving: list[list[tuple[int, Any]]] = [[] for _ in range(graph.network.size)]
    both_ways = not graph.network.directed
    for tail, head, step in zip(tails, heads, steps, strict=True):
        leaving[tail].append((head, step))
        if both_ways:
            leaving[head].append((tail, step))
    return leaving


def cost_potentials(graph: SemiringGraph) -> list[list[int]] | Trail | None:
    """For `Pareto`, return Johnson's potentials for each criterion, or a cycle that lowers a cost.

    Return `None` if no cost is negative.
    """
    if graph.is_zero_closed:
        return None
    assert isinstance(graph.semiring, Pareto)
    potentials = []
    for criterion in range(graph.semiring.criteria):
        least = [min(costs[criterion] for costs in front) for front in graph.arithmetic[1]]
        found = bellman_ford_potentials(graph.network.arcs_by_tail, least)
        if isinstance(found, Trail):
            return found
        potentials.append(found)
    return potentials


class _Costs(Dominance):
    """The labels of `Pareto`: the costs side by side in the bits of an integer, with the first at the top.

    So one addition extends a label, and the label is its own rank. Negative costs are reweighted first.
    """

    def __init__(self, graph: SemiringGraph) -> None:
        assert isinstance(graph.semiring, Pareto)
        size, criteria, members = graph.network.size, graph.semiring.criteria, _members(graph)
        potentials = cost_potentials(graph)
        assert not isinstance(potentials, Trail)
        self.potentials = None if potentials is None else list(zip(*potentials, strict=True))
        largest = max(chain.from_iterable(members), default=0)
        if potentials is not None:
            largest = abs(largest) - min(map(min, potentials))
        # A kept walk repeats no vertex, so its extensions have at most `size` arcs. The top bit stays free.
        self.width = width = (size * largest).bit_length() + 1
        self.mask, self.shifts = (1 << width) - 1, range((criteria - 1) * width, -1, -width)
        self.leaving = _arcs_by_tail(graph, self._packed(members))
        if self.potentials is not None:
            heights = self._packed(self.potentials)
            for tail, arcs in enumerate(self.leaving):
                arcs[:] = [(head, step + heights[tail] - heights[head]) for head, step in arcs]

    def _packed(self, tuples: list[tuple[int, ...]]) -> list[int]:
        labels, width = [0] * len(tuples), self.width
        for criterion in range(len(self.shifts)):
            labels = [
                (label << width) + costs[criterion] for label, costs in zip(labels, tuples, strict=True)
            ]
        return labels

    def element(self, search: LabelSearch, target: int) -> Any:
        mask, labels, walks = self.mask, search.ranks, search.kept[target]
        columns = [[labels[walk] >> shift & mask for walk in walks] for shift in self.shifts]
        if self.potentials is not None:
            changes = map(operator.sub, self.potentials[target], self.potentials[search.source])
            columns = [
                [cost + change for cost in costs] for costs, change in zip(columns, changes, strict=True)
            ]
        return tuple(zip(*columns, strict=True))


class _TwoCosts(_Costs):
    """Labels come in order of their first cost, so a vertex need only remember the least last cost."""

    def start(self, search: LabelSearch) -> Extend:
        ends, labels, kept, add = search.ends, search.ranks, search.kept, search.add
        leaving, mask, least = self.leaving, self.mask, [self.mask] * len(self.leaving)

        def extend(walk: int) -> Iterator[tuple[int, int, None]]:
            vertex, label = ends[walk], labels[walk]
            if label & mask < least[vertex]:
                least[vertex] = label & mask
                kept[vertex].append(walk)
                for head, step in leaving[vertex]:
                    if (label + step) & mask < least[head]:
                        yield add(walk, head, step)

        return extend


class _ManyCosts(_Costs):
    """One subtraction compares all the costs: the free top bit of each is set, and stays unless borrowed.

    Labels come in order of their first cost, so a vertex remembers only those unbeaten in the other costs.
    """

    def start(self, search: LabelSearch) -> Extend:
        other_costs = (1 << self.shifts[0]) - 1
        top_bits = sum(1 << (shift + self.width - 1) for shift in self.shifts[1:])
        rivals: list[list[int]] = [[] for _ in self.leaving]

        def is_beaten(label: int, vertex: int) -> bool:
            raised = label & other_costs | top_bits
            return top_bits in map(top_bits.__and__, map(raised.__sub__, rivals[vertex]))

        def extend(walk: int) -> Iterator[tuple[int, int, None]]:
            vertex, label = search.ends[walk], search.ranks[walk]
            if not is_beaten(label, vertex):
                own = label & other_costs
                unbeaten = [
                    rival for rival in rivals[vertex] if (rival + top_bits - own) & top_bits != top_bits
                ]
                rivals[vertex] = [own, *unbeaten]
                search.kept[vertex].append(walk)
                for head, step in self.leaving[vertex]:
                    if not is_beaten(label + step, head):
                        yield search.add(walk, head, step)

        return extend


class _Sets(Dominance):
    """The labels of `Provenance`: the names on the edges of a walk. A set dominates those that contain it."""

    def __init__(self, graph: SemiringGraph) -> None:
        self.leaving = _arcs_by_tail(graph, _members(graph))

    def element(self, search: LabelSearch, target: int) -> Any:
        return frozenset(map(search.labels.__getitem__, search.kept[target]))


def _edges_differ(graph: SemiringGraph) -> bool:
    """Return whether each alternative of each edge has a name, and no name occurs twice."""
    sets = _members(graph)
    return all(sets) and len(frozenset().union(*sets)) == sum(map(len, sets))


class _SimplePaths(_Sets):
    """If no edges share a name, a walk is dominated exactly if it repeats a vertex, whatever its rank."""

    def __init__(self, graph: SemiringGraph) -> None:
        super().__init__(graph)
        self.entering = [set[Hashable]() for _ in self.leaving]
        for arcs in self.leaving:
            for head, names in arcs:
                self.entering[head] |= names

    def start(self, search: LabelSearch) -> Extend:
        source, labels, entering = search.source, search.labels, self.entering
        labels[0] = frozenset()

        def extend(walk: int) -> Iterator[tuple[int, int, None]]:
            vertex, label = search.ends[walk], labels[walk]
            search.kept[vertex].append(walk)
            for head, names in self.leaving[vertex]:
                if head != source and label.isdisjoint(entering[head]):
                    labels.append(label | names)
                    yield search.add(walk, head, 0)

        return extend


class _SubsetIndex:
    """Sets, with a quick test of whether another set contains one of them."""

    def __init__(self) -> None:
        self._sets: list[Names] = []
        self._holders: dict[Hashable, int] = {}  # for each name, a bit for each indexed set that holds it
        self._indexed = 0

    def add(self, names: Names) -> None:
        self._sets.append(names)
        if len(self._sets) > _FEW_SETS:
            for later in self._sets[self._indexed :]:
                bit = 1 << self._indexed
                for name in later:
                    self._holders[name] = self._holders.get(name, 0) | bit
                self._indexed += 1

    def has_subset_of(self, names: Names) -> bool:
        if not self._indexed:
            return any(map(names.issuperset, self._sets))
        holders = self._holders
        with_other_names = reduce(operator.or_, map(holders.__getitem__, holders.keys() - names), 0)
        return with_other_names.bit_count() < self._indexed


class _MinimalSets(_Sets):
    """The rank of a set is its size."""

    def start(self, search: LabelSearch) -> Extend:
        labels, indexes = search.labels, [_SubsetIndex() for _ in self.leaving]
        labels[0] = frozenset()

        def extend(walk: int) -> Iterator[tuple[int, int, None]]:
            vertex, label = search.ends[walk], labels[walk]
            if indexes[vertex].has_subset_of(label):
                labels[walk] = None
                return
            indexes[vertex].add(label)
            search.kept[vertex].append(walk)
            for head, names in self.leaving[vertex]:
                labels.append(label | names)
                yield search.add(walk, head, len(labels[-1]) - len(label))

        return extend
