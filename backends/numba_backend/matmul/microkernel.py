"""The product's inner loops, written once for every semiring on portable LLVM vectors.

Each operand is a tuple of contiguous arrays, one for each component of the elements.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.llvm import call_intrinsic, constant, emit, llvm_type
from semiring.backends.numba_backend.codegen.simd_masks import shuffled
from semiring.backends.numba_backend.compiler.deferred import as_dtype, cgutils, ir, types
from semiring.backends.numba_backend.compiler.processor import processor
from semiring.backends.numba_backend.jit import intrinsic, kernel
from semiring.backends.tracing import Program

Element = list[Any]  # one LLVM value for each component

_SCALAR_OPERATIONS = {
    "exp", "expm1", "log", "log1p", "log2", "hypot", "power", "floor_divide", "remainder",
}  # fmt: skip


def _index(number: int) -> Any:
    return ir.IntType(8 * np.dtype(np.intp).itemsize)(number)


class Tile(NamedTuple):
    """The block of sums that stays in registers, and roughly the nanoseconds that one term takes."""

    rows: int
    vectors: int
    lanes: int
    cost: float

    @property
    def columns(self) -> int:
        return self.vectors * self.lanes


class _AddingOnMultipliers:
    """A builder that writes a + b as a · 1 + b, which rounds the same.

    AMD's processors add and compare floats in one pair of units and multiply in another. With this, a
    min-plus product keeps all four busy, where there is a register to spare for the 1.
    """

    def __init__(self, builder: Any, natural_number: Any) -> None:
        self._builder = builder
        # The compiler cannot tell that this is true, or it would fold the multiplication away.
        self._true = builder.icmp_signed(">=", natural_number, _index(0))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._builder, name)

    def fadd(self, a: Any, b: Any) -> Any:
        one = self._builder.select(self._true, constant(a.type, 1), constant(a.type, 0))
        return call_intrinsic(self._builder, "fma", a.type, [a, one, b])


def tile_for(add: Program, mul: Program) -> Tile:
    """Choose the largest tile whose sums fit the registers, and estimate the cost of a term."""
    count, size = processor().registers, processor().vector_bytes
    dtypes = [np.dtype(add.steps[output].dtype) for output in add.outputs]
    lanes = size // max(dtype.itemsize for dtype in dtypes)
    steps = [step.operation for step in add.steps + mul.steps if step.operation not in ("input", "constant")]
    scalar_steps = sum(step in _SCALAR_OPERATIONS for step in steps)
    cost = 0.1 * max(len(steps), 1) / lanes + 5 * scalar_steps
    if scalar_steps or len(steps) > 64:  # loads are then a small share, and a tile would only compile slowly
        return Tile(1, 1, lanes, cost)
    # Beside the sums there must be room for a row of the right factor, a left entry and temporaries.
    room = (count - 1) // len(dtypes) if len(steps) <= 4 else (count - 4) // len(dtypes)
    shapes = [(6, 4), (4, 4), (6, 2), (4, 2), (4, 1), (2, 1)]
    for rows, vectors in shapes:
        if rows * vectors + vectors + 1 <= room:
            return Tile(rows, vectors, lanes, cost)
    return Tile(1, 1, lanes, cost)


class _Operand:
    """Reads and writes the elements of a tuple of arrays, by flat position."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any, lanes: int) -> None:
        members = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        arrays = [context.make_array(member)(context, builder, array) for member, array in members]
        self.builder, self.lanes = builder, lanes
        self.shape = cgutils.unpack_tuple(builder, arrays[0].shape)
        self.parts = [
            (array.data, as_dtype(member.dtype)) for array, member in zip(arrays, kind, strict=True)
        ]

    def position(self, *index: Any) -> Any:
        flat = _index(0)
        for length, step in zip(self.shape, index, strict=True):
            flat = self.builder.add(self.builder.mul(flat, length), step)
        return flat

    def _pointer(self, data: Any, dtype: np.dtype[Any], position: Any, lanes: int) -> Any:
        stored = llvm_type(np.uint8 if dtype.kind == "b" else dtype, lanes)
        return self.builder.bitcast(self.builder.gep(data, [position]), stored.as_pointer())

    def load(self, position: Any, lanes: int | None = None) -> Element:
        lanes, element = lanes or self.lanes, []
        for data, dtype in self.parts:
            vector = self.builder.load(self._pointer(data, dtype, position, lanes), align=1)
            element.append(
                self.builder.trunc(vector, llvm_type(bool, lanes)) if dtype.kind == "b" else vector
            )
        return element

    def splat(self, position: Any) -> Element:
        return _shuffled(self.builder, self.load(position, 1), [0] * self.lanes)

    def store(self, position: Any, element: Element) -> None:
        for (data, dtype), vector in zip(self.parts, element, strict=True):
            lanes = vector.type.count
            if dtype.kind == "b":
                vector = self.builder.zext(vector, llvm_type(np.uint8, lanes))
            self.builder.store(vector, self._pointer(data, dtype, position, lanes), align=1)


def _shuffled(builder: Any, element: Element, picks: Sequence[int]) -> Element:
    return [shuffled(builder, vector, picks) for vector in element]


def _loop(
    builder: Any, count: Any, sums: list[Element], step: Callable[[Any, list[Element]], list[Element]]
) -> list[Element]:
    """`sums = step(k, sums)` for each k below `count`, with the sums in registers."""
    slots = [[cgutils.alloca_once_value(builder, vector) for vector in element] for element in sums]

    def current() -> list[Element]:
        return [list(map(builder.load, element)) for element in slots]

    with cgutils.for_range(builder, count) as loop:
        for places, element in zip(slots, step(loop.index, current()), strict=True):
            for place, vector in zip(places, element, strict=True):
                builder.store(vector, place)
    return current()


class _Emitter(NamedTuple):
    """An LLVM builder, the shape of the tile, and functions that emit the semiring's two operations."""

    builder: Any
    tile: Tile
    add: Callable[[Element, Element], Element]
    mul: Callable[[Element, Element], Element]


def _template(
    body: Callable[[_Emitter, Sequence[_Operand], Any, Any, Any], None], programs: Any, *kinds: Any
) -> Any:
    """The signature and code of an intrinsic that takes programs, three operands and three integers."""
    add, mul = programs.programs["add"], programs.programs["mul"]
    tile = tile_for(add, mul)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, *arrays, row, column, depth = values
        operands = [
            _Operand(context, builder, kind, value, tile.lanes)
            for kind, value in zip(kinds, arrays, strict=True)
        ]
        mul_builder = _AddingOnMultipliers(builder, row) if processor().idle_multipliers else builder
        emitter = _Emitter(
            builder,
            tile,
            add=lambda a, b: emit(builder, add, a + b),
            mul=lambda a, b: emit(mul_builder, mul, a + b),
        )
        body(emitter, operands, row, column, depth)
        return context.get_dummy_value()

    return types.none(programs, *kinds, types.intp, types.intp, types.intp), generate


def _tile_body(emitter: _Emitter, operands: Sequence[_Operand], strip: Any, panel: Any, depth: Any) -> None:
    """Emit the loop that adds `depth` terms to each entry of one tile."""
    builder, tile, add, mul = emitter
    left, panels, totals = operands
    rows = [builder.add(builder.mul(strip, _index(tile.rows)), _index(r)) for r in range(tile.rows)]
    offsets = [_index(v * tile.lanes) for v in range(tile.vectors)]
    start = builder.mul(panel, _index(tile.columns))
    places = [totals.position(row, builder.add(start, offset)) for row in rows for offset in offsets]
    first = panels.position(panel, _index(0), _index(0))

    def step(k: Any, sums: list[Element]) -> list[Element]:
        line = builder.add(first, builder.mul(k, _index(tile.columns)))
        right, updated = [panels.load(builder.add(line, offset)) for offset in offsets], list[Element]()
        for row in rows:
            entry = left.splat(left.position(row, k))
            for vector in right:
                updated.append(add(sums[len(updated)], mul(entry, vector)))
        return updated

    for place, total in zip(places, _loop(builder, depth, list(map(totals.load, places)), step), strict=True):
        totals.store(place, total)


def _dot_body(emitter: _Emitter, operands: Sequence[_Operand], row: Any, column: Any, depth: Any) -> None:
    """Emit one dot product of `depth` terms, with the inner index running across the lanes."""
    builder, tile, add, mul = emitter
    left, right, totals = operands
    lanes, place = _index(tile.lanes), totals.position(row, column)

    def step(k: Any, sums: list[Element]) -> list[Element]:
        k = builder.mul(k, lanes)
        return [add(sums[0], mul(left.load(left.position(row, k)), right.load(right.position(column, k))))]

    whole = builder.udiv(depth, lanes)
    (total,) = _loop(builder, whole, [totals.splat(place)], step)
    # The rows are padded, so one more vector can be read. Only the lanes before `depth` may count.
    numbers = llvm_type(np.uint8, tile.lanes)
    rest = builder.trunc(builder.urem(depth, lanes), numbers.element)
    (limit,) = _shuffled(
        builder, [builder.insert_element(constant(numbers, 0), rest, _index(0))], [0] * tile.lanes
    )
    inside = builder.icmp_unsigned("<", ir.Constant(numbers, list(range(tile.lanes))), limit)
    total = [builder.select(inside, *pair) for pair in zip(step(whole, [total])[0], total, strict=True)]
    while half := total[0].type.count // 2:  # sum the lanes by folding the vector in halves
        total = add(_shuffled(builder, total, range(half)), _shuffled(builder, total, range(half, 2 * half)))
    totals.store(place, total)


_tile = intrinsic(lambda _, programs, a, b, c, i, j, k: _template(_tile_body, programs, a, b, c))
_dot = intrinsic(lambda _, programs, a, b, c, i, j, k: _template(_dot_body, programs, a, b, c))


@kernel
def add_tiles(programs: Any, left: Any, panels: Any, totals: Any, tiles: Array, depth: int) -> None:
    """Add `left` times `panels` to the listed tiles of `totals`, in the order of k.

    `panels[p, k]` is the part of row k of the right factor that lies in the p-th column of tiles.
    """
    for i in range(tiles.shape[0]):
        _tile(programs, left, panels, totals, tiles[i, 0], tiles[i, 1], depth)


@kernel
def set_entries(programs: Any, left: Any, columns: Any, totals: Any, entries: Array, depth: int) -> None:
    """Set the listed entries of `totals`, which hold zero, each to a row of `left` times one of `columns`."""
    for i in range(entries.shape[0]):
        _dot(programs, left, columns, totals, entries[i, 0], entries[i, 1], depth)
