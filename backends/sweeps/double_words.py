"""Whole lengths for plain loops: in one machine word, in two, or as Python's integers.

A loop sees each length as a pair of a high and a low word, and Python's order of pairs is that of the
lengths. Where one word will do, there is no array of low words. They are then the constant 0, which a
compiler folds away. Two words hold the sums of most floats exactly.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from semiring.backends.arrays import OBJECT, Array
from semiring.backends.execution.loops import Compiler, interpreted, part_of_loops

INFINITY = 2**62 - 1
"""No path, in a machine word. Two of these add up without wrapping."""

Pair = tuple[int, int]
Lengths = tuple[Any, Any]
"""The high words, in an array or in a list of Python's integers, and an array of the low words or `None`."""

LOW_BITS = 62
_LOW_MASK = 2**LOW_BITS - 1
_HIGHEST = 2**60  # so that a length and a margin together stay below `INFINITY`


@part_of_loops
def length_at(highs: Any, lows: Any, index: int) -> Pair:
    """Return one of some `Lengths`."""
    if lows is None:
        return highs[index], 0
    return highs[index], lows[index]


@part_of_loops
def store(highs: Any, lows: Any, index: int, length: Pair) -> None:
    """Set one of some `Lengths`."""
    highs[index] = length[0]
    if lows is not None:
        lows[index] = length[1]


@part_of_loops
def plus(first: Pair, second: Pair) -> Pair:
    """Add two lengths."""
    low = first[1] + second[1]
    return first[0] + second[0] + (low >> LOW_BITS), low & _LOW_MASK


@dataclass(frozen=True)
class Width:
    """The form of lengths whose sums are at most `longest`."""

    longest: int

    @staticmethod
    def of_objects(longest: int) -> "Width":
        """Return a width whose lengths are Python's integers."""
        return Width(max(longest, _HIGHEST << LOW_BITS))

    @cached_property
    def fits_words(self) -> bool:
        """Whether the lengths are machine words, so that loops on them can be compiled."""
        return self.longest < _HIGHEST << LOW_BITS

    @cached_property
    def is_double(self) -> bool:
        """Whether there are low words."""
        return self.fits_words and self.longest >= _HIGHEST

    @cached_property
    def infinity(self) -> int:
        """The high word of a length that stands for no path."""
        return INFINITY if self.fits_words else 4 * self.longest

    def compiler(self, compiler: Compiler) -> Compiler:
        """Return the `compiler`, if it can take these lengths."""
        return compiler if self.fits_words else interpreted

    def split(self, lengths: Array) -> Lengths:
        """Convert an array of whole numbers."""
        if self.is_double:
            return (lengths >> LOW_BITS).astype(np.int64), (lengths & _LOW_MASK).astype(np.int64)
        return lengths.astype(np.int64) if self.fits_words else lengths.tolist(), None

    def joined(self, highs: Any, lows: Array | None) -> Array:
        """Undo `split`."""
        if self.is_double:
            assert lows is not None
            return np.asarray(highs.astype(OBJECT) << LOW_BITS | lows.astype(OBJECT))
        return np.asarray(highs, np.int64 if self.fits_words else OBJECT)

    def infinite(self, count: int) -> Lengths:
        """Return so many lengths that stand for no path."""
        highs = np.full(count, INFINITY) if self.fits_words else [self.infinity] * count
        return highs, np.zeros(count, np.int64) if self.is_double else None

    def pair(self, length: int) -> Pair:
        """Convert one whole number."""
        return (length >> LOW_BITS, length & _LOW_MASK) if self.is_double else (length, 0)

    def number(self, high: int, low: int) -> int:
        """Undo `pair`."""
        return high << LOW_BITS | low if self.is_double else high
