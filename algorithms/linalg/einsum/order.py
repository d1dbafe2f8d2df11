"""The order in which to contract the operands, two at a time, and what each step yields."""

import functools
import heapq
import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

Indices = frozenset[int]
Path = Iterable[Sequence[int]]
"""For each step, the positions of two tensors in a list, which loses them and has their result appended."""

_MOST_TRIALS = 64
_HOPELESS_ENTRIES, _TRIALS_IF_HOPELESS = 2**44, 4  # further noise would not bring so many within any memory
_HUGE_ENTRIES = 2**32
_TERMS_TO_ORDER_AN_OPERAND = 10_000  # one greedy search takes as long, for each operand, as this many terms
_MOST_OPERANDS_IN_FULL_SEARCH = 6


class Step(NamedTuple):
    """A contraction of the tensors `left` and `right` into one with the indices `kept`.

    The operands are numbered from 0, and each result takes the next number.
    """

    left: int
    right: int
    kept: Indices


class Plan(NamedTuple):
    """The steps, the number of terms in them all, and the most entries of results that are held at once."""

    terms: int
    peak_entries: int
    steps: tuple[Step, ...]


@functools.lru_cache(maxsize=64)
def plan(inputs: tuple[Indices, ...], output: Indices, sizes: tuple[int, ...], *, commutative: bool) -> Plan:
    """Choose the steps. The choice depends on the arguments alone, so floats round alike in every run.

    Without commutativity the factors of each term must stay in order, so they are taken from left to right.
    Otherwise the search goes on while it has cost less than the best contraction that it has found would.
    """
    if len(inputs) <= 2 or not commutative:
        return _followed(_left_to_right(len(inputs)), inputs, output, sizes)
    paths = _candidates(inputs, output, sizes)
    best = _followed(next(paths), inputs, output, sizes)
    for trials in range(1, _MOST_TRIALS):
        if best.terms <= trials * len(inputs) * _TERMS_TO_ORDER_AN_OPERAND:
            break
        if trials >= _TRIALS_IF_HOPELESS and best.peak_entries > _HOPELESS_ENTRIES:
            break
        if trials >= 2 and best.peak_entries > _HUGE_ENTRIES and _is_dense(inputs, sizes):
            break
        best = min(best, _followed(next(paths), inputs, output, sizes), key=lambda found: found.terms)
    return best


def _is_dense(inputs: tuple[Indices, ...], sizes: tuple[int, ...]) -> bool:
    """Whether a network is too large for a full search, and so dense that every order has a huge step."""
    return len(inputs) > _MOST_OPERANDS_IN_FULL_SEARCH and least_terms(inputs, sizes) > _HUGE_ENTRIES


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


def _left_to_right(count: int) -> Path:
    return [(0, 1) if left == count else (left - 1, 0) for left in range(count, 1, -1)]


def _candidates(inputs: tuple[Indices, ...], output: Indices, sizes: tuple[int, ...]) -> Iterator[Path]:
    """Yield opt_einsum's greedy order, the order as written, and then orders that cost more to find."""
    from opt_einsum import paths

    terms: Any = list(inputs)  # opt_einsum takes any labels, but declares strings
    kept: Any = output
    size_of: Any = dict(enumerate(sizes))
    yield paths.greedy(terms, kept, size_of)
    yield _left_to_right(len(inputs))
    if len(inputs) <= _MOST_OPERANDS_IN_FULL_SEARCH:
        yield paths.optimal(terms, kept, size_of)
    # opt_einsum's own random search would reseed the generator that the whole program shares.
    noise = random.Random(0)

    def noisy_growth(result: int, left: int, right: int, *indices: object) -> float:
        return math.log2(result) - math.log2(left + right) + noise.gauss(0, 0.1)

    cost: Any = noisy_growth
    while True:
        yield paths.greedy(terms, kept, size_of, cost_fn=cost)


def _followed(path: Path, inputs: tuple[Indices, ...], output: Indices, sizes: tuple[int, ...]) -> Plan:
    """Work out the indices and the costs of each step of a path."""
    tensors, waiting = list(inputs), list(range(len(inputs)))
    uses = Counter(index for indices in (*inputs, output) for index in indices)
    steps, terms, in_use, peak = [], 0, 0, 0
    held: dict[int, int] = {}  # the number of entries of each result that is still needed

    def entries(indices: Indices) -> int:
        return math.prod(sizes[index] for index in indices)

    for first, second in path:
        left, right = waiting[first], waiting[second]
        del waiting[max(first, second)], waiting[min(first, second)]
        uses.subtract([*tensors[left], *tensors[right]])
        involved = tensors[left] | tensors[right]
        kept = frozenset(index for index in involved if uses[index])
        uses.update(kept)
        steps.append(Step(left, right, kept))
        terms += entries(involved)
        held[len(tensors)] = entries(kept)
        in_use += held[len(tensors)]
        peak = max(peak, in_use)
        in_use -= held.pop(left, 0) + held.pop(right, 0)
        waiting.append(len(tensors))
        tensors.append(kept)
    return Plan(terms, peak, tuple(steps))
