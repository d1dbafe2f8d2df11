"""The exponential and the logarithm of vectors of doubles, to within a few units in the last place.

LLVM would call the C library once for each lane.
"""

import math
from typing import Any

import numpy as np

from semiring.backends.numba_backend.codegen.llvm import call_intrinsic, constant, llvm_type
from semiring.backends.numba_backend.jit import intrinsic

# log 2 in two parts. The first has so few bits that its product with any exponent is exact.
_LOG_2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LOG_2_LOW = 1.9082149292705877e-10
_MANTISSA_BITS = 52
_ROUNDER = 1.5 * 2**52  # adding it rounds a number to an integer, which then stands in the lowest bits
_BITS_OF_ROOT_OF_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(14))
_ATANH_SERIES = tuple(2 / power for power in range(1, 23, 2))


@intrinsic
def exp_above(_: Any, vector: Any, floor: Any) -> Any:
    """eˣ where x is above `floor`, and 0 elsewhere, NaN included. Both must keep eˣ a normal number."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        x, floors = arguments
        floats, words = x.type, llvm_type(np.int64, vector.width)
        is_above = builder.fcmp_ordered(">", x, floors)
        # x = k log 2 + r with a whole k and |r| < 0.35, so that eˣ = 2ᵏ eʳ.
        rounded = _multiply_add(builder, x, constant(floats, 1 / math.log(2)), constant(floats, _ROUNDER))
        k = builder.fsub(rounded, constant(floats, _ROUNDER))
        for part in (_LOG_2_HIGH, _LOG_2_LOW):
            x = _multiply_add(builder, k, constant(floats, -part), x)
        exponent = builder.shl(builder.bitcast(rounded, words), constant(words, _MANTISSA_BITS))
        bits = builder.add(builder.bitcast(_series(builder, _EXP_SERIES, x), words), exponent)
        return builder.select(is_above, builder.bitcast(bits, floats), constant(floats, 0.0))

    return vector(vector, floor), generate


@intrinsic
def log_of_normal(_: Any, vector: Any) -> Any:
    """The logarithm of positive normal numbers."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        floats, words = arguments[0].type, llvm_type(np.int64, vector.width)
        bits, shift = builder.bitcast(arguments[0], words), constant(words, _MANTISSA_BITS)
        # x = 2ᵏ m with √½ ≤ m < √2, and log m = 2 atanh z for z = (m - 1) / (m + 1).
        exponent = builder.ashr(builder.sub(bits, constant(words, _BITS_OF_ROOT_OF_HALF)), shift)
        m, one = (
            builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), floats),
            constant(floats, 1.0),
        )
        z = builder.fdiv(builder.fsub(m, one), builder.fadd(m, one))
        result = builder.fmul(z, _series(builder, _ATANH_SERIES, builder.fmul(z, z)))
        k = builder.sitofp(builder.trunc(exponent, llvm_type(np.int32, vector.width)), floats)
        for part in (_LOG_2_LOW, _LOG_2_HIGH):
            result = _multiply_add(builder, k, constant(floats, part), result)
        return result

    return vector(vector), generate


def _series(builder: Any, coefficients: tuple[float, ...], x: Any) -> Any:
    """Evaluate a polynomial by Estrin's scheme, in which few operations wait for each other.

    The constant is added last, so that only that one sum rounds at the size of the result.
    """
    terms, power = [constant(x.type, coefficient) for coefficient in coefficients[1:]], x
    while len(terms) > 1:
        pairs = [_multiply_add(builder, terms[k + 1], power, terms[k]) for k in range(0, len(terms) - 1, 2)]
        terms, power = pairs + terms[2 * len(pairs) :], builder.fmul(power, power)
    return _multiply_add(builder, terms[0], x, constant(x.type, coefficients[0]))


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return call_intrinsic(builder, "fmuladd", a.type, [a, b, c])
