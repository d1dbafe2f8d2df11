"""How a batch's results are kept: a row of words for each source, or several words for each number."""

from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from semiring.backends.arrays import Array, ArrayTree, convert, downcast, finite_range, take
from semiring.backends.elements import Layout
from semiring.backends.numba_backend.codegen.simd import LANES, blend, greater, interleaved, load, most, store
from semiring.backends.numba_backend.jit import kernel
from semiring.backends.numba_backend.sweep.multiword import from_words
from semiring.backends.numba_backend.sweep.output.to_float import Quotients
from semiring.backends.numba_backend.sweep.output.to_numpy import in_strips, row_addresses, widen
from semiring.backends.numba_backend.sweep.schedule import aligned
from semiring.backends.storage.forms import Storage

_BLOCK_ROWS = (1 << 23) // LANES  # large enough for NumPy to ask for huge pages
_HALF = LANES // 2
_SHUFFLES = LANES.bit_length() - 1


@kernel
def _transpose(lanes: Array, words: int, used: int, runs: int, tiles: Array, out: Array) -> int:
    """`lanes` has `words` rows for each vertex. `out` gets a run of rows for each word and, within it, for
    each of the `used` lanes, up to `runs` in all. Returns the largest entry.

    Interleaving the two halves of a square tile once for each bit of an index transposes it.
    """
    strips, last = len(out) // runs, len(lanes) // words - 1
    largest = blend(0, load(lanes, 0), 0)
    for word in range(-(-runs // used)):
        for strip in range(strips):
            for row in range(LANES):
                store(tiles, row, load(lanes, min(strip * LANES + row, last) * words + word))
            old, new = 0, LANES
            for _ in range(_SHUFFLES):
                for row in range(_HALF):
                    low, high = interleaved(load(tiles, old + row), load(tiles, old + _HALF + row))
                    store(tiles, new + 2 * row, low)
                    store(tiles, new + 2 * row + 1, high)
                old, new = new, old
            for lane in range(min(used, runs - word * used)):
                entries = load(tiles, old + lane)
                store(out, (word * used + lane) * strips + strip, entries)
                largest = blend(greater(entries, largest), entries, largest)
    return most(largest)  # type: ignore[no-any-return]


class WordRows(Storage):
    """Signed words in padded rows, with the largest as inf. With a `scale`, the floats that it gives."""

    def __init__(self, words: Array, width: int, infinite: bool, scale: tuple[float, float] | None) -> None:
        self.words, self.scale, self.shape = words, scale, (len(words), width)
        self.infinity, self.needs_floats = 2 ** (8 * words.itemsize - 1) - 1, infinite or scale is not None

    def planes(self, layout: Layout) -> ArrayTree:
        return self._read(self.words[:, : self.shape[1]])

    def row(self, layout: Layout, row: int) -> ArrayTree:
        return self._read(self.words[row, : self.shape[1]])

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        value = int(self.words[row, column])
        if value == self.infinity:
            return np.inf
        return value if self.scale is None else value * self.scale[0] / self.scale[1]

    @staticmethod
    def joined(blocks: Sequence[Storage], order: Array) -> Array | None:
        rows = [block for block in blocks if isinstance(block, WordRows)]
        floats = any(block.needs_floats for block in rows)
        if len(rows) < len(blocks) or (floats and any(block._largest > 2**53 for block in rows)):
            return None
        addresses = row_addresses([block.words for block in rows])[order]
        sizes = np.repeat([block.words.itemsize for block in rows], [block.shape[0] for block in rows])[order]
        scale = rows[0].scale or (1.0, 1.0) if floats else None
        out = np.empty((len(order), rows[0].shape[1]), np.float64 if floats else np.int64)
        in_strips(lambda strip: widen(addresses[strip], sizes[strip], scale, out[strip]), out.shape)
        return out

    def divided(self, multiplier: int, divisor: int) -> Storage | None:
        """One division of two exact floats rounds correctly."""
        if max(self._largest * multiplier, multiplier, divisor) > 2**53:
            return Quotients.of(
                convert(self.words, np.int64)[None], self.shape[1], Fraction(multiplier, divisor)
            )
        return WordRows(self.words, self.shape[1], True, (float(multiplier), float(divisor)))

    def size_in_memory(self, layout: Layout) -> int:
        return self.words.nbytes

    @cached_property
    def _largest(self) -> int:
        return self.infinity if self.words.itemsize < 8 else int(finite_range(self.words)[1])

    def _read(self, words: Array) -> Array:
        return words if self.scale is None else convert(words, np.float64) * self.scale[0] / self.scale[1]


class Packed(Storage):
    """Numbers of several words each, in `size` bytes, which become Python integers when they are read."""

    size: int

    @abstractmethod
    def unpack(self, rows: slice, columns: slice) -> ArrayTree: ...

    def planes(self, layout: Layout) -> ArrayTree:
        return self.unpack(slice(self.shape[0]), slice(self.shape[1]))

    def row(self, layout: Layout, row: int) -> ArrayTree:
        return take(self.unpack(slice(row, row + 1), slice(self.shape[1])), 0)

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        return layout.decode(self.unpack(slice(row, row + 1), slice(column, column + 1)))[0, 0]

    def size_in_memory(self, layout: Layout) -> int:
        return self.size


class LongRows(Packed):
    """Distances of several words, shifted up by `shift` bits. The axes are word, row and padded column."""

    def __init__(self, words: Array, width: int, shift: int) -> None:
        self.words, self.shift, self.shape, self.size = words, shift, (words.shape[1], width), words.nbytes

    def unpack(self, rows: slice, columns: slice) -> ArrayTree:
        return downcast(from_words(self.words[:, rows, columns], self.shift))

    def divided(self, multiplier: int, divisor: int) -> Storage | None:
        return Quotients.of(self.words, self.shape[1], Fraction(multiplier, divisor << self.shift))


class ResultArena:
    """Copies results out of the lanes. Small ones share a block of memory, which spares most page faults."""

    def __init__(self) -> None:
        self._free, self._taken, self.shared = np.empty((0, LANES), np.uint8), 0, True

    def by_source(self, lanes: Array, sources: int, words: int = 1, shift: int = 0) -> Storage:
        """`lanes` holds signed words, with `words` rows for each vertex and a lane for each source."""
        width = len(lanes) // words
        rows, infinite = self._transposed(lanes, words, sources, words * sources)
        if words > 1:
            return LongRows(rows.reshape(words, sources, -1), width, shift)
        return WordRows(rows, width, infinite, None)

    def by_many_sources(self, lanes: Array, sources: int, parts: int) -> Storage:
        """`lanes` holds signed words, with `parts` rows for each vertex, which list the sources in turn."""
        rows, infinite = self._transposed(lanes, parts, LANES, sources)
        return WordRows(rows, len(lanes) // parts, infinite, None)

    def _transposed(self, lanes: Array, words: int, used: int, runs: int) -> tuple[Array, bool]:
        """Return the runs of `_transpose` as padded rows, and whether they hold the largest word."""
        out = self.take(runs * -(-len(lanes) // (words * LANES)), lanes.dtype)
        largest = _transpose(lanes, words, used, runs, np.empty((2 * LANES, LANES), lanes.dtype), out)
        return out.reshape(runs, -1), largest == 2 ** (8 * lanes.itemsize - 1) - 1

    def take(self, rows: int, dtype: np.dtype[Any]) -> Array:
        needed = rows * dtype.itemsize
        self._taken += needed
        if not self.shared or 2 * needed > _BLOCK_ROWS or 8 * self._taken < _BLOCK_ROWS:
            return np.empty((rows, LANES), dtype)
        if len(self._free) < needed:
            self._free = aligned(_BLOCK_ROWS - _BLOCK_ROWS % needed, np.uint8)
        taken, self._free = self._free[:needed], self._free[needed:]
        return taken.reshape(-1).view(dtype).reshape(rows, LANES)
