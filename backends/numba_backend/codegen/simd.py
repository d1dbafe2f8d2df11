"""Vectors of `LANES` numbers as values inside kernels, one source to a lane.

They are portable LLVM vectors: the compiler splits them into whatever registers the processor has. A mask is
an integer with one bit for each lane. Where a semiring has tuple elements, `load`, `store`, `splat`, `blend`
and `run` take tuples with one member for each component.

A short vector has `FEW_LANES` numbers. Arithmetic, `run`, the reductions and the operations on flat arrays
whose names end in "_at" work at either width.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from semiring.backends.execution.cores import LANES as LANES
from semiring.backends.numba_backend.codegen.llvm import cast, emit, llvm_type, operate
from semiring.backends.numba_backend.codegen.simd_masks import select, shuffled
from semiring.backends.numba_backend.compiler.deferred import as_dtype, cgutils, extending, ir, types
from semiring.backends.numba_backend.jit import intrinsic

FEW_LANES = 8
Mask = np.uint32
_CACHE_LINE = 64


def vector_type(scalar: Any, width: int = LANES) -> Any:
    """Return the Numba type of `width` numbers that are held in registers."""
    return _vector_class()(scalar, width)


@functools.cache
def _vector_class() -> Any:
    class Vector(types.Type):  # type: ignore[misc]
        def __init__(self, scalar: Any, width: int) -> None:
            self.scalar, self.numpy, self.width = scalar, as_dtype(scalar), width
            super().__init__(f"Vector({scalar}, {width})")

    class VectorModel(extending.models.PrimitiveModel):  # type: ignore[misc]
        def __init__(self, manager: Any, kind: Vector) -> None:
            super().__init__(manager, kind, llvm_type(kind.numpy, kind.width))

    extending.register_model(Vector)(VectorModel)
    return Vector


def _operation(typer: Callable[..., tuple[Any, Callable[..., Any]]]) -> Any:
    """An intrinsic from a function that maps argument types to (result type, code generator).

    The generator is called with the context, the builder and the arguments.
    """

    def typed(*kinds: Any) -> Any:
        result, generate = typer(*kinds)
        return result(*kinds), lambda context, builder, _, values: generate(context, builder, *values)

    # Numba reads the number of arguments from the signature.
    by_arity = [
        lambda _, a: typed(a),
        lambda _, a, b: typed(a, b),
        lambda _, a, b, c: typed(a, b, c),
        lambda _, a, b, c, d: typed(a, b, c, d),
    ]
    definition: Any = by_arity[typer.__code__.co_argcount - 1]
    definition.__name__, definition.__doc__ = typer.__name__, typer.__doc__
    return intrinsic(definition, prefer_literal=typer.__name__ == "run")


def _kinds(kind: Any) -> list[Any]:
    """Return the members of a Numba tuple type, or a list of the one type if it is not a tuple."""
    return list(kind) if isinstance(kind, types.BaseTuple) else [kind]


def _like(kind: Any, members: list[Any]) -> Any:
    """Return a tuple type of these members if `kind` is a tuple type, and else the only member."""
    return types.Tuple(members) if isinstance(kind, types.BaseTuple) else members[0]


def _unpack(builder: Any, kind: Any, value: Any) -> list[Any]:
    return cgutils.unpack_tuple(builder, value, len(kind)) if isinstance(kind, types.BaseTuple) else [value]


def _pack(context: Any, builder: Any, kind: Any, members: list[Any]) -> Any:
    return context.make_tuple(builder, kind, members) if isinstance(kind, types.BaseTuple) else members[0]


def _addresses(context: Any, builder: Any, arrays: Any, value: Any, row: Any, index: Any) -> list[Any]:
    """For each array of shape (rows, LANES), a pointer to one row as a vector."""
    offset = builder.mul(
        context.cast(builder, index, row, types.intp), context.get_constant(types.intp, LANES)
    )
    pointers = []
    for kind, array in zip(_kinds(arrays), _unpack(builder, arrays, value), strict=True):
        first = builder.gep(context.make_array(kind)(context, builder, array).data, [offset])
        pointers.append(
            builder.bitcast(first, ir.VectorType(context.get_data_type(kind.dtype), LANES).as_pointer())
        )
    return pointers


@_operation
def load(arrays: Any, row: Any) -> Any:
    """Read one row of each array of shape (rows, LANES) as a vector."""
    result = _like(arrays, [vector_type(array.dtype) for array in _kinds(arrays)])

    def generate(context: Any, builder: Any, value: Any, index: Any) -> Any:
        vectors = [builder.load(p, align=1) for p in _addresses(context, builder, arrays, value, row, index)]
        for position, kind in enumerate(_kinds(result)):
            if kind.scalar == types.boolean:
                vectors[position] = builder.trunc(vectors[position], llvm_type(bool, LANES))
        return _pack(context, builder, result, vectors)

    return result, generate


@_operation
def store(arrays: Any, row: Any, vectors: Any) -> Any:
    """Write a vector to one row of each array of shape (rows, LANES)."""

    def generate(context: Any, builder: Any, value: Any, index: Any, stored: Any) -> Any:
        pointers = _addresses(context, builder, arrays, value, row, index)
        for kind, pointer, vector in zip(
            _kinds(vectors), pointers, _unpack(builder, vectors, stored), strict=True
        ):
            if kind.scalar == types.boolean:
                vector = builder.zext(vector, llvm_type(np.uint8, LANES))
            builder.store(vector, pointer, align=1)
        return context.get_dummy_value()

    assert [array.dtype for array in _kinds(arrays)] == [vector.scalar for vector in _kinds(vectors)]
    return types.none, generate


@_operation
def prefetch(arrays: Any, row: Any) -> Any:
    """Ask for a row that will be needed soon."""

    def generate(context: Any, builder: Any, value: Any, index: Any) -> Any:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        for kind, pointer in zip(
            _kinds(arrays), _addresses(context, builder, arrays, value, row, index), strict=True
        ):
            for offset in range(0, LANES * as_dtype(kind.dtype).itemsize, _CACHE_LINE):
                line = builder.gep(builder.bitcast(pointer, byte), [word(offset)])
                builder.call(fetch, [line, word(0), word(3), word(1)])  # data, to read, in every cache
        return context.get_dummy_value()

    return types.none, generate


@_operation
def splat(arrays: Any, position: Any) -> Any:
    """One entry of a flat array in every lane."""
    result = _like(arrays, [vector_type(array.dtype) for array in _kinds(arrays)])

    def generate(context: Any, builder: Any, value: Any, index: Any) -> Any:
        entries = _entries(context, builder, arrays, value, position, index)
        vectors = [repeat(builder, context.unpack_value(builder, *entry)) for entry in entries]
        return _pack(context, builder, result, vectors)

    return result, generate


@_operation
def shortened(vectors: Any) -> Any:
    """The first `FEW_LANES` lanes."""
    result = _like(vectors, [vector_type(kind.scalar, FEW_LANES) for kind in _kinds(vectors)])

    def generate(context: Any, builder: Any, value: Any) -> Any:
        firsts = [shuffled(builder, vector, range(FEW_LANES)) for vector in _unpack(builder, vectors, value)]
        return _pack(context, builder, result, firsts)

    return result, generate


@_operation
def splat_at(arrays: Any, position: Any, like: Any) -> Any:
    """As `splat`, in vectors of the same type as `like`."""

    def generate(context: Any, builder: Any, value: Any, index: Any, _: Any) -> Any:
        entries, width = _entries(context, builder, arrays, value, position, index), _kinds(like)[0].width
        vectors = [repeat(builder, context.unpack_value(builder, *entry), width) for entry in entries]
        return _pack(context, builder, like, vectors)

    return like, generate


@_operation
def load_at(arrays: Any, position: Any, like: Any) -> Any:
    """The entries of each flat array from `position` on, in vectors of the same type as `like`."""

    def generate(context: Any, builder: Any, value: Any, index: Any, _: Any) -> Any:
        width, vectors = _kinds(like)[0].width, []
        for kind, pointer in _entries(context, builder, arrays, value, position, index):
            stored = ir.VectorType(context.get_data_type(kind), width)
            vector = builder.load(builder.bitcast(pointer, stored.as_pointer()), align=1)
            vectors.append(builder.trunc(vector, llvm_type(bool, width)) if kind == types.boolean else vector)
        return _pack(context, builder, like, vectors)

    return like, generate


@_operation
def store_at(arrays: Any, position: Any, vectors: Any) -> Any:
    """Write a vector to each flat array, from `position` on."""

    def generate(context: Any, builder: Any, value: Any, index: Any, stored: Any) -> Any:
        entries = _entries(context, builder, arrays, value, position, index)
        for (kind, pointer), vector in zip(entries, _unpack(builder, vectors, stored), strict=True):
            if kind == types.boolean:
                vector = builder.zext(vector, llvm_type(np.uint8, vector.type.count))
            builder.store(vector, builder.bitcast(pointer, vector.type.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none, generate


@_operation
def read(arrays: Any, position: Any) -> Any:
    """One entry of each flat array, as a tuple of scalars."""
    result = types.Tuple([array.dtype for array in arrays])

    def generate(context: Any, builder: Any, value: Any, index: Any) -> Any:
        entries = _entries(context, builder, arrays, value, position, index)
        return _pack(context, builder, result, [context.unpack_value(builder, *entry) for entry in entries])

    return result, generate


@_operation
def write(arrays: Any, position: Any, scalars: Any) -> Any:
    """Set one entry of each flat array from a tuple of scalars."""

    def generate(context: Any, builder: Any, value: Any, index: Any, stored: Any) -> Any:
        entries = _entries(context, builder, arrays, value, position, index)
        for (kind, pointer), scalar in zip(entries, _unpack(builder, scalars, stored), strict=True):
            context.pack_value(builder, kind, scalar, pointer)
        return context.get_dummy_value()

    return types.none, generate


def _entries(context: Any, builder: Any, arrays: Any, value: Any, position: Any, index: Any) -> list[Any]:
    """For each flat array, the type of one entry and a pointer to it."""
    index = context.cast(builder, index, position, types.intp)
    return [
        (kind.dtype, builder.gep(context.make_array(kind)(context, builder, array).data, [index]))
        for kind, array in zip(_kinds(arrays), _unpack(builder, arrays, value), strict=True)
    ]


def repeat(builder: Any, scalar: Any, width: int = LANES) -> Any:
    """Emit a vector that has `scalar` in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, width), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(llvm_type(np.int32, width), None))


def _as_vector(context: Any, builder: Any, kind: Any, value: Any, like: Any) -> Any:
    if kind == like:
        return value
    return repeat(builder, context.cast(builder, value, kind, like.scalar), like.width)


@_operation
def blend(mask: Any, chosen: Any, others: Any) -> Any:
    """`chosen` in the lanes of `mask`, `others` elsewhere; `others` may be a scalar."""

    def generate(context: Any, builder: Any, bits: Any, yes: Any, no: Any) -> Any:
        lanes = context.cast(builder, bits, mask, types.uint32)
        members = zip(
            _kinds(chosen),
            _unpack(builder, chosen, yes),
            _kinds(others),
            _unpack(builder, others, no),
            strict=True,
        )
        selected = [
            select(builder, lanes, like.numpy, a, _as_vector(context, builder, kind, b, like))
            for like, a, kind, b in members
        ]
        return _pack(context, builder, chosen, selected)

    return chosen, generate


@_operation
def run(programs: Any, name: Any, a: Any, b: Any) -> Any:
    """The program called `name`, on two tuples of vectors or of scalars."""

    def generate(context: Any, builder: Any, _programs: Any, _name: Any, left: Any, right: Any) -> Any:
        inputs = _unpack(builder, a, left) + _unpack(builder, b, right)
        return _pack(context, builder, a, emit(builder, programs.programs[name.literal_value], inputs))

    return a, generate


@_operation
def converted(vectors: Any, arrays: Any) -> Any:
    """`vectors` in the dtypes of `arrays`."""
    result = _like(arrays, [vector_type(array.dtype) for array in _kinds(arrays)])

    def generate(context: Any, builder: Any, value: Any, _: Any) -> Any:
        members = zip(_unpack(builder, vectors, value), _kinds(vectors), _kinds(result), strict=True)
        return _pack(context, builder, result, [cast(builder, x, a.numpy, b.numpy) for x, a, b in members])

    return result, generate


@_operation
def floor(vector: Any) -> Any:
    return vector, lambda context, builder, value: operate(builder, "floor", "f", [value])


@_operation
def interleaved(a: Any, b: Any) -> Any:
    """a[0], b[0], a[1], b[1] and so on, as two vectors."""
    result = types.UniTuple(a, 2)

    def generate(context: Any, builder: Any, left: Any, right: Any) -> Any:
        order = [lane + side for lane in range(LANES) for side in (0, LANES)]
        halves = [shuffled(builder, left, half, right) for half in (order[:LANES], order[LANES:])]
        return _pack(context, builder, result, halves)

    return result, generate


def _reduction(combine: Callable[..., Any]) -> Any:
    """Fold a vector in halves, so that floats add in the same order on every processor."""

    def reduce(vector: Any) -> Any:
        def generate(context: Any, builder: Any, value: Any) -> Any:
            while value.type.count > 1:
                half = value.type.count // 2
                halves = [shuffled(builder, value, range(at, at + half)) for at in (0, half)]
                value = combine(builder, vector.numpy.kind, halves)
            return builder.extract_element(value, ir.IntType(32)(0))

        return vector.scalar, generate

    return _operation(reduce)


total = _reduction(lambda builder, kind, halves: operate(builder, "add", kind, halves))
least = _reduction(
    lambda builder, kind, halves: builder.select(operate(builder, "less", kind, halves), *halves)
)
most = _reduction(
    lambda builder, kind, halves: builder.select(operate(builder, "greater", kind, halves), *halves)
)


def _binary(ufunc: str, compares: bool = False) -> Any:
    """An operation on a vector and a vector or scalar. A comparison gives a mask."""

    def apply(a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, left: Any, right: Any) -> Any:
            result = operate(builder, ufunc, a.numpy.kind, [left, _as_vector(context, builder, b, right, a)])
            return builder.bitcast(result, ir.IntType(LANES)) if compares else result

        assert a == b or not isinstance(b, _vector_class())
        return types.uint32 if compares else a, generate

    return _operation(apply)


plus, minus, times, over = map(_binary, ("add", "subtract", "multiply", "divide"))
masked_bits, joined_bits, shifted_down = map(_binary, ("bitwise_and", "bitwise_or", "right_shift"))
less, equal, greater = (_binary(ufunc, compares=True) for ufunc in ("less", "equal", "greater"))


@_operation
def minimum(a: Any, b: Any) -> Any:
    """The lesser of two vectors, lane by lane. Where one is NaN, that is `b`."""

    def generate(context: Any, builder: Any, left: Any, right: Any) -> Any:
        return builder.select(operate(builder, "less", a.numpy.kind, [left, right]), left, right)

    return a, generate


@_operation
def maximum(a: Any, b: Any) -> Any:
    """The greater of two vectors, lane by lane. Where one is NaN, that is `b`."""

    def generate(context: Any, builder: Any, left: Any, right: Any) -> Any:
        return builder.select(operate(builder, "greater", a.numpy.kind, [left, right]), left, right)

    return a, generate


def _filter(comparison: str) -> Any:
    """`values` in the lanes where a comparison of `a` and `b` holds, else 0. It forms no bit mask."""

    def keep(a: Any, b: Any, values: Any) -> Any:
        def generate(context: Any, builder: Any, left: Any, right: Any, kept: Any) -> Any:
            operands = [left, _as_vector(context, builder, b, right, a)]
            holds = operate(builder, comparison, a.numpy.kind, operands)
            return builder.select(holds, kept, ir.Constant(kept.type, None))

        return values, generate

    return _operation(keep)


where_equal, where_less = map(_filter, ("equal", "less"))


@_operation
def lowest_bit(word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, value: Any) -> Any:
        return context.cast(builder, builder.cttz(value, ir.IntType(1)(1)), word, types.int64)

    return types.int64, generate
