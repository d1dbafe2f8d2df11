"""Summing a semiring over a schedule: its own programs if words suffice, else floats, limbs or residues."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from semiring import Approximate, Capped, Counting, LogSumExp, Modular, Semiring
from semiring.backends.elements.arrays import Array, ArrayTree, min_int_dtype, take
from semiring.backends.elements.layouts import Layout, layout_of
from semiring.backends.elements.layouts.numbers import CountLayout
from semiring.backends.elements.layouts.pairs import LexLayout, PairLayout
from semiring.backends.execution.memory import Budget
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.lowering import Lowered, lower
from semiring.backends.numba_backend.codegen.simd import LANES
from semiring.backends.numba_backend.sweep.accumulate import bigints, crt, wide_floats
from semiring.backends.numba_backend.sweep.accumulate.kernels import Arrays, sum_forwards
from semiring.backends.numba_backend.sweep.output.packed_rows import Packed
from semiring.backends.numba_backend.sweep.search.driver import KernelGraph, Search
from semiring.backends.storage.dense import PlaneStorage, Storage
from semiring.backends.tracing import trace

Accumulator = Callable[[Search], Storage]

_ANY_NUMBER = 2**64


class Compiled:
    """A semiring and the values of the arcs, on machine words, for sums of walks of up to `steps` edges."""

    def __init__(self, semiring: Semiring, graph: KernelGraph, values: ArrayTree, steps: int) -> None:
        one = layout_of(semiring).full((1,), semiring.one)
        operands = [one] if values is None else [values]
        self.lowered: Lowered = lower(semiring, operands, factors=steps, terms=_ANY_NUMBER)
        self.programs = Programs(add=self.lowered.add, mul=self.lowered.mul)
        self.ends = tuple(map(np.concatenate, zip(self.lowered.zero, self.lowered.one, strict=True)))
        self.values = None if values is None else take(self.lowered.lower(values), graph.edges)

    def sum(self, search: Search) -> Storage:
        state = replay(search, self.programs, self.ends, self.values)
        return PlaneStorage(self.lowered.lift([lanes[:, : search.roots].T.copy() for lanes in state]))


def accumulator_for(layout: Layout, graph: KernelGraph, values: ArrayTree) -> Accumulator:
    """Raises `UnsupportedError` if the semiring cannot be compiled."""
    if isinstance(layout, CountLayout):
        if values is None or (values == layout.semiring.one).all():
            return functools.partial(_count, layout)
        return functools.partial(_count_products, layout, values[graph.edges], _logarithms(graph, values))
    if isinstance(layout, PairLayout) and not isinstance(layout, LexLayout):
        parts = layout.first, layout.second
        sums = [
            (part, accumulator_for(part, graph, values and values[side])) for side, part in enumerate(parts)
        ]
        return lambda search: PlaneStorage(tuple(of(search).planes(part) for part, of in sums))
    return Compiled(layout.semiring, graph, values, graph.size).sum


def replay(search: Search, programs: Programs, ends: Arrays, values: Any = None, limit: Any = None) -> Arrays:
    """The sums for every vertex, reached or not, in the search's scratch."""
    state = search.state(*(array.dtype for array in ends))
    for lanes, identities in zip(state, ends, strict=True):
        lanes.fill(identities[0])
    sum_forwards(programs, search.plan, values, limit, ends, state)
    return state


def float_counts(search: Search) -> tuple[Arrays, float]:
    """The counts as floats, wide ones if need be, and the largest. Below 2^53 they are exact."""
    plain, wide = wide_floats.float_counts(wide_floats.DOUBLE), wide_floats.float_counts(wide_floats.WIDE)
    state = replay(search, plain.programs, plain.ends)
    largest = float(state[0].max())
    return state if largest <= plain.largest else replay(search, wide.programs, wide.ends), largest


def limb_counts(search: Search, state: Arrays) -> tuple[Array, Array]:
    """The exact counts, from `float_counts`, as the arguments of `limbs.to_integers`."""
    offsets = np.empty(search.graph.size + 1, np.int64)
    bigints.allot_limbs(state[0], state[1] if len(state) > 1 else None, offsets)
    rows, advice = int(offsets[-1]), "count with Approximate, Modular or Capped instead"
    Budget(None, f"the exact counts from {LANES} sources at once", advice).check(12 * LANES * rows)
    out = search.shelf.take(rows, np.dtype(np.uint32))
    bigints.count_in_limbs(search.plan, offsets, search.spare_words(rows), out)
    return offsets, out if search.roots == LANES else out[:, : search.roots].copy()


def _count(layout: CountLayout, search: Search) -> Storage:
    semiring = layout.semiring
    if isinstance(semiring, Modular | Capped) and _limit(semiring) < 2**62:
        return _count_in_words(search, semiring, None)
    state, largest = float_counts(search)
    if largest < 2**53:
        return search.shelf.by_source(state[0].astype(min_int_dtype(int(largest))), search.roots)
    # Each addition is off by at most 2^-53 of its result, and a count has no more of them than arcs.
    if isinstance(semiring, Approximate) and 4 * len(search.graph.heads) * (semiring.accuracy + 1) < 2**53:
        return _FloatCounts(tuple(lanes[:, : search.roots].copy() for lanes in state))
    return _LimbCounts(layout, *limb_counts(search, state))


class _FloatCounts(Packed):
    def __init__(self, state: Arrays) -> None:
        self.state, self.size = state, sum(lanes.nbytes for lanes in state)
        self.shape = state[0].shape[1], len(state[0])

    def unpack(self, rows: slice, columns: slice) -> ArrayTree:
        return wide_floats.to_integers(take(self.state, (columns, rows))).T


class _LimbCounts(Packed):
    def __init__(self, layout: CountLayout, offsets: Array, words: Array) -> None:
        self.layout, self.offsets, self.words = layout, offsets, words
        self.shape, self.size = (words.shape[1], len(offsets) - 1), offsets.nbytes + words.nbytes

    def unpack(self, rows: slice, columns: slice) -> ArrayTree:
        offsets = self.offsets[columns.start : columns.stop + 1]
        counts = bigints.to_integers(offsets, self.words[:, rows])
        return counts if isinstance(self.layout.semiring, Counting) else self.layout.reduce(counts)


def _count_products(layout: CountLayout, values: Array, logarithms: Accumulator, search: Search) -> Storage:
    """Sums of products: modulo enough primes for the size that their logarithms foretell."""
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
    return Compiled(LogSumExp(), graph, logarithms, graph.size).sum


def _limit(semiring: Modular | Capped) -> int:
    return semiring.modulus if isinstance(semiring, Modular) else semiring.cap


def _count_in_words(search: Search, semiring: Modular | Capped, values: Array | None) -> Storage:
    """The limit is an argument and not part of the programs, so one kernel serves every modulus."""
    reduce = min if isinstance(semiring, Capped) else _wrap_once if values is None else operator.mod
    ends, limit = (np.array([0, semiring.one]),), (np.array([_limit(semiring)]),)
    arcs = None if values is None else (values.astype(np.int64),)
    (counts,) = replay(search, _reducing(reduce), ends, arcs, limit)
    return search.shelf.by_source(counts.astype(min_int_dtype(_limit(semiring))), search.roots)


def _wrap_once(total: Any, modulus: Any) -> Any:
    return total if total < modulus else total - modulus


@functools.cache
def _reducing(reduce: Callable[[Any, Any], Any]) -> Programs:
    functions: Sequence[tuple[str, Any]] = [("add", operator.add), ("mul", operator.mul), ("reduce", reduce)]
    return Programs(**{name: trace(function, np.dtype(np.int64)) for name, function in functions})
