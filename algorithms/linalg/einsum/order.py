"""Choosing the order in which to contract the operands, two at a time.

The default search counts its work and never reads a clock, so its result depends on its arguments alone, and
floats round alike in every run.
"""

import functools
import heapq
import inspect
import math
import numbers
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from semiring.algorithms.linalg.einsum.annealing import annealed
from semiring.algorithms.linalg.einsum.plans import (
    MOST_SLICES,
    STEP_COST,
    Hypergraph,
    Indices,
    Pairs,
    Plan,
    entries_of,
    followed,
    halved,
    pairs_of,
    steps_of,
)
from semiring.errors import InputError
from semiring.hints import argument
from semiring.scalars import short_repr

_MOST_OPERANDS_IN_FULL_SEARCH = 6
_MOST_OPERANDS_FOR_GREED = 3000  # opt_einsum takes about a second for so many
# In the unit of `Plan.cost`: a greedy search for each operand, a move of annealing, and loading its kernel.
_GREED_COST, _MOVE_COST, _LEAST_COST_TO_ANNEAL = 100_000, 400, 10**9
_BEYOND_ANNEALING = 2**75  # a cost that annealing would not bring within reach
_FIRST_MOVES, _QUICK_MOVES, _MOST_MOVES = 2**18, 2**22, 2**26
_HOT, _WARM = 1.0, 4.0  # the β from which annealing finds a new tree, and from which it adapts one


@functools.lru_cache(maxsize=64)
def quick_plan(graph: Hypergraph) -> Plan:
    """Search for about as long as the contraction would take, and for a second at the most."""
    count = len(graph.inputs)
    if count <= 2:
        return followed(graph, left_to_right(count))
    candidates = _greedy_orders(graph)
    best = followed(graph, next(candidates))
    for trials in range(1, 4):
        if best.cost - STEP_COST * len(best.steps) <= trials * count * _GREED_COST:
            break
        if (pairs := next(candidates, None)) is not None and _is_narrow(graph, pairs):
            best = min(best, followed(graph, pairs), key=_cost)
    return _improved(graph, best, _FIRST_MOVES, _QUICK_MOVES)


@functools.lru_cache(maxsize=64)
def best_plan(graph: Hypergraph, room: int | None) -> Plan:
    """Go on from `quick_plan`. If there is `room` for only so many entries, adapt the order to slices."""
    best = _improved(graph, quick_plan(graph), _QUICK_MOVES, _MOST_MOVES)
    while room is not None and best.room_needed(False) > room and best.slices <= MOST_SLICES:
        if (smaller := halved(graph, best)) is None:
            break
        best, moves = smaller, min(_affordable_moves(graph, smaller) // 16, _QUICK_MOVES // 2)
        if moves:
            best = min(best, annealed(graph, best, moves, _WARM, moves), key=_cost)
    return best


def _is_narrow(graph: Hypergraph, pairs: Pairs) -> bool:
    """Say, sooner than `followed` could, that no step has so many indices that it is beyond annealing."""
    return all(len(step.involved) < _BEYOND_ANNEALING.bit_length() for step in steps_of(graph, pairs))


def _cost(plan: Plan) -> int:
    return plan.cost


def _improved(graph: Hypergraph, best: Plan, moves: int, most_moves: int) -> Plan:
    """Anneal again and again, each time for twice as long, while the moves cost less than the best plan."""
    while 2 * moves <= min(most_moves, _affordable_moves(graph, best)):
        best = min(best, annealed(graph, best, moves, _HOT, moves.bit_length()), key=_cost)
        moves *= 2
    return best


def _affordable_moves(graph: Hypergraph, plan: Plan) -> int:
    count, cost = len(graph.inputs), plan.cost - STEP_COST * len(plan.steps) * plan.slices
    if count <= _MOST_OPERANDS_IN_FULL_SEARCH or not _LEAST_COST_TO_ANNEAL <= cost < _BEYOND_ANNEALING:
        return 0
    return min(cost // _MOVE_COST, 1000 * count**2)  # more moves find nothing new in a small network


def left_to_right(count: int) -> Pairs:
    return [(0 if right == 1 else count + right - 2, right) for right in range(1, count)]


def _greedy_orders(graph: Hypergraph) -> Iterator[Pairs]:
    """Yield orders that are quick to find, the quickest and likeliest first."""
    count = len(graph.inputs)
    yield _by_elimination(graph)
    yield left_to_right(count)
    if count <= _MOST_OPERANDS_FOR_GREED:
        from opt_einsum import paths

        search: Any = paths.optimal if count <= _MOST_OPERANDS_IN_FULL_SEARCH else paths.greedy
        yield pairs_of(search(list(graph.inputs), graph.output, dict(enumerate(graph.sizes))), count)


def _by_elimination(graph: Hypergraph) -> Pairs:
    """Sum one index at a time, always the one whose tensors have the smallest product between them."""
    inputs, output, sizes = graph
    tensors, pairs = dict(enumerate(inputs)), list[tuple[int, int]]()
    holders: defaultdict[int, set[int]] = defaultdict(set)
    for number, indices in tensors.items():
        for index in indices - output:
            holders[index].add(number)

    def join(members: Sequence[int]) -> int:
        """Contract these tensors, the smallest two first, and return the number of the result."""
        queue = sorted((entries_of(tensors[member], sizes), member) for member in members)
        while len(queue) > 1:
            (_, left), (_, right) = heapq.heappop(queue), heapq.heappop(queue)
            result = len(inputs) + len(pairs)
            pairs.append((left, right))
            involved = tensors.pop(left) | tensors.pop(right)
            for index in involved - output:
                holders[index] -= {left, right}
                if holders[index]:
                    holders[index].add(result)
                else:
                    del holders[index]
            tensors[result] = frozenset(index for index in involved if index in holders or index in output)
            heapq.heappush(queue, (entries_of(tensors[result], sizes), result))
        return queue[0][1]

    neighbours = {index: set[int]().union(*map(tensors.__getitem__, held)) for index, held in holders.items()}
    terms = {index: entries_of(others, sizes) for index, others in neighbours.items()}
    queue = sorted((count, index) for index, count in terms.items())
    while queue and queue[0][0] < _BEYOND_ANNEALING:
        count, index = heapq.heappop(queue)
        if index in holders and terms[index] == count:
            kept = tensors[join(list(holders[index]))]
            gone = neighbours[index] - kept
            for other in kept - output:
                new, lost = kept - neighbours[other], gone & neighbours[other]
                neighbours[other] ^= new | lost
                terms[other] = terms[other] * entries_of(new, sizes) // entries_of(lost, sizes)
                heapq.heappush(queue, (terms[other], other))
    join(list(tensors))
    return pairs


@functools.lru_cache(maxsize=64)
def least_terms(inputs: tuple[Indices, ...], sizes: tuple[int, ...]) -> int:
    """Return a number of terms that some step has in every order.

    Two indices are neighbours if they share an operand. Within any set of indices, the first to be summed
    meets all its neighbours in that step. The sets tried are those left by removing, again and again, the
    index that meets the fewest terms, as in the degeneracy bound on treewidth.
    """
    neighbours: defaultdict[int, set[int]] = defaultdict(set)  # each index is among its own
    for indices in inputs:
        for index in indices:
            neighbours[index] |= indices
    terms = {index: math.prod(sizes[other] for other in others) for index, others in neighbours.items()}
    queue, bound = sorted((count, index) for index, count in terms.items()), 1
    while queue:
        count, index = heapq.heappop(queue)
        if terms.get(index) == count:
            bound = max(bound, terms.pop(index))
            for other in neighbours[index] & terms.keys():
                terms[other] //= sizes[index]
                heapq.heappush(queue, (terms[other], other))
    return bound


def least_entries(inputs: tuple[Indices, ...], sizes: tuple[int, ...]) -> int:
    """Return a number of entries that some intermediate result has in every order, or 0 if none is known.

    Each index of a step is in two of its three tensors, so one has at least `terms` ** (2/3) entries.
    """
    entries = 1 << (2 * (least_terms(inputs, sizes).bit_length() - 1) // 3)
    is_no_operand = all(math.prod(sizes[index] for index in indices) < entries for indices in inputs)
    return entries if is_no_operand else 0


def is_default(optimize: object) -> bool:
    """Return whether the option `optimize` asks for the default search, as NumPy's `True` does too."""
    return optimize is True or (isinstance(optimize, str) and optimize == "auto")


def requested_order(graph: Hypergraph, optimize: Any) -> Pairs:
    """Return the order that the option `optimize` lists, or that the optimiser which it names finds."""
    count = len(graph.inputs)
    if optimize is False:
        return left_to_right(count)
    if isinstance(optimize, str) or callable(optimize):
        optimize = _run_optimiser(graph, optimize)
    return pairs_of(_checked_path(optimize, count), count)


def _run_optimiser(graph: Hypergraph, optimiser: Any) -> Any:
    from opt_einsum import get_symbol, paths

    if isinstance(optimiser, str):
        try:
            optimiser = paths.get_path_fn(optimiser)
        except KeyError:
            raise _bad_order(
                f"opt_einsum has no optimiser {optimiser!r}; try 'greedy', 'dp' or 'auto-hq'"
            ) from None
    if len(graph.inputs) <= 2:  # there is no choice, and some optimisers fail on so few
        return [range(len(graph.inputs))]
    inputs = [frozenset(map(get_symbol, indices)) for indices in graph.inputs]
    sizes = {get_symbol(index): graph.sizes[index] for indices in graph.inputs for index in indices}
    state = random.getstate()  # opt_einsum's random searches reseed the generator that the program shares
    try:
        output = frozenset(map(get_symbol, graph.output))
        return optimiser(inputs, output, sizes, *_no_memory_limit(optimiser))
    finally:
        random.setstate(state)


def _no_memory_limit(optimiser: Any) -> list[None]:
    """Return the fourth argument that opt_einsum passes, unless the optimiser takes only three."""
    try:
        inspect.signature(optimiser).bind([], set(), {}, None)
    except TypeError:
        return []
    except ValueError:  # a compiled function may have no signature
        pass
    return [None]


def _checked_path(path: Any, count: int) -> list[list[int]]:
    try:
        steps = [list(step) for step in path if not (isinstance(step, str) and step == "einsum_path")]
    except TypeError:
        raise _bad_order(f"{short_repr(path)} is none of these") from None
    for number, step in enumerate(steps):
        are_positions = all(isinstance(at, numbers.Integral) and 0 <= int(at) < count for at in step)
        if not step or not are_positions or len(set(step)) < len(step):
            raise _bad_order(
                f"step {number} is {short_repr(tuple(step))}, where it needs distinct positions "
                f"from 0 to {count - 1}"
            )
        count -= len(step) - 1
    if count > 1:
        raise _bad_order(f"this order leaves {count} tensors, and must go on until one is left")
    return steps


def _bad_order(reason: str) -> InputError:
    return InputError(
        argument("optimize", wording="optimize")
        + " takes 'auto', an order such as [(0, 1), (0, 1)], or an optimiser for opt_einsum or its name; "
        + reason
    )


def between_neighbours(pairs: Pairs) -> Pairs | None:
    """Put the earlier operands on the left of each step, or return `None` if a step would skip over some."""
    spans, turned = [(operand, operand + 1) for operand in range(len(pairs) + 1)], []
    for pair in pairs:
        left, right = sorted(pair, key=spans.__getitem__)
        if spans[left][1] != spans[right][0]:
            return None
        spans.append((spans[left][0], spans[right][1]))
        turned.append((left, right))
    return turned
