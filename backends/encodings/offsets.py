"""Lengths as whole numbers of steps from the best one, so that large but close entries become small."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from semiring.backends.arrays import OBJECT, Array, finite, finite_range, min_int_dtype, worst_length


@dataclass(frozen=True)
class OffsetEncoding:
    """The lengths in the two factors of a product, as whole numbers of steps from the best length in each.

    An entry of the left (side 0) or right (side 1) factor is (origins[side] + sign · steps) / denominator.
    Fewer steps are better, and no entry takes more than spans[side]. `floats` is the type of the lengths if
    they are floats.
    """

    sign: int
    denominator: int
    origins: tuple[int, int]
    spans: tuple[int, int]
    floats: np.dtype[Any] | None

    @property
    def minimises(self) -> bool:
        return self.sign > 0

    def steps(self, lengths: Array, side: int, dtype: Any, absent: int) -> Array:
        """Encode one factor as steps, with the value `absent` for the semiring's zero."""
        dtype, origin = np.dtype(dtype), self.origins[side]
        missing = lengths == worst_length(lengths.dtype, self.minimises)
        if lengths.dtype.kind == "f":
            lengths = (np.where(missing, 0, lengths) * self.denominator).astype(np.int64)
        elif lengths.dtype == OBJECT or self.denominator > 1:
            lengths = numerators(np.where(missing, 0, lengths), self.denominator)
        if OBJECT in (lengths.dtype, dtype):
            steps = np.where(missing, 0, (lengths.astype(object) - origin) * self.sign).astype(dtype)
        else:  # the differences fit, so they are right although the terms may wrap
            steps = lengths.astype(dtype, order="C")
            start = np.array(origin % 2**64, np.uint64).astype(dtype)
            if self.minimises:
                np.subtract(steps, start, out=steps)
            else:
                np.subtract(start, steps, out=steps)
        np.copyto(steps, absent, where=missing)
        return steps

    def lengths(self, steps: Array, absent: Array) -> Array:
        """Decode a product from its sums of steps. The mask `absent` marks the entries that are zero."""
        origin, span = sum(self.origins), sum(self.spans)
        largest = max(abs(origin), abs(origin + self.sign * span))
        if steps.dtype == OBJECT:  # machine words may wrap on the way to a result that fits, but not objects
            largest = max(largest, span)
        dtype = min_int_dtype(largest)
        lengths = steps.astype(dtype)
        start = np.array(origin, dtype)
        (np.add if self.minimises else np.subtract)(start, lengths, out=lengths)
        if self.floats is not None:
            lengths = lengths.astype(self.floats)
            lengths /= self.denominator
        elif self.denominator > 1:
            lengths = fractions(lengths, self.denominator)
        np.copyto(lengths, worst_length(lengths.dtype, self.minimises), where=absent)
        return lengths


def offset_encoding(a: Array, b: Array, minimises: bool) -> OffsetEncoding | None:
    """Return the encoding of two factors of one dtype, or `None` if adding their entries might round."""
    sign, floats = 1 if minimises else -1, a.dtype if a.dtype.kind == "f" else None
    denominator = common_denominator([a, b]) if floats is None else _binary_denominator(a, b, sign)
    if denominator is None:
        return None
    (low_a, high_a), (low_b, high_b) = ([int(end * denominator) for end in finite_range(x)] for x in (a, b))
    origins = (low_a, low_b) if minimises else (high_a, high_b)
    return OffsetEncoding(sign, denominator, origins, (high_a - low_a, high_b - low_b), floats)


def common_denominator(arrays: list[Array]) -> int | None:
    """The least multiplier that makes integers and fractions whole, or `None` if there are floats too."""
    values = [x for array in arrays if array.dtype == OBJECT for x in array[finite(array)].tolist()]
    if any(isinstance(value, float) for value in values):
        return None
    return math.lcm(*{value.denominator for value in values})


def numerators(values: Array, denominator: int) -> Array:
    whole = np.frompyfunc(lambda x: x.numerator * (denominator // x.denominator), 1, 1)
    return np.asarray(whole(values.astype(object)), dtype=object)


def fractions(values: Array, denominator: int) -> Array:
    return np.asarray(np.frompyfunc(lambda x: Fraction(x, denominator), 1, 1)(values.astype(object)), object)


def _binary_denominator(a: Array, b: Array, sign: int) -> int | None:
    """The least power of two that makes the floats whole, if their sums then fit the significand."""
    values = np.concatenate([x[x != sign * math.inf] for x in (a, b)]).astype(np.float64)
    largest = float(np.abs(values).max(initial=0))
    spare = int(np.finfo(a.dtype).nmant) - math.frexp(largest)[1]
    if largest == math.inf or not 0 <= spare < 100:
        return None
    scaled = np.ldexp(values, spare)
    whole = scaled.astype(np.int64)
    if (whole != scaled).any():
        return None
    bits = int(np.bitwise_or.reduce(whole)) | (1 << spare)
    lowest_set_bit = bits & -bits
    return (1 << spare) // lowest_set_bit
