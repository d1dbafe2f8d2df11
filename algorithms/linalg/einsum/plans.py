"""A plan for a contraction: its steps, the slices into which it is cut, and what they cost."""

import bisect
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

Indices = frozenset[int]
Pairs = Sequence[tuple[int, int]]
"""The two tensors of each step. The operands are numbered from 0, and each result takes the next number."""

COPIES = 3  # a tensor, the copy with its axes in order, and the pieces that it is joined from
# Costs are counted in terms. Moving an entry of a result, and starting a step, take as long as this many.
ENTRY_COST, STEP_COST = 32, 200_000
MOST_SLICES = 2**26

_MOST_SLICES_AT_ONCE = 8


class Hypergraph(NamedTuple):
    """The indices of each operand and of the output, and the size of each index.

    An index that only one operand has, and the output lacks, is left out, since it is summed beforehand.
    """

    inputs: tuple[Indices, ...]
    output: Indices
    sizes: tuple[int, ...]


class Step(NamedTuple):
    """A contraction of the tensors `left` and `right`, which have the indices `involved`, into one."""

    left: int
    right: int
    involved: Indices
    kept: Indices


class Plan(NamedTuple):
    """The steps, which are taken once for each slice.

    A slice has a range of `widths[i]` values of each index i. `terms` and `cost` count all the slices. The
    entries are those of the results in one slice: the most that are held at once, and all of them. As many
    as `at_once` slices fit in memory together.
    """

    steps: tuple[Step, ...]
    widths: tuple[int, ...]
    slices: int
    terms: int
    cost: int
    peak_entries: int
    all_entries: int
    at_once: int = 1

    @property
    def pairs(self) -> Pairs:
        return [(step.left, step.right) for step in self.steps]

    def room_needed(self, backwards: bool) -> int:
        """Return for how many entries a slice needs room. To run it `backwards`, every result is kept."""
        return COPIES * self.peak_entries + (self.all_entries if backwards else 0)

    def slices_at_once(self, room: int, backwards: bool) -> int:
        """Return how many slices may share room for this many entries."""
        fitting = room // max(self.room_needed(backwards), 1)
        return max(min(fitting, self.slices, _MOST_SLICES_AT_ONCE), 1)


def followed(graph: Hypergraph, pairs: Pairs, widths: tuple[int, ...] | None = None) -> Plan:
    """Work out the indices of each step, and the costs. By default there is one slice."""
    return _measured(graph, tuple(steps_of(graph, pairs)), widths or graph.sizes)


def steps_of(graph: Hypergraph, pairs: Pairs) -> Iterator[Step]:
    tensors = list(graph.inputs)
    uses = Counter(index for indices in (*graph.inputs, graph.output) for index in indices)
    for left, right in pairs:
        shared, involved = tensors[left] & tensors[right], tensors[left] | tensors[right]
        for index in shared:
            uses[index] -= 1
        tensors.append(involved.difference(index for index in shared if uses[index] == 1))
        yield Step(left, right, involved, tensors[-1])


def _measured(graph: Hypergraph, steps: tuple[Step, ...], widths: tuple[int, ...]) -> Plan:
    held = [0] * len(graph.inputs)
    terms = in_use = peak = 0
    for step in steps:
        terms += entries_of(step.involved, widths)
        held.append(entries_of(step.kept, widths))
        in_use += held[-1]
        peak = max(peak, in_use)
        in_use -= held[step.left] + held[step.right]
    slices = math.prod(-(-size // width) for size, width in zip(graph.sizes, widths, strict=True))
    cost = terms + ENTRY_COST * sum(held) + STEP_COST * len(steps)
    return Plan(steps, widths, slices, slices * terms, slices * cost, peak, sum(held))


def entries_of(indices: Iterable[int], sizes: Sequence[int]) -> int:
    return math.prod(map(sizes.__getitem__, indices))


def sliced(graph: Hypergraph, plan: Plan, room: int, backwards: bool) -> Plan:
    """Cut a plan into slices that fit in room for this many entries, or else into more than `MOST_SLICES`.

    Once there are slices, they are made smaller while that costs little, so that several can run at once.
    """
    while plan.room_needed(backwards) > room and plan.slices <= MOST_SLICES:
        if (smaller := halved(graph, plan)) is None:
            return plan
        plan = smaller
    most_cost = plan.cost + plan.cost // 4
    while 1 < plan.slices <= MOST_SLICES and plan.slices_at_once(room, backwards) < _MOST_SLICES_AT_ONCE:
        if (smaller := halved(graph, plan)) is None or smaller.cost > most_cost:
            break
        plan = smaller
    return plan._replace(at_once=plan.slices_at_once(room, backwards))


def halved(graph: Hypergraph, plan: Plan) -> Plan | None:
    """Halve the width of the index that most shrinks the large results, for the work that this adds.

    The work that does not involve that index is done twice. Return `None` if no index can be halved.
    """
    widths = plan.widths
    results = [entries_of(step.kept, widths) for step in plan.steps]
    largest = max(results, default=1)
    relief: defaultdict[int, float] = defaultdict(float)
    shared_cost: defaultdict[int, int] = defaultdict(int)
    for step, entries in zip(plan.steps, results, strict=True):
        terms, share = entries_of(step.involved, widths), (entries / largest) ** 2
        for index in step.involved:
            shared_cost[index] += terms
        for index in step.kept:
            shared_cost[index] += ENTRY_COST * entries
            relief[index] += share
    candidates = sorted(index for index in relief if widths[index] > 1)
    if not candidates:
        return None
    cost = plan.cost // plan.slices
    chosen = max(candidates, key=lambda index: relief[index] / (1.05 - shared_cost[index] / cost))
    return _measured(graph, plan.steps, (*widths[:chosen], -(-widths[chosen] // 2), *widths[chosen + 1 :]))


def pairs_of(path: Iterable[Sequence[int]], operands: int) -> Pairs:
    """Convert an order from opt_einsum's form, in which a step names positions in the list of tensors.

    That list loses them, and has their result appended. A step of several is taken from left to right.
    """
    waiting, pairs = list(range(operands)), list[tuple[int, int]]()
    for positions in path:
        result, *others = [waiting[position] for position in positions]
        for position in sorted(positions, reverse=True):
            del waiting[position]
        for other in others:
            pairs.append((result, other))
            result = operands + len(pairs) - 1
        waiting.append(result)
    return pairs


def path_of(pairs: Pairs) -> list[tuple[int, ...]]:
    """Convert an order to opt_einsum's form."""
    waiting, path = list(range(len(pairs) + 1)), list[tuple[int, ...]]()
    for result, pair in enumerate(pairs, start=len(waiting)):
        first, second = (bisect.bisect_left(waiting, tensor) for tensor in pair)
        del waiting[max(first, second)], waiting[min(first, second)]
        waiting.append(result)
        path.append((first, second))
    return path or [(0,)]
