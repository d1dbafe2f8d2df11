"""The types of a kernel's arguments, told apart as Numba tells them apart but without importing it."""

import functools
import hashlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.numba_backend.compiler.deferred import extending, numba, types
from semiring.backends.tracing import Program

_PYTHON_SCALARS = {bool: np.dtype(bool), int: np.dtype(np.int64), float: np.dtype(np.float64)}
_NUMBERS = frozenset(map(np.dtype, ["?", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"]))


class UnsupportedKernelError(Exception):
    """A kernel cannot be called as object code, so it is left to Numba's own loader."""


class Programs:
    """A kernel argument that carries programs in its type. It has no value at run time."""

    def __init__(self, **programs: Program) -> None:
        self.programs = programs
        self.digest = hashlib.sha256(repr(programs).encode()).hexdigest()[:32]


@functools.cache
def register_programs() -> None:
    """Give `Programs` a Numba type, whose attribute `programs` an intrinsic can read."""

    class ProgramsType(types.Dummy):  # type: ignore[misc]
        def __init__(self, value: Programs) -> None:
            self.value, self.programs = value, value.programs
            super().__init__(f"programs_{value.digest}")

        def __reduce__(self) -> tuple[Any, ...]:
            """Numba's cache pickles types, and another process could not find this class by its name."""
            return numba.typeof, (self.value,)

    extending.typeof_impl.register(Programs)(lambda value, _: ProgramsType(value))
    extending.register_model(ProgramsType)(extending.models.OpaqueModel)
    extending.unbox(ProgramsType)(lambda _, __, call: extending.NativeValue(call.context.get_dummy_value()))


# The first field of each kind is what the entry point compares an argument with.


class ArrayKind(NamedTuple):
    dtype: np.dtype[Any]
    ndim: int
    order: str
    """Either "C" or "F" for a contiguous array, and else "A"."""
    writable: bool | None
    """None stands for arrays of either sort."""


class ScalarKind(NamedTuple):
    python_type: type
    dtype: np.dtype[Any]


class TupleKind(NamedTuple):
    python_type: type
    members: tuple["Kind", ...]


class ConstantKind(NamedTuple):
    """None, or `Programs` by their digest."""

    value: str | None


Kind = ArrayKind | ScalarKind | TupleKind | ConstantKind


def kind_of(value: Any, *, any_writability: bool = False) -> Kind:
    """Return the kind of an argument, or of a tuple of arguments."""
    if value is None:
        return ConstantKind(None)
    if type(value) is Programs:
        return ConstantKind(value.digest)
    if isinstance(value, tuple):
        members = tuple(kind_of(member, any_writability=any_writability) for member in value)
        return TupleKind(type(value), members)
    if isinstance(value, np.ndarray) and value.dtype in _NUMBERS:
        order = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "A"
        dtype = np.dtype(value.dtype.str)  # `long` and `long long` are equal, but have different names
        return ArrayKind(dtype, value.ndim, order, None if any_writability else value.flags.writeable)
    if isinstance(value, np.generic) and value.dtype in _NUMBERS:
        return ScalarKind(type(value), value.dtype)
    if type(value) in _PYTHON_SCALARS and (type(value) is not int or -(2**63) <= value < 2**63):
        return ScalarKind(type(value), _PYTHON_SCALARS[type(value)])
    raise UnsupportedKernelError(f"an argument is of the type {type(value).__name__}")


def kinds_in(kind: Kind) -> Iterator[Kind]:
    """Yield `kind` and then all the kinds inside it, depth first."""
    yield kind
    if isinstance(kind, TupleKind):
        for member in kind.members:
            yield from kinds_in(member)
