"""Distances of more than 53 bits, as the floats nearest to their exact quotients by the weights' scale."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from semiring.backends.arrays import Array, ArrayTree
from semiring.backends.elements import Layout
from semiring.backends.execution.cores import available_cores
from semiring.backends.execution.threads import map_on_threads
from semiring.backends.numba_backend.jit import inlined, intrinsic, kernel
from semiring.backends.numba_backend.sweep.multiword import WORD_BITS, from_words
from semiring.backends.storage.forms import Storage

_RADIX = 2.0**WORD_BITS
_DOUBT = 2.0**-90
_INFINITY = 2**63 - 1


@intrinsic
def _fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c, rounded once."""
    return a(a, b, c), lambda context, builder, signature, values: builder.fma(*values)


@inlined
def _append_word(high: float, low: float, word: int) -> tuple[float, float]:
    """(high + low) · radix + word, again as a float and its rounding error."""
    upper, shifted = np.float64(word & ~2047), high * _RADIX
    total = shifted + upper
    return total, low * _RADIX + (upper - (total - shifted)) + np.float64(word & 2047)


@kernel
def _divide(words: Array, rows: Array, factor: tuple[float, float], parts: Array, out: Array) -> int:
    """Multiply in pairs of floats, which carry about 100 bits. Where that leaves the rounding in doubt, write
    NaN; returns how many times."""
    highs, lows, doubts = parts[0], parts[1], 0
    for number in range(len(rows)):
        row, leading = out[rows[number]], words[0, number]
        for column in range(len(row)):
            highs[column] = lows[column] = 0.0
        for position in range(len(words)):
            word = words[position, number]
            for column in range(len(row)):
                high, low = _append_word(highs[column], lows[column], word[column])
                highs[column] = high + low
                lows[column] = low - ((high + low) - high)
        for column in range(len(row)):
            product = highs[column] * factor[0]
            error = (
                _fused(highs[column], factor[0], -product)
                + highs[column] * factor[1]
                + lows[column] * factor[0]
            )
            above, below = product + (error + product * _DOUBT), product + (error - product * _DOUBT)
            infinite = leading[column] == _INFINITY
            row[column] = np.inf if infinite else above if above == below else np.nan
            doubts += (above != below) & (not infinite)
    return doubts


class Quotients(Storage):
    """`factor` times the integers in `words`, whose axes are the word, the row and the padded column."""

    def __init__(self, words: Array, width: int, factor: Fraction) -> None:
        self.words, self.factor, self.shape = words, factor, (words.shape[1], width)

    @staticmethod
    def of(words: Array, width: int, factor: Fraction) -> "Quotients | None":
        """`None` if a quotient could come near the limits of a float."""
        room = 2**800
        safe = factor * room > 1 and max(factor, 1) * 2 ** (WORD_BITS * len(words)) < room
        return Quotients(words, width, factor) if safe else None

    def planes(self, layout: Layout) -> ArrayTree:
        out = np.empty(self.shape)
        self._write(out, np.arange(len(out)))
        return out

    def row(self, layout: Layout, row: int) -> ArrayTree:
        return Quotients(self.words[:, row : row + 1].copy(), self.shape[1], self.factor).planes(layout)[0]

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        return self._exact(row, column)

    @staticmethod
    def joined(blocks: Sequence[Storage], order: Array) -> Array | None:
        quotients = [block for block in blocks if isinstance(block, Quotients)]
        if len(quotients) < len(blocks):
            return None
        out = np.empty((len(order), blocks[0].shape[1]))
        rows = np.split(np.argsort(order), np.cumsum([block.shape[0] for block in blocks]))
        list(
            map_on_threads(lambda i: quotients[i]._write(out, rows[i]), range(len(blocks)), available_cores())
        )
        return out

    def _write(self, out: Array, rows: Array) -> None:
        high = float(self.factor)
        factor = high, float(self.factor - Fraction(high))
        if _divide(self.words, rows, factor, np.empty((2, self.shape[1])), out):
            for row, column in np.argwhere(np.isnan(out[rows])).tolist():
                out[rows[row], column] = self._exact(row, column)

    def _exact(self, row: int, column: int) -> float:
        (total,) = from_words(self.words[:, row, column : column + 1], 0)
        return math.inf if total == math.inf else float(total * self.factor)

    def size_in_memory(self, layout: Layout) -> int:
        return self.words.nbytes
