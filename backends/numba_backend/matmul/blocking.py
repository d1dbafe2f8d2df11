"""Cutting a product into blocks that fit the cache, packing them, and sharing them among threads.

The scheme is that of GotoBLAS. A *tile* is the part of the result that the microkernel keeps in registers.
A *strip* is one row of tiles, and a *panel* is the part of the right factor that one column of tiles needs.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array, ArrayTree, ceil_div, even_slices
from semiring.backends.execution.cores import available_cores
from semiring.backends.execution.threads import map_on_threads
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.lowering import Lowered
from semiring.backends.numba_backend.compiler.settings import thread_limit
from semiring.backends.numba_backend.jit import specialised
from semiring.backends.numba_backend.matmul import microkernel

_DEPTH = 256  # the most values of the inner index in one call of the kernel
_PACKED_BYTES = 384 << 10  # of the right factor, which stays in the second-level cache
_TOTALS_BYTES = 1 << 20  # of one block of the result
_CACHE_LINE = 64
# In nanoseconds: the longest call of a kernel, which Ctrl-C waits for, and the least work for a thread.
_LONGEST_CALL = 5e7
_LEAST_SHARE = 6e5


class _Kernel(NamedTuple):
    run: Callable[..., None]
    programs: Programs
    tile: microkernel.Tile


_loaded: dict[Any, _Kernel] = {}


def _kernel(template: Any, lowered: Lowered) -> _Kernel:
    """Return the template compiled for this semiring."""
    key = template, lowered.add, lowered.mul
    if found := _loaded.get(key):
        return found
    programs = Programs(add=lowered.add, mul=lowered.mul)
    left, right = (
        tuple(np.empty((0,) * axes, dtype) for dtype in lowered.form.dtypes)
        for axes in (2, 3 if template is microkernel.add_tiles else 2)
    )
    run = specialised(template, programs, left, right, left, np.empty((0, 2), np.intp), 0)
    return _loaded.setdefault(key, _Kernel(run, programs, microkernel.tile_for(lowered.add, lowered.mul)))


def _scratch(shape: tuple[int, ...], like: Arrays) -> Arrays:
    """Zeroed arrays. Large ones start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    if size < 4096:
        return tuple(np.zeros(shape, array.dtype) for array in like)
    return tuple(_aligned_zeros(size, array.dtype).reshape(shape) for array in like)


def _aligned_zeros(size: int, dtype: np.dtype[Any]) -> Array:
    buffer = np.zeros(size + _CACHE_LINE, dtype)
    bytes_to_next_line = -buffer.ctypes.data % _CACHE_LINE
    start = bytes_to_next_line // buffer.itemsize
    return buffer[start : start + size]


class _Product:
    """The blocks of one product. Threads write disjoint blocks of `result`."""

    def __init__(
        self, lowered: Lowered, kernel: _Kernel, a: ArrayTree, b: ArrayTree, mask: Array | None
    ) -> None:
        self.kernel, self.mask, self.zero = kernel, mask, lowered.form.zero
        self.a, self.b = lowered.lower(a, 0), lowered.lower(b, 1)
        (self.height, self.inner), self.width = self.a[0].shape, self.b[0].shape[1]
        self.result = tuple(np.empty((self.height, self.width), dtype) for dtype in lowered.form.dtypes)
        self.element_bytes = sum(array.itemsize for array in self.result)
        self.abandoned = False

    def _workers(self, tile_width: int) -> int:
        nanoseconds = self.kernel.tile.cost * self.height * self.inner * max(self.width, tile_width)
        shares = int(nanoseconds / _LEAST_SHARE)
        if shares <= 1:
            return 1
        return min(shares, available_cores(), thread_limit())

    def _blocks(self, depth: int, tile_shape: tuple[int, int], workers: int) -> list[tuple[slice, slice]]:
        """Cut the result into blocks of whole tiles, which fit the cache and keep each kernel call short."""
        tile_height, tile_width = tile_shape
        columns = even_slices(self.width, _PACKED_BYTES // (depth * self.element_bytes), tile_width)
        width = max(columns[0].stop, tile_width)
        tallest = min(
            _TOTALS_BYTES // (width * self.element_bytes),
            2 * _TOTALS_BYTES // (depth * self.element_bytes),  # for the packed rows of the left factor
            int(_LONGEST_CALL / (self.kernel.tile.cost * depth * width)),
        )
        if workers > 1:  # the same number of blocks for each thread
            strips = workers * ceil_div(self.height, max(tallest, 1) * workers)
            tallest = ceil_div(self.height, strips) + tile_height - 1
        return list(itertools.product(even_slices(self.height, tallest, tile_height), columns))

    def run(self, block: Callable[[slice, slice], Arrays], depth: int, tile_shape: tuple[int, int]) -> Arrays:
        """Fill the result by calling `block`, whose kernel covers `depth` inner indices at a time."""
        workers = self._workers(tile_shape[1])
        tasks = self._blocks(depth, tile_shape, workers)

        def fill(task: tuple[slice, slice]) -> None:
            for whole, totals in zip(self.result, block(*task), strict=True):
                part = whole[task]
                part[...] = totals[: part.shape[0], : part.shape[1]]

        try:
            list(map(fill, tasks) if workers == 1 else map_on_threads(fill, tasks, workers))
        finally:
            self.abandoned = True
        return self.result

    def _zeros(self, height: int, width: int) -> Arrays:
        totals = _scratch((height, width), self.result)
        for array, zero in zip(totals, self.zero, strict=True):
            array.fill(zero)
        return totals

    def tiled_block(self, rows: slice, columns: slice) -> Arrays:
        """Compute one block of the result, padded to whole tiles."""
        run, programs, tile = self.kernel
        height, width = rows.stop - rows.start, columns.stop - columns.start
        strips, panels = ceil_div(height, tile.rows), ceil_div(width, tile.columns)
        totals = self._zeros(strips * tile.rows, panels * tile.columns)
        wanted = _wanted_tiles(None if self.mask is None else self.mask[rows, columns], strips, panels, tile)
        layers = even_slices(self.inner, _DEPTH)
        left = _scratch((strips * tile.rows, layers[0].stop), self.result)
        right = _scratch((panels, layers[0].stop, tile.columns), self.result)
        for middle in layers:
            if self.abandoned or not len(wanted):
                break
            depth = middle.stop - middle.start
            for packed, a in zip(left, self.a, strict=True):
                packed[:height, :depth] = a[rows, middle]
            for packed, b in zip(right, self.b, strict=True):
                _pack_panels(packed, b[middle, columns])
            run(programs, left, right, totals, wanted, depth)
        return totals

    def scattered_block(self, rows: slice, columns: slice) -> Arrays:
        """Compute the wanted entries of one block of the result, each as a dot product."""
        run, programs, tile = self.kernel
        shape = rows.stop - rows.start, columns.stop - columns.start
        totals = self._zeros(*shape)
        entries = np.argwhere(np.ones(shape, bool) if self.mask is None else self.mask[rows, columns])
        if len(entries):
            left, right = (_scratch((side, self.inner + tile.lanes), self.result) for side in shape)
            for packed_a, a, packed_b, b in zip(left, self.a, right, self.b, strict=True):
                packed_a[:, : self.inner], packed_b[:, : self.inner] = a[rows], b[:, columns].T
            run(programs, left, right, totals, np.ascontiguousarray(entries), self.inner)
        return totals


def _pack_panels(panels: Array, block: Array) -> None:
    (depth, width), columns = block.shape, panels.shape[2]
    full, rest = divmod(width, columns)
    if full:
        panels[:full, :depth] = block[:, : width - rest].reshape(depth, full, columns).transpose(1, 0, 2)
    if rest:
        panels[full, :depth, :rest] = block[:, width - rest :]


def _wanted_tiles(mask: Array | None, strips: int, panels: int, tile: microkernel.Tile) -> Array:
    """(strip, panel) for each tile that holds an entry of the mask."""
    wanted = np.empty((strips, panels, 2), np.intp)
    wanted[..., 0], wanted[..., 1] = np.arange(strips)[:, None], np.arange(panels)
    if mask is None:
        return wanted.reshape(-1, 2)
    padded = np.zeros((strips * tile.rows, panels * tile.columns), bool)
    padded[: mask.shape[0], : mask.shape[1]] = mask
    by_strip = np.logical_or.reduce(padded.reshape(strips, tile.rows, panels, -1), axis=1)
    return np.asarray(wanted[by_strip.any(axis=2)])


def by_tiles(lowered: Lowered, a: ArrayTree, b: ArrayTree, mask: Array | None) -> Arrays:
    """Multiply tile by tile, and return the components. Entries outside the mask are undefined."""
    kernel = _kernel(microkernel.add_tiles, lowered)
    product = _Product(lowered, kernel, a, b, mask)
    return product.run(
        product.tiled_block, min(product.inner, _DEPTH), (kernel.tile.rows, kernel.tile.columns)
    )


def by_entries(lowered: Lowered, a: ArrayTree, b: ArrayTree, mask: Array | None) -> Arrays:
    """Multiply as `by_tiles` does, but by dot products, which suits sparse masks and very few columns."""
    product = _Product(lowered, _kernel(microkernel.set_entries, lowered), a, b, mask)
    return product.run(product.scattered_block, product.inner, (1, 1))
