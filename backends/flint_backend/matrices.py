"""Counts in FLINT's matrix types, where they stay from one operation to the next."""

import functools
from typing import Any

import flint
import numpy as np

from semiring import Capped, Modular
from semiring.backends.arrays import OBJECT, Array, ArrayTree, min_int_dtype
from semiring.backends.elements import Layout
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.storage.forms import Storage

_LONGEST_MODULUS = 8192  # FLINT tests a modulus for primality, which can take far longer than a product


class FlintStorage(Storage):
    """A matrix over `Counting` or `Modular`, whose arithmetic is FLINT's own."""

    def __init__(self, matrix: Any) -> None:
        self.matrix, self.shape = matrix, (matrix.nrows(), matrix.ncols())
        self._planes: ArrayTree = None

    def planes(self, layout: Layout) -> ArrayTree:
        if self._planes is None:
            if isinstance(layout.semiring, Modular):
                self._planes = to_array(self.matrix, min_int_dtype(layout.semiring.modulus))
            else:
                self._planes = layout.pack(to_array(self.matrix))
        return self._planes

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        return int(self.matrix[row, column])

    def size_in_memory(self, layout: Layout) -> int:
        return self.shape[0] * self.shape[1] * (8 + typical_bits(layout, self) // 8)


def typical_bits(layout: Layout, counts: Storage) -> int:
    """Return the mean bit length of 16 entries, taken from different rows and columns."""
    height, width = counts.shape
    sample = [counts.entry(layout, i * height // 16, i * 7 % 16 * width // 16) for i in range(16)]
    return int(sum(count.bit_length() for count in sample)) // len(sample)


def to_array(matrix: Any, dtype: np.dtype[Any] = OBJECT) -> Array:
    shape = matrix.nrows(), matrix.ncols()
    return np.fromiter(map(int, matrix.entries()), dtype, shape[0] * shape[1]).reshape(shape)


def to_integer_matrix(counts: Array) -> Any:
    return flint.fmpz_mat(*counts.shape, counts.ravel().tolist())


def to_matrix(layout: CountLayout, counts: Storage) -> Any:
    if isinstance(counts, FlintStorage):
        return counts.matrix
    matrix = to_integer_matrix(counts.planes(layout))
    if not isinstance(layout.semiring, Modular) or not stays_in_flint(layout):
        return matrix
    modulus = layout.semiring.modulus
    if modulus < 2**64:
        return flint.nmod_mat(matrix, modulus)
    return flint.fmpz_mod_mat(matrix, _context(modulus))


@functools.lru_cache(maxsize=16)
def _context(modulus: int) -> Any:
    return flint.fmpz_mod_ctx(modulus)


def stays_in_flint(layout: CountLayout) -> bool:
    """Return whether FLINT has a matrix type with this semiring's arithmetic, so that nothing is reduced."""
    if isinstance(layout.semiring, Modular):
        return layout.semiring.modulus.bit_length() <= _LONGEST_MODULUS
    return not isinstance(layout.semiring, Capped)


def sum_in_flint(layout: Layout, a: Storage, b: Storage) -> Storage | None:
    """Add two matrices in FLINT if one of them is there already, and else return `None`."""
    if isinstance(layout, CountLayout) and FlintStorage in (type(a), type(b)):
        return FlintStorage(to_matrix(layout, a) + to_matrix(layout, b))
    return None
