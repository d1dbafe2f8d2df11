"""The function through which Python calls a kernel, as LLVM instructions.

It has the signature of a built-in function, ``entry(constants, arguments)``. It returns `NotImplemented` if
the arguments are not of the kinds that the kernel was compiled for. Otherwise it runs the kernel without the
GIL. It holds no address of this process: the objects that it needs come in the tuple `constants`.

Three binary interfaces meet here:

- CPython's stable one.
- The first fields of NumPy's arrays, which every compiled extension reads directly.
- Numba's calling convention. A function takes a pointer to its result, a pointer to its exception, and its
  flattened arguments, and returns a status. `translation` checks the types that result against Numba's own.
"""

import ctypes
import itertools
import pickle
import struct
from typing import Any, NoReturn

import numpy as np

from semiring.backends.numba_backend.compiler.deferred import as_dtype, ir, types
from semiring.backends.numba_backend.compiler.signatures import (
    ArrayKind,
    ConstantKind,
    Kind,
    Programs,
    ScalarKind,
    TupleKind,
    UnsupportedKernelError,
    kinds_in,
)

NAME = "semiring_entry_point"

_NOT_IMPLEMENTED, _RAISE, _NDARRAY, _PROGRAMS, _DIGEST, _FIRST_KIND = range(6)  # positions in `constants`
# The fields of an array, in words after the header of every object.
_DATA, _NDIM, _SHAPE, _STRIDES, _BASE, _DTYPE, _FLAGS = range(7)
_C_CONTIGUOUS, _F_CONTIGUOUS, _WRITABLE = 0x1, 0x2, 0x400
_WORD_BYTES, _HEADER_WORDS = 8, object.__basicsize__ // 8
_EQUAL = 2  # Py_EQ
_RETURNED, _RETURNED_NONE, _RAISED = 0, -2, 1  # Numba's statuses


def constants_for(signature: Kind) -> tuple[Any, ...]:
    """Return the objects that the entry point for these arguments needs."""
    expected = (kind[0] for kind in kinds_in(signature))
    return NotImplemented, _raise_from_kernel, np.ndarray, Programs, "digest", *expected


def _raise_from_kernel(status: int, record: int) -> NoReturn:
    """Raise a kernel's exception. Its record starts with the address and the length of a pickle."""
    if status != _RAISED or not record:
        raise RuntimeError(f"a compiled kernel failed with the status {status}")
    address, length = struct.unpack("Pi", ctypes.string_at(record, struct.calcsize("Pi")))
    exception, arguments, *_ = pickle.loads(ctypes.string_at(address, length))
    raise exception(*(argument for argument in arguments or () if isinstance(argument, str | int | float)))


class EntryPoint:
    """Builds `module`, whose entry point calls the function `callee` with these types of `parameters`."""

    def __init__(self, callee: str, signature: Kind, result: Any) -> None:
        self.byte, self.int, self.word = ir.IntType(8), ir.IntType(32), ir.IntType(64)
        self.pointer = self.byte.as_pointer()
        self.module = ir.Module(NAME)
        function = ir.Function(self.module, ir.FunctionType(self.pointer, [self.pointer] * 2), NAME)
        self._constants, arguments = function.args
        self._positions = itertools.count(_FIRST_KIND)
        builder = self._builder = ir.IRBuilder(function.append_basic_block())
        self._mismatch = function.append_basic_block()
        with builder.goto_block(self._mismatch):
            builder.ret(self._call("Py_NewRef", self.pointer, self._constant(_NOT_IMPLEMENTED)))

        returned, record = builder.alloca(self._stored_type(result)), builder.alloca(self.word)
        self._overflow = builder.alloca(self.int)
        builder.store(self.word(0), record)
        values = [returned, record, *self._unpack(signature, arguments)]
        self.parameters = ["ptr" if value.type.is_pointer else str(value.type) for value in values]
        thread = self._call("PyEval_SaveThread", self.pointer)
        status = self._call(callee, self.int, *values)
        self._call("PyEval_RestoreThread", ir.VoidType(), thread)
        failures = (builder.icmp_signed("!=", status, self.int(x)) for x in (_RETURNED, _RETURNED_NONE))
        with builder.if_then(builder.and_(*failures)):
            fixed = self._constant(_RAISE), self._text("iK")
            builder.ret(self._call_variadic("PyObject_CallFunction", fixed, [status, builder.load(record)]))
        codes, parts = self._boxed(result, builder.load(returned))
        builder.ret(self._call_variadic("Py_BuildValue", (self._text(codes),), parts))

    def _unpack(self, kind: Kind, value: Any) -> list[Any]:
        """Check that the object `value` is of this kind, and return the arguments that stand for it."""
        expected = self._constant(next(self._positions))
        if isinstance(kind, ArrayKind):
            return self._array(kind, value, expected)
        if isinstance(kind, ConstantKind):
            self._check_constant(kind, value, expected)
            return [self.pointer(None)]
        self._require(self._type_of(value), expected)
        if isinstance(kind, ScalarKind):
            return [self._scalar(kind, value)]
        assert isinstance(kind, TupleKind)
        self._require(self._call("PyTuple_Size", self.word, value), self.word(len(kind.members)))
        values = []
        for position, member in enumerate(kind.members):
            values += self._unpack(member, self._item(value, position))
        return values

    def _check_constant(self, kind: ConstantKind, value: Any, expected: Any) -> None:
        if kind.value is None:
            self._require(value, expected)
            return
        self._require(self._type_of(value), self._constant(_PROGRAMS))
        digest = self._call("PyObject_GetAttr", self.pointer, value, self._constant(_DIGEST))
        are_equal = self._are_equal(digest, expected)
        self._call("Py_DecRef", ir.VoidType(), digest)
        self._require(are_equal, self.int(1))

    def _array(self, kind: ArrayKind, array: Any, dtype: Any) -> list[Any]:
        def field(position: int, stored: Any) -> Any:
            return self._load(array, _HEADER_WORDS + position, stored)

        builder = self._builder
        is_array = self._call("PyType_IsSubtype", self.int, self._type_of(array), self._constant(_NDARRAY))
        self._require(is_array, self.int(1))
        self._require(field(_NDIM, self.int), self.int(kind.ndim))
        examined, flags = _flags_of(kind)
        self._require(builder.and_(field(_FLAGS, self.int), self.int(examined)), self.int(flags))
        self._require(self._are_equal(field(_DTYPE, self.pointer), dtype), self.int(1))
        shape, strides = (
            [self._load(field(position, self.pointer), axis, self.word) for axis in range(kind.ndim)]
            for position in (_SHAPE, _STRIDES)
        )
        size = self.word(1)
        for length in shape:
            size = builder.mul(size, length)
        # The caller keeps the array alive, so Numba gets no owner whose references it would count.
        owner, itemsize = self.pointer(None), self.word(kind.dtype.itemsize)
        return [owner, owner, size, itemsize, field(_DATA, self.pointer), *shape, *strides]

    def _scalar(self, kind: ScalarKind, value: Any) -> Any:
        builder, stored = self._builder, _scalar_type(kind.dtype)
        if kind.dtype.kind == "f":
            return builder.fptrunc(self._call("PyFloat_AsDouble", ir.DoubleType(), value), stored)
        if kind.dtype.kind == "b":
            return builder.trunc(self._call("PyObject_IsTrue", self.int, value), stored)
        if kind.python_type is not int:
            return builder.trunc(self._call("PyLong_AsUnsignedLongLongMask", self.word, value), stored)
        number = self._call("PyLong_AsLongLongAndOverflow", self.word, value, self._overflow)
        self._require(builder.load(self._overflow), self.int(0))
        return number

    def _stored_type(self, result: Any) -> Any:
        """Return the type in memory of a result that has this Numba type."""
        result = types.unliteral(result)
        if result == types.none:
            return self.pointer
        if isinstance(result, types.Boolean | types.Integer | types.Float):
            return _scalar_type(as_dtype(result))
        if isinstance(result, types.Tuple | types.UniTuple):
            return ir.LiteralStructType([self._stored_type(member) for member in result])
        raise UnsupportedKernelError(f"the result is of the type {result}")

    def _boxed(self, result: Any, value: Any) -> tuple[str, list[Any]]:
        """Return the format and the arguments from which `Py_BuildValue` makes the result."""
        builder, result = self._builder, types.unliteral(result)
        if result == types.none:
            return "z", [self.pointer(None)]
        if isinstance(result, types.Boolean):
            truth = builder.zext(builder.and_(value, self.byte(1)), self.word)
            return "N", [self._call("PyBool_FromLong", self.pointer, truth)]
        if isinstance(result, types.Float):
            return "d", [builder.fpext(value, ir.DoubleType())]
        if isinstance(result, types.Integer) and result.signed:
            return "L", [builder.sext(value, self.word)]
        if isinstance(result, types.Integer):
            return "K", [builder.zext(value, self.word)]
        members = [self._boxed(member, builder.extract_value(value, i)) for i, member in enumerate(result)]
        return f"({''.join(codes for codes, _ in members)})", [x for _, parts in members for x in parts]

    def _require(self, found: Any, expected: Any) -> None:
        """Go on only if the two values are equal."""
        following = self._builder.append_basic_block()
        self._builder.cbranch(self._builder.icmp_unsigned("==", found, expected), following, self._mismatch)
        self._builder.position_at_end(following)

    def _are_equal(self, a: Any, b: Any) -> Any:
        return self._call("PyObject_RichCompareBool", self.int, a, b, self.int(_EQUAL))

    def _constant(self, position: int) -> Any:
        return self._item(self._constants, position)

    def _item(self, items: Any, position: int) -> Any:
        return self._call("PyTuple_GetItem", self.pointer, items, self.word(position))

    def _type_of(self, value: Any) -> Any:
        return self._load(value, _HEADER_WORDS - 1, self.pointer)

    def _load(self, start: Any, words: int, stored: Any) -> Any:
        address = self._builder.gep(start, [self.word(words * _WORD_BYTES)])
        return self._builder.load(self._builder.bitcast(address, stored.as_pointer()))

    def _text(self, text: str) -> Any:
        data = ir.Constant(ir.ArrayType(self.byte, len(text) + 1), bytearray(f"{text}\0", "ascii"))
        variable = ir.GlobalVariable(self.module, data.type, self.module.get_unique_name("format"))
        variable.linkage, variable.global_constant, variable.initializer = "private", True, data
        return variable.bitcast(self.pointer)

    def _call(self, name: str, result: Any, *arguments: Any) -> Any:
        if name not in self.module.globals:
            ir.Function(self.module, ir.FunctionType(result, [value.type for value in arguments]), name)
        return self._builder.call(self.module.globals[name], arguments)

    def _call_variadic(self, name: str, fixed: tuple[Any, ...], others: list[Any]) -> Any:
        signature = ir.FunctionType(self.pointer, [value.type for value in fixed], var_arg=True)
        return self._builder.call(ir.Function(self.module, signature, name), [*fixed, *others])


def _flags_of(kind: ArrayKind) -> tuple[int, int]:
    """Return which flags of an array decide whether it is of this kind, and which of those must be set."""
    examined = _C_CONTIGUOUS if kind.order == "C" else _C_CONTIGUOUS | _F_CONTIGUOUS
    flags = {"C": _C_CONTIGUOUS, "F": _F_CONTIGUOUS, "A": 0}[kind.order]
    if kind.writable is not None:
        examined |= _WRITABLE
    if kind.writable:
        flags |= _WRITABLE
    return examined, flags


def _scalar_type(dtype: np.dtype[Any]) -> Any:
    if dtype.kind == "f":
        return ir.FloatType() if dtype.itemsize == 4 else ir.DoubleType()
    return ir.IntType(8 * dtype.itemsize)
