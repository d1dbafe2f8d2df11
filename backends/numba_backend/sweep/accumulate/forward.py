"""The forward sweep: summing a semiring over a schedule.

A semiring whose elements fit machine words runs its own traced programs. Counts of unbounded size are found
as floats while those are exact, and then in limbs or through residues. Approximate counts stay in floats if
those are accurate enough. Otherwise, and whenever the arcs have values, they are summed in `long_floats`.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from semiring import Capped, Counting, LogSumExp, Modular, Semiring
from semiring.backends.arrays import Array, ArrayTree, min_int_dtype, take
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.approximate import ApproximateLayout
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.elements.pairs import LexLayout, PairLayout
from semiring.backends.execution.memory import Budget
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.lowering import Lowered, lower
from semiring.backends.numba_backend.codegen.simd import LANES
from semiring.backends.numba_backend.sweep.accumulate import bigints, crt, long_floats, wide_floats
from semiring.backends.numba_backend.sweep.accumulate.replay import sum_forwards
from semiring.backends.numba_backend.sweep.accumulate.wide_floats import Precision, float_counts
from semiring.backends.numba_backend.sweep.output.packed_rows import Packed
from semiring.backends.numba_backend.sweep.search.dispatch import KernelGraph, Search
from semiring.backends.storage.forms import PlaneStorage, Storage
from semiring.backends.tracing import trace

Accumulator = Callable[[Search], Storage]

_ANY_NUMBER = 2**64
_LIMBS_PER_DIGIT = 16
"""Exact limbs are added in all lanes at once, so this many of them cost less than a digit of a long float."""


class CompiledSemiring:
    """A semiring and the values of the arcs, on machine words, for sums of walks of up to `steps` edges."""

    def __init__(self, semiring: Semiring, graph: KernelGraph, values: ArrayTree, steps: int) -> None:
        one = layout_of(semiring).full((1,), semiring.one)
        operands = [one] if values is None else [values]
        self.lowered: Lowered = lower(semiring, operands, factors=steps, terms=_ANY_NUMBER)
        self.programs = Programs(add=self.lowered.add, mul=self.lowered.mul)
        self.identities = tuple(map(np.concatenate, zip(self.lowered.zero, self.lowered.one, strict=True)))
        self.values: ArrayTree = None if values is None else take(self.lowered.lower(values), graph.edges)

    def sum(self, search: Search) -> Storage:
        state = sum_over_schedule(search, self.programs, self.identities, self.values)
        return PlaneStorage(self.lowered.lift([lanes[:, : search.roots].T.copy() for lanes in state]))


def accumulator_for(layout: Layout, graph: KernelGraph, values: ArrayTree) -> Accumulator:
    """Return a function that sums over a search's schedule. Raise `UnsupportedError` if none compiles."""
    if isinstance(layout, CountLayout):
        if values is None or (values == layout.semiring.one).all():
            return functools.partial(_count, layout)
        return functools.partial(_count_products, layout, values[graph.edges], _logarithms(graph, values))
    if isinstance(layout, ApproximateLayout):
        if values is None or (values == 1).all():
            return functools.partial(_count_approximately, layout)
        digits = take(long_floats.to_digits(layout, values), graph.edges)
        return functools.partial(_approximate_products, layout, digits)
    if isinstance(layout, PairLayout) and not isinstance(layout, LexLayout):
        first_values, second_values = (None, None) if values is None else values
        first = accumulator_for(layout.first, graph, first_values)
        second = accumulator_for(layout.second, graph, second_values)
        return lambda search: PlaneStorage(
            (first(search).planes(layout.first), second(search).planes(layout.second))
        )
    return CompiledSemiring(layout.semiring, graph, values, graph.size).sum


def sum_over_schedule(
    search: Search, programs: Programs, identities: Arrays, values: Any = None, limit: Any = None
) -> Arrays:
    """Return the sums for every vertex, reached or not. They lie in the search's scratch arrays."""
    state = search.state(*(array.dtype for array in identities))
    if search.events <= len(state[0]):  # otherwise the kernel clears every row
        for lanes, (zero, _) in zip(state, identities, strict=True):
            lanes.fill(zero)
    sum_forwards(programs, search.plan, values, limit, identities, state)
    return state


def rounded_counts(search: Search) -> tuple[Arrays, float]:
    """Return the counts as floats, wide ones if need be, and the largest. Below 2^53 they are exact."""
    plain, wide = float_counts(Precision.DOUBLE), float_counts(Precision.WIDE)
    state = sum_over_schedule(search, plain.programs, plain.identities)
    largest = float(state[0].max())
    return state if largest <= plain.largest else sum_over_schedule(
        search, wide.programs, wide.identities
    ), largest


def limb_counts(search: Search, state: Arrays) -> tuple[Array, Array]:
    """Return the exact counts, from `rounded_counts`, as the arguments of `bigints.to_integers`."""
    offsets = np.empty(len(state[0]) + 1, np.int64)
    bigints.allot_limbs(state[0], state[1] if len(state) > 1 else None, offsets)
    rows, advice = int(offsets[-1]), "count with Approximate, Modular or Capped instead"
    Budget(None, f"the exact counts from {LANES} sources at once", advice).check(4 * LANES * rows)
    out = search.arena.take(rows, np.dtype(np.uint32))
    bigints.count_in_limbs(search.plan, offsets, out)
    return offsets, out if search.roots == LANES else out[:, : search.roots].copy()


def _count(layout: CountLayout, search: Search) -> Storage:
    semiring = layout.semiring
    if isinstance(semiring, Modular | Capped) and _limit(semiring) < 2**62:
        return _count_in_words(search, semiring, None)
    state, largest = rounded_counts(search)
    if largest < 2**53:
        return _exact_floats(search, state, largest)
    return _LimbCounts(None if isinstance(semiring, Counting) else layout.reduce, *limb_counts(search, state))


def _count_approximately(layout: ApproximateLayout, search: Search) -> Storage:
    state, largest = rounded_counts(search)
    if largest < 2**53:
        return _exact_floats(search, state, largest)
    # Each addition is off by at most 2^-53 of its result, and a count has no more of them than arcs.
    if 4 * len(search.graph.heads) * (layout.semiring.accuracy + 1) < 2**53:
        return _FloatCounts(layout, tuple(lanes[:, : search.roots].copy() for lanes in state))
    bits = math.log2(largest) if len(state) == 1 else (state[1].max() + 1) * wide_floats.RADIX_BITS
    if bits <= _LIMBS_PER_DIGIT * long_floats.num_digits(layout) * bigints.LIMB_BITS:
        return _LimbCounts(layout.pack, *limb_counts(search, state))
    return long_floats.LongFloatCounts(layout, search.plan, (search.roots, len(state[0])), None)


def _exact_floats(search: Search, state: Arrays, largest: float) -> Storage:
    return search.arena.by_source(state[0].astype(min_int_dtype(int(largest))), search.roots)


def _approximate_products(layout: ApproximateLayout, values: tuple[Array, Array], search: Search) -> Storage:
    shape = search.roots, len(search.state(np.dtype(np.float64))[0])
    return long_floats.LongFloatCounts(layout, search.plan, shape, values)


class _FloatCounts(Packed):
    def __init__(self, layout: ApproximateLayout, state: Arrays) -> None:
        self.layout, self.state, self.size = layout, state, sum(lanes.nbytes for lanes in state)
        self.shape = state[0].shape[1], len(state[0])

    def unpack(self, rows: slice, columns: slice) -> ArrayTree:
        return self.layout.join(*wide_floats.to_mantissas(take(self.state, (columns, rows)))).T


class _LimbCounts(Packed):
    """Exact counts, which `reduce`, if it is given, turns into the arrays of another counting semiring."""

    def __init__(self, reduce: Callable[[Array], Array] | None, offsets: Array, words: Array) -> None:
        self.reduce, self.offsets, self.words = reduce, offsets, words
        self.shape, self.size = (words.shape[1], len(offsets) - 1), offsets.nbytes + words.nbytes

    def unpack(self, rows: slice, columns: slice) -> ArrayTree:
        offsets = self.offsets[columns.start : columns.stop + 1]
        counts = bigints.to_integers(offsets, self.words[:, rows])
        return counts if self.reduce is None else self.reduce(counts)


def _count_products(layout: CountLayout, values: Array, logarithms: Accumulator, search: Search) -> Storage:
    """Sum products of counts modulo several primes. A sweep over their logarithms says how many."""
    semiring = layout.semiring
    if isinstance(semiring, Modular | Capped) and _limit(semiring) < 2**31:
        return _count_in_words(search, semiring, values)
    bits = int(max(logarithms(search).planes(layout).max(), 0) / math.log(2) * 1.001) + 2
    primes = crt.primes_for(1, 1 << bits)
    wide = values.astype(np.promote_types(values.dtype, np.int64))
    parts = [_count_in_words(search, Modular(prime), wide % prime).planes(layout).ravel() for prime in primes]
    counts = crt.combine(np.array(parts, float), primes, 1).reshape(search.roots, -1)
    return PlaneStorage(layout.reduce(layout.pack(counts)))


def _logarithms(graph: KernelGraph, values: Array) -> Accumulator:
    logarithms = np.array([math.log(value) if value else -math.inf for value in values.tolist()])
    return CompiledSemiring(LogSumExp(), graph, logarithms, graph.size).sum


def _limit(semiring: Modular | Capped) -> int:
    return semiring.modulus if isinstance(semiring, Modular) else semiring.cap


def _count_in_words(search: Search, semiring: Modular | Capped, values: Array | None) -> Storage:
    """The limit is an argument and not part of the programs, so one kernel serves every modulus."""
    reduce = min if isinstance(semiring, Capped) else _wrap_once if values is None else operator.mod
    identities, limit = (np.array([0, semiring.one]),), (np.array([_limit(semiring)]),)
    arcs = None if values is None else (values.astype(np.int64),)
    (counts,) = sum_over_schedule(search, _reducing(reduce), identities, arcs, limit)
    return search.arena.by_source(counts.astype(min_int_dtype(_limit(semiring))), search.roots)


def _wrap_once(total: Any, modulus: Any) -> Any:
    return total if total < modulus else total - modulus


@functools.cache
def _reducing(reduce: Callable[[Any, Any], Any]) -> Programs:
    functions: Sequence[tuple[str, Any]] = [("add", operator.add), ("mul", operator.mul), ("reduce", reduce)]
    return Programs(**{name: trace(function, np.dtype(np.int64)) for name, function in functions})
