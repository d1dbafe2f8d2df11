"""Exact results by the Chinese remainder theorem (CRT): sweeps modulo several primes, then combined.

A batch's scores times their common denominator are integers. The primes are below 2^25, so residues
multiply, and add up over any vertex's arcs, exactly in floats.
"""

import functools
import math
from typing import Any

import numpy as np

from semiring.backends.arrays import Array, objects
from semiring.backends.numba_backend.codegen.simd import (
    blend,
    equal,
    floor,
    load,
    minus,
    plus,
    store,
    times,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.schedule import Plan
from semiring.backends.tracing import UntraceableError

_PRIME_LIMIT = 2**25
_TERMS = 1024  # this many products of a residue and a 16-bit digit add up to less than 2^53


class Residue:
    """A number modulo a prime, as a tracer's symbol for a float. It is reduced only when it has to be.

    One that is not `small` is a product of two small ones, or the sum of one for each of a vertex's arcs.
    Either is below 2^52, so two of them still add up exactly. A count also knows its `inverse`.
    """

    def __init__(self, value: Any, modulus: tuple[Any, Any], small: bool, inverse: Any = None) -> None:
        self.value, self.modulus, self.small, self.inverse = value, modulus, small, inverse

    @staticmethod
    def unreduced(value: Any, prime: Any, reciprocal: Any) -> "Residue":
        return Residue(value, (prime, reciprocal), small=False)

    @staticmethod
    def with_inverse(value: Any, inverse: Any, prime: Any, reciprocal: Any) -> "Residue":
        return Residue(value, (prime, reciprocal), small=True, inverse=inverse)

    def reduced(self) -> Any:
        """Return a congruent float whose magnitude is at most about half the prime."""
        prime, reciprocal = self.modulus
        return self.value if self.small else self.value - np.floor(self.value * reciprocal + 0.5) * prime

    def __add__(self, other: "Residue") -> "Residue":
        total = Residue(self.value + other.value, self.modulus, small=False)
        return Residue(total.reduced(), self.modulus, small=True)

    def __mul__(self, other: "Residue") -> "Residue":
        return Residue(self.reduced() * other.reduced(), self.modulus, small=False)

    def __truediv__(self, other: "Residue") -> "Residue":
        if other.inverse is None:
            raise UntraceableError("a recurrence may divide only by sigma")
        return Residue(self.reduced() * other.inverse, self.modulus, small=False)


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


@kernel
def count_and_invert(plan: Plan, reached: Array, prime: float, counts: Array, inverses: Array) -> None:
    """Count the shortest paths to the `reached` vertices modulo a prime, and invert the counts but for zeros.

    This is `sum_forwards`, except that a sum is reduced once for each vertex and not after each addition.
    """
    (vertices, _, first_step, arcs, carried), events, roots, heads = plan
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
    _invert(counts, reached, prime, inverses)
