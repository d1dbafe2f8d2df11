"""Exact betweenness: the sweep modulo several primes, then Chinese remaindering.

A batch's scores times the least common multiple of its counts are integers. The primes are below 2^25, so
residues multiply, and add up over any vertex's arcs, exactly in floats.
"""

import functools
import math
from typing import Any

import numpy as np

from semiring.backends.elements.arrays import Array, objects
from semiring.backends.numba_backend.codegen.simd import (
    blend,
    equal,
    floor,
    load,
    minus,
    plus,
    store,
    times,
    total,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.schedule import Schedule

_PRIME_LIMIT = 2**25
_TERMS = 1024  # this many products of a residue and a 16-bit digit add up to less than 2^53
MOST_ARCS = 2**27


@functools.cache
def _primes(page: int) -> list[int]:
    """The primes in one stretch of numbers, counting down from the limit."""
    low = _PRIME_LIMIT - ((page + 1) << 14)
    is_prime = np.ones(1 << 14, dtype=bool)
    for divisor in (2, *range(3, math.isqrt(_PRIME_LIMIT) + 1, 2)):
        is_prime[-low % divisor :: divisor] = False
    return list((low + np.flatnonzero(is_prime)).tolist())


def primes_for(unit: int, bound: int) -> list[int]:
    """Primes that do not divide `unit`, and whose product is above `bound`."""
    needed, chosen, page = bound.bit_length() // 24 + 1, list[int](), 0
    while len(chosen) < needed:
        if page == _PRIME_LIMIT >> 15:  # the primes from here on have fewer than 24 bits
            raise OverflowError("the scores have too many digits")
        for prime in _primes(page):
            if len(chosen) < needed and unit % prime:
                chosen.append(prime)
        page += 1
    return chosen


def combine(residues: Array, primes: list[int], factor: int) -> Array:
    """For each column, the integer that is `factor` times its residue modulo each prime."""
    modulus = math.prod(primes)
    size = 8 * (modulus.bit_length() // 64 + 1)
    sums = np.zeros((residues.shape[1], size // 2), dtype=np.uint64)
    for start in range(0, len(primes), _TERMS):
        basis = []
        for prime in primes[start : start + _TERMS]:
            rest = modulus // prime
            basis.append((rest * (factor * pow(rest, -1, prime) % prime)).to_bytes(size, "little"))
        digits = np.frombuffer(b"".join(basis), "<u2").reshape(len(basis), -1).astype(float)
        sums += np.einsum("pc,pd->cd", residues[start : start + _TERMS], digits).astype(np.uint64)
    integers = np.zeros(len(sums), dtype=object)
    for place in range(4):  # every fourth digit's sum has 64 bits to itself
        strings = np.ascontiguousarray(sums[:, place::4][:, ::-1], ">u8").view(f"V{size}").ravel().tolist()
        integers += objects(map(int.from_bytes, strings)) << 16 * place
    return np.asarray(integers % modulus)


@inlined
def _reduced(values: Any, prime: float) -> Any:
    """Congruent values of size at most `prime`, of either sign."""
    return minus(values, times(floor(plus(times(values, 1 / prime), 0.5)), prime))


@inlined
def _invert(counts: Array, reached: Array, prime: float, inverses: Array) -> None:
    """Montgomery's trick: one power inverts the product of all counts, and each inverse follows from it."""
    product = blend(0, load(counts, 0), 1.0)
    for vertex in reached:
        count = load(counts, vertex)
        store(inverses, vertex, product)
        product = _reduced(times(product, blend(~equal(count, 0.0), count, 1.0)), prime)
    inverse, exponent = blend(0, product, 1.0), int(prime) - 2
    while exponent:
        if exponent & 1:
            inverse = _reduced(times(inverse, product), prime)
        product, exponent = _reduced(times(product, product), prime), exponent >> 1
    for position in range(len(reached) - 1, -1, -1):
        vertex = reached[position]
        count = load(counts, vertex)
        store(inverses, vertex, _reduced(times(inverse, load(inverses, vertex)), prime))
        inverse = _reduced(times(inverse, blend(~equal(count, 0.0), count, 1.0)), prime)


@inlined
def _count(schedule: Schedule, events: int, roots: int, heads: Array, prime: float, counts: Array) -> None:
    vertices, _, first_step, arcs, carried = schedule
    for event in range(events):
        store(counts, vertices[event], blend(0, load(counts, 0), 0.0))
    for lane in range(roots):
        counts[vertices[lane], lane] = 1.0
    for event in range(events):
        start = _reduced(load(counts, vertices[event]), prime)
        store(counts, vertices[event], start)
        for step in range(first_step[event], first_step[event + 1]):
            known = load(counts, heads[arcs[step]])
            store(counts, heads[arcs[step]], blend(carried[step], plus(known, start), known))


@kernel
def share_modulo(
    schedule: Schedule,
    events: int,
    roots: int,
    heads: Array,
    reached: Array,
    state: tuple[Array, ...],
    sending: Array,
    receiving: Array,
    edges: Any,
    endpoints: bool,
    prime: float,
    scores: Array,
) -> None:
    """`sum_forwards` and `share_backwards` in the field of a prime that divides no count."""
    vertices, lanes, first_step, arcs, carried = schedule
    counts, shares = state
    _count(schedule, events, roots, heads, prime, counts)
    _invert(counts, reached, prime, shares)
    weights = _reduced(load(sending, 0), prime)
    for event in range(events - 1, -1, -1):
        vertex, beyond = vertices[event], blend(0, weights, 0.0)
        paths = _reduced(times(load(counts, vertex), weights), prime)
        for step in range(first_step[event], first_step[event + 1]):
            onward = blend(carried[step], load(shares, heads[arcs[step]]), 0.0)
            beyond = plus(beyond, onward)
            if edges is not None:
                scores[edges[arcs[step]]] += total(_reduced(times(paths, onward), prime))
        beyond, inverse = _reduced(beyond, prime), load(shares, vertex)
        onward = _reduced(plus(beyond, times(inverse, receiving[vertex] % int(prime))), prime)
        store(shares, vertex, blend(lanes[event], onward, inverse))
        if edges is None and (endpoints or event >= roots):
            counted = onward if endpoints and event >= roots else beyond
            scores[vertex] += total(blend(lanes[event], _reduced(times(paths, counted), prime), 0.0))
