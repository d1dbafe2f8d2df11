"""Arithmetic in floats, or modulo a prime below 2^25. A `prime` of `None` compiles to plain floats.

A residue is any whole float below 2^53 in size, so residues are added as they are. A product reduces its
factors first, and then itself.
"""

from typing import Any

import numpy as np

from semiring.backends.numba_backend.codegen.simd import floor, minus, over, plus, times
from semiring.backends.numba_backend.jit import inlined

Modulus = float | None


@inlined
def reduced(value: float, prime: Modulus) -> Any:
    if prime is None:
        return value
    return value - np.floor(value * (1 / prime) + 0.5) * prime


@inlined
def product(a: float, b: float, prime: Modulus) -> Any:
    return reduced(reduced(a, prime) * reduced(b, prime), prime)


@inlined
def reciprocal(value: float, prime: Modulus) -> float:
    """Return 1 / `value`. Modulo a prime that is a power, by Fermat's theorem."""
    if prime is None:
        return 1 / value
    result, exponent = 1.0, int(prime) - 2
    while exponent:
        if exponent & 1:
            result = product(result, value, prime)
        value, exponent = product(value, value, prime), exponent >> 1
    return result


@inlined
def reduced_lanes(values: Any, prime: Modulus) -> Any:
    if prime is None:
        return values
    return minus(values, times(floor(plus(times(values, 1 / prime), 0.5)), prime))


@inlined
def lane_product(a: Any, b: Any, prime: Modulus) -> Any:
    """Multiply a vector by a vector or a scalar. Here both must have been reduced."""
    return reduced_lanes(times(a, b), prime)


@inlined
def lane_quotient(a: Any, values: Any, prime: Modulus) -> Any:
    """Divide one reduced vector by another."""
    if prime is None:
        return over(a, values)
    result, exponent = a, int(prime) - 2
    while exponent:
        if exponent & 1:
            result = lane_product(result, values, prime)
        values, exponent = lane_product(values, values, prime), exponent >> 1
    return result
