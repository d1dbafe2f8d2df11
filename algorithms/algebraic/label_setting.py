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
from collections.abc import Hashable, Iterator
from functools import partial, reduce
from typing import Any, Generic, TypeVar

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

Label = TypeVar("Label")
Kept = TypeVar("Kept")

_BYTES_PER_WALK = 200
_WALKS_BETWEEN_CHECKS = 1024
_ARCS_IN_A_BATCH = 10_000
_FEW_SETS = 24  # comparing with each of so many sets is quicker than keeping an index of them


class Dominance(ABC, Generic[Label, Kept]):
    """The labels of the walks in one graph, and the rule by which one makes another needless.

    What a search remembers of the labels that it has kept at each vertex is up to the rule. Each label has
    a rank. It is 0 for the empty walk, never falls along an arc, and is less than that of a dominated label.
    """

    empty: Label
    """The label of the empty walk."""

    @abstractmethod
    def nothing_kept(self, source: int) -> Kept:
        """Return the memory of a search that is about to start."""

    @abstractmethod
    def keep(self, kept: Kept, vertex: int, label: Label) -> list[tuple[int, Label, int]] | None:
        """Return `None` if a label that was kept at `vertex` equals or dominates `label`, and else keep it.

        Then return the head, the label and the rise in rank of each extension by one arc. Extensions that are
        known to be dominated may be left out.
        """

    @abstractmethod
    def element(self, source: int, target: int, labels: list[Label]) -> Any:
        """Return the semiring's element for the labels that were kept at `target`, in order of rank."""


class LabelSearch(Generic[Label]):
    """The walks from `source` that no other dominates, one for each label."""

    def __init__(self, rule: Dominance[Label, Any], size: int, source: int, budget: Budget, used: int = 0):
        self._rule, self._source = rule, source
        self._ending_at: list[list[int]] = [[] for _ in range(size)]
        # Walks are numbered as they are found. Each has a last vertex, a label and the walk that it extends.
        self._walks: list[Any] = [(source, rule.empty, None)]
        self.bytes_used = used
        self._search(budget)

    def element(self, target: int) -> Any:
        """Return the sum over all walks to `target`."""
        labels = [self._walks[walk][1] for walk in self._ending_at[target]]
        return self._rule.element(self._source, target, labels)

    def walks(self, target: int) -> list[list[int]]:
        """Return the vertices of each walk to `target`, in order of rank."""
        listed = []
        for walk in self._ending_at[target]:
            backwards = []
            while walk is not None:
                vertex, _, walk = self._walks[walk]
                backwards.append(vertex)
            listed.append(backwards[::-1])
        return listed

    def _search(self, budget: Budget) -> None:
        walks, ending_at, ranks = self._walks, self._ending_at, list[float]([0])
        keep, kept = self._rule.keep, self._rule.nothing_kept(self._source)

        def keep_and_extend(walk: int) -> Iterator[tuple[int, int, None]]:
            vertex, label, _ = walks[walk]
            extensions = keep(kept, vertex, label)
            if extensions is None:
                walks[walk] = None
                return
            ending_at[vertex].append(walk)
            for head, longer, rise in extensions:
                walks.append((head, longer, walk))
                ranks.append(math.inf)
                yield len(ranks) - 1, rise, None

        counted = 0
        for walk in dijkstra([0], keep_and_extend, ranks):
            if len(walks) > counted + _WALKS_BETWEEN_CHECKS:
                self.bytes_used += (len(walks) - counted) * (_BYTES_PER_WALK + sys.getsizeof(walks[walk][1]))
                budget.check(self.bytes_used)
                counted = len(walks)
        self.bytes_used += (len(walks) - counted) * _BYTES_PER_WALK


def has_dominance(graph: SemiringGraph) -> bool:
    """Return whether `dominance_of` has a rule for the graph's semiring."""
    return is_builtin_instance(graph.semiring, Pareto) or is_builtin_instance(graph.semiring, Provenance)


def dominance_of(graph: SemiringGraph) -> Dominance[Any, Any]:
    """Return the rule for a graph that passes `has_dominance`, and in which no cycle lowers a cost."""
    if isinstance(graph.semiring, Pareto):
        return _TwoCosts(graph) if graph.semiring.criteria <= 2 else _ManyCosts(graph)
    return _SimplePaths(graph) if _edges_differ(graph) else _MinimalSets(graph)


def label_setting_table(graph: SemiringGraph, sources: Array, runner: Runner, budget: Budget) -> Matrix:
    """Return the sums over all walks from each of `sources`, by one search from each."""
    size, step = graph.network.size, 1 + _ARCS_IN_A_BATCH // (len(graph.network.arcs.tails) + 1)
    budget.check(8 * len(sources) * size)
    batches = [sources[start : start + step] for start in range(0, len(sources), step)]
    job, elements, used = partial(_rows, dominance_of(graph), size, budget), [], 0
    with contextlib.closing(runner.map(job, batches, concurrent=False)) as results:
        for rows, bytes_used in results:
            elements += rows
            used += bytes_used
            budget.check(used)
    return computed_on(from_elements(elements, (len(sources), size), graph.semiring), None, "python")


def _rows(rule: Dominance[Any, Any], size: int, budget: Budget, sources: Array) -> tuple[list[Any], int]:
    """Return the sums row by row, and about how many bytes they take."""
    elements, used = list[Any](), 0
    for source in sources.tolist():
        search = LabelSearch(rule, size, source, budget, used)
        elements += map(search.element, range(size))
        used = search.bytes_used
    return elements, used


def _arcs_by_tail(graph: SemiringGraph) -> Iterator[tuple[int, int, Any]]:
    """Yield the tail, the head and the value of each arc."""
    tails, heads, edges = graph.network.arcs
    values = map(graph.arithmetic[1].__getitem__, edges.tolist())
    return zip(tails.tolist(), heads.tolist(), values, strict=True)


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


class _Costs(Dominance[int, Kept]):
    """The labels of `Pareto`: the costs side by side in the bits of an integer, with the first at the top.

    So one addition extends a label, and the label is its own rank. Negative costs are reweighted first.
    """

    empty = 0

    def __init__(self, graph: SemiringGraph) -> None:
        assert isinstance(graph.semiring, Pareto)
        size, criteria, fronts = graph.network.size, graph.semiring.criteria, graph.arithmetic[1]
        potentials = cost_potentials(graph)
        assert not isinstance(potentials, Trail)
        self.potentials = None if potentials is None else list(zip(*potentials, strict=True))
        largest = max((max(costs) for front in fronts for costs in front), default=0)
        if potentials is not None:
            largest = abs(largest) - min(map(min, potentials))
        # A kept walk repeats no vertex, so its extensions have at most `size` arcs. The top bit stays free.
        self.width = width = (size * largest).bit_length() + 1
        self.mask, self.shifts = (1 << width) - 1, range((criteria - 1) * width, -1, -width)
        steps = [[self._packed(costs) for costs in front] for front in fronts]
        heights = [0] * size if self.potentials is None else list(map(self._packed, self.potentials))
        self.leaving: list[list[tuple[int, int]]] = [[] for _ in range(size)]
        for tail, head, edge in zip(*(array.tolist() for array in graph.network.arcs), strict=True):
            for step in steps[edge]:
                self.leaving[tail].append((head, step + heights[tail] - heights[head]))

    def _packed(self, costs: tuple[int, ...]) -> int:
        label = 0
        for cost in costs:
            label = (label << self.width) + cost
        return label

    def element(self, source: int, target: int, labels: list[int]) -> Any:
        mask = self.mask
        columns = [[label >> shift & mask for label in labels] for shift in self.shifts]
        if self.potentials is not None:
            changes = map(operator.sub, self.potentials[target], self.potentials[source])
            columns = [
                [cost + change for cost in costs] for costs, change in zip(columns, changes, strict=True)
            ]
        return tuple(zip(*columns, strict=True))


class _TwoCosts(_Costs[list[int]]):
    """Labels come in order of their first cost, so a vertex need only remember the least last cost."""

    def nothing_kept(self, source: int) -> list[int]:
        return [self.mask] * len(self.leaving)

    def keep(self, kept: list[int], vertex: int, label: int) -> list[tuple[int, int, int]] | None:
        mask = self.mask
        if label & mask >= kept[vertex]:
            return None
        kept[vertex] = label & mask
        extensions = []
        for head, step in self.leaving[vertex]:
            longer = label + step
            if longer & mask < kept[head]:
                extensions.append((head, longer, step))
        return extensions


class _ManyCosts(_Costs[list[list[int]]]):
    """One subtraction compares all the costs: the free top bit of each is set, and stays unless borrowed.

    Labels come in order of their first cost, so a vertex remembers only those unbeaten in the other costs.
    """

    def __init__(self, graph: SemiringGraph) -> None:
        super().__init__(graph)
        self.others = (1 << self.shifts[0]) - 1
        self.top_bits = sum(1 << (shift + self.width - 1) for shift in self.shifts[1:])

    def nothing_kept(self, source: int) -> list[list[int]]:
        return [[] for _ in self.leaving]

    def keep(self, kept: list[list[int]], vertex: int, label: int) -> list[tuple[int, int, int]] | None:
        if self._is_beaten(label, kept[vertex]):
            return None
        own, top_bits = label & self.others, self.top_bits
        kept[vertex] = [
            own,
            *(rival for rival in kept[vertex] if (rival + top_bits - own) & top_bits != top_bits),
        ]
        return [
            (head, label + step, step)
            for head, step in self.leaving[vertex]
            if not self._is_beaten(label + step, kept[head])
        ]

    def _is_beaten(self, label: int, rivals: list[int]) -> bool:
        top_bits = self.top_bits
        raised = label & self.others | top_bits
        return top_bits in map(top_bits.__and__, map(raised.__sub__, rivals))


Names = frozenset[Hashable]


class _Sets(Dominance[Names, Kept]):
    """The labels of `Provenance`: the names on the edges of a walk. A set dominates those that contain it."""

    empty = frozenset()

    def __init__(self, graph: SemiringGraph) -> None:
        self.leaving: list[list[tuple[int, Names]]] = [[] for _ in range(graph.network.size)]
        for tail, head, alternatives in _arcs_by_tail(graph):
            self.leaving[tail] += [(head, names) for names in alternatives]

    def element(self, source: int, target: int, labels: list[Names]) -> Any:
        return frozenset(labels)


def _edges_differ(graph: SemiringGraph) -> bool:
    """Return whether each alternative of each edge has a name, and no name occurs twice."""
    sets = [names for alternatives in graph.arithmetic[1] for names in alternatives]
    return all(sets) and len(frozenset().union(*sets)) == sum(map(len, sets))


class _SimplePaths(_Sets[int]):
    """If no edges share a name, a walk is dominated exactly if it repeats a vertex, whatever its rank."""

    def __init__(self, graph: SemiringGraph) -> None:
        super().__init__(graph)
        self.entering = [set[Hashable]() for _ in self.leaving]
        for arcs in self.leaving:
            for head, names in arcs:
                self.entering[head] |= names

    def nothing_kept(self, source: int) -> int:
        return source

    def keep(self, kept: int, vertex: int, label: Names) -> list[tuple[int, Names, int]]:
        source, entering, extensions = kept, self.entering, []
        for head, names in self.leaving[vertex]:
            if head != source and label.isdisjoint(entering[head]):
                extensions.append((head, label | names, 0))
        return extensions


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


class _MinimalSets(_Sets[list[_SubsetIndex]]):
    """The rank of a set is its size."""

    def nothing_kept(self, source: int) -> list[_SubsetIndex]:
        return [_SubsetIndex() for _ in self.leaving]

    def keep(
        self, kept: list[_SubsetIndex], vertex: int, label: Names
    ) -> list[tuple[int, Names, int]] | None:
        if kept[vertex].has_subset_of(label):
            return None
        kept[vertex].add(label)
        return [(head, label | names, len(names - label)) for head, names in self.leaving[vertex]]
